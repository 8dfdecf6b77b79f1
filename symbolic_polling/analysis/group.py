"""What the groups of quantities share: their arguments, their status and their display."""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal

import sympy as sp

from symbolic_polling.errors import PollingError, UnsupportedError, quoted, suggestion
from symbolic_polling.model import values
from symbolic_polling.model.model import Model

Status = Literal["exact", "conjectured", "approximate"]

# A covariance is carried step by step through the cycles between its two visits.
MAX_LAG = 10_000
MAX_MOMENT = 50
MAX_TERMS = 30


def checked(model: Any) -> Model:
    """The argument of a public function, which must be a model."""
    if not isinstance(model, Model):
        hint = "read a file with Model.load(path)"
        raise PollingError(f"expected a Model, not {quoted(model)}; {hint}")
    return model


class Group:
    """Quantities of a model with a fixed number of queues. A queue is a number or a name."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._queues = range(1, len(model.queues) + 1)

    def status(self, name: str) -> Status:
        """Whether the quantity of this name is exact, conjectured or approximate."""
        if name not in (known := self._offered()):
            raise PollingError(
                f"there is no quantity {quoted(name)}; {suggestion(str(name), known)}"
            )
        return "exact"

    @classmethod
    @cache
    def _offered(cls) -> list[str]:
        return [each for each in dir(cls) if each[0] != "_" and each != "status"]

    def __repr__(self) -> str:
        return f"{type(self).__name__.lower()}({self.model!r})"

    def _preview(self) -> list[str]:
        """Lines of Markdown that are quick to compute."""
        return []

    def _waits_preview(self, wait: Callable[[int], sp.Expr], label: str) -> list[str]:
        from symbolic_polling.notation.printing import to_latex

        try:
            found = [to_latex(wait(i)) for i in self._queues[:5]]
        except UnsupportedError:
            return []
        note = "" if self.status("mean_wait") == "exact" else f" ({self.status('mean_wait')})"
        return [
            rf"${label}\mathbb{{E}}[W_{{{i}}}] = {formula}${note}"
            for i, formula in enumerate(found, 1)
            if len(formula) < 2000
        ]

    def _repr_markdown_(self) -> str:
        title = type(self).__name__.lower().removeprefix("any")
        names = ", ".join(f"`{name}`" for name in self._offered())
        return "\n\n".join([*self._preview(), f"**{title}** offers {names}."])

    def _visit(self, visit: Any, cycles: bool = False) -> int:
        most = len(self.model.order) + MAX_LAG * cycles
        if isinstance(visit, str) and not visit.strip().isdecimal():
            own = self.model.number(visit)
            found = [k for k, entry in enumerate(self.model.order, 1) if entry.queue == own]
            if len(found) > 1:
                raise PollingError(
                    f"{quoted(visit)} is visited more than once; give one of {found}"
                )
            return found[0]
        return values.count(visit, "the number of a visit", 1, most)

    def _visit_pair(self, first: Any, second: Any) -> tuple[int, int]:
        """Two visits in order of time, the first one in the first cycle."""
        self._need_switchover("visit times")
        i, j = sorted(self._visit(each, cycles=True) for each in (first, second))
        shift = (i - 1) // len(self.model.order) * len(self.model.order)
        return i - shift, j - shift

    def _need_switchover(self, what: str) -> None:
        if not self.model.has_switchover:
            raise UnsupportedError(
                f"without switch-over times there are no {what}, since the server rests when the "
                "system is empty; ask for the waits, or give a switchover"
            )


def need_poisson(model: Model, what: str) -> None:
    """Refuse renewal arrivals."""
    for number, queue in enumerate(model.queues, 1):
        if queue.interarrival is not None:
            raise UnsupportedError(
                f"queue {number} has renewal arrivals, for which there is no {what}; "
                "use approx.scaled_heavy_wait, or simulate"
            )


def need_disciplines(model: Model, what: str) -> None:
    """Refuse a discipline that is known only by its exhaustiveness."""
    for number, queue in enumerate(model.queues, 1):
        if queue.discipline.only_means:
            raise UnsupportedError(
                f"queue {number} has the discipline 'branching', whose exhaustiveness does not fix "
                f'{what}; name one, as in discipline = "gated", or ask for heavy.mean_wait'
            )


def argument(value: Any, name: str) -> sp.Expr:
    """The argument of a transform, tail or quantile."""
    return value if isinstance(value, sp.Expr) else values.value(value, name)
