"""The mean contents of the queues around a cycle: a guess, and the equations it must satisfy.

The guess is that visit i takes a share ρ_i of the cycle. The same equations hold for the
stationary means at a load below 1 and, without switch-over times, for the fluid cycle at load 1.
"""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symbolic_polling.analysis.any_size.names import Names, at
from symbolic_polling.notation.symbols import INDEX, N


@dataclass(frozen=True)
class Identity:
    """An equation for every N, with the ranges of those free indices that do not run 1 to N."""

    left: sp.Expr
    right: sp.Expr
    ranges: tuple[tuple[sp.Symbol, tuple[sp.Expr, sp.Expr]], ...] = ()


class MeanCycle:
    """With ``fluid``, the cycle of length 1 at load 1; else the mean cycle at the model's load.

    Numbers of customers are given as *ages*: the time over which so many arrive at their queue.
    """

    def __init__(self, names: Names, *, fluid: bool) -> None:
        self.names = names
        hat = "hat" if fluid else ""
        self.load, self.rate = names(f"rho{hat}", INDEX), names(f"lambda{hat}", INDEX)
        self.visit = names.limit_visit if fluid else names.visit
        self.switchover = sp.S.Zero if fluid else names("r", INDEX)
        self.length = sp.S.One if fluid else names("r") / (1 - names("rho"))
        self.global_gate = names.queue.discipline.global_gate

    @cached_property
    def found(self) -> sp.Expr:
        """The age of those whom visit i takes on, in cycles: enough to make it last ρ_i."""
        return self.names.neat(self.names("b", INDEX) / self.visit.duration)

    @cached_property
    def residue(self) -> sp.Expr:
        """The age of what their sub-busy periods leave in queue i, in cycles."""
        return self.names.neat(self.found * self.visit.residue)

    def passage(self, first: sp.Expr, last: sp.Expr) -> sp.Expr:
        """The time for the visits from first to last, with the switch-overs after them."""
        total = self.names.total
        return self.length * total(self.load, first, last) + total(self.switchover, first, last)

    @property
    def held(self) -> sp.Expr:
        """The age of those whom visit i may not serve: they came after the global gate closed."""
        return self.passage(sp.S.One, INDEX - 1) if self.global_gate else sp.S.Zero

    @property
    def high(self) -> sp.Expr:
        """The age of queue i as its visit starts."""
        return self.found * self.length + self.held

    @property
    def low(self) -> sp.Expr:
        """The age of queue i as its visit ends."""
        return self.residue * self.length + self.held

    def age(self, k: sp.Expr) -> sp.Expr:
        """The age of queue i as visit k starts, for k from i + 1 to i + N."""
        if self.global_gate:
            return self.passage(sp.S.One, k - 1)
        return self.low + self.switchover + self.passage(INDEX + 1, k - 1)

    @property
    def opening_age(self) -> sp.Expr:
        """The age of queue i as the cycle starts."""
        return self.length if self.global_gate else self.age(N + 1)

    @cached_property
    def work(self) -> sp.Expr:
        """Σ ρ_i(low + high), in its shorter form. In the fluid cycle it is 2δ."""
        names = self.names
        ages = names.neat(self.low + self.high)
        together = names.total(self.load * ages)
        apart = sp.Add(*(names.total(self.load * term) for term in sp.Add.make_args(ages)))
        return min(apart, together, key=sp.count_ops)

    def balance(self) -> dict[str, Identity]:
        """The one-step equations that the mean contents obey, with the guess filled in."""
        i, k = INDEX, self.names.letter(self.low, self.age(N + 1))
        taken = self.rate * self.found * self.length
        elsewhere = at(taken * self.visit.duration + self.switchover, k)
        gate = N + 1 if self.global_gate else i + N
        stay = self.rate * self.age(i + N) - taken
        return {
            "other visit": Identity(
                self.age(k + 1) - self.age(k), elsewhere, ((i, (1, N)), (k, (i + 1, i + N - 1)))
            ),
            "own visit": Identity(
                self.rate * self.age(i + 1),
                stay + taken * self.visit.residue + self.rate * self.switchover,
            ),
            "gate": Identity(self.rate * self.age(gate), taken),
            "start": Identity(self.age(i + N), self.high),
            "end": Identity(self.age(i + 1), self.low + self.switchover),
            "opening": Identity(self.age(N + 1), self.opening_age),
        }

    def work_at(self, k: sp.Symbol) -> sp.Expr:
        """The mean work present as visit k starts, for k from 1 to N + 1."""
        total = self.names.total
        served = total(self.load * self.age(k), 1, k - 1)
        return served + total(self.load * self.age(k + N), k, N)
