"""A model's rates and times as numbers of one arithmetic."""

from functools import cached_property

from symbolic_polling.algebra.arithmetic import Arithmetic, Array, Number
from symbolic_polling.analysis.frame import Frame
from symbolic_polling.analysis.offspring import Jet, jet
from symbolic_polling.analysis.steps import Serve, cycle
from symbolic_polling.errors import UnsupportedError


class System:
    """Lists run over queues or visits, from 0. All rates are multiplied by ``factor``.

    A queue that no one enters gets probes: customers who arrive at rate 1 and need no service.
    They disturb nothing, and their wait is the limit of the queue's wait as its rate falls to 0.
    """

    def __init__(
        self, frame: Frame, numbers: Arithmetic, factor: Number = None, *, probes: bool = True
    ) -> None:
        self.frame, self.numbers, self.cycle = frame, numbers, cycle(frame.model)
        convert, queues, flows = numbers.convert, frame.model.queues, frame.traffic
        scale = numbers.one if factor is None else factor
        self.rates = [convert(rate) * scale for rate in flows.external]
        self.throughput = [convert(rate) * scale for rate in flows.throughput]
        self.service = [convert(queue.service.mean) for queue in queues]
        self.service2 = [convert(queue.service.moment(2)) for queue in queues]
        self.routes = [{j - 1: convert(chance) for j, chance in queue.routes} for queue in queues]
        self.switch_means = [convert(mean) for mean in frame.switch_means]
        self.switch_variances = [convert(variance) for variance in frame.switch_variances]
        # In floats 1 − ρ must be taken before rounding.
        self.slack = convert(1 - flows.load) if factor is None else 1 - convert(flows.load) * factor
        self.pairs: Array | None = None
        if frame.batch_moments is not None:
            rows = [[convert(moment) * scale for moment in row] for row in frame.batch_moments]
            self.pairs = numbers.array(rows)
        self.idle = {i for i, rate in enumerate(flows.throughput) if rate == 0}
        for i in self.idle if probes else ():
            self.rates[i] = self.throughput[i] = numbers.one
            self.service[i] = self.service2[i] = numbers.zero
            self.routes[i] = {}

    def require_probes(self, queue: int) -> None:
        """Probes cannot stand for customers who would come back."""
        queues = self.frame.model.queues
        if queue - 1 not in self.idle:
            return
        seen: set[int] = set()
        pending = [queue]
        while pending:
            fresh = set(queues[pending.pop() - 1].routing) - seen
            seen |= fresh
            pending += fresh
        if queue in seen:
            raise UnsupportedError(
                f"no one enters queue {queue}, and its customers would return to it; "
                "give it a small rate, or a symbol for one"
            )

    def feedback(self, queue: int) -> Number:
        """The mean number who join a queue during, and by, one of its own services."""
        i = queue - 1
        return self.rates[i] * self.service[i] + self.routes[i].get(i, self.numbers.zero)

    def feedback_pairs(self, step: Serve) -> Number:
        """The second factorial moment of the number of its own type that a service leaves."""
        i, zero = step.queue - 1, self.numbers.zero
        if step.type != self.cycle.entry(step.queue):
            return zero
        rate, together = self.rates[i], zero if self.pairs is None else self.pairs[i, i]
        routed = 2 * rate * self.routes[i].get(i, zero)
        return self.service2[i] * rate * rate + self.service[i] * (together + routed)

    @cached_property
    def jets(self) -> dict[int, Jet]:
        """The offspring of each queue, by its number."""
        found = {}
        for step in self.cycle.steps:
            if isinstance(step, Serve) and step.queue not in found:
                same = step.type == self.cycle.entry(step.queue)
                mean = self.feedback(step.queue) if same else self.numbers.zero
                function = self.frame.offspring[step.queue - 1]
                found[step.queue] = jet(self.numbers, function, mean, self.feedback_pairs(step))
        return found
