"""What a paper states, and how the toolkit judges it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derivations.framework.findings import NO_MODEL, Finding, combined, finding, independence
from symbolic_polling import FormulaError, Model, depends_on, verify

Names = Mapping[str, Any] | Callable[[Model], Mapping[str, Any]]

_TOKEN = re.compile(r"\\xrightarrow\{d\}|\\[A-Za-z]+|\\.|:=|.", re.DOTALL)
_RELATIONS = {"=", ":=", r"\sim", r"\to", r"\approx", r"\xrightarrow{d}"}


def sides(text: str) -> tuple[list[str], str]:
    """The sides of a chain of equalities in LaTeX, and its first relation."""
    found, relations, depth = [""], [], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("{", "(", "[", r"\{")) - (token in ("}", ")", "]", r"\}"))
        if depth == 0 and token in _RELATIONS:
            found.append("")
            relations.append(token)
        else:
            found[-1] += token
    return [" ".join(side.split()) for side in found], (relations or ["="])[0]


class Setting:
    """The models that statements are about, and how to read the paper's symbols in them.

    ``names`` are ``verify``'s definitions, or a function from a model to those; a list gives a
    value for each i, and a list of lists for each i and j. ``spelling`` replaces pieces of the
    LaTeX that the reader does not know, before it is read. Plain algebra needs no model.
    """

    def __init__(
        self,
        description: str,
        *models: Model,
        names: Names | None = None,
        spelling: Mapping[str, str] | None = None,
    ) -> None:
        self.description, self.models = description, models or (NO_MODEL,)
        self._names, self.spelling = names or {}, spelling or {}

    @property
    def scope(self) -> str:
        """The description, with the numbers of queues."""
        if self.models == (NO_MODEL,):
            return self.description
        sizes = sorted({model.size or 0 for model in self.models})
        if sizes[0] == 0:
            return rf"every $N \ge 2$ ({self.description})"
        return f"$N = {', '.join(map(str, sizes))}$ ({self.description})"

    def names(self, model: Model) -> Mapping[str, Any]:
        return self._names(model) if callable(self._names) else self._names

    def formula(
        self,
        text: str,
        quantity: str | Callable[[Model], Any] | None = None,
        *,
        where: Sequence[str] = (),
        spelling: Mapping[str, str] | None = None,
    ) -> "Formula":
        """A chain ``a = b = c`` in LaTeX, with the printed definitions that it uses.

        ``quantity`` is what ``a`` stands for: a text for ``verify``, or a function from a model to
        a SymPy expression, or to a list with one for each i. Without it ``a`` is read as a formula.
        """
        return Formula(self, text, quantity, tuple(where), {**(spelling or {}), **self.spelling})

    def identity(self, text: str, pairs: Callable[[Model], Iterable[tuple[Any, Any]]]) -> "Fact":
        """A formula beyond the reader. ``pairs`` gives (true value, printed value) in SymPy."""

        def judge() -> Finding:
            verdicts = (verify(model, *pair) for model in self.models for pair in pairs(model))
            return combined(finding(verdict, self.scope) for verdict in verdicts)

        return Fact("", judge, (text,))

    def insensitive(self, words: str, quantity: str, what: Any, through: Any = ()) -> "Fact":
        """That a quantity does not depend on something, in the terms of ``depends_on``."""

        def judge() -> Finding:
            answers = (depends_on(model, quantity, what, through=through) for model in self.models)
            return combined(independence(answer, self.scope) for answer in answers)

        return Fact(words, judge)


@dataclass(frozen=True)
class Formula:
    """LaTeX that is judged as it is shown."""

    setting: Setting
    text: str
    quantity: str | Callable[[Model], Any] | None
    where: tuple[str, ...]
    spelling: Mapping[str, str]
    words = ""

    @property
    def equations(self) -> tuple[str, ...]:
        return (self.text, *self.where)

    def corrected(self, changes: Mapping[str, str]) -> "Formula":
        """With pieces of the text and of its definitions replaced."""
        for old in changes:
            if not any(old in each for each in self.equations):
                raise ValueError(f"{old} does not occur in {self.text}")
        text, *where = (_replaced(each, changes) for each in self.equations)
        return replace(self, text=text, where=tuple(where))

    def judge(self) -> Finding:
        try:
            return combined(self._findings())
        except FormulaError as error:
            # Only a symbol without a meaning is the paper's fault; the rest is the module's.
            if unknown := re.match(r"(?:in the definition.*?: )?unknown (name|index)", str(error)):
                kind = "a symbol that is not defined" if unknown[1] == "name" else "a loose index"
                return Finding("ill-formed", evidence=f"It has {kind}.")
            raise

    def _findings(self) -> Iterator[Finding]:
        first, *others = (_replaced(side, self.spelling) for side in sides(self.text)[0])
        if not others:
            raise ValueError(f"{self.text} has no relation")
        definitions = (sides(_replaced(each, self.spelling))[0] for each in self.where)
        where = {chain[0]: chain[-1] for chain in definitions}
        shadowed = {name.removeprefix("\\") for name in where}
        for model in self.setting.models:
            quantity = self.quantity(model) if callable(self.quantity) else self.quantity
            quantity = _indexed(quantity)
            given = self.setting.names(model).items()
            names = {name: _indexed(x) for name, x in given if name not in shadowed} | where
            for side in others:
                # A thin space makes even "r s" LaTeX.
                left = first + r"\," if quantity is None else quantity
                verdict = verify(model, left, side + r"\,", definitions=names)
                yield finding(verdict, self.setting.scope)


@dataclass(frozen=True)
class Fact:
    """A statement in our own words, or in ``equations`` that ``judge`` restates in Python."""

    words: str
    judge: Callable[[], Finding]
    equations: tuple[str, ...] = ()


Statement = Formula | Fact


def _indexed(value: Any, letters: str = "ij") -> Any:
    """A list as its entry i, and a list of lists as its entry (i, j)."""
    if not isinstance(value, list):
        return value
    # Not a Piecewise, which SymPy would lift out of a nested sum.
    index, entries = sp.Symbol(letters[0]), (_indexed(x, letters[1:]) for x in value)
    return sp.Add(*(sp.KroneckerDelta(index, k) * x for k, x in enumerate(entries, 1)))


def _replaced(text: str, changes: Mapping[str, str]) -> str:
    """All at once, so that one change never feeds another."""
    pattern = "|".join(map(re.escape, sorted(changes, key=len, reverse=True)))
    return re.sub(pattern, lambda match: changes[match[0]], text) if changes else text
