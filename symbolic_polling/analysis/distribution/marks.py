"""Carrying an expectation E[exp(−exponent) Π z_j^{X_j}] backward through the steps of a cycle.

X_j counts the customers of type j. Each step replaces every customer independently, so the
expectation keeps its form and only the marks z_j and the exponent change (Resing's branching
property). Marks are held as y = 1 − z, which keeps small ones accurate. They may be arrays of
complex numbers or power series.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.analysis.distribution.system import Pause, Rule, Stream, System, Visit
from symbolic_polling.analysis.steps import Relabel
from symbolic_polling.model.disciplines import EXHAUST, ITSELF, OWN


def either(first: Any, second: Any) -> Any:
    """1 − (1 − first)(1 − second), with None for 0."""
    if first is None or second is None:
        return second if first is None else first
    return first + second - first * second


def several(mark: Any, count: int) -> Any:
    """1 − (1 − mark)^count, for a count of at least 1."""
    if count == 1:
        return mark
    half = several(mark, count // 2)
    return either(half * (2 - half), mark if count % 2 else None)


def batch_mark(stream: Stream, marks: Mapping[int, Any], without: int | None) -> Any:
    """The mark of a whole batch, but for its customers at one queue; None if none are left."""
    total = None
    for queue, count in stream.sizes.items():
        if queue != without:
            total = either(total, several(marks[queue], count))
    return total


class Marks:
    """The marks of all types at some point of the cycle. Time is discounted at rate ``s``."""

    def __init__(self, system: System, values: Sequence[Any], exponent: Any, s: Any = None) -> None:
        self.system, self.values, self.exponent = system, list(values), exponent
        self.zero = 0 * self.values[0]
        self._queue_of = {kind: queue for queue, kind in enumerate(system.entry)}
        # s, plus the rate at which single arrivals spoil the product.
        self._singles = self.zero if s is None else s
        for queue, rate in system.rates.items():
            self._singles = self._singles + self.values[system.entry[queue]] * rate
        self._batches: Any = None

    def newcomers(self) -> dict[int, Any]:
        """The mark that a customer gets who arrives now, by queue."""
        return {queue: self.values[kind] for kind, queue in self._queue_of.items()}

    def set(self, kind: int, value: Any) -> None:
        if (queue := self._queue_of.get(kind)) is not None:
            self._batches = None
            if queue in self.system.rates:
                change = value - self.values[kind]
                self._singles = self._singles + change * self.system.rates[queue]
        self.values[kind] = value

    def back(self, step: Visit | Pause | Relabel) -> Any:
        """Move to the start of ``step``. For a visit, return the mark of arrivals to its queue."""
        if isinstance(step, Relabel):
            for source, target in reversed(step.moves):
                self.set(source, self.values[target])
        elif isinstance(step, Pause):
            self.exponent = self.exponent + step.law.exponent(self._arrivals())
        else:
            return self._visit(step)
        return None

    def _arrivals(self) -> Any:
        if not self.system.streams:
            return self._singles
        if self._batches is None:
            marks = self.newcomers()
            self._batches = sum(batch_mark(s, marks, None) * s.rate for s in self.system.streams)
        return self._singles + self._batches

    def _visit(self, visit: Visit) -> Any:
        system, queue = self.system, visit.queue
        waiting = self.values[system.entry[queue]]
        marks = self.newcomers() if system.streams else {}
        # What does not depend on this queue's mark: single arrivals, then each batch.
        others: list[Any] = []
        arrival = waiting

        def serve(mark: Any) -> Any:
            """The mark of one service, during which arrivals to this queue get ``mark``."""
            nonlocal arrival
            arrival = mark
            if mark is waiting:
                return visit.law.complement(self._arrivals())
            single = system.rates.get(queue, 0)
            if not others:
                others.append(self._singles - waiting * single)
                others.extend(batch_mark(stream, marks, queue) for stream in system.streams)
            rate = others[0] + mark * single
            for stream, rest in zip(system.streams, others[1:], strict=True):
                here = several(mark, stream.sizes[queue]) if queue in stream.sizes else None
                rate = rate + either(rest, here) * stream.rate
            return visit.law.complement(rate)

        def follow(rule: Rule, fates: dict[Any, Any]) -> Any:
            parts = [serve(follow(f, fates)) if isinstance(f, tuple) else fates[f] for _, f in rule]
            if len(parts) == 1:
                return parts[0]
            return sum(part * chance for part, (chance, _) in zip(parts, rule, strict=True))

        # Where a gate sets the served apart from the newcomers, the rule is one plain service.
        fates = {OWN: waiting}
        if EXHAUST in visit.fates:
            fates[EXHAUST] = arrival = system.solve(serve, visit.load, self.zero)
        if ITSELF in visit.fates:
            fates[ITSELF] = system.solve(
                lambda mark: follow(visit.rule, {**fates, ITSELF: mark}),
                _slope(visit.rule, visit.load),
                self.zero,
            )
        self.set(visit.type, follow(visit.rule, fates))
        return arrival


def _slope(rule: Rule, load: Number) -> Number:
    """The mean number of customers to whom the rule is applied again."""
    return sum(
        chance * (load * _slope(fate, load) if isinstance(fate, tuple) else int(fate == ITSELF))
        for chance, fate in rule
    )


def lap(system: System, values: Sequence[Any], exponent: Any, end: int | None = None) -> Marks:
    """Back to the start of the cycle, from its end or from the start of step ``end``."""
    marks = Marks(system, values, exponent)
    for step in reversed(system.steps[:end]):
        marks.back(step)
    return marks


def laps(system: System, values: Sequence[Any], exponent: Any, count: int) -> tuple[Any, Any]:
    """The marks and the exponent so many whole cycles earlier."""
    for _ in range(count):
        marks = lap(system, values, exponent)
        values, exponent = marks.values, marks.exponent
    return values, exponent
