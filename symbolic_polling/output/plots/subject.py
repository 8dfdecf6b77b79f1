"""A model as a function of its load: the numbers behind the pictures."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symbolic_polling.analysis.approx import approx
from symbolic_polling.analysis.exact import exact
from symbolic_polling.analysis.group import checked
from symbolic_polling.analysis.heavy import heavy
from symbolic_polling.errors import PollingError, UnsupportedError, quoted
from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import traffic
from symbolic_polling.notation.symbols import RHO
from symbolic_polling.progress import report, watching
from symbolic_polling.simulation.estimates import Estimates
from symbolic_polling.simulation.experiment import estimate
from symbolic_polling.simulation.records import Floats

MOST_QUEUES = 8
MOST_VISITS = 1000
MOST_CUSTOMERS = 2e7
HISTOGRAM_LOAD = sp.Rational(95, 100)


class Subject:
    """The queues to be drawn, and their waits at ``loads``, one row for each queue."""

    def __init__(
        self,
        model: Model,
        queues: Sequence[int | str] | None,
        scaled: bool,
        simulate: bool,
        customers: float | None,
        rng: Any,
    ) -> None:
        if checked(model).size is None:
            raise UnsupportedError("a plot needs a number of queues: set N, as in --set N=3")
        if len(model.order) > MOST_VISITS:
            raise UnsupportedError(
                f"a plot is for at most {MOST_VISITS} visits a cycle; `numeric` gives the values"
            )
        own = RHO if model.given_load is None else model.given_load
        open_load = set() if model.given_load is None else own.free_symbols
        if names := [str(symbol) for symbol in model.parameters if symbol not in open_load]:
            raise UnsupportedError(
                f"a plot needs numbers for {', '.join(names[:30])}{', …' * (len(names) > 30)} "
                "(use --set NAME=VALUE, or Model.subs); only the load may stay open"
            )
        self.model = model.at_load(RHO)
        self.own_load = own if own.is_number and 0 < float(own) < 1 else HISTOGRAM_LOAD
        self.chosen = queues is not None
        self.queues = self._numbers(queues)
        self.scaled, self.simulates = scaled, simulate
        self._customers, self._rng = customers, rng
        # The exact solution takes time cubic in the length of the table.
        steps = 100 if len(model.order) <= 20 else 20
        self._grid = [sp.Rational(k, steps) for k in range(1, steps)]
        self._grid = [sp.Rational(1, 1000), *self._grid, sp.Rational(999, 1000)]
        self.loads = np.array(self._grid, np.float64)

    def _numbers(self, queues: Any) -> list[int]:
        if queues is None:
            rates = traffic(self.model).throughput
            served = [i for i, rate in enumerate(rates, 1) if rate != 0]
            spread = np.linspace(0, len(served) - 1, min(len(served), 5))
            return [served[round(k)] for k in spread]
        queues = queues.tolist() if isinstance(queues, np.ndarray) else queues
        listed = list(queues) if isinstance(queues, list | tuple | range) else [queues]
        if not 1 <= len(listed) <= MOST_QUEUES:
            raise PollingError(f"a plot shows from 1 to {MOST_QUEUES} queues, not {quoted(queues)}")
        return list(dict.fromkeys(map(self.model.number, listed)))

    @cached_property
    def heavy(self) -> Any:
        return heavy(self.model)

    @cached_property
    def exact(self) -> Floats:
        report("the exact waits")
        with watching(lambda stage: None):
            solved = (exact(self.model.at_load(load), floats=True) for load in self._grid)
            waits = [[each.mean_wait(i) for i in self.queues] for each in solved]
        return np.array(waits, np.float64).T

    def interpolated(self, order: int) -> Floats:
        formulas = approx(self.model)
        waits = [formulas.mean_wait(i, order) for i in self.queues]
        return np.array([[w.xreplace({RHO: x}) for x in self._grid] for w in waits], np.float64)

    @property
    def scaled_heavy(self) -> Floats:
        limits = np.array([self.heavy.mean_wait(i) for i in self.queues], np.float64)
        return np.outer(limits, 1 / (1 - self.loads))

    def simulated(self, loads: Sequence[Any], precision: float) -> list[Estimates]:
        """With as many customers as the user chose, or else to the precision."""
        length: dict[str, Any] = {"customers": self._customers}
        if self._customers is None:
            length = {"customers": MOST_CUSTOMERS, "precision": precision}
        results = estimate([self.model.at_load(load) for load in loads], rng=self._rng, **length)
        if results[0].interrupted:
            raise KeyboardInterrupt
        return results
