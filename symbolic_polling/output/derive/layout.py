"""Break a step into paragraphs, lines of equations and tables that fit the medium."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import sympy as sp

from symbolic_polling.output.derive.folding import Folder
from symbolic_polling.output.derive.medium import Lines, Medium
from symbolic_polling.output.derive.steps import (
    Check,
    Derivation,
    Equation,
    Label,
    Sentence,
    Step,
    Table,
)

NOTICES = {
    "conjectured": "Conjectured: the results below are not proved for this model.",
    "approximate": "Approximate: the results below are not exact.",
}
_MOST_ABREAST = 4
_SLASHED = 10**12
_MARK = re.compile(r"\\left\b|\\right\b|\\begin\b|\\end\b|\\.|[(\[{}\])]| [-+] ")


@dataclass
class Display:
    """Aligned equations. A row holds one equation, or several of one line each."""

    rows: list[list[Lines]]


@dataclass
class Columns:
    """A table, with the width that each column needs for its formulas."""

    table: Table
    widths: list[float]

    def shared(self, natural: Sequence[float], width: float, gap: float) -> list[float]:
        """The columns' widths: ``natural`` if they fit, and else with the widest text wrapped."""
        widths = [min(pair) for pair in zip(self.widths, natural, strict=True)]
        spare = max(0, width - gap * (len(widths) - 1) - sum(widths))
        order = sorted(range(len(widths)), key=lambda k: natural[k] - widths[k])
        for place, k in enumerate(order):
            grown = min(natural[k], widths[k] + spare / (len(order) - place))
            spare, widths[k] = spare - (grown - widths[k]), grown
        return widths


Item = Sentence | Display | Columns | tuple[Check, ...]


class Layout:
    """Lays out the steps of one derivation, in order: a folded part is defined only once."""

    def __init__(self, medium: Medium, derivation: Derivation) -> None:
        self._medium = medium
        self._folder = Folder(medium, derivation)

    def step(self, step: Step) -> list[Item]:
        """What to set for a step."""
        items: list[Item] = [self._inline(step.sentence, self._medium.width / 2)]
        for is_table, blocks in groupby(step.blocks, lambda block: isinstance(block, Table)):
            run: list[Any] = list(blocks)
            items += map(self._table, run) if is_table else self._displays(run)
        where = list(self._displays(step.where))
        while self._folder.pending:
            definitions = list(self._folder.pending)
            self._folder.pending.clear()
            where += self._displays(definitions)
        if where:
            items += [Sentence("where" if isinstance(items[-1], Display) else "Here"), *where]
        self._punctuate(items)
        return [*items, step.checks] if step.checks else items

    def _punctuate(self, items: list[Item]) -> None:
        for place, item in enumerate(items):
            if isinstance(item, Display):
                goes_on = place + 1 < len(items) and not isinstance(items[place + 1], Columns)
                equations = [lines for row in item.rows for lines in row]
                for lines in equations:
                    mark = "," if goes_on or lines is not equations[-1] else "."
                    lines.rights[-1] = self._medium.punctuate(lines.rights[-1], mark)

    def _inline(self, sentence: Sentence, width: float) -> Sentence:
        parts = [
            part if isinstance(part, str) else self._small(part, width) for part in sentence.parts
        ]
        return Sentence("{}" * len(parts), *parts)

    def _small(self, expr: Any, width: float) -> Any:
        if isinstance(expr, sp.MatrixBase):
            return self._folder.name(expr)
        if expr.is_Rational and expr.q > 1 and max(abs(expr.p), expr.q) < _SLASHED:
            slashed = Label(f"{expr.p}/{expr.q}")  # a stacked fraction is tiny in a line of text
            if self._medium.size(slashed) <= width:
                return slashed
        return self._folder.narrow(expr, width)

    def _table(self, table: Table) -> Columns:
        count = len(table.header)
        room = self._medium.width - self._medium.gap * (count - 1) / 2
        widths = self._widths(table)
        # Narrow columns keep their width; the others share what is left.
        share = room
        for place, width in enumerate(sorted(widths)):
            share = room / (count - place)
            if width > share:
                break
            room -= width
        rows = [[self._inline(cell, share) for cell in row] for row in (table.header, *table.rows)]
        fitted = Table(rows[0], rows[1:])
        return Columns(fitted, self._widths(fitted))

    def _widths(self, table: Table) -> list[float]:
        """What each column needs for its formulas and, within reason, for its longest word."""
        medium = self._medium
        most = medium.width / (len(table.header) + 2)

        def needs(part: Any) -> float:
            if not isinstance(part, str):
                return medium.size(part)
            word = max(part.split(), key=len, default="")
            return min(most, medium.measure(medium.text(word)))

        return [
            max([1, *(needs(part) for cell in column for part in cell.parts)])
            for column in zip(table.header, *table.rows, strict=True)
        ]

    def _displays(self, equations: Sequence[Equation]) -> Iterator[Display]:
        medium = self._medium
        for hangs, group in groupby(equations, self._has_short_left):
            run = list(group)
            if not hangs:
                yield Display([[Lines("", self._lines(e, 0, medium.width))] for e in run])
                continue
            lefts = [medium.formula(equation.left) for equation in run]
            room = medium.width - max(map(medium.measure, lefts))
            broken = [
                Lines(left, self._lines(equation, 1, room))
                for left, equation in zip(lefts, run, strict=True)
            ]
            yield Display(self._abreast(broken))

    def _has_short_left(self, equation: Equation) -> bool:
        if len(equation.sides) == 1 or isinstance(equation.left, sp.MatrixBase):
            return False
        return self._medium.size(equation.left) <= 0.3 * self._medium.width

    def _abreast(self, equations: list[Lines]) -> list[list[Lines]]:
        """Short equations share a line, in as few and as even rows as fit."""
        measure, count = self._medium.measure, len(equations)
        if all(len(lines.rights) == 1 for lines in equations):
            for most in range(min(count, _MOST_ABREAST), 1, -1):
                abreast = -(-count // -(-count // most))
                columns = [equations[start::abreast] for start in range(abreast)]
                needed = sum(
                    max(measure(lines.left) for lines in column)
                    + max(measure(lines.rights[0]) for lines in column)
                    + self._medium.gap
                    for column in columns
                )
                if needed <= self._medium.width:
                    return [equations[k : k + abreast] for k in range(0, count, abreast)]
        return [[lines] for lines in equations]

    def _lines(self, equation: Equation, first: int, width: float) -> list[str]:
        """The sides from ``first`` on, each after its relation, filled into lines."""
        medium = self._medium
        room = width - medium.measure(medium.join(medium.indent, medium.times, "0"))
        lines: list[str] = []
        for place, side in enumerate(equation.sides[first:], first):
            relation = ("", equation.relation, "=")[min(place, 2)]
            if relation == "=" and side.has(sp.Float):
                relation = r"\approx"
            sign = medium.formula(Label(relation)) if relation else ""
            pieces, glue, opening = self._pieces(side, room)
            if lines and len(pieces) == 1:
                joined = medium.join(lines[-1], sign, pieces[0])
                if len(lines) == 1 and medium.measure(joined) <= width:
                    lines[-1] = joined
                    continue
            line = medium.join(sign, pieces[0])
            for piece in pieces[1:]:
                if medium.measure(line + glue + piece) <= width:
                    line += glue + piece
                else:
                    lines.append(line)
                    line = medium.indent + medium.join(opening, piece)
            lines.append(line)
        if equation.condition is not None:
            remark = medium.remark(self._inline(equation.condition, width / 2))
            if medium.measure(medium.join(lines[-1], remark)) <= width:
                lines[-1] = medium.join(medium.punctuate(lines[-1], ","), remark)
            else:
                lines += [medium.remark(words) for words in self._wrapped(equation.condition, room)]
        return lines

    def _wrapped(self, sentence: Sentence, width: float) -> list[Sentence]:
        lines = [Sentence("")]
        for part in self._inline(sentence, width / 2).parts:
            for word in re.findall(r"\S{1,20}\s*|\s+", part) if isinstance(part, str) else [part]:
                longer = Sentence("{}{}", lines[-1], word)
                if self._medium.measure(self._medium.remark(longer)) <= width:
                    lines[-1] = longer
                else:
                    lines.append(Sentence("{}", word))
        return lines

    def _pieces(self, side: Any, width: float) -> tuple[list[str], str, str]:
        """Pieces that each fit, what joins them on a line, and what opens a continued line."""
        medium, folder = self._medium, self._folder
        if isinstance(side, sp.MatrixBase):
            return [medium.formula(folder.matrix(side, width))], "", ""
        while medium.size(side) > width:
            if side.is_Integer:
                return _digit_groups(medium.formula(side)), medium.space, ""
            if side.is_Symbol and not isinstance(side, Label):
                return list(map(medium.text, re.findall(r"(?s).{1,5}", side.name))), "", ""
            if side.is_Add or isinstance(side, Label):
                terms = [folder.narrow(term, width) for term in sp.Add.make_args(side)]
                if terms != list(sp.Add.make_args(side)):
                    side = sp.Add(*terms)
                return _terms(medium.formula(side)), " ", ""
            if (factors := self._factors(side, width)) is not None:
                return factors, " ", medium.times
            if (folded := folder.fold(side)) is None:
                break
            side = folded
        return [medium.formula(side)], "", ""

    def _factors(self, side: Any, width: float) -> list[str] | None:
        """The factors of a product without a denominator, if each of them fits on a line."""
        if not side.is_Mul:
            return None
        coefficient, rest = side.as_coeff_Mul()
        if sp.denom(rest) != 1 or rest.has(sp.Sum, sp.Product):
            return None
        medium = self._medium
        factors = [
            medium.bracket(medium.formula(factor)) if factor.is_Add else medium.formula(factor)
            for factor in rest.as_ordered_factors()
        ]
        if coefficient != 1:
            lead = medium.formula(coefficient)
            factors.insert(0, lead if coefficient.is_Integer else medium.bracket(lead))
        return factors if all(medium.measure(factor) <= width for factor in factors) else None


def _digit_groups(digits: str) -> list[str]:
    """A whole number in groups of five digits, counted from the right."""
    sign = digits.rstrip("0123456789")
    digits = digits.removeprefix(sign)
    head = len(digits) % 5 or 5
    return [sign + digits[:head], *(digits[k : k + 5] for k in range(head, len(digits), 5))]


def _terms(spelt: str) -> list[str]:
    """A spelt sum, cut before each sign that is outside all brackets."""
    cuts, depth = [0], 0
    for mark in _MARK.finditer(spelt):
        if mark[0] in ("(", "[", "{", r"\{", r"\left", r"\begin"):
            depth += 1
        elif mark[0] in (")", "]", "}", r"\}", r"\right", r"\end"):
            depth -= 1
        elif depth == 0 and mark[0].startswith(" "):
            cuts.append(mark.start())
    return [spelt[a:b].strip() for a, b in zip(cuts, [*cuts[1:], len(spelt)], strict=True)]
