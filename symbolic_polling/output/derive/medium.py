"""What the layout must know of a page or a screen."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from symbolic_polling.notation.printing import latex_text, to_latex
from symbolic_polling.output.derive.extent import extent
from symbolic_polling.output.derive.steps import Sentence


@dataclass
class Lines:
    """One equation: what stands left of the alignment, and the lines to its right."""

    left: str
    rights: list[str]


class Medium(ABC):
    """Spells formulas and measures them. Lengths are in the medium's own unit."""

    width: float  # of a display, less its number
    gap: float  # between equations that share a line, or columns of a table
    indent: str  # of a continued line
    times: str  # opens a line that continues a product
    space: str  # between groups of digits

    def __init__(self) -> None:
        self._spelt: dict[Any, str] = {}

    def formula(self, expr: Any) -> str:
        """A formula or a matrix, as it is displayed."""
        if expr not in self._spelt:
            self._spelt[expr] = self._formula(expr)
        return self._spelt[expr]

    def size(self, expr: Any) -> float:
        """The width of a formula."""
        return self.measure(self.formula(expr))

    @abstractmethod
    def _formula(self, expr: Any) -> str: ...

    @abstractmethod
    def measure(self, spelt: str) -> float:
        """The width of what has been spelt."""

    @abstractmethod
    def join(self, *spelt: str) -> str:
        """Several pieces side by side."""

    @abstractmethod
    def bracket(self, spelt: str) -> str:
        """A piece in brackets."""

    @abstractmethod
    def text(self, words: str) -> str:
        """Text inside a formula."""

    def remark(self, sentence: Sentence) -> str:
        """A condition, with the space that parts it from its equation."""
        parts = (self.text(p) if isinstance(p, str) else self.formula(p) for p in sentence.parts)
        return self.indent + "".join(parts)

    def punctuate(self, spelt: str, mark: str) -> str:
        """The end of an equation."""
        return spelt + mark


class Page(Medium):
    """Mathematics in LaTeX, measured in em."""

    width = 40.0
    gap = 2.5
    indent = r"\quad "
    times = r"\times"
    space = r"\,"

    def _formula(self, expr: Any) -> str:
        return to_latex(expr)

    def measure(self, spelt: str) -> float:
        return extent(spelt)

    def join(self, *spelt: str) -> str:
        return " ".join(filter(None, spelt))

    def bracket(self, spelt: str) -> str:
        return rf"\left({spelt}\right)"

    def text(self, words: str) -> str:
        return rf"\text{{{latex_text(words)}}}"

    def aligned(self, rows: list[list[Lines]]) -> list[list[str]]:
        """For each row of equations, its lines in an amsmath alignment."""
        return [
            [
                " & ".join(f"{lines.left} &{lines.rights[0]}".strip() for lines in row),
                *(f"&{line}" for line in row[0].rights[1:]),
            ]
            for row in rows
        ]
