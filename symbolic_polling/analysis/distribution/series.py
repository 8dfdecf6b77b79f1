"""Truncated power series with any kind of coefficient, and transforms of times on them."""

from collections.abc import Callable, Sequence
from math import comb, factorial
from typing import Any

from symbolic_polling.algebra.arithmetic import Number


class Series:
    """c[0] + c[1] t + … + c[order] t^order. None is a coefficient known to be 0."""

    __slots__ = ("terms",)
    __array_ufunc__ = None

    def __init__(self, terms: Sequence[Number]) -> None:
        self.terms = list(terms)

    @classmethod
    def linear(cls, slope: Number, order: int) -> "Series":
        return cls([None, slope, *[None] * (order - 1)])

    @property
    def order(self) -> int:
        return len(self.terms) - 1

    def coefficient(self, degree: int) -> Number:
        return 0 if self.terms[degree] is None else self.terms[degree]

    def map(self, function: Callable[[Number], Number]) -> "Series":
        return Series([None if term is None else function(term) for term in self.terms])

    def lowered(self) -> "Series":
        """The series, which has no constant term, divided by t."""
        return Series(self.terms[1:])

    def __add__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return self if _is_zero(other) else self + Series([other, *[None] * self.order])
        pairs = zip(self.terms, other.terms, strict=False)
        return Series([b if a is None else a if b is None else a + b for a, b in pairs])

    def __mul__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return self.map(lambda term: None if _is_zero(other) else term * other)
        size = min(len(self.terms), len(other.terms))
        product: list[Number] = [None] * size
        for i, a in enumerate(self.terms[:size]):
            if a is not None:
                for k, b in enumerate(other.terms[: size - i], i):
                    if b is not None:
                        product[k] = a * b if product[k] is None else product[k] + a * b
        return Series(product)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Series":
        return self.map(lambda term: -term)

    def __sub__(self, other: Any) -> "Series":
        return self + -other

    def __rsub__(self, other: Any) -> "Series":
        return -self + other

    def __truediv__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return self.map(lambda term: term / other)
        quotient: list[Number] = []
        for k in range(min(self.order, other.order) + 1):
            known = sum(quotient[j] * other.coefficient(k - j) for j in range(k))
            quotient.append((self.coefficient(k) - known) / other.terms[0])
        return Series(quotient)

    def inside(self, coefficients: Sequence[Number]) -> "Series":
        """Σ coefficients[k − 1]·self^k over k ≥ 1, for a series without a constant term."""
        power, total = self, self * coefficients[0]
        for coefficient in coefficients[1 : self.order]:
            power = power * self
            total = total + power * coefficient
        return total


def _is_zero(number: Any) -> bool:
    return isinstance(number, int) and number == 0


class Moments:
    """The transform of a time as far as its ``moments``, from the first on, determine it."""

    def __init__(self, moments: Sequence[Number]) -> None:
        cumulants: list[Number] = []
        for n, moment in enumerate(moments):
            earlier = (comb(n, j) * cumulants[j] * moments[n - 1 - j] for j in range(n))
            cumulants.append(moment - sum(earlier))
        self._complement, self._exponent = (
            [(-1) ** n * value / factorial(n + 1) for n, value in enumerate(values)]
            for values in (moments, cumulants)
        )
        while len(self._exponent) > 1 and not self._exponent[-1]:
            self._exponent.pop()

    def complement(self, s: Series) -> Series:
        return s.inside(self._complement)

    def exponent(self, s: Series) -> Series:
        return s.inside(self._exponent)


def fixed_series(function: Callable[[Series], Series], slope: Number, zero: Series) -> Series:
    """The solution of y = function(y), whose derivative at 0 is ``slope``: an order a round."""
    y = zero
    for _ in range(zero.order):
        y = y + (function(y) - y) / (1 - slope)
    return y
