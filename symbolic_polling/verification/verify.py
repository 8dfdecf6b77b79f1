"""Is this formula right?"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from symbolic_polling.analysis.group import checked
from symbolic_polling.analysis.quantities import Request
from symbolic_polling.errors import PollingError
from symbolic_polling.model.model import Model
from symbolic_polling.notation import symbols
from symbolic_polling.notation.indices import check_ranges
from symbolic_polling.verification import faults
from symbolic_polling.verification.deciding import decide, holds
from symbolic_polling.verification.instance import Failure
from symbolic_polling.verification.question import Question, ask
from symbolic_polling.verification.verdict import Verdict

_REPAIRS_TRIED = 8
_MOST_TERMS = 2000  # each guess at the fault writes the sums out again


def verify(
    model: Model,
    quantity: Any,
    formula: Any,
    *,
    definitions: Mapping[str, Any] | Iterable[str] | None = None,
    insist: bool = False,
) -> Verdict:
    r"""Proves a formula by exact algebra, refutes it with a counterexample, or says what held.

    ``formula`` is LaTeX, plain text, Unicode or a SymPy expression. ``quantity`` is a name such as
    ``"heavy.mean_wait(i)"``, or another formula. ``definitions`` adds names, which override those
    of the notation. ``insist`` computes the quantity even if it looks too large to finish.

    >>> model = Model(queues="N", discipline="gated")
    >>> verify(model, "heavy.delta", r"\frac12 \sum_j \hat\rho_j (1 + \hat\rho_j)").scope
    'every N ≥ 2'
    >>> verify(model, "heavy.shape", "r*mu/2", definitions={"mu": "heavy.rate"}).fault
    'the formula is too small by a factor 2'
    """
    if isinstance(definitions, Iterator):  # an identity may be read more than once
        definitions = list(definitions)
    question = ask(checked(model), quantity, formula, definitions, insist)
    outcome = decide(question)
    verdict = Verdict(
        "proved" if outcome.proved else "refuted" if outcome.failure else "undecided",
        outcome.scope,
        question.status,
        question.label,
        question.formula.expression,
        _terms=question.formula.terms,
    )
    if (failure := outcome.failure) is None:
        return verdict
    correct = outcome.general
    if not isinstance(question.quantity, Request):
        correct = question.quantity.expression
    general = correct is not None
    if not general and not failure.instance.given:
        correct = failure.case.whole
    return replace(
        verdict,
        counterexample=failure.counterexample,
        correct=correct,
        fault=_fault(question, failure, correct if general else _in_free_index(failure)),
        _correct_at_example=not general and bool(question.indices or model.size is None),
    )


def _in_free_index(failure: Failure) -> Any:
    """The right formula with i for the failing queue, which suggests terms that hold for all."""
    correct = failure.case.whole
    if len(indices := failure.case.indices) != 1 or correct.is_Matrix:
        return correct
    ((letter, number),) = indices.items()
    parts = {name: symbols.split(name) for name in correct.free_symbols}
    own = {n: symbols.symbol(p[0], letter) for n, p in parts.items() if p and p[1] == (number,)}
    return correct.xreplace(own)


def _fault(question: Question, failure: Failure, correct: Any) -> str | None:
    """A fault is named only if the formula is proved once it is mended."""
    instance, example = failure.instance, failure.counterexample
    formula, size = question.formula.expression, len(instance.model.queues)
    if check_ranges(formula, {symbols.N: size, **failure.case.indices}) > _MOST_TERMS:
        return None
    if (target := instance.value(failure.case.correct, failure)) is None:
        return None
    value = partial(instance.value, failure=failure)
    right = [case.correct for case in instance.cases]
    numeric = question.model.size and not instance.given and all(x.is_number for x in right)
    if numeric and (rounded := faults.rounded(instance.claims, map(value, right))):
        return rounded
    found = faults.guesses(formula, question.formula.terms, correct, value, target)
    for fault, repaired in islice(found, _REPAIRS_TRIED):
        if holds(question.about(repaired), size):
            return fault
    gap = example.formula_value - example.correct_value
    shifts = gap.is_Rational and example.parameters and not formula.is_Matrix
    if shifts and holds(question.about(formula - gap), size):
        return faults.shifted(gap)
    keys = question.model.to_dict()
    if "queues" in keys and size > 1 and not question.model.symmetric:
        with suppress(PollingError):
            if holds(replace(question, model=Model(**keys, symmetric=True)), size):
                return "the formula is true only for symmetric models"
    return None
