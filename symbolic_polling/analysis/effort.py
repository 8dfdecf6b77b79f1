"""Telling beforehand whether an exact solution is within reach."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from symbolic_polling.algebra.arithmetic import Arithmetic, Array
from symbolic_polling.algebra.rational import Field, TooLarge
from symbolic_polling.algebra.stein import Solver, by_characteristic, characteristic
from symbolic_polling.analysis.frame import Frame
from symbolic_polling.analysis.steps import cycle
from symbolic_polling.errors import UnsupportedError

# Each bound lets through what takes up to about a minute; see docs/benchmarks.md.
_MOST_TYPES = 30
MOST_TERMS_BEFORE_SOLVING = 2000
_MOST_TERMS = 2_000_000
_MOST_SYMBOLIC_COST = 4e9
_MOST_RATIONAL_COST = 4e7


class TooLargeError(UnsupportedError):
    """A symbolic result would take too long."""


@contextmanager
def refusing(what: str, instead: str) -> Iterator[None]:
    """Turn a polynomial that outgrows its bound into a refusal."""
    try:
        yield
    except TooLarge:
        raise TooLargeError(
            f"{what} would be too large to finish in symbols; {instead}; "
            "or insist (--insist, insist=True)"
        ) from None


def bounded_stein(numbers: Arithmetic, matrix: Array) -> Solver:
    """The exact solver, unless the characteristic polynomial foretells too large a solution."""
    if isinstance(numbers, Field):
        largest = max(len(entry.numerator) + len(entry.denominator) for entry in matrix.flat)
        if largest**2 * len(matrix) ** 4 > 1e8 or len(matrix) > _MOST_TYPES:
            raise TooLarge

    determinant, adjugate = characteristic(numbers, matrix)
    if isinstance(numbers, Field):
        if symbolic_cost(numbers, determinant) > _MOST_SYMBOLIC_COST:
            raise TooLarge
        numbers.most_terms = _MOST_TERMS
    return by_characteristic(numbers, matrix, (determinant, adjugate))


def symbolic_cost(field: Field, determinant: list) -> float:
    """The solution's denominator has degree n in the coefficients of χ, if χ has degree n."""
    parts = [part for part in field.over_one_denominator(determinant)[0] if not part.is_zero()]
    order = max(k for k, coefficient in enumerate(determinant) if coefficient)
    degrees = [int(max(each)) for each in zip(*(part.degrees() for part in parts), strict=True)]
    used = [degree for degree in degrees if degree > 0]
    total = order * max(int(part.total_degree()) for part in parts)
    terms = min(
        math.prod(order * degree + 1 for degree in used), math.comb(total + len(used), total)
    )
    bits = order * max(abs(c).bit_length() for part in parts for c in part.coeffs())
    return terms**1.5 * (64 + bits) * order**2


def rational_cost(frame: Frame) -> float:
    """Of the exact solution of a numeric model: its digits grow as the square of the types."""
    types = len(cycle(frame.model).kept)
    rates = [rate for rate in frame.traffic.loads if rate.is_Rational]
    bits = max((rate.q.bit_length() for rate in rates), default=1)
    return types**3 * (bits + 8) * len(cycle(frame.model).steps) / 2


def needs_floats(frame: Frame) -> bool:
    return rational_cost(frame) > _MOST_RATIONAL_COST


MOST_SERIES_COST = 1e30
MOST_TERMS_IN_SERIES = 20000


def series_cost(frame: Frame, base: Arithmetic, precision: int, heavy: bool) -> float:
    return 0
