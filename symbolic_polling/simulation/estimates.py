"""Estimates with confidence intervals, from the tallies of independent runs.

An estimate is a function of the tallies' sum. Its standard error is the jackknife's, which leaves
out one run at a time, and its interval is Student's.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symbolic_polling.errors import PollingError, UnsupportedError, quoted
from symbolic_polling.model import values
from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import traffic
from symbolic_polling.simulation.records import LAG_CYCLES, MOMENTS, Floats, Tally
from symbolic_polling.simulation.setup import MOST_RECORDED, Setup

# Runs that differ so much have a skewed mean, and Student's interval covers too seldom.
WIDEST = 0.2


@dataclass(frozen=True, repr=False)
class Estimate:
    """A value with the half-width of its 95% confidence interval.

    ``trusted`` is false where the runs were too short for the interval to mean that.
    """

    value: float
    half_width: float
    trusted: bool = True

    def __float__(self) -> float:
        return self.value

    def __contains__(self, number: Any) -> bool:
        """Whether the interval holds a number."""
        return abs(float(number) - self.value) <= self.half_width + 1e-12 * abs(self.value)

    def __repr__(self) -> str:
        text = f"{rounded(self.value, self.half_width)} ± {rounded(*[self.half_width] * 2)}"
        return text if self.trusted else f"{text} (too short to trust)"


def rounded(value: float, half_width: float) -> str:
    """A number, down to the second digit of a half-width."""
    if not value or half_width <= 1e-10 * abs(value):
        return f"{value:.10g}"
    size, last = math.floor(math.log10(abs(value))), math.floor(math.log10(half_width)) - 1
    last = min(last, size - 1)
    return (
        f"{round(value, -last):.{max(-last, 0)}f}" if -5 < size < 9 else f"{value:.{size - last}e}"
    )


def student(runs: int, miss: float = 0.05) -> float:
    """The standard errors either side of an estimate that miss the truth with this probability."""
    from scipy.special import stdtrit

    return float(-stdtrit(runs - 1, miss / 2))


class Estimates:
    """The quantities of ``exact``, each as an `Estimate`. A queue is its number or its name."""

    def __init__(
        self,
        model: Model,
        setup: Setup,
        tallies: Sequence[Tally],
        seconds: float,
        interrupted: bool,
    ) -> None:
        self._setup, self._tallies = setup, tallies
        self.model = model
        self.load = float(traffic(model).load)
        self.runs = len(tallies)
        self.customers = sum(int(tally.powers[:, 0].sum()) for tally in tallies)
        self.seconds = seconds
        self.doubt: str | None = None
        self.interrupted = interrupted
        self.fitted = setup.fitted

    @property
    def trusted(self) -> bool:
        """Whether the runs were long enough for this model; ``doubt`` says what is."""
        return self.doubt is None

    @property
    def precision(self) -> float:
        """The largest relative half-width of a mean wait."""
        waits = [self.mean_wait(int(q) + 1) for q in np.flatnonzero(self._sightings() > 1)]
        return max((wait.half_width / wait.value for wait in waits if wait.value), default=0.0)

    def mean_wait(self, i: int | str) -> Estimate:
        """E[W_i], per stay at the queue."""
        return self.wait_moment(i, 1)

    def wait_moment(self, i: int | str, k: int) -> Estimate:
        """E[W_i^k], for k up to 4."""
        q, k = self._seen(i), values.count(k, "the order of a simulated moment", 0, MOMENTS)
        return self._estimate(lambda t: t.powers[q, [k, 0]], np.divide, power=k)

    def wait_tail(self, i: int | str, x: float) -> Estimate:
        """P(W_i > x)."""
        q, x = self._seen(i), _real(x, "x") / self._setup.unit
        tail = self._estimate(lambda t: [self._beyond(t, q, x), t.powers[q, 0]], np.divide)
        # What interpolating within a bin may add, judged by doing it on bins twice as wide.
        counts = np.array([self._beyond(t, q, x, coarse=2) for t in self._tallies])
        coarse = counts.sum() / sum(tally.powers[q, 0] for tally in self._tallies)
        width = tail.half_width + abs(coarse - tail.value) / 2
        return Estimate(tail.value, float(width), tail.trusted and tail.value > 0)

    def wait_quantile(self, i: int | str, q: float) -> Estimate:
        """The least x with P(W_i ≤ x) ≥ q. The interval inverts that of the tail (Woodruff)."""
        queue, level = self._seen(i), _real(q, "q")
        if not 0 < level < 1:
            raise PollingError(f"a quantile's level must lie between 0 and 1, not {quoted(q)}")
        value = self._quantile(queue, level)
        # Just short of the quantile the tail is never empty, even at an atom.
        tail = self.wait_tail(i, value * (1 - 1e-7))
        ends = [self._quantile(queue, level + side * tail.half_width) for side in (-1, 1)]
        return Estimate(value, max(value - ends[0], ends[1] - value), tail.trusted)

    @property
    def weighted_wait(self) -> Estimate:
        """Σ ρ_i E[W_i]."""
        loads = self._setup.loads
        used = [self._seen(int(q) + 1) for q in np.flatnonzero(loads)]
        return self._estimate(
            lambda t: t.powers[used, :2].T,
            lambda counts, sums: loads[used] @ (sums / counts),
            power=1,
        )

    def mean_queue(self, i: int | str) -> Estimate:
        """The time average of the number waiting, without the customer in service."""
        q = self.model.number(i) - 1
        return self._estimate(lambda t: [t.powers[q, 1], t.totals[0]], np.divide)

    def polling_queue(self, i: int | str, k: int | str) -> Estimate:
        """The mean length of queue i as visit k starts."""
        q, entry, share = (
            self.model.number(i) - 1,
            self._entry(k, recorded=True),
            self._setup.system.sampled,
        )
        return self._estimate(
            lambda t: [t.lengths[entry, q], t.samples[entry, 0] + share * t.totals[1]], np.divide
        )

    def cycle_variance(self, i: int | str) -> Estimate:
        """The variance of the time from one start of visit i to the next."""
        entry = self._entry(i)
        mean, variance = self._setup.switchovers.sum(axis=0)
        idle = np.array([1, mean, mean**2 + variance])
        return self._estimate(
            lambda t: t.cycles[entry] + t.totals[1] * idle,
            lambda count, first, second: second / count - (first / count) ** 2,
            power=2,
        )

    def visit_covariance(self, i: int | str, j: int | str) -> Estimate:
        """Cov(θ_i, θ_j), a visit including the switch-over before it; j may be in a later cycle."""
        entries, system = len(self.model.order), self._setup.system
        first, last = sorted(self._entry(k, recorded=True, cycles=10**9) for k in (i, j))
        if (lag := last - first) > LAG_CYCLES * entries:
            raise UnsupportedError(f"only visits up to {LAG_CYCLES} cycles apart are simulated")
        first %= entries
        second = (first + lag) % entries
        (before, variance), (after, _) = self._setup.switchovers[[first - 1, second - 1]]
        idle = system.sampled * np.array([1, before, after, before * after + (lag == 0) * variance])

        def sums(t: Tally) -> Floats:
            times, product = t.earlier[second, [-1 - lag, -1]], t.products[second, -1 - lag]
            return np.array([t.samples[second, 1], *times, product]) + t.totals[1] * idle

        found = self._estimate(
            sums, lambda n, x, y, xy: xy / n - (x / n) * (y / n), power=2, signed=lag > 0
        )
        if not lag:
            return found
        # If both visits are nearly always empty, the runs may never see them busy together and
        # so agree too well. The interval is at least what independent visits would give.
        early, late = (self.visit_covariance(k + 1, k + 1) for k in (first, second))
        count, _, _, products = np.sum([sums(tally) for tally in self._tallies], axis=0)
        least = student(self.runs) * math.sqrt(abs(early.value * late.value) / count)
        # A constant visit has no variance, and leaves only the rounding of the products' sum.
        least += float(1e-12 * products / count) * self._setup.unit**2
        return Estimate(found.value, max(found.half_width, least), found.trusted)

    def _estimate(
        self,
        sums: Callable[[Tally], Any],
        statistic: Callable[..., Any],
        power: int = 0,
        signed: bool = False,
    ) -> Estimate:
        """``statistic`` of the total of ``sums``; it has the dimension of a time to a power."""
        runs = np.array([sums(tally) for tally in self._tallies], np.float64)
        total, scale = runs.sum(axis=0), self._setup.unit**power
        with np.errstate(all="ignore"):
            value = float(statistic(*total)) * scale
            without = np.array([statistic(*(total - run)) for run in runs]) * scale
            width = student(self.runs) * math.sqrt((self.runs - 1) * without.var())
        if not math.isfinite(value + width):
            raise UnsupportedError("the runs saw too little to estimate this: ask more customers")
        return Estimate(value, width, self.trusted and (signed or width <= WIDEST * abs(value)))

    def _beyond(self, tally: Tally, q: int, x: float, coarse: int = 1) -> float:
        """The number of waits above x."""
        above = np.append(tally.bins[q, ::-1].cumsum()[::-1], 0)
        spread = np.interp(x, self._setup.edges[::coarse], above[::coarse])
        return float(spread + tally.atoms[q, self._points() > x * (1 + 1e-9)].sum())

    def _points(self) -> Floats:
        return np.arange(self._setup.atoms) / self._setup.system.per_grain

    def _quantile(self, q: int, level: float) -> float:
        edges, points = self._setup.edges, self._points()
        atoms = np.sum([tally.atoms[q] for tally in self._tallies], axis=0)
        bins = np.sum([tally.bins[q] for tally in self._tallies], axis=0)
        # The distribution function just before and at each place where it bends or jumps.
        x = np.union1d(edges, points[atoms > 0])
        spread = np.interp(x, edges, np.append(0, bins.cumsum()))
        jumps = np.append(0, atoms.cumsum())
        sides = [jumps[points.searchsorted(x, "left")], jumps[points.searchsorted(x, "right")]]
        below, x = (spread + sides).T.ravel(), x.repeat(2)
        wanted = min(max(level * below[-1], 0.5), below[-1])
        n = below.searchsorted(wanted)
        return float(np.interp(wanted, below[n - 1 : n + 1], x[n - 1 : n + 1])) * self._setup.unit

    def _sightings(self) -> Any:
        """For each queue, the number of runs in which it served anyone."""
        return np.sum([tally.powers[:, 0] > 0 for tally in self._tallies], axis=0)

    def _seen(self, i: int | str) -> int:
        q = self.model.number(i) - 1
        if sum(tally.powers[q, 0] > 0 for tally in self._tallies) < 2:
            raise UnsupportedError(
                f"too few customers came to queue {q + 1} to estimate its wait; "
                "for a queue with rate 0, exact gives the limit"
            )
        return q

    def _entry(self, k: int | str, recorded: bool = False, cycles: int = 1) -> int:
        system = self._setup.system
        if not system.idle_mean:
            raise UnsupportedError(
                "without switch-over times there are no cycles or visits to measure; "
                "the waits and mean_queue are available"
            )
        if recorded and not system.sampled:
            raise UnsupportedError(
                f"this is recorded for at most {MOST_RECORDED} visits a cycle; "
                "cycle_variance and mean_queue are available"
            )
        if isinstance(k, str) and not k.isdecimal():
            visits = np.flatnonzero(system.entries["queue"] == self.model.number(k) - 1)
            if len(visits) > 1:
                raise PollingError(f"{quoted(k)} is visited more than once; give a visit's number")
            return int(visits[0])
        return values.count(k, "the number of a visit", 1, cycles * len(system.entries)) - 1


def _real(value: Any, name: str) -> float:
    try:
        if not isinstance(value, str) and math.isfinite(number := float(value)):
            return number
    except (TypeError, OverflowError):
        pass
    raise PollingError(f"simulation needs a number for {name}, not {quoted(value)}")
