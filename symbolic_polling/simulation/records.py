"""The arrays that the compiled loop reads and writes. Queues and entries count from 0 here."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# A law is a row: its kind, then its parameters.
CONSTANT, EXPONENTIAL, GAMMA, LOGNORMAL, UNIFORM, HYPEREXPONENTIAL, DISCRETE = range(7)
# Whom a visit serves.
GATED, EXHAUSTIVE, STAGED, GLOBAL = range(4)
# Why the loop returned.
PAUSED, CROWDED = range(2)

MOMENTS = 6  # of the wait
LAG_CYCLES = 3  # visits this many cycles apart still get a covariance


class System(NamedTuple):
    """A model as numbers."""

    # By queue.
    service: Floats
    rule: Integers
    chance: Floats  # p of binomial service; else 1
    depth: Integers  # stages or rounds
    # By entry of the polling table.
    visited: Integers
    switchover: Floats
    gate: Integers
    # Sources of arrivals: one per renewal stream, and one for all Poisson streams together.
    interarrival: Floats
    stream: Integers  # by source; -1 if it is picked at random
    # Stream s brings one customer to each of members[first[s]:first[s + 1]].
    first: Integers
    members: Integers
    # Alias tables. Table q picks where a customer goes after queue q (-1: out); the last, a stream.
    table: Integers
    threshold: Floats
    outcome: Integers
    # An idle cycle's length, and how long before an arrival skipping such cycles must end.
    idle_mean: float
    idle_variance: float
    margin: float
    # Measuring.
    sampled: float  # the share of cycles in which queue lengths and visit times are recorded
    bin_shift: int  # a wait's bin is its bit pattern, shifted so far, less first_bin
    first_bin: int
    grain: float  # waits can have atoms at its multiples


class State(NamedTuple):
    """Where a run stands."""

    times: Floats  # the clock; the end of the last visit
    server: Integers  # see the first lines of kernel.serve
    # A heap of the sources' next arrivals.
    due: Floats
    source: Integers
    # Customer n of queue q arrived at arrival[offset[q] + (n & mask[q])].
    arrival: Floats
    offset: Integers
    mask: Integers
    room: Integers  # a queue longer than this may not hold the next batch
    arrived: Integers
    started: Integers
    gates: Integers  # what `arrived` was as each of a queue's gates last closed
    began: Floats  # by entry: when its last visit began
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
