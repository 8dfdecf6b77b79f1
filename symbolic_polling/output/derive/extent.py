"""How wide TeX sets a formula, estimated from above without running TeX.

Widths are in em, after the metrics of Computer Modern in display style.
"""

from functools import lru_cache

from symbolic_polling.output.derive.characters import glyph
from symbolic_polling.output.derive.spelling import GREEK, OPERATIONS, OPERATORS, RELATIONS
from symbolic_polling.output.derive.syntax import ACCENTS, FONTS, FRACTIONS, TEXTS, Atom, parse

_CLASSES = {
    0.0: [" ", r"\!"],
    0.28: [*"|.[]!'", r"\,", r"\:", r"\;", r"\lvert", r"\rvert"],
    0.39: [*"()ilt~", "\\ ", r"\langle", r"\rangle"],
    0.45: [*",;bc", r"\ell"],
    0.5: [*"0123456789/*erjsoq", r"\{", r"\}", r"\|", r"\ast", r"\delta", r"\xi"],
    0.53: [*"agpvyzd", r"\rho"],
    0.62: [*"fhknux", r"\partial"],
    0.66: [name for name in GREEK if name.islower()],
    0.78: [*"w", r"\top"],
    0.92: [*"mABCDEFGHIJKLNOPQRSTUVXYZ", *(name for name in GREEK if not name.islower())],
    1.0: [r"\quad", r"\infty"],
    1.1: [*"MW"],
    1.5: [r"\dots", r"\ldots", r"\cdots", r"\ddots"],
    2.0: [r"\qquad"],
}
_WIDTHS = {token: width for width, tokens in _CLASSES.items() for token in tokens}
_LONG_ARROWS = {r"\longrightarrow": 1.7, r"\implies": 2.3, r"\iff": 2.5}
# The small fonts are wider than their size says.
_SCALES = (1.0, 0.83, 0.76)
_STACKED = {r"\sum", r"\prod", r"\lim", r"\max", r"\min"}


@lru_cache(maxsize=4096)
def extent(latex: str) -> float:
    """The width of a displayed formula."""
    return _row(parse(latex), 0)


def text_extent(text: str) -> float:
    """The width of a user's text."""
    return sum(
        0.35
        if c == " "
        else _WIDTHS.get(c, 0.8) * 1.05
        if c.isascii()
        else _nucleus(Atom(c), 0, True)
        for c in text
    )


def _row(atoms: list[Atom], level: int, *, display: bool = True) -> float:
    return sum(_atom(atom, level, display) for atom in atoms)


def _atom(atom: Atom, level: int, display: bool) -> float:
    width = _nucleus(atom, level, display)
    if not (atom.below or atom.above):
        return width
    scripts = max(_row(script, level + 1, display=False) for script in (atom.below, atom.above))
    if display and atom.token in _STACKED:
        return max(width, scripts + 0.34)
    return width + scripts + 0.05


def _nucleus(atom: Atom, level: int, display: bool) -> float:
    token, scale = atom.token, _SCALES[min(level, 2)]
    if token in FRACTIONS:
        inner = level if display or token == r"\dfrac" else level + 1
        parts = (_row(part, inner, display=False) for part in atom.arguments)
        return max(parts) + (1.5 if token == r"\binom" else 0.24)
    if token.startswith(r"\begin"):
        return _environment(atom.arguments[0], level)
    if token in TEXTS:
        spaces = sum(part.token == " " for part in atom.arguments[0])
        return (1.08 * _row(atom.arguments[0], 0) + 0.45 * spaces) * scale
    if atom.arguments:
        contents = _row(atom.arguments[0], level, display=display)
        if token == r"\left":
            return contents + 2 * scale * _delimiter(atom.arguments[0]) + (0 if level else 0.25)
        if token in ACCENTS or token == "{":
            return contents
        if token in FONTS:
            return contents * 1.15
        return contents + 2.5 * scale
    if atom.large:
        return 0.8
    if token in RELATIONS:
        return _LONG_ARROWS.get(token, 0.78 if token in "=<>" else 1) * scale + 0.56 * (not level)
    if token in OPERATIONS:
        return 0.78 * scale + 0.45 * (not level)
    if token in OPERATORS:
        return 1.45 * scale + 0.34
    if token in _WIDTHS:
        return _WIDTHS[token] * scale
    if not token.isascii():
        return (1.2 if glyph(token[-1]) else 4.5) * scale
    return (0.6 * len(token) if token[1:].isalpha() else 1) * scale


def _delimiter(contents: list[Atom]) -> float:
    """The width of a bracket that grows to the height of its contents."""
    width = 0.39
    for atom in contents:
        if atom.token in FRACTIONS or atom.token in OPERATORS or atom.token.startswith(r"\begin"):
            return 0.88
        if atom.above or atom.below or atom.token in ACCENTS or atom.token == r"\sqrt":
            width = max(width, 0.6)
        width = max([width, *map(_delimiter, atom.arguments)])
    return width


def _environment(contents: list[Atom], level: int) -> float:
    """A matrix or a list of cases: its widest cells, with the gaps and brackets."""
    columns, place, cell = [0.0], 0, 0.0
    for atom in contents:
        if atom.token in ("&", r"\\"):
            place, cell = (place + 1 if atom.token == "&" else 0), 0.0
            columns += [0.0] * (place + 1 - len(columns))
        else:
            cell += _atom(atom, level, True)
            columns[place] = max(columns[place], cell)
    return sum(columns) + len(columns) + 1
