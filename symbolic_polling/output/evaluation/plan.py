"""The plan for evaluating some formulas from some arguments: checks first, then the values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

import sympy as sp

from symbolic_polling.analysis.interpolation import X
from symbolic_polling.notation.symbols import RHO, N, lookup, split
from symbolic_polling.output.evaluation.conditions import conditions
from symbolic_polling.output.evaluation.formulas import Formulas, LawValue
from symbolic_polling.output.evaluation.lowering import Lowering
from symbolic_polling.output.evaluation.polynomials import as_ratio, fraction
from symbolic_polling.output.evaluation.program import ALL_QUEUES, Step
from symbolic_polling.output.evaluation.relations import Relations, spelling


@dataclass(frozen=True)
class Argument:
    """An "array" has an entry for each queue, and the "size" is their number."""

    name: str
    meaning: str
    kind: Literal["real", "complex", "array", "size"]


@dataclass(frozen=True)
class Plan:
    """Steps that store a result of the given ``shape``, or one entry ``per_queue``."""

    title: str
    status: str | None
    arguments: tuple[Argument, ...]
    steps: tuple[Step, ...]
    shape: tuple[int, ...]
    per_queue: bool
    safe: bool
    """Whether it is known to keep its digits in floating point."""
    hopeless: bool
    """Whether it is known to lose them."""
    unbounded: bool
    """Whether infinity is a proper value, as for some densities at 0."""


def plan(formulas: Formulas, relations: Relations, given: Sequence[sp.Expr]) -> Plan:
    """The plan for arguments from which the formulas' symbols follow."""
    checks, needed = [], relations.symbols(formulas.parts)
    for check in dict.fromkeys(
        [*conditions(relations, given, stable=formulas.stable), *formulas.conditions]
    ):
        uses = relations.symbols(sp.Tuple(*check.sides))
        if uses and not relations.definitions(uses, given)[1]:
            checks.append(check)
            needed |= uses
    definitions, _ = relations.definitions(needed, given)
    whole = sp.Tuple(formulas.parts, *definitions.values())
    sized = formulas.per_queue or whole.has(sp.Sum, sp.Product)
    sized = sized or any(isinstance(atom, sp.Indexed) for atom in given)
    names = {atom: spelling(atom) for atom in given}
    lowering = Lowering(names, definitions, sized=sized, load=_bounded(relations, needed))
    build, roots = lowering.build, []

    def statement(node: int) -> None:
        roots.append(build("each", node, data=ALL_QUEUES) if build.varies(node) else node)

    for op, sides, message in checks:
        statement(build(op, *map(lowering.condition, sides), data=message))
    for position, entry in enumerate(formulas.entries):
        node = lowering.law(*entry) if isinstance(entry, LawValue) else lowering.node(entry)
        statement(build("store", node, data=None if formulas.per_queue else position))
    laws = [entry for entry in formulas.entries if isinstance(entry, LawValue)]
    return Plan(
        formulas.title,
        formulas.status,
        tuple(_argument(atom, formulas, relations, sized=sized) for atom in given),
        build.schedule(roots),
        formulas.shape,
        formulas.per_queue,
        safe=lowering.safe or bool(laws),
        hopeless=lowering.hopeless,
        unbounded=any(entry.function == "density" for entry in laws),
    )


def describe(atom: sp.Expr, relations: Relations, variables: Mapping[sp.Expr, str]) -> Argument:
    """A symbol as a real argument, with its meaning."""
    name, indices = split(atom) or ("", ())
    entry, own = lookup(name, len(indices)), relations.is_parameter(atom)
    meaning = entry.meaning if entry else "a parameter of the model" if own else "a variable"
    if atom == relations.model.given_load:
        meaning = "total load"
    return Argument(spelling(atom), meaning if own else variables.get(atom, meaning), "real")


def _argument(atom: sp.Expr, formulas: Formulas, relations: Relations, *, sized: bool) -> Argument:
    argument = describe(atom, relations, dict(formulas.variables))
    if isinstance(atom, sp.Indexed):
        return replace(argument, kind="array")
    if atom == N and sized:
        return replace(argument, kind="size")
    free = not relations.is_parameter(atom) and (split(atom) or ("z",))[0] == "z"
    return replace(argument, kind="complex") if free and formulas.is_transform else argument


def _bounded(relations: Relations, needed: set[sp.Expr]) -> tuple[sp.Expr, Fraction] | None:
    """The symbol that runs through the stable loads from 0, and its value at load 1."""
    if RHO in needed and relations.is_notation(RHO):
        return RHO, Fraction(1)
    if len(free := relations.load.free_symbols) == 1 and free <= needed - {N}:
        (atom,) = free
        top, bottom = as_ratio(relations.load, atom) or (X**0, X**0)
        if top.degree() == 1 and bottom.degree() == 0:
            end = fraction((bottom[0] - top[0]) / top[1])
            return (atom, end) if end > 0 else None
    return None
