"""Insensitivity for every N, shown by the form of a result."""

from typing import Any

import sympy as sp

from symbolic_polling.analysis.quantities import Request
from symbolic_polling.errors import PollingError
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import INDEX, N, atoms, split, symbol
from symbolic_polling.verification.question import Question


def is_generic(model: Model) -> bool:
    """Whether numbering the queues otherwise only renames the model's symbols."""
    keys = model.to_dict()
    own = (value for key, value in keys.items() if key != "queues")
    numbered = any((split(name) or ("", ()))[1] for name in _symbols(list(own)))
    return "queues" in keys and not numbered and not {"order", "batch", "routing"} & keys.keys()


def generalised(model: Model) -> Model | None:
    """A model with nothing but symbols of which this one is a special case, if there is one."""
    kinds = {(d.name, d.stages, d.rounds) for d in (queue.discipline for queue in model.queues)}
    plain = model.is_poisson and not (model.has_routing or model.batches or model.general_batch)
    own = [entry.switchover for entry in model.order] == [q.switchover for q in model.queues]
    named = all(queue.discipline.is_named for queue in model.queues)
    if len(kinds) > 1 or not (plain and own and named and model.is_cyclic and model.has_switchover):
        return None
    name, stages, rounds = kinds.pop()
    counts = {key: count for key, count in (("stages", stages), ("rounds", rounds)) if count > 1}
    general = Model(queues=model.size, discipline={"name": name, **counts})
    return None if general == model else general


def names_a_queue(question: Question) -> bool:
    """Whether an argument of the quantity, such as s = lambda_1, singles out a queue."""
    request = question.quantity
    values = request.values(question.model) if isinstance(request, Request) else {}
    return any((split(name) or ("", ()))[1] for name in _symbols(values))


def _symbols(value: Any) -> set[sp.Expr]:
    if isinstance(value, dict | list):
        return set().union(*map(_symbols, value.values() if isinstance(value, dict) else value))
    return set(getattr(value, "free_symbols", getattr(value, "symbols", ())))


def is_insensitive(question: Question, varied: list[sp.Expr], held: list[sp.Expr]) -> bool:
    """True is a proof for every N. With nothing ``varied``, the question is about the order."""
    model = question.model
    if not isinstance(question.quantity, Request) or model.has_routing or model.general_batch:
        return False
    try:
        result = question.results(model, question.label)[0].expression
        if not varied:
            return _ignores_order(_unfolded(model, result), {*question.indices, *question.entries})
        return _passes_through(model, result, varied, held)
    except PollingError:
        return False


def _unfolded(model: Model, expr: sp.Expr, kept: Any = ()) -> sp.Expr:
    from symbolic_polling.analysis.any_size import meaning

    return expr.xreplace({a: meaning(model, a) for a in atoms(expr) if _generic(a) not in kept})


def _generic(atom: sp.Expr) -> sp.Expr:
    """``b[i]`` for any of the b[j]."""
    name, indices = split(atom) or ("", ())
    return symbol(name, INDEX) if len(indices) == 1 else atom


def _ignores_order(expr: sp.Basic, indices: set[sp.Symbol]) -> bool:
    """Whether every sum runs over all queues, and an index only ever names a queue."""
    if isinstance(expr, sp.Indexed):
        return all(index in indices for index in expr.indices)
    if isinstance(expr, sp.Sum | sp.Product):
        own = {index for index, _, _ in expr.limits}
        whole = all(limit[1:] == (1, N) for limit in expr.limits)
        return whole and _ignores_order(expr.function, indices | own)
    return expr not in indices and all(_ignores_order(part, indices) for part in expr.args)


def _passes_through(model: Model, result: sp.Expr, varied: Any, held: list[sp.Expr]) -> bool:
    """The result is unchanged when every queue gets one value, computed from the aggregates alone.

    How that value is found does not matter to the proof; here, as if the aggregates were linear.
    """
    from symbolic_polling.analysis.any_size import meaning, proves_zero

    families = [meaning(model, _generic(name)) for name in varied]
    if not all(split(family) or isinstance(family, sp.Symbol) for family in families):
        return False
    common = {family: sp.Dummy() for family in families}

    def levelled(expr: sp.Expr) -> sp.Expr:
        found = {atom: common.get(atom, common.get(_generic(atom))) for atom in atoms(expr)}
        return expr.xreplace({atom: value for atom, value in found.items() if value is not None})

    candidate = levelled(_unfolded(model, result, kept=held))
    open_values, levels = list(common.values()), {}
    closed = [a for a in held if not {INDEX, sp.Symbol("j")} & a.free_symbols]
    equations = [(levelled(_unfolded(model, a)), a) for a in closed]
    while equations:
        value, aggregate = equations.pop(0)
        if name := next((name for name in open_values if value.has(name)), None):
            levels[level := sp.Dummy()] = aggregate
            one, two = (value.xreplace({name: sp.Integer(k)}) for k in (1, 2))
            solution = {name: 1 + (level - one) / (two - one)}
            candidate = candidate.xreplace(solution)
            equations = [(other.xreplace(solution), a) for other, a in equations]
            open_values.remove(name)
    candidate = candidate.xreplace(dict.fromkeys(open_values, sp.S.One) | levels)
    return not candidate.has(sp.nan, sp.zoo) and proves_zero(model, result - candidate)
