"""The coefficients of the Sarkar–Zangwill equations, alike at a given load and at load 1."""

from functools import cached_property
from typing import Any

import sympy as sp

from symbolic_polling.analysis.classical.linear_system import Form, LinearSystem, equalities, term
from symbolic_polling.analysis.classical.model import Classical
from symbolic_polling.analysis.classical.sarkar_zangwill_equations import Equations

# The most queues whose coefficients take seconds, with 0, 1, 2 and more symbols in the loads.
_LARGEST = (60, 20, 10, 7)


class CycleVariances(LinearSystem):
    """N equations for the variances of the N cycle times.

    Inside, the unknowns are D_i = Var[C_i]/E[C], which stay finite as the switch-overs vanish.
    """

    _star = ""

    def __init__(self, classical: Classical) -> None:
        super().__init__(classical.model)
        self._classical, self._size = classical, classical.size

    @property
    def _values(self) -> Any:
        raise NotImplementedError

    @property
    def _noise(self) -> list[Form]:
        """Each H_i/E[C]."""
        raise NotImplementedError

    @property
    def right_side(self) -> sp.ImmutableMatrix:
        """What ``matrix`` times ``unknowns`` equals."""
        raise NotImplementedError

    @property
    def unknowns(self) -> tuple[sp.Symbol, ...]:
        """Each Var[C_i]; without switch-over times, each limit D_i of Var[C_i]/E[C]."""
        name = f"Var[C{self._star}_#]" if self.model.has_switchover else f"D{self._star}[#]"
        return tuple(term(name, i + 1) for i in range(self._size))

    @cached_property
    def matrix(self) -> sp.ImmutableMatrix:
        """The coefficients of the unknowns in (7)."""
        write, size = self._values.write, self._size
        return sp.ImmutableMatrix(size, size, lambda i, k: write(self._rows[i].parts.get(k, 0)))

    @cached_property
    def row_sums(self) -> sp.ImmutableMatrix:
        """The sum of each row of ``matrix``: (9)."""
        sums = [sum(row.coefficients.values()) for row in self._rows]
        return sp.ImmutableMatrix([*map(self._values.write, sums)])

    @cached_property
    def equations(self) -> tuple[sp.Eq, ...]:
        """One equation for each queue: (7)."""
        return self._spelt(self.right_side)

    def _spelt(self, right: Any) -> tuple[sp.Eq, ...]:
        rows = (sp.Add(*map(sp.Mul, row, self.unknowns)) for row in self.matrix.tolist())
        return equalities(zip(rows, right, strict=True))

    def _recursion(self, noise: list[Form]) -> Equations:
        self._classical.afford("the coefficients", self._values.largest(_LARGEST))
        unknowns = [Form({i: self._values.numbers.one}) for i in range(self._size)]
        return Equations(self._values.load, noise, unknowns)

    @cached_property
    def _exact(self) -> Equations:
        return self._recursion(self._noise)

    @cached_property
    def _rows(self) -> list[Form]:
        return [self._exact.row(i) for i in range(self._size)]
