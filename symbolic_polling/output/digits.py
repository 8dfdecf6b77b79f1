"""The digits of a constant. SymPy's own can all be wrong where large terms cancel."""

import math
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symbolic_polling.errors import UnsupportedError

_PRECISIONS = (256, 1024, 4096, 16384)
_METHODS = {
    **{name: name.lower() for name in ("exp", "log", "gamma", "expint", "Ei", "erf", "erfc")},
    "uppergamma": "gamma_upper",
    "lowergamma": "gamma_lower",
}


def digits(number: sp.Expr, count: int) -> sp.Expr:
    """So many correct digits, by interval arithmetic at a rising precision."""
    if number.is_Rational or number.has(sp.Float):
        return number.evalf(count)
    for precision in _PRECISIONS:
        with ctx.workprec(precision):
            try:
                ball = _ball(number)
            except NotImplementedError:
                return number.evalf(count)
            if ball.is_finite() and ball.rel_accuracy_bits() > 4 * count:
                real = _float(ball.real, count)
                return real if ball.imag.contains(0) else real + sp.I * _float(ball.imag, count)
    if ball.is_finite() and ball.abs_upper() < arb(2) ** (-precision // 2):
        return sp.Float(0)
    raise UnsupportedError("the terms of this value cancel too far to find its digits")


def _ball(number: Any) -> acb:
    if number.is_Rational:
        return acb(fmpq(number.p, number.q))
    if isinstance(number, sp.UnevaluatedExpr):
        return _ball(number.args[0])
    if number is sp.pi or number is sp.E:
        return acb.pi() if number is sp.pi else acb(1).exp()
    name = number.func.__name__  # by name, since the gamma mixture has its own subclasses
    if not (number.is_Add or number.is_Mul or number.is_Pow or name in _METHODS):
        raise NotImplementedError
    *others, last = map(_ball, number.args)
    if number.is_Add:
        return sum(others, last)
    if number.is_Mul:
        return math.prod(others, start=last)
    return others[0] ** last if number.is_Pow else getattr(last, _METHODS[name])(*others)


def _float(ball: arb, count: int) -> sp.Float:
    mantissa, exponent = map(int, ball.mid().man_exp())
    return sp.Float((int(mantissa < 0), abs(mantissa), exponent), count)
