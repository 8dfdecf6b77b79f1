"""Bringing a quotient of integer polynomials to lowest terms."""

from typing import Any

from flint import fmpq_mpoly
from flint.utils.flint_exceptions import DomainError

Polynomial = Any

_MOST_FOR_GCD = 200
_MOST_TO_FACTOR = 300
_MOST_BITS_TO_FACTOR = 500


def irreducible(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    """The content, and the irreducible factors with their powers."""
    # python-flint 0.9 overflows as it sorts the factors of an integer polynomial.
    content, found = fmpq_mpoly(polynomial).factor()
    whole = polynomial.context().from_dict
    return int(content), [(whole({m: c.p for m, c in f.terms()}), int(k)) for f, k in found]


def cancelled(
    above: Polynomial, below: Polynomial, known: list[Polynomial]
) -> tuple[Polynomial, Polynomial]:
    """Both without their common factors. ``known`` gathers the denominators' irreducible ones.

    The same few factors make up most denominators, and to try dividing a long numerator by each
    is many times faster than a gcd in many variables.
    """
    long = len(above) > max(_MOST_FOR_GCD, len(below))
    if long and (factors := _factors(below, known)) is not None:
        for factor, most in factors:
            above, power = _divided(above, factor, most)
            below = below / factor**power
        shared = above.term_content().gcd(below.term_content())
    else:
        shared = above.gcd(below)
    return (above, below) if shared.is_one() else (above / shared, below / shared)


def _factors(below: Polynomial, known: list[Polynomial]) -> list[tuple[Polynomial, int]] | None:
    """All but the monomials, or None where that would take factoring a large polynomial."""
    rest, found = below / below.term_content(), []
    for factor in known:
        rest, power = _divided(rest, factor, int(rest.total_degree()))
        if power:
            found.append((factor, power))
    if len(rest) > _MOST_TO_FACTOR or bits(rest) > _MOST_BITS_TO_FACTOR:
        return None
    fresh = irreducible(rest)[1]
    known += [factor for factor, _ in fresh]
    return found + fresh


def _divided(polynomial: Polynomial, factor: Polynomial, most: int) -> tuple[Polynomial, int]:
    """The quotient by the highest power of a factor that divides, up to ``most``, and the power."""
    for power in range(most):
        try:
            polynomial = polynomial / factor
        except DomainError:
            return polynomial, power
    return polynomial, most


def bits(polynomial: Polynomial) -> int:
    """The length of the largest coefficient."""
    return int(max(coefficient.bit_length() for coefficient in polynomial.coeffs()))
