"""Light-traffic limits for any number of queues."""

from typing import Any

import sympy as sp

from symbolic_polling.analysis.any_size.group import AnyGroup
from symbolic_polling.analysis.any_size.names import refusal
from symbolic_polling.analysis.group import need_poisson
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import INDEX


class AnyLight(AnyGroup):
    """Limits as the load tends to 0."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        need_poisson(model, "light-traffic limit")

    def mean_wait(self, i: Any = INDEX) -> sp.Expr:
        """A lone customer waits for the next gate, then a cycle each time it is passed over."""
        names = self._names
        rule = names.queue.discipline
        stays = names.visit_at(sp.S.Zero, names.offspring_at(0)).residue
        wait = names.residual_switchover + names("r") * names.neat(stays / (1 - stays))
        if rule.global_gate:
            wait += names.total(names("r", INDEX), 1, INDEX - 1)
        return self._at(wait, i)

    def expansion(self, i: Any = INDEX, terms: Any = 2) -> sp.Expr:
        """Refused: it needs a fixed number of queues."""
        raise refusal("the expansion of the wait, whose first term is light.mean_wait")
