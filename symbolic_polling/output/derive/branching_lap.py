"""The branching process at load 1, as the derivation shows and checks it.

The limits come from ``heavy``, which takes them from the fluid cycle and from a balance of work.
Here they are put back into the mean matrix, which is applied one factor at a time so that it need
not be formed.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.algebra.rational import RationalFunction
from symbolic_polling.analysis.flow import Flow
from symbolic_polling.analysis.frame import at_full_load, is_free
from symbolic_polling.analysis.heavy import heavy
from symbolic_polling.analysis.moments import Dynamics
from symbolic_polling.analysis.presentation import Presenter, arithmetic_for
from symbolic_polling.analysis.steps import Relabel, Serve, cycle
from symbolic_polling.analysis.system import System
from symbolic_polling.analysis.work import remaining_work
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import symbol
from symbolic_polling.output.derive.steps import Check


class Lap:
    """One cycle at load 1. Lists run over all its types, those behind a gate included."""

    def __init__(self, model: Model) -> None:
        self.model, self.heavy, self.cycle = model, heavy(model), cycle(model)
        self.frame = frame = at_full_load(model)
        self.queues = range(1, len(model.queues) + 1)
        self.switchover = sp.Add(*frame.switch_means)
        self.remaining = remaining_work(model)
        self._meanings = {
            name: value
            for i, value in zip(self.queues, self.remaining, strict=True)
            if is_free(model, name := symbol("btilde", i))
        }
        variance = self.heavy.sigma2.xreplace(self._meanings)
        if is_free(model, symbol("sigma2")):
            self._meanings[symbol("sigma2")] = variance
        self.numbers = arithmetic_for(frame, [*self.remaining, variance])
        self.system = System(frame, self.numbers, probes=False)
        self._presenter = Presenter(frame, self.numbers)
        self.work = [self.number(self.remaining[queue - 1]) for queue, _ in self.cycle.types]
        self._rates = [self.numbers.zero] * len(self.cycle.types)
        for i in self.queues:
            self._rates[self.cycle.entry(i)] = self.fixed(self.system.rates[i - 1])
        # Each queue's load over its mean service time has a name of its own.
        rate = "gammahat" if model.has_routing else "lambdahat"
        self._ratios = [
            (share, queue.service.mean, symbol(rate, i))
            for i, (share, queue) in enumerate(zip(frame.shares, model.queues, strict=False), 1)
            if queue.service.mean.is_Symbol and is_free(model, symbol(rate, i))
        ]

    @property
    def is_numeric(self) -> bool:
        """Whether the mean matrix holds numbers only."""
        services = (queue.service.mean for queue in self.model.queues)
        given = (q.discipline.parameters.values() for q in self.model.queues)
        parts = (*self.frame.traffic.external, *self.remaining, *services)
        symbols = any(queue.discipline.symbols for queue in self.model.queues)
        return not symbols and all(x.is_number for each in (parts, *given) for x in each)

    def fixed(self, number: Number) -> Number:
        """A number with the last load written as 1 less the others, so that a zero is seen."""
        shares = self.frame.shares
        if not (shares and isinstance(number, RationalFunction)):
            return number
        field = number.field
        return field.substitute(number, shares[-1], field.convert(1 - sp.Add(*shares[:-1])))

    def number(self, result: sp.Expr) -> Number:
        """A result as a number to check with."""
        return self.fixed(self.numbers.convert(result.xreplace(self._meanings)))

    def written(self, number: Number) -> sp.Expr:
        """A number as a formula to show."""
        return self.with_rates(self._presenter.plain(number))

    def with_rates(self, formula: Any) -> Any:
        """A formula with λ̂_i for ρ̂_i/b_i."""

        def rewritten(product: sp.Mul) -> sp.Expr:
            powers = product.as_powers_dict()
            for share, mean, rate in self._ratios:
                if powers.get(share, 0) > 0 > powers.get(mean, 0):
                    product *= (rate * mean / share) ** min(powers[share], -powers[mean])
            return product

        return formula.replace(lambda part: part.is_Mul, rewritten) if self._ratios else formula

    def check(self, statement: str, left: Any, right: Any) -> Check:
        """Carry out a check on numbers."""
        return Check(statement, left, right, zero=lambda difference: not difference)

    def total(self, terms: Any) -> Number:
        return sum(terms, self.numbers.zero)

    @cached_property
    def flow(self) -> Flow:
        """The fluid cycle of length 1."""
        numbers = self.numbers
        return Flow(
            System(self.frame, numbers), numbers.one, [numbers.zero] * len(self.model.order)
        )

    @cached_property
    def levels(self) -> list[Number]:
        """û: the fluid of each type as a cycle starts."""
        return [
            self.numbers.zero if queue - 1 in self.system.idle else level
            for (queue, _), level in zip(self.cycle.types, self.flow.vector(0), strict=True)
        ]

    def kept(self, vector: Sequence[Number]) -> list[Number]:
        """The entries for the types of the branching process."""
        return [vector[k] for k in self.cycle.kept]

    def _row(self, step: Serve) -> tuple[Number, dict[int, Number]]:
        """The row that a step changes, as a multiple of the arrival rates plus a few entries."""
        system, i = self.system, step.queue - 1
        jet = system.jets[step.queue]
        duration = self.fixed(jet.served * system.service[i])
        entries = {self.cycle.entry(j + 1): jet.served * p for j, p in system.routes[i].items()}
        entries = {k: self.fixed(entry) for k, entry in entries.items()}
        entries[step.type] = self.fixed(jet.left) - duration * self._rates[step.type]
        return duration, entries

    def times_column(self, column: Sequence[Number]) -> list[Number]:
        """M̂ times a column."""
        column, rates = list(column), self._rates
        arriving = self.total(rate * entry for rate, entry in zip(rates, column, strict=True))
        for step in reversed(self.cycle.steps):
            if isinstance(step, Serve):
                duration, entries = self._row(step)
                new = duration * arriving + self.total(x * column[k] for k, x in entries.items())
                arriving += rates[step.type] * (new - column[step.type])
                column[step.type] = new
            elif isinstance(step, Relabel):
                for source, target in reversed(step.moves):
                    arriving += rates[source] * (column[target] - column[source])
                    column[source] = column[target]
        return column

    @cached_property
    def carried(self) -> tuple[list[Number], list[tuple[Serve, Number]], Number]:
        """ûᵀM̂, the amount that each Serve step finds on the way, and the time that they take."""
        # Arrivals are added when a type is looked at, so that a step costs no pass over all types.
        row, rates = list(map(self.fixed, self.levels)), self._rates
        found, time = [], self.numbers.zero

        def take(k: int) -> Number:
            amount, row[k] = row[k] + rates[k] * time, -rates[k] * time
            return amount

        for step in self.cycle.steps:
            if isinstance(step, Serve):
                amount, (duration, entries) = take(step.type), self._row(step)
                found.append((step, amount))
                time += amount * duration
                for k, entry in entries.items():
                    row[k] += amount * entry
            elif isinstance(step, Relabel):
                for source, target in step.moves:
                    row[target] += take(source)
        return [take(k) for k in range(len(row))], found, time

    @cached_property
    def visit_forms(self) -> dict[int, Number]:
        """For each queue, the second derivatives of h_i applied twice to the work."""
        dynamics, forms = Dynamics(self.system), {}
        work = self.numbers.array(
            [self.numbers.convert(self.remaining[i - 1]) for i, _ in self.cycle.types]
        )
        for step in self.cycle.steps:
            if isinstance(step, Serve) and step.queue not in forms:
                offspring = dynamics.offspring(step)
                form = self.total(2 * u.dot(work) * v.dot(work) for u, v in offspring.pairs)
                if offspring.dense is not None:
                    form += offspring.dense.dot(work).dot(work)
                forms[step.queue] = form
        return forms
