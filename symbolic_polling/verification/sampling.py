"""Small, exact values for a model's parameters that make it a valid and stable system."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from random import Random

import sympy as sp

from symbolic_polling.errors import PollingError
from symbolic_polling.model.model import Model
from symbolic_polling.model.times import MAX_MOMENTS, Time
from symbolic_polling.model.traffic import traffic
from symbolic_polling.notation.symbols import split

Numbers = dict[sp.Expr, sp.Rational]

_DIVISORS = [first * 10**power for power in range(9) for first in (1, 2, 5)]
_SCV = {"erlang": ("1", "1/2", "1/3"), "hyperexponential": ("2", "3", "4")}


def samples(
    model: Model, others: Sequence[sp.Expr], attempts: range
) -> Iterator[tuple[Numbers, Model]]:
    """Values for the parameters and ``others``, and the model with them. The simplest first."""
    for attempt in attempts:
        if found := _drawn(model, tuple(others), attempt):
            yield dict(found[0]), found[1]


@lru_cache(maxsize=128)
def _drawn(model: Model, others: tuple[sp.Expr, ...], attempt: int) -> tuple[Numbers, Model] | None:
    try:
        return _Draw(model, others, attempt).valid()
    except (PollingError, ZeroDivisionError):
        return None


def is_valid(model: Model, numbers: Numbers) -> bool:
    """Whether these values, higher moments included, make a valid and stable model."""
    moments = {k: v for k, v in numbers.items() if re.fullmatch(r"[brt]\d+(_\d+)?", k.name)}
    try:
        exact = all(value.is_Rational for value in numbers.values())
        own = {name: numbers[name] for name in model.parameters}
        return exact and bool(_example(model, numbers)) and bool(model.subs(own | moments))
    except PollingError:
        return False


def _example(model: Model, numbers: Numbers) -> Model | None:
    own = {name: numbers[name] for name in model.parameters}
    example = model.subs(own) if own else model
    # A model that is overloaded whatever its parameters still has its limits in the load.
    if not traffic(example).load < 1 and _load_is_free(model):
        return None
    return example if _exhaustiveness_is_possible(example) else None


def _load_is_free(model: Model) -> bool:
    if model.given_load is not None:
        return bool(model.given_load.free_symbols)
    values = [queue.rate for queue in model.queues] + [batch.rate for batch in model.batches]
    values += [queue.service.mean for queue in model.queues]
    return bool(_symbols_of(values + [p for queue in model.queues for _, p in queue.routes]))


def arbitrary(names: Sequence[sp.Expr]) -> Numbers:
    """Values in general position, which need not make a valid model."""
    random = Random(0)
    return {name: sp.Rational(random.randint(1, 10**6), 10**8) for name in names}


def times(model: Model) -> list[Time]:
    """All the random times of a model, each once."""
    own = [time for queue in model.queues for time in (queue.service, queue.interarrival) if time]
    switchovers = [e.switchover for e in model.order] + [q.switchover for q in model.queues]
    return list(dict.fromkeys([*own, *switchovers]))


class _Draw:
    def __init__(self, model: Model, others: Sequence[sp.Expr], attempt: int) -> None:
        self.model, self.random = model, Random(attempt)
        self.names = list(dict.fromkeys([*model.parameters, *others]))
        self.spread = 3 + attempt * attempt
        self.attempt = attempt
        self.numbers: Numbers = {}

    def valid(self) -> tuple[Numbers, Model] | None:
        model = self.model
        self._first_values()
        rates = [queue.rate for queue in model.queues] + [batch.rate for batch in model.batches]
        means = [queue.service.mean for queue in model.queues]
        if model.given_load is None:
            fixed = any(rate.is_number and rate != 0 for rate in rates)
            self._lighten(rates + means if fixed else rates, rates, means)
        self._batches()
        for time in times(model):
            self._moments(time)
        numbers = {name: self.numbers[name] for name in self.names}
        example = _example(model, numbers)
        return None if example is None else (numbers, example)

    def _whole(self) -> sp.Rational:
        return sp.Integer(self.random.randint(1, self.spread))

    def _chance(self) -> sp.Rational:
        parts = self.random.randint(2, self.spread + 1)
        return sp.Rational(self.random.randint(1, parts - 1), parts)

    def _first_values(self) -> None:
        model, numbers = self.model, self.numbers
        for name in self.names:
            small = (split(name) or (name.name,))[0] in ("z", "q", "rho", "p", "f", "fhat")
            numbers[name] = self._chance() if small else self._whole()
            if (
                self.attempt > 2
                and not small
                and not name.is_integer
                and self.random.random() < 0.5
            ):
                numbers[name] /= self._whole()
        chances = [] if model.given_load is None else [model.given_load]
        for queue in model.queues:
            chances += [*queue.discipline.parameters.values(), *queue.discipline.symbols]
        for name in _symbols_of(chances):
            if name in numbers:
                numbers[name] = self._chance()
        for queue in model.queues:
            for name in _symbols_of([chance for _, chance in queue.routes]):
                numbers[name] = self._chance() / len(queue.routes)
        for time in times(model):
            keys = {key: value for key, value in time.given if value in numbers}
            if "phases" in keys:
                numbers[keys["phases"]] = self._whole()
            if "scv" in keys and time.law == "hyperexponential":
                numbers[keys["scv"]] += 1
            if "high" in keys:
                numbers[keys["high"]] += self._at(time.parameters["low"])
            elif "low" in keys:
                numbers[keys["low"]] = self._chance() * self._at(time.parameters["high"])

    def _at(self, value: sp.Expr) -> sp.Expr:
        return sp.Add(value.xreplace(self.numbers))

    def _lighten(self, values: list[sp.Expr], rates: list[sp.Expr], means: list[sp.Expr]) -> None:
        """Scales the symbols in ``values`` down, or up if they divide, to a load below 1."""
        model, start = self.model, dict(self.numbers)
        dividing = _symbols_of([value.as_numer_denom()[1] for value in values])
        names = _symbols_of(values)
        visits = self._visits()

        def load() -> sp.Expr:
            arriving = [self._at(rate) for rate in rates[: len(means)]]
            for batch in model.batches:
                rate = self._at(batch.rate)
                arriving = [a + rate * k for a, k in zip(arriving, batch.size, strict=True)]
            served = arriving if visits is None else visits * sp.Matrix(arriving)
            return sp.Add(*(rate * self._at(b) for rate, b in zip(served, means, strict=True)))

        for divisor in _DIVISORS if names else ():
            for name in names:
                self.numbers[name] = start[name] * sp.Integer(divisor) ** (
                    1 if name in dividing else -1
                )
            if (value := load()).is_comparable and value < 1:
                return

    def _visits(self) -> sp.Matrix | None:
        """The matrix that takes the rates from outside to the rates in all."""
        if not self.model.has_routing:
            return None
        matrix = sp.eye(len(self.model.queues))
        for source, queue in enumerate(self.model.queues):
            for target, chance in queue.routes:
                matrix[target - 1, source] -= self._at(chance)
        if not all(entry.is_Rational for entry in matrix) or matrix.to_DM().det() == 0:
            return None
        return matrix.to_DM().to_field().inv().to_Matrix()

    def _batches(self) -> None:
        """The moments of a law that exists: customers come alone or in pairs."""
        if (general := self.model.general_batch) is None:
            return
        rates = [self._at(queue.rate) for queue in self.model.queues]
        span = range(len(rates))
        pairs: dict[sp.Expr, sp.Expr] = {}
        cells = [(i, j, general.moments[i][j]) for i in span for j in span if i <= j]
        for i, j, moment in cells:
            pairs.setdefault(moment, min(rates[i], rates[j]) * self._chance() / (len(rates) + 1))
        if general.rate in self.numbers:
            self.numbers[general.rate] = sum(rates) - sum(pairs[moment] for _, _, moment in cells)
        for i, j, moment in cells:
            if moment in self.numbers:
                self.numbers[moment] = pairs[moment] * (1 + (i == j)) / self._at(general.rate)

    def _moments(self, time: Time) -> None:
        """Each open moment exceeds the least that the lower ones allow (Stieltjes)."""
        if time.family[0] == "ca2":
            if (scv := sp.cancel(time.scv)) in self.numbers and time.law in _SCV:
                self.numbers[scv] = sp.Rational(self.random.choice(_SCV[time.law]))
            return
        highest = 2 if time.law else MAX_MOMENTS
        wanted = [k for k in range(2, highest + 1) if time.moment(k) in self.numbers]
        moments = [sp.S.One, self._at(time.mean)]
        for k in range(2, max(wanted, default=0) + 1):
            moment = time.moment(k)
            if moment.is_Symbol and not time.mean.has(moment):
                excess = sp.Rational(
                    self.random.choice(_SCV.get(time.law or "", ("1", "2", "1/2")))
                )
                if self.attempt > 2 and time.law != "erlang":
                    excess += self._chance()
                if (value := _least_next(moments) * (1 + excess)).is_Rational:
                    self.numbers[moment] = value
                else:
                    self.numbers[moment] = sp.ceiling(value)
            moments.append(self._at(moment))


def _symbols_of(values: list[sp.Expr]) -> list[sp.Expr]:
    return sorted(set().union(*(value.free_symbols for value in values)), key=str)


def _least_next(moments: list[sp.Expr]) -> sp.Expr:
    """The next moment at which a Hankel determinant vanishes."""
    if (k := len(moments)) == 2:
        return moments[1] ** 2
    span, series = range(k // 2 + 1), [*moments, 0]
    hankel = sp.Matrix([[series[k % 2 + i + j] for j in span] for i in span])
    if (minor := hankel[:-1, :-1].det()) == 0:
        raise ZeroDivisionError
    return -hankel.det() / minor


def _exhaustiveness_is_possible(example: Model) -> bool:
    """An f that is given in terms of the loads escapes the model's own checks."""
    from symbolic_polling.analysis.definitions import unfold

    given = [value for queue in example.queues for value in queue.discipline.parameters.values()]
    values = (unfold(example, value) for value in given if value.free_symbols)
    return all(value.is_comparable and 0 < value <= 1 for value in values)
