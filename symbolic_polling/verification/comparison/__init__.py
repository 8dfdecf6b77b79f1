"""Simulate a model, and set the estimates beside its closed forms."""

import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from functools import cached_property
from typing import Any

from symbolic_polling.analysis.group import checked
from symbolic_polling.errors import PollingError, quoted
from symbolic_polling.model.model import Model
from symbolic_polling.simulation.estimates import Estimates
from symbolic_polling.simulation.experiment import Progress, estimate
from symbolic_polling.verification.comparison.claims import claims
from symbolic_polling.verification.comparison.report import Report, compare

MOST_LOADS = 1000


class _Shown:
    """Displays as its report on the mean waits, which is made when first looked at."""

    def report(self, *quantities: str, formula: Any = None) -> Report:
        """The estimates beside the exact values, the approximations and your own ``formula``.

        A quantity is written as on the command line, such as ``"wait_tail(i, 10)"``; the default
        is ``"mean_wait"``. A formula, plain, LaTeX or SymPy, goes with a single quantity.
        """
        return compare([(run, claims(run.model, quantities, formula)) for run in self._runs()])

    def _runs(self) -> Sequence[Estimates]:
        raise NotImplementedError

    @cached_property
    def _report(self) -> Report:
        return self.report()

    def __repr__(self) -> str:
        return repr(self._report)

    def _repr_html_(self) -> str:
        return self._report._repr_html_()


class Simulation(_Shown, Estimates):
    """The quantities of ``exact`` as estimates, each with a ``value`` and a 95% ``half_width``."""

    def __init__(self, estimates: Estimates) -> None:
        vars(self).update(vars(estimates))

    def _runs(self) -> Sequence[Estimates]:
        return [self]


class Sweep(_Shown, Sequence[Simulation]):
    """One `Simulation` for each of ``loads``."""

    def __init__(self, simulations: Sequence[Simulation]) -> None:
        self._simulations = tuple(simulations)
        self.loads = tuple(simulation.load for simulation in simulations)

    def __getitem__(self, index: Any) -> Any:
        return self._simulations[index]

    def __len__(self) -> int:
        return len(self._simulations)

    def _runs(self) -> Sequence[Estimates]:
        return self._simulations


def simulate(
    model: Model,
    *,
    customers: float | None = None,
    precision: float | None = None,
    rng: Any = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Simulate a model whose parameters are all numbers, in 32 independent runs.

    ``customers`` counts services over all runs, after their warm-ups. With ``precision`` the runs
    go on until every mean wait has that relative half-width, and ``customers`` is only an upper
    bound. The default is a precision of 0.005, within at most 1e8 customers.

    ``rng`` is a seed or generator, as in NumPy. It fixes the result, whatever the number of
    ``workers`` (threads; by default one for each core) or the ``executor``. ``progress`` is called
    with the customers done and their total. After Ctrl-C, the result holds what there is so far.

    >>> model = Model(queues=2, load=0.5, rate=1, service=1, switchover=1, discipline="gated")
    >>> round(simulate(model, customers=1e6, rng=1).mean_wait(1).value, 1)
    3.0
    """
    options: dict[str, Any] = {"customers": customers, "precision": precision, "rng": rng}
    results = estimate([model], workers=workers, executor=executor, progress=progress, **options)
    return _announced(results)[0]


def sweep(
    model: Model,
    loads: Iterable[Any],
    *,
    customers: float | None = None,
    precision: float | None = None,
    rng: Any = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Simulate a model at several loads, side by side. The options hold for each load."""
    listed = [] if isinstance(loads, str) or not isinstance(loads, Iterable) else loads
    models = [
        checked(model).at_load(x) for x, _ in zip(listed, range(MOST_LOADS + 1), strict=False)
    ]
    if not 1 <= len(models) <= MOST_LOADS:
        raise PollingError(f"give a list of 1 to {MOST_LOADS} loads, not {quoted(loads)}")
    options: dict[str, Any] = {"customers": customers, "precision": precision, "rng": rng}
    results = estimate(models, workers=workers, executor=executor, progress=progress, **options)
    return Sweep(_announced(results))


def _announced(results: list[Estimates]) -> list[Simulation]:
    for result in results:
        if result.doubt:
            message = f"the simulation at load {result.load:.6g} is {result.doubt}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
    return [Simulation(result) for result in results]
