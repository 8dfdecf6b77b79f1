"""Mean value analysis (Winands, Adan and Van Houtum, 2006), at the model's own load."""

from functools import cached_property
from typing import Any

import sympy as sp

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.analysis.classical.linear_system import Form, Listing, listing, solve, term
from symbolic_polling.analysis.classical.model import AtLoad, Classical
from symbolic_polling.analysis.classical.mva_equations import Equations
from symbolic_polling.analysis.classical.mva_scaled import ScaledMVA
from symbolic_polling.analysis.classical.mva_system import MeanValues
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.model import Model
from symbolic_polling.progress import report

# The most queues that are solved within seconds, with 0, 1, 2 and more symbols in the loads.
_LARGEST = (30, 10, 6, 4)


def mva(model: Model, *, insist: bool = False) -> "MVA":
    """The equations of mean value analysis for gated, exhaustive or mixed cyclic service.

    A system that would take long to solve is refused, unless you ``insist``.

    >>> system = mva(Model(queues=2, discipline="exhaustive", rate=0.25, service=1, switchover=1))
    >>> system.equations[2]
    Eq(E[L_1,2], E[R_2,1]/4)
    >>> system.mean_wait(1), system.scaled.mean_wait(1)
    (2, 1)
    """
    return MVA(Classical(model, "mean value analysis", _LARGEST[0], insist=insist))


class MVA(MeanValues):
    """The equations (7)–(10) of Van der Mei and Winands (2006), and their gated forms.

    E[L_{i,n}] is the mean number waiting at queue i within visit n. At a gated queue, E[G_i] is
    the part of E[L_{i,i}] that is behind the gate. A visit includes the setup S_i before it,
    which is the switch-over after queue i − 1. Without switch-over times, the server's idle time
    counts as part of the first visit.
    """

    def __init__(self, classical: Classical) -> None:
        if not classical.model.is_poisson:
            raise UnsupportedError(
                "mean value analysis needs Poisson arrivals; for the limit with renewal arrivals "
                "use the branching route (heavy) or, with gated service, Sarkar–Zangwill"
            )
        super().__init__(classical)
        self._title = f"Mean value analysis: {len(self._places) + self._size**2} equations"

    @cached_property
    def scaled(self) -> ScaledMVA:
        """The equations multiplied by 1 − ρ, in the limit ρ ↑ 1."""
        return ScaledMVA(self._classical)

    @cached_property
    def right_side(self) -> sp.ImmutableMatrix:
        """What ``matrix`` times ``columns`` equals."""
        values, rows = self._values, zip(self._rows, self._owners, strict=True)
        return sp.ImmutableMatrix([values.rate[i] * values.write(-row.known) for row, i in rows])

    @cached_property
    def listing(self) -> Listing:
        """The equations in the paper's abbreviations, with their definitions."""
        if not self.model.parameters:
            return Listing(self.equations, {})
        values, size, names = self._values, self._size, range(1, self._size + 1)
        times = self._before(self._classical.switchover)
        known: dict[sp.Expr, sp.Expr] = {}
        load = [
            values.abbreviated(known, values.write(values.load[i - 1]), "rho", i) for i in names
        ]
        rate = [values.abbreviated(known, values.rate[i - 1], "lambda", i) for i in names]
        cycle = term("E[C]")
        setup = [term("E[S_#]", i) if time.mean else sp.S.Zero for i, time in enumerate(times, 1)]
        visits = [rho + mean / cycle for rho, mean in zip(load, setup, strict=True)]
        if not self.model.has_switchover:
            visits[0] += values.write(values.idle)
        terms: dict[sp.Expr, sp.Expr] = {}
        for j in reversed(range(1, size)):
            for i in range(size):
                parts = [term("q[#]", (i + n) % size + 1, 1) for n in range(j)]
                terms[term("q[#]", i + 1, j)] = sp.Add(*parts) if j > 1 else visits[i]
        terms[cycle] = values.write(values.cycle)
        terms |= {term("E[RB_#]", i): self._classical.dispersion[i - 1] / 2 for i in names}
        for i, time in enumerate(times, 1):
            if time.mean:
                terms[term("E[RS_#]", i)] = time.moment(2) / (2 * time.mean)
                terms[term("E[S_#]", i)] = time.mean
                terms[term("Var[S_#]", i)] = time.variance
        written = Equations(
            gated=self._classical.gated,
            load=load,
            rate=rate,
            service=self._classical.service,
            fraction=lambda i, j: term("q[#]", i + 1, j) if j < size else sp.S.One,
            setup=setup,
            in_service=[load[i - 1] * term("E[RB_#]", i) for i in names],
            in_setup=[setup[i - 1] / cycle * term("E[RS_#]", i) for i in names],
            spread=[term("Var[S_#]", i) / cycle if times[i - 1].variance else 0 for i in names],
            length=self._length,
            behind=self._behind,
        )
        return listing(self._spelt(written), terms | known)

    @staticmethod
    def _before(after: list[Any]) -> list[Any]:
        """By the queue that follows, what is listed by the queue that is left."""
        return after[-1:] + after[:-1]

    @cached_property
    def _values(self) -> AtLoad:
        return AtLoad(self._classical)

    @property
    def _cycle(self) -> Number:
        return self._values.cycle

    @cached_property
    def _exact(self) -> Equations:
        values = self._values
        setup, share, spread = map(self._before, (values.mean, values.share, values.spread))
        return self._in_numbers(
            values,
            [load + part for load, part in zip(values.load, share, strict=True)],
            setup=setup,
            in_service=[work / 2 for work in values.work],
            in_setup=[(spread[i] + share[i] * setup[i]) / 2 for i in range(self._size)],
            spread=spread,
        )

    def _written(self) -> Equations:
        exact, write = self._exact, self._values.write
        visits = [write(exact.fraction(n, 1)) for n in range(self._size)]
        return Equations(
            gated=exact.gated,
            load=[*map(write, exact.load)],
            rate=self._values.rate,
            service=self._classical.service,
            fraction=self._fractions(visits),
            setup=[*map(write, exact.setup)],
            in_service=[*map(write, exact.in_service)],
            in_setup=[*map(write, exact.in_setup)],
            spread=[*map(write, exact.spread)],
            length=self._length,
            behind=self._behind,
        )

    @cached_property
    def _solution(self) -> list[Form]:
        self._classical.afford("solving", self._values.largest(_LARGEST))
        report("solving the equations of mean value analysis")
        return solve(self._rows)
