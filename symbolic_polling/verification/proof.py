"""Proves by exact algebra that two formulas without sums are equal.

Powers, logarithms and gamma functions are first rewritten in as few generators as their laws
allow. The difference is then a rational function, and if that is 0 the formulas are equal
wherever both are real and defined. The converse can fail, so no proof does not mean false.
"""

from collections.abc import Collection, Mapping
from functools import cache

import sympy as sp

from symbolic_polling.algebra.rational import TooLarge
from symbolic_polling.verification.expanding import BoundedField, arguments_of, generators
from symbolic_polling.verification.functions import FunctionLaws


def proves_equal(
    first: sp.Expr,
    second: sp.Expr,
    meanings: Mapping[sp.Expr, sp.Expr],
    positive: Collection[sp.Expr] = (),
) -> bool:
    """True is a proof, given that the formulas are defined and each name equals its meaning."""
    difference = sp.Add(first, -second)
    if difference == 0:
        return True
    used = {name: meanings[name] for name in difference.free_symbols if name in meanings}
    used = {name: meaning for name, meaning in used.items() if meaning != name}
    # The names as they stand are far cheaper than their meanings, and often enough.
    for rules in ({}, used) if used else ({},):
        try:
            if _is_zero(difference, rules, positive):
                return True
        except ZeroDivisionError:
            return False
        except TooLarge:
            if _arranged(first) == _arranged(second):
                return True
            if rules == used:
                raise
    return False


def _arranged(expr: sp.Expr) -> tuple[sp.Rational, sp.Expr]:
    """The formula with numbers and signs taken out of its brackets, and nothing expanded."""

    @cache
    def split(part: sp.Expr) -> tuple[sp.Rational, sp.Expr]:
        if part.is_Rational or not arguments_of(part) or isinstance(part, sp.Piecewise):
            return (part, sp.S.One) if part.is_Rational else (sp.S.One, part)
        numbers, rests = zip(*map(split, part.args), strict=True)
        if part.is_Mul:
            return sp.Mul(*numbers), sp.Mul(*rests)
        if part.is_Pow and part.exp.is_Integer:
            return numbers[0] ** part.exp, rests[0] ** part.exp
        whole = part.func(*map(sp.Mul, numbers, rests))
        number, rest = whole.primitive()
        return (-number, -rest) if rest.could_extract_minus_sign() else (number, rest)

    return split(expr)


def _is_zero(expr: sp.Expr, rules: dict[sp.Expr, sp.Expr], positive: Collection[sp.Expr]) -> bool:
    parts = generators([expr], rules, nested=True)
    field = BoundedField(parts, rules)
    same = field.merge([part for part in parts if not part.is_Symbol])
    if not field.convert(expr):
        return True
    if not (special := [part for part in parts if not part.is_Symbol and part not in same]):
        return False
    laws = FunctionLaws(field, positive)
    rules = rules | laws.rewrite(special) | same
    # The roots come first, so that a remainder by a relation lowers their degree.
    final = BoundedField(
        [*laws.relations, *generators([expr, *laws.relations.values()], rules)], rules
    )
    numerator = final.convert(expr).numerator
    for relation in laws.relations.values():
        numerator %= final.convert(relation).numerator
    return numerator.is_zero()
