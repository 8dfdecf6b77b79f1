r"""A derivation as data: sections of steps, each a sentence and its equations.

The renderers number the equations, break long lines and fold what cannot be broken, so a route
says only what is true::

    wait = Label(r"\mathbb{E}[W_{1}]")
    step = Step(
        Sentence("At {} the mean wait follows from $\\hat{M}$, with load {}.", queue.name, load),
        [Equation(wait, half * Label("D"))],
        where=[Equation(Label("D"), long_formula)],
        checks=[Check(r"$\hat{M}\hat{w} = \hat{w}$", matrix * right, right)],
    )
    Derivation("Title", [Section("The mean waits", [step])])

Mathematics that is not a SymPy expression is written once, in LaTeX, and the terminal shows its
translation to Unicode. Keep to ``\frac``, ``\sum``, ``\prod``, ``\lim``, ``\hat``, ``\tilde``,
``\mathbb``, ``\mathrm``, ``\text``, Greek letters, scripts and the common relations: the list is
in ``spelling.py``. Such LaTeX is never broken across lines, so keep it short.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import sympy as sp

from symbolic_polling.errors import PollingError
from symbolic_polling.output.derive.spelling import spell


class CheckError(PollingError):
    """A check inside a derivation does not hold."""


class Label(sp.Symbol):
    r"""A name given by its LaTeX, such as ``\mathbb{E}[W_{1}]``, that can stand in a formula."""

    __slots__ = ()

    def _latex(self, printer: Any) -> str:
        return self.name

    def _sympystr(self, printer: Any) -> str:
        return spell(self.name)

    def __call__(self, *arguments: Any) -> "Call":
        return Call(self, *arguments)


class Call(sp.Function):
    """A function known only by its Label, as in ``Label("B^{*}")(s)``."""

    def _latex(self, printer: Any) -> str:
        head, *arguments = map(printer._print, self.args)
        return rf"{head}\!\left({', '.join(arguments)}\right)"

    def _sympystr(self, printer: Any) -> str:
        head, *arguments = map(printer._print, self.args)
        return f"{head}({', '.join(arguments)})"


@dataclass(frozen=True, init=False)
class Sentence:
    """Prose with inline mathematics.

    In the template, ``$…$`` is LaTeX, and each ``{}`` outside it takes the next value. A ``str``
    value stays text whatever it holds, so users' names go there and never into the template. A
    number or a SymPy expression is typeset, and a Sentence is spliced in. ``parts`` holds the
    outcome: ``str`` for text and SymPy objects for mathematics.
    """

    parts: tuple[Any, ...]

    def __init__(self, template: str, *values: Any) -> None:
        pieces = re.split(r"(\$[^$]+\$|\{\})", template)
        if pieces.count("{}") != len(values):
            raise PollingError(f"{pieces.count('{}')} places for {len(values)} values")
        parts: list[Any] = []
        waiting = iter(values)
        for place, piece in enumerate(pieces):
            if piece == "{}":
                value = next(waiting)
                if isinstance(value, Sentence):
                    parts.extend(value.parts)
                else:
                    parts.append(value if isinstance(value, str) else _formula(value))
            elif piece:
                parts.append(Label(piece[1:-1]) if place % 2 else piece)
        object.__setattr__(self, "parts", tuple(parts))


@dataclass(frozen=True, init=False)
class Equation:
    r"""A displayed chain ``left = middle = … = right``.

    A side is a SymPy expression, a matrix, or a ``str`` of LaTeX, which becomes a Label.
    ``relation`` is LaTeX too and stands for the first ``=``; before a side with a Float, ``=``
    is set as ``≈``. ``condition`` is a short remark, such as ``"$i = 1, \dots, N$"``.
    """

    sides: tuple[Any, ...]
    relation: str
    condition: Sentence | None

    def __init__(
        self, *sides: Any, relation: str = "=", condition: Sentence | str | None = None
    ) -> None:
        if not sides:
            raise PollingError("an equation needs at least one side")
        object.__setattr__(self, "sides", tuple(map(_formula, sides)))
        object.__setattr__(self, "relation", relation)
        object.__setattr__(self, "condition", None if condition is None else _prose(condition))

    @property
    def left(self) -> Any:
        """The first side."""
        return self.sides[0]

    @property
    def right(self) -> Any:
        """The last side."""
        return self.sides[-1]


@dataclass(frozen=True, init=False)
class Table:
    """A table. A heading is a Sentence or its template; a cell is a value, as in a Sentence."""

    header: tuple[Sentence, ...]
    rows: tuple[tuple[Sentence, ...], ...]

    def __init__(self, header: Iterable[Sentence | str], rows: Iterable[Iterable[Any]]) -> None:
        object.__setattr__(self, "header", tuple(map(_prose, header)))
        cells = tuple(tuple(Sentence("{}", cell) for cell in row) for row in rows)
        if not self.header or any(len(row) != len(self.header) for row in cells):
            raise PollingError("a table needs a header, and one cell under each heading in a row")
        object.__setattr__(self, "rows", cells)


@dataclass(frozen=True, init=False)
class Check:
    """A statement that was checked. Making one carries it out, and raises if it fails.

    ``left`` and ``right`` are expressions, or matrices or sequences of them. ``zero`` decides
    whether a difference vanishes: by default exactly, as a rational function. The statement reads
    on from "Checked:" and has no full stop.
    """

    statement: Sentence

    def __init__(
        self,
        statement: Sentence | str,
        left: Any,
        right: Any,
        *,
        zero: Callable[[Any], bool] | None = None,
    ) -> None:
        object.__setattr__(self, "statement", _prose(statement))
        lefts, rights = _entries(left), _entries(right)
        vanishes = zero or _is_zero
        if not (
            len(lefts) == len(rights) > 0
            and all(vanishes(a - b) for a, b in zip(lefts, rights, strict=True))
        ):
            words = "".join(map(str, self.statement.parts))
            raise CheckError(f"a check of the derivation failed: {words}")


@dataclass(frozen=True, init=False)
class Step:
    """A sentence, the equations and tables it leads to, and the checks made on them.

    ``where`` defines the Labels that keep the equations short; it is set after them. A
    ``heading`` is text that opens the step in bold.
    """

    sentence: Sentence
    blocks: tuple[Equation | Table, ...]
    where: tuple[Equation, ...]
    checks: tuple[Check, ...]
    heading: str

    def __init__(
        self,
        sentence: Sentence | str,
        blocks: Iterable[Equation | Table] = (),
        *,
        where: Iterable[Equation] = (),
        checks: Iterable[Check] = (),
        heading: str = "",
    ) -> None:
        object.__setattr__(self, "heading", heading)
        object.__setattr__(self, "sentence", _prose(sentence))
        object.__setattr__(self, "blocks", tuple(blocks))
        object.__setattr__(self, "where", tuple(where))
        object.__setattr__(self, "checks", tuple(checks))

    @property
    def equations(self) -> tuple[Equation, ...]:
        """The blocks that are equations."""
        return tuple(block for block in self.blocks if isinstance(block, Equation))


@dataclass(frozen=True, init=False)
class Section:
    """Steps under a heading."""

    title: Sentence
    steps: tuple[Step, ...]

    def __init__(self, title: Sentence | str, steps: Iterable[Step]) -> None:
        object.__setattr__(self, "title", _prose(title))
        object.__setattr__(self, "steps", tuple(steps))


@dataclass(frozen=True, init=False, repr=False)
class Derivation:
    """A derivation, step by step. It prints as text and typesets itself in Jupyter.

    ``status`` is that of its results. Any other than ``"exact"`` is announced under the title.
    A document that cites another's numbers can leave out its own, with ``numbered=False``.
    """

    title: Sentence
    sections: tuple[Section, ...]
    status: str
    numbered: bool

    def __init__(
        self,
        title: Sentence | str,
        sections: Iterable[Section],
        *,
        status: str = "exact",
        numbered: bool = True,
    ) -> None:
        object.__setattr__(self, "numbered", numbered)
        object.__setattr__(self, "title", _prose(title))
        object.__setattr__(self, "sections", tuple(sections))
        object.__setattr__(self, "status", status)

    @property
    def steps(self) -> tuple[Step, ...]:
        """The steps of all sections, in order."""
        return tuple(step for section in self.sections for step in section.steps)

    @property
    def checks(self) -> tuple[Check, ...]:
        """The checks that were carried out."""
        return tuple(check for step in self.steps for check in step.checks)

    # The renderers import this module, so it reaches them only when it is asked to.

    def __str__(self) -> str:
        from symbolic_polling.output.derive.text import to_text

        return to_text(self)

    __repr__ = __str__

    def to_markdown(self) -> str:
        """Markdown with ``$`` mathematics, as code hosts and notebooks show it."""
        from symbolic_polling.output.derive.markdown import to_markdown

        return to_markdown(self)

    _repr_markdown_ = to_markdown

    def to_latex(self) -> str:
        """A whole LaTeX document, for pdflatex."""
        from symbolic_polling.output.derive.latex import to_document

        return to_document(self)

    def save(self, path: str | PathLike[str], *, format: str | None = None) -> None:
        """Write a file, whole or not at all: ``.txt``, ``.md``, ``.tex`` or ``.pdf``.

        ``format`` is ``"text"``, ``"markdown"`` or ``"latex"``; without it the suffix decides.
        """
        from symbolic_polling.output.derive.formats import save

        save(self, path, format)


def _prose(sentence: Sentence | str) -> Sentence:
    return sentence if isinstance(sentence, Sentence) else Sentence(sentence)


def _formula(value: Any) -> Any:
    if isinstance(value, str):
        return Label(value)
    if isinstance(value, sp.MatrixBase):
        return sp.ImmutableMatrix(value)
    return sp.sympify(value, strict=True)


def _entries(value: Any) -> list[Any]:
    if isinstance(value, sp.MatrixBase | Sequence):
        return [entry for item in value for entry in _entries(item)]
    return [value]


def _is_zero(difference: Any) -> bool:
    if difference == 0 or not isinstance(difference, sp.Basic):
        return bool(difference == 0)
    from symbolic_polling.algebra.rational import is_zero

    return is_zero(difference)
