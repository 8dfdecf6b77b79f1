"""Timing for the benchmarks. Every figure is a ratio of two times from the same run."""

import subprocess
import sys
import time


def seconds(work, repeats=3):
    """The best wall-clock time of ``work()``."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def process_seconds(*arguments, repeats=3):
    """The same for a fresh interpreter with these arguments."""
    command = [sys.executable, *arguments]
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True), repeats)


def import_sympy_seconds():
    return process_seconds("-c", "import sympy", repeats=5)


def report(work, ratio, *, at_least=None, at_most=None, note=""):
    """Print a ratio beside its target, and return whether it meets it."""
    met = ratio >= at_least if at_most is None else ratio <= at_most
    target = f"at least {at_least:g}" if at_most is None else f"at most {at_most:g}"
    print(f"{work}: {ratio:.3g} (target {target}: {'met' if met else 'MISSED'}) {note}", flush=True)
    return met
