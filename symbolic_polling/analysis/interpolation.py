"""Rational functions on [0, 1] that match given series at both ends, and their exact errors."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import comb
from typing import Any, NamedTuple

import flint

Polynomial = Any

X = flint.fmpq_poly([0, 1])


class Ratio(NamedTuple):
    """A quotient of polynomials with rational coefficients."""

    top: Polynomial
    bottom: Polynomial

    def __call__(self, x: Any) -> Any:
        return self.top(x) / self.bottom(x)


def hermite_basis(terms: int) -> list[Polynomial]:
    """The polynomials of least degree that are xⁿ at 0 and 0 at 1, to ``terms`` terms at each."""
    inverse = flint.fmpq_poly([comb(terms - 1 + j, j) for j in range(terms)])  # of (1 − x)^terms
    return [(1 - X) ** terms * inverse.left_shift(n).truncate(terms) for n in range(terms)]


def hermite(at_zero: Sequence[Any], at_one: Sequence[Any]) -> Polynomial:
    """The polynomial of least degree with these coefficients of xⁿ at 0 and of (1 − x)ⁿ at 1."""
    parts = zip(hermite_basis(len(at_zero)), at_zero, at_one, strict=True)
    return sum((a * basis + b * basis(1 - X) for basis, a, b in parts), 0 * X)


def rational_forms(polynomial: Polynomial, modulus: Polynomial) -> Iterator[Ratio]:
    """The polynomial, then each Padé form that agrees with it at the zeros of ``modulus``.

    They are the steps of Euclid's algorithm. Those with a pole in [0, 1] are left out.
    """
    before, now = Ratio(modulus, 0 * X), Ratio(polynomial, X**0)
    while now.top != 0:
        if not vanishes_within(now.bottom):
            yield Ratio(now.top / now.bottom[0], now.bottom / now.bottom[0])
        quotient = before.top // now.top
        before, now = now, Ratio(before.top % now.top, before.bottom - quotient * now.bottom)


def vanishes_within(polynomial: Polynomial) -> bool:
    """Whether a polynomial has a zero in [0, 1], decided exactly."""
    return polynomial(0) == 0 or polynomial(1) == 0 or bool(_brackets(polynomial))


def _brackets(polynomial: Polynomial) -> list[tuple[Polynomial, Any, Any]]:
    """Each zero in (0, 1), as the ends of an interval and a polynomial with only it between them.

    By bisection and Descartes' rule of signs. A zero that is hit is both ends of its interval.
    """
    if polynomial.degree() < 1:
        return []
    simple = polynomial // polynomial.gcd(polynomial.derivative())
    found, pending = [], [(simple.numer(), flint.fmpq(0), flint.fmpq(1))]
    shift = flint.fmpz_poly([1, 1])
    while pending:
        part, low, high = pending.pop()
        signs = [c > 0 for c in flint.fmpz_poly(part.coeffs()[::-1])(shift).coeffs() if c]
        changes = sum(a != b for a, b in pairwise(signs))
        if changes == 1 and simple(low) and simple(high):
            found.append((simple, low, high))
        elif changes:
            middle, degree = (low + high) / 2, part.degree()
            left = flint.fmpz_poly([c << (degree - k) for k, c in enumerate(part.coeffs())])
            pending += [(left, low, middle), (left(shift), middle, high)]
            if not simple(middle):
                found.append((simple, middle, middle))
    return found


def worst_relative_error(form: Ratio, truth: Ratio) -> flint.fmpq | None:
    """The maximum of |form/truth − 1| on [0, 1], rounded up by 1e-12 of itself at most.

    It lies at an end or at a zero of the derivative. None means that it is infinite.
    """
    top, bottom = form.top * truth.bottom - form.bottom * truth.top, form.bottom * truth.top
    if top == 0:
        return flint.fmpq(0)
    common = top.gcd(bottom)
    error = Ratio(top // common, bottom // common)
    if vanishes_within(error.bottom):
        return None
    slope = error.top.derivative() * error.bottom - error.top * error.bottom.derivative()
    extremes = (_bound(error, *bracket) for bracket in _brackets(slope))
    return max(abs(error(0)), abs(error(1)), *extremes)


def _bound(error: Ratio, slope: Polynomial, low: flint.fmpq, high: flint.fmpq) -> flint.fmpq:
    """An upper bound, proved in interval arithmetic, on |error| at the zero of ``slope``."""
    rising, precision = slope(low) < 0, 128
    while low != high:
        with flint.ctx.workprec(2 * precision):
            sign = flint.arb_poly(slope.coeffs())
            while (high - low) * 2**precision > 1:
                middle = (low + high) / 2
                value = sign(flint.arb(middle))
                negative = value < 0 or (not value > 0 and slope(middle) < 0)
                low, high = (middle, high) if negative == rising else (low, middle)
            x = flint.arb(low).union(flint.arb(high))
            value = flint.arb_poly(error.top.coeffs())(x) / flint.arb_poly(error.bottom.coeffs())(x)
            if value.rel_accuracy_bits() >= 45 or value.abs_upper() < 1e-100:
                mantissa, exponent = value.abs_upper().man_exp()
                return mantissa * flint.fmpq(2) ** int(exponent)
        precision *= 2
    return abs(error(low))
