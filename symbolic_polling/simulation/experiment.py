"""Independent runs of a model, shared out over an executor.

The work is cut up in the same way whoever does it, so a seed fixes the result.
"""

import math
import numbers
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from symbolic_polling import progress as stages
from symbolic_polling.errors import PollingError, UnsupportedError, quoted
from symbolic_polling.model.model import Model
from symbolic_polling.simulation.estimates import WIDEST, Estimates
from symbolic_polling.simulation.records import CONSTANT, Tally
from symbolic_polling.simulation.runs import Run, advance, empty_tally, load_kernel
from symbolic_polling.simulation.setup import prepare

RUNS = 32
# In relaxation times: the warm-up, and the shortest run whose mean is near enough to normal.
WARM_UP, ENOUGH = 6, 16
# Every stream and every queue must be seen this often in a run.
SIGHTINGS = 20
# By default: precise enough to catch an error of 2%, but no more than some seconds of work.
DEFAULT_PRECISION, DEFAULT_EVENTS = 0.005, 2e8
MOST_CUSTOMERS = 10**13

Progress = Callable[[int, int], None]


class Experiment:
    """The runs of one model, and how far each has come."""

    def __init__(
        self, model: Model, customers: int | None, precision: float | None, rng: np.random.Generator
    ) -> None:
        self.model = model
        self.setup = setup = prepare(model)
        self.enough = RUNS * math.ceil(max(ENOUGH * setup.relaxation, SIGHTINGS / setup.rarest))
        least = 10**5
        if customers is None and precision is None:
            least, precision = 10**6, DEFAULT_PRECISION
            customers = int(max(DEFAULT_EVENTS / max(setup.events, 2), least))
        self.precision, self.most = precision, customers
        first = min(max(self.enough, least) if precision else math.inf, customers or math.inf)
        self.planned = 0
        # A run that is too short anyway is not kept waiting for a long warm-up.
        warm_up = int(min(100 + WARM_UP * setup.relaxation, max(first / RUNS, 2**19)))
        seeds = np.random.SeedSequence(rng.integers(2**63, size=4).tolist()).spawn(RUNS)
        # With constant times all runs may take one path, so each must count another part of it.
        timed = setup.system.queues, setup.system.entries, setup.system.sources
        stagger = 1009 if all((each["kind"] == CONSTANT).all() for each in timed) else 0
        self.runs = [
            Run(np.random.Generator(np.random.SFC64(seed)), warm_up + n * stagger, 0)
            for n, seed in enumerate(seeds)
        ]
        self.discarded = self.left
        self.tallies = [empty_tally(setup) for _ in self.runs]
        self.seconds = 0.0
        self._plan(first)

    def _plan(self, customers: float) -> None:
        if customers > MOST_CUSTOMERS:
            raise UnsupportedError(
                f"this precision takes about {customers:.0e} customers; "
                "ask for less, or give a number of customers to stop at"
            )
        each, over = divmod(int(customers) - self.planned, RUNS)
        for n, run in enumerate(self.runs):
            run.quota += each + (n < over)
        self.planned = int(customers)

    @property
    def left(self) -> int:
        return sum(run.warm_up + run.quota for run in self.runs)

    @property
    def total(self) -> int:
        return self.planned + self.discarded

    def record(self, n: int, run: Run, tally: Tally) -> None:
        """Take in one task's result."""
        added = Tally._make(map(np.add, self.tallies[n], tally))
        self.runs[n], self.tallies[n] = run, added

    def extend(self) -> None:
        """Plan more customers if the precision has not been reached."""
        if self.precision is None or self.planned == self.most:
            return
        factor = min(self.estimates().precision / self.precision, 1e30) ** 2
        if factor > 1:
            # Overshooting makes it rare to stop just because an interval is narrow by chance.
            self._plan(min(self.planned * max(1.3 * factor, 1.5), self.most or math.inf))

    def estimates(self, interrupted: bool = False) -> Estimates:
        """What the runs have counted so far."""
        tallies = [tally for tally in self.tallies if tally.powers[:, 0].any()]
        found = Estimates(self.model, self.setup, tallies, self.seconds, interrupted)
        enough: float = self.enough
        if found.customers >= enough and found.runs >= RUNS // 4:
            if found.precision <= WIDEST:
                return found
            enough = found.customers * (2 * found.precision / WIDEST) ** 2
        found.doubt = f"too short to trust: this model needs about {_rounded(enough)} customers"
        return found


def _rounded(customers: float) -> str:
    """Rounded up to two digits, as the command line reads it."""
    power = len(str(int(customers))) - 2
    return f"{math.ceil(customers / 10**power) * 10.0**power:.1e}".replace("+0", "").replace(
        "+", ""
    )


def estimate(
    models: Sequence[Model],
    *,
    customers: float | None = None,
    precision: float | None = None,
    rng: Any = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Estimates]:
    """Simulate each model; the options are those of ``simulate``."""
    customers = _whole(customers, "customers", RUNS, MOST_CUSTOMERS)
    workers = _whole(workers, "workers", 1, 10**6)
    if precision is not None and not (isinstance(precision, numbers.Real) and 0 < precision < 1):
        raise PollingError(
            f"precision is a relative half-width between 0 and 1, such as 0.01, "
            f"not {quoted(precision)}"
        )
    if executor is not None and workers is not None:
        raise PollingError("give workers or an executor, not both")
    if executor is not None and not isinstance(executor, Executor):
        raise PollingError(
            "executor must be a concurrent.futures.Executor; Dask's is client.get_executor()"
        )
    if progress is not None and not callable(progress):
        raise PollingError("progress must be a function of the customers done and their total")
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise PollingError(
            f"the seed must be a whole number from 0 up or a NumPy generator, not {quoted(rng)}"
        ) from None
    experiments = [Experiment(model, customers, precision, generator) for model in models]
    stages.report("loading the simulator; its first use compiles it")
    load_kernel(experiments[0].setup)
    stages.report("simulating")
    # The loop releases the interpreter's lock, so threads use all cores.
    pool = executor or ThreadPoolExecutor(workers or _cores())
    try:
        interrupted = _conduct(experiments, pool, progress)
    finally:
        if executor is None:
            pool.shutdown(wait=False, cancel_futures=True)
    results = [experiment.estimates(interrupted) for experiment in experiments]
    if interrupted and any(result.runs < 2 for result in results):
        raise KeyboardInterrupt
    return results


def _conduct(experiments: list[Experiment], pool: Executor, progress: Progress | None) -> bool:
    """Keep one task of every unfinished run submitted. Returns whether Ctrl-C came first."""
    pending: dict[Future[tuple[Run, Tally]], tuple[Experiment, int]] = {}
    finished: SimpleQueue[Future[tuple[Run, Tally]]] = SimpleQueue()

    def submit(experiment: Experiment, *numbers: int) -> None:
        for n in numbers:
            if (run := experiment.runs[n]).quota:
                future = pool.submit(advance, experiment.setup, run)
                pending[future] = experiment, n
                future.add_done_callback(finished.put)

    start = time.perf_counter()
    try:
        for experiment in experiments:
            submit(experiment, *range(RUNS))
        while pending:
            try:
                future = finished.get(timeout=0.2)  # without one, Windows holds back Ctrl-C
            except Empty:
                continue
            experiment, n = pending.pop(future)
            experiment.record(n, *future.result())
            experiment.seconds = time.perf_counter() - start
            submit(experiment, n)
            if not experiment.left:
                experiment.extend()
                submit(experiment, *range(RUNS))
            if progress is not None:
                total = sum(experiment.total for experiment in experiments)
                progress(total - sum(experiment.left for experiment in experiments), total)
    except KeyboardInterrupt:
        return True
    finally:
        for future in pending:
            future.cancel()
    return False


def _whole(value: Any, name: str, least: int, most: int) -> int | None:
    if value is None:
        return None
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (number and least <= value <= most and value == int(value)):
        raise PollingError(
            f"{name} must be a whole number from {least} to {most:.0e}, not {quoted(value)}"
        )
    return int(value)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
