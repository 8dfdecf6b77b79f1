"""Telling beforehand whether an exact solution is within reach.

The costs are rough operation counts. Each bound lets through what takes up to a minute or two.
Where a count misjudges a model, a limit on the processor time stops the work.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import wraps
from typing import Any, TypeVar, cast

import sympy as sp

from symbolic_polling.algebra.arithmetic import Arithmetic, Array, Number
from symbolic_polling.algebra.rational import Field, TooLarge, generators_of, limited
from symbolic_polling.algebra.stein import Solver, by_characteristic, characteristic
from symbolic_polling.analysis.frame import Frame
from symbolic_polling.analysis.steps import cycle
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.disciplines import ITSELF, OWN, mixture
from symbolic_polling.model.traffic import along_routes

F = TypeVar("F", bound=Callable[..., Any])

_MOST_SECONDS = 300
_MOST_SYMBOLIC_TYPES = 30
_MOST_TERMS_BEFORE_SOLVING = 500
_MOST_TERMS_IN_MATRIX = 2000
_MOST_TERMS_IN_SERIES = 20_000
_MOST_TERMS_IN_MEANS = 50_000
_MOST_TERMS = 2_000_000
_MOST_MATRIX_COST = 1e8
_MOST_SYMBOLIC_COST = 2.5e10
_MOST_RATIONAL_COST = 4e7
_MOST_HEAVY_SERIES_COST = 1e10
_MOST_LIGHT_SERIES_COST = 5e7
_LEAST_SLACK = 1e-7
_MOST_AMPLIFICATION = 10**8
_MOST_SCALE = 1e50  # products of a few such numbers neither overflow nor vanish


class TooLargeError(UnsupportedError):
    """An exact result would take too long."""


@contextmanager
def refusing(what: str, instead: str, insist: bool, terms: float = math.inf) -> Iterator[None]:
    """Turn a computation that outgrows its bound, or so many terms, into a refusal."""
    try:
        with nullcontext() if insist else limited(terms, _MOST_SECONDS):
            yield
    except TooLarge:
        raise TooLargeError(
            f"{what} would be too large to finish; {instead}; or insist (--insist, insist=True)"
        ) from None


def in_means(insist: bool) -> AbstractContextManager[None]:
    """The bound on a result that follows from the mean cycle."""
    return refusing("the formula", "give numbers for some symbols", insist, _MOST_TERMS_IN_MEANS)


def from_means(method: F) -> F:
    """Put a group's method under that bound."""

    @wraps(method)
    def bounded(self: Any, *arguments: Any, **named: Any) -> Any:
        with in_means(self._insist):
            return method(self, *arguments, **named)

    return cast(F, bounded)


def bound_terms(numbers: Arithmetic) -> None:
    """Stop as soon as the steps' own moments have too many terms to read."""
    if isinstance(numbers, Field):
        numbers.most_terms = _MOST_TERMS_IN_MATRIX


def bound_symbolic(frame: Frame, field: Field) -> None:
    """Prepare ``field`` for ``bounded_stein``."""
    if len(cycle(frame.model).kept) > _MOST_SYMBOLIC_TYPES:
        raise TooLarge
    field.most_terms = _MOST_TERMS_BEFORE_SOLVING


def bounded_stein(field: Field, matrix: Array) -> Solver:
    """The exact solver, unless the characteristic polynomial foretells too large a solution."""
    largest = max(len(entry.numerator) + len(entry.denominator) for entry in matrix.flat)
    if largest**2 * len(matrix) ** 4 > _MOST_MATRIX_COST:
        raise TooLarge
    determinant, adjugate = characteristic(field, matrix)
    if _symbolic_cost(field, determinant) > _MOST_SYMBOLIC_COST:
        raise TooLarge
    field.most_terms = _MOST_TERMS
    return by_characteristic(field, matrix, (determinant, adjugate))


def _symbolic_cost(field: Field, determinant: list[Number]) -> float:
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
    return min(terms, 10**30) ** 1.5 * (64 + bits) * order**2


def _rational_cost(frame: Frame) -> float:
    """The digits of a numeric model's exact solution grow as its types times its steps."""
    steps, loads = cycle(frame.model), frame.traffic.loads
    bits = max(load.as_coeff_Mul(rational=True)[0].q.bit_length() for load in loads)
    return len(steps.kept) ** 3 * (bits + 8) * len(steps.steps) / 2


def needs_floats(frame: Frame) -> bool:
    """Whether exact rationals would take more than a few seconds."""
    return _rational_cost(frame) > _MOST_RATIONAL_COST


def spoils_floats(frame: Frame) -> str | None:
    """Where floats would fail, if here: errors grow as the visits a customer needs, over 1 − ρ."""
    slack = 1 - frame.traffic.load
    if slack < _LEAST_SLACK:
        return f"within {_LEAST_SLACK} of load 1"
    sizes = [*frame.traffic.throughput, *frame.switch_means, *frame.switch_variances]
    sizes += [queue.service.moment(k) for queue in frame.model.queues for k in (1, 2)]
    if any(size != 0 and not 1 / _MOST_SCALE < abs(float(size)) < _MOST_SCALE for size in sizes):
        return f"with rates or moments beyond {1 / _MOST_SCALE:.0e} to {_MOST_SCALE:.0e}"
    fates = map(mixture, frame.offspring)
    visits = [1 / (1 - each.get(OWN, sp.S.Zero) - each.get(ITSELF, 0)) for each in fates]
    most = max(along_routes(frame.model, visits, forward=False))
    if most > _MOST_AMPLIFICATION * slack:
        return f"at this load where a customer stays for {most.evalf(2)} visits"
    return None


def most_cycles(frame: Frame) -> int:
    """How far apart two visits may be for an exact covariance, whose degree grows with that."""
    return 100 if len(generators_of(frame.traffic.loads)) < 3 else 10


def bound_series(frame: Frame, base: Arithmetic, precision: int, heavy: bool) -> None:
    """Refuse a series that is out of reach, or stop it when its terms outgrow their bound."""
    steps = cycle(frame.model)
    if heavy:
        too_large = _rational_cost(frame) * precision**3 > _MOST_HEAVY_SERIES_COST
    else:
        too_large = (
            len(steps.types) ** 2 * len(steps.steps) * precision**2 > _MOST_LIGHT_SERIES_COST
        )
    # The coefficients are polynomials in the shares: in heavy traffic, of a degree near the size's.
    free = max(0, len(frame.shares) - heavy)
    if heavy:
        free += len(generators_of(p for q in frame.model.queues for p in q.routing.values()))
    degree = precision * len(steps.kept) // 2 if heavy else precision - 1
    if too_large or math.comb(free + degree, free) > _MOST_TERMS_IN_SERIES // (20 if heavy else 10):
        raise TooLarge
    if isinstance(base, Field):
        base.most_terms = _MOST_TERMS_IN_SERIES
