"""What verification answers."""

import json
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp

from symbolic_polling.model.model import Model
from symbolic_polling.notation.printing import to_latex, to_plain, to_unicode

_LONGEST_SHOWN = 1500
_CAVEATS = {
    "conjectured": "the comparison is with a conjecture, which has no proof itself",
    "approximate": "the comparison is with an approximation, not with the true value",
}


@dataclass(frozen=True)
class Counterexample:
    """A valid model in numbers on which a formula fails.

    The two values are exact if they are rational, and otherwise have digits enough to differ.
    """

    model: Model
    parameters: Mapping[sp.Expr, sp.Rational]
    indices: Mapping[str, int]
    formula_value: sp.Number
    correct_value: sp.Number
    derived: Mapping[sp.Expr, sp.Number] = field(default_factory=dict)
    """The formula's other names, such as rhohat_1, at these parameters."""
    _idle: frozenset[sp.Expr] = field(default=frozenset(), repr=False)  # neither value uses these
    _with_gamma_laws: bool = field(default=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "N": self.model.size,
            "indices": dict(self.indices),
            "parameters": plain_numbers(self.parameters),
            "derived": plain_numbers(self.derived),
            "formula_value": to_plain(self.formula_value),
            "correct_value": to_plain(self.correct_value),
        } | ({"laws": "gamma"} if self._with_gamma_laws else {})


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether a formula is right. As a truth value it is True only if proved."""

    verdict: Literal["proved", "refuted", "undecided"]
    scope: str
    """What the proof covers, where the formula fails, or what did hold."""
    status: str
    """Of the quantity that the formula was compared with: exact, conjectured or approximate."""
    quantity: str
    formula: Any
    """The formula as it was read, a SymPy expression or matrix."""
    counterexample: Counterexample | None = None
    correct: Any = None
    """The right formula, if this one is refuted and the model has one."""
    fault: str | None = None
    """What is wrong, where that is simple."""
    _terms: tuple[Any, ...] = field(default=(), compare=False)
    _correct_at_example: bool = field(default=False, compare=False)

    @property
    def read_as(self) -> str:
        """The formula as it was read, in the plain notation."""
        return self._read(to_plain)

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "scope": self.scope,
            "status": self.status,
            "quantity": self.quantity,
            "read_as": self.read_as,
            "counterexample": self.counterexample and self.counterexample.to_dict(),
            "correct": None if self.correct is None else to_plain(self.correct),
            "fault": self.fault,
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2)

    def __repr__(self) -> str:
        return as_text(*self._report(TEXT))

    def _repr_markdown_(self) -> str:
        return as_markdown(*self._report(MARKDOWN))

    def _read(self, printer: Callable[[Any], str]) -> str:
        """With the terms in the order written, so that a fault can refer to the first."""
        if not 1 < len(self._terms) < 50 or self.formula.is_Matrix:
            return printer(self.formula)
        first, *rest = map(printer, self._terms)
        return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in rest)

    def _report(self, style: "Style") -> tuple[str, list[tuple[str, str]]]:
        link = ": " if self.verdict == "undecided" else " for "
        rows = [("quantity", style.text(shortened(self.quantity)))]
        rows += [("read as", style.wrap(self._read(style.printer)))]
        rows += [("fault", style.text(self.fault))] if self.fault else []
        if example := self.counterexample:
            place = {"N": example.model.size, **example.indices}
            numbers = {sp.Symbol(name): sp.Integer(k) for name, k in place.items()}
            numbers |= {k: v for k, v in example.parameters.items() if k not in example._idle}
            rows += [("example", style.equations(numbers))]
            if example._with_gamma_laws:
                rows += [("with", "gamma laws for the times that have only moments")]
            rows += [("so that", style.equations(example.derived))] if example.derived else []
            values = map(style.number, (example.formula_value, example.correct_value))
            rows += [("there", "the formula gives {}, the right value is {}".format(*values))]
        if self.correct is not None:
            suffix = " (for the example's N and indices)" * self._correct_at_example
            rows += [("correct", style.wrap(style.printer(self.correct)) + suffix)]
        return f"{self.verdict}{link}{self.scope}", rows + caveat(self.status)


@dataclass(frozen=True)
class Style:
    """How a report shows formulas and text."""

    printer: Callable[[Any], str]
    template: str
    text: Callable[[str], str]

    def wrap(self, formula: str) -> str:
        if len(formula) > _LONGEST_SHOWN:
            return f"a formula of {len(formula):,} characters"
        return self.template.format(formula)

    def number(self, value: sp.Number) -> str:
        exact = self.wrap(self.printer(value))
        if value.is_Float or value.q < 100:
            return exact
        return f"{exact} ≈ {to_plain(value.evalf(6))}"

    def equations(self, numbers: Mapping[sp.Expr, sp.Number]) -> str:
        # Spaces that do not break keep a name with its value.
        pairs = (f"{self.printer(k)} = {to_plain(v)}" for k, v in list(numbers.items())[:60])
        joined = ", ".join(self.wrap(pair.replace(" = ", "\0=\0")) for pair in pairs)
        return joined + ", …" * (len(numbers) > 60)


TEXT = Style(to_unicode, "{}", str)
MARKDOWN = Style(to_latex, "${}$", lambda text: re.sub(r"[!-/:-@[-`{-~]", _entity, text))


def _entity(match: re.Match[str]) -> str:
    return match[0] if match[0] in ",.;:()/+-='" else "\\" + match[0]


def as_text(headline: str, rows: list[tuple[str, str]]) -> str:
    lines = [headline]
    for label, text in rows:
        wrapped = textwrap.wrap(text, 88, break_long_words=False, break_on_hyphens=False)
        lines += [f"  {'' if k else label:<10}{line}" for k, line in enumerate(wrapped)]
    return "\n".join(lines).replace("\0", " ")


def as_markdown(headline: str, rows: list[tuple[str, str]]) -> str:
    lines = [f"**{MARKDOWN.text(headline)}**", "", *(f"- *{name}:* {text}" for name, text in rows)]
    return "\n".join(lines).replace("\0", " ")


def caveat(status: str) -> list[tuple[str, str]]:
    return [("status", f"{status}: {_CAVEATS[status]}")] if status in _CAVEATS else []


def shortened(text: str, length: int = 200) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def plain_numbers(numbers: Mapping[sp.Expr, sp.Number]) -> dict[str, str]:
    """Under the names that ``Model.subs`` and ``--set`` take."""
    return {name.name: to_plain(value) for name, value in numbers.items()}
