"""The limits as ρ↑1, scaled by 1 − ρ, from the branching process at load 1.

Van der Mei, *Towards a unifying theory on branching-type polling systems in heavy traffic*,
Theorem 1, with A = ½ Σ v̂_i ŵᵀK̂⁽ⁱ⁾ŵ. Nothing here uses the solution at a load below 1.
"""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_polling.algebra.factored import product
from symbolic_polling.analysis import fluid
from symbolic_polling.analysis.effort import from_means
from symbolic_polling.analysis.flow import Flow
from symbolic_polling.analysis.frame import Frame, at_full_load, is_free, is_open, total_is_open
from symbolic_polling.analysis.gamma_mixture import GammaMixture, Piece
from symbolic_polling.analysis.group import Group, Status, argument, checked
from symbolic_polling.analysis.presentation import Presenter, arithmetic_for
from symbolic_polling.analysis.system import System
from symbolic_polling.analysis.work import burstiness, remaining_work, variance_terms
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.disciplines import OWN, SERVE
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import symbol

if TYPE_CHECKING:
    from symbolic_polling.analysis.any_size import AnyHeavy


def heavy(model: Model, *, insist: bool = False) -> "Heavy | AnyHeavy":
    """The heavy-traffic limits of a model: ``heavy(model).mean_wait(1)`` is lim (1 − ρ)E[W₁].

    ``insist`` computes a formula or a series that is thought too large.

    >>> heavy(Model(queues=2, discipline="gated")).mean_wait(1)
    (r + sigma2/(rhohat_1**2 + rhohat_2**2 + 1))*(rhohat_1 + 1)/2
    """
    if checked(model).size is None:
        from symbolic_polling.analysis.any_size import AnyHeavy

        return AnyHeavy(model)
    return Heavy(model, insist)


def _named_work(frame: Frame) -> tuple[sp.Expr, ...]:
    """b̃, by name where open routing would make it a quotient of determinants."""
    model = frame.model
    names = [symbol("btilde", i + 1) for i in range(len(model.queues))]
    routed = any(chance.free_symbols for q in model.queues for chance in q.routing.values())
    if frame.shares and routed and is_free(model, *names):
        pairs = zip(names, model.queues, strict=True)
        return tuple(name if queue.routes else queue.service.mean for name, queue in pairs)
    return remaining_work(model)


class Heavy(Group):
    """The heavy-traffic quantities of a model with a fixed number of queues."""

    def __init__(self, model: Model, insist: bool) -> None:
        super().__init__(model)
        self._insist, frame = insist, at_full_load(model)
        work = _named_work(frame)
        scale = [frame.traffic.scale] if model.batches else []
        numbers = arithmetic_for(frame, [*work, *burstiness(model), *scale])
        self._system, self._presenter = System(frame, numbers), Presenter(frame, numbers)
        self._work = [numbers.convert(each) for each in work]
        self._active = [i for i in self._queues if i - 1 not in self._system.idle]

    def status(self, name: str) -> Status:
        """Whether the quantity of this name is exact or conjectured."""
        super().status(name)
        model = self.model
        if model.is_poisson:
            return "exact"
        # The one renewal result with a proof (Van der Mei and Winands, 2007).
        gated = all(q.discipline.offspring == SERVE(OWN) for q in model.queues)
        # No further visit, round or gate: the order is cyclic once the queues are renumbered.
        simple = len(self._system.cycle.steps) == 2 * len(model.queues)
        extras = model.has_switchover or model.has_routing or model.batches
        proved = gated and simple and not extras and name in ("mean_wait", "weighted_wait")
        return "exact" if proved else "conjectured"

    def _preview(self) -> list[str]:
        return self._waits_preview(self.mean_wait, r"\lim_{\rho\uparrow 1}(1-\rho)")

    @cached_property
    @from_means
    def _fluid(self) -> Flow | None:
        """None where one queue holds the server for ever at load 1, so that δ = 0."""
        system = self._system
        try:
            system.jets  # noqa: B018
        except ZeroDivisionError:
            return None
        if not fluid.is_primitive(system):
            raise UnsupportedError(
                "the gates split the customers into classes that take turns, so the branching "
                "process is not primitive and has no single gamma law; "
                "heavy.expansion(i, 1) still gives the limit of the mean wait"
            )
        return Flow(system, system.numbers.one, [system.numbers.zero] * len(self.model.order))

    @property
    def _flow(self) -> Flow:
        if self._fluid is None:
            raise UnsupportedError(
                f"queue {self._active[0]} carries all the load and is served exhaustively, so "
                "δ = 0 and there is no gamma cycle; only that queue's wait has a limit"
            )
        return self._fluid

    @cached_property
    def _contents(self) -> dict[int, Any]:
        return {i: fluid.mean_content(self._flow, i) for i in self._queues}

    @cached_property
    @from_means
    def delta(self) -> sp.Expr:
        """The work in the fluid cycle of length 1. It is constant, so equal to its average."""
        if self._fluid is None:
            return sp.S.Zero
        return self._presenter.total([self._work[i - 1] * self._contents[i] for i in self._active])

    @cached_property
    @from_means
    def sigma2(self) -> sp.Expr:
        """The variance rate of the incoming work at load 1."""
        return self._presenter.total(variance_terms(self._system, self._work))

    @cached_property
    def _variance(self) -> sp.Expr:
        """σ², by name where its parts are all open."""
        times, name = (queue.service for queue in self.model.queues), symbol("sigma2")
        named = all(is_open(time, 2) for time in times) and is_free(self.model, name)
        return name if named else self.sigma2

    @cached_property
    def _switchover(self) -> sp.Expr:
        total = sp.Add(*(entry.switchover.mean for entry in self.model.order))
        return symbol("r") if total_is_open(self.model) else total

    @cached_property
    def _scale(self) -> sp.Expr:
        """A/ξ′(1), in units of cycle time."""
        self._flow  # noqa: B018
        if self._variance == 0:
            raise UnsupportedError(
                "nothing in the arrivals or services is random, so σ² = 0 and there is no gamma "
                "law; mean_wait still has a limit"
            )
        return product(self._variance, 1 / (2 * self.delta))

    @cached_property
    def _total_work(self) -> sp.Expr:
        cycle = self._system.cycle
        return self._presenter.total([self._work[cycle.types[k][0] - 1] for k in cycle.kept])

    @cached_property
    def mean_matrix(self) -> sp.ImmutableMatrix:
        """The mean offspring matrix M̂ at load 1."""
        from symbolic_polling.analysis.branching import Moments

        self._flow  # noqa: B018
        return Moments(self._system.frame, self._insist).mean_matrix()

    @property
    def immigration_mean(self) -> sp.ImmutableMatrix:
        """The mean immigration ĝ at load 1."""
        from symbolic_polling.analysis.branching import Moments

        self._flow  # noqa: B018
        return Moments(self._system.frame, self._insist).immigration_mean()

    @cached_property
    def right_vector(self) -> sp.ImmutableMatrix:
        """ŵ, with M̂ŵ = ŵ and ŵᵀ1 = 1: each type's remaining work."""
        cycle, plain = self._flow.system.cycle, self._presenter.plain
        work = [plain(self._work[cycle.types[k][0] - 1]) for k in cycle.kept]
        return sp.ImmutableMatrix([each / self._total_work for each in work])

    @cached_property
    @from_means
    def left_vector(self) -> sp.ImmutableMatrix:
        """v̂, with v̂ᵀM̂ = v̂ᵀ and v̂ᵀŵ = 1: the fluid levels as a cycle starts."""
        cycle, levels = self._system.cycle, self._flow.vector(0)
        factor = self._total_work / self.delta
        return sp.ImmutableMatrix(
            [
                0
                if cycle.types[k][0] - 1 in self._system.idle
                else product(self._presenter.plain(levels[k]), factor)
                for k in cycle.kept
            ]
        )

    @property
    def A(self) -> sp.Expr:
        """½ Σ v̂_i ŵᵀK̂⁽ⁱ⁾ŵ. Work is a martingale, so this is a sum over the services."""
        self._flow  # noqa: B018
        return product(self._variance, 1 / (2 * self.delta), 1 / self._total_work)

    @property
    def xi_prime(self) -> sp.Expr:
        """ξ′(1) = v̂ᵀM′ŵ: each step adds the work that arrives while it lasts."""
        length = sum(self._flow.durations, self._system.numbers.zero)
        return self._presenter.plain(length) / self.delta

    @property
    def scale(self) -> sp.Expr:
        """1/μ, the scale of the cycle time's gamma law."""
        self._need_switchover("cycle times")
        return self._scale

    @property
    def rate(self) -> sp.Expr:
        """μ, the rate of the cycle time's gamma law."""
        return product(1 / self.scale)

    @property
    def shape(self) -> sp.Expr:
        """α = ĝᵀŵ/A, the shape of the cycle time's gamma law."""
        return product(self._switchover, self.rate)

    @from_means
    def polling_queue(self, i: Any, k: Any) -> sp.Expr:
        """The mean length of queue i as visit k starts."""
        self._need_switchover("polling instants")
        i, start = self.model.number(i), self._system.cycle.starts[self._visit(k) - 1]
        if i - 1 in self._system.idle or self._fluid is None:
            return sp.S.Zero
        return product(self._switchover, self._presenter.plain(self._flow.content(i, start)))

    def _lone_wait(self, i: int) -> sp.Expr | None:
        """Where δ = 0, the queue holds all the work, whose mean is σ²/2."""
        if self._fluid is not None or i not in self._active:
            return None
        own = self._presenter.plain(self._system.service[i - 1] / self._work[i - 1])
        return self._variance * own / 2

    @cached_property
    def _seen_cycle(self) -> sp.Expr:
        """(α + 1)/μ: the mean of the cycle that a customer arrives in."""
        return self._switchover + product(self._variance, 1 / (2 * self.delta))

    @from_means
    def mean_wait(self, i: Any) -> sp.Expr:
        """The mean wait at queue i."""
        self._system.require_probes(i := self.model.number(i))
        if (lone := self._lone_wait(i)) is not None:
            return lone
        fraction = self._contents[i] / self._system.throughput[i - 1]
        return product(self._presenter.plain(fraction), self._seen_cycle)

    @property
    @from_means
    def weighted_wait(self) -> sp.Expr:
        """Σ ρ̂_i E[W_i]."""
        if self._fluid is None:
            return self.mean_wait(self._active[0])
        if not self.model.has_routing:
            return product(self.delta, self._switchover) + self._variance / 2
        terms = [self._system.service[i - 1] * self._contents[i] for i in self._active]
        return product(self._presenter.total(terms), self._seen_cycle)

    @from_means
    def fluid_wait(self, i: Any) -> tuple[Piece, ...]:
        """The wait at queue i as a fraction of the cycle: (weight, low, high) of each uniform."""
        self._system.require_probes(i := self.model.number(i))
        return fluid.fluid_wait(self._flow, i, self._presenter)

    @from_means
    def fluid_cycle(self) -> list[tuple[sp.Expr, tuple[sp.Expr, ...]]]:
        """The time and the queues' fluid levels as each step of a cycle of length 1 starts."""
        flow, plain, idle = self._flow, self._presenter.plain, self._system.idle
        moments = [k for k, time in enumerate(flow.durations) if time] + [len(flow.steps)]
        return [
            (
                plain(flow.time(k)),
                tuple(
                    sp.S.Zero if i - 1 in idle else plain(flow.content(i, k)) for i in self._queues
                ),
            )
            for k in moments
        ]

    def wait_law(self, i: Any) -> GammaMixture:
        """The law of the wait at queue i: a length-biased gamma cycle times the fluid wait."""
        lone = self._lone_wait(i := self.model.number(i))
        if lone is not None and lone != 0:
            return GammaMixture(sp.S.One, 1 / lone, (Piece(sp.S.One, sp.S.One, sp.S.One),))
        rate = product(1 / self._scale)
        return GammaMixture(product(self._switchover, rate) + 1, rate, self.fluid_wait(i))

    def wait_moment(self, i: Any, k: Any) -> sp.Expr:
        """The k-th moment of the wait at queue i, scaled by (1 − ρ)^k."""
        k = argument(k, "k")
        return self.mean_wait(i) if k == 1 else self.wait_law(i).moment(k)

    def wait_lst(self, i: Any, s: Any) -> sp.Expr:
        """The Laplace–Stieltjes transform of the wait at queue i."""
        return self.wait_law(i).lst(s if isinstance(s, complex) else argument(s, "s"))

    def wait_density(self, i: Any, x: Any) -> sp.Expr:
        """The density of the wait at queue i."""
        return self.wait_law(i).density(argument(x, "x"))

    def wait_tail(self, i: Any, x: Any) -> sp.Expr:
        """P((1 − ρ)W_i > x)."""
        return self.wait_law(i).tail(argument(x, "x"))

    def wait_quantile(self, i: Any, q: Any) -> sp.Expr:
        """The x with P((1 − ρ)W_i ≤ x) = q, as a float."""
        return self.wait_law(i).quantile(argument(q, "q"))

    @from_means
    def visit_covariance(self, i: Any, j: Any) -> sp.Expr:
        """The covariance of two visit times. In the limit each is a fixed part of one cycle."""
        visits = [(k - 1) % len(self.model.order) + 1 for k in self._visit_pair(i, j)]
        parts = [self._presenter.plain(self._flow.visit_time(k)) for k in visits]
        return product(*parts, self._switchover, self._variance, 1 / (2 * self.delta))

    def expansion_coefficients(self, i: Any, terms: Any) -> list[sp.Expr]:
        """The c_n in E[W_i] = Σ c_n (1 − ρ)^(n − 1), from n = 0."""
        from symbolic_polling.analysis.expansions import coefficients

        return coefficients(self.model, i, terms, heavy=True, insist=self._insist)

    def expansion(self, i: Any, terms: Any) -> sp.Expr:
        """The first terms of the series of E[W_i] itself in 1 − ρ."""
        from symbolic_polling.analysis.expansions import variable

        gap, found = 1 - variable(self.model), self.expansion_coefficients(i, terms)
        return sp.Add(*(product(c, gap ** (n - 1)) for n, c in enumerate(found)))
