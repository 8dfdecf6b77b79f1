"""Standard error: messages, and a line that shows what long work is doing."""

import shutil
import sys
import threading
import time
from typing import Any

_QUIET_SECONDS = 2.0
_LOG_EVERY_SECONDS = 10.0


def say(kind: str, message: Any) -> None:
    """One line on standard error, with nothing in it that a terminal would act on."""
    text = "".join(c if c.isprintable() else " " for c in str(message))
    print(f"{_clear()}{kind}: {text}", file=sys.stderr, flush=True)


def _clear() -> str:
    return "\r\x1b[K" if sys.stderr.isatty() else ""


class Ticker:
    """Shows the current stage once work has gone on for a while."""

    def __init__(self) -> None:
        self._start = self._last = time.monotonic()
        self._stage, self._lock, self._done = "", threading.Lock(), threading.Event()

    def __enter__(self) -> "Ticker":
        threading.Thread(target=self._tick, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._done.set()

    def __call__(self, stage: str) -> None:
        self._stage = stage
        self._show()

    def _tick(self) -> None:
        while not self._done.wait(0.5):
            self._show()

    def _show(self) -> None:
        # Whole lines, so that they cannot run into the results on the same terminal.
        now = time.monotonic()
        wait = _QUIET_SECONDS if self._last == self._start else _LOG_EVERY_SECONDS
        with self._lock:
            if self._stage and now - self._last > wait and not self._done.is_set():
                width = shutil.get_terminal_size().columns - 20
                say("working", f"{self._stage[:width]} ({now - self._start:.0f} s)")
                self._last, self._stage = now, self._stage if sys.stderr.isatty() else ""
