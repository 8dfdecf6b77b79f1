"""The equations of mean value analysis, written once for any arithmetic.

The numbers in brackets are those of Van der Mei and Winands (2006), who treat exhaustive service.
A visit θ_i is the setup S_i and the service period after it, at a gated queue too, so the gate
closes inside the visit. Queues count from 0 here, and indices wrap.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any


@dataclass(frozen=True)
class Equations:
    """The quantities that the equations are made of, and the equations.

    Each equation is linear and homogeneous in the unknowns and the four kinds of time. So to
    multiply it by 1 − ρ is to multiply those, and the same code gives the scaled equations.
    """

    gated: Sequence[bool]
    load: Sequence[Any]  # ρ_i
    rate: Sequence[Any]  # λ_i
    service: Sequence[Any]  # E[B_i]
    fraction: Callable[[int, int], Any]  # q_{i,j}

    setup: Sequence[Any]  # E[S_i]
    in_service: Sequence[Any]  # ρ_i E[R_{B_i}]
    in_setup: Sequence[Any]  # E[R_{S_i}] E[S_i] / E[C]
    spread: Sequence[Any]  # Var[S_i] / E[C]

    length: Callable[[int, int], Any]  # E[L_{i,n}]
    behind: Callable[[int], Any]  # E[G_i], the part of E[L_{i,i}] behind the gate

    def balances(self, residual: Callable[[int, int], Any]) -> list[tuple[Any, Any]]:
        """The two sides of each equation (7), and then of each equation (8)."""
        size = len(self.load)
        ages = [(i, j) for i in range(size) for j in range(1, size + self.gated[i])]
        arrivals = [self._arrival(i, residual) for i in range(size)]
        return arrivals + [self._age(i, j, residual) for i, j in ages]

    def _arrival(self, i: int, residual: Callable[[int, int], Any]) -> tuple[Any, Any]:
        """Little's law, with the wait that an arriving customer faces: (7)."""
        size, q, load = len(self.load), self.fraction, self.load[i]
        queue = sum(q(n, 1) * self.length(i, n) for n in range(size))
        if self.gated[i]:
            # From gate to gate is θ_{i,N} with its setup exchanged for the next one.
            cycle = residual(i, size) - self.spread[i] * (self._growth(i, 0, size) - 1)
            return queue, self.rate[i] * (1 + load) * cycle
        ahead = self.in_service[i] + self.in_setup[i]
        if size > 1:
            ahead += (1 - q(i, 1)) * (residual((i + 1) % size, size - 1) + self.setup[i])
        return queue, self.rate[i] / (1 - load) * ahead

    def _age(self, i: int, j: int, residual: Callable[[int, int], Any]) -> tuple[Any, Any]:
        """Those waiting came in the past part of a period, on average as long as its rest: (8).

        The period starts when queue i is left empty, or when its gate closes, and has j visits.
        """
        size, q = len(self.load), self.fraction
        if not self.gated[i]:
            first = (i + 1) % size
            visits = [(first + n) % size for n in range(j)]
            queue = sum(q(n, 1) / q(first, j) * self.length(i, n) for n in visits)
            return queue, self.rate[i] * residual(first, j)
        visits = [(i + n) % size for n in range(1, j)]
        queue = q(i, 1) * self.behind(i) + sum(q(n, 1) * self.length(i, n) for n in visits)
        # E[(θ − S)²] = E[θ²] − 2 E[S] E[θ] − 2 Cov[S, θ] + E[S²], over 2 E[C].
        period = q(i, j) * (residual(i, j) - self.setup[i])
        period += self.in_setup[i] - self.spread[i] * self._growth(i, 0, j)
        return queue, self.rate[i] * period

    def residual(self, i: int, j: int, residual: Callable[[int, int], Any]) -> Any:
        """The mean residual (i, j)-period for j ≤ N, from shorter ones: (9) and (10)."""
        size, q = len(self.load), self.fraction
        if j == 1 and self.gated[i]:
            work = (self.length(i, i) - self.behind(i)) * self.service[i]
            return work + (self.in_service[i] + self._gain(i) * self.in_setup[i]) / q(i, 1)
        if j == 1:
            work = self.length(i, i) * self.service[i]
            under_way = self.in_service[i] / q(i, 1) + self.in_setup[i] / q(i, 1)
            return self._gain(i) * (work + under_way)
        rest = residual(i, 1) * self._growth(i, 1, j)
        for n in range(1, j):
            rest += self._found((i + n) % size, i) * self._growth(i, n + 1, j)
        first = q(i, 1) / q(i, j)
        return first * rest + (1 - first) * residual((i + 1) % size, j - 1)

    def outlook(self, i: int, rest: Any) -> Iterator[Any]:
        """The means of later visits, seen from an epoch in θ_i, of which ``rest`` remains.

        This is the bracket of (10) visit by visit, and it goes on into later cycles.
        """
        size, times = len(self.load), [rest]
        while True:
            k = (i + len(times)) % size
            if len(times) < size:
                time = self._found(k, i) + (self._gain(k) - 1) * sum(times)
            elif not self.gated[k]:
                since = sum(times[len(times) - size + 1 :])
                time = self._gain(k) * self.setup[k] + (self._gain(k) - 1) * since
            else:
                time = self.setup[k] + self.load[k] * sum(times[-size:])
                if len(times) == size:
                    # The gate of θ_i has closed with some behind it, or closes after the setup.
                    time += self.behind(i) * self.service[i]
                    time += self.load[i] * (self.setup[i] - self.in_setup[i] / self.fraction(i, 1))
            times.append(time)
            yield time

    def _gain(self, k: int) -> Any:
        """By how much the end of visit k is put off by a unit of delay before its service."""
        return 1 + self.load[k] if self.gated[k] else 1 / (1 - self.load[k])

    def _growth(self, i: int, start: int, stop: int) -> Any:
        """The same over the visits i + start, …, i + stop − 1, to different queues."""
        return prod(self._gain((i + n) % len(self.load)) for n in range(start, stop))

    def _found(self, k: int, n: int) -> Any:
        """The part of the next visit to k that is due to its setup and to those waiting in θ_n."""
        work = self.length(k, n) * self.service[k]
        if self.gated[k]:
            return self._gain(k) * self.setup[k] + work
        return (self.setup[k] + work) * self._gain(k)
