"""Decides a question: a quick search for a counterexample, a proof, and then a longer search."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import sympy as sp

from symbolic_polling.algebra.rational import TooLarge
from symbolic_polling.analysis.quantities import Request
from symbolic_polling.errors import FormulaError, PollingError, UnsupportedError
from symbolic_polling.model.model import Model
from symbolic_polling.notation.indices import Writer, check_ranges
from symbolic_polling.notation.limits import UndefinedError
from symbolic_polling.notation.symbols import N
from symbolic_polling.progress import report
from symbolic_polling.verification import sampling
from symbolic_polling.verification.instance import Failure, Instance, sized
from symbolic_polling.verification.question import Question

_QUICK, _LONG = range(4), range(4, 12)
_PROVED_ONE_BY_ONE = 6
_SEARCHED = (7, 10, 16, 24)
_LARGEST_SEARCHED = 120
_NO_PROOF = "no counterexample was found, but no proof either"


@dataclass(frozen=True)
class Outcome:
    proved: bool
    scope: str
    failure: Failure | None = None
    general: Any = None
    """The quantity for any N."""


def decide(question: Question) -> Outcome:
    if question.model.size is None:
        attempt = _AnySize(question)
        return attempt.at_once() or attempt.one_by_one()
    return _fixed(question, question.model, None, thorough=True)


def holds(question: Question, size: int) -> bool:
    """Whether it is proved; for any N, failing that, whether it is for this number of queues."""
    model, general = question.model, None
    try:
        if model.size is None:
            attempt = _AnySize(question)
            if (outcome := attempt.at_once()) or size > _PROVED_ONE_BY_ONE:
                return outcome is not None and outcome.proved
            model, general = sized(model, size), attempt.general
        return _fixed(question, model, general, thorough=False).proved
    except PollingError:
        return False


def _fixed(question: Question, model: Model, general: Any, *, thorough: bool) -> Outcome:
    try:
        instance = Instance(question, model, general)
    except UnsupportedError as refusal:
        # Too large for symbols, perhaps. If numbers are refused too, that is the answer.
        try:
            failure = _in_numbers(question, model, general, attempts=3)
        except UnsupportedError:
            raise refusal from None
        scope = f"no counterexample was found, and a proof is out of reach: {refusal}"
        return Outcome(False, "this model" if failure else scope, failure)
    scope = _NO_PROOF
    if (failure := instance.search(_QUICK)) is None:
        try:
            if instance.prove():
                return Outcome(True, "this model")
        except TooLarge:
            scope = "no counterexample was found, and the formula is too large to expand"
        if thorough:
            failure = instance.search(_LONG) or instance.search(range(3, 5), bits=6000)
    if not instance.is_real:
        scope = "the formula is not a real number for some valid values of the parameters"
    return Outcome(False, "this model" if failure else scope, failure)


def _in_numbers(question: Question, model: Model, general: Any, attempts: int) -> Failure | None:
    """Searches without the model's symbols."""
    found = sampling.samples(model, (), range(1, 10))
    examples = list(islice(found, attempts if model.parameters else 1))
    if not examples:
        raise UnsupportedError("no valid values were found for the model's parameters")
    for numbers, example in examples:
        with suppress(UndefinedError):  # by chance, at these numbers
            if failure := Instance(question, example, general, numbers).search(range(2, 4)):
                return failure
    return None


class _AnySize:
    def __init__(self, question: Question) -> None:
        self.question = question
        self.first = question.fewest_queues
        self.general = None
        if question.formula.expression.is_Matrix and isinstance(question.quantity, Request):
            raise FormulaError('with queues = "N", give one entry in terms of its indices i and j')
        if isinstance(question.quantity, Request):
            with suppress(UnsupportedError):
                self.general = question.results(question.model, question.label)[0].expression

    def at_once(self) -> Outcome | None:
        """A counterexample with the fewest queues, or a proof for every N."""
        question, first = self.question, self.first
        self._check_ranges()
        defined = True
        for size in (first, first + 1):
            try:
                instance = Instance(question, sized(question.model, size), self.general)
                if failure := instance.search(_QUICK):
                    return self._refuted(failure)
                defined = defined and instance.check_defined()
            except (UndefinedError, UnsupportedError, TooLarge):
                defined = False
        if defined and self._proves():
            return Outcome(True, f"every N ≥ {first}")
        return None

    def _refuted(self, failure: Failure) -> Outcome:
        return Outcome(False, f"N = {failure.instance.model.size}", failure, self.general)

    def _sides(self) -> list[Any]:
        sides = (self.question.formula, self.question.quantity)
        return [side for side in sides if not isinstance(side, Request)]

    def _check_ranges(self) -> None:
        """Limits are affine in N too, so a few small sizes and one huge size show a reversal."""
        letters = (*self.question.indices, *self.question.entries)
        for size in (self.first, self.first + 1, 10**10):
            corners: list[dict[sp.Symbol, int]] = [{N: size}]
            for letter in letters:
                corners = [corner | {letter: k} for corner in corners for k in (1, size)]
            for corner in corners:
                if not self.question.is_ordered or corner[letters[0]] <= corner[letters[1]]:
                    for side in self._sides():
                        check_ranges(side.expression, corner, terms=size < 10**10)

    def _proves(self) -> bool:
        from symbolic_polling.algebra.sums import free_indices
        from symbolic_polling.analysis.any_size import proves_zero

        question, model = self.question, self.question.model
        left = getattr(question.quantity, "expression", self.general)
        right = question.formula.expression
        if left is None:
            return False
        ranges = dict.fromkeys((*question.indices, *question.entries), (sp.S.One, N))
        if question.is_ordered:
            ranges[question.indices[1]] = (question.indices[0], N)
        if left.is_Matrix and right.is_Matrix:
            difference = left - (right if right.shape == left.shape else right.T)
        elif left.is_Matrix or right.is_Matrix:
            return False
        else:
            difference = left - right
        checks = [(difference, ranges)]
        # What has cancelled must not be 0 for any N. The prover checks that of what it divides by.
        kept = {power.base for power in difference.atoms(sp.Pow) if power.exp.is_negative}
        for divisor in (divisor for side in self._sides() for divisor in side.divisors):
            checks += _nonzero(divisor, ranges, kept)
        # The prover would take the x of a condition x < N for an index, which is at most N.
        if any(free_indices(check) - {N, *own} for check, own in checks):
            return False
        report("proving for every N")
        try:
            return all(proves_zero(model, question.resolved(model, c), ranges=r) for c, r in checks)
        except UnsupportedError:
            return False

    def one_by_one(self) -> Outcome:
        question, model = self.question, self.question.model
        proved, undefined = [], {}
        last = self.first + self._affordable() - 2
        for size in range(self.first, last + 1):
            report(f"proving for N = {size}")
            try:
                outcome = _fixed(question, sized(model, size), self.general, thorough=True)
            except UndefinedError as error:
                undefined[size] = error
                continue
            except UnsupportedError:
                if size == self.first:
                    raise
                break
            if outcome.failure:
                return self._refuted(outcome.failure)
            proved += [size] * outcome.proved
        if len(undefined) > last - self.first:
            raise undefined[self.first]
        if failure := self._search_beyond(last):
            return self._refuted(failure)
        parts = [f"proved for N = {listed(proved)}"] if proved else [_NO_PROOF]
        if sizes := sorted({*undefined, *filter(self._divides_by_zero, self._mentioned())}):
            parts.append(f"undefined for N = {listed(sizes)}")
        return Outcome(False, "; ".join(parts))

    def _affordable(self) -> int:
        """The largest N at which the algebra takes seconds."""
        if self.question.model.has_routing:
            return 3
        return 4 if self.question.solved_for_each_size else _PROVED_ONE_BY_ONE

    def _mentioned(self) -> list[int]:
        """The largest whole numbers in the formulas that could be a number of queues."""
        parts = [part for side in self._sides() for part in (side.expression, *side.divisors)]
        numbers = {abs(int(n)) for part in parts for n in part.atoms(sp.Integer)}
        return sorted(n for n in numbers if self.first <= n < _LARGEST_SEARCHED)[-2:]

    def _divides_by_zero(self, size: int) -> bool:
        write, divisors = Writer(size), [d for side in self._sides() for d in side.divisors]
        counting = [d for d in divisors if d.free_symbols <= {N, *self.question.indices}]
        return any(
            write(d, chosen) == 0 for d in counting for chosen in self.question.choices(size)
        )

    def _search_beyond(self, last: int) -> Failure | None:
        """Larger N in numbers, above all just past the whole numbers that the formula mentions."""
        past = [n + 1 for n in self._mentioned() if n >= last]
        slow = self.question.model.has_routing or self.question.solved_for_each_size
        for size in sorted({last + 1, *past, *_SEARCHED}):
            if size <= last or (slow and size > (14 if size in past else 7)):
                continue
            if failure := self._search_at(size):
                while size - last > 1:  # the smallest such N makes the best example
                    middle = (size + last) // 2
                    if smaller := self._search_at(middle):
                        size, failure = middle, smaller
                    else:
                        last = middle
                return failure
            last = size
        return None

    def _search_at(self, size: int) -> Failure | None:
        report(f"searching N = {size} for a counterexample")
        try:
            return _in_numbers(self.question, sized(self.question.model, size), self.general, 1)
        except PollingError:
            return None


def _nonzero(divisor: sp.Expr, ranges: Any, kept: set[sp.Expr]) -> Iterator[tuple[sp.Expr, Any]]:
    """Identities that hold only where each factor of a divisor is not 0."""
    for factor in sp.Mul.make_args(divisor):
        base = factor.base if factor.is_Pow else factor
        if base.is_number or base in kept:
            continue
        if isinstance(base, sp.Product):
            own = {index: (low, high) for index, low, high in reversed(base.limits)}
            yield from _nonzero(base.function, ranges | own, kept)
        else:
            yield (base + 1) / base - 1 - 1 / base, ranges


def listed(sizes: list[int]) -> str:
    if len(sizes) > 2 and sizes[-1] - sizes[0] == len(sizes) - 1:
        return f"{sizes[0]} to {sizes[-1]}"
    return ", ".join(map(str, sizes))
