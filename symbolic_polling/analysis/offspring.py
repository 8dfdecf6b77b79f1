"""The first two moments of a discipline's offspring, from its generating function.

Put z = 1 + d. One service leaves 1 + a·d + ½dᵀHd behind. For a customer of type s, the other types
then enter any discipline only through y = Σ_(j≠s) a_j d_j and w = Σ_(j≠s) H_sj d_j, apart from one
copy of ½dᵀHd for each service. So a series in d_s, y and w, cut off after degree 2, says all.
"""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from symbolic_polling.algebra.arithmetic import Arithmetic, Number
from symbolic_polling.model.disciplines import EXHAUST, ITSELF, OWN, SERVE, mixture


class Jet(NamedTuple):
    """The coefficients of d_s, y, d_s², d_s y, y², d_s w and yw in the generating function."""

    left: Number
    """The mean number of the same type left behind."""
    served: Number
    """The mean number of services."""
    dd: Number
    dy: Number
    yy: Number
    dw: Number
    yw: Number


def chances(function: sp.Expr) -> list[sp.Expr]:
    """The probabilities in a discipline's generating function."""
    parts = [function, *(call.args[0] for call in function.atoms(SERVE))]
    return [chance for part in parts for chance in mixture(part).values()]


def jet(numbers: Arithmetic, function: sp.Expr, mean: Number, second: Number) -> Jet:
    """The series of ``function``, where one service leaves a_s = ``mean`` and H_ss = ``second``.

    Raises ZeroDivisionError where a visit has no finite mean.
    """
    zero, one = numbers.zero, numbers.one
    nothing = Jet(*[zero] * 7)

    def serve(newcomer: Jet) -> Jet:
        left, served, dd, dy, yy, dw, yw = newcomer
        return Jet(
            mean * left,
            one + mean * served,
            mean * dd + second * left * left / 2,
            mean * dy + second * left * served,
            mean * yy + second * served * served / 2,
            mean * dw + left,
            mean * yw + served,
        )

    def fixed_point(step: Callable[[Jet], Jet]) -> Jet:
        # Each degree enters its own equation linearly, with the same slope.
        base = step(nothing)
        gap = one - (step(nothing._replace(left=one)).left - base.left)
        first = nothing._replace(left=base.left / gap, served=base.served / gap)
        return Jet(first.left, first.served, *(term / gap for term in step(first)[2:]))

    def evaluate(part: sp.Expr, itself: Jet) -> Jet:
        if part == OWN:
            return nothing._replace(left=one)
        if part == ITSELF:
            return itself
        if part == EXHAUST:
            return fixed_point(serve)
        if isinstance(part, SERVE):
            return serve(evaluate(part.args[0], itself))
        total = nothing
        for fate, chance in mixture(part).items():
            weight, terms = numbers.convert(chance), evaluate(fate, itself)
            total = Jet(*(known + weight * term for known, term in zip(total, terms, strict=True)))
        return total

    if function.has(ITSELF):
        return fixed_point(lambda itself: evaluate(function, itself))
    return evaluate(function, nothing)
