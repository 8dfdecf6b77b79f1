"""Rough time scales of a model. They size the warm-up and the histograms, and enter no estimate."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import traffic
from symbolic_polling.simulation.laws import Law


@dataclass(frozen=True)
class Stream:
    """Arrival instants, each bringing one customer to each member; Poisson without a law."""

    rate: sp.Expr
    members: list[int]
    law: Law | None


@dataclass(frozen=True)
class Scales:
    relaxation: float  # customers in which the system forgets its state
    rarest: float  # the rarest event that matters, per customer
    per_visit: float  # customers served in a visit, on average
    finest: float  # the longest unit of time that resolves every switch-over
    shortest: float  # waits below this need not be told apart
    longest: float  # and those above this do not occur


def scales(
    model: Model, streams: list[Stream], services: list[Law], switchovers: list[Law]
) -> Scales:
    """Scales that err on the long side."""
    flow, queues = traffic(model), model.queues
    slack = max(float(1 - flow.load), 1e-30)
    gamma = np.array([float(rate) for rate in flow.throughput])
    b = np.array([float(queue.service.mean) for queue in queues])
    r = np.array([float(entry.switchover.mean) for entry in model.order])
    scv = np.array([law.scv for law in services])

    # The work, and the cycles, still ahead of a customer at each queue.
    work = b
    cycles = np.array(
        [
            q.discipline.stages / max(float(q.discipline.parameters.get("p", 1)), 1e-30)
            for q in queues
        ]
    )
    if model.has_routing:
        stays = np.eye(len(queues))
        for q, queue in enumerate(queues):
            for target, chance in queue.routing.items():
                stays[q, target - 1] -= float(chance)
        work, cycles = np.linalg.lstsq(stays, np.column_stack([b, cycles]))[0].T
    lap = r.sum() * cycles[gamma > 0].max()

    # The variance rate of incoming work, and the time for renewal streams to lose their phase.
    variance, mixing = gamma @ (b**2 * (1 + scv) + 2 * b * (work - b)), 0.0
    for stream in streams:
        rate, brought = float(stream.rate), work[stream.members]
        variance += rate * (brought.sum() ** 2 - brought @ brought)
        if stream.law:
            variance += rate * (stream.law.scv - 1) * brought[0] ** 2
            drift = 0.05 / stream.law.scv if stream.law.scv else 0
            mixing = max(mixing, (stream.law.bulk + drift) / rate)
    variance = max(variance, 0.0)

    timed = [(x, law) for x, law, seen in zip(b, services, gamma, strict=True) if seen]
    timed += zip(r, switchovers, strict=True)
    burst = max(work[stream.members].sum() for stream in streams)
    # The workload is about a reflected Brownian motion, which relaxes in 2σ²/(1-ρ)²; and a
    # surplus of work shrinks by a factor of about ρ in each lap, which takes r/(1-ρ).
    spread = lap + 2 * variance
    time = spread / slack**2 + max(x * law.bulk for x, law in timed) / slack + mixing
    # A skewed law shows its second moment only once in about E[B³]²/E[B²]³ draws.
    skew = np.array([law.bulk**2 / (1 + law.scv) for law in services])
    rates = [*(gamma / skew)[gamma > 0], *(float(stream.rate) for stream in streams)]
    # In light traffic with short switch-overs, most of the wait's variance comes from the few
    # customers who find the server busy.
    rates.append(gamma.sum() * (gamma @ b) * (1 + r.sum() ** 2 / (gamma @ b**3)) ** 2)
    typical = gamma @ b / gamma.sum()
    return Scales(
        relaxation=gamma.sum() * time,
        rarest=min(rates) / gamma.sum(),
        per_visit=gamma.sum() * r.mean() / slack,
        finest=min(typical, 2**30 * r.sum() or typical),
        shortest=min(typical, r.sum() or typical) / 2**10,
        longest=2**7 * (spread + burst + typical + max(x * law.reach for x, law in timed)) / slack,
    )
