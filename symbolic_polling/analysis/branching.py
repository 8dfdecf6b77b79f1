"""The branching process of the queue lengths as cycles start, at the model's own load."""

from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symbolic_polling.algebra.arithmetic import Array
from symbolic_polling.algebra.rational import TooLarge
from symbolic_polling.analysis import effort
from symbolic_polling.analysis.frame import Frame, at_load
from symbolic_polling.analysis.group import Group, checked, need_disciplines, need_poisson
from symbolic_polling.analysis.moments import Dynamics, State
from symbolic_polling.analysis.presentation import Presenter, arithmetic_for
from symbolic_polling.analysis.steps import Switch, cycle
from symbolic_polling.analysis.system import System
from symbolic_polling.analysis.transforms import GeneratingFunctions
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model import values
from symbolic_polling.model.disciplines import EXHAUST, ITSELF
from symbolic_polling.model.model import Model

if TYPE_CHECKING:
    from symbolic_polling.analysis.any_size import AnyBranching

_MOST_TYPES = 100
_INSTEAD = "give numbers for some symbols, or ask for the heavy-traffic limits"


def branching(model: Model, *, insist: bool = False) -> "Branching | AnyBranching":
    """The multi-type branching process with immigration that a Poisson model defines.

    >>> branching(Model(queues=2, discipline="gated")).mean_matrix[0, 0]
    rho_1*(rho_2 + 1)
    """
    need_poisson(checked(model), "branching process")
    if model.size is None:
        from symbolic_polling.analysis.any_size import AnyBranching

        return AnyBranching(model)
    return Branching(model, insist)


class Moments:
    """The moments of offspring and immigration in one frame."""

    def __init__(self, frame: Frame, insist: bool = False) -> None:
        self._numbers = numbers = arithmetic_for(frame)
        self._cycle, self._presenter = cycle(frame.model), Presenter(frame, numbers)
        self._kept, self._insist = list(self._cycle.kept), insist
        system = System(frame, numbers, probes=False)
        for i, queue in enumerate(frame.model.queues, 1):
            crowded = (1 - numbers.to_sympy(system.feedback(i))).is_nonpositive
            if crowded and queue.discipline.offspring.has(EXHAUST, ITSELF):
                raise UnsupportedError(
                    f"queue {i} alone has a load of 1 or more, so a visit to it need not end; "
                    "set a lower load"
                )
        with effort.refusing("the branching process", _INSTEAD, self._insist):
            if len(self._kept) > _MOST_TYPES and not insist:
                raise TooLarge
            if not insist:
                effort.bound_terms(numbers)
            self._dynamics = Dynamics(system)

    def _written(self, matrix: Array) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix(*matrix.shape, list(map(self._presenter.plain, matrix.flat)))

    def mean_matrix(self) -> sp.ImmutableMatrix:
        with effort.refusing("the mean matrix", _INSTEAD, self._insist):
            matrix = self._dynamics.mean_matrix(self._cycle.steps)
            return self._written(matrix[np.ix_(self._kept, self._kept)])

    def factors(self) -> tuple[sp.ImmutableMatrix, ...]:
        visits = groupby(self._cycle.steps, key=lambda step: step.visit)
        with effort.refusing("the mean matrix", _INSTEAD, self._insist):
            found = [self._dynamics.mean_matrix(list(steps)) for _, steps in visits]
            found[0] = found[0][self._kept]
            found[-1] = found[-1][:, self._kept]
            return tuple(map(self._written, found))

    def immigration_mean(self) -> sp.ImmutableMatrix:
        with effort.refusing("the immigration", _INSTEAD, self._insist):
            mean = self._dynamics.immigration()
            return self._written(mean[self._kept, None])

    def second_moments(self, position: int) -> sp.ImmutableMatrix:
        unit = self._numbers.identity(self._dynamics.size)[self._kept[position]]
        steps = [step for step in self._cycle.steps if not isinstance(step, Switch)]
        with effort.refusing("the second moments", _INSTEAD, self._insist):
            state = State(self._numbers, unit, -np.outer(unit, unit)).run(self._dynamics, steps)
            moments = state.cumulants.dense() + np.outer(state.mean, state.mean)
            return self._written(moments[np.ix_(self._kept, self._kept)])


class Branching(Group):
    """The branching process of a model with a fixed number of queues. Its types count from 1."""

    def __init__(self, model: Model, insist: bool) -> None:
        super().__init__(model)
        self._insist, self._cycle = insist, cycle(model)

    @cached_property
    def _moments(self) -> Moments:
        return Moments(at_load(self.model), self._insist)

    def _position(self, i: Any) -> int:
        if len(self.types) == len(self._queues):
            return self.model.number(i) - 1
        return values.count(i, "the number of a type", 1, len(self.types)) - 1

    @property
    def types(self) -> tuple[tuple[int, int], ...]:
        """(queue, stage) of each type, by queue and from the newest stage to the one served."""
        return tuple(self._cycle.types[k] for k in self._cycle.kept)

    def visit_offspring(self, i: Any) -> sp.Expr:
        """h_i(z): the generating function of what replaces one customer served at queue i."""
        return GeneratingFunctions(self.model).replacement(self.model.number(i))

    def offspring(self, i: Any) -> sp.Expr:
        """The generating function, in z[1], z[2], …, of what one type i leaves a cycle later."""
        return GeneratingFunctions(self.model).offspring(self._position(i))

    @property
    def immigration(self) -> sp.Expr:
        """The generating function of what a cycle's switch-overs leave at its end."""
        return GeneratingFunctions(self.model).immigration()

    @property
    def immigration_mean(self) -> sp.ImmutableMatrix:
        """g, the mean immigration."""
        return self._moments.immigration_mean()

    @cached_property
    def mean_matrix(self) -> sp.ImmutableMatrix:
        """M: entry (i, j) is the mean number of type j that one of type i leaves a cycle later."""
        return self._moments.mean_matrix()

    @property
    def factors(self) -> tuple[sp.ImmutableMatrix, ...]:
        """The mean matrices of the visits, whose product is M. Gates add types within a cycle."""
        return self._moments.factors()

    def second_moments(self, i: Any) -> sp.ImmutableMatrix:
        """K⁽ⁱ⁾, the second factorial moments of the offspring of one type i."""
        need_disciplines(self.model, "second moments")
        return self._moments.second_moments(self._position(i))
