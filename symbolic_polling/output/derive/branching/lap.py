"""The branching process at load 1, as the derivation shows and checks it.

The limits come from ``heavy``, which takes them from the fluid cycle and from a balance of work.
Here they are put back into the mean matrix, which is applied one factor at a time so that it need
not be formed.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from random import Random
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.algebra.rational import Field, RationalFunction
from symbolic_polling.analysis.flow import Flow
from symbolic_polling.analysis.frame import Frame, at_full_load, is_free
from symbolic_polling.analysis.heavy import heavy
from symbolic_polling.analysis.moments import Dynamics
from symbolic_polling.analysis.presentation import Presenter, arithmetic_for
from symbolic_polling.analysis.steps import Relabel, Serve, cycle
from symbolic_polling.analysis.system import System
from symbolic_polling.analysis.work import burstiness, remaining_work
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import symbol
from symbolic_polling.output.derive.display import is_short
from symbolic_polling.output.derive.steps import Check

# With more symbolic queues or routing probabilities, a check is made at one point.
_MOST_QUEUES, _MOST_ROUTES = 12, 9


def _rational(value: sp.Expr) -> sp.Rational:
    """A number, or else its first 100 digits."""
    return value if value.is_Rational else sp.Rational(sp.re(value.evalf(100)))


class Lap:
    """One cycle at load 1. Lists run over all its types, those behind a gate included."""

    def __init__(self, model: Model, insist: bool) -> None:
        self.model, self.heavy, self.cycle = model, heavy(model, insist=insist), cycle(model)
        self.frame = frame = at_full_load(model)
        self.queues = range(1, len(model.queues) + 1)
        self.switchover = sp.Add(*frame.switch_means)
        self.remaining = remaining_work(model)
        self.numbers = arithmetic_for(frame, [*self.remaining, *burstiness(model)])
        # A root or a logarithm is a variable to the arithmetic, but SymPy knows that √2 √2 = 2.
        self._generators = self.numbers.generators if isinstance(self.numbers, Field) else ()
        self._irrational = not all(generator.is_Symbol for generator in self._generators)
        self._point = self._choose_point()
        self._values: dict[sp.Expr, sp.Expr] = dict(self._point)
        for i, work in zip(self.queues, self.remaining, strict=True):
            self._define(symbol("btilde", i), work)
        for i, rate in zip(self.queues, frame.traffic.external, strict=True):
            self._define(symbol("lambdahat", i), rate)
        self._define(symbol("sigma2"), self.heavy.sigma2)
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

    def _choose_point(self) -> dict[sp.Expr, sp.Expr]:
        """Values to check at, where identities in the symbols would be too large to expand."""
        chances = sp.Tuple(*(p for queue in self.model.queues for p in queue.routing.values()))
        large = len(self.queues) > _MOST_QUEUES or len(chances.free_symbols) > _MOST_ROUTES
        if not (large or self._irrational) or not self._generators:
            return {}
        draw, symbols = Random(0).randrange, sp.ordered(sp.Tuple(*self._generators).free_symbols)
        point = {x: sp.Rational(draw(1, 10**9), 10**11) for x in symbols}
        if shares := self.frame.shares:
            point[shares[-1]] = 1 - sp.Add(*(point[share] for share in shares[:-1]))
        return point

    def _define(self, name: sp.Expr, value: sp.Expr) -> None:
        if is_free(self.model, name):
            self._values[name] = value.xreplace(self._values)

    def fixed(self, number: Number) -> Number:
        """A number to check with: the loads in it sum to 1, so that a zero is seen."""
        if not isinstance(number, RationalFunction):
            return number
        field, shares = number.field, self.frame.shares
        if self._point or self._irrational:
            above, below = (
                self._context.from_dict(part.to_dict())(*self._coordinates)
                for part in (number.numerator, number.denominator)
            )
            return field.zero + above / below
        if not shares:
            return number
        return field.substitute(number, shares[-1], field.convert(1 - sp.Add(*shares[:-1])))

    @cached_property
    def _coordinates(self) -> list[Number]:
        values = (_rational(generator.xreplace(self._point)) for generator in self._generators)
        return [fmpq(value.p, value.q) for value in values]

    @cached_property
    def _context(self) -> Any:
        return fmpq_mpoly_ctx.get(("x", len(self._generators)), "lex")

    def number(self, result: sp.Expr) -> Number:
        """A result as a number to check with."""
        value = result.xreplace(self._values)
        return self.fixed(self.numbers.convert(_rational(value) if self._irrational else value))

    @cached_property
    def shown_frame(self) -> Frame:
        """The frame for matrices. With routing, λ̂_i is far shorter than its formula in the ρ̂_i."""
        frame, rates = self.frame, tuple(symbol("lambdahat", i) for i in self.queues)
        if not (frame.shares and self.model.has_routing and is_free(self.model, *rates)):
            return frame
        return replace(frame, shares=(), traffic=replace(frame.traffic, external=rates))

    @cached_property
    def _shown_system(self) -> System:
        return System(self.shown_frame, arithmetic_for(self.shown_frame), probes=False)

    def visit_means(self, i: int) -> tuple[sp.Expr, sp.Expr]:
        """For one customer at queue i, the mean number served and the mean number left there."""
        if self.shown_frame is self.frame:
            jet, write = self.system.jets[i], self.written
        else:
            jet, write = self._shown_system.jets[i], self._shown_system.numbers.to_sympy
        return write(jet.served), write(jet.left)

    def work_name(self, i: int) -> sp.Expr:
        """b̃_i: by name, if its formula is long."""
        name, work = symbol("btilde", i), self.remaining[i - 1]
        return name if is_free(self.model, name) and not is_short(work, 12) else work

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
            sums = [factor for factor in product.args if factor.is_Add and len(factor.args) < 40]
            if product.is_Mul and len(sums) == 1 and divides(product):
                # The rates may appear only once the denominator is taken into a sum.
                below = sp.Mul(*(f for f in product.args if divides(f)))
                terms = [rewritten(term * below) for term in sums[0].args]
                if not any(map(divides, terms)):
                    return product / below / sums[0] * sp.Add(*terms)
            return product

        def divides(product: sp.Expr) -> bool:
            powers = product.as_powers_dict()
            return any(powers.get(mean, 0) < 0 for _, mean, _ in self._ratios)

        return formula.replace(lambda part: part.is_Mul, rewritten) if self._ratios else formula

    def check(self, statement: str, left: Any, right: Any) -> Check:
        """Carry out a check on numbers."""
        if self._irrational:
            statement += " (at one point, to 50 digits)" if self._point else " (to 50 digits)"
            return Check(statement, left, right, zero=lambda gap: abs(gap.to_sympy()) < 1e-50)
        statement += " (at one rational point)" * bool(self._point)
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
        work = self.numbers.array(self.work)
        for step in self.cycle.steps:
            if isinstance(step, Serve) and step.queue not in forms:
                offspring = dynamics.offspring(step)
                form = self.total(2 * u.dot(work) * v.dot(work) for u, v in offspring.pairs)
                if offspring.dense is not None:
                    form += offspring.dense.dot(work).dot(work)
                forms[step.queue] = form
        return forms
