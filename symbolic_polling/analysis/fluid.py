"""The wait of a drop of fluid in the fluid cycle of length 1, served first come, first served."""

from bisect import bisect_right
from itertools import accumulate, pairwise

import sympy as sp

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.analysis.flow import Flow
from symbolic_polling.analysis.gamma_mixture import Piece
from symbolic_polling.analysis.presentation import Presenter
from symbolic_polling.analysis.steps import Relabel, Serve
from symbolic_polling.analysis.system import System
from symbolic_polling.errors import UnsupportedError


def mean_content(flow: Flow, queue: int) -> Number:
    """The time average of a queue's fluid level, which is linear between its breaks."""
    points = [(flow.time(k), flow.content(queue, k)) for k in flow.breaks(queue)]
    areas = ((t1 - t0) * (x0 + x1) / 2 for (t0, x0), (t1, x1) in pairwise(points))
    return sum(areas, flow.system.numbers.zero)


def fluid_wait(flow: Flow, queue: int, presenter: Presenter) -> tuple[Piece, ...]:
    """The law of the wait: linear in a drop's rank between breaks, so a mixture of uniforms."""
    system, pieces = flow.system, []
    rate = system.throughput[queue - 1]
    arrivals = _Arrivals(flow, queue, presenter) if flow.is_fed(queue) else None
    for k in flow.serves[queue]:
        if arrivals is None:
            # At a constant arrival rate, the head of the queue came content/rate ago.
            ends = [flow.content(queue, k + 1) / rate, flow.content(queue, k) / rate]
            pieces.append((flow.served[k], *ends))
        else:
            pieces += arrivals.waits(k)
    found = []
    for amount, *ends in pieces:
        if not presenter.vanishes(amount):
            low, high = map(presenter.plain, ends)
            if presenter.vanishes(ends[0] - ends[1]):
                low = high
            elif high == 0 or (low - high).is_positive:
                low, high = high, low
            found.append(Piece(presenter.plain(amount / rate), low, high))
    return tuple(found)


class _Arrivals:
    """The cumulative arrivals at a queue that routing feeds, over all cycles."""

    def __init__(self, flow: Flow, queue: int, presenter: Presenter) -> None:
        self.flow, self.queue, self.presenter = flow, queue, presenter
        self.breaks = flow.breaks(queue)
        amounts = (flow.inflow(queue, start, stop) for start, stop in pairwise(self.breaks))
        self.levels = list(accumulate(amounts, initial=flow.system.numbers.zero))[:-1]
        self.rate = flow.system.throughput[queue - 1]

    def at(self, index: int) -> tuple[Number, Number]:
        """The time of a break, and the arrivals up to it."""
        laps, k = divmod(index, len(self.levels))
        return self.flow.time(self.breaks[k]) + laps, self.levels[k] + self.rate * laps

    def locate(self, level: Number) -> int:
        """The last break that has at most this many arrivals before it."""
        count, plain = len(self.levels), self.presenter.plain
        share, *marks = (plain(each / self.rate) for each in (level, *self.levels))
        if share.is_number and all(mark.is_number for mark in marks):
            laps = int(sp.floor(share))
            return laps * count + bisect_right(marks, share - laps) - 1
        stages = len(self.flow.system.cycle.queue_types[self.queue - 1])
        for index in range(count, -(stages + 1) * count - 1, -1):
            if self.presenter.vanishes(self.at(index)[1] - level):
                return index
        raise UnsupportedError(
            f"the form of the limiting wait's law at queue {self.queue} depends on the values of "
            "the symbols; give numbers for the rates, routing and discipline, or ask for the mean"
        )

    def waits(self, position: int) -> list[tuple[Number, Number, Number]]:
        """(amount, first wait, last wait) for each stretch of the fluid that a step serves."""
        flow, found = self.flow, []
        head = self.levels[self.breaks.index(position)] - flow.content(self.queue, position)
        tail = head + flow.served[position]
        first, last = self.locate(head), self.locate(tail)
        for index in range(first, last + 1):
            (t0, a0), (t1, a1) = self.at(index), self.at(index + 1)
            start, stop = head if index == first else a0, tail if index == last else a1
            if self.presenter.vanishes(stop - start):
                continue
            service = flow.system.service[self.queue - 1]
            early, late = (
                flow.time(position) + (u - head) * service - t0 - (u - a0) * (t1 - t0) / (a1 - a0)
                for u in (start, stop)
            )
            found.append((stop - start, late, early))
        return found


def is_primitive(system: System) -> bool:
    """Whether some power of the mean matrix has a positive column, as Theorem 1 needs.

    Only gates can prevent it: they can split the customers into classes that take turns.
    """
    cycle = system.cycle
    if len(cycle.types) == len(cycle.queue_types):
        return True
    fed = [
        cycle.entry(i + 1) for i, rate in enumerate(system.rates) if rate and i not in system.idle
    ]
    # Each row of the matrix as a set of bits.
    rows = [1 << k for k in range(len(cycle.types))]
    for step in reversed(cycle.steps):
        if isinstance(step, Serve):
            targets = {*fed, *(cycle.entry(j + 1) for j in system.routes[step.queue - 1])}
            targets = (
                targets | {step.type} if system.jets[step.queue].left else targets - {step.type}
            )
            rows[step.type] = _union(rows, targets)
        elif isinstance(step, Relabel):
            for source, target in reversed(step.moves):
                rows[source] = rows[target]
    live = [k for k in cycle.kept if cycle.types[k][0] - 1 not in system.idle]
    for _ in range(2 * len(live).bit_length() + 1):
        column = -1
        for k in live:
            column &= rows[k]
        if column:
            return True
        rows = [_union(rows, {k for k in live if row >> k & 1}) for row in rows]
    return False


def _union(rows: list[int], chosen: set[int]) -> int:
    bits = 0
    for k in chosen:
        bits |= rows[k]
    return bits
