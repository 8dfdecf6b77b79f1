"""A model turned into the numbers that the compiled loop reads."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import traffic
from symbolic_polling.simulation import records
from symbolic_polling.simulation.laws import Law, law_of
from symbolic_polling.simulation.records import Floats, System
from symbolic_polling.simulation.requirements import RULES, check
from symbolic_polling.simulation.scales import Stream, scales

# Queue lengths and covariances take memory quadratic in the length of the table.
MOST_RECORDED = 128


@dataclass(frozen=True)
class Setup:
    """The loop's input, and what it takes to read its tallies. Times are in ``unit``s."""

    system: System
    unit: float
    loads: Floats
    fitted: tuple[str, ...]
    switchovers: Floats  # [entry]: mean and variance
    relaxation: float  # customers in which the system forgets its state, roughly
    rarest: float  # the rarest event that matters, per customer
    events: float  # services and visits per customer, roughly
    edges: Floats  # of the histogram's bins
    atoms: int


def prepare(model: Model) -> Setup:
    """Everything that the runs of a model share."""
    check(model)
    law = cache(law_of)
    numbered = _streams(model)
    live = {n: stream for n, stream in enumerate(numbered) if stream.rate != 0}
    streams = list(live.values())
    services = [law(queue.service) for queue in model.queues]
    switchovers = [law(entry.switchover) for entry in model.order]
    size = scales(model, streams, services, switchovers)
    grain, has_atoms = _grain(model, streams)
    unit = grain / sp.Integer(2) ** max(0, math.ceil(math.log2(float(grain) / size.finest)))
    mixtures: list[tuple[float, float]] = []
    cells: list[tuple[float, tuple[int, int]]] = []

    def timed(each: Law, mean: sp.Expr) -> tuple[int, float, float]:
        return each.fields(float(mean / unit), mixtures)

    queues = []
    for queue, service in zip(model.queues, services, strict=True):
        discipline, routing = queue.discipline, {k - 1: p for k, p in queue.routes}
        table = _alias_table({**routing, -1: 1 - sum(routing.values())}) if routing else []
        rule = RULES[discipline.name], float(discipline.parameters.get("p", 1))
        depth = max(discipline.stages, discipline.rounds)
        routes = len(cells), len(table)
        queues.append((*timed(service, queue.service.mean), *rule, depth, *routes, 0, 0, 0, 0))
        cells += table
    gated = any(queue.discipline.global_gate for queue in model.queues)
    entries = [
        (*timed(each, entry.switchover.mean), entry.queue - 1, gated and entry.gate, 0)
        for entry, each in zip(model.order, switchovers, strict=True)
    ]
    sources = [(*timed(s.law, 1 / s.rate), n) for n, s in live.items() if s.law]
    if poisson := {n: stream.rate for n, stream in live.items() if not stream.law}:
        sources.append((*timed(Law(records.EXPONENTIAL), 1 / sp.Add(*poisson.values())), -1))
        cells += _alias_table(poisson)

    means = np.array([float(entry.switchover.mean / unit) for entry in model.order])
    variances = means**2 * [each.scv for each in switchovers]
    reach = (means * [each.reach for each in switchovers]).max()
    recorded = model.has_switchover and len(entries) <= MOST_RECORDED
    shift, first_bin, edges = _bins(size.shortest / unit, size.longest / unit, len(queues))
    system = System(
        queues=np.array(queues, records.QUEUE),
        entries=np.array(entries, records.ENTRY),
        sources=np.array(sources, records.SOURCE),
        mixtures=np.array(mixtures, np.float64).reshape(-1, 2),
        cells=np.array(cells, records.CELL),
        streams=len(poisson),
        first=np.cumsum([0] + [len(stream.members) for stream in numbered], dtype=np.int64),
        members=np.array([q for stream in numbered for q in stream.members], np.int64),
        idle_mean=float(means.sum()),
        idle_variance=float(variances.sum()),
        # Covariances span LAG_CYCLES, so that many idle cycles must follow the ones skipped.
        margin=float(records.LAG_CYCLES * means.sum() + reach),
        # Recording a visit costs O(entries); sampling keeps the cost per customer flat.
        sampled=min(1.0, max(size.per_visit / 4, 1) / len(entries)) if recorded else 0.0,
        bin_shift=shift,
        first_bin=first_bin,
        per_grain=float(unit / grain),
    )
    return Setup(
        system=system,
        unit=float(unit),
        loads=np.array([float(load) for load in traffic(model).loads]),
        fitted=_fitted(model, services, switchovers, streams),
        switchovers=np.column_stack([means, variances]),
        relaxation=size.relaxation,
        rarest=size.rarest,
        events=1 + min(1 / size.per_visit, system.margin / means.mean())
        if means.any()
        else len(entries),
        edges=edges,
        atoms=min(4096, max(2**16 // len(queues), 2)) if has_atoms else 1,
    )


def _streams(model: Model) -> list[Stream]:
    scale = traffic(model).scale
    streams = [
        Stream(queue.rate * scale, [q], law_of(queue.interarrival) if queue.interarrival else None)
        for q, queue in enumerate(model.queues)
    ]
    for batch in model.batches:
        members = [q for q, count in enumerate(batch.size) for _ in range(count)]
        streams.append(Stream(batch.rate * scale if members else sp.S.Zero, members, None))
    return streams


def _grain(model: Model, streams: list[Stream]) -> tuple[sp.Expr, bool]:
    """A time that divides the constant ones, and whether waits can have atoms at its multiples.

    Counted in such grains, floats add exactly, so that events that should tie do.
    """
    periods = [1 / s.rate for s in streams if s.law and s.law.kind == records.CONSTANT]
    times = [queue.service for queue in model.queues] + [e.switchover for e in model.order]
    constants = [time.mean for time in times if time.mean != 0 and time.scv == 0]
    # A wait can be a sum of constants only if the customer arrived as something else happened.
    atoms = periods or (constants and (model.has_routing or not model.has_switchover))
    return _divisor(periods + constants) or _divisor(periods) or sp.S.One, bool(atoms)


def _divisor(times: list[sp.Expr]) -> sp.Expr | None:
    """The greatest common divisor, unless it is too small for sums of the times to stay exact."""
    ratios = {time / times[0] for time in times}
    if not ratios or not all(ratio.is_Rational for ratio in ratios):
        return None
    common = sp.Rational(math.gcd(*(x.p for x in ratios)), math.lcm(*(x.q for x in ratios)))
    return common * times[0] if max(ratios) / common <= 2**24 else None


def _alias_table(weights: dict[int, Any]) -> list[tuple[float, tuple[int, int]]]:
    """Equally likely cells: a threshold, and the outcomes below and above it (Vose's method)."""
    total = sum(map(float, weights.values()))
    share = {key: float(weight) / total * len(weights) for key, weight in weights.items()}
    small = [outcome for outcome in share if share[outcome] < 1]
    large = [outcome for outcome in share if share[outcome] >= 1]
    cells = []
    while small and large:
        short, donor = small.pop(), large.pop()
        cells.append((share[short], (short, donor)))
        share[donor] -= 1 - share[short]
        (small if share[donor] < 1 else large).append(donor)
    return cells + [(1.0, (outcome, outcome)) for outcome in small + large]


def _bins(low: float, high: float, queues: int) -> tuple[int, int, Floats]:
    """Bins cut from the floats' own bit patterns: up to 64 of equal width in each octave."""
    top = math.ceil(math.log2(high))
    bottom = max(math.floor(math.log2(low)), top - 100)
    bits = min(6, max(2, int(math.log2(2**17 / (top - bottom) / queues))))
    first, last = (bottom + 1023) << bits, (top + 1023) << bits
    edges = (np.arange(first, last + 1, dtype=np.int64) << (52 - bits)).view(np.float64)
    edges[0] = 0  # the end bins take in whatever lies beyond them
    return 52 - bits, first, edges


def _fitted(
    model: Model, services: list[Law], switchovers: list[Law], streams: list[Stream]
) -> tuple[str, ...]:
    """One sentence for each kind of law that had to be chosen."""
    after = "queue" if model.is_cyclic else "visit"
    laws = {
        "service at queue": dict(enumerate(services, 1)),
        f"switch-over after {after}": dict(enumerate(switchovers, 1)),
        "interarrival time at queue": {s.members[0] + 1: s.law for s in streams if s.law},
    }
    notes: dict[tuple[str, str], list[str]] = {}
    for what, numbered in laws.items():
        for number, law in numbered.items():
            if law.fitted:
                notes.setdefault((what, law.fitted), []).append(str(number))
    return tuple(
        f"{what} {', '.join(numbers[:12])}{', …' * (len(numbers) > 12)}: {fit}"
        for (what, fit), numbers in notes.items()
    )
