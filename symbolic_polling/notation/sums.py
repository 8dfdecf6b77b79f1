r"""Reads sums and products: ``Sum(…, (j, 1, N))``, ``\sum_{j<i}`` and ``x_1 + \dots + x_k``."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_polling.notation import limits, shapes, symbols
from symbolic_polling.notation.cases import over
from symbolic_polling.notation.grammar import Node

if TYPE_CHECKING:
    from symbolic_polling.notation.building import Builder

_FLIPPED = {">": "<", ">=": "<="}


@dataclass
class _Range:
    letter: Node
    low: tuple[Node | None, int] = (None, 1)  # a formula and what is added to it
    high: tuple[Node | None, int] | None = None
    excluded: tuple[Node, ...] = ()


def plain_sum(builder: "Builder", node: Node, arguments: list[Node]) -> sp.Expr:
    """SymPy's spelling, in which the last limit is the outermost."""
    ranges = []
    for limit in reversed(arguments[1:]):
        parts = shapes.items(limit)
        if len(parts) != 3 or parts[0].type != "NAME":
            raise builder.error(limit, "write the range as (j, 1, N)")
        ranges.append(_Range(parts[0], (parts[1], 0), (parts[2], 0)))
    if not ranges:
        raise builder.error(node, f"write {node.value}(term, (j, 1, N))")
    return _nest(builder, getattr(sp, node.value), ranges, arguments[:1])


def signed_sum(builder: "Builder", sign: Node, body: list[Node], *, divides: bool) -> sp.Expr:
    """A sum or product sign, whose body is the rest of the product that it stands in."""
    head, scripts = shapes.split_scripts(sign)
    found = {shapes.kind(script): script.parts[-1] for script in scripts}
    if len(found) < len(scripts) or found.keys() - {"SUB", "SUP", "POWER"}:
        raise builder.error(sign, "a sum sign takes one subscript and one superscript")
    if not body or body[0].type == "TIMES":
        raise builder.error(sign, "nothing follows this sign")
    top = found.get("SUP") or found.get("POWER")
    if "SUB" in found:
        ranges = _ranges(builder, shapes.items(found["SUB"]), top, body)
    else:
        letters = {name for name in shapes.mentioned(body) if name in tuple("ijklmn")}
        letters -= builder.bound.keys()
        if top or len(letters) != 1:
            raise builder.error(sign, "say which index this runs over")
        ranges = [_Range(Node("NAME", letters.pop(), sign.at))]
    last = [part for part in body if part.type not in ("TIMES", "SIGN")][-1]
    inner = next((k for k, part in enumerate(body) if is_sign(part)), None)
    tail = body[inner:] if inner is not None else [last]
    loose = not {r.letter.value for r in ranges} & set(shapes.mentioned(tail))
    if (divides or head.value == "Product") and len(body) > len(tail) and loose:
        problem = "it is ambiguous whether this factor is under the sum or product sign"
        raise builder.error(tail[0], f"{problem}; use brackets")
    return _nest(builder, getattr(sp, head.value), ranges, body)


def is_sign(node: Node) -> bool:
    return shapes.split_scripts(node)[0].type == "BIG"


def _ranges(
    builder: "Builder", conditions: list[Node], top: Node | None, body: list[Node]
) -> list[_Range]:
    ranges: list[_Range] = []
    waiting: list[Node] = []  # the i of "i, j = 1"
    for condition in map(shapes.unbraced, conditions):
        sides = [shapes.unbraced(side) for side in condition.parts[::2]]
        signs = [sign.value for sign in condition.parts[1::2]]
        own = {r.letter.value: r for r in ranges}
        if condition.type != "relation":
            if ranges and ranges[-1].excluded:
                ranges[-1].excluded += (condition,)
            else:
                waiting.append(condition)
        elif signs == ["="]:
            ranges += [_Range(letter, (sides[1], 0)) for letter in [*waiting, sides[0]]]
            waiting = []
        elif signs == ["!="] and (
            both := [s for s in sides if s.type == "NAME" and s.value in own]
        ):
            inner = max(both, key=lambda side: list(own).index(side.value))
            own[inner.value].excluded += (sides[sides[0] is inner],)
        elif ranges or waiting:
            raise builder.error(condition, "this combination of conditions cannot be read")
        else:
            ranges += _ordered(builder, condition, sides, signs, body)
    ranges += [_Range(letter) for letter in waiting]
    for each in ranges:
        if each.letter.type != "NAME":
            raise builder.error(each.letter, "an index is expected here, as in j = 1")
        if top and each.high is None:
            each.high = (top, 0)
    if top and not any(each.high == (top, 0) for each in ranges):
        raise builder.error(top, "the sum has two upper limits")
    return ranges


def _ordered(
    builder: "Builder", condition: Node, sides: list[Node], signs: list[str], body: list[Node]
) -> list[_Range]:
    """The ranges of ``j<i``, ``i<j``, ``j≠i`` and ``1≤i<j≤N``."""

    def is_new(side: Node) -> bool:
        return side.type == "NAME" and not builder.has_value(side.value)

    if len(sides) == 2:
        first, second = sides
        running = [side for side in sides if is_new(side)]
        free = first.type == "NAME" and first.value in builder.vocabulary.indices
        if running == [second] and free and first.value not in builder.bound:
            i, j = first.value, second.value
            if i in shapes.mentioned(body):
                raise builder.error(
                    condition,
                    f"ambiguous, since {i} is also the free index: put {j} first to sum over {j} "
                    f"alone, or use another letter than {i} to sum over pairs",
                )
        if len(running) == 2 and not all(s.value in shapes.mentioned(body) for s in running):
            running = [side for side in running if side.value in shapes.mentioned(body)]
    else:
        running = [s for k, s in enumerate(sides) if 0 < k < len(sides) - 1 or is_new(s)]
    if not running:
        raise builder.error(condition, "say which index this runs over, as in j = 1")
    if signs == ["!="]:
        other = sides[sides[0] is running[-1]]
        return [*map(_Range, running[:-1]), _Range(running[-1], excluded=(other,))]
    if all(sign in _FLIPPED for sign in signs):
        sides, signs, running = sides[::-1], [_FLIPPED[s] for s in signs[::-1]], running[::-1]
    if not all(sign in ("<", "<=") for sign in signs):
        raise builder.error(condition, "this range cannot be read")
    ranges = []
    for side in running:
        k = sides.index(side)
        each = _Range(side, (sides[k - 1], signs[k - 1] == "<") if k else (None, 1))
        if sides[-1] not in running:
            each.high = (sides[-1], -(signs[-1] == "<"))
        ranges.append(each)
    return ranges


def _nest(builder: "Builder", operator: Any, ranges: list[_Range], body: list[Node]) -> sp.Expr:
    if not ranges:
        return builder.row(body)
    each = ranges[0]
    if len(builder.ranges) >= limits.NESTED_SUMS:
        raise builder.error(each.letter, f"more than {limits.NESTED_SUMS} sums are nested")
    if each.letter.value == "N" or not each.letter.value.isidentifier():
        raise builder.error(each.letter, "this cannot be the index of a sum")
    if operator is sp.Product and len(ranges) == 1 and _ends_at_a_variable(builder, each):
        return _rising(builder, each, body)
    low, high = (
        (builder.whole(node) if node else 0) + sp.Integer(shift) if limit else symbols.N
        for limit in (each.low, each.high)
        for node, shift in [limit or (None, 0)]
    )
    excluded = [builder.whole(node) for node in each.excluded]
    spans = _spans(builder, each, low, high, excluded)
    with builder.binding(each.letter.value, spans) as index:
        term = _nest(builder, operator, ranges[1:], body)
    if excluded and len(spans) == 1 and not _is_periodic(term, index):
        raise builder.error(each.excluded[0], "write this as two sums, with their limits")
    parts = [checked(builder, each.letter, operator, term, (index, *span)) for span in spans]
    return sp.Add(*parts) if operator is sp.Sum else sp.Mul(*parts)


def _ends_at_a_variable(builder: "Builder", each: _Range) -> bool:
    names = shapes.mentioned([each.high[0]] if each.high and each.high[0] else [])
    own = (name for name in names if name in builder.vocabulary.variables)
    return not each.excluded and any(not builder.has_value(name) for name in own)


def _rising(builder: "Builder", each: _Range, body: list[Node]) -> sp.Expr:
    """(α + 1)(α + 2)…(α + k), as in a moment of order k, is a quotient of gamma functions."""
    low, high = (
        (builder.scalar(node) if node else 0) + sp.Integer(shift)
        for node, shift in (each.low, each.high or each.low)
    )
    index, outer = sp.Dummy(), builder.bound
    builder.bound = outer | {each.letter.value: index}
    term = builder.row(body)
    builder.bound = outer
    if (slope := term.diff(index)).has(index, sp.Derivative) or slope.could_extract_minus_sign():
        raise builder.error(each.letter, "a product up to a variable must be linear and rising")
    first = term.xreplace({index: low})
    if slope == 0:
        return builder.power(first, high - low + 1)
    ends = [limits.call(sp.gamma, [first / slope + k]) for k in (high - low + 1, 0)]
    return builder.power(slope, high - low + 1) * ends[0] / ends[1]


def _spans(
    builder: "Builder", each: _Range, low: sp.Expr, high: sp.Expr, excluded: list[sp.Expr]
) -> list[tuple[sp.Expr, sp.Expr]]:
    if not excluded:
        return [(low, high)]
    first = excluded[0]
    count = high if high == builder.vocabulary.size else symbols.N
    in_a_row = all(value == first + k for k, value in enumerate(excluded))
    if (low, high) != (1, count) or not in_a_row:
        raise builder.error(each.excluded[0], "write this as separate sums, with their limits")
    if len(excluded) == 1 and builder.is_queue(first):
        return [(low, first - 1), (first + 1, high)]
    return [(excluded[-1] + 1, first + high - 1)]


def _is_periodic(term: sp.Expr, index: sp.Symbol) -> bool:
    """Whether the index occurs only where it is taken modulo N."""
    return not term.xreplace({atom: sp.Dummy() for atom in term.atoms(sp.Indexed)}).has(index)


def checked(
    builder: "Builder", place: Node, operator: Any, term: sp.Expr, limit: tuple[Any, ...]
) -> sp.Expr:
    count = limit[2] - limit[1] + 1
    if count.is_Integer and count < 0:
        raise builder.error(place, "the limits are reversed; let a sum that wraps run past N")
    if count.is_Integer and count > limits.TERMS:
        raise builder.error(place, f"a sum has at most {limits.TERMS:,} terms")
    return over(operator, term, limit) if count != 0 else sp.Integer(operator is sp.Product)


def continued(builder: "Builder", dots: Node, before: list[Any], last: sp.Expr) -> list[Any]:
    """The terms ``before``, dots and ``last``, with one sum for the run that the dots are in."""
    ends = []
    for term in (before[-1], last):
        parts = {atom: symbols.split(atom) for atom in symbols.atoms(term)}
        indexed = {atom: part for atom, part in parts.items() if part and len(part[1]) == 1}
        ends.append((indexed, {sp.Add(part[1][0]) for part in indexed.values()}))
    (indexed, lows), (_, highs) = ends
    if len(lows - highs) == len(highs - lows) == 1:
        (low,), (high,) = lows - highs, highs - lows

        def term_at(index: sp.Expr) -> sp.Expr:
            moved = {a: symbols.symbol(p[0], index) for a, p in indexed.items() if p[1][0] == low}
            return before[-1].xreplace(moved)

        skips = len(before) > 1 and any(before[-2] == term_at(low - step) for step in (2, 3, -1))
        if term_at(high) == last and not skips:
            index, run = builder.fresh("j"), 1
            while run < len(before) and before[-1 - run] == term_at(low - run):
                run += 1
            limit = index, low - run + 1, high
            return [*before[:-run], checked(builder, dots, sp.Sum, term_at(index), limit)]
    raise builder.error(dots, "it is not clear which terms the dots stand for; write a sum")
