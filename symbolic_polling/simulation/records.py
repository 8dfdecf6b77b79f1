"""The arrays that the compiled loop reads and writes. Queues and entries count from 0 here."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Records = NDArray[Any]

CONSTANT, EXPONENTIAL, GAMMA, LOGNORMAL, UNIFORM, HYPEREXPONENTIAL, DISCRETE = range(7)
# Whom a visit serves.
GATED, EXHAUSTIVE, STAGED, GLOBAL = range(4)

MOMENTS = 4  # of the wait
LAG_CYCLES = 3  # visits this many cycles apart still get a covariance
AHEAD = 512  # arrivals and exponential times are drawn this many at a time

# Indices are unsigned, which spares Numba's test for negative ones.
_REAL, _COUNT, _INDEX = np.float64, np.int64, np.uint32
# A mixture's `first` is the row where its components start in System.mixtures.
_LAW = [("kind", _COUNT), ("first", _REAL), ("second", _REAL)]

QUEUE = np.dtype(
    [
        *_LAW,  # of the service time
        ("rule", _COUNT),
        ("chance", _REAL),  # p of binomial service; else 1
        ("depth", _COUNT),  # stages or rounds
        ("routes", _INDEX),  # its alias table starts here in System.cells
        ("choices", _INDEX),  # and has so many cells; 0 if everyone leaves
        # Customer n arrived at State.arrival[offset + (n & mask)].
        ("offset", _COUNT),
        ("mask", _COUNT),
        ("arrived", _COUNT),
        ("started", _COUNT),
    ]
)
ENTRY = np.dtype(
    [
        *_LAW,  # of the switch-over after the visit
        ("queue", _INDEX),
        ("gate", _INDEX),
        ("began", _REAL),  # its last visit
    ]
)
# One for each renewal stream, and one (with stream -1) for all Poisson streams together.
SOURCE = np.dtype([*_LAW, ("stream", _COUNT)])
# A cell of an alias table: the outcome is a queue (-1: out of the system), or a stream.
CELL = np.dtype([("threshold", _REAL), ("outcome", _COUNT, 2)])
SERVER = np.dtype(
    [
        ("clock", _REAL),
        ("ended", _REAL),  # the last visit
        ("origin", _REAL),  # the time in State.instants at which the clock showed 0
        ("entry", _INDEX),  # the visit under way, or the next
        ("coming", _INDEX),  # the next arrival in State.instants
        ("rounds", _COUNT),  # left in this visit; 0 on the way to it
        ("limit", _COUNT),  # exhaustive: how many to leave; else: the first behind the gate
        ("routed", _COUNT),  # where the customer in service goes next, or -1
        ("waiting", _COUNT),  # in all queues
        ("spare", _COUNT),  # not yet used of State.exponentials
        ("recording", _COUNT),  # whether visits are being sampled
        ("newest", _COUNT),  # in State.recent
    ]
)


class System(NamedTuple):
    """A model as numbers. A run works on its own copy of ``queues`` and ``entries``."""

    queues: Records
    entries: Records
    sources: Records
    mixtures: Floats  # [component]: cumulative probability and mean
    cells: Records
    streams: int  # the last so many cells pick a Poisson stream
    # Stream q is queue q's own. The batches follow, each for members[first[s]:first[s + 1]].
    first: Integers
    members: Integers
    # An idle cycle's length, and how long before an arrival the skipping of such cycles must end.
    idle_mean: float
    idle_variance: float
    margin: float
    sampled: float  # the share of visits at which queue lengths and visit times are recorded
    bin_shift: int  # a wait's bin is its bit pattern, shifted so far, less first_bin
    first_bin: int
    per_grain: float  # waits can have atoms at the multiples of a grain


class State(NamedTuple):
    """Where a run stands."""

    server: Records  # just one
    queues: Records
    entries: Records
    arrival: Floats  # a ring for each queue
    gates: Integers  # [queue, stage]: its `arrived` as each of its gates last closed
    # The arrivals to come, in order up to an infinite one, and a heap of each source's next.
    instants: Floats
    targets: NDArray[np.uint32]
    due: Floats
    source: Integers
    exponentials: Floats  # with mean 1
    recent: Floats  # a ring of the last visit times, stored twice so that slices need not wrap


class Tally(NamedTuple):
    """Sums over a stretch of a run. Tallies add up field by field."""

    totals: Floats  # time elapsed; idle cycles skipped
    powers: Floats  # [queue, k]: of the waits' k-th powers
    atoms: Integers  # [queue, n]: waits of exactly n grains
    bins: Integers  # [queue, bin]: all other waits
    cycles: Floats  # [entry, k]: of the cycle times' k-th powers
    samples: Floats  # [entry, 2]: the starts and the ends of visits recorded
    lengths: Floats  # [entry, queue]: of the queue lengths as the visit starts
    earlier: Floats  # [entry, n]: of the visit times, oldest first and ending with this visit's
    products: Floats  # the same, each multiplied by this visit's
