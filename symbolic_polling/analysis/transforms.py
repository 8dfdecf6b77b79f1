"""The generating functions of offspring and immigration, written out.

What has no closed form is a named function: B_i and R_i are the transforms of a service and a
switch-over, K is the generating function of a batch, theta_i is the transform of a busy period of
queue i, Theta_i generates what such a busy period leaves at the other queues (with batches or
routing), and h_i is the generating function of a discipline that is recursive or unknown.
"""

from functools import cache

import sympy as sp

from symbolic_polling.analysis.frame import load_of
from symbolic_polling.analysis.steps import Relabel, Serve, cycle
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.disciplines import EXHAUST, ITSELF, OWN, SERVE
from symbolic_polling.model.model import Model
from symbolic_polling.model.times import Time
from symbolic_polling.model.traffic import traffic
from symbolic_polling.notation.symbols import symbol

# Each step nests the functions of all later steps, so the written size doubles with every visit.
_MOST_NODES = 50_000
_MOST_STEPS = 60


class GeneratingFunctions:
    """Compositions of the steps' generating functions, taken from the last step backward."""

    def __init__(self, model: Model) -> None:
        self.model, self.cycle = model, cycle(model)
        scale = traffic(model).scale
        self._rates = [queue.rate * scale for queue in model.queues]
        self._instants = model.general_batch.rate * scale if model.general_batch else None
        self._batches = [(batch.rate * scale, batch.size) for batch in model.batches]
        if scale.free_symbols - load_of(model).free_symbols and not model.batches:
            own = {str(atom) for atom in model.parameters}
            names = [symbol("lambda", i + 1) for i in range(len(model.queues))]
            if own.isdisjoint(map(str, [*names, "lambda"])):
                self._rates = [n if r != 0 else r for n, r in zip(names, self._rates, strict=True)]
                self._instants = symbol("lambda") if model.general_batch else None

    def _exponent(self, marks: list[sp.Expr]) -> sp.Expr:
        """The s for which exp(−st) generates the arrivals in a time t, marked by queue."""
        if self._instants is not None:
            return self._instants * (1 - sp.Function("K")(*marks))
        singles = (rate * (1 - z) for rate, z in zip(self._rates, marks, strict=True))
        batches = (
            rate * (1 - sp.Mul(*(z**k for z, k in zip(marks, size, strict=True))))
            for rate, size in self._batches
        )
        return sp.Add(*singles, *batches)

    def _during(self, time: Time, name: str, marks: list[sp.Expr]) -> sp.Expr:
        s = self._exponent(marks)
        closed = time.transform(s)
        return sp.Function(name)(s) if closed is None else closed

    def _replace(self, number: int, marks: list[sp.Expr]) -> sp.Expr:
        """One round of a visit, given the mark of a newcomer to each queue."""
        queue, i = self.model.queues[number - 1], number - 1
        function = queue.discipline.offspring
        if queue.discipline.only_means or function.has(ITSELF):
            return sp.Function(f"h_{number}")(*marks)

        def serve(own: sp.Expr) -> sp.Expr:
            seen = [*marks[:i], own, *marks[number:]]
            onward = 1 + sp.Add(*(chance * (seen[j - 1] - 1) for j, chance in queue.routes))
            return self._during(queue.service, f"B_{number}", seen) * onward

        if queue.routes or self._batches or self._instants is not None:
            busy = (
                sp.Function(f"Theta_{number}")(*marks[:i], *marks[number:])
                if len(marks) > 1
                else sp.S.One
            )
        else:
            s = self._exponent([*marks[:i], sp.S.One, *marks[number:]])
            busy = sp.S.One if s == 0 else sp.Function(f"theta_{number}")(s)

        def written(part: sp.Expr) -> sp.Expr:
            inner = {call: serve(written(call.args[0])) for call in part.atoms(SERVE)}
            return part.xreplace({OWN: marks[i], EXHAUST: busy, **inner})

        return written(function)

    def replacement(self, number: int) -> sp.Expr:
        marks = [symbol("z", self.cycle.kept.index(own[0]) + 1) for own in self.cycle.queue_types]
        for _ in range(self.model.queues[number - 1].discipline.rounds):
            marks[number - 1] = self._replace(number, marks)
            _bounded(marks[number - 1])
        return marks[number - 1]

    def _lap(self) -> tuple[list[sp.Expr], sp.Expr]:
        if len(self.cycle.steps) > _MOST_STEPS:
            raise _too_long()
        marks = [sp.S.One] * len(self.cycle.types)
        for number, k in enumerate(self.cycle.kept, 1):
            marks[k] = symbol("z", number)
        immigration = sp.S.One
        for step in reversed(self.cycle.steps):
            entering = [marks[own[0]] for own in self.cycle.queue_types]
            if isinstance(step, Serve):
                marks[step.type] = _bounded(self._replace(step.queue, entering))
            elif isinstance(step, Relabel):
                for source, target in reversed(step.moves):
                    marks[source] = marks[target]
            else:
                family, index = step.time.family
                immigration *= self._during(step.time, f"{family.upper()}_{index}", entering)
        return marks, immigration

    def offspring(self, position: int) -> sp.Expr:
        return self._lap()[0][self.cycle.kept[position]]

    def immigration(self) -> sp.Expr:
        return self._lap()[1]


def _too_long() -> UnsupportedError:
    return UnsupportedError(
        "this generating function is too long to write out; "
        "ask for branching.visit_offspring, or for branching.mean_matrix"
    )


def _bounded(function: sp.Expr) -> sp.Expr:
    @cache
    def nodes(part: sp.Basic) -> int:
        return 1 + sum(map(nodes, part.args))

    if nodes(function) > _MOST_NODES:
        raise _too_long()
    return function
