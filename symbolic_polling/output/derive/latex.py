"""A derivation as a whole LaTeX document, for pdflatex and its standard packages."""

import re
import unicodedata
from collections.abc import Sequence

from symbolic_polling.notation.printing import latex_text
from symbolic_polling.output.derive.characters import declarations
from symbolic_polling.output.derive.extent import text_extent
from symbolic_polling.output.derive.layout import NOTICES, Columns, Display, Item, Layout
from symbolic_polling.output.derive.medium import Page
from symbolic_polling.output.derive.steps import Derivation, Sentence
from symbolic_polling.output.derive.text import printable

_PREAMBLE = r"""\documentclass[10pt,a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage{amsmath,amssymb}
\usepackage{array,booktabs,longtable}
\usepackage[textwidth=44em,vmargin=28mm]{geometry}
\allowdisplaybreaks
\setcounter{MaxMatrixCols}{60}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex plus 0.3ex}
\setlength{\emergencystretch}{20em}
\setlength{\jot}{5pt}
\renewcommand{\arraystretch}{1.4}
\delimiterfactor=750 \delimitershortfall=8pt
\raggedbottom
"""
_WIDEST_WORD = 12  # em
_LONGEST_TABLE = 20  # lines
_LONGEST_DISPLAY = 200  # lines: amsmath holds a whole display in TeX's memory


def to_document(derivation: Derivation) -> str:
    """The whole derivation."""
    page = Page()
    layout, star = Layout(page, derivation), "" if derivation.numbered else "*"
    chunks = [
        r"\begin{document}",
        f"\\begin{{center}}\n\\Large\\bfseries {_bold(page, derivation.title)}\n\\end{{center}}",
    ]
    if notice := NOTICES.get(derivation.status):
        chunks.append(f"\\begin{{center}}\n\\itshape {notice}\n\\end{{center}}")
    for section in derivation.sections:
        chunks.append(rf"\section{star}{{{_bold(page, section.title)}}}")
        for step in section.steps:
            heading = rf"\textbf{{{_text(step.heading, _WIDEST_WORD)}}} " * bool(step.heading)
            chunks.append(heading + "\n".join(_item(page, i, star) for i in layout.step(step)))
    body = "\n\n".join([*chunks, "\\end{document}\n"])
    return _PREAMBLE + declarations(body) + body


def _item(page: Page, item: Item, star: str) -> str:
    if isinstance(item, Sentence):
        return _words(page, item)
    if isinstance(item, Display):
        return _display(page, item, star)
    if isinstance(item, Columns):
        return _table(page, item)
    statements = "; ".join(_words(page, check.statement) for check in item)
    return rf"\emph{{Checked:}} {statements}.~$\checkmark$"


def _display(page: Page, display: Display, star: str) -> str:
    lines = [
        line + (r" \notag" if place + 1 < len(row) else "")
        for row in page.aligned(display.rows)
        for place, line in enumerate(row)
    ]
    return "\n".join(
        f"\\begin{{align{star}}}\n"
        + " \\\\\n".join(lines[k : k + _LONGEST_DISPLAY])
        + f"\n\\end{{align{star}}}"
        for k in range(0, len(lines), _LONGEST_DISPLAY)
    )


def _table(page: Page, columns: Columns) -> str:
    rows = (columns.table.header, *columns.table.rows)
    natural = [max(_width(page, cell) for cell in column) for column in zip(*rows, strict=True)]
    widths = columns.shared(natural, page.width + 2, 1.2)
    kinds = [
        "l" if width >= needed else rf">{{\raggedright\arraybackslash}}p{{{width:.1f}em}}"
        for width, needed in zip(widths, natural, strict=True)
    ]
    header, *body = (_row(page, row, widths) for row in rows)
    spec = f"{{@{{}}{''.join(kinds)}@{{}}}}"
    # A table over several pages needs a second run of TeX to line up, so a short one is kept whole.
    lines = sum(
        max(
            2 * _width(page, c) // w + 1 if k != "l" else 1
            for c, w, k in zip(row, widths, kinds, strict=True)
        )
        for row in rows
    )
    if lines <= _LONGEST_TABLE:
        parts = [rf"\begin{{tabular}}{spec}", r"\toprule", header, r"\midrule", *body]
        return "\n".join(
            [r"\begin{center}", *parts, r"\bottomrule", r"\end{tabular}", r"\end{center}"]
        )
    opening = r"\begin{longtable}" + spec
    rules = [r"\toprule", header, r"\midrule", r"\endhead", r"\bottomrule", r"\endfoot"]
    return "\n".join([opening, *rules, *body, r"\end{longtable}"])


def _row(page: Page, row: Sequence[Sentence], widths: list[float]) -> str:
    line = " & ".join(_words(page, *pair) for pair in zip(row, widths, strict=True))
    if r"\frac" in line:
        return line.replace(r"\frac", r"\dfrac") + r" \\ \addlinespace"
    return line + r" \\"


def _width(page: Page, cell: Sentence) -> float:
    return sum(text_extent(p) if isinstance(p, str) else page.size(p) for p in cell.parts)


def _bold(page: Page, title: Sentence) -> str:
    plain = all(isinstance(part, str) for part in title.parts)
    return ("" if plain else r"\boldmath ") + _words(page, title)


def _words(page: Page, sentence: Sentence, widest: float = _WIDEST_WORD) -> str:
    return "".join(
        _text(part, widest) if isinstance(part, str) else f"${page.formula(part)}$"
        for part in sentence.parts
    )


def _text(text: str, widest: float) -> str:
    """Text in which a word that TeX could not break, such as a long name, has places to."""
    return "".join(
        latex_text(word)
        if text_extent(word) <= widest
        else r"\allowbreak{}".join(map(latex_text, word))
        for word in re.findall(r"[^ ]+| +", unicodedata.normalize("NFC", printable(text)))
    )
