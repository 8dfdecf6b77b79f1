"""A model turned into the numbers that the compiled loop reads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import sympy as sp

from symbolic_polling.errors import ModelError, UnsupportedError, quoted
from symbolic_polling.model.model import Model
from symbolic_polling.model.times import Time
from symbolic_polling.model.traffic import traffic
from symbolic_polling.simulation import records
from symbolic_polling.simulation.laws import Law, law_of
from symbolic_polling.simulation.records import Floats, Integers, System
from symbolic_polling.simulation.scales import Stream, scales

RULES = {
    "gated": records.GATED,
    "binomial-gated": records.GATED,
    "multi-gated": records.GATED,
    "exhaustive": records.EXHAUSTIVE,
    "binomial-exhaustive": records.EXHAUSTIVE,
    "multi-stage-gated": records.STAGED,
    "globally-gated": records.GLOBAL,
}
# Queue lengths and covariances take memory quadratic in the length of the table.
MOST_RECORDED = 128
LARGEST_BATCH = 10**5


@dataclass(frozen=True)
class Setup:
    """The loop's input, and what it takes to read its tallies. Times are in ``unit``s."""

    system: System
    unit: float
    names: tuple[str | None, ...]
    loads: Floats
    fitted: tuple[str, ...]
    switchovers: Floats  # [entry]: mean and variance
    relaxation: float  # customers in which the system forgets its state, roughly
    rarest: float  # the rarest event that matters, per customer
    edges: Floats  # of the histogram's bins
    atoms: int
    stages: int
    largest_batch: int


def check(model: Model) -> None:
    """Refuse a model that cannot be simulated, naming what it lacks."""
    if not isinstance(model, Model):
        raise ModelError(f"expected a Model, such as Model.load('katayama'), not {quoted(model)}")
    if model.size is None:
        raise UnsupportedError("simulation needs a number of queues: set N, as in --set N=3")
    for number, queue in enumerate(model.queues, 1):
        if not queue.discipline.is_named or queue.discipline.name not in RULES:
            raise UnsupportedError(
                f"queue {number} has the discipline {quoted(queue.discipline.name)}, which does "
                f"not say whom a visit serves first; simulation takes {', '.join(RULES)}"
            )
    if model.general_batch:
        raise UnsupportedError("simulation needs the batches' rates and sizes: use [[batch]]")
    if names := sorted(map(str, model.parameters)):
        listed = ", ".join(names[:20]) + (f" and {len(names) - 20} more" if names[20:] else "")
        how = "--load" if names == ["rho"] else "--set NAME=VALUE"
        raise UnsupportedError(f"simulation needs numbers for {listed}: use {how} or Model.subs")
    flow = traffic(model)
    if flow.load >= 1:
        raise ModelError(f"the model is unstable: its load is {float(flow.load):.6g}, not below 1")
    if not any(flow.throughput):
        raise UnsupportedError("no customer ever arrives: give a positive rate and load")


def prepare(model: Model) -> Setup:
    """Everything that the runs of a model share."""
    check(model)
    flow, queues = traffic(model), model.queues
    law = cache(_law)
    streams = _streams(model)
    renewals = [stream for stream in streams if stream.law is not None]
    poisson = [stream for stream in streams if stream.law is None]
    services = [law(queue.service) for queue in queues]
    switchovers = [law(entry.switchover) for entry in model.order]
    size = scales(model, streams, services, switchovers)

    # In a unit that divides every constant time, floats add exactly and ties stay ties.
    periods = [1 / s.rate for s in renewals if s.law and s.law.kind == records.CONSTANT]
    times = [queue.service for queue in queues] + [entry.switchover for entry in model.order]
    constants = [time.mean for time in times if time.mean != 0 and time.scv == 0]
    grain = _divisor(periods + constants) or _divisor(periods) or sp.S.One
    unit = grain / sp.Integer(2) ** max(0, math.ceil(math.log2(float(grain) / size.finest)))
    has_atoms = bool(periods or (constants and (model.has_routing or not model.has_switchover)))

    def rows(laws: Sequence[Law], means: Sequence[sp.Expr]) -> Floats:
        listed = [each.row(float(mean / unit)) for each, mean in zip(laws, means, strict=True)]
        width = max(map(len, listed))
        return np.array([row + [0.0] * (width - len(row)) for row in listed], np.float64)

    sources = [(s.law, 1 / s.rate, n) for n, s in enumerate(streams) if s.law is not None]
    if poisson:
        total = sp.Add(*(stream.rate for stream in poisson))
        sources.append((Law(records.EXPONENTIAL), 1 / total, -1))
    choices = [{k - 1: float(p) for k, p in queue.routing.items()} for queue in queues]
    for choice, queue in zip(choices, queues, strict=True):
        choice[-1] = float(1 - sum(queue.routing.values()))
    choices.append({n: float(s.rate) for n, s in enumerate(streams) if s.law is None})
    tables = [_alias_table(choice) for choice in choices]

    means = np.array([float(entry.switchover.mean / unit) for entry in model.order])
    variances = means**2 * [each.scv for each in switchovers]
    reach = max(mean * each.reach for mean, each in zip(means, switchovers, strict=True))
    entries = len(model.order)
    recorded = model.has_switchover and entries <= MOST_RECORDED
    shift, first_bin, edges = _bins(size.shortest / float(unit), size.longest / float(unit), queues)
    system = System(
        service=rows(services, [queue.service.mean for queue in queues]),
        rule=_integers([RULES[queue.discipline.name] for queue in queues]),
        chance=np.array([float(queue.discipline.parameters.get("p", 1)) for queue in queues]),
        depth=_integers([max(q.discipline.stages, q.discipline.rounds) for q in queues]),
        visited=_integers([entry.queue - 1 for entry in model.order]),
        switchover=rows(switchovers, [entry.switchover.mean for entry in model.order]),
        gate=_integers([entry.gate for entry in model.order]),
        interarrival=rows([s[0] for s in sources], [s[1] for s in sources]),
        stream=_integers([s[2] for s in sources]),
        first=_integers(np.cumsum([0] + [len(stream.members) for stream in streams])),
        members=_integers([q for stream in streams for q in stream.members]),
        table=_integers(np.cumsum([0] + [len(table) for table in tables])),
        threshold=np.array([cell[0] for table in tables for cell in table], np.float64),
        outcome=_integers([cell[1:] for table in tables for cell in table]),
        idle_mean=float(means.sum()),
        idle_variance=float(variances.sum()),
        # Covariances span LAG_CYCLES, so that many idle cycles must follow the ones skipped.
        margin=float(records.LAG_CYCLES * means.sum() + reach),
        # Recording a visit costs O(entries); sampling keeps the cost per customer flat.
        sampled=min(1.0, 4 / entries) if recorded else 0.0,
        bin_shift=shift,
        first_bin=first_bin,
        grain=float(grain / unit),
    )
    return Setup(
        system=system,
        unit=float(unit),
        names=tuple(queue.name for queue in queues),
        loads=np.array([float(load) for load in flow.loads]),
        fitted=_fitted(model, services, switchovers, renewals),
        switchovers=np.column_stack([means, variances]),
        relaxation=size.relaxation,
        rarest=size.rarest,
        edges=edges,
        atoms=min(4096, 2**16 // len(queues)) if has_atoms else 1,
        stages=max(queue.discipline.stages for queue in queues),
        largest_batch=max(len(stream.members) for stream in streams),
    )


def _law(time: Time) -> Law:
    _in_range(time.mean, "a mean time")
    _in_range(time.scv, "an scv")
    return law_of(time)


def _in_range(number: sp.Expr, what: str) -> sp.Expr:
    if number != 0 and not 1e-30 <= float(number) <= 1e30:
        raise UnsupportedError(
            f"{what} of {number.evalf(3)} is out of the simulator's range, 1e-30 to 1e30 or 0"
        )
    return number


def _streams(model: Model) -> list[Stream]:
    scale = traffic(model).scale
    streams = [
        Stream(queue.rate * scale, [q], queue.interarrival and _law(queue.interarrival))
        for q, queue in enumerate(model.queues)
    ]
    for batch in model.batches:
        if sum(batch.size) > LARGEST_BATCH:
            raise UnsupportedError(f"simulation takes batches of at most {LARGEST_BATCH:,}")
        members = [q for q, count in enumerate(batch.size) for _ in range(count)]
        streams.append(Stream(batch.rate * scale, members, None))
    return [stream for stream in streams if _in_range(stream.rate, "a rate") and stream.members]


def _divisor(times: list[sp.Expr]) -> sp.Expr | None:
    """The greatest common divisor, unless it is too small for sums of the times to stay exact."""
    ratios = {time / times[0] for time in times}
    if not ratios or not all(ratio.is_Rational for ratio in ratios):
        return None
    common = sp.Rational(math.gcd(*(x.p for x in ratios)), math.lcm(*(x.q for x in ratios)))
    return common * times[0] if max(ratios) / common <= 2**24 else None


def _alias_table(weights: dict[int, float]) -> list[tuple[float, int, int]]:
    """Equally likely cells: a threshold, and the outcomes below and above it (Vose's method)."""
    weights = {outcome: weight for outcome, weight in weights.items() if weight > 0}
    total = sum(weights.values())
    share = {outcome: weight / total * len(weights) for outcome, weight in weights.items()}
    small = [outcome for outcome in share if share[outcome] < 1]
    large = [outcome for outcome in share if share[outcome] >= 1]
    cells = []
    while small and large:
        short, donor = small.pop(), large.pop()
        cells.append((share[short], short, donor))
        share[donor] -= 1 - share[short]
        (small if share[donor] < 1 else large).append(donor)
    return cells + [(1.0, outcome, outcome) for outcome in small + large]


def _bins(low: float, high: float, queues: Sequence[object]) -> tuple[int, int, Floats]:
    """Bins cut from the floats' own bit patterns: up to 64 of equal width in each octave."""
    top = math.ceil(math.log2(high))
    bottom = max(math.floor(math.log2(low)), top - 80)
    bits = min(6, max(2, int(math.log2(2**17 / (top - bottom) / len(queues)))))
    first, last = (bottom + 1023) << bits, (top + 1023) << bits
    edges = (np.arange(first, last + 1, dtype=np.int64) << (52 - bits)).view(np.float64)
    edges[0] = 0  # the end bins take in whatever lies beyond them
    return 52 - bits, first, edges


def _fitted(
    model: Model, services: list[Law], switchovers: list[Law], renewals: list[Stream]
) -> tuple[str, ...]:
    """One sentence for each kind of law that had to be chosen."""
    laws = {
        "service time of queue": dict(enumerate(services, 1)),
        f"switch-over after {'queue' if model.is_cyclic else 'visit'}": dict(
            enumerate(switchovers, 1)
        ),
        "interarrival time of queue": {s.members[0] + 1: s.law for s in renewals if s.law},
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


def _integers(values: object) -> Integers:
    return np.array(values, np.int64)
