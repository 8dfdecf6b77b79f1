"""The mean cycle, by flow balance. At load 1, without switch-overs, it is the fluid cycle."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from symbolic_polling.algebra.arithmetic import Arithmetic, Array, Number
from symbolic_polling.algebra.rational import Field
from symbolic_polling.analysis.steps import Relabel, Serve, Switch
from symbolic_polling.analysis.system import System


class Flow:
    """Mean durations, numbers served and queue lengths in a cycle of mean ``length``.

    Each queue serves what reaches it in a cycle. That settles a queue with a single Serve step;
    only the division among several steps needs a linear system.
    """

    def __init__(self, system: System, length: Number, switch_means: Sequence[Number]) -> None:
        self.system, self.length, self._switch_means = system, length, switch_means
        self.steps = system.cycle.steps
        self.serves: dict[int, list[int]] = defaultdict(list)
        self._events: dict[int, list[int]] = defaultdict(list)
        self._moves: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        self._sources: dict[int, list[tuple[int, Number]]] = defaultdict(list)
        for position, step in enumerate(self.steps):
            if isinstance(step, Serve):
                self.serves[step.queue].append(position)
                self._events[step.queue].append(position)
                for target, chance in system.routes[step.queue - 1].items():
                    self._sources[target + 1].append((position, chance))
            elif isinstance(step, Relabel):
                for source, target in step.moves:
                    queue, stage = system.cycle.types[source]
                    if (queue, position) not in self._moves:
                        self._events[queue].append(position)
                    self._moves[queue, position].append((stage - 1, stage - 1 + target - source))
        self._settle(system.numbers.one, self._divisions())

    def _divisions(self) -> dict[int, Number]:
        """The share of its queue's customers that each Serve step but the last one takes."""
        numbers, system = self.system.numbers, self.system
        unknown = [(queue, k) for queue, own in self.serves.items() for k in own[:-1]]
        if not unknown:
            return {}
        # Run the balance on affine forms: arrays of a constant and a coefficient per unknown.
        basis = numbers.identity(len(unknown) + 1)
        self._settle(basis[0], {k: row for (_, k), row in zip(unknown, basis[1:], strict=True)})
        rows = numbers.array(
            [
                (self.contents(queue, k)[-1] * system.jets[queue].served - self.served[k])
                / (system.throughput[queue - 1] * self.length)
                for queue, k in unknown
            ]
        )
        # Fraction-free elimination would multiply together queues that do not touch each other.
        solve = Arithmetic.solve if isinstance(numbers, Field) else type(numbers).solve
        shares = solve(numbers, rows[:, 1:], -rows[:, 0])
        return {k: share for (_, k), share in zip(unknown, shares.tolist(), strict=True)}

    def _settle(self, unit: Any, divisions: dict[int, Any]) -> None:
        system = self.system
        self._unit, self._nothing = unit, unit * system.numbers.zero
        self.served: dict[int, Any] = {}
        for queue, own in self.serves.items():
            shares = [divisions[k] for k in own[:-1]]
            shares.append(unit - sum(shares, self._nothing))
            total = system.throughput[queue - 1] * self.length
            self.served |= {k: share * total for k, share in zip(own, shares, strict=True)}
        self.durations = [self._nothing] * len(self.steps)
        for k, step in enumerate(self.steps):
            if isinstance(step, Serve):
                self.durations[k] = self.served[k] * system.service[step.queue - 1]
            elif isinstance(step, Switch):
                self.durations[k] = unit * self._switch_means[step.visit - 1]
        self._times = list(accumulate(self.durations, initial=self._nothing))
        self._after: dict[int, list[list[Any]]] = {}

    def time(self, position: int) -> Number:
        """When a step starts. Positions run on into earlier and later cycles."""
        laps, k = divmod(position, len(self.steps))
        return self._times[k] + self._unit * (self.length * laps) if laps else self._times[k]

    def inflow(self, queue: int, start: int, stop: int) -> Number:
        """How many join a queue in the steps from ``start`` up to ``stop``, at most a cycle."""
        total = (self.time(stop) - self.time(start)) * self.system.rates[queue - 1]
        for k, chance in self._sources[queue]:
            if (k - start) % len(self.steps) < stop - start:
                total = total + self.served[k] * chance
        return total

    def _walk(self, queue: int) -> list[list[Any]]:
        """The queue's types after each step that touches it. Enough laps forget the start."""
        events, jet = self._events[queue], self.system.jets[queue]
        present = [self._nothing] * len(self.system.cycle.queue_types[queue - 1])
        staged = len(present) > 1
        after: list[list[Any]] = []
        for _ in range(len(present) + staged):
            after = []
            for previous, k in zip([events[-1] - len(self.steps), *events], events, strict=False):
                present = list(present)
                if staged:
                    present[0] = present[0] + self.inflow(queue, previous + 1, k)
                for source, target in self._moves.get((queue, k), ()):
                    present[source], present[target] = (
                        self._nothing,
                        present[source] + present[target],
                    )
                if k in self.served:
                    present[-1] = self.served[k] * (jet.left / jet.served)
                    if staged:
                        present[0] = present[0] + self.served[k] * self.system.feedback(queue)
                after.append(present)
        return after

    def contents(self, queue: int, position: int) -> list[Any]:
        """The mean number of each of the queue's types just before a step."""
        if queue not in self._after:
            self._after[queue] = self._walk(queue)
        events, position = self._events[queue], position % len(self.steps)
        last = bisect_left(events, position) - 1
        newest, *others = self._after[queue][last]
        since = events[last] + 1 - (len(self.steps) if last < 0 else 0)
        return [newest + self.inflow(queue, since, position), *others]

    def content(self, queue: int, position: int) -> Number:
        """The mean length of a queue just before a step."""
        return sum(self.contents(queue, position), self._nothing)

    def vector(self, position: int) -> Array:
        """The mean number of every type just before a step."""
        queues = range(1, len(self.serves) + 1)
        return self.system.numbers.array([x for i in queues for x in self.contents(i, position)])

    def is_fed(self, queue: int) -> bool:
        """Whether customers are routed to a queue."""
        return bool(self._sources[queue])

    def breaks(self, queue: int) -> list[int]:
        """The steps, over one cycle from its first visit, at which the queue's slope can change."""
        first, lap = self.serves[queue][0], len(self.steps)
        moments = {*self.serves[queue], *(k for k, _ in self._sources[queue])}
        return sorted(
            {(k + d - first) % lap + first for k in moments for d in (0, 1)} | {first + lap}
        )

    def visit_time(self, visit: int) -> Number:
        """The mean time spent serving in a visit."""
        start = self.system.cycle.starts[visit - 1]
        stop = bisect_right(self.steps, visit, key=lambda step: step.visit) - 1
        return self._times[stop] - self._times[start]


def mean_cycle(system: System) -> Flow:
    """The mean cycle at a load below 1: the server switches a fraction 1 − ρ of the time."""
    total = sum(system.switch_means, system.numbers.zero)
    return Flow(system, total / system.slack, system.switch_means)
