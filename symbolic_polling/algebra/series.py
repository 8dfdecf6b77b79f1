"""Truncated Laurent series that know how far they can be trusted."""

from typing import Any

import numpy as np
import sympy as sp

from symbolic_polling.algebra.arithmetic import Arithmetic, Array, Number

# The valuation and precision of an exact zero.
_NEVER = 10**6


class Series:
    """Σ terms[k] ε^(valuation + k) + O(ε^precision), with a leading term that is not zero."""

    __slots__ = ("precision", "ring", "terms", "valuation")

    def __init__(self, ring: "SeriesRing", valuation: int, terms: list[Number], precision: int):
        lead = next((k for k, term in enumerate(terms) if term), None)
        if lead is not None or precision < _NEVER // 2:
            precision = min(precision, ring.precision)
        self.ring, self.precision = ring, precision
        if lead is None or valuation + lead >= precision:
            self.valuation, self.terms = precision, []
        else:
            self.valuation, self.terms = valuation + lead, terms[lead : precision - valuation]

    def __getitem__(self, power: int) -> Number:
        """The coefficient of ε^power."""
        k = power - self.valuation
        return self.terms[k] if 0 <= k < len(self.terms) else self.ring.base.zero

    def _lift(self, other: Any) -> Any:
        if isinstance(other, int):
            return self.ring.constant(self.ring.base.one * other)
        return other if isinstance(other, Series) else None

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __neg__(self) -> "Series":
        return Series(self.ring, self.valuation, [-term for term in self.terms], self.precision)

    def __add__(self, other: Any) -> Any:
        if (other := self._lift(other)) is None:
            return NotImplemented
        if other.valuation >= self.precision:
            return self
        if self.valuation >= other.precision:
            return other
        low, high = min(self.valuation, other.valuation), min(self.precision, other.precision)
        return Series(self.ring, low, [self[k] + other[k] for k in range(low, high)], high)

    def __mul__(self, other: Any) -> Any:
        if (other := self._lift(other)) is None:
            return NotImplemented
        low = self.valuation + other.valuation
        if low >= _NEVER // 2:
            return self.ring.zero
        high = min(self.valuation + other.precision, other.valuation + self.precision)
        length = max(0, min(high, self.ring.precision) - low)
        terms = [self.ring.base.zero] * length
        for j, first in enumerate(self.terms[:length]):
            for k, second in enumerate(other.terms[: length - j]):
                terms[j + k] = terms[j + k] + first * second
        return Series(self.ring, low, terms, high)

    __radd__ = __add__
    __rmul__ = __mul__

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if (other := self._lift(other)) is None:
            return NotImplemented
        if not other:
            raise ZeroDivisionError("division by a series with no known term")
        low = self.valuation - other.valuation
        if low >= _NEVER // 2:
            return self
        length = min(self.precision - self.valuation, other.precision - other.valuation)
        terms: list[Number] = []
        for k in range(length):
            known = sum(other[other.valuation + k - j] * term for j, term in enumerate(terms))
            terms.append((self[self.valuation + k] - known) / other.terms[0])
        return Series(self.ring, low, terms, low + length)

    def __rtruediv__(self, other: Any) -> Any:
        return self._lift(other) / self


class SeriesRing(Arithmetic):
    """Series over ``base``, cut off before ε^precision."""

    def __init__(self, base: Arithmetic, precision: int) -> None:
        self.base, self.precision = base, precision
        self.zero = self.constant(base.zero)
        self.one = self.constant(base.one)
        self.variable = Series(self, 1, [base.one], _NEVER)

    def constant(self, number: Number) -> Series:
        return Series(self, 0, [number], _NEVER)

    def convert(self, expression: sp.Expr) -> Series:
        return self.constant(self.base.convert(expression))

    def coefficients(self, matrix: Array, power: int) -> Array:
        """The matrix of the coefficients of ε^power."""
        return self.base.array([entry[power] for entry in matrix.flat]).reshape(matrix.shape)

    def from_coefficients(self, valuation: int, layers: list[Array], precision: Any) -> Array:
        """The matrix Σ layers[k] ε^(valuation + k) + O(ε^precision), entry by entry."""
        result = np.empty(layers[0].shape, dtype=object)
        precisions = np.broadcast_to(precision, result.shape).ravel().tolist()
        for k, terms in enumerate(zip(*(layer.flat for layer in layers), strict=True)):
            result.flat[k] = Series(self, valuation, list(terms), precisions[k])
        return result

    def matmul(self, left: Array, right: Array) -> Array:
        (left_low, left_high), (right_low, right_high) = map(_orders, (left, right))
        precision = np.full((len(left), right.shape[1]), _NEVER)
        for k in range(len(right)):
            precision = np.minimum(precision, left_low[:, k, None] + right_high[k])
            precision = np.minimum(precision, left_high[:, k, None] + right_low[k])
        lows = int(left_low.min()), int(right_low.min())
        # Layer by layer, so that the base's own fast product does the work.
        orders = range(max(1, min(int(precision.max()), self.precision) - sum(lows)))
        first = [self.coefficients(left, lows[0] + k) for k in orders]
        second = [self.coefficients(right, lows[1] + k) for k in orders]
        layers = [
            self.base.matmul(np.hstack(first[: k + 1]), np.vstack(second[k::-1])) for k in orders
        ]
        return self.from_coefficients(sum(lows), layers, precision)


def _orders(matrix: Array) -> tuple[Array, Array]:
    """The entries' valuations and precisions."""
    pairs = np.array([(entry.valuation, entry.precision) for entry in matrix.flat])
    return pairs[:, 0].reshape(matrix.shape), pairs[:, 1].reshape(matrix.shape)
