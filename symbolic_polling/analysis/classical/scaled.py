"""What the scaled systems share: the conservation law picks one of their solutions."""

from functools import cached_property
from typing import Any

import sympy as sp

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.analysis.classical.limit import AtLimit
from symbolic_polling.analysis.classical.linear_system import Form, LinearSystem
from symbolic_polling.analysis.classical.model import Classical


class Scaled(LinearSystem):
    """Homogeneous equations at load 1 whose solutions are the multiples of one ``_direction``."""

    _star = "*"
    _classical: Classical

    @property
    def _direction(self) -> list[Any]:
        raise NotImplementedError

    @property
    def _weights(self) -> list[Number]:
        """The waits per unit of ``constant``."""
        raise NotImplementedError

    @property
    def rank(self) -> int:
        """The rank of ``matrix``, as proved. With symbols, its rank as a function."""
        return len(self._direction) - 1

    @property
    def sigma2(self) -> sp.Expr:
        """σ², the variance rate of the incoming work at load 1, written out."""
        return self._values.variance_rate

    @property
    def weighted_wait(self) -> sp.Expr:
        """Σ ρ̂_i E[W_i*], the limit of 1 − ρ times the pseudo-conservation law."""
        return self._values.sigma2 / 2 + self._values.write(self._conserved)

    @property
    def constant(self) -> sp.Expr:
        """The scaled mean residual cycle, as that law fixes it."""
        return self._values.write(self._constant)

    def mean_wait(self, i: int | str) -> sp.Expr:
        """E[W_i*]."""
        return self._values.write(self._weights[self.model.number(i) - 1]) * self.constant

    @cached_property
    def _values(self) -> AtLimit:
        return AtLimit(self._classical)

    @cached_property
    def _conserved(self) -> Number:
        return self._values.conserved()

    @cached_property
    def _constant(self) -> Form:
        return self._values.normalised(self._weights, self._conserved)
