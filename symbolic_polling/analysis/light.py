"""The limits as ρ↓0."""

from typing import Any

import sympy as sp

from symbolic_polling.algebra.factored import product
from symbolic_polling.analysis.expansions import coefficients, variable
from symbolic_polling.analysis.group import Group, checked, need_poisson
from symbolic_polling.model.model import Model


def light(model: Model) -> Any:
    """The light-traffic limits of a Poisson model.

    >>> light(Model(queues=3, discipline="exhaustive")).mean_wait(1)
    r2/(2*r)
    """
    need_poisson(checked(model), "light-traffic limit")
    if model.size is None:
        from symbolic_polling.analysis.any_size import AnyLight

        return AnyLight(model)
    return Light(model)


class Light(Group):
    """The light-traffic quantities of a model with a fixed number of queues."""

    def mean_wait(self, i: Any) -> sp.Expr:
        """The limit of E[W_i]."""
        return self.expansion_coefficients(i, 1)[0]

    def expansion_coefficients(self, i: Any, terms: Any, *, insist: bool = False) -> list[sp.Expr]:
        """The c_n in E[W_i] = Σ c_n ρ^n, from n = 0."""
        return coefficients(self.model, i, terms, heavy=False, insist=insist)

    def expansion(self, i: Any, terms: Any, *, insist: bool = False) -> sp.Expr:
        """The first terms of the series of E[W_i] in ρ."""
        load, found = variable(self.model), self.expansion_coefficients(i, terms, insist=insist)
        return sp.Add(*(product(c, load**n) for n, c in enumerate(found)))
