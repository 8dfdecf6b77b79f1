"""Takes in a formula that is already a Python or SymPy object."""

import math
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce
from numbers import Integral
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_polling.errors import FormulaError, quoted
from symbolic_polling.notation import limits, symbols
from symbolic_polling.notation.cases import over
from symbolic_polling.notation.names import NOT_A_NAME, Vocabulary


def adopt(formula: Any, vocabulary: Vocabulary) -> tuple[Any, tuple[sp.Expr, ...]]:
    """The formula with its symbols resolved by name, whatever their assumptions; its divisors."""
    from symbolic_polling.notation.reading import read_formula

    if isinstance(formula, sp.MatrixBase):
        formula = formula.tolist()
    if not isinstance(formula, list | tuple):
        adopter = _Adopter(vocabulary)
        return adopter.visit(_expression(formula), frozenset()), tuple(adopter.divisors)
    rows = [row if isinstance(row, list | tuple) else [row] for row in formula]
    read = [[read_formula(entry, vocabulary) for entry in row] for row in rows]
    entries = [entry for row in read for entry in row]
    if len(set(map(len, rows))) != 1 or not entries or any(e.expression.is_Matrix for e in entries):
        raise FormulaError("a matrix is a list of rows of one length")
    matrix = sp.ImmutableMatrix([[entry.expression for entry in row] for row in read])
    return matrix, tuple(divisor for entry in entries for divisor in entry.divisors)


def _expression(value: Any) -> sp.Expr:
    if isinstance(value, sp.Equality):
        if not isinstance(value.lhs, sp.Symbol | sp.Indexed | AppliedUndef):
            raise FormulaError(NOT_A_NAME)
        value = value.rhs
    if isinstance(value, sp.Expr):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return sp.Integer(int(value))
    if isinstance(value, Fraction | Decimal | float) and math.isfinite(value):
        return sp.Rational(*Fraction(str(value)).as_integer_ratio())
    raise FormulaError(f"a formula is a text or a SymPy expression, not {quoted(value)}")


class _Adopter:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.divisors: list[sp.Expr] = []
        self._done: dict[tuple[sp.Basic, frozenset[str]], Any] = {}

    def visit(self, expr: Any, bound: frozenset[str]) -> Any:
        if (done := self._done.get((expr, bound))) is None:
            done = self._done[expr, bound] = self._adopted(expr, bound)
        return done

    def _adopted(self, expr: Any, bound: frozenset[str]) -> Any:
        if expr.is_Float:  # as in a text, 0.1 is 1/10
            return sp.Rational(*Decimal(str(expr)).as_integer_ratio())
        if expr in (sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I):
            raise FormulaError("the formula has no real, finite value")
        if isinstance(expr, sp.Integral | sp.Derivative | sp.Limit):
            raise FormulaError(
                f"{type(expr).__name__} cannot stand in a formula; call .doit() first"
            )
        if isinstance(expr, sp.IndexedBase):
            raise FormulaError(f"{expr} needs its index")
        if isinstance(expr, sp.Indexed):
            return self._name(expr.base.name, tuple(self.visit(k, bound) for k in expr.indices))
        if isinstance(expr, sp.Dummy):
            return expr
        if isinstance(expr, sp.Symbol | sp.Idx):
            if expr.name in bound or expr.name in self.vocabulary.indices:
                return sp.Symbol(expr.name)
            name, indices = symbols.split(expr) or (expr.name, ())
            return self._name(name, tuple(map(sp.Integer, indices)))
        if isinstance(expr, sp.Sum | sp.Product):
            bound |= {limit[0].name for limit in expr.limits if not limit[0].is_Dummy}
        parts = [self.visit(part, bound) for part in expr.args]
        if expr.is_Pow:
            return limits.power(*parts)
        if all(new is old or new == old for new, old in zip(parts, expr.args, strict=True)):
            return expr
        if isinstance(expr, sp.Sum | sp.Product):
            return reduce(partial(over, expr.func), parts)
        return expr.func(*parts)

    def _name(self, name: str, indices: tuple[sp.Expr, ...]) -> sp.Expr:
        from symbolic_polling.notation.building import Builder
        from symbolic_polling.notation.grammar import Node

        builder = Builder(name, self.vocabulary)
        free = {letter for index in indices for letter in index.free_symbols} - {symbols.N}
        builder.ranges = [(letter, [(letter, letter)]) for letter in free]
        value = builder.name(Node("NAME", name, 0), name, indices)
        if not free - set(map(sp.Symbol, self.vocabulary.indices)):
            self.divisors += builder.divisors
        return value
