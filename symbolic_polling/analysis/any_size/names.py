"""The names of the notation in a model with any number of queues, and sums over its queues."""

from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from itertools import count
from typing import Any

import sympy as sp

from symbolic_polling.algebra.rational import tidy
from symbolic_polling.algebra.sums import Prover
from symbolic_polling.analysis.any_size.visit import SubBusyPeriod, sub_busy_period
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.disciplines import OWN
from symbolic_polling.model.model import Model
from symbolic_polling.model.substitution import moves_with_load
from symbolic_polling.notation.indices import with_indices
from symbolic_polling.notation.symbols import INDEX, RHO, N, atoms, split, symbol

FIX_SIZE = "give a fixed number of queues, such as queues = 3"

_FEW = 2
_SAME = {"gamma": "lambda", "gammahat": "lambdahat", "btilde": "b", "btilde2": "b2"}


def at(expr: sp.Expr, index: Any) -> sp.Expr:
    """A formula for queue i, for another queue."""
    return expr if index == INDEX else renumbered(expr, {INDEX: sp.S.One * index})


def renumbered(expr: sp.Expr, indices: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Substitute for free indices, and write out a sum that is left with a few terms."""
    result = with_indices(expr, indices)
    written = {}
    for node in result.atoms(sp.Sum, sp.Product):
        (index, low, high), *outer = node.limits
        if not outer and (terms := high - low + 1).is_Integer and 0 <= terms <= _FEW:
            each = (with_indices(node.function, {index: low + n}) for n in range(terms))
            written[node] = (sp.Add if isinstance(node, sp.Sum) else sp.Mul)(*each)
    return result.xreplace(written)


def refusal(what: str) -> UnsupportedError:
    """The error for what only a fixed number of queues can give."""
    return UnsupportedError(f'with queues = "N" there is no formula for {what}; {FIX_SIZE}')


class Names:
    """Formulas in the index i, in the notation wherever that is shorter than the parameters."""

    def __init__(self, model: Model) -> None:
        if model.size is not None:
            raise UnsupportedError(f'this needs a model with queues = "N", not {model.size}')
        self.model = model
        (self.queue,) = model.queues
        self.parameters = frozenset(model.parameters) - {N, INDEX}
        self._definitions: dict[tuple[str, bool], sp.Expr | None] = {}
        self._check()

    def _check(self) -> None:
        queue = self.queue
        if self.model.batches or self.model.general_batch:
            raise refusal("batch arrivals")
        if self.model.has_routing:
            raise refusal("routed customers")
        if queue.discipline.stages > 1:
            raise refusal("multi-stage gated service")
        times = [queue.service, queue.switchover, queue.interarrival or queue.service]
        own = [queue.rate, queue.discipline.offspring, queue.discipline.limit_offspring]
        values = sp.Tuple(*own, *(time.moment(k) for time in times for k in (1, 2)))
        load = sp.Tuple(self.model.given_load or 0)
        plain = values.xreplace(dict.fromkeys(values.atoms(sp.Indexed), sp.Dummy()))
        elsewhere = any(term.indices != (INDEX,) for term in values.atoms(sp.Indexed))
        if elsewhere or plain.has(INDEX, sp.Sum, sp.Product) or load.has(INDEX, sp.Indexed):
            raise refusal("values that use the index other than as in b[i]")

    def __call__(self, name: str, *index: Any) -> sp.Expr:
        """A name; or its value, if that is as simple or a parameter has taken the name."""
        if index and index != (INDEX,):
            return at(self(name, INDEX), *index)
        atom, value = symbol(name, *index), self.definition(name, bool(index))
        if value is None:
            return atom
        if atom in self.parameters or (index and (_is_moment(name) or name == "ca2")):
            return value
        if name == "rho" and not index and self.model.given_load is None:
            return atom if atoms(value) - {N} else value
        return atom if value.has(sp.Indexed) else value

    def definition(self, name: str, indexed: bool) -> sp.Expr | None:
        """A name's value in simpler names, at queue i if it has an index; None if it has none."""
        key = _SAME.get(name, name), indexed
        if key not in self._definitions:
            self._definitions[key] = (self._own if indexed else self._overall)(key[0])
        return self._definitions[key]

    def _own(self, name: str) -> sp.Expr | None:
        queue, i = self.queue, INDEX
        if _is_moment(name):
            time = queue.service if name[0] == "b" else queue.switchover
            return time.moment(int(name[1:] or 1))
        given = self.model.given_load is not None
        rules: dict[str, Callable[[], sp.Expr | None]] = {
            "rhohat": lambda: self.written_load / self.total(self.written_load),
            "rho": lambda: self("rho") * self("rhohat", i),
            "lambda": lambda: self("rho") * self("lambdahat", i) if given else queue.rate,
            "lambdahat": lambda: self("rhohat", i) / self("b", i),
            "ratio": lambda: queue.rate if given else None,
            "ca2": lambda: queue.interarrival.scv if queue.interarrival else sp.S.One,
            "p": lambda: queue.discipline.parameters.get("p"),
            "f": lambda: self._exhaustiveness(self.visit),
            "fhat": lambda: self._exhaustiveness(self.limit_visit),
        }
        return rules[name]() if name in rules else None

    def _exhaustiveness(self, visit: SubBusyPeriod) -> sp.Expr | None:
        """(55). Behind a global gate a visit does not treat all whom it finds alike."""
        return None if self.queue.discipline.global_gate else self.neat(1 - visit.residue)

    def _overall(self, name: str) -> sp.Expr | None:
        i = INDEX
        if name[0] == "b" and _is_moment(name):
            return self._average(self(name, i), self("lambdahat", i))
        rules: dict[str, Callable[[], sp.Expr]] = {
            "rho": self._load,
            "lambda": lambda: self.total(self("lambda", i)),
            "lambdahat": lambda: self.total(self("lambdahat", i)),
            "r": lambda: self.total(self("r", i)),
            "r2": lambda: self("r") ** 2 + self.total(self("r2", i) - self("r", i) ** 2),
            "r3": self._third_switchover_moment,
            "sigma2": self._variance_rate,
        }
        return rules[name]() if name in rules else None

    def _load(self) -> sp.Expr:
        given = self.model.given_load
        return self.total(self.written_load) if given is None else given

    def _average(self, value: sp.Expr, weight: sp.Expr) -> sp.Expr:
        return self.total(weight * value) / self.total(weight) if value.has(INDEX) else value

    def _third_switchover_moment(self) -> sp.Expr:
        """Third cumulants add."""
        r, r2, r3 = (self(name, INDEX) for name in ("r", "r2", "r3"))
        whole = self("r")
        return self.total(r3 - 3 * r * r2 + 2 * r**3) + 3 * whole * self("r2") - 2 * whole**3

    def _variance_rate(self) -> sp.Expr:
        """σ² (Van der Mei and Winands, *Polling models with renewal arrivals*, (3))."""
        b, b2, ca2 = (self(name, INDEX) for name in ("b", "b2", "ca2"))
        per_customer = b2 + (ca2 - 1) * b**2
        per_work = self.neat(per_customer / b)
        if not per_work.has(INDEX):
            return per_work
        return self.total(self("lambdahat", INDEX) * per_customer)

    @property
    def written_load(self) -> sp.Expr:
        """Queue i's load before a given total load rescales it."""
        return self.queue.rate * self.queue.service.mean

    @property
    def residual_switchover(self) -> sp.Expr:
        """r⁽²⁾/(2r), which tends to 0 with constant switch-over times."""
        return self.neat(self("r2") / (2 * self("r"))) if self.model.has_switchover else sp.S.Zero

    @cached_property
    def visit(self) -> SubBusyPeriod:
        """The sub-busy period of queue i at the model's load."""
        return self.visit_at(self("rho", INDEX), self.queue.discipline.offspring)

    @cached_property
    def limit_visit(self) -> SubBusyPeriod:
        """The sub-busy period of queue i at load 1."""
        return self.visit_at(self("rhohat", INDEX), self.offspring_at(1))

    def offspring_at(self, load: int) -> sp.Expr:
        """The offspring function at total load 0 or 1, on which an exhaustiveness may depend."""
        rule = self.queue.discipline
        offspring = rule.limit_offspring if load else rule.offspring
        if not rule.only_means:
            return offspring
        moved = {}
        for atom in atoms(offspring):
            name, indices = split(atom) or ("", ())
            if atom == self.model.given_load or (atom == RHO and atom not in self.parameters):
                moved[atom] = sp.Integer(load)
            elif moves_with_load(atom) and not name.endswith("hat"):
                moved[atom] = load * self(name + "hat", *indices)
        offspring = offspring.xreplace(moved)
        if offspring == OWN or offspring.has(sp.nan, sp.zoo):
            raise UnsupportedError(f"the exhaustiveness f must lie in (0, 1] at load {load}")
        return offspring

    def visit_at(self, load: sp.Expr, offspring: sp.Expr) -> SubBusyPeriod:
        """The sub-busy period of queue i if that had the given load."""
        rounds = self.queue.discipline.rounds
        return sub_busy_period(offspring, rounds, load, self("b", INDEX), self("b2", INDEX))

    def total(self, term: sp.Expr, low: Any = 1, high: Any = N) -> sp.Expr:
        """The sum from low to high of a term that is written for queue i."""
        low, high = sp.S.One * low, sp.S.One * high
        if not term.has(INDEX) or (high - low + 1) == 0:
            return (high - low + 1) * term
        if low == high:
            return at(term, low)
        outside, inside = term.as_independent(INDEX, as_Add=False)
        j = self.letter(term, low, high)
        whole = sp.Sum(at(inside, j), (j, low, high))
        return outside * (self.neat(whole) if (low, high) == (1, N) else whole)

    def letter(self, *others: sp.Expr) -> sp.Symbol:
        """A summation index that neither the model nor the other formulas use."""
        taken = self.parameters.union(*(other.atoms(sp.Symbol) for other in others))
        names = (f"{name}{n or ''}" for n in count() for name in "jklmn")
        return next(index for index in map(sp.Symbol, names) if index not in taken)

    def neat(self, expr: sp.Expr) -> sp.Expr:
        """Cancelled and factored, if it holds no sum or they all close; else unchanged."""
        closed = self._algebra.closed_form(expr) if expr.has(sp.Sum) else expr
        return expr if closed is None else tidy(closed)

    @cached_property
    def _algebra(self) -> Prover:
        share = symbol("rhohat", INDEX)
        return Prover(N, {} if share in self.parameters else {share.base: 1})


def _is_moment(name: str) -> bool:
    return name.rstrip("0123456789") in ("b", "r")


@lru_cache(maxsize=32)
def names_of(model: Model) -> Names:
    """The names of a model, kept for the next request."""
    return Names(model)
