"""A derivation as Unicode text for a terminal of 100 columns."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import sympy as sp

from symbolic_polling.notation.printing import to_unicode
from symbolic_polling.output.derive.layout import NOTICES, Columns, Display, Item, Layout
from symbolic_polling.output.derive.medium import Medium
from symbolic_polling.output.derive.steps import Derivation, Sentence

COLUMNS = 100
_MARGIN = "    "
_TIE = "\u00a0"  # a space inside a formula, where a paragraph should not break


def cells(text: str) -> int:
    """How many columns a line takes: an accent none, a Chinese character two."""
    if text.isascii():
        return len(text)
    return sum(
        0
        if unicodedata.category(c) in ("Mn", "Me")
        else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


class Screen(Medium):
    """Mathematics in Unicode, measured in columns. A matrix takes several lines."""

    width = COLUMNS - len(_MARGIN) - 1
    gap = 6
    indent = "    "
    times = "·"
    space = " "

    def _formula(self, expr: Any) -> str:
        if not isinstance(expr, sp.MatrixBase):
            return to_unicode(expr)
        rows = _aligned([[self.formula(entry) for entry in row] for row in expr.tolist()], "  ")
        sides = ["[]"] if len(rows) == 1 else ["⎡⎤", *["⎢⎥"] * (len(rows) - 2), "⎣⎦"]
        return "\n".join(
            f"{side[0]} {row} {side[1]}" for side, row in zip(sides, rows, strict=False)
        )

    def measure(self, spelt: str) -> float:
        return max(map(cells, spelt.split("\n")))

    def join(self, *spelt: str) -> str:
        return _beside([piece for piece in spelt if piece], " ")

    def bracket(self, spelt: str) -> str:
        return f"({spelt})"

    def text(self, words: str) -> str:
        return printable(words)

    def punctuate(self, spelt: str, mark: str) -> str:
        return spelt

    def words(self, sentence: Sentence) -> str:
        """A sentence on one line."""
        return "".join(
            printable(part) if isinstance(part, str) else self.formula(part).replace(" ", _TIE)
            for part in sentence.parts
        )


def printable(text: str) -> str:
    """Text that cannot move the cursor: line ends become spaces, other controls their codes."""
    return "".join(
        c if c.isprintable() else " " if c.isspace() else f"[U+{ord(c):04X}]" for c in text
    )


def to_text(derivation: Derivation) -> str:
    """The whole derivation."""
    screen = Screen()
    layout = Layout(screen, derivation)
    chunks = [_heading(screen.words(derivation.title), "=")]
    if notice := NOTICES.get(derivation.status):
        chunks.append(notice)
    for number, section in enumerate(derivation.sections, 1):
        title = f"{number}. " * derivation.numbered + screen.words(section.title)
        chunks.append(_heading(title, "-"))
        for step in section.steps:
            first, *rest = layout.step(step)
            opening = Sentence("{} {}", step.heading, first) if step.heading else first
            chunks += [_item(screen, item) for item in (opening, *rest)]
    lines = "\n\n".join(filter(None, chunks)).split("\n")
    return "\n".join(line.rstrip() for line in lines) + "\n"


def _heading(title: str, rule: str) -> str:
    lines = _wrap(title, COLUMNS)
    return "\n".join([*lines, rule * max(map(cells, lines))])


def _item(screen: Screen, item: Item) -> str:
    if isinstance(item, Sentence):
        return "\n".join(_wrap(screen.words(item), COLUMNS))
    if isinstance(item, Display):
        lines = list(_display(screen, item))
    elif isinstance(item, Columns):
        lines = _table(screen, item)
    else:
        lines = [
            ("  " if place else "✓ ") + line
            for check in item
            for place, line in enumerate(
                _wrap("Checked: " + screen.words(check.statement), int(screen.width) - 2)
            )
        ]
    return "\n".join(_MARGIN + line for line in lines)


def _display(screen: Screen, display: Display) -> Iterator[str]:
    columns = [[lines for lines in column if lines] for column in zip_longest(*display.rows)]
    lefts = [max(cells(lines.left) for lines in column) for column in columns]
    rights = [max(screen.measure(lines.rights[0]) for lines in column) for column in columns]
    for place, row in enumerate(display.rows):
        if place and any("\n" in e.rights[0] for e in (*row, *display.rows[place - 1])):
            yield ""
        firsts = [
            _padded(screen.join(_padded(lines.left, left), lines.rights[0]), left + 1 + int(right))
            for lines, left, right in zip(row, lefts, rights, strict=False)
        ]
        yield from _beside(firsts, " " * (int(screen.gap) - 1)).split("\n")
        for line in row[0].rights[1:]:
            yield from screen.join(" " * lefts[0], line).split("\n")


def _table(screen: Screen, columns: Columns) -> list[str]:
    table = columns.table
    rows = [[screen.words(cell) for cell in row] for row in (table.header, *table.rows)]
    natural = [max(map(cells, column)) for column in zip(*rows, strict=True)]
    widths = [int(width) for width in columns.shared(natural, screen.width, 2)]
    wrapped = [
        [_wrap(cell, width) for cell, width in zip(row, widths, strict=True)] for row in rows
    ]
    lines = _aligned(
        [list(line) for row in wrapped for line in zip_longest(*row, fillvalue="")], "  "
    )
    lines.insert(max(map(len, wrapped[0])), "─" * cells(lines[0]))
    return lines


def _aligned(rows: list[list[str]], gap: str) -> list[str]:
    widths = [max(map(cells, column)) for column in zip(*rows, strict=True)]
    return [gap.join(map(_padded, row, widths)) for row in rows]


def _padded(block: str, width: int) -> str:
    return "\n".join(line + " " * (width - cells(line)) for line in block.split("\n"))


def _beside(blocks: list[str], gap: str) -> str:
    """Blocks of lines side by side, centred on one another."""
    columns = [block.split("\n") for block in blocks]
    height = max(map(len, columns), default=0)
    for lines in columns:
        lines[:0] = [""] * ((height - len(lines)) // 2)
        lines += [""] * (height - len(lines))
    return "\n".join(_aligned([list(row) for row in zip(*columns, strict=True)], gap))


def _wrap(text: str, width: int) -> list[str]:
    lines = [""]
    for word in re.findall(r"[^ ]+", text):
        if lines[-1] and cells(f"{lines[-1]} {word}") <= width:
            lines[-1] += " " + word
            continue
        if lines[-1]:
            lines.append("")
        for letter in word if cells(word) > width else [word]:
            if lines[-1] and cells(lines[-1] + letter) > width:
                lines.append("")
            lines[-1] += letter
    return [line.replace(_TIE, " ") for line in lines]
