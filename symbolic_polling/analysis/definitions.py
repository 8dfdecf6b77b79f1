"""What each name of the notation means in a model's own parameters."""

import re
from functools import lru_cache
from numbers import Number
from typing import Any

import sympy as sp

from symbolic_polling.algebra.rational import exact_arithmetic
from symbolic_polling.analysis.frame import load_of
from symbolic_polling.analysis.group import checked
from symbolic_polling.analysis.heavy import heavy
from symbolic_polling.analysis.offspring import chances, jet
from symbolic_polling.analysis.work import remaining_work
from symbolic_polling.errors import PollingError, UnsupportedError, quoted
from symbolic_polling.model.model import Model
from symbolic_polling.model.substitution import moves_with_load, name_of
from symbolic_polling.model.traffic import Traffic, along_routes, traffic, written_traffic
from symbolic_polling.notation.indices import Writer
from symbolic_polling.notation.reading import read_value
from symbolic_polling.notation.symbols import split, symbol

__all__ = ["load_of", "meaning", "unfold"]


def unfold(model: Model, formula: Any) -> Any:
    """A formula with every name of the notation written out in the model's own parameters.

    >>> from symbolic_polling import heavy
    >>> model = Model(queues=2, discipline="gated")
    >>> unfold(model, heavy(model).polling_queue(1, 1))
    lambda_1*(r_1 + r_2)/(b_1*lambda_1 + b_2*lambda_2)
    """
    if checked(model).size is None:
        raise UnsupportedError('unfold needs a fixed number of queues, not "N"; use model.sized(n)')
    if isinstance(formula, str):
        formula = read_value(formula)
    elif not isinstance(formula, sp.Basic | sp.MatrixBase | Number):
        raise PollingError(f"unfold takes a formula or a matrix, not {quoted(formula)}")
    if isinstance(formula, sp.Basic) and formula.has(sp.Indexed, sp.Sum, sp.Product):
        formula = Writer(model.size, model.parameters)(formula)
    found = {atom: meaning(model, atom) for atom in getattr(formula, "free_symbols", ())}
    changed = {atom: item for atom, item in found.items() if item != atom}
    return formula.xreplace(changed) if changed else formula


@lru_cache(maxsize=4096)
def meaning(model: Model, atom: sp.Expr) -> sp.Expr:
    """One name. The model's own parameters, and names outside the notation, mean themselves."""
    for parameter in model.parameters:
        if name_of(parameter) == name_of(atom):
            return parameter
    name, indices = split(atom) or ("z", ())
    if name == "z":
        return atom
    if name not in ("nu", "t") and not re.fullmatch(r"t\d+", name):
        indices = tuple((index - 1) % len(model.queues) + 1 for index in indices)
        if symbol(name, *indices) != atom:
            return meaning(model, symbol(name, *indices))
    found = _moment(model, name, indices)
    found = _rate(model, name, indices) if found is None else found
    found = _other(model, name, indices) if found is None else found
    if found is None:
        raise UnsupportedError(f"{atom} has no meaning in this model")
    return found


def _average(weights: tuple[sp.Expr, ...], items: Any) -> sp.Expr:
    items = list(items)
    if len(set(items)) == 1:
        return items[0]
    return sp.Add(*(w * item for w, item in zip(weights, items, strict=True))) / sp.Add(*weights)


def _moment(model: Model, name: str, indices: tuple[int, ...]) -> sp.Expr | None:
    if not (found := re.fullmatch(r"(btilde|[brt])(\d*)", name)):
        return None
    family, order, flows = found[1], int(found[2] or 1), written_traffic(model)
    if family == "t":
        known = 1 <= indices[0] <= len(model.order)
        return model.order[indices[0] - 1].switchover.moment(order) if known else None
    if family == "r" and indices:
        return model.queues[indices[0] - 1].switchover.moment(order)
    if family == "r":
        total = [sp.S.One] + [sp.S.Zero] * order
        for entry in model.order:
            own = [entry.switchover.moment(k) for k in range(order + 1)]
            total = [
                sp.Add(*(sp.binomial(n, k) * total[k] * own[n - k] for k in range(n + 1)))
                for n in range(order + 1)
            ]
        return total[order]
    each = tuple(queue.service.moment(order) for queue in model.queues)
    if family == "b":
        return each[indices[0] - 1] if indices else _average(flows.throughput, each)
    work = remaining_work(model)
    if order == 2:
        means = (queue.service.mean for queue in model.queues)
        own = [b2 + 2 * b * (ahead - b) for b2, b, ahead in zip(each, means, work, strict=True)]
        work = along_routes(model, own, forward=False)
    return work[indices[0] - 1] if indices else _average(flows.external, work)


def _flows(model: Model, name: str) -> Traffic:
    written = written_traffic(model)
    return written.scaled(1 / written.load, sp.S.One) if name.endswith("hat") else traffic(model)


def _instants(model: Model) -> sp.Expr:
    """The written rate of arrival instants."""
    if model.general_batch is not None:
        return model.general_batch.rate
    return sp.Add(*(q.rate for q in model.queues), *(batch.rate for batch in model.batches))


def _rate(model: Model, name: str, indices: tuple[int, ...]) -> sp.Expr | None:
    family = name.removesuffix("hat")
    if family not in ("rho", "lambda", "gamma"):
        return None
    flows = _flows(model, name)
    if not indices:
        return flows.load if family == "rho" else flows.scale * _instants(model)
    rates = {"rho": flows.loads, "lambda": flows.external, "gamma": flows.throughput}
    return rates[family][indices[0] - 1]


def _other(model: Model, name: str, indices: tuple[int, ...]) -> sp.Expr | None:
    if name == "N":
        return sp.Integer(len(model.queues))
    if name in ("delta", "sigma2"):
        return unfold(model, getattr(heavy(model), name))
    if name == "nu":
        return model.batches[indices[0] - 1].rate if 1 <= indices[0] <= len(model.batches) else None
    if not indices:
        return _instants(model) if name == "ratio" else None
    i, j, queue = indices[0] - 1, indices[-1] - 1, model.queues[indices[0] - 1]
    if name == "K" and model.general_batch is not None:
        return model.general_batch.moments[i][j]
    if name == "K":
        pairs = (b.rate * b.size[i] * (b.size[j] - (i == j)) for b in model.batches)
        return sp.Add(*pairs) / _instants(model)
    if name == "p" and len(indices) == 2:
        return queue.routing.get(j + 1, sp.S.Zero)
    if name in ("f", "fhat"):
        return _exhaustiveness(model, i + 1, name)
    scv = sp.S.One if queue.interarrival is None else queue.interarrival.scv
    return {"ratio": queue.rate, "ca2": scv, "p": queue.discipline.parameters.get("p")}.get(name)


def _exhaustiveness(model: Model, number: int, name: str) -> sp.Expr | None:
    """1 − the mean number that a visit leaves in its own queue per customer found there."""
    queue, hat = model.queues[number - 1], "hat" * (name == "fhat")
    discipline = queue.discipline
    if discipline.only_means:
        given = discipline.given[-1 if hat else 0][1]
        known = (
            {model.given_load: sp.S.One} if hat and model.given_load in given.free_symbols else {}
        )
        for atom in filter(moves_with_load, given.free_symbols - set(known)):
            family, indices = split(atom) or ("", ())
            family = family if family.endswith("hat") else family + hat
            known[atom] = _rate(
                model, family, tuple((k - 1) % len(model.queues) + 1 for k in indices)
            )
        return given.xreplace(known)
    if discipline.stages > 1 or discipline.global_gate:
        return None
    feedback = _flows(model, name).external[number - 1] * queue.service.mean
    feedback += queue.routing.get(number, 0)
    numbers = exact_arithmetic([feedback, *chances(discipline.offspring)])
    try:
        left = jet(numbers, discipline.offspring, numbers.convert(feedback), numbers.zero).left
    except ZeroDivisionError:
        return None
    return numbers.to_sympy(1 - left**discipline.rounds)
