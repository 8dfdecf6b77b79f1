"""The toolkit's answers, in the words of the pages."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Literal

import sympy as sp

from symbolic_polling import Model, latex

# "confirmed" is short of a proof: the statement agrees with numbers, or with a conjecture.
Verdict = Literal["proved", "confirmed", "undecided", "ill-formed", "refuted"]
WEAKEST_LAST: tuple[Verdict, ...] = ("proved", "confirmed", "undecided", "ill-formed", "refuted")

# The verifier wants a model even for plain algebra.
NO_MODEL = Model(queues=1, load="1/2", rate=1, service=1, switchover=1, discipline="gated")

_LONGEST_FRACTION = 10**4
_MOST_PARAMETERS = 24


@dataclass(frozen=True)
class Finding:
    """A verdict. ``scope`` reads on from "for"; ``evidence`` is whole sentences."""

    verdict: Verdict
    scope: str = ""
    evidence: str = ""


def finding(verdict: Any, scope: str) -> Finding:
    """What ``verify`` answered, for the models that ``scope`` describes."""
    if verdict.verdict == "refuted":
        return Finding("refuted", scope, _counterexample(verdict.counterexample))
    if verdict.verdict == "undecided":
        return Finding("undecided", scope, f"The verifier reports: {verdict.scope}.")
    return _upheld(verdict.status, scope)


def _upheld(status: str, scope: str) -> Finding:
    if status == "conjectured":
        return Finding("confirmed", scope, "It agrees with a conjecture, which has no proof.")
    return Finding("proved", scope)


def combined(findings: Iterable[Finding]) -> Finding:
    """The weakest of several findings. The first refutation ends the search."""
    found = []
    for each in findings:
        if each.verdict == "refuted":
            return each
        found.append(each)
    weakest = max(found, key=lambda each: WEAKEST_LAST.index(each.verdict))
    scopes = (each.scope for each in found if each.verdict == weakest.verdict)
    return replace(weakest, scope=" and for ".join(dict.fromkeys(scopes)))


def independence(answer: Any, scope: str) -> Finding:
    """What ``depends_on`` answered, as a finding on the claim that there is no dependence."""
    if answer.depends is None:
        return Finding("undecided", scope, f"The verifier reports: {answer.scope}.")
    if not answer.depends:
        return _upheld(answer.status, scope)
    first, second = answer.witnesses
    moved = {name: x for name, x in second.parameters.items() if x != first.parameters[name]}
    change = ", ".join(f"${latex(name)} = {value}$" for name, value in moved.items())
    change = change or "the order " + ", ".join(str(entry.queue) for entry in second.model.order)
    before, after = _numbers(first.value, second.value)
    words = f"With {_place(first)}, the value is {before}; with {change} it is {after}."
    return Finding("refuted", scope, words)


def _counterexample(example: Any) -> str:
    printed, correct = _numbers(example.formula_value, example.correct_value)
    return f"With {_place(example)}, it gives {printed} where the value is {correct}."


def _place(example: Any) -> str:
    place = {"N": example.model.size, **example.indices}
    rules = dict.fromkeys(queue.discipline.name for queue in example.model.queues)
    given = [" and ".join(rules) + " service"]
    given += [f"${name} = {k}$" if len(name) == 1 else f"{name} {k}" for name, k in place.items()]
    if example.model == NO_MODEL:
        given.clear()
    if len(example.parameters) <= _MOST_PARAMETERS:
        given += [f"${latex(name)} = {value}$" for name, value in example.parameters.items()]
    else:
        given.append(f"small rational values for the {len(example.parameters)} parameters")
    return ", ".join(given)


def _numbers(first: sp.Number, second: sp.Number) -> tuple[str, str]:
    """Two different numbers, with digits enough to show it."""
    digits = next(n for n in count(5) if str(first.evalf(n)) != str(second.evalf(n)))
    return _number(first, digits), _number(second, digits)


def _number(value: sp.Number, digits: int) -> str:
    short = value.is_Rational and max(abs(value.p), value.q) < _LONGEST_FRACTION
    return f"${value}$" if short else f"about ${latex(value.evalf(digits))}$"
