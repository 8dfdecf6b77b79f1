"""The branching process for any number of queues: the generic entry of its mean matrix."""

from typing import Any, NoReturn

import sympy as sp

from symbolic_polling.analysis.any_size.cycle import Identity, MeanCycle
from symbolic_polling.analysis.any_size.group import AnyGroup
from symbolic_polling.analysis.any_size.names import at, refusal
from symbolic_polling.analysis.any_size.proofs import established
from symbolic_polling.analysis.group import need_poisson
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import INDEX, N


class AnyBranching(AnyGroup):
    """The process of the queue lengths at the start of a cycle."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        need_poisson(model, "branching process")

    @property
    def mean_matrix(self) -> sp.Expr:
        """The entry in row i and column j."""
        return mean_entry(MeanCycle(self._names, fluid=False))

    def _refuse(self, *arguments: Any, **named: Any) -> NoReturn:
        """Refused: it needs a fixed number of queues."""
        raise refusal("the branching process beyond branching.mean_matrix")

    offspring = second_moments = _refuse
    immigration = immigration_mean = types = factors = property(_refuse)


def mean_entry(cycle: MeanCycle) -> sp.Expr:
    """The mean number left at queue j after one cycle by one customer at queue i."""
    names, i = cycle.names, INDEX
    j = names.letter()
    k = names.letter(j)
    own, rate = names.neat(cycle.visit.duration), at(cycle.rate, j)
    if cycle.global_gate:  # nobody who arrives is served in the same cycle
        return own * rate
    growth = 1 + names.neat(cycle.load / cycle.found)

    def elapsed(last: sp.Expr) -> sp.Expr:
        """The time that the customer and its descendants take in the visits i to last."""
        if not growth.has(i):
            return own * growth ** (last - i)
        return own * sp.Product(at(growth, k), (k, i + 1, last))

    served = rate * elapsed(j - 1)
    step = Identity(
        elapsed(j),
        elapsed(j - 1) + served * at(cycle.visit.duration, j),
        ((i, (1, N)), (j, (i + 1, N))),
    )
    established(names.model, {"elapsed time": step})
    stays = names.neat(cycle.visit.residue)
    return sp.Piecewise(
        (rate * elapsed(N), i > j),
        (stays + cycle.rate * (elapsed(N) - own), sp.Eq(i, j)),
        (served * at(stays, j) + rate * (elapsed(N) - elapsed(j)), True),
    )
