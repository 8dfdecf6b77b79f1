"""What the groups of quantities for any number of queues share: their index arguments."""

from importlib import import_module
from numbers import Integral
from typing import Any

import sympy as sp

from symbolic_polling.analysis.any_size.cycle import MeanCycle
from symbolic_polling.analysis.any_size.names import at, names_of, renumbered
from symbolic_polling.analysis.group import Group
from symbolic_polling.errors import PollingError, UnsupportedError, quoted
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import INDEX, N, split


class AnyGroup(Group):
    """Quantities of a model with any number of queues."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._names = names_of(model)

    def __repr__(self) -> str:
        return super().__repr__().removeprefix("any")

    def __getattr__(self, name: str) -> Any:
        """Refuses what only the group for a fixed number of queues has."""
        title = type(self).__name__.removeprefix("Any")
        fixed = getattr(import_module(f"symbolic_polling.analysis.{title.lower()}"), title)
        if name.startswith("_") or not hasattr(fixed, name):
            raise AttributeError(f"{title.lower()} has no quantity {name!r}")
        raise UnsupportedError(
            f'{title.lower()}.{name} needs a fixed number of queues, not "N"; '
            "give one (--set N=3, or model.sized(3))"
        )

    def _index(self, index: Any) -> sp.Expr:
        """A queue's number, a free index, or N. A number presumes at least that many queues."""
        if isinstance(index, str) and index.isascii() and index.isdigit() and len(index) < 10:
            index = int(index)
        if isinstance(index, Integral | sp.Integer) and index is not True and int(index) >= 1:
            return sp.Integer(int(index))
        if isinstance(index, sp.Symbol):
            if index in self._names.parameters or (split(index) and index != N):
                raise PollingError(f"{index} has a meaning in this model; use another index")
            return index
        raise PollingError(
            f'with queues = "N" a queue is a number from 1 up, N, or a free index such as i, '
            f"not {quoted(index)}"
        )

    def _later(self, first: sp.Expr, second: Any) -> sp.Expr:
        """A second index: by default a fresh letter, and possibly an offset from the first."""
        if second is None:
            return self._names.letter(first)
        gap = second - first if isinstance(second, sp.Add) else None
        if gap is not None and (gap - gap.coeff(N) * N).is_Integer and gap.coeff(N).is_Integer:
            return second
        return self._index(second)

    def _at(self, formula: sp.Expr, index: Any) -> sp.Expr:
        return at(formula, self._index(index))

    def _polling_queue(self, cycle: MeanCycle, i: Any, k: Any) -> sp.Expr:
        """The mean length of queue i as visit k starts, in a cycle of the given mean length."""
        self._need_switchover("polling instants")
        i = self._index(i)
        k = self._later(i, self._names.letter(i, sp.Symbol("j")) if k is None else k)
        visit = sp.Dummy()

        def age(expr: sp.Expr) -> sp.Expr:
            short = expr if expr.has(sp.Indexed) else self._names.neat(expr)
            return renumbered(short, {INDEX: i, visit: k})

        if k == i:
            return age(cycle.rate * cycle.high)
        if k == 1:
            return age(cycle.rate * cycle.opening_age)
        if isinstance(k, sp.Add):
            raise PollingError(f"visits are numbered from 1 to N, and {k} may lie beyond")
        before, after = age(cycle.age(visit + N)), age(cycle.age(visit))
        cases = before if i == N else sp.Piecewise((after, i < k), (before, True))
        return age(cycle.rate) * cases
