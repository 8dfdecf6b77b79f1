"""Formulas about tables of values, such as the unknowns of a linear system."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import sympy as sp

from derivations.framework.findings import Finding, combined
from derivations.framework.statements import Formula, Setting

Choices = Callable[[int], Iterable[Mapping[str, int]]]


def tabulated(values: Mapping[Any, Any], letters: str, size: int) -> sp.Expr:
    """The body of a definition that looks its indices up. A capital letter counts modulo ``size``.

    The definition itself uses the small letters. Outside the table it is 0. For an index
    that counts modulo ``size``, a 0 in the table is an entry of its own.
    """
    index, terms = sp.Symbol(letters[0].lower()), []
    firsts = sorted({key[0] for key in values})
    for first in firsts:
        # Not a Piecewise, which SymPy would lift out of a nested sum.
        holds = sp.KroneckerDelta(index, first)
        if letters[0].isupper() and first > 0:
            holds = sp.KroneckerDelta(sp.Mod(index, size), first % size)
            holds *= 1 - sp.KroneckerDelta(index, 0) if 0 in firsts else 1
        rest = {key[1:]: value for key, value in values.items() if key[0] == first}
        terms.append(holds * (tabulated(rest, letters[1:], size) if letters[1:] else rest[()]))
    return sp.Add(*terms)


@dataclass(frozen=True)
class _Ranged(Formula):
    choices: Choices = lambda size: ()

    def judge(self) -> Finding:
        return combined(self._each())

    def _each(self) -> Iterable[Finding]:
        whole = self.setting
        for model in whole.models:
            for indices in self.choices(len(model.queues)):
                one = Setting(whole.description, model, names={**whole.names(model), **indices})
                found = Formula.judge(replace(self, setting=one))
                place = "".join(f"${name} = {k}$, " for name, k in indices.items())
                evidence = found.evidence.replace("With ", f"With {place}", 1)
                yield replace(found, scope=whole.scope, evidence=evidence)


def ranged(formula: Formula, choices: Choices) -> Formula:
    """The formula for some values of its indices: those that ``choices`` lists for N queues."""
    given = {field.name: getattr(formula, field.name) for field in fields(formula)}
    return _Ranged(**given, choices=choices)


def running(letter: str, first: int, short: int = 0) -> Choices:
    """One index from ``first`` to N − ``short``."""
    return lambda size: ({letter: k} for k in range(first, size - short + 1))
