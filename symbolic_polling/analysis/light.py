"""The limits as ρ↓0."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_polling.algebra.factored import product
from symbolic_polling.analysis.effort import from_means
from symbolic_polling.analysis.expansions import coefficients, variable
from symbolic_polling.analysis.flow import Flow
from symbolic_polling.analysis.fluid import mean_content
from symbolic_polling.analysis.frame import at_no_load
from symbolic_polling.analysis.group import MAX_TERMS, Group, checked, need_poisson
from symbolic_polling.analysis.presentation import Presenter, arithmetic_for
from symbolic_polling.analysis.system import System
from symbolic_polling.model import values
from symbolic_polling.model.model import Model

if TYPE_CHECKING:
    from symbolic_polling.analysis.any_size import AnyLight


def light(model: Model, *, insist: bool = False) -> "Light | AnyLight":
    """The light-traffic limits of a Poisson model. ``insist`` computes what is thought too large.

    >>> light(Model(queues=3, discipline="exhaustive")).mean_wait(1)
    r2/(2*r)
    """
    need_poisson(checked(model), "light-traffic limit")
    if model.size is None:
        from symbolic_polling.analysis.any_size import AnyLight

        return AnyLight(model)
    return Light(model, insist)


class Light(Group):
    """The light-traffic quantities of a model with a fixed number of queues."""

    def __init__(self, model: Model, insist: bool) -> None:
        super().__init__(model)
        self._insist = insist

    def _preview(self) -> list[str]:
        return self._waits_preview(self.mean_wait, r"\lim_{\rho\downarrow 0}")

    @cached_property
    def _alone(self) -> tuple[Flow, Presenter]:
        """The mean cycle of customers who never meet, and so need no service time."""
        frame = at_no_load(self.model)
        numbers = arithmetic_for(frame)
        system = System(frame, numbers)
        system.service = system.service2 = [numbers.zero] * len(self._queues)
        length = sum(system.switch_means, numbers.zero)
        return Flow(system, length, system.switch_means), Presenter(frame, numbers)

    @from_means
    def mean_wait(self, i: Any) -> sp.Expr:
        """The limit of E[W_i]. An exhaustiveness f counts with its value at load 0."""
        i = self.model.number(i)
        if self.model.batches or self.model.general_batch:
            return self.expansion_coefficients(i, 1)[0]
        if not self.model.has_switchover:
            return sp.S.Zero
        flow, presenter = self._alone
        system = flow.system
        system.require_probes(i)
        spread = sum(system.switch_variances, system.numbers.zero) * system.rates[i - 1] / 2
        area = mean_content(flow, i) + spread
        return presenter.by_moments(area / (system.throughput[i - 1] * flow.length))

    def expansion_coefficients(self, i: Any, terms: Any) -> list[sp.Expr]:
        """The c_n in E[W_i] = Σ c_n ρ^n, from n = 0."""
        terms = values.count(terms, "the number of terms", 1, MAX_TERMS)
        if terms == 1 and not (self.model.batches or self.model.general_batch):
            return [self.mean_wait(i)]
        return coefficients(self.model, i, terms, heavy=False, insist=self._insist)

    def expansion(self, i: Any, terms: Any) -> sp.Expr:
        """The first terms of the series of E[W_i] in ρ."""
        load, found = variable(self.model), self.expansion_coefficients(i, terms)
        return sp.Add(*(product(c, load**n) for n, c in enumerate(found)))
