"""Exact results at any load below 1, from the moment equations."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_polling.algebra.arithmetic import Arithmetic, Floats, Number
from symbolic_polling.algebra.rational import Field
from symbolic_polling.analysis import effort
from symbolic_polling.analysis.conservation import conservation_law
from symbolic_polling.analysis.flow import Flow, mean_cycle
from symbolic_polling.analysis.frame import at_load, load_of, require_stable
from symbolic_polling.analysis.group import (
    MAX_MOMENT,
    Group,
    checked,
    need_disciplines,
    need_poisson,
)
from symbolic_polling.analysis.moments import Stationary
from symbolic_polling.analysis.presentation import Presenter, arithmetic_for
from symbolic_polling.analysis.steps import cycle
from symbolic_polling.analysis.system import System
from symbolic_polling.errors import FloatWarning, UnsupportedError
from symbolic_polling.model import values
from symbolic_polling.model.model import Model
from symbolic_polling.progress import report

if TYPE_CHECKING:
    from symbolic_polling.analysis.any_size import AnyExact

MAX_TYPES = 5000


def exact(model: Model, *, floats: bool | None = None, insist: bool = False) -> "Exact | AnyExact":
    """The exact results of a Poisson model at its load.

    A large numeric model is solved in floats, with a FloatWarning; ``floats=True`` asks for them,
    and ``floats=False`` forbids them. ``insist`` starts a computation that is thought too large.

    >>> model = Model(queues=2, load=0.5, rate=1, service=1, switchover=1, discipline="gated")
    >>> exact(model).mean_wait(1)
    3
    """
    need_poisson(checked(model), "exact solution")
    require_stable(model)
    if model.size is None:
        from symbolic_polling.analysis.any_size import AnyExact

        return AnyExact(model)
    return Exact(model, floats, insist)


class Exact(Group):
    """The exact quantities of a model with a fixed number of queues."""

    def __init__(self, model: Model, floats: bool | None, insist: bool) -> None:
        super().__init__(model)
        self._floats, self._insist, self._frame = floats, insist, at_load(model)
        self._types = len(cycle(model).kept)
        self._waits: dict[int, sp.Expr] = {}

    def _preview(self) -> list[str]:
        return (
            self._waits_preview(self.mean_wait, "")
            if self._types <= (2 if self.model.parameters else 12)
            else []
        )

    @cached_property
    def _numbers(self) -> Arithmetic:
        if not self.model.parameters and self._use_floats():
            return Floats()
        return arithmetic_for(self._frame, spare=min(self._types, 200))

    def _use_floats(self) -> bool:
        if len(cycle(self.model).types) > MAX_TYPES and not self._insist:
            raise UnsupportedError(
                f"the model has more than {MAX_TYPES} customer types; "
                "ask for the heavy-traffic limit, or insist (--insist, insist=True)"
            )
        large = effort.needs_floats(self._frame)
        if (large or self._floats) and (cause := effort.spoils_floats(self._frame)):
            if large and not self._insist:
                raise UnsupportedError(
                    f"the model is large, and floats are not accurate {cause}; "
                    "use approx.scaled_heavy_wait, or insist (--insist, insist=True)"
                )
            return False
        if self._floats is None and large and not self._insist:
            message = (
                "this model is large, so it is solved in floating point; "
                "for exact rationals insist (--insist, insist=True)"
            )
            warnings.warn(message, FloatWarning, stacklevel=2)
            return True
        return bool(self._floats)

    @cached_property
    def _solution(self) -> Stationary:
        need_disciplines(self.model, "second moments or exact waits")
        if isinstance(self._numbers, Field) and not self._insist:
            effort.bound_symbolic(self._frame, self._numbers)
            return Stationary(System(self._frame, self._numbers), effort.bounded_stein)
        return Stationary(System(self._frame, self._numbers))

    def _result(self, compute: Callable[[], Number]) -> sp.Expr:
        instead = (
            "give numbers for some symbols (or all, for floats), "
            "or ask for heavy.mean_wait or approx.mean_wait"
        )
        with effort.refusing("the exact solution", instead, self._insist):
            result = Presenter(self._frame, self._numbers).by_moments(compute())
        return self._rounded(result)

    def _rounded(self, result: sp.Expr) -> sp.Expr:
        if not self._floats or result.is_Float:
            return result
        return sp.Float(result.evalf(17), 15) if result.is_number else sp.nfloat(result)

    def mean_wait(self, i: Any) -> sp.Expr:
        """E[W_i]. A queue that no one enters gets the limit as its rate falls to 0."""
        if (i := self.model.number(i)) not in self._waits:
            if load_of(self.model) == 0:
                from symbolic_polling.analysis.light import light

                return self._rounded(light(self.model, insist=self._insist).mean_wait(i))
            report(f"the mean wait at queue {i}")
            self._waits[i] = self._result(lambda: self._solution.mean_wait(i))
        return self._waits[i]

    def mean_queue(self, i: Any) -> sp.Expr:
        """The mean number waiting at queue i, without the customer in service."""
        i = self.model.number(i)
        rate = self._frame.traffic.throughput[i - 1]
        return self._rounded(rate if rate == 0 else rate * self.mean_wait(i))

    @property
    def weighted_wait(self) -> sp.Expr:
        """Σ ρ_i E[W_i]."""
        if not self.model.has_routing:
            return self._rounded(conservation_law(self.model, insist=self._insist))

        def compute() -> Number:
            system, wait = self._solution.system, self._solution.mean_wait
            busy = (i for i in self._queues if i - 1 not in system.idle)
            terms = (system.throughput[i - 1] * system.service[i - 1] * wait(i) for i in busy)
            return sum(terms, self._numbers.zero)

        return self._result(compute)

    @cached_property
    def _means(self) -> tuple[Flow, Presenter]:
        numbers = arithmetic_for(self._frame)
        return mean_cycle(System(self._frame, numbers)), Presenter(self._frame, numbers)

    @effort.from_means
    def polling_queue(self, i: Any, k: Any) -> sp.Expr:
        """The mean length of queue i as visit k starts."""
        self._need_switchover("polling instants")
        i, k = self.model.number(i), self._visit(k)
        flow, presenter = self._means
        if i - 1 in flow.system.idle:
            return self._rounded(sp.S.Zero)
        return self._rounded(presenter.by_moments(flow.content(i, flow.system.cycle.starts[k - 1])))

    def _start(self, visit: int) -> int:
        """The step at which a visit starts, counted from the start of the cycle before."""
        steps = cycle(self.model)
        laps, k = divmod(visit - 1, len(steps.starts))
        return steps.starts[k] + (laps + 1) * len(steps.steps)

    def _covariance(self, first: range, second: range) -> sp.Expr:
        lap = len(cycle(self.model).steps)
        if first.start >= lap:
            first, second = (range(each.start - lap, each.stop - lap) for each in (first, second))
        most = effort.most_cycles(self._frame)
        if second.stop > most * lap and not isinstance(self._numbers, Floats) and not self._insist:
            raise effort.TooLargeError(
                f"the exact covariance of visits over {most} cycles apart is too long; "
                "give numbers and ask for floats (--float, floats=True), "
                "or insist (--insist, insist=True)"
            )
        return self._result(lambda: self._solution.covariance(first, second))

    def visit_covariance(self, i: Any, j: Any) -> sp.Expr:
        """The covariance of the times of visits i and j, each with the switch-over before it."""
        spans = [range(self._start(k) - 1, self._start(k + 1) - 1) for k in self._visit_pair(i, j)]
        return self._covariance(*spans)

    def cycle_variance(self, i: Any) -> sp.Expr:
        """The variance of the time from one start of visit i to the next."""
        self._need_switchover("cycle times")
        i = self._visit(i)
        span = range(self._start(i), self._start(i + len(self.model.order)))
        return self._covariance(span, span)

    def wait_moment(self, i: Any, k: Any) -> sp.Expr:
        """E[W_i^k]."""
        from symbolic_polling.analysis.distribution import wait_moment

        i, k = self.model.number(i), values.count(k, "the order of a moment", 0, MAX_MOMENT)
        if k < 2:
            return self.mean_wait(i) if k else self._rounded(sp.S.One)
        return wait_moment(self.model, i, k, floats=self._floats, insist=self._insist)

    def wait_tail(self, i: Any, x: Any, *, with_error: bool = False) -> Any:
        """P(W_i > x) in floats, for a number or an array; ``with_error`` adds an error estimate."""
        from symbolic_polling.analysis.distribution import wait_tail

        i = self.model.number(i)
        return wait_tail(self.model, i, x, with_error=with_error, insist=self._insist)

    def wait_quantile(self, i: Any, q: Any, *, with_error: bool = False) -> Any:
        """The least x with P(W_i ≤ x) ≥ q, in floats."""
        from symbolic_polling.analysis.distribution import wait_quantile

        i = self.model.number(i)
        return wait_quantile(self.model, i, q, with_error=with_error, insist=self._insist)
