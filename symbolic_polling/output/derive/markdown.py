"""A derivation as Markdown, for a code host or a notebook."""

import re

from symbolic_polling.output.derive.layout import NOTICES, Columns, Display, Item, Layout
from symbolic_polling.output.derive.medium import Page
from symbolic_polling.output.derive.steps import Derivation, Sentence
from symbolic_polling.output.derive.text import printable

# A code host applies Markdown's rules inside $…$ before the mathematics is set, so nothing there
# may look like an escape, emphasis, a link, a tag or the edge of a table's cell.
_NEUTRAL = {
    r"\\": r"\cr ",
    r"\{": r"\lbrace ",
    r"\}": r"\rbrace ",
    r"\,": r"\thinspace ",
    r"\:": "\\ ",
    r"\;": "\\ ",
    r"\!": r"\negthinspace ",
    r"\|": r"\Vert ",
    "|": r"\vert ",
    "*": r"\ast ",
    "<": r"\lt ",
    ">": r"\gt ",
    "~": "\\ ",
    r"\operatorname": r"\mathrm",
}
_SPECIAL = re.compile(r"\\operatorname|\\.|[|*<>~]|(?<=\W)_|\](?=\()")


class _Web(Page):
    """MathJax and KaTeX set any script as it is, and know few of LaTeX's commands for text."""

    def text(self, words: str) -> str:
        # The characters that act inside a formula give way to their full-width forms.
        inert = re.sub(r"[\\{}$%#&_^~*<>|`]", lambda c: chr(ord(c[0]) + 0xFEE0), printable(words))
        return rf"\text{{{inert}}}"


def to_markdown(derivation: Derivation) -> str:
    """The whole derivation."""
    page = _Web()
    layout = Layout(page, derivation)
    chunks = ["# " + _words(page, derivation.title)]
    if notice := NOTICES.get(derivation.status):
        chunks.append(f"> **{notice}**")
    for number, section in enumerate(derivation.sections, 1):
        chunks.append("## " + f"{number}. " * derivation.numbered + _words(page, section.title))
        for step in section.steps:
            first, *rest = (_item(page, item) for item in layout.step(step))
            heading = f"**{_escaped(step.heading).strip()}** " * bool(step.heading.strip())
            chunks += [(heading + first).rstrip(), *rest]
    return "\n\n".join(filter(None, chunks)) + "\n"


def _item(page: Page, item: Item) -> str:
    if isinstance(item, Sentence):
        # A paragraph must not open like a list.
        return re.sub(r"^(\d*)([-+=.)])(?=\s|$|[-=])", r"\1\\\2", _words(page, item))
    if isinstance(item, Display):
        lines = [line for row in page.aligned(item.rows) for line in row]
        body = " \\cr\n".join(map(_neutral, lines))
        return f"$$\n\\begin{{aligned}}\n{body}\n\\end{{aligned}}\n$$"
    if isinstance(item, Columns):
        header, *rows = (
            [_words(page, cell) for cell in row] for row in (item.table.header, *item.table.rows)
        )
        return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
    return "\n".join(f"- ✓ Checked: {_words(page, check.statement)}." for check in item)


def _words(page: Page, sentence: Sentence) -> str:
    return "".join(
        _escaped(part) if isinstance(part, str) else f"${_neutral(page.formula(part)).strip()}$"
        for part in sentence.parts
    ).strip()


def _escaped(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]#|~]", r"\\\g<0>", printable(text))
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return text.replace("$", r"<span>\$</span>")


def _neutral(latex: str) -> str:
    def replace(match: re.Match[str]) -> str:
        return match[0] + " " if match[0] in "_]" else _NEUTRAL.get(match[0], match[0])

    return _SPECIAL.sub(replace, latex)
