"""A user's probability generating function: its moments, and whether it is one at all."""

from fractions import Fraction
from itertools import combinations_with_replacement
from math import comb
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_polling.errors import ModelError, quoted

_UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo)
# Of a function that is no polynomial, only the first coefficients can be looked at.
_ORDERS, _COEFFICIENTS = 6, 40


def exact_value(value: Any, place: str) -> sp.Expr:
    """A number or a SymPy expression, with each decimal read as the rational it spells."""
    if isinstance(value, int | float | Fraction) and not isinstance(value, bool):
        value = sp.sympify(value, strict=True)
    if not isinstance(value, sp.Expr) or value.is_Matrix:
        raise ModelError(f"{place}: expected a SymPy expression, not {quoted(value)}")
    if value.has(*_UNDEFINED) or value.has(AppliedUndef, sp.I):
        raise ModelError(f"{place}: expected a finite, real and explicit formula")
    return value.xreplace({x: sp.Rational(repr(float(x))) for x in value.atoms(sp.Float)})


def moments_at_one(
    function: sp.Expr, variables: tuple[sp.Symbol, ...], place: str, *, second: bool
) -> tuple[sp.ImmutableMatrix, ...]:
    """The means and, if asked for, the second factorial moments."""
    ones = dict.fromkeys(variables, sp.S.One)

    def at_one(expr: sp.Expr, what: str) -> sp.Expr:
        value = expr.subs(ones)
        if value.has(*_UNDEFINED):
            value = sp.cancel(expr).subs(ones)
        if value.has(*_UNDEFINED, sp.Derivative, sp.Subs, sp.Sum, sp.Integral):
            raise ModelError(
                f"{place}: {what} is infinite, or its formula has no value where the variables "
                "are 1; the theorem needs a finite one"
            )
        return sp.factor(value)

    if (total := at_one(function, "the total probability")) != 1 and not _is_one(total):
        raise ModelError(
            f"{place} is not a generating function: it is {quoted(total)} where the variables "
            "are 1, and must be 1"
        )
    slopes = [function.diff(z) for z in variables]
    means = sp.ImmutableMatrix([at_one(slope, "a mean") for slope in slopes])
    if any(mean.is_negative for mean in means):
        raise ModelError(f"{place} is not a generating function: it gives a negative mean")
    if not second:
        return (means,)
    seconds = sp.ImmutableMatrix(
        [[at_one(slope.diff(z), "a second moment") for z in variables] for slope in slopes]
    )
    variances = [seconds[j, j] + mean - mean**2 for j, mean in enumerate(means)]
    if any(value.is_negative for value in (*seconds, *variances)):
        raise ModelError(f"{place} is not a generating function: its moments are impossible")
    return means, seconds


def require_coefficients(function: sp.Expr, variables: tuple[sp.Symbol, ...], place: str) -> None:
    """Refuse a function that is seen to have a negative probability, or no power series."""
    for probability in _coefficients(function, variables):
        if probability.has(*_UNDEFINED) or probability.is_real is False:
            raise ModelError(f"{place} is not a generating function: it has no power series at 0")
        if probability.is_negative:
            raise ModelError(f"{place} is not a generating function: it has a negative coefficient")


def _coefficients(function: sp.Expr, variables: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    """Positive multiples of the coefficients: all of a small polynomial's, or else the first."""
    present = [z for z in variables if function.has(z)]
    if not present:
        return [function]
    if function.is_polynomial(*present):
        degree = sum(abs(p.exp) for p in function.atoms(sp.Pow) if p.has(*present)) + len(present)
        if comb(int(degree) + len(present), len(present)) <= 5000 or all(
            not (term.has(sp.Add)) for term in sp.Add.make_args(function)
        ):
            return list(sp.expand(function).as_coefficients_dict(*present).values())
    zeros = dict.fromkeys(present, sp.S.Zero)
    derivatives: dict[tuple[sp.Symbol, ...], sp.Expr] = {(): function}
    for order in range(1, _ORDERS + 1):
        if order > 2 and comb(order + len(present), order) > _COEFFICIENTS:
            break
        for powers in combinations_with_replacement(present, order):
            derivatives[powers] = derivatives[powers[:-1]].diff(powers[-1])
    values = [(expr, expr.subs(zeros)) for expr in derivatives.values()]
    return [sp.cancel(expr).subs(zeros) if at.has(sp.nan) else at for expr, at in values]


def _is_one(value: sp.Expr) -> bool:
    return sp.cancel(sp.expand(value - 1)) == 0
