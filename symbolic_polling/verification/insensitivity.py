"""Does a quantity depend on the visit order, or on a parameter other than through aggregates?"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, permutations
from typing import Any

import sympy as sp

from symbolic_polling.algebra.rational import TooLarge, tidy
from symbolic_polling.analysis.definitions import unfold
from symbolic_polling.analysis.group import checked
from symbolic_polling.analysis.quantities import Request
from symbolic_polling.errors import FormulaError, PollingError, UnsupportedError, quoted
from symbolic_polling.model.model import Model
from symbolic_polling.model.writing import spell_out
from symbolic_polling.notation.indices import Writer
from symbolic_polling.notation.names import Vocabulary
from symbolic_polling.notation.printing import to_plain
from symbolic_polling.notation.reading import read_formula
from symbolic_polling.notation.symbols import N, split, symbol
from symbolic_polling.progress import report
from symbolic_polling.verification import sampling, structure
from symbolic_polling.verification.deciding import listed
from symbolic_polling.verification.dependence import Dependence, Witness
from symbolic_polling.verification.instance import Instance, sized
from symbolic_polling.verification.proof import proves_equal
from symbolic_polling.verification.question import Question, ask
from symbolic_polling.verification.values import NoValueError, Point

_MOST_ENTRIES = 5  # of a polling table whose orders are all tried
_ATTEMPTS = range(8)
_STEPS = [sp.Rational(step) for step in ("1", "-1/2", "1/10", "-1/10", "1/100", "-1/100", "1e-4")]


@dataclass(frozen=True)
class _Answer:
    proved: bool = False
    witnesses: tuple[Witness, Witness] | None = None


def depends_on(
    model: Model,
    quantity: Any,
    what: str | Iterable[Any],
    *,
    through: str | Iterable[Any] = (),
    insist: bool = False,
) -> Dependence:
    """Proves that a quantity is insensitive, or finds two valid models on which it differs.

    ``what`` is ``"order"``, or parameters such as ``"r_1"`` or ``["b2[i]", "r2[i]"]``. They vary
    while all other parameters and the formulas in ``through`` keep their values.

    >>> model = Model(queues="N", discipline="gated")
    >>> depends_on(model, "heavy.mean_wait", "order").depends
    False
    >>> depends_on(model, "heavy.mean_wait", "r[i]").depends
    True
    >>> depends_on(model, "heavy.mean_wait", "r[i]", through="r").depends
    False
    """
    question = ask(checked(model), quantity, 0, None, insist)
    varied, held = _listed(what), _listed(through)
    if is_order := varied == ["order"]:
        _check_order_question(question, held)
        varied, subject = [], "the visit order"
    else:
        own = {name.name: name for name in model.parameters if not name.is_Indexed}
        vocabulary = Vocabulary(own, ("i", "j"), size=model.size)
        varied, held = ([read_formula(f, vocabulary).expression for f in x] for x in (varied, held))
        if (
            not varied
            or N in varied
            or not all(name.is_Symbol or name.is_Indexed for name in varied)
        ):
            raise FormulaError(f'ask about "order" or about parameters, not {quoted(what)}')
        varied = list(dict.fromkeys([*varied, *_at_load_one(model, varied)]))
        subject = ", ".join(map(to_plain, varied))
        subject += " other than through " * bool(held) + ", ".join(map(to_plain, held))

    def answer(fixed: Model) -> _Answer:
        return _order(question, fixed) if is_order else _parameters(question, fixed, varied, held)

    def result(found: _Answer, scope: str) -> Dependence:
        depends = True if found.witnesses else False if found.proved else None
        return Dependence(depends, scope, question.status, question.label, subject, found.witnesses)

    if model.size is not None:
        found = answer(model)
        decided = found.proved or found.witnesses
        return result(found, "this model" if decided else "no difference found, but no proof")
    first, proved = question.fewest_queues, []
    for size in range(first, first + 3):
        if (found := answer(sized(model, size))).witnesses:
            return result(found, f"N = {size}")
        proved += [size] * found.proved
        if size == first and structure.is_insensitive(question, varied, held):
            return result(_Answer(proved=True), f"every N ≥ {first}")
        if model.has_routing and size > first:
            break
    held_for = f"insensitive for N = {listed(proved)}" if proved else "no difference found"
    return result(_Answer(), held_for)


def _listed(given: Any) -> list[Any]:
    many = isinstance(given, Iterable) and not isinstance(given, str | sp.Basic)
    return list(given) if many else [given]


def _at_load_one(model: Model, varied: list[sp.Expr]) -> Iterator[sp.Expr]:
    """An open exhaustiveness is a function of the load, and limits know it only as fhat[i]."""
    for name, indices in filter(None, map(split, varied)):
        if name == "f" and "fhat" in {(split(own) or ("",))[0] for own in model.parameters}:
            yield symbol("fhat", *indices)


def _check_order_question(question: Question, held: list[Any]) -> None:
    if held:
        raise PollingError("through is for parameters; the order leaves them all as they are")
    if isinstance(question.quantity, Request) and "visit" in question.quantity.kinds.values():
        raise UnsupportedError(
            f"{question.label} counts visits along the order, so its meaning changes with the "
            "order; ask about a quantity of a queue, such as its mean wait"
        )


def _values(question: Question, model: Model) -> dict[tuple[Any, ...], sp.Expr]:
    """The quantity in the model's own parameters, by its indices."""
    cases = Instance(question, model).cases
    keys = [{name.name: k for name, k in case.indices.items()} for case in cases]
    for key, case in zip(keys, cases, strict=True):
        if case.entry and not question.entries:
            key |= {"row": case.entry[0] + 1, "column": case.entry[1] + 1}
    return {tuple(k.items()): unfold(model, c.correct) for k, c in zip(keys, cases, strict=True)}


def _others(model: Model, formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
    found = set().union(*(formula.free_symbols for formula in formulas))
    return sorted(found - set(model.parameters), key=str)


def _equal(first: sp.Expr, second: sp.Expr) -> bool:
    try:
        return proves_equal(first, second, {})
    except TooLarge:
        return False


def _witness(model: Model, numbers: Any, key: Any, value: sp.Expr) -> Witness:
    own = {name: numbers[name] for name in model.parameters}
    return Witness(
        model.subs(own) if own else model, numbers, dict(key), Point(numbers).shown(value)
    )


def _order(question: Question, model: Model) -> _Answer:
    """Each switch-over moves with the visit before it, and a single global gate stays in front."""
    base, count = _values(question, model), len(model.order)
    points = [n for n, _ in sampling.samples(model, _others(model, base.values()), _ATTEMPTS[:5])]
    swaps = [(*range(k), k + 1, k, *range(k + 2, count)) for k in reversed(range(count - 1))]
    # Where the queues differ only in the names of their symbols, renaming carries a swap of
    # neighbours in one order to any other order, and such swaps reach every order.
    generic = structure.is_generic(model) and isinstance(question.quantity, Request)
    # That takes the results of all queues, or one that belongs to none.
    kinds = getattr(question.quantity, "kinds", {}).values()
    generic = generic and len(base) == (model.size if "queue" in kinds else 1)
    generic = (
        generic and not {"type", "visit"} & set(kinds) and not structure.names_a_queue(question)
    )
    rest = () if generic or count > _MOST_ENTRIES else permutations(range(count))
    proved, differs = generic or count <= _MOST_ENTRIES, False
    for order in dict.fromkeys(chain(swaps, rest)):
        if (other := _reordered(model, order)) == model:
            continue
        report(f"comparing with the order {[entry.queue for entry in other.order]}")
        values = _values(question, other)
        for key in (key for key in base if not _equal(base[key], values[key])):
            proved, differs = False, True
            for numbers in points:
                with suppress(NoValueError):
                    if Point(numbers).separates(base[key], values[key]):
                        first = _witness(model, numbers, key, base[key])
                        return _Answer(False, (first, _witness(other, numbers, key, values[key])))
    if not (proved or differs) and isinstance(question.quantity, Request):
        with suppress(PollingError):  # what holds for all values holds for these
            general = structure.generalised(model)
            proved = general is not None and _order(question, general).proved
    return _Answer(proved)


def _reordered(model: Model, order: tuple[int, ...]) -> Model:
    keys = spell_out(model)
    entries = keys["order"]
    if not any(entry["gate"] for entry in entries[1:]):
        entries[0]["gate"] = False
    return Model(**keys | {"order": [entries[k] for k in order]})


def _written(model: Model, formulas: list[sp.Expr]) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each formula for every value of its free indices, with that in the model's parameters."""
    span, write = range(1, len(model.queues) + 1), Writer(model.size, model.parameters)
    i, j = sp.symbols("i j")
    for formula in formulas:
        for k in span if formula.has(i) else span[:1]:
            for m in span if formula.has(j) else span[:1]:
                yield (written := write(formula, {i: k, j: m})), unfold(model, written)


def _parameters(
    question: Question, model: Model, varied: list[sp.Expr], held: list[sp.Expr]
) -> _Answer:
    """Solves each aggregate for one parameter. The others then move freely, and must not matter."""
    free: list[sp.Expr] = []
    for name, value in _written(model, varied):
        if not value.is_Symbol:
            own = ", ".join(each.name for each in model.parameters[:12]) or "none"
            raise FormulaError(f"{name} is not a free parameter of this model; those are: {own}")
        free += [value] * (value not in free)
    aggregates = {sp.Dummy(): value for _, value in _written(model, held)}
    solved: dict[sp.Expr, sp.Expr] = {}
    for level, aggregate in aggregates.items():
        if (rest := tidy(aggregate.xreplace(solved))).has(*free):
            name, value = _solve(rest, level, free)
            solved = {key: old.xreplace({name: value}) for key, old in solved.items()}
            solved[name] = value
            free.remove(name)
    values = _values(question, model)
    moved = {name: sp.Dummy() for name in free}
    reduced = (value.xreplace(solved) for value in values.values())
    if all(_equal(value, value.xreplace(moved)) for value in reduced):
        return _Answer(proved=True)
    others = _others(model, [*values.values(), *aggregates.values(), *free])
    for numbers, _ in sampling.samples(model, others, _ATTEMPTS):
        for changed in _neighbours(model, numbers, free, solved, aggregates):
            both = {sp.Dummy(): name for name in numbers}
            point = Point({**numbers, **{twin: changed[name] for twin, name in both.items()}})
            for key, value in values.items():
                with suppress(NoValueError):
                    if point.separates(value, value.xreplace({v: k for k, v in both.items()})):
                        pair = (_witness(model, each, key, value) for each in (numbers, changed))
                        return _Answer(False, (next(pair), next(pair)))
    return _Answer()


def _solve(aggregate: sp.Expr, level: sp.Expr, free: list[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    above, below = aggregate.as_numer_denom()
    equation = above - level * below
    for name in reversed(free):
        if equation.has(name) and not (slope := tidy(equation.diff(name))).has(name) and slope != 0:
            return name, tidy(name - equation / slope)
    raise UnsupportedError(
        "an aggregate must be of the first degree in one of the parameters, once the aggregates "
        "before it are fixed; try another order of the aggregates"
    )


def _neighbours(
    model: Model, numbers: Any, free: list[sp.Expr], solved: Any, aggregates: Any
) -> Iterator[sampling.Numbers]:
    """Valid values with one free parameter changed and the aggregates as they were."""
    for name in free:
        for step in _STEPS:
            with suppress(NoValueError):
                changed = numbers | {name: numbers[name] * (1 + step)}
                levels = {level: Point(numbers).shown(value) for level, value in aggregates.items()}
                point = Point(changed | levels)
                changed |= {key: point.shown(value) for key, value in solved.items()}
                if sampling.is_valid(model, changed):
                    yield changed
                    break
