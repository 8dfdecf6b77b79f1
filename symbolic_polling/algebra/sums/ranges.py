"""What is known of the size of things: where indices range, and intervals for expressions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import sympy as sp

from symbolic_polling.algebra.sums.fractions import UnprovableError
from symbolic_polling.algebra.sums.words import Point

Interval = tuple[Any, Any]  # closed, with rational or infinite ends
EVERYTHING: Interval = (-sp.oo, sp.oo)
NONNEGATIVE: Interval = (sp.S.Zero, sp.oo)


@dataclass(frozen=True)
class Scope:
    """The indices in force, outermost first, each between limits linear in the earlier ones.

    ``names`` gives each index of the formula as a linear expression in those of ``ranges``, so
    that a sum can be renumbered without rewriting its summand.
    """

    size: sp.Symbol
    ranges: tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...] = ()
    names: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def within(self, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> "Scope":
        """This scope with one more index."""
        return replace(self, ranges=(*self.ranges, (index, low, high)))

    def naming(self, name: sp.Symbol, value: sp.Expr) -> "Scope":
        """This scope with a meaning for one of the formula's indices."""
        return replace(self, names={**self.names, name: value})

    def enter(self, expr: sp.Sum | sp.Product) -> tuple[sp.Expr, "Scope"]:
        """What stands inside the outermost limits, which must not be reversed, and its scope.

        The index is renumbered so that x[i + j] or x[N − j] becomes a plain term.
        """
        *inner, limit = expr.limits
        if len(limit) != 3:
            raise UnprovableError
        name, low, high = limit[0], self.resolve(limit[1]), self.resolve(limit[2])
        if self.least(high - low + 1) < 0:
            raise UnprovableError
        index, sign, shift = _bound_index(len(self.ranges)), 1, sp.S.Zero
        for term in sp.ordered(expr.function.atoms(sp.Indexed)):
            place = term.indices[0]
            slope = place.coeff(name)
            if slope in (1, -1) and place.free_symbols <= {self.size, name, *self.names}:
                rest = self.resolve(place - slope * name)
                sign, shift = slope, sp.Add(*(rest.coeff(i) * i for i, _, _ in self.ranges))
                break
        low, high = (sign * end + shift for end in ((low, high) if sign > 0 else (high, low)))
        body = expr.func(expr.function, *inner) if inner else expr.function
        return body, self.within(index, low, high).naming(name, sign * (index - shift))

    def innermost(self) -> tuple[sp.Symbol, Point, Point]:
        """The last index and its limits."""
        index, low, high = self.ranges[-1]
        return index, self.point(low), self.point(high)

    def cut_at_conditions(self, body: sp.Expr) -> list["Scope"]:
        """The innermost range in parts: before, at and after an index that it is compared with."""
        *outer, (index, low, high) = self.ranges
        for condition in sp.ordered(body.atoms(sp.Rel, sp.KroneckerDelta)):
            gap = condition.args[0] - condition.args[1]
            if not gap.free_symbols <= {self.size, *self.names}:
                continue
            gap = self.resolve(gap)
            if (slope := gap.coeff(index)) in (1, -1):
                cut = index - slope * gap
                if self.least(cut - low) >= 0 and self.least(high - cut) >= 0:
                    parts = (low, cut - 1), (cut, cut), (cut + 1, high)
                    return [replace(self, ranges=(*outer, (index, *part))) for part in parts]
        return [self]

    def resolve(self, expr: sp.Expr) -> sp.Expr:
        """An index expression of the formula in the indices of ``ranges``."""
        return expr.xreplace(self.names)

    def coefficients(self, linear: sp.Expr) -> dict[sp.Expr, sp.Rational]:
        """The coefficients of an expression that must be linear in the indices and the size."""
        known = {sp.S.One, self.size, *(index for index, _, _ in self.ranges)}
        terms = {term: c for term, c in linear.as_coefficients_dict().items() if c != 0}
        if not all(term in known and c.is_Rational for term, c in terms.items()):
            raise UnprovableError
        return terms

    def point(self, linear: sp.Expr) -> Point:
        """A resolved expression that must be one index, or none, plus laps and an offset."""
        terms = self.coefficients(linear)
        laps, offset = terms.pop(self.size, sp.S.Zero), terms.pop(sp.S.One, sp.S.Zero)
        if not (laps.is_Integer and offset.is_Integer and list(terms.values()) in ([], [1])):
            raise UnprovableError
        return Point(next(iter(terms), None), int(laps), int(offset))

    def least(self, linear: sp.Expr) -> Any:
        """A lower bound, for every size from 2 up, of a resolved linear expression."""
        for index, low, high in reversed(((self.size, sp.Integer(2), sp.oo), *self.ranges)):
            if slope := self.coefficients(linear).get(index):
                end = low if slope > 0 else high
                if end is sp.oo:
                    return -sp.oo
                linear += slope * (end - index)
        return linear

    def holds(self, condition: Any) -> bool:
        """Decide a comparison of indices, which must come out the same throughout the scope."""
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self.holds, condition.args))
        if not isinstance(condition, sp.Rel):
            raise UnprovableError
        gap = self.resolve(condition.lhs - condition.rhs)
        low, high = self.least(gap), -self.least(-gap)
        samples = [low, high, *([sp.S.Zero] if low < 0 < high else [])]
        outcomes = {bool(condition.func(sp.sign(sample), 0)) for sample in samples}
        if len(outcomes) > 1:
            raise UnprovableError
        return outcomes.pop()


@cache
def _bound_index(depth: int) -> sp.Dummy:
    """Sums at one depth share their index, and so their generators."""
    return sp.Dummy()


def interval(expr: sp.Expr, known: Callable[[sp.Expr], Interval | None]) -> Interval:
    """An interval holding an expression's values, given those of the parts that are known."""
    if expr.is_Rational:
        return expr, expr
    if (given := known(expr)) is not None:
        return given
    if expr.is_Add:
        lows, highs = zip(*(interval(term, known) for term in expr.args), strict=True)
        return sp.Add(*lows), sp.Add(*highs)
    if expr.is_Mul:
        product: Interval = (sp.S.One, sp.S.One)
        for factor in expr.args:
            ends = interval(factor, known)
            corners = [a * b if a != 0 and b != 0 else sp.S.Zero for a in product for b in ends]
            product = min(corners), max(corners)
        return product
    if expr.is_Pow:
        low, high = interval(expr.base, known)
        if expr.exp.is_Integer and abs(expr.exp) <= 8 and (low >= 0 or high <= 0):
            pole = sp.oo if low >= 0 or expr.exp.is_even else -sp.oo
            powers = [pole if end == 0 and expr.exp < 0 else end**expr.exp for end in (low, high)]
            return min(powers), max(powers)
        return NONNEGATIVE if low >= 0 and expr.exp.is_Rational else EVERYTHING
    return EVERYTHING
