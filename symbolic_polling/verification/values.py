"""The value of a formula at a point: an exact fraction, or else a ball that is sure to hold it."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq
from sympy.core.function import AppliedUndef

Value = Any  # fmpq or arb

_MAX_BITS = 2_000_000
_MAX_ARGUMENT = 10**7
_FUNCTIONS: dict[Any, Callable[..., Value]] = {
    sp.exp: arb.exp,
    sp.log: arb.log,
    sp.gamma: arb.gamma,
    sp.factorial: lambda x: (x + 1).gamma(),
    sp.binomial: lambda n, k: (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma(),
    sp.uppergamma: lambda a, x: x.gamma_upper(a),
    sp.lowergamma: lambda a, x: x.gamma_lower(a),
    sp.expint: lambda n, x: x.expint(n),
    sp.erf: arb.erf,
    sp.erfc: arb.erfc,
    sp.Ei: arb.ei,
}
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_RELATIONS |= {"==": operator.eq, "!=": operator.ne}


class NoValueError(ArithmeticError):
    """The value cannot be found here, which says nothing about other points."""


class NotRealError(NoValueError):
    """A root or logarithm of a negative number, and so no value at the points around either."""


class Point:
    """Numbers for the parameters. ``meanings`` gives the other names in those parameters."""

    def __init__(
        self,
        numbers: Mapping[sp.Expr, sp.Rational],
        meanings: Mapping[sp.Expr, sp.Expr] | None = None,
        bits: int = 256,
        functions: Callable[[sp.Expr, list[Value], int], Value] | None = None,
    ) -> None:
        self.functions = functions
        self.numbers, self.meanings, self.bits = numbers, meanings or {}, bits
        self._known: dict[sp.Basic, Value] = {}

    def __call__(self, expr: sp.Expr) -> Value:
        with ctx.workprec(self.bits):
            return self._value(expr)

    def separates(self, first: sp.Expr, second: sp.Expr) -> bool:
        """Whether the two are sure to differ here."""
        with ctx.workprec(self.bits):
            gap = self._value(first) - self._value(second)
            return bool(gap > 0 or gap < 0)

    def shown(self, expr: sp.Expr, digits: int = 15) -> sp.Number:
        """The exact value, or else so many digits of it."""
        value = self(expr)
        if isinstance(value, fmpq):
            return sp.Rational(int(value.p), int(value.q))
        mantissa, exponent = value.mid().man_exp()
        return sp.Float((int(mantissa < 0), abs(int(mantissa)), int(exponent)), digits)

    def _value(self, expr: Any) -> Value:
        if expr.is_Rational:
            return fmpq(expr.p, expr.q)
        if (value := self._known.get(expr)) is None:
            value = self._known[expr] = self._computed(expr)
            if isinstance(value, arb) and not value.is_finite():
                del self._known[expr]
                raise NoValueError
        return value

    def _computed(self, expr: Any) -> Value:
        if expr.is_Symbol:
            known = self.numbers.get(expr, self.meanings.get(expr, expr))
            if isinstance(known, fmpq | arb):
                return known
            if known == expr:
                raise NoValueError
            return self._value(known)
        if expr is sp.pi or expr is sp.E:
            return arb.pi() if expr is sp.pi else arb(1).exp()
        if isinstance(expr, sp.Piecewise):
            for value, condition in expr.args:
                if self._holds(condition):
                    return self._value(value)
            raise NoValueError
        if not all(isinstance(part, sp.Expr) for part in expr.args):
            raise NoValueError
        parts = [self._value(part) for part in expr.args]
        if expr.is_Add:
            return sum(parts[1:], parts[0])
        if expr.is_Mul:
            if sum(map(_bits, parts)) > _MAX_BITS:
                raise NoValueError
            return reduce(operator.mul, parts)
        if expr.is_Pow:
            return _power(*parts)
        if isinstance(expr, AppliedUndef) and self.functions:
            return self.functions(expr, parts, self.bits)
        return _applied(expr.func, parts)

    def _holds(self, condition: Any) -> bool:
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self._holds, condition.args))
        if condition in (sp.true, sp.false):
            return bool(condition)
        if not condition.is_Relational:
            raise NoValueError
        gap = self._value(condition.lhs) - self._value(condition.rhs)
        return _RELATIONS[condition.rel_op](_sign(gap), 0)


def _bits(value: Value) -> int:
    return value.height_bits() if isinstance(value, fmpq) else 0


def _sign(value: Value) -> int:
    if not (value > 0 or value < 0 or value == 0):
        raise NoValueError
    return (value > 0) - (value < 0)


def _power(base: Value, exponent: Value) -> Value:
    if not abs(exponent) < _MAX_ARGUMENT:
        raise NoValueError
    if isinstance(exponent, fmpq) and exponent.q == 1:
        if exponent < 0 and not _sign(base):
            raise NoValueError
        exact = _bits(base) * abs(exponent) < _MAX_BITS
        return (base if exact else arb(base)) ** int(exponent.p)
    if base < 0:
        raise NotRealError
    return base if base == 0 and exponent > 0 else arb(base) ** arb(exponent)


def _applied(function: Any, parts: list[Value]) -> Value:
    if function is sp.Abs:
        return abs(parts[0])
    if function in (sp.Max, sp.Min):
        wanted = 1 if function is sp.Max else -1
        return reduce(lambda best, next: next if _sign(next - best) == wanted else best, parts)
    if function in (sp.floor, sp.ceiling):
        whole = parts[0].floor() if function is sp.floor else parts[0].ceil()
        return whole if isinstance(whole, arb) else fmpq(whole)
    if function is sp.log and parts[0] < 0:
        raise NotRealError
    bounded = function is sp.log or all(abs(part) < _MAX_ARGUMENT for part in parts)
    if function not in _FUNCTIONS or not bounded:
        raise NoValueError
    return _FUNCTIONS[function](*map(arb, parts))
