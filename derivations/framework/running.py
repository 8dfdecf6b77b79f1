"""Judges the entries of some papers, on all cores."""

import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from derivations.framework.paper import Claim, Entry, Paper
from derivations.framework.tables import Recomputed


@dataclass(frozen=True)
class Report:
    """A paper with the outcome of each entry: a Judgement, a Comparison, or None."""

    name: str
    paper: Paper
    outcomes: tuple[Any, ...]

    @property
    def entries(self) -> list[tuple[Entry, Any]]:
        return list(zip(self.paper.entries, self.outcomes, strict=True))

    @property
    def surprises(self) -> list[str]:
        """A line for each outcome that is not the recorded one."""
        judged = ((e, found) for e, found in self.entries if isinstance(e, Claim | Recomputed))
        lines = ((entry.label, entry.surprise(found)) for entry, found in judged)
        return [f"{self.name}, {label}: {line}".strip() for label, line in lines if line]


def load(name: str) -> Paper:
    """The paper of a module of ``derivations``."""
    return import_module(f"derivations.{name}").PAPER


def outcome(entry: Entry) -> Any:
    """What the toolkit makes of one entry."""
    try:
        return entry.judge() if isinstance(entry, Claim | Recomputed) else None
    except Exception as error:
        error.add_note(f"while judging {entry.label}")
        raise


def _outcome_at(name: str, place: int) -> Any:
    # Entries hold functions, which do not pickle, so a worker looks them up itself.
    return outcome(load(name).entries[place])


def run(names: Sequence[str], workers: int | None = None) -> Iterator[Report]:
    """A report on each paper, in order. With one worker, everything runs in this process."""
    papers = {name: load(name) for name in names}
    if workers == 1:
        for name, paper in papers.items():
            yield Report(name, paper, tuple(map(outcome, paper.entries)))
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        futures = {
            name: [pool.submit(_outcome_at, name, k) for k in range(len(paper.entries))]
            for name, paper in papers.items()
        }
        for name, paper in papers.items():
            yield Report(name, paper, tuple(future.result() for future in futures[name]))
    finally:
        pool.shutdown(cancel_futures=True)
