"""Which computed values a derivation shows, and how."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import sympy as sp

from symbolic_polling.notation.printing import to_latex
from symbolic_polling.output.derive.description import joined
from symbolic_polling.output.derive.steps import Equation, Label, Section, Sentence, Step, Table

IN_LAW = r"\xrightarrow{d}"
HALF_FORM = r"\frac{1}{2}\sum_{i} \hat{v}_{i}\,\hat{w}^{\top}\hat{K}^{(i)}\hat{w}"  # A

_DIGITS, _ENTRY_DIGITS = 6, 4
_LONG_ENTRY = 10**5  # a numerator or denominator this large is rounded in a matrix or a table
_LONG_VALUE = 10**12


def is_short(value: Any, nodes: int) -> bool:
    """Whether a formula or a matrix has at most so many parts."""
    return next(islice(sp.preorder_traversal(value), nodes, None), None) is None


def _is_long(value: Any, bound: int) -> bool:
    return bool(value.is_Rational and value.q > 1 and max(abs(value.p), value.q) >= bound)


def rounded(values: Iterable[Any]) -> list[Any]:
    """Entries that are shown together: all in decimals, if one of them is a long fraction."""
    listed = list(values)
    if not any(_is_long(value, _LONG_ENTRY) for value in listed):
        return listed
    return [v.evalf(_ENTRY_DIGITS) if v.is_Rational and v.q > 1 else v for v in listed]


def shown(*sides: Any, exact: bool = False) -> Equation:
    """A chain that ends in a computed value: once only, and with decimals where they help."""
    *chain, value = sides
    if isinstance(value, str):
        return Equation(*sides)
    if isinstance(value, sp.MatrixBase):
        return Equation(*chain, sp.ImmutableMatrix(*value.shape, rounded(value)))
    decimals = [value.evalf(_DIGITS)] if value.is_number and not _is_simple(value) else []
    if _is_long(value, _LONG_VALUE) and not exact:
        return Equation(*chain, *decimals)
    return Equation(*chain, *([] if value in chain else [value]), *decimals)


def if_number(value: sp.Expr) -> list[sp.Expr]:
    """A last side for a chain, where it says more than the formula before it."""
    return [value] if value.is_number else []


def _is_simple(value: sp.Expr) -> bool:
    return bool(value.is_Rational and value.q <= 10)


def table(columns: Mapping[str, Iterable[Any]]) -> Table:
    """A table from its columns. The first holds names; the others hold computed values."""
    first, *others = columns.values()
    return Table(columns, zip(first, *map(rounded, others), strict=True))


def with_bars(sections: list[Section], symbols: list[sp.Expr]) -> list[Section]:
    """Put a bar on a user's symbols, whose plain letters mean something else here, and say so."""
    if not symbols:
        return sections
    names = {own: Label(rf"\bar{{{to_latex(own)}}}") for own in symbols}
    first, *others = (_renamed(section, names) for section in sections)
    note = Sentence(
        "We write {} for the given {}, so that the plain letters keep their usual meaning.",
        joined(names.values()),
        joined(names),
    )
    return [Section(first.title, [*first.steps, Step(note)]), *others]


def _renamed(section: Section, names: Mapping[sp.Expr, sp.Expr]) -> Section:
    def sentence(old: Sentence) -> Sentence:
        parts = [part if isinstance(part, str) else part.xreplace(names) for part in old.parts]
        return Sentence("{}" * len(parts), *parts)

    def block(old: Any) -> Any:
        if isinstance(old, Table):
            return Table(old.header, [map(sentence, row) for row in old.rows])
        sides = (side.xreplace(names) for side in old.sides)
        return Equation(*sides, relation=old.relation, condition=old.condition)

    steps = (
        Step(sentence(s.sentence), map(block, s.blocks), where=map(block, s.where), checks=s.checks)
        for s in section.steps
    )
    return Section(section.title, steps)
