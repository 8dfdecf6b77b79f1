"""The compiled loop: one server walks the polling table, and every wait is recorded.

All compiled code lives in this file, because Numba renews its cache only when this file changes.
Remember that after changing a constant in ``records``.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.random import Generator

from symbolic_polling.simulation.records import (
    CONSTANT,
    CROWDED,
    EXHAUSTIVE,
    EXPONENTIAL,
    GAMMA,
    GLOBAL,
    HYPEREXPONENTIAL,
    LOGNORMAL,
    MOMENTS,
    PAUSED,
    STAGED,
    UNIFORM,
    Floats,
    Integers,
    State,
    System,
    Tally,
)

F = TypeVar("F", bound=Callable[..., Any])


def _compiled(function: F) -> F:
    # Nothing here allocates, and counting references would take most of the time.
    options = {"nogil": True, "error_model": "numpy", "_nrt": False}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package's directory nor the user's cache can be written
        return numba.njit(**options)(function)


@_compiled
def draw(rng: Generator, laws: Floats, row: int) -> float:
    """One time from a law."""
    if laws[row, 0] == EXPONENTIAL:
        return laws[row, 1] * rng.standard_exponential()
    if laws[row, 0] == CONSTANT:
        return laws[row, 1]
    return _draw_other(rng, laws, row)


@_compiled
def _draw_other(rng: Generator, laws: Floats, row: int) -> float:
    kind, first, second = laws[row, 0], laws[row, 1], laws[row, 2]
    if kind == GAMMA:
        return second * rng.standard_gamma(first)
    if kind == LOGNORMAL:
        return math.exp(first + second * rng.standard_normal())
    u = rng.random()
    if kind == UNIFORM:
        return first + (second - first) * u
    column = 1  # a mixture: pairs of a cumulative probability and a mean
    while u >= laws[row, column]:
        column += 2
    return laws[row, column + 1] * (rng.standard_exponential() if kind == HYPEREXPONENTIAL else 1)


@_compiled
def _pick(rng: Generator, table: Integers, threshold: Floats, outcome: Integers, row: int) -> int:
    """Walker's alias method."""
    start, size = table[row], table[row + 1] - table[row]
    if size == 1:
        return outcome[start, 0]
    u = rng.random() * size
    cell = int(u)
    return outcome[start + cell, int(u - cell >= threshold[start + cell])]


@_compiled
def _postpone(due: Floats, source: Integers, time: float) -> None:
    """Give the source on top of the heap its next arrival time."""
    moved, parent, child = source[0], 0, 1
    while child < len(due):
        if child + 1 < len(due) and due[child + 1] < due[child]:
            child += 1
        if time <= due[child]:
            break
        due[parent], source[parent] = due[child], source[child]
        parent, child = child, 2 * child + 1
    due[parent], source[parent] = time, moved


@_compiled
def _skip(rng: Generator, gap: float, mean: float, variance: float, margin: float) -> Any:
    """Pass whole idle cycles, stopping ``margin`` short of an arrival that is ``gap`` away.

    Their total length is drawn at once, with the right mean and variance. Six standard deviations
    are left for it to overrun. Returns what remains of the gap, and the number of cycles.
    """
    skipped = 0.0
    while True:
        room = gap * (1 - 1e-12) - margin
        cycles = np.floor((room - 6 * math.sqrt(max(room, 0.0) / mean * variance)) / mean)
        if cycles < 2:
            return max(gap, 0.0), skipped
        if variance > 0:
            gap -= variance / mean * rng.standard_gamma(cycles * mean * mean / variance)
        else:
            gap -= cycles * mean
        skipped += cycles


@_compiled
def serve(rng: Generator, s: System, state: State, tally: Tally, quota: int, steps: int) -> int:
    """Go on until ``quota`` more services have started, or for ``steps`` services and visits."""
    clock, ended = state.times[0], state.times[1]
    entry = state.server[0]  # the visit under way, or the next
    rounds = state.server[1]  # the rounds left in this visit; 0 on the way to it
    limit = state.server[2]  # exhaustive: how many to leave; else: the first behind the gate
    routed = state.server[3]  # where the customer in service goes next
    waiting = state.server[4]  # in all queues
    recording = state.server[5]  # whether this cycle is sampled
    newest = state.server[6]  # in the ring of visit times
    due, source, arrival, gates = state.due, state.source, state.arrival, state.gates
    offset, mask, arrived, started = state.offset, state.mask, state.arrived, state.started
    queues, entries, span = len(arrived), len(s.visited), tally.products.shape[1]
    last_bin, last_atom = tally.bins.shape[1] - 1, tally.atoms.shape[1] - 1
    tally.totals[0] -= clock
    status = PAUSED

    while quota > 0 and steps > 0:
        steps -= 1
        # Whoever arrives at this very instant is in time for the gate.
        while due[0] <= clock and status == PAUSED:
            stream = s.stream[source[0]]
            if stream < 0:
                stream = _pick(rng, s.table, s.threshold, s.outcome, queues)
            for member in range(s.first[stream], s.first[stream + 1]):
                q = s.members[member]
                arrival[offset[q] + (arrived[q] & mask[q])] = due[0]
                arrived[q] += 1
                waiting += 1
                if arrived[q] - started[q] > state.room[q]:
                    status = CROWDED
            _postpone(due, source, due[0] + draw(rng, s.interarrival, source[0]))
        if routed >= 0 and status == PAUSED:
            q, routed = routed, -1
            arrival[offset[q] + (arrived[q] & mask[q])] = clock
            arrived[q] += 1
            waiting += 1
            if arrived[q] - started[q] > state.room[q]:
                status = CROWDED
        if status == CROWDED:
            break

        if waiting == 0 and rounds == 0:
            gap, skipped = due[0] - clock, 0.0
            rests = s.idle_mean == 0 and entry == 0
            if rests:
                gap = 0.0
            elif s.idle_mean > 0 and gap > s.margin:
                gap, skipped = _skip(rng, gap, s.idle_mean, s.idle_variance, s.margin)
            if rests or skipped > 0:
                # Count time from near the arrival, so that short times keep their digits.
                origin = np.floor(due[0])
                for n in range(len(due)):
                    due[n] -= origin
                before, clock = clock, due[0] - gap
                ended = ended - before + clock
                for n in range(entries):
                    state.began[n] = state.began[n] - before + clock
                tally.totals[0] += origin
                tally.totals[1] += skipped
                if gap == 0:
                    continue

        q = s.visited[entry]
        rule = s.rule[q]
        if rounds == 0:  # a visit starts
            cycle, state.began[entry] = clock - state.began[entry], clock
            tally.cycles[entry, 0] += 1
            tally.cycles[entry, 1] += cycle
            tally.cycles[entry, 2] += cycle * cycle
            if entry == 0:
                recording = int(s.sampled == 1 or rng.random() < s.sampled)
            if recording:
                for n in range(queues):
                    tally.lengths[entry, n] += arrived[n] - started[n]
                tally.samples[entry, 0] += 1
            if s.gate[entry]:
                for n in range(queues):
                    if s.rule[n] == GLOBAL:
                        gates[n, 0] = arrived[n]
            rounds = 1
            if rule == GLOBAL:
                limit = gates[q, 0]
            elif rule == STAGED:
                for n in range(s.depth[q] - 1, 0, -1):
                    gates[q, n] = gates[q, n - 1]
                gates[q, 0] = arrived[q]
                limit = gates[q, s.depth[q] - 1]
            else:
                found = chosen = arrived[q] - started[q]
                if s.chance[q] < 1:
                    chosen = rng.binomial(found, s.chance[q])
                limit = found - chosen if rule == EXHAUSTIVE else started[q] + chosen
                rounds = s.depth[q]
        elif rounds > 1 and started[q] == limit:  # the gate closes once more
            rounds, limit = rounds - 1, arrived[q]

        if started[q] < (arrived[q] - limit if rule == EXHAUSTIVE else limit):  # a service
            wait = clock - arrival[offset[q] + (started[q] & mask[q])]
            started[q] += 1
            waiting -= 1
            quota -= 1
            power = 1.0
            for k in range(MOMENTS + 1):
                tally.powers[q, k] += power
                power *= wait
            grains = np.rint(wait / s.grain) if last_atom else 0.0
            if grains <= last_atom and abs(wait - grains * s.grain) <= 1e-8 * grains * s.grain:
                tally.atoms[q, int(grains)] += 1
            else:
                bits = np.float64(wait).view(np.int64)
                tally.bins[q, min(max((bits >> s.bin_shift) - s.first_bin, 0), last_bin)] += 1
            clock += draw(rng, s.service, q)
            routed = _pick(rng, s.table, s.threshold, s.outcome, q)
        else:  # the visit ends
            visit, ended = clock - ended, clock
            newest = newest + 1 if newest + 1 < span else 0
            state.recent[newest] = state.recent[newest + span] = visit
            if recording:
                for n in range(span):
                    tally.earlier[entry, n] += state.recent[newest + 1 + n]
                    tally.products[entry, n] += state.recent[newest + 1 + n] * visit
                tally.samples[entry, 1] += 1
            clock += draw(rng, s.switchover, entry)
            entry = entry + 1 if entry + 1 < entries else 0
            rounds = 0

    tally.totals[0] += clock
    state.times[0], state.times[1] = clock, ended
    for n, value in enumerate((entry, rounds, limit, routed, waiting, recording, newest)):
        state.server[n] = value
    return status
