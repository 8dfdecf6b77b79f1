"""The classical cyclic model, as mean value analysis and Sarkar and Zangwill take it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import sympy as sp

from symbolic_polling.algebra.arithmetic import Arithmetic, Number
from symbolic_polling.algebra.factored import Alias, factored
from symbolic_polling.algebra.rational import Field, exact_arithmetic, generators_of, tidy
from symbolic_polling.analysis.classical.linear_system import Form
from symbolic_polling.analysis.frame import is_free, require_stable
from symbolic_polling.analysis.group import checked
from symbolic_polling.errors import UnsupportedError, quoted
from symbolic_polling.model.disciplines import EXHAUST, ITSELF, OWN, SERVE, Discipline
from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import traffic
from symbolic_polling.notation.symbols import symbol

ELSEWHERE = "use the branching route: heavy, exact, or derive without a method"


def is_gated(discipline: Discipline) -> bool | None:
    """True for gated service, False for exhaustive, and None for anything else."""
    if discipline.only_means or discipline.global_gate or discipline.stages > 1:
        return None
    if discipline.offspring in (EXHAUST, SERVE(ITSELF), SERVE(EXHAUST)):
        return False
    return True if discipline.offspring == SERVE(OWN) and discipline.rounds == 1 else None


class Classical:
    """A model in which the server takes turns at gated and exhaustive queues, fed one at a time.

    ``largest`` is the most queues that ``method`` takes without ``insist``. Lists count from 0.
    """

    def __init__(self, model: Model, method: str, largest: int, *, insist: bool) -> None:
        if (size := checked(model).size) is None:
            raise UnsupportedError(
                f"{method} needs a fixed number of queues; set one, or {ELSEWHERE}"
            )
        self.model, self.size, self.method, self.insist = model, size, method, insist
        kinds = [is_gated(queue.discipline) for queue in model.queues]
        if None in kinds:
            name = quoted(model.queues[kinds.index(None)].discipline.name)
            self.refuse(f"the discipline {name} of queue {kinds.index(None) + 1}")
        if model.has_routing:
            self.refuse("customer routing")
        if model.batches or model.general_batch:
            self.refuse("batch arrivals")
        if not model.is_cyclic:
            self.refuse("a visit order other than 1, …, N")
        self.afford("the equations", largest)
        self.gated = [bool(kind) for kind in kinds]
        self.service = [queue.service.mean for queue in model.queues]
        self.switchover = [entry.switchover for entry in model.order]
        self.total_switchover = sp.Add(*(time.mean for time in self.switchover))
        # The variance of the work that arrives at a queue, per unit of that work.
        self.dispersion = []
        for queue, mean in zip(model.queues, self.service, strict=True):
            burst = 0 if queue.interarrival is None else (queue.interarrival.scv - 1) * mean
            self.dispersion.append(tidy(queue.service.moment(2) / mean + burst))

    def refuse(self, what: str) -> None:
        raise UnsupportedError(f"{self.method} does not cover {what}; {ELSEWHERE}")

    def afford(self, what: str, largest: int) -> None:
        """Refuse work that would not finish."""
        if self.size > largest and not self.insist:
            raise UnsupportedError(
                f"{self.method}: {what} would take too long for {self.size} queues (at most "
                f"{largest} with these symbols); give more numbers, {ELSEWHERE}, "
                "or insist (--insist, insist=True)"
            )

    def named(self, value: sp.Expr, name: str, *indices: int) -> sp.Expr:
        """The notation's name for a value, unless the value is as short or the name is taken."""
        short = len(value.free_symbols) < 2 or not is_free(self.model, symbol(name, *indices))
        return value if short else symbol(name, *indices)


class Values:
    """Loads as exact numbers of one arithmetic, and the way back to readable formulas."""

    numbers: Arithmetic
    load: list[Number]
    symbols: int  # how many take part in the elimination: this decides what it costs
    _lags: Sequence[int] = (2000, 100, 20, 12)

    def __init__(self, classical: Classical) -> None:
        self.classical = classical
        self._aliases: list[Alias] = []
        self._back: dict[sp.Expr, sp.Expr] = {}

    def largest(self, by_symbols: Sequence[int]) -> int:
        """The most queues to solve for, from those for 0, 1, 2, … symbols in the loads."""
        return by_symbols[min(self.symbols, len(by_symbols) - 1)]

    def afford_lag(self, lag: int) -> None:
        """Refuse visits so far apart that their covariance would not finish."""
        largest = self.largest(self._lags)
        if lag > largest and not self.classical.insist:
            raise UnsupportedError(
                f"visits {lag} apart would take too long (at most {largest} with these symbols); "
                "give more numbers, or insist (--insist, insist=True)"
            )

    def correlation(self, covariance: sp.Expr, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        """The correlation of two visits, from their covariance and their variances."""
        if first == 0 or second == 0:
            raise UnsupportedError("a visit has variance 0, so it has no correlation")
        return covariance / sp.sqrt(first * second)

    def _stand_in(self, value: sp.Expr, name: str, number: int) -> sp.Expr:
        if is_free(self.classical.model, symbol(name, number)):
            return symbol(name, number)
        self._back[stand_in := sp.Dummy()] = value
        return stand_in

    def abbreviated(self, known: dict[Any, Any], value: sp.Expr, name: str, *indices: int) -> Any:
        """The notation's name for a value that is a formula, with its definition in ``known``."""
        if value.is_Atom or not is_free(self.classical.model, symbol(name, *indices)):
            return value
        known[symbol(name, *indices)] = value
        return symbol(name, *indices)

    def _alias(self, number: Number, name: sp.Expr) -> None:
        if isinstance(self.numbers, Field) and len(number.numerator) > 1:
            numerator = self.numbers.quotient(number.numerator, self.numbers.one.numerator)
            self._aliases.append((number.numerator, name * (numerator / number).to_sympy()))

    def _product(self, number: Number) -> sp.Expr:
        if isinstance(self.numbers, Field):
            return factored(self.numbers.zero + number, self._aliases)
        return self.numbers.to_sympy(self.numbers.zero + number)

    def write(self, value: Form | Number) -> sp.Expr:
        """A value, factored, and grouped by the kinds of second moment."""
        parts: dict[Any, Number] = dict(value.parts) if isinstance(value, Form) else {None: value}
        terms = [self._product(parts.pop(None, 0))]
        kinds: dict[str, dict[sp.Expr, Number]] = defaultdict(dict)
        for (kind, moment), item in parts.items():
            kinds[kind][moment] = item
        for kind in kinds.values():
            shared = self._shared(list(kind.values()))
            inner = (self._product(item / shared) * moment for moment, item in kind.items())
            terms.append(self._product(shared) * sp.Add(*inner))
        return sp.Add(*terms).xreplace(self._back)

    def _shared(self, items: Sequence[Number]) -> Number:
        if not isinstance(self.numbers, Field):
            return 1
        numerators, denominator = self.numbers.over_one_denominator(items)
        common = numerators[0]
        for numerator in numerators[1:]:
            common = common.gcd(numerator)
        shared = self.numbers.quotient(common, denominator)
        lowest = (items[0] / shared).numerator.coeffs()[-1]
        return shared if lowest > 0 else -shared


class AtLoad(Values):
    """The values at the model's own load.

    ``work[i]`` is the variance rate λ_i E[B_i²] of the work for queue i. The others are of the
    switch-over after it: its mean, its ``share`` of the time, and its variance over E[C].
    """

    def __init__(self, classical: Classical) -> None:
        super().__init__(classical)
        model, flow = classical.model, traffic(classical.model)
        require_stable(model)
        loads = [tidy(load) for load in flow.loads]
        if not any(loads):
            classical.refuse("a load of 0")
        # One symbol for each load, where that makes for fewer symbols.
        distinct = list(dict.fromkeys(load for load in loads if not load.is_Rational))
        renamed = len(distinct) < len(generators_of(loads))
        if renamed:
            names = {v: self._stand_in(v, "rho", loads.index(v) + 1) for v in distinct}
            loads = [names.get(load, load) for load in loads]
        self._own = set(generators_of(loads))
        means = [time.mean for time in classical.switchover]
        self.numbers = numbers = exact_arithmetic([*loads, *means])
        self.symbols = len(self._own) + bool(set(generators_of(means)) - self._own)
        self.load = [numbers.convert(load) for load in loads]
        self.mean = [numbers.convert(mean) for mean in means]
        self.idle, total = 1 - sum(self.load), sum(self.mean)
        self.cycle = total / self.idle
        if renamed:
            self._alias(self.idle, 1 - classical.named(flow.load, "rho"))
        self._alias(total, classical.named(classical.total_switchover, "r"))
        self.rate = [classical.named(tidy(v), "lambda", i) for i, v in enumerate(flow.external, 1)]
        self.work = [
            self._moment("service", dispersion) * load
            for dispersion, load in zip(classical.dispersion, self.load, strict=True)
        ]
        if model.has_switchover:
            self.share = [mean / self.cycle for mean in self.mean]
            variances = (tidy(time.variance) for time in classical.switchover)
            self.spread = [self._moment("switchover", v) / self.cycle for v in variances]
        else:
            # The limit of one short switch-over, before the first queue: the server rests there.
            self.share = [*self.mean[1:], self.idle]
            self.spread = [Form({})] * classical.size

    def _moment(self, kind: str, moment: sp.Expr) -> Form:
        if set(generators_of([moment])) <= self._own:
            return Form({}) + self.numbers.convert(moment)
        return Form({(kind, moment): self.numbers.one})
