"""A paper's numbers, recomputed beside the printed ones."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

Agreement = Literal["reproduced", "differs", "computed"]


@dataclass(frozen=True)
class Figure:
    """A recomputed number. It agrees if it rounds to ``printed``, or is ``within`` of it.

    ``within`` is an absolute allowance, for a number that either side simulated. Round such a
    number well above the last bits of a float, and seed it, so that the page never changes.
    """

    value: Any
    decimals: int
    printed: str | None = None
    within: float = 0.0

    @property
    def differs(self) -> bool:
        if self.printed is None:
            return False
        rounding = 10.0 ** -_decimals(self.printed) / 2
        return not abs(float(self.value) - float(self.printed)) <= rounding + self.within + 1e-12

    def __str__(self) -> str:
        text = f"{float(self.value):z.{self.decimals}f}".replace("-", "−")
        return text + " †" * self.differs


def _decimals(printed: str) -> int:
    return -int(Decimal(printed).as_tuple().exponent)


def beside(printed: str, value: Any, *, within: float = 0.0, extra: int = 0) -> tuple[str, Figure]:
    """Two cells: the printed number, and the recomputed one with ``extra`` more decimals."""
    return printed.replace("-", "−"), Figure(value, _decimals(printed) + extra, printed, within)


@dataclass(frozen=True)
class Comparison:
    """A table's cells as text, and how many of the printed numbers they contradict."""

    rows: tuple[tuple[str, ...], ...]
    differences: tuple[tuple[str, ...], ...]
    compared: int
    differing: int

    @property
    def verdict(self) -> Agreement:
        return "differs" if self.differing else "reproduced" if self.compared else "computed"


@dataclass(frozen=True)
class Recomputed:
    """A table or a figure. A cell of ``rows()`` is prose, a whole number or a Figure.

    ``differing`` is the recorded number of printed values that disagree. With a ``fault``, the
    rows that hold them are errata.
    """

    label: str
    caption: str
    header: Sequence[str]
    rows: Callable[[], Iterable[Sequence[Any]]]
    assumptions: str = ""
    differing: int = 0
    fault: str = ""

    def judge(self) -> Comparison:
        rows, differences, figures = [], [], []
        for row in self.rows():
            own = [cell for cell in row if isinstance(cell, Figure) and cell.printed is not None]
            figures += own
            rows.append(tuple(map(str, row)))
            differences += rows[-1:] * any(figure.differs for figure in own)
        differing = sum(figure.differs for figure in figures)
        return Comparison(tuple(rows), tuple(differences), len(figures), differing)

    def surprise(self, found: Comparison) -> str | None:
        """How the outcome departs from the record, if it does."""
        if found.differing == self.differing:
            return None
        return f"{found.differing} values differ, but {self.differing} are recorded to"
