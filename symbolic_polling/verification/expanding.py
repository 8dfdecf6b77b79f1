"""Formulas as rational functions, within a budget."""

from collections.abc import Mapping
from math import comb, prod
from typing import Any

import sympy as sp

from symbolic_polling.algebra.rational import Field, RationalFunction, TooLarge, generators_of

MAX_DEGREE = 1_000_000
_MAX_TERMS = 2_000_000
_MAX_PRODUCTS = 200_000_000


def generators(
    exprs: list[sp.Expr], rules: Mapping[sp.Expr, sp.Expr], *, nested: bool = False
) -> list[sp.Expr]:
    found: dict[sp.Expr, None] = {}
    while new := [part for part in generators_of(exprs) if part not in found]:
        found |= dict.fromkeys(new)
        exprs = [rules[part] for part in new if part in rules]
        if nested:
            exprs += [inner for part in new for inner in arguments_of(part)]
    return [part for part in found if part not in rules]


def arguments_of(part: sp.Expr) -> tuple[sp.Expr, ...]:
    if isinstance(part, sp.Piecewise):
        sides = (side for test in sp.ordered(part.atoms(sp.Rel)) for side in test.args)
        return (*(case.expr for case in part.args), *sides)
    return part.args if all(isinstance(inner, sp.Expr) for inner in part.args) else ()


class BoundedField(Field):
    """Converts with ``rules`` applied, and gives up on polynomials that would not fit."""

    def __init__(self, generators: list[sp.Expr], rules: Mapping[sp.Expr, sp.Expr]) -> None:
        super().__init__(generators)
        self._rules = rules
        self._depths: dict[sp.Basic, int] = {}

    def convert(self, expression: sp.Expr) -> RationalFunction:
        if expression not in self._known:
            self._known[expression] = self._converted(expression)
        return self._known[expression]

    def merge(self, parts: list[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
        """Makes one generator of calls with equal arguments, from the inside out."""
        seen: dict[Any, sp.Expr] = {}
        same = {}
        for part in sorted(parts, key=self._depth):
            if (arguments := arguments_of(part)) and not isinstance(part, sp.Piecewise):
                numbers = map(self.convert, arguments)
                key = part.func, *((str(x.numerator), str(x.denominator)) for x in numbers)
                if (first := seen.setdefault(key, part)) is not part:
                    same[part], self._known[part] = first, self._known[first]
        return same

    def _depth(self, expr: sp.Basic) -> int:
        """How many functions are nested here, those in the meanings of names included."""
        if expr not in self._depths:
            inner = [self._rules[expr]] if expr in self._rules else expr.args
            own = expr in self._known and not expr.is_Symbol and expr in self.generators
            self._depths[expr] = own + max(map(self._depth, inner), default=0)
        return self._depths[expr]

    def _converted(self, expr: sp.Expr) -> RationalFunction:
        if expr in self._rules:
            return self.convert(self._rules[expr])
        if expr.is_Add or expr.is_Mul:
            parts = list(map(self.convert, expr.args))
            while len(parts) > 1:
                pairs = zip(parts[::2], parts[1::2], strict=False)
                odd = parts[-1:] if len(parts) % 2 else []
                parts = [_combined(a, b, add=expr.is_Add) for a, b in pairs] + odd
            return parts[0]
        if expr.is_Pow and expr.exp.is_Integer:
            base, count = self.convert(expr.base), abs(int(expr.exp))
            for polynomial in (base.numerator, base.denominator) if count > 1 else ():
                _check_power(polynomial, count)
            return base ** int(expr.exp)
        return super().convert(expr)


def _combined(a: RationalFunction, b: RationalFunction, *, add: bool) -> RationalFunction:
    if add and a.denominator == b.denominator:
        return a + b
    across = (b.denominator, b.numerator) if add else (b.numerator, b.denominator)
    for left, right in zip((a.numerator, a.denominator), across, strict=True):
        if (work := len(left) * len(right)) > _MAX_TERMS * 10:
            degrees = zip(left.degrees(), right.degrees(), strict=True)
            if work > _MAX_PRODUCTS or prod(x + y + 1 for x, y in degrees) > _MAX_TERMS * 100:
                raise TooLarge
    return a + b if add else a * b


def _check_power(polynomial: Any, count: int) -> None:
    if polynomial.is_zero():
        return
    if count * max(1, polynomial.total_degree()) > MAX_DEGREE:
        raise TooLarge
    dense = prod(int(degree) * count + 1 for degree in polynomial.degrees())
    terms = min(dense, comb(len(polynomial) + min(count, 1000) - 1, min(count, 1000)))
    bits = count * max(coefficient.bit_length() for coefficient in polynomial.coeffs())
    if terms > _MAX_TERMS or terms * bits > 100 * _MAX_TERMS:
        raise TooLarge
