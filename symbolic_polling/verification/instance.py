"""A question written out for one model with a fixed number of queues."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_polling.analysis.definitions import meaning
from symbolic_polling.analysis.quantities import Request
from symbolic_polling.analysis.steps import cycle
from symbolic_polling.errors import FormulaError, PollingError, UnsupportedError
from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import traffic
from symbolic_polling.notation import symbols
from symbolic_polling.notation.indices import Writer
from symbolic_polling.notation.limits import UndefinedError
from symbolic_polling.notation.printing import to_plain
from symbolic_polling.verification import sampling
from symbolic_polling.verification.proof import proves_equal
from symbolic_polling.verification.question import Question
from symbolic_polling.verification.sampling import Numbers
from symbolic_polling.verification.transforms import Laws, stand_in, with_known_laws
from symbolic_polling.verification.values import NotRealError, NoValueError, Point
from symbolic_polling.verification.verdict import Counterexample, shortened

Indices = dict[sp.Symbol, int]

_SAMPLED_CASES = 40


@dataclass(frozen=True)
class Case:
    """One entry of the quantity, at one choice of the free indices."""

    indices: Indices
    entry: tuple[int, int] | None
    correct: sp.Expr
    whole: Any
    """The matrix that the entry belongs to, or else the entry."""


@dataclass(frozen=True)
class Failure:
    instance: "Instance"
    case: Case
    point: Point
    counterexample: Counterexample


class Instance:
    """``general`` is the quantity for any N, if there is one.

    With ``given``, the model's parameters have been replaced by those numbers, which is how
    a model too large for symbols is still searched for a counterexample.
    """

    def __init__(
        self, question: Question, model: Model, general: Any = None, given: Numbers | None = None
    ) -> None:
        self.question, self.model, self.given = question, model, given or {}
        self._writer = Writer(model.size, _Unwrapped(model, question.variables))
        self.meanings: dict[sp.Expr, sp.Expr] = dict(self.given)
        self.is_real = True
        self._written: dict[Any, Any] = {}
        self.cases = list(self._cases(general))
        if given is not None:
            step = 1 + len(self.cases) // _SAMPLED_CASES
            self.cases = self.cases[:-1:step] + self.cases[-1:]
        self._known = {*model.parameters, *question.variables, *self.given}
        for case in self.cases:
            self._known |= {name for name in case.correct.free_symbols if "_" in name.name}
            self._learn(case.correct)
        self.claims = [self.claim(question.formula.expression, case) for case in self.cases]
        divisors = (*question.formula.divisors, *getattr(question.quantity, "divisors", ()))
        written = (self._write(d, case.indices) for d in divisors for case in self.cases)
        self.divisors = [self._learn(divisor) for divisor in dict.fromkeys(written)]

    def claim(self, formula: Any, case: Case) -> sp.Expr:
        """What a formula says for one case."""
        written = self._write(formula, case.indices)
        if written.is_Matrix:
            written = written[self._place(written, case)]
        return self._learn(written)

    def _write(self, formula: Any, indices: Indices) -> Any:
        key = formula, tuple(indices.items()) if _uses(formula, tuple(indices)) else ()
        if key not in self._written:
            try:
                written = self._writer(formula, indices)
            except UndefinedError as error:
                place = "".join(f", {name} = {k}" for name, k in indices.items())
                raise UndefinedError(f"{error} at N = {self.model.size}{place}") from None
            self._written[key] = with_known_laws(
                self.model, self.question.resolved(self.model, written)
            )
        return self._written[key]

    def _cases(self, general: Any) -> Iterator[Case]:
        question, size = self.question, len(self.model.queues)
        if general is None and isinstance(question.quantity, Request):
            results = question.results(self.model, question.label)
            wholes = [
                (result.indices, with_known_laws(self.model, result.expression))
                for result in results
            ]
        elif general is None:
            left = question.quantity.expression  # type: ignore[union-attr]
            wholes = [(chosen, self._write(left, chosen)) for chosen in question.choices(size)]
        else:
            wholes = []
            for chosen in question.choices(size):
                rows = [dict(zip(question.entries, [k], strict=False)) for k in range(1, size + 1)]
                if len(question.entries) == 2:
                    column = question.entries[1]
                    rows = [row | {column: k} for row in rows for k in range(1, size + 1)]
                for entry in rows if question.entries else rows[:1]:
                    wholes.append((chosen | entry, self._write(general, chosen | entry)))
        if question.is_ordered and question.formula.expression.is_Matrix:
            # A matrix of covariances also has entries below its diagonal.
            below = [(dict(zip(c, reversed(c.values()), strict=True)), w) for c, w in wholes]
            wholes = below + wholes
        for chosen, whole in wholes:
            if not whole.is_Matrix:
                yield Case(chosen, None, whole, whole)
                continue
            for row in range(whole.rows):
                for column in range(whole.cols):
                    numbers = [row + 1, column + 1] if min(whole.shape) > 1 else [row + column + 1]
                    entry = dict(zip(question.entries, numbers, strict=False))
                    yield Case(chosen | entry, (row, column), whole[row, column], whole)

    def _place(self, formula: sp.MatrixBase, case: Case) -> Any:
        """Where a case stands in a formula that is a vector or matrix."""
        if case.entry is not None:
            shape, place = case.whole.shape, case.entry
        else:  # a list for a quantity with a free index
            last = self.cases[-1].indices
            first, second, *_ = *case.indices.values(), 1, 1
            shape, place = (*last.values(), 1, 1)[:2], (first - 1, second - 1)
        if formula.shape == shape:
            return place
        if 1 in shape and formula.shape == shape[::-1]:
            return place[::-1]
        raise FormulaError(
            "the formula has {}×{} entries, but the quantity {}×{}".format(*formula.shape, *shape)
        )

    def _learn(self, expr: sp.Expr) -> sp.Expr:
        for name in expr.free_symbols - self.meanings.keys():
            if name not in self._known and not symbols.split(name):
                raise FormulaError(f"unknown name {name}; it is not a parameter of the model")
            try:
                own = name in self.question.variables and not symbols.split(name)
                self.meanings[name] = name if own else meaning(self.model, name)
            except UnsupportedError as error:
                raise FormulaError(str(error)) from None
        return expr

    @cached_property
    def _others(self) -> list[sp.Expr]:
        """What needs a number besides the parameters: arguments and higher moments."""
        found = set().union(*(value.free_symbols for value in self.meanings.values()))
        return sorted(found - set(self.model.parameters), key=str)

    def search(self, attempts: range, bits: int = 256) -> Failure | None:
        """Looks for a valid model on which the formula is sure to be wrong."""
        if not (self.model.parameters or self._others):
            attempts = attempts[:1]
        for numbers, example in sampling.samples(self.model, self._others, attempts):
            # A gamma law need not have the higher moments that were drawn.
            higher = any(re.match(r"[brt][0-9]", name.name) for name in self._others)
            point = Point(numbers, self.meanings, bits, None if higher else Laws(example))
            for case, claim in zip(self.cases, self.claims, strict=True):
                try:
                    if point.separates(claim, case.correct):
                        return Failure(
                            self, case, point, self._example(example, point, case, claim)
                        )
                except NotRealError:
                    self.is_real = False
                except NoValueError:
                    continue
        return None

    def _example(self, model: Model, point: Point, case: Case, claim: sp.Expr) -> Counterexample:
        digits = 15
        while (pair := [point.shown(side, digits) for side in (claim, case.correct)]) and (
            abs(pair[0] - pair[1]) * 10 ** (digits - 3) < abs(pair[1])
            and digits < point.bits // 3
            and (pair[0].is_Float or pair[1].is_Float)
        ):
            digits += 10
        indices = {name.name: k for name, k in case.indices.items()}
        if case.entry and not self.question.entries:
            indices |= {"row": case.entry[0] + 1, "column": case.entry[1] + 1}
        numbers = {**self.given, **point.numbers}
        names = sorted(claim.free_symbols - numbers.keys(), key=lambda n: symbols.split(n) or ())
        derived = {name: point.shown(name) for name in names}
        used = (self.meanings[name] for name in claim.free_symbols | case.correct.free_symbols)
        matter = traffic(self.model).load.free_symbols.union(*(m.free_symbols for m in used))
        laws = claim.has(AppliedUndef) or case.correct.has(AppliedUndef)
        idle = frozenset(() if laws else point.numbers.keys() - matter)
        return Counterexample(model, numbers, indices, pair[0], pair[1], derived, idle, laws)

    def check_defined(self) -> bool:
        """Whether both sides have a value in general. Refuses a divisor that is always 0."""
        names = [*self.model.parameters, *self._others]
        pending = {*self.claims, *(case.correct for case in self.cases)}
        divisors = set(self.divisors)

        def points() -> Iterator[Numbers]:
            yield sampling.arbitrary(names)
            yield from (n for n, _ in sampling.samples(self.model, self._others, range(3, 9)))

        for numbers in points():
            point = Point(numbers, self.meanings, functions=stand_in)
            for part in [*pending, *divisors]:
                with suppress(NoValueError):
                    if point.separates(part, sp.S.Zero):
                        divisors.discard(part)
                    pending.discard(part)
            if not (pending or divisors):
                return self.is_real
        below = (p.base for side in pending for p in side.atoms(sp.Pow) if p.exp.is_negative)
        for divisor in sp.ordered({*divisors, *below}):
            if self._equal(divisor, sp.S.Zero):
                shown = shortened(to_plain(divisor), 80)
                raise UndefinedError(f"division by zero: {shown} is 0 at N = {self.model.size}")
        return False

    def prove(self) -> bool:
        pairs = dict.fromkeys(zip(self.claims, (c.correct for c in self.cases), strict=True))
        return self.check_defined() and all(self._equal(*pair) for pair in pairs)

    def _equal(self, first: sp.Expr, second: sp.Expr) -> bool:
        return proves_equal(first, second, self.meanings, self._positive)

    @cached_property
    def _positive(self) -> set[sp.Expr]:
        """A user's own parameter may be negative, as d in 1 + d, unless it is a whole value."""
        values = [queue.rate for queue in self.model.queues]
        values += [value for time in sampling.times(self.model) for value in (time.mean, time.scv)]
        names = {*self.meanings, *self.model.parameters, *self._others}
        return {n for n in names if symbols.split(n) or n in values or n.name in ("s", "x")}

    def value(self, formula: Any, failure: Failure) -> Fraction | None:
        """A variant of the formula at a counterexample, to many digits if it is not rational."""
        try:
            number = failure.point.shown(self.claim(formula, failure.case), 70)
        except (PollingError, NoValueError):
            return None
        if number != 0 and not sp.Float("1e-5000") < abs(number) < sp.Float("1e5000"):
            return None
        return Fraction(*map(int, sp.Rational(number).as_numer_denom()))


def _uses(formula: Any, letters: tuple[sp.Symbol, ...]) -> bool:
    return bool(letters) and formula.has(*letters)


class _Unwrapped:
    """The symbols whose number is not a queue's, and so is not taken modulo N."""

    def __init__(self, model: Model, variables: frozenset[sp.Symbol]) -> None:
        self._model, self._own = model, {*model.parameters, *variables}

    def __contains__(self, atom: Any) -> bool:
        name, indices = symbols.split(atom) or ("", ())
        if name == "z":
            return 1 <= indices[0] <= len(cycle(self._model).kept)
        return atom in self._own or name.rstrip("0123456789") in ("t", "nu")


sized = lru_cache(maxsize=32)(Model.sized)
