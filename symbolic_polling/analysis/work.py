"""The work that customers bring, and the variance rate of its arrival."""

from functools import lru_cache

import sympy as sp

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.analysis.system import System
from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import along_routes


@lru_cache(maxsize=32)
def remaining_work(model: Model) -> tuple[sp.Expr, ...]:
    """b̃: the mean of all the service still ahead of a customer at each queue."""
    return along_routes(model, [queue.service.mean for queue in model.queues], forward=False)


def burstiness(model: Model) -> list[sp.Expr]:
    """By how much each queue's arrival count is more variable than a Poisson one."""
    times = (queue.interarrival for queue in model.queues)
    return [sp.S.Zero if time is None else time.scv - 1 for time in times]


def variance_terms(system: System, work: list[Number]) -> list[Number]:
    """The terms of σ², with ``work`` for b̃.

    A service changes the remaining work by the work of its offspring less its own. Summed over
    all services, the variances of these changes are these terms; the traffic equations cancel the
    rest.
    """
    numbers, frame, terms = system.numbers, system.frame, []
    for i, excess in enumerate(burstiness(frame.model)):
        if i in system.idle:
            continue
        onward = work[i] - system.service[i]
        terms.append(system.throughput[i] * system.service2[i])
        terms.append(2 * system.throughput[i] * system.service[i] * onward)
        if excess != 0:
            own = system.rates[i]
            if frame.model.batches:  # batches are Poisson
                own = numbers.convert(frame.model.queues[i].rate * frame.traffic.scale)
            terms.append(own * numbers.convert(excess) * work[i] * work[i])
    if system.pairs is not None:
        weights = numbers.array(work)
        terms.append((system.pairs.dot(weights) * weights).sum())
    return terms
