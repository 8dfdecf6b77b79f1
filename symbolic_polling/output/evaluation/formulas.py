"""What is to be evaluated: the formulas of a quantity, or of a SymPy expression, as an array."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from symbolic_polling.analysis.gamma_mixture import GammaMixture
from symbolic_polling.analysis.quantities import Request, evaluate, group_of
from symbolic_polling.errors import PollingError, UnsupportedError, quoted
from symbolic_polling.model.model import Model
from symbolic_polling.model.substitution import name_of
from symbolic_polling.notation.indices import Writer, with_indices
from symbolic_polling.notation.symbols import INDEX, N, split
from symbolic_polling.output.evaluation.conditions import Condition, nonnegative
from symbolic_polling.output.evaluation.relations import Relations

_LAW_FUNCTIONS = ("wait_tail", "wait_density", "wait_lst", "wait_quantile")
VARIABLES = {
    "x": "a waiting time",
    "s": "the argument of the transform",
    "q": "a probability, from 0 up to but not 1",
    "k": "the order of the moment",
}


class LawValue(NamedTuple):
    """A law's tail, density, lst or quantile, which is evaluated from the law's parameters."""

    law: GammaMixture
    function: str
    argument: sp.Expr

    @property
    def parts(self) -> sp.Tuple:
        pieces = ((piece.weight, piece.low, piece.high) for piece in self.law.pieces)
        return sp.Tuple(self.law.shape, self.law.rate, self.argument, *pieces)


@dataclass(frozen=True)
class Formulas:
    """The ``entries`` of an array, row by row, or a single one in the free index ``per_queue``."""

    title: str
    status: str | None
    entries: tuple[sp.Expr | LawValue, ...]
    shape: tuple[int, ...]
    per_queue: bool
    stable: bool
    """Whether they hold only at a load below 1."""
    is_transform: bool
    """Whether their own variables may be complex."""
    conditions: tuple[Condition, ...] = ()
    variables: tuple[tuple[sp.Expr, str], ...] = ()

    @property
    def parts(self) -> sp.Tuple:
        return _parts(self.entries)


def _parts(entries: Sequence[sp.Expr | LawValue]) -> sp.Tuple:
    return sp.Tuple(*(each.parts if isinstance(each, LawValue) else each for each in entries))


def layout(request: Request, model: Model) -> tuple[list[list[Any]], list[int], tuple[int, ...]]:
    """The indices of the results, which of them is at each place of the array, and its shape."""
    choices = list(request.choices(model))
    places = {tuple(free.values()): k for k, (_, free) in enumerate(choices)}
    shape = tuple(map(max, zip(*places, strict=True)))
    order = list(places.values())
    if len(shape) == 2:  # of covariances, only the upper triangle is listed
        pairs = ((i + 1, j + 1) for i in range(shape[0]) for j in range(shape[1]))
        order = [places.get(pair, places.get(pair[::-1], -1)) for pair in pairs]
        if -1 in order:
            raise UnsupportedError(f"{title(request)} is not a full array; give one of its indices")
    return [indices for indices, _ in choices], order, shape


def title(request: Request) -> str:
    """The quantity in its standard spelling."""
    named = list(request.arguments) != list(request.kinds)[: len(request.arguments)]
    shown = [f"{key}={text}" if named else text for key, text in request.arguments.items()]
    return f"{request.group}.{request.name}" + (f"({', '.join(shown)})" if shown else "")


def of_quantity(model: Model, quantity: str, *, insist: bool) -> Formulas:
    """The formulas of a quantity such as ``heavy.wait_tail(i, x)``."""
    request = Request.parse(quantity)
    given, (indices, order, shape) = request.values(model), layout(request, model)
    free = {index for each in indices for index in sp.Tuple(*filter(_is_expr, each)).free_symbols}
    if len(free := free - {N}) > 1 or (model.size is None and request.name == "mean_matrix"):
        raise UnsupportedError(
            f'with queues = "N", {title(request)} is no array; use model.sized(n)'
        )
    if free - {INDEX}:
        raise PollingError(f'{title(request)}: with queues = "N", call the free index i')
    checks = [nonnegative(given["k"])] if "k" in given else []
    results: list[Any]
    if request.name in _LAW_FUNCTIONS and request.group != "exact":
        group, (argument,) = group_of(model, request.group, insist=insist), given.values()
        laws, status = [group.wait_law(i) for (i,) in indices], group.status(request.name)
        results = [LawValue(law, request.name.removeprefix("wait_"), argument) for law in laws]
        message = "there is no gamma law at these values, since delta or sigma2 is 0"
        checks += [Condition("lt", (sp.S.Zero, 1 / law.rate), message) for law in laws]
        checks += [Condition("lt", (sp.S.Zero, law.rate), message) for law in laws]
    else:
        found = evaluate(model, quantity, insist=insist)
        results, status = [result.expression for result in found], found[0].status
    if "q" in given:
        message = "a quantile needs a probability from 0 up to but not 1"
        if given["q"].is_number and not 0 <= given["q"] < 1:
            raise PollingError(f"{message}, not {given['q']}")
        checks.append(Condition("le", (sp.S.Zero, given["q"]), message))
        checks.append(Condition("lt", (given["q"], sp.S.One), message))
    entries = [entry for k in order for entry in _flat(results[k])[0]]
    return Formulas(
        title(request),
        status,
        tuple(entries),
        shape + _flat(results[0])[1],
        per_queue=model.size is None and INDEX in _parts(entries).free_symbols,
        stable=request.group in ("exact", "approx") or request.name == "expansion",
        is_transform=request.name == "wait_lst" or request.group == "branching",
        conditions=tuple(checks),
        variables=tuple((given[name], VARIABLES[name]) for name in given if name in VARIABLES),
    )


def _is_expr(value: Any) -> bool:
    return isinstance(value, sp.Expr)


def _flat(value: Any) -> tuple[list[Any], tuple[int, ...]]:
    """The entries and the shape of a result. A column is a vector."""
    if not isinstance(value, sp.MatrixBase):
        return [value], ()
    return value.flat(), (value.rows,) if value.cols == 1 else value.shape


def of_expression(relations: Relations, expression: Any) -> Formulas:
    """The formulas of a SymPy expression or matrix, or of a list of expressions."""
    model = relations.model
    if isinstance(expression, list | tuple) and all(map(_is_expr, expression)):
        entries, shape = list(expression), (len(expression),)
    elif isinstance(expression, sp.Expr | sp.MatrixBase):
        entries, shape = _flat(expression)  # type: ignore[assignment]
    else:
        raise PollingError(
            f"expected a quantity such as 'exact.mean_wait' or a SymPy expression, "
            f"not {quoted(expression)}"
        )
    whole = sp.Tuple(*entries)
    if model.size is not None and whole.has(sp.Indexed, sp.Sum, sp.Product):
        if INDEX in whole.free_symbols:
            queues, shape = range(1, model.size + 1), (model.size, *shape)  # type: ignore[assignment]
            whole = sp.Tuple(
                *(with_indices(e, {INDEX: sp.Integer(k)}) for k in queues for e in whole)
            )
        whole = sp.Tuple(*(Writer(model.size)(entry, {}) for entry in whole))
    # Symbols are told apart by their names, whatever their assumptions.
    own = {name_of(atom): atom for atom in model.parameters}
    plain = (atom for atom in relations.symbols(whole) if atom.is_Symbol)
    same = {atom: own.get(atom.name, sp.Symbol(atom.name)) for atom in plain}
    whole = whole.xreplace({atom: other for atom, other in same.items() if atom != other})
    per_queue = model.size is None and INDEX in whole.free_symbols
    if per_queue and shape:
        raise UnsupportedError("give formulas with the free index i one at a time")
    used = relations.symbols(whole)
    loads = any((split(atom) or ("",))[0] in ("rho", "lambda", "gamma") for atom in used)
    rates = sp.Tuple(*(q.rate for q in model.queues), *(batch.rate for batch in model.batches))
    load = relations.symbols(rates if model.given_load is None else model.given_load)
    stable = loads or bool(load & used)
    return Formulas("the expression", None, tuple(whole), shape, per_queue, stable, True)
