"""Mean value analysis in heavy traffic, by the route of Van der Mei and Winands (2006)."""

from functools import cached_property

import sympy as sp

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.analysis.classical.linear_system import Form, Listing, listing, null_vector
from symbolic_polling.analysis.classical.model import Classical
from symbolic_polling.analysis.classical.mva_equations import Equations
from symbolic_polling.analysis.classical.mva_system import MeanValues
from symbolic_polling.analysis.classical.scaled import Scaled
from symbolic_polling.progress import report

# The most queues that are solved within seconds, with 0, 1, 2 and more symbols in the loads.
_LARGEST = (30, 10, 7, 9)


class ScaledMVA(Scaled, MeanValues):
    """The equations (11)–(14): those of mean value analysis times 1 − ρ, as ρ ↑ 1.

    Every quantity is the limit after scaling, by 1 − ρ for a mean and by (1 − ρ)² for a variance.
    The equations are homogeneous and fix the unknowns up to a ``constant``, which the
    pseudo-conservation law (22) supplies (Theorem 4.2); the waits are Corollary 4.3.
    """

    def __init__(self, classical: Classical) -> None:
        super().__init__(classical)
        self._title = f"Scaled mean value analysis: {len(self._places) + self._size**2} equations"
        if classical.gated == [False]:
            classical.refuse("the limit of one exhaustive queue, whose scaled equations read 0/0")

    @cached_property
    def null_vector(self) -> dict[sp.Symbol, sp.Expr]:
        """The solution whose mean residual cycle E[R*_{θ_{1,N}}] is 1. All others are multiples."""
        return self._read(self._direction)

    def cycle_variance(self, i: int | str) -> sp.Expr:
        """Var[C_i*]. In this limit it makes no difference where in a visit the cycle starts."""
        return self.period_variance(i, self._size)

    @cached_property
    def listing(self) -> Listing:
        """The equations in the paper's abbreviations, with their definitions."""
        values, names = self._values, range(1, self._size + 1)
        known: dict[sp.Expr, sp.Expr] = {}
        load = [values.abbreviated(known, values.share[i - 1], "rhohat", i) for i in names]
        rate = [values.abbreviated(known, values.rate[i - 1], "lambdahat", i) for i in names]
        return listing(self._spelt(self._in_symbols(load, rate)), known)

    @property
    def _cycle(self) -> Number:
        return self._values.switchover

    @cached_property
    def _exact(self) -> Equations:
        # The visits take all the time, and what stays bounded vanishes with 1 − ρ.
        nothing = [self._values.numbers.zero] * self._size
        times = dict.fromkeys(("setup", "in_service", "in_setup", "spread"), nothing)
        return self._in_numbers(self._values, self._values.load, **times)

    def _written(self) -> Equations:
        return self._in_symbols(self._values.share, self._values.rate)

    def _in_symbols(self, load: list[sp.Expr], rate: list[sp.Expr]) -> Equations:
        exact, nothing = self._exact, [sp.S.Zero] * self._size
        return Equations(
            gated=exact.gated,
            load=load,
            rate=rate,
            service=self._classical.service,
            fraction=self._fractions(load),
            length=self._length,
            behind=self._behind,
            **dict.fromkeys(("setup", "in_service", "in_setup", "spread"), nothing),
        )

    @cached_property
    def _direction(self) -> list[Form]:
        self._classical.afford("the scaled limit", self._values.largest(_LARGEST))
        report("finding the null space of the scaled equations")
        values = self._values
        normalisation = self._residual(0, self._size) - values.numbers.one
        if samples := [ScaledMVA(sample) for sample in values.samples()]:
            # Elimination in many symbols is slow. So guess that E[L*_{i,n}]/λ̂_i is linear in the
            # loads, fit it to numbers, and prove it. The rank is at least that at those numbers.
            guess = [
                Form({}) + values.load[n] * values.interpolate([s._time(k) for s in samples])
                for k, (_, n) in enumerate(self._places)
            ]
            if not any(row.at(guess) for row in [*self._rows, normalisation]):
                return guess
        return null_vector(self._rows, normalisation)

    def _time(self, column: int) -> Number:
        share = self._values.load[self._places[column][1]]
        return self._direction[column].parts.get(None, 0) / share

    @cached_property
    def _weights(self) -> list[Number]:
        """The waits for c = 1."""
        return [self._wait(i, self._direction).parts[None] for i in range(self._size)]

    @cached_property
    def _solution(self) -> list[Form]:
        return [self._constant * entry.parts.get(None, 0) for entry in self._direction]
