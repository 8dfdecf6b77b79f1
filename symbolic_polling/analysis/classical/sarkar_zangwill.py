"""The equations of Sarkar and Zangwill (1989) for gated service, at the model's own load."""

from functools import cached_property

import sympy as sp

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.analysis.classical.linear_system import Form, Listing, listing, solve, term
from symbolic_polling.analysis.classical.model import AtLoad, Classical
from symbolic_polling.analysis.classical.sarkar_zangwill_scaled import ScaledSarkarZangwill
from symbolic_polling.analysis.classical.sarkar_zangwill_system import CycleVariances
from symbolic_polling.analysis.group import Status
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.model import Model
from symbolic_polling.model.values import count
from symbolic_polling.progress import report

# The most queues that are solved within seconds, with 0, 1, 2 and more symbols in the loads.
_LARGEST = (60, 15, 7, 4)


def sarkar_zangwill(model: Model, *, insist: bool = False) -> "SarkarZangwill":
    """The Sarkar–Zangwill equations for the cycle variances, with gated cyclic service.

    A system that would take long to solve is refused, unless you ``insist``.

    >>> system = sarkar_zangwill(Model(queues=2, discipline="gated"))
    >>> system.row_sums.T
    Matrix([[rho_1*(1 - rho), rho_2*(1 - rho)]])
    """
    return SarkarZangwill(Classical(model, "Sarkar–Zangwill", _LARGEST[0], insist=insist))


class SarkarZangwill(CycleVariances):
    """The equations (7) of Van der Mei and Winands (2007), with coefficients derived afresh.

    C_i runs from one polling instant at queue i to the next. With renewal arrivals the equations
    hold only as ρ ↑ 1 (Bertsimas and Mourtzinou, 1997), so only ``scaled`` solves them. Without
    switch-over times, the unknowns and the constants are divided by E[C], which tends to 0.
    """

    def __init__(self, classical: Classical) -> None:
        if not all(classical.gated):
            raise UnsupportedError(
                f"Sarkar–Zangwill needs gated service, but queue {classical.gated.index(False) + 1}"
                " is exhaustive; use mean value analysis (mva), or the branching route"
            )
        super().__init__(classical)
        self._title = f"Sarkar–Zangwill: {self._size} equation{'s' * (self._size > 1)}"
        if not self.model.is_poisson:
            self._title += ", which hold only as ρ ↑ 1"
            self._relation = ("∼", r"\sim")

    @cached_property
    def scaled(self) -> ScaledSarkarZangwill:
        """The equations multiplied by (1 − ρ)², in the limit ρ ↑ 1."""
        return ScaledSarkarZangwill(self._classical)

    def H(self, i: int | str) -> sp.Expr:
        """The variance that visit i and the switch-over after it add: (8), or (18)."""
        return self._values.write(self._noise[self.model.number(i) - 1] * self._unit)

    def E(self, i: int, j: int, k: int) -> sp.Expr:
        """The coefficient of Var[C_k] in Cov[θ_i, θ_j] for j ≤ i; for k = 0, the constant.

        Here θ_i is the service period of queue i and the switch-over after it.
        """
        return self._coefficient(self._exact.same, i, j, k)

    def F(self, i: int, j: int, k: int) -> sp.Expr:
        """The same for Cov[θ_i, θ_{j+N}], where the second visit is in the next cycle."""
        return self._coefficient(self._exact.next, i, j, k)

    @cached_property
    def right_side(self) -> sp.ImmutableMatrix:
        """What ``matrix`` times ``unknowns`` equals."""
        return sp.ImmutableMatrix([self._values.write(r.known * -self._unit) for r in self._rows])

    @cached_property
    def listing(self) -> Listing:
        """The equations in the paper's abbreviations, with their definitions."""
        if not self.model.parameters:
            return Listing(self.equations, {})
        noise = {term("H[#]", i + 1): self.H(i + 1) for i in range(self._size)}
        rows = (map(self._values.write, row) for row in self._noise_weights)
        return listing(self._spelt([sp.Add(*map(sp.Mul, row, noise)) for row in rows]), noise)

    def solve(self) -> dict[sp.Symbol, sp.Expr]:
        """The value of each unknown."""
        solution = (self._values.write(ratio * self._unit) for ratio in self._solution)
        return dict(zip(self.unknowns, solution, strict=True))

    def cycle_variance(self, i: int | str) -> sp.Expr:
        """Var[C_i]."""
        queue = self.model.number(i) - 1
        self._need_switchover("cycle times")
        return self._values.write(self._solution[queue] * self._unit)

    def mean_wait(self, i: int | str) -> sp.Expr:
        """E[W_i]: the rest of the cycle, and the service of those who came in its past: (4)."""
        queue, values = self.model.number(i) - 1, self._values
        return values.write((self._solution[queue] + values.cycle) * (1 + values.load[queue]) / 2)

    def _status(self, name: str) -> Status:
        structure = name in ("matrix", "row_sums", "unknowns")
        return "exact" if self.model.is_poisson or structure else "approximate"

    @cached_property
    def _values(self) -> AtLoad:
        return AtLoad(self._classical)

    @property
    def _unit(self) -> Number:
        return self._values.cycle or self._values.numbers.one

    @property
    def _noise(self) -> list[Form]:
        return [a + b for a, b in zip(self._values.work, self._values.spread, strict=True)]

    def _coefficient(self, table: dict[tuple[int, int], Form], i: int, j: int, k: int) -> sp.Expr:
        row = count(i, "i", 1, self._size)
        covariance = table[row - 1, count(j, "j", 1, row) - 1]
        if (column := count(k, "k", 0, self._size)) == 0:
            return self._values.write(covariance.known * self._unit)
        return self._values.write(covariance.parts.get(column - 1, 0))

    @cached_property
    def _solution(self) -> list[Form]:
        if not self.model.is_poisson:
            raise UnsupportedError(
                "with renewal arrivals the equations hold only as the load tends to 1; use their "
                "scaled limit, approx.scaled_heavy_wait or the simulator"
            )
        self._classical.afford("solving", self._values.largest(_LARGEST))
        report("solving the Sarkar–Zangwill equations")
        return solve(self._rows)

    @cached_property
    def _noise_weights(self) -> list[list[Number]]:
        """The coefficient of each H_k on the right of each equation."""
        size, numbers = self._size, self._values.numbers
        open_noise = self._recursion([Form({size + k: numbers.one}) for k in range(size)])
        rows = (open_noise.row(i).parts for i in range(size))
        return [[-row.get(size + k, numbers.zero) for k in range(size)] for row in rows]
