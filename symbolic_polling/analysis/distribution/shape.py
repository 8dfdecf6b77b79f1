"""Where a model's times can make the waiting-time distribution hard to invert."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from symbolic_polling.model.model import Model
from symbolic_polling.model.times import Time
from symbolic_polling.model.traffic import written_traffic

# Of each kind: services, batches and switch-overs.
_MOST_RIPPLES = 8


@dataclass(frozen=True)
class Shape:
    """What the inversion must know of a distribution besides its transform."""

    scale: float
    """A typical value."""
    lattice: float
    """Atoms and kinks lie on its multiples. It is inf if they are at 0 only, and 0 if unknown."""
    finest: float
    """The shortest random time. Added to an atom, it looks like none on a much coarser grid."""
    roughness: float
    """The tail may behave as (x − kink)^(1/roughness), which slows convergence."""
    ripples: tuple[tuple[float, float], ...]
    """Nearly constant times that repeat: each one's length, and the largest x that shows it."""
    noise: float
    """The absolute error of the transform."""


def shape_of(model: Model, number: int, slack: float, noise: float) -> Shape:
    """The shape of the wait at this queue. ``slack`` is about 1 − ρ."""
    flow = written_traffic(model)
    joined = [j for j, rate in enumerate(flow.external) if rate != 0]
    busiest = (model.queues[j].service for j in sorted(joined, key=lambda j: -flow.loads[j]))
    services = [time for time in busiest if time.mean != 0]
    switches = [entry.switchover for entry in model.order if entry.switchover.mean != 0]
    times = services + switches
    switching = sum(float(time.mean) for time in switches)

    # A wait holds only so many switch-over times.
    horizon = (model.queues[number - 1].discipline.stages + 2) * switching
    ripples = dict.fromkeys(_ripples([(time, 1)] for time in switches), horizon)
    for lumps in ([[(time, 1)] for time in services], _batch_work(model)):
        for length, reach in _ripples(lumps).items():
            ripples[length] = max(reach, ripples.get(length, 0))
    if 0 < (common := _lattice(services)) < math.inf:
        ripples[common] = math.inf

    longest = max((float(time.mean) for time in services), default=0.0)
    spreads = [float(time.mean * min(1, time.scv)) for time in times if time.scv != 0]
    return Shape(
        scale=(longest + switching) / slack or 1.0,
        lattice=_lattice(times),
        finest=min(spreads, default=math.inf),
        roughness=max([1.0, *(float(time.scv) for time in times if time.law == "gamma")]),
        ripples=tuple(ripples.items()),
        noise=noise,
    )


def service_grain(model: Model) -> float:
    """The length of which every service is a multiple; 0 if there is none."""
    pairs = zip(model.queues, written_traffic(model).external, strict=True)
    services = [queue.service for queue, rate in pairs if rate != 0]
    return _lattice(services) if all(time.law == "deterministic" for time in services) else 0.0


def _batch_work(model: Model) -> list[list[tuple[Time, int]]]:
    """The work that a batch brings in all, and to each queue."""
    wholes = [
        [(queue.service, k) for queue, k in zip(model.queues, batch.size, strict=True) if k]
        for batch in model.batches
        if batch.rate != 0
    ]
    parts = [part for whole in wholes for part in whole if part[1] > 1]
    return wholes + [[part] for part in sorted(parts, key=lambda part: -part[0].mean * part[1])]


def _ripples(lumps: Iterable[list[tuple[Time, int]]]) -> dict[float, float]:
    """Length → reach, for sums of times. Each repetition damps a ripple by exp(−2π²·scv)."""
    found: dict[float, float] = {}
    for lump in lumps:
        mean = float(sum(time.mean * k for time, k in lump))
        variance = float(sum(time.variance * k for time, k in lump))
        if variance < 0.15 * mean**2 and len(found) < _MOST_RIPPLES:
            reach = 1.4 * mean**3 / variance if variance else math.inf
            found[mean] = max(reach, found.get(mean, 0))
    return found


def _lattice(times: Sequence[Time]) -> float:
    """The largest length that divides every point at which one of these laws is not smooth."""
    points = [time.mean for time in times if time.law == "deterministic"]
    points += [end for time in times if time.law == "uniform" for _, end in time.given if end != 0]
    if not points:
        return math.inf
    ratios = [point / points[0] for point in points]
    if not all(ratio.is_Rational for ratio in ratios):
        return 0.0
    common = float(reduce(sp.gcd, ratios) * points[0])
    return common if common > 1e-12 * float(points[0]) else 0.0
