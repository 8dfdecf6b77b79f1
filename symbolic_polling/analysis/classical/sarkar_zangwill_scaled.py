"""The Sarkar–Zangwill equations in heavy traffic, after Van der Mei and Winands (2007)."""

from functools import cached_property

import sympy as sp

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.analysis.classical.linear_system import Form, Listing, null_vector
from symbolic_polling.analysis.classical.model import Classical
from symbolic_polling.analysis.classical.sarkar_zangwill_system import CycleVariances
from symbolic_polling.analysis.classical.scaled import Scaled
from symbolic_polling.analysis.group import Status
from symbolic_polling.progress import report

# The most queues that are solved within seconds, with 0, 1, 2 and more symbols in the loads.
_LARGEST = (60, 15, 7)
_STRUCTURE = ("matrix", "row_sums", "unknowns", "rank", "null_vector")


class ScaledSarkarZangwill(Scaled, CycleVariances):
    """The Sarkar–Zangwill equations times (1 − ρ)², as ρ ↑ 1: (11).

    Every quantity is the limit after scaling, by 1 − ρ for a mean and by (1 − ρ)² for a variance.
    The equations fix the variances up to a factor, which the conservation law supplies. Renewal
    arrivals with switch-over times obey no known law, and there the factor comes from the Poisson
    equations with the same H_i: (17) differs from (7) only in those, and the solution is linear in
    them. With renewal arrivals only the mean wait without switch-over times is proved (Theorem 1):
    see ``status``.
    """

    def __init__(self, classical: Classical) -> None:
        super().__init__(classical)
        self._title = f"Scaled Sarkar–Zangwill: {self._size} equation{'s' * (self._size > 1)}"

    @property
    def right_side(self) -> sp.ImmutableMatrix:
        """Zero: the H_i grow only as 1/(1 − ρ)."""
        return sp.ImmutableMatrix.zeros(self._size, 1)

    @property
    def listing(self) -> Listing:
        """The equations. They need no abbreviations."""
        return Listing(self.equations, {})

    @property
    def null_vector(self) -> dict[sp.Symbol, sp.Expr]:
        """The solution whose first unknown is 1. All others are multiples."""
        return dict(zip(self.unknowns, map(self._values.write, self._direction), strict=True))

    def solve(self) -> dict[sp.Symbol, sp.Expr]:
        """The value of each unknown."""
        return dict.fromkeys(self.unknowns, self._values.write(self._variance))

    def cycle_variance(self, i: int | str) -> sp.Expr:
        """Var[C_i*]: (10)."""
        self.model.number(i)
        self._need_switchover("cycle times")
        return self._values.write(self._variance)

    def visit_covariance(self, i: int | str, j: int | str) -> sp.Expr:
        """Cov[θ_i*, θ_j*] for i ≤ j, where j may run on into later cycles."""
        (first, last), size = self._visit_pair(i, j), self._size
        self._values.afford_lag(last - first)
        # With the visits of the cycle before θ_i, and then by θ_j = ρ_j C_j with each later one.
        recent = [self._within(first - 1, first - 1 - lag) for lag in reversed(range(size))]
        for visit in range(first, last):
            recent = [*recent[1:], self._values.load[visit % size] * sum(recent)]
        return self._values.write(self._variance * recent[-1])

    def visit_correlation(self, i: int | str, j: int | str) -> sp.Expr:
        """Cor[θ_i*, θ_j*]: Remark 3.4."""
        first, last = self._visit_pair(i, j)
        variances = (self.visit_covariance(k, k) for k in (first, last))
        return self._values.correlation(self.visit_covariance(first, last), *variances)

    def _status(self, name: str) -> Status:
        proved = name in ("mean_wait", "weighted_wait") and not self.model.has_switchover
        known = self.model.is_poisson or name in (*_STRUCTURE, "sigma2")
        return "exact" if known or proved else "conjectured"

    @property
    def _noise(self) -> list[Form]:
        return [Form({})] * self._size

    def _within(self, i: int, j: int) -> Number:
        """Cov[θ_i*, θ_j*] for i − N < j ≤ i, per unit of the cycle's variance."""
        covariance = self._exact.same[i, j] if j >= 0 else self._exact.next[j + self._size, i]
        return sum(covariance.coefficients.values())

    @cached_property
    def _direction(self) -> list[Number]:
        values = self._values
        self._classical.afford("the scaled limit", values.largest(_LARGEST))
        report("finding the null space of the scaled equations")
        # The rows sum to 0, and the rank is at least what it is for particular loads.
        ones = [Form({None: values.numbers.one})] * self._size
        if any(row.at(ones) for row in self._rows):
            raise ArithmeticError("equal variances do not solve the scaled equations")
        if samples := values.samples():
            return ScaledSarkarZangwill(samples[0])._direction
        vector = null_vector(self._rows, Form({0: values.numbers.one}) - values.numbers.one)
        return [entry.parts[None] for entry in vector]

    @cached_property
    def _weights(self) -> list[Number]:
        """The waits per unit of mean residual cycle, by (4)."""
        return [
            (1 + rho) * one for rho, one in zip(self._values.load, self._direction, strict=True)
        ]

    @cached_property
    def _variance(self) -> Form:
        """The scaled unknown, from E[R] = (Var[C]/E[C] + E[C])/2."""
        cycle = self._values.switchover
        return (2 * self._constant - cycle) * (cycle or self._values.numbers.one)
