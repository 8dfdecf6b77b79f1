"""What a question about insensitivity answers."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_polling.errors import PollingError
from symbolic_polling.model.model import Model
from symbolic_polling.notation.printing import to_plain
from symbolic_polling.verification import verdict
from symbolic_polling.verification.verdict import MARKDOWN, TEXT, Style


@dataclass(frozen=True)
class Witness:
    """A valid model in numbers, and the quantity's value there."""

    model: Model
    parameters: Mapping[sp.Expr, sp.Rational]
    indices: Mapping[str, int]
    value: sp.Number

    def to_dict(self) -> dict[str, Any]:
        return {
            "N": self.model.size,
            "order": [entry.queue for entry in self.model.order],
            "indices": dict(self.indices),
            "parameters": verdict.plain_numbers(self.parameters),
            "value": to_plain(self.value),
        }


@dataclass(frozen=True, repr=False)
class Dependence:
    """``depends`` is True with two witnesses, False with a proof, and None if undecided."""

    depends: bool | None
    scope: str
    status: str
    quantity: str
    subject: str
    """What was varied, as it was read."""
    witnesses: tuple[Witness, Witness] | None = None

    @property
    def verdict(self) -> str:
        """On the claim that the quantity is insensitive: proved, refuted or undecided."""
        return {False: "proved", True: "refuted", None: "undecided"}[self.depends]

    def __bool__(self) -> bool:
        if self.depends is None:
            raise PollingError(f"the dependence is undecided ({self.scope}); test .depends")
        return self.depends

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "depends": self.depends,
            "scope": self.scope,
            "status": self.status,
            "quantity": self.quantity,
            "read_as": self.subject,
            "counterexample": self.witnesses and [each.to_dict() for each in self.witnesses],
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2)

    def __repr__(self) -> str:
        return verdict.as_text(*self._report(TEXT))

    def _repr_markdown_(self) -> str:
        return verdict.as_markdown(*self._report(MARKDOWN))

    def _report(self, style: Style) -> tuple[str, list[tuple[str, str]]]:
        headline = {
            False: f"does not depend on {self.subject}: proved for {self.scope}",
            True: f"depends on {self.subject}, for {self.scope}",
            None: f"undecided whether it depends on {self.subject}: {self.scope}",
        }[self.depends]
        rows = [("quantity", style.text(verdict.shortened(self.quantity)))]
        if self.witnesses:
            first, second = self.witnesses
            place = {"N": first.model.size, **first.indices}
            numbers = {sp.Symbol(name): sp.Integer(k) for name, k in place.items()}
            changed = {k: v for k, v in second.parameters.items() if first.parameters[k] != v}
            numbers |= {k: v for k, v in first.parameters.items() if k not in changed}
            rows.append(("example", style.equations(numbers)))
            for each in self.witnesses:
                order = "order " + ", ".join(str(entry.queue) for entry in each.model.order)
                own = style.equations({name: each.parameters[name] for name in changed})
                rows.append(("with", f"{own or order} it is {style.number(each.value)}"))
        return headline, rows + verdict.caveat(self.status)
