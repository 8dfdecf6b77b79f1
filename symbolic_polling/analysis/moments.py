"""The moment equations: what each step does to the first two moments of the queue lengths.

The state is the mean x and the second factorial cumulants C = F − xxᵀ, with F the second
factorial moments. Over a cycle x = xM + g and C = MᵀCM + Q.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from symbolic_polling.algebra.arithmetic import Arithmetic, Array, Number
from symbolic_polling.algebra.stein import Solver, stein
from symbolic_polling.algebra.symmetric import Symmetric
from symbolic_polling.analysis.flow import mean_cycle
from symbolic_polling.analysis.steps import Relabel, Serve, Step, Switch
from symbolic_polling.analysis.system import System
from symbolic_polling.progress import report


@dataclass(frozen=True)
class Offspring:
    """What replaces one customer in a Serve step.

    Its second factorial moments are Σ (uvᵀ + vuᵀ) over ``pairs``, plus ``dense``. ``waiting`` is
    the time that its offspring of each type spend waiting while it is being replaced.
    """

    mean: Array
    pairs: list[tuple[Array, Array]]
    dense: Array | None
    waiting: Array
    duration: Number


class Dynamics:
    """The steps as maps on moments, over the model's types and so many ``clocks``.

    A clock is a type that is never served. While it runs it has Poisson arrivals of rate 1, so
    that its factorial cumulants are the cumulants of the time that it ran.
    """

    def __init__(self, system: System, clocks: Sequence[bool] = ()) -> None:
        self.system, self.numbers = system, system.numbers
        numbers, self._entries = self.numbers, [own[0] for own in system.cycle.queue_types]
        self.size = len(system.cycle.types) + len(clocks)
        self.rates = numbers.zeros(self.size)
        self.rates[self._entries] = system.rates
        self.rates[len(system.cycle.types) :] = [numbers.one * int(runs) for runs in clocks]
        self.pairs = None
        if system.pairs is not None:
            self.pairs = numbers.zeros(self.size, self.size)
            self.pairs[np.ix_(self._entries, self._entries)] = system.pairs
        self._offspring: dict[int, Offspring] = {}

    def offspring(self, step: Serve) -> Offspring:
        if step.queue in self._offspring:
            return self._offspring[step.queue]
        found = self._replace(step)
        if found.dense is None:  # a matrix for each queue would not fit in memory
            self._offspring[step.queue] = found
        return found

    def _replace(self, step: Serve) -> Offspring:
        system, numbers, s, i = self.system, self.numbers, step.type, step.queue - 1
        b, b2, jet = system.service[i], system.service2[i], system.jets[step.queue]
        # One service leaves a = bλ + P, with second factorial moments H.
        routed, rates = numbers.zeros(self.size), self.rates.copy()
        for target, chance in system.routes[i].items():
            routed[self._entries[target]] = chance
        own_rate, own_route = rates[s], routed[s]
        rates[s] = routed[s] = numbers.zero
        others = rates * b + routed
        cross = rates * (b2 * own_rate + b * own_route) + routed * (b * own_rate)
        dense = None
        if self.pairs is not None:
            cross = cross + self.pairs[s] * b
            cross[s] = numbers.zero
            dense = self.pairs * (b * jet.served)
            dense[s] = dense[:, s] = numbers.zero
        mean = others * jet.served
        mean[s] = jet.left
        pairs = [(rates, rates * (b2 * jet.served / 2) + routed * (b * jet.served))]
        mixed = others * jet.dy + cross * jet.dw
        if jet.dd or jet.dy or jet.dw:
            unit, row = numbers.zeros(self.size), mixed.copy()
            unit[s], row[s] = numbers.one, jet.dd
            pairs.append((unit, row))
        if jet.yy or jet.yw:
            pairs.append((others, others * jet.yy + cross * jet.yw))
        # Eisenberg's balance, differentiated twice, gives the queue lengths as services start.
        gap = numbers.one - (own_rate * b + own_route)
        gap = gap or numbers.one  # only at load 1, where no wait is asked for
        behind = (jet.served * system.feedback_pairs(step) / 2 - jet.dd) / gap
        queued = (cross * jet.served - mixed + others * behind) * (b / gap)
        queued[s] = behind * b
        waiting = queued + self.rates * (jet.served * b2 / 2)
        return Offspring(mean, pairs, dense, waiting, b * jet.served)

    def mean_matrix(self, steps: Sequence[Step]) -> Array:
        """The product of the steps' mean matrices. Taken from the right, each changes one row."""
        matrix = self.numbers.identity(self.size)
        for step in reversed(steps):
            if isinstance(step, Serve):
                matrix[step.type] = self.numbers.matmul(self.offspring(step).mean[None], matrix)[0]
            elif isinstance(step, Relabel):
                for source, target in reversed(step.moves):
                    matrix[source] = matrix[target]
        return matrix

    def immigration(self) -> Array:
        """What a cycle leaves on average, if it finds no one."""
        mean, zero = self.numbers.zeros(self.size), self.numbers.zero
        for step in self.system.cycle.steps:
            if isinstance(step, Serve):
                count, mean[step.type] = mean[step.type], zero
                mean += self.offspring(step).mean * count
            elif isinstance(step, Switch):
                mean += self.rates * self.system.switch_means[step.visit - 1]
            else:
                for source, target in step.moves:
                    mean[source], mean[target] = zero, mean[source] + mean[target]
        return mean


class State:
    """The moments at some step, and the customer-time spent waiting so far, by type."""

    def __init__(self, numbers: Arithmetic, mean: Array, cumulants: Array) -> None:
        self.mean, self.cumulants = mean.copy(), Symmetric(numbers, cumulants)
        # The part that is linear in the switch-over times is all there is when they shrink to 0.
        self.linear, self.quadratic = numbers.zeros(len(mean)), numbers.zeros(len(mean))

    def run(self, dynamics: Dynamics, steps: Iterable[Step], *, waiting: bool = False) -> "State":
        for step in steps:
            if isinstance(step, Serve):
                self._serve(step.type, dynamics.offspring(step), dynamics.numbers, waiting)
            elif isinstance(step, Switch):
                self._switch(step.visit - 1, dynamics, waiting)
            else:
                for source, target in step.moves:
                    self.cumulants.merge(source, target)
                    self.mean[target] += self.mean[source]
                    self.mean[source] = dynamics.numbers.zero
        return self

    def _serve(self, s: int, offspring: Offspring, numbers: Arithmetic, waiting: bool) -> None:
        count, row = self.mean[s], self.cumulants.take(s)
        half, row[s], self.mean[s] = row[s] / 2, numbers.zero, numbers.zero
        # While one customer is replaced, half of the others are still there and half replaced.
        spread = row + offspring.mean * half
        if waiting:
            self.linear += spread * offspring.duration + offspring.waiting * count
            self.linear[s] += half * offspring.duration
            self.quadratic += (self.mean + offspring.mean * (count / 2)) * (
                count * offspring.duration
            )
            self.quadratic[s] += count * count * offspring.duration / 2
        self.cumulants.add_pair(offspring.mean, spread)
        for first, second in offspring.pairs:
            self.cumulants.add_pair(first, second * count)
        if offspring.dense is not None:
            self.cumulants.add(offspring.dense * count)
        self.mean += offspring.mean * count

    def _switch(self, k: int, dynamics: Dynamics, waiting: bool) -> None:
        time, variance = dynamics.system.switch_means[k], dynamics.system.switch_variances[k]
        if not time:
            return
        spread, arrivals = dynamics.rates * (variance / 2), dynamics.rates * time
        if waiting:
            self.linear += spread
            self.quadratic += (self.mean + arrivals / 2) * time
        if variance:
            self.cumulants.add_pair(dynamics.rates, spread)
        if dynamics.pairs is not None:
            self.cumulants.add(dynamics.pairs * time)
        self.mean += arrivals


class Stationary:
    """The solution of the moment equations."""

    def __init__(self, system: System, solver: Callable[[Any, Array], Solver] = stein) -> None:
        self.system, self.numbers, self._solver = system, system.numbers, solver
        self.switches = system.frame.model.has_switchover
        if not self.switches:
            # The mean wait is affine in a constant last switch-over; keep its value at 0.
            system.switch_means[-1] = self.numbers.one
        self.flow = mean_cycle(system)
        self._dynamics = Dynamics(system)

    @cached_property
    def _start(self) -> tuple[Array, Array]:
        numbers, cycle, dynamics = self.numbers, self.system.cycle, self._dynamics
        report("building the moment equations")
        kept = np.ix_(cycle.kept, cycle.kept)
        solve = self._solver(numbers, dynamics.mean_matrix(cycle.steps)[kept])
        mean, cumulants = self.flow.vector(0), numbers.zeros(dynamics.size, dynamics.size)
        source = State(numbers, mean, cumulants).run(dynamics, cycle.steps).cumulants.dense()[kept]
        cumulants[kept] = solve(source)
        return mean, cumulants

    @cached_property
    def _waiting(self) -> Array:
        state = State(self.numbers, *self._start)
        report("carrying the moments through the cycle")
        state.run(self._dynamics, self.system.cycle.steps, waiting=True)
        return state.linear + state.quadratic if self.switches else state.linear

    def mean_wait(self, queue: int) -> Number:
        """By Little's law, from the customer-time spent waiting in a cycle."""
        self.system.require_probes(queue)
        area = sum(
            (self._waiting[k] for k in self.system.cycle.queue_types[queue - 1]), self.numbers.zero
        )
        arrivals = self.system.throughput[queue - 1] * self.flow.length
        return self.numbers.resolve(area / arrivals)

    def covariance(self, first: range, second: range) -> Number:
        """Of the time that two runs of steps take. They start from step 0 on, in any cycle."""
        numbers, steps = self.numbers, self.system.cycle.steps
        mean, cumulants = self._start
        padded = numbers.zeros(len(mean) + 2, len(mean) + 2)
        padded[:-2, :-2] = cumulants
        state = State(numbers, np.append(mean, numbers.zeros(2)), padded)
        known: dict[tuple[bool, bool], Dynamics] = {}
        for position in range(max(first.stop, second.stop)):
            clocks = (position in first, position in second)
            if clocks not in known:
                known[clocks] = Dynamics(self.system, clocks)
            state.run(known[clocks], [steps[position % len(steps)]])
        return numbers.resolve(state.cumulants.take(len(mean))[-1])
