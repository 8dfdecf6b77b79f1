"""What the arguments of a formula must satisfy to describe a stable polling system."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import sympy as sp

from symbolic_polling.model.disciplines import SERVE, mixture
from symbolic_polling.model.model import Model
from symbolic_polling.model.times import Time
from symbolic_polling.notation.symbols import RHO, N, moment_symbol, split, symbol
from symbolic_polling.output.evaluation.relations import Relations, spelling

# 0.1 ** 2 exceeds 0.01 in floating point, yet a constant time has these moments.
_SLACK = 1 + sp.Rational(1, 10**12)
_ZERO, _ONE = sp.S.Zero, sp.S.One


class Condition(NamedTuple):
    """``op`` is one of a program's checks, and ``message`` says what is wrong if it fails."""

    op: str
    sides: tuple[sp.Expr, ...]
    message: str


def _shown(value: sp.Expr) -> str:
    names = {atom: sp.Symbol(spelling(atom)) for atom in value.atoms(sp.Indexed)}
    text = str(value.xreplace(names))
    return text if len(text) < 60 else text[:57] + "..."


def nonnegative(value: sp.Expr) -> Condition:
    return Condition("le", (_ZERO, value), f"{_shown(value)} must not be negative")


def positive(value: sp.Expr) -> Condition:
    return Condition("lt", (_ZERO, value), f"{_shown(value)} must be positive")


def _at_most(value: sp.Expr, bound: sp.Expr, message: str) -> Condition:
    return Condition("le", (value, bound if value.is_Atom else _SLACK * bound), message)


def _probability(value: sp.Expr) -> Iterator[Condition]:
    yield nonnegative(value)
    yield _at_most(value, _ONE, f"{_shown(value)} must not exceed 1")


def conditions(
    relations: Relations, given: Collection[sp.Expr], *, stable: bool
) -> Iterator[Condition]:
    """Conditions on the model's symbols and the given ones. Some may need more than is given."""
    if relations.model.size is None:
        yield Condition("le", (sp.Integer(2), N), "the formula holds for N >= 2 queues")
        if N in given:
            yield Condition("whole", (N,), "N must be a whole number")
    for atom in relations.ordered(given):
        if relations.is_notation(atom):
            yield from _of_name(relations, atom, given)
    if any(map(relations.is_parameter, given)):
        orders = [
            int(parts[0][1:]) for a in given if (parts := split(a)) and parts[0][1:].isdigit()
        ]
        yield from _of_model(relations.model, max([2, *orders]))
    yield from _of_loads(relations, given, stable=stable)
    yield from _of_routing(relations, given)
    for atom in relations.ordered(given):
        yield from _of_agreement(relations, atom, set(given) - {atom})


def _of_agreement(relations: Relations, atom: sp.Expr, others: set[sp.Expr]) -> Iterator[Condition]:
    """An argument that also follows from the others must agree with them."""
    is_share = atom in relations.family("rhohat")
    for rule, uses in relations.rules(atom):
        # ρ̂_i = ρ_i/ρ is checked as ρ_i = ρρ̂_i, which also holds at load 0.
        if is_share and not set(uses).isdisjoint(relations.family("rho")):
            continue
        if (uses and others.isdisjoint(uses)) or relations.definitions(uses, others)[1]:
            continue
        message = f"{spelling(atom)} must equal {_shown(rule)}"
        if isinstance(rule, sp.Sum | sp.Add) and atom in (RHO, relations.model.given_load):
            message = f"{spelling(atom)} must be the sum of the queues' loads"
        yield Condition("near", (atom, rule), message)


def _of_routing(relations: Relations, given: Collection[sp.Expr]) -> Iterator[Condition]:
    """Loads that are given directly must leave room for the customers who are routed."""
    queues = relations.model.queues
    for loads in map(relations.family, ("rho", "rhohat")):
        if relations.model.size and any(load in given for load in loads):
            rates = [load / queue.service.mean for load, queue in zip(loads, queues, strict=True)]
            for i in sorted({target for queue in queues for target in queue.routing}):
                flows = (
                    x * q.routing[i] for x, q in zip(rates, queues, strict=True) if i in q.routing
                )
                message = f"more is routed to queue {i} than {spelling(loads[i - 1])} allows"
                yield _at_most(sp.Add(*flows), rates[i - 1], message)


def _of_name(
    relations: Relations, atom: sp.Expr, given: Collection[sp.Expr]
) -> Iterator[Condition]:
    name, indices = split(atom) or ("", ())
    if name in ("p", "f", "fhat"):
        yield from _probability(atom)
    if name in ("f", "fhat"):
        yield positive(atom)
    elif name not in ("z", "N"):
        yield nonnegative(atom)
    if name[1:].isdigit():
        k, family = int(name[1:]), name[0]
        moments = [_ONE, *(moment_symbol(family, j, *indices) for j in range(1, k + 1))]
        if all(relations.is_notation(m) for m in moments[1:] if m in given):
            yield from _of_moments(moments)
    if name == "btilde2":
        yield from _of_moments([_ONE, symbol("btilde", *indices), atom])


def _of_moments(moments: list[sp.Expr]) -> Iterator[Condition]:
    """Moments are log-convex."""
    for k in range(2, len(moments)):
        message = f"impossible moments: {_shown(moments[k])} is too small for the lower ones"
        yield _at_most(moments[k - 1] ** 2, moments[k - 2] * moments[k], message)


def _of_time(time: Time, order: int) -> Iterator[Condition]:
    given = time.parameters
    if time.law is None:
        moments = [time.moment(k) for k in range(max(order, len(given["moments"])) + 1)]
        yield from map(nonnegative, moments)
        yield from _of_moments(moments)
        return
    if time.law != "erlang" or given["phases"].is_Atom:
        yield from (nonnegative(value) for value in given.values() if value.is_Atom)
    yield nonnegative(time.mean)
    if time.law == "uniform":
        yield nonnegative(given["low"])
        yield _at_most(given["low"], given["high"], "a uniform law needs low <= high")
    elif time.law == "erlang" and given["phases"].is_Symbol:
        yield positive(given["phases"])
        yield Condition("whole", (given["phases"],), "an Erlang law has a whole number of phases")
    elif time.law != "deterministic":
        least = 2 if time.law == "hyperexponential" else 1
        message = f"impossible moments: a {time.law} law needs scv >= {least - 1}"
        yield _at_most(least * time.mean**2, time.moment(2), message)


def _of_model(model: Model, order: int) -> Iterator[Condition]:
    if model.given_load is not None:
        yield nonnegative(model.given_load)
    for queue in dict.fromkeys(model.queues):
        yield nonnegative(queue.rate)
        for time in filter(None, (queue.service, queue.switchover)):
            yield from _of_time(time, order)
        if queue.interarrival is not None:
            yield nonnegative(queue.interarrival.scv)
            yield from _of_time(queue.interarrival, 2)
        chances = list(queue.routing.values())
        yield from map(nonnegative, chances)
        yield _at_most(sp.Add(*chances), _ONE, "a queue's routing probabilities sum to more than 1")
        for value in queue.discipline.parameters.values():
            yield positive(value)
            yield from _probability(value)
        if queue.discipline.symbols:
            function = queue.discipline.offspring
            for part in (function, *(call.args[0] for call in sp.ordered(function.atoms(SERVE)))):
                yield from map(nonnegative, mixture(part).values())
    for entry in model.order:
        yield from _of_time(entry.switchover, order)
    yield from (nonnegative(batch.rate) for batch in model.batches)
    if model.general_batch:
        yield positive(model.general_batch.rate)
        yield from (nonnegative(moment) for row in model.general_batch.moments for moment in row)


def _of_loads(
    relations: Relations, given: Collection[sp.Expr], *, stable: bool
) -> Iterator[Condition]:
    def known(terms: list[sp.Expr]) -> list[sp.Expr]:
        return [t for t in terms if not relations.definitions(relations.symbols(t), given)[1]]

    shares, loads = relations.family("rhohat"), relations.family("rho")
    if any(share in given for share in shares):
        total, whole = relations.total(known(shares)), known(shares) == shares
        message = f"the rhohat_i must sum to {'1' if whole else 'at most 1'}"
        yield Condition("near", (total, _ONE), message) if whole else _at_most(total, _ONE, message)
    load = known([RHO] * relations.is_notation(RHO) + [relations.load])[:1]
    parts = known(loads) if any(atom in given for atom in loads) else []
    if load and parts and parts != loads:
        yield _at_most(relations.total(parts), load[0], "the queues' loads exceed the total load")
    if stable and not load and not parts and relations.model.given_load is None:
        parts = known(relations.loads)
    if stable and (load or parts):
        total = load[0] if load else relations.total(parts)
        yield Condition("lt", (total, _ONE), "the load must be below 1: the system is unstable")
