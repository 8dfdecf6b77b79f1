"""The compiled loop: one server walks the polling table, and every wait is recorded.

All compiled code lives in this file, because Numba renews its cache only when this file changes.
Touch it after changing a constant in ``records``.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.random import Generator

from symbolic_polling.simulation import records
from symbolic_polling.simulation.records import Floats, Records, State, System, Tally

F = TypeVar("F", bound=Callable[..., Any])


def _compiled(*, inline: bool) -> Callable[[F], F]:
    # Nothing here allocates, so references need not be counted.
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, "forceinline": inline}

    def decorate(function: F) -> F:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the package's directory nor the user's cache is writable
            return numba.njit(**options)(function)

    return decorate


# Chance


@_compiled(inline=True)
def _draw(rng: Generator, law: Any, s: System, state: State) -> float:
    if law.kind == records.EXPONENTIAL:
        server = state.server[0]
        if server.spare == 0:
            _draw_exponentials(rng, state.exponentials)
            server.spare = len(state.exponentials)
        server.spare -= 1
        return law.first * state.exponentials[np.uint32(server.spare)]
    if law.kind == records.CONSTANT:
        return law.first
    return _draw_other(rng, law.kind, law.first, law.second, s.mixtures)


@_compiled(inline=False)
def _draw_exponentials(rng: Generator, into: Floats) -> None:
    """Drawing them ahead keeps a call out of the loop that serves."""
    for n in range(len(into)):
        into[n] = rng.standard_exponential()


@_compiled(inline=False)
def _draw_other(rng: Generator, kind: int, first: float, second: float, mixtures: Floats) -> float:
    if kind == records.GAMMA:
        return second * rng.standard_gamma(first)
    if kind == records.LOGNORMAL:
        return math.exp(first + second * rng.standard_normal())
    u = rng.random()
    if kind == records.UNIFORM:
        return first + (second - first) * u
    row = int(first)
    while u >= mixtures[row, 0]:
        row += 1
    return mixtures[row, 1] * (1.0 if kind == records.DISCRETE else rng.standard_exponential())


@_compiled(inline=True)
def _pick(rng: Generator, cells: Records, start: int, size: int) -> int:
    """Walker's alias method."""
    u = rng.random() * size
    cell = cells[np.uint32(start + int(u))]
    return cell.outcome[np.uint32(u - int(u) >= cell.threshold)]


# Arrivals


@_compiled(inline=False)
def _draw_arrivals(rng: Generator, s: System, state: State) -> None:
    """Merge the sources' next arrivals into one list."""
    server, due, source = state.server[0], state.due, state.source
    # Count time from about now, so that it keeps its digits. Whole units keep ties exact.
    origin = np.floor(due[0])
    for n in range(len(due)):
        due[n] -= origin
    server.origin -= origin
    drawn = 0
    if len(due) == 1 and s.streams and len(s.first) == len(state.queues) + 1:
        # Single Poisson arrivals need no merging, and this plain loop is a third faster.
        time, gap, start = due[0], s.sources[0].first, len(s.cells) - s.streams
        for n in range(records.AHEAD):
            state.instants[n], state.targets[n] = time, _pick(rng, s.cells, start, s.streams)
            time += gap * rng.standard_exponential()
        due[0], drawn = time, records.AHEAD
    while drawn < records.AHEAD:
        time, first, rival = due[0], source[0], np.inf
        for child in range(1, min(3, len(due))):
            rival = min(rival, due[child])
        law, start = s.sources[first], len(s.cells) - s.streams
        while time <= rival and drawn < records.AHEAD:
            stream = law.stream
            if stream < 0:
                stream = _pick(rng, s.cells, start, s.streams)
            if stream < len(state.queues):
                state.instants[np.uint32(drawn)], state.targets[np.uint32(drawn)] = time, stream
                drawn += 1
            else:
                for member in range(s.first[stream], s.first[stream + 1]):
                    state.instants[drawn], state.targets[drawn] = time, s.members[member]
                    drawn += 1
            time += _draw(rng, law, s, state)
        parent, child = 0, 1  # sift the source down the heap
        while child < len(due):
            if child + 1 < len(due) and due[child + 1] < due[child]:
                child += 1
            if time <= due[child]:
                break
            due[parent], source[parent] = due[child], source[child]
            parent, child = child, 2 * child + 1
        due[parent], source[parent] = time, first
    server.coming, state.instants[drawn] = 0, np.inf


@_compiled(inline=True)
def _next_arrival(state: State) -> float:
    return state.instants[state.server[0].coming] - state.server[0].origin


@_compiled(inline=True)
def _join(state: State, queue: Any, time: float) -> bool:
    """Put a customer at the back of a queue, if there is room."""
    if queue.arrived - queue.started > queue.mask:
        return False
    state.arrival[np.uint32(queue.offset + (queue.arrived & queue.mask))] = time
    queue.arrived += 1
    return True


@_compiled(inline=True)
def _admit(rng: Generator, s: System, state: State) -> bool:
    """Let in whoever has arrived, this very instant included; False if a queue is full."""
    server = state.server[0]
    while _next_arrival(state) <= server.clock:
        n, origin, clock = np.uint64(server.coming), server.origin, server.clock
        while state.instants[n] - origin <= clock and _join(
            state, state.queues[state.targets[n]], state.instants[n] - origin
        ):
            n += np.uint64(1)
        server.waiting += np.int64(n) - server.coming
        server.coming = n
        if state.instants[n] == np.inf:
            _draw_arrivals(rng, s, state)
        elif _next_arrival(state) <= clock:
            return False
    if server.routed >= 0:
        if not _join(state, state.queues[server.routed], server.clock):
            return False
        server.routed, server.waiting = -1, server.waiting + 1
    return True


# The server


@_compiled(inline=False)
def _idle(rng: Generator, s: System, state: State, totals: Floats) -> None:
    """Bring the server of an empty system up to the next arrival, or close to it.

    Whole cycles are skipped: their total length is drawn at once, with the right mean and
    variance. They end about the margin before the arrival, and leave half of it even if they
    overrun by six standard deviations. The rest is walked.
    """
    server = state.server[0]
    arrival = _next_arrival(state)
    gap, mean, variance = arrival - server.clock, s.idle_mean, s.idle_variance
    while mean > 0:
        room = max(gap * (1 - 1e-12) - s.margin, 0.0)
        overrun = 6 * math.sqrt(room / mean * variance)
        cycles = np.floor((room - max(overrun - s.margin / 2, 0.0)) / mean)
        if cycles < 1:
            break
        scv = variance / (cycles * mean * mean)
        gap -= cycles * mean * (scv * rng.standard_gamma(1 / scv) if scv else 1.0)
        totals[1] += cycles
    # Count time from near the arrival, so that short times keep their digits.
    origin, before = np.floor(arrival), server.clock
    server.origin += origin
    totals[0] += origin
    server.clock = _next_arrival(state) - (max(gap, 0.0) if mean else 0.0)
    server.ended = server.ended - before + server.clock
    for entry in state.entries:
        entry.began = entry.began - before + server.clock


@_compiled(inline=True)
def _start_visit(rng: Generator, state: State, entry: Any, queue: Any) -> None:
    """Decide whom this visit serves."""
    server, gates, q = state.server[0], state.gates, entry.queue
    if entry.gate:
        for n in range(len(gates)):
            if state.queues[n].rule == records.GLOBAL:
                gates[n, 0] = state.queues[n].arrived
    server.rounds = 1
    if queue.rule == records.GLOBAL:
        server.limit = gates[q, 0]
    elif queue.rule == records.STAGED:
        for n in range(queue.depth - 1, 0, -1):
            gates[q, n] = gates[q, n - 1]
        gates[q, 0] = queue.arrived
        server.limit = gates[q, queue.depth - 1]
    else:
        found = queue.arrived - queue.started
        chosen = rng.binomial(found, queue.chance) if queue.chance < 1 and found else found
        exhaustive = queue.rule == records.EXHAUSTIVE
        server.limit = found - chosen if exhaustive else queue.started + chosen
        server.rounds = queue.depth


@_compiled(inline=False)
def serve(rng: Generator, s: System, state: State, tally: Tally, quota: int, steps: int) -> bool:
    """Go on until ``quota`` more services have started, or for about ``steps`` events.

    Returns False if a queue needs more room first.
    """
    server = state.server[0]
    if _next_arrival(state) == np.inf:
        _draw_arrivals(rng, s, state)
    tally.totals[0] -= server.clock
    while True:
        fits = _admit(rng, s, state)
        if not fits or quota == 0 or steps <= 0:
            tally.totals[0] += server.clock
            return fits
        steps -= 1
        entry = state.entries[server.entry]
        queue = state.queues[entry.queue]
        if server.rounds == 0:
            if server.waiting == server.entry == 0:
                gap = _next_arrival(state) - server.clock
                if gap > s.margin:
                    _idle(rng, s, state, tally.totals)
                    if _next_arrival(state) <= server.clock:
                        continue
            _record_start(state, tally, entry)
            _start_visit(rng, state, entry, queue)
        elif server.rounds > 1 and queue.started == server.limit:  # the gate closes once more
            server.rounds, server.limit = server.rounds - 1, queue.arrived

        exhaustive = queue.rule == records.EXHAUSTIVE
        stop = queue.arrived - server.limit if exhaustive else server.limit
        if queue.started < stop:
            first, clock = queue.started, server.clock
            for n in range(first, min(stop, first + quota)):
                arrived = state.arrival[np.uint32(queue.offset + (n & queue.mask))]
                _record_wait(s, tally, entry.queue, clock - arrived)
                queue.started = n + 1
                clock += _draw(rng, queue, s, state)
                if queue.choices:
                    server.routed = _pick(rng, s.cells, queue.routes, queue.choices)
                    if server.routed >= 0:
                        break
            server.clock, served = clock, queue.started - first
            server.waiting -= served
            quota, steps = quota - served, steps - served
            if exhaustive or server.rounds > 1 or server.routed >= 0 or quota == 0:
                continue  # the visit may go on, once the newcomers are in

        _record_end(rng, s, state, tally)
        server.clock += _draw(rng, entry, s, state)
        server.entry = server.entry + 1 if server.entry + 1 < len(state.entries) else 0
        server.rounds = 0


# Measuring, which never changes what the server does


@_compiled(inline=True)
def _record_wait(s: System, tally: Tally, q: int, wait: float) -> None:
    power = 1.0
    for k in range(records.MOMENTS + 1):
        tally.powers[q, k] += power
        power *= wait
    grains = np.rint(wait * s.per_grain)
    if abs(wait * s.per_grain - grains) <= 1e-8 * grains and grains < tally.atoms.shape[1]:
        tally.atoms[q, np.uint32(grains)] += 1
    else:
        place: Any = (np.float64(wait).view(np.int64) >> s.bin_shift) - s.first_bin
        place = min(max(place, 0), tally.bins.shape[1] - 1)
        tally.bins[q, np.uint32(place)] += 1


@_compiled(inline=True)
def _record_start(state: State, tally: Tally, entry: Any) -> None:
    server = state.server[0]
    k, cycle, entry.began = server.entry, server.clock - entry.began, server.clock
    tally.cycles[k, 0] += 1
    tally.cycles[k, 1] += cycle
    tally.cycles[k, 2] += cycle * cycle
    if server.recording:
        tally.samples[k, 0] += 1
        for n in range(len(state.queues)):
            tally.lengths[k, n] += state.queues[n].arrived - state.queues[n].started


@_compiled(inline=True)
def _record_end(rng: Generator, s: System, state: State, tally: Tally) -> None:
    server, span = state.server[0], tally.products.shape[1]
    k, visit, server.ended = server.entry, server.clock - server.ended, server.clock
    server.newest = newest = server.newest + 1 if server.newest + 1 < span else 0
    state.recent[np.uint32(newest)] = state.recent[np.uint32(newest + span)] = visit
    if server.recording:
        tally.samples[k, 1] += 1
        for n in range(span):
            earlier = state.recent[np.uint32(newest + 1 + n)]
            tally.earlier[k, n] += earlier
            tally.products[k, n] += earlier * visit
    if newest == 0:
        server.recording = rng.random() < s.sampled
