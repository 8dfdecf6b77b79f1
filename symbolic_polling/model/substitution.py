"""A model's free symbols, and putting values in their place by name."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_polling.errors import FormulaError, ModelError, quoted, suggestion
from symbolic_polling.model import values
from symbolic_polling.model.disciplines import Discipline
from symbolic_polling.model.reading import rate_symbol
from symbolic_polling.model.times import MAX_MOMENTS
from symbolic_polling.model.writing import mapped, spell_out
from symbolic_polling.notation.symbols import INDEX, RHO, N, atoms, split, symbol

if TYPE_CHECKING:
    from symbolic_polling.model.model import Model

# In an exhaustiveness these keep the notation's meaning, so that its value at load 1 is known.
_MOVE_WITH_LOAD = {"rho", "lambda", "gamma", "rhohat", "lambdahat", "gammahat"}


def moves_with_load(atom: sp.Expr) -> bool:
    """Whether ``atom`` is a load or a rate of the notation."""
    found = split(atom)
    return found is not None and found[0] in _MOVE_WITH_LOAD and bool(found[1] or atom == RHO)


def _tables(description: dict[str, Any]) -> list[dict[str, Any]]:
    return description.get("queue", [description])


def _exhaustiveness(table: dict[str, Any]) -> sp.Expr | None:
    discipline = table["discipline"]
    return discipline.get("f") if isinstance(discipline, dict) else None


def _symbols(description: Any) -> Iterator[sp.Expr]:
    if isinstance(description, dict | list):
        for item in description.values() if isinstance(description, dict) else description:
            yield from _symbols(item)
    elif isinstance(description, Discipline):
        yield from sp.ordered(description.symbols)
    elif isinstance(description, sp.Expr) and not description.is_Rational:
        yield from sorted(atoms(description), key=str)


def free_symbols(model: "Model", moments: int = 2) -> tuple[sp.Expr, ...]:
    """The model's symbols in order of appearance, checked to be unambiguous."""
    description = spell_out(model, moments)
    load = list(_symbols(description.pop("load")))
    in_f: list[sp.Expr] = []
    for table in _tables(description):
        if _exhaustiveness(table) is not None:
            in_f += _symbols(table["discipline"].pop("f"))
    others = dict.fromkeys(_symbols(description))
    if RHO in others and RHO in in_f:
        raise ModelError("f: rho is the load there, but the model uses rho for something else too")
    whole = model.given_load in load
    others |= dict.fromkeys(s for s in in_f if not moves_with_load(s) and not (whole and s in load))
    if clash := [atom for atom in load if atom in others]:
        raise ModelError(
            f"load: {clash[0]} also stands in another value, so a limit in the load is ambiguous; "
            "with a load, give the rates as plain ratios"
        )
    found = tuple(atom for atom in (*load, *others) if model.size or atom != INDEX)
    named: dict[str, sp.Expr] = {}
    for atom in found:
        if named.setdefault(name_of(atom), atom) != atom:
            raise ModelError(
                f"two different symbols are called {name_of(atom)}; give them the same assumptions"
            )
    return found


def name_of(atom: sp.Expr) -> str:
    """The name by which a symbol is set."""
    return atom.name if isinstance(atom, sp.Symbol) else str(atom)


def with_notation_load(model: "Model") -> dict[str, Any]:
    """The model spelt out, with the user's own symbol for the load written rho inside each f."""
    description = spell_out(model)
    _protect(description, model, {})
    return description


def _protect(description: dict[str, Any], model: "Model", mapping: dict[Any, Any]) -> None:
    kept = {atom: item for atom, item in mapping.items() if not moves_with_load(atom)}
    if isinstance(model.given_load, sp.Symbol):
        kept[model.given_load] = RHO
    for table, original in zip(_tables(description), model.queues, strict=True):
        if original.discipline.only_means:
            table["discipline"]["f"] = original.discipline.parameters["f"].xreplace(kept)


def substituted(model: "Model", given: Mapping[Any, Any]) -> tuple[dict[str, Any], Any]:
    """The description with ``given`` put in, and the new load if one is given."""
    mapping: dict[sp.Expr, sp.Expr] = {}
    shares: dict[sp.Expr, sp.Expr] = {}
    load, moments = None, 2
    own = {name_of(atom): atom for atom in model.parameters}
    for key, raw in given.items():
        atom = _resolve(model, key, own)
        item = values.value(raw, name_of(atom))
        item = item.xreplace({s: own.get(name_of(s), s) for s in atoms(item)})
        name, indices = split(atom) or ("", ())
        if atom in model.parameters:
            mapping[atom] = item
        elif atom == RHO:
            load = item
        elif name in ("rho", "rhohat") and indices:
            shares[atom] = item
        else:
            mapping[atom], moments = item, max(moments, int(name[1:]))
    if shares:
        mapping |= _rates_for(model, shares, mapping)
        if load is None and model.given_load is None and _family(next(iter(shares))) == "rhohat":
            load = RHO
    description = mapped(spell_out(model, moments), lambda item: item.xreplace(mapping))
    _protect(description, model, mapping)
    for table in _tables(description):
        if isinstance(table["discipline"], Discipline):
            table["discipline"] = table["discipline"].replaced(mapping)
    return description, load


def _family(atom: sp.Expr) -> str:
    return (split(atom) or ("",))[0]


def _resolve(model: "Model", key: Any, own: dict[str, sp.Expr]) -> sp.Expr:
    """The symbol that ``key`` names: a parameter, a higher moment, or a load."""
    from symbolic_polling.notation.reading import read_value

    if not isinstance(key, str | sp.Symbol | sp.Indexed):
        raise ModelError(f"{quoted(key)} is not the name of a parameter")
    text = key.strip() if isinstance(key, str) else name_of(key)
    if text in own:
        return own[text]
    try:
        atom = read_value({"load": "rho", "lambda_": "lambda"}.get(text, text))
    except FormulaError:
        atom = sp.Symbol(text)
    name, indices = split(atom) or (text, ())
    spellings = [atom]
    if model.symmetric and len(indices) == 1 and _is_queue(model, indices[0]):
        spellings += [symbol(name, 1), *([symbol(name)] if name[0] == "b" else [])]
    if name == "lambda" and not model.batches:
        spellings += [symbol("ratio", *indices)]
    if model.size is None and split(atom) is None and text.endswith("_i"):
        return _resolve(model, f"{text[:-2]}[i]", own)
    for spelling in spellings:
        if name_of(spelling) in own:
            return own[name_of(spelling)]
    if atom == RHO or (name in ("rho", "rhohat") and _is_queue(model, indices[0])):
        return atom
    if split(atom) and name[1:].isdigit() and int(name[1:]) <= MAX_MOMENTS:
        higher = free_symbols(model, max(2, int(name[1:])))
        if found := [spelling for spelling in spellings if spelling in higher]:
            return found[0]
    if split(atom) and all(_is_queue(model, index) for index in indices):
        free = ", ".join(list(own)[:16]) + ", …" * (len(own) > 16) or "none"
        raise ModelError(f"{text} is not free in this model; its free parameters are: {free}")
    hint = suggestion(text, dict.fromkeys([*own, "rho"]))
    raise ModelError(f"the model has no parameter {quoted(text)}; {hint}")


def _is_queue(model: "Model", index: Any) -> bool:
    return isinstance(index, int) and index >= 1 and (model.size is None or index <= model.size)


def _rates_for(
    model: "Model", shares: dict[sp.Expr, sp.Expr], mapping: dict[sp.Expr, sp.Expr]
) -> dict[sp.Expr, sp.Expr]:
    """The rates that give the queues the loads, or the shares of the load, that were asked for."""
    families = {_family(atom) for atom in shares}
    first = name_of(next(iter(shares)))
    if model.size is None or model.has_routing or model.batches or len(families) > 1:
        raise ModelError(f"{first} follows from the rates in this model; set those")
    if families == {"rhohat"}:
        if len(shares) != model.size or sp.cancel(sp.Add(*shares.values()) - 1) != 0:
            raise ModelError(f"set rhohat_1 to rhohat_{model.size} together, with sum 1")
    elif model.given_load is not None:
        raise ModelError(f"the model gives its load, so set every rhohat_i in place of {first}")
    rates = {}
    for atom, share in shares.items():
        number = (split(atom) or ("", (0,)))[1][0]
        queue = model.queues[number - 1]
        if queue.rate != rate_symbol(number, model.given_load is not None) or queue.rate in mapping:
            raise ModelError(f"{name_of(atom)} is not free: queue {number}'s rate is already set")
        rates[queue.rate] = share / queue.service.mean.xreplace(mapping)
    return rates


def per_queue(description: dict[str, Any], size: int) -> dict[str, Any]:
    """A description with the free index i replaced by each queue's number, and N by the size."""

    def at(number: int, item: sp.Expr) -> sp.Expr:
        item, fixed = item.xreplace({N: sp.Integer(size)}), {}
        for atom in item.atoms(sp.Indexed):
            name, indices = split(atom) or ("", ())
            numbers = [sp.Add(index).xreplace({INDEX: sp.Integer(number)}) for index in indices]
            if not name or not all(index.is_Integer for index in numbers):
                raise ModelError(f"queue {number}: {atom} has an index other than the queue's i")
            fixed[atom] = symbol(name, *((int(index) - 1) % size + 1 for index in numbers))
        item = item.xreplace(fixed)
        return item.subs(INDEX, number) if item.has(INDEX) else item

    tables = [mapped(table, partial(at, k)) for k, table in enumerate(description["queue"], 1)]
    whole = mapped(description, lambda item: item.xreplace({N: sp.Integer(size)}))
    return {**whole, "queue": tables}
