"""The parts of a model."""

from dataclasses import dataclass

import sympy as sp

from symbolic_polling.model.disciplines import Discipline
from symbolic_polling.model.times import Time


@dataclass(frozen=True)
class Queue:
    """One queue. Its ``rate`` is as written: only a ratio where the model gives a load."""

    name: str | None
    rate: sp.Expr
    interarrival: Time | None
    service: Time
    switchover: Time
    routes: tuple[tuple[int, sp.Expr], ...]
    discipline: Discipline

    @property
    def routing(self) -> dict[int, sp.Expr]:
        """Next queue → probability; the other customers leave."""
        return dict(self.routes)


@dataclass(frozen=True)
class Entry:
    """One visit of the polling table, with the switch-over after it."""

    queue: int
    switchover: Time
    gate: bool


@dataclass(frozen=True)
class Batch:
    """A Poisson stream of simultaneous batches, ``size[i - 1]`` customers at queue i."""

    rate: sp.Expr
    size: tuple[int, ...]


@dataclass(frozen=True)
class GeneralBatch:
    """Batches known by the rate of their instants and their second factorial moments K[i, j].

    The queues' own rates then count every customer, and so give the first moments.
    """

    rate: sp.Expr
    moments: tuple[tuple[sp.Expr, ...], ...]
