"""Long computations say what they are doing; whoever is watching shows it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_watcher: ContextVar[Callable[[str], None] | None] = ContextVar("watcher", default=None)


def report(stage: str) -> None:
    """Tell the watcher, if there is one, which stage has begun."""
    if (watcher := _watcher.get()) is not None:
        watcher(stage)


@contextmanager
def watching(watcher: Callable[[str], None]) -> Iterator[None]:
    """Send the stages reported inside this block to ``watcher``."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
