"""What a visit does with one customer that it finds, read off the discipline's offspring function.

The customer's sub-busy period lasts T and leaves L customers in its queue (Van der Mei, *Towards a
unifying theory*, (52)). We expand E[exp(−εuT)(1 − εv)^L] as 1 − ε·first + ε²·second/2.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symbolic_polling.algebra.rational import tidy
from symbolic_polling.model.disciplines import EXHAUST, ITSELF, OWN, mixture

Series = tuple[sp.Expr, sp.Expr]  # first and second

_LOAD, _B, _B2, _U, _V = sp.symbols("load b b2 u v", cls=sp.Dummy)


@dataclass(frozen=True)
class SubBusyPeriod:
    """The moments of one customer's share of a visit.

    ``work_square`` is wᵀKw for the weights w = b at total load 1: the second factorial moments
    of the offspring, each customer weighted by its mean service time.
    """

    duration: sp.Expr
    residue: sp.Expr
    work_square: sp.Expr


def sub_busy_period(
    offspring: sp.Expr, rounds: int, load: sp.Expr, b: sp.Expr, b2: sp.Expr
) -> SubBusyPeriod:
    """E[T], E[L] and wᵀKw at a queue with the given load and service moments."""
    given = {_LOAD: load, _B: b, _B2: b2}
    return SubBusyPeriod(*(moment.xreplace(given) for moment in _moments(offspring, rounds)))


@lru_cache(maxsize=64)
def _moments(offspring: sp.Expr, rounds: int) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    def visit(u: sp.Expr, v: sp.Expr) -> Series:
        series = (v, sp.S.Zero)
        for _ in range(rounds):
            series = _round(offspring, u, series)
        return series

    one, zero = sp.S.One, sp.S.Zero
    # At total load 1 work comes to the other queues at rate 1 − load.
    return visit(one, zero)[0], visit(zero, one)[0], visit(1 - _LOAD, _B)[1]


def _round(offspring: sp.Expr, u: sp.Expr, own: Series) -> Series:
    def serve(newcomer: Series) -> Series:
        """B*(εu + λ(1 − newcomer))."""
        slope = u + _LOAD / _B * newcomer[0]
        return _B * slope, _LOAD * newcomer[1] + _B2 * slope**2

    def expand(function: sp.Expr, itself: Series) -> Series:
        first = second = sp.S.Zero
        for fate, chance in mixture(function).items():
            if fate == EXHAUST:
                series = _fixed_point(serve)
            elif fate in (OWN, ITSELF):
                series = own if fate == OWN else itself
            else:
                series = serve(expand(fate.args[0], itself))
            first, second = first + chance * series[0], second + chance * series[1]
        return first, second

    return _fixed_point(lambda itself: expand(offspring, itself))


def _fixed_point(function: Callable[[Series], Series]) -> Series:
    """Solves x = function(x). Each order is affine in its own unknown, with the same slope."""
    one, zero = sp.S.One, sp.S.Zero
    start = function((zero, zero))[0]
    slack = 1 + start - function((one, zero))[0]
    first = tidy(start / slack)
    return first, tidy(function((first, zero))[1] / slack)
