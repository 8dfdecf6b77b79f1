"""Reads subscripts and superscripts: indices, moments, powers and indicators."""

from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_polling.notation import calls, limits, shapes
from symbolic_polling.notation.grammar import Node

if TYPE_CHECKING:
    from symbolic_polling.notation.building import Builder

_MOMENTS = ("b", "r", "t", "btilde")


def scripted(builder: "Builder", node: Node) -> Any:
    head, scripts = shapes.split_scripts(node)
    raised = [script for script in scripts if shapes.kind(script) == "SUP"]
    if len(raised) > 1:
        raise builder.error(raised[1], "two superscripts are ambiguous; use brackets")
    if head.value in ("1", "I") and scripts and shapes.kind(scripts[0]) == "SUB":
        (condition, *others) = shapes.items(scripts[0].parts[1])
        if condition.type in ("relation", "logic") and not others:
            value = sp.Piecewise((1, calls.condition(builder, condition)), (0, True))
            return _finished(builder, value, scripts[1:])
    if named := shapes.named(node):
        name, subscripts, scripts = decorated(builder, node, *named)
        indices = _indices(builder, name, subscripts)
        return _finished(builder, builder.name(node, name, indices), scripts)
    if raised and head.type == "call" and head.value == "log" and builder.text[head.at] == "\\":
        raise builder.error(raised[0], r"ambiguous; write (\log x)^2 or \log(x^2)")
    return _finished(builder, builder.build(head), scripts)


def decorated(
    builder: "Builder", node: Node, name: str, scripts: list[Node], *, defining: bool = False
) -> tuple[str, list[Node], list[Node]]:
    """The plain name, its subscripts, and the scripts that are not a part of the name."""
    lowered = [script for script in scripts if shapes.kind(script) in ("SUB", "INDEX")]
    rest = [script for script in scripts if script not in lowered]
    if len(lowered) > 1:
        raise builder.error(lowered[1], "write two indices as p[i, j] or p_{i,j}")
    subscripts: list[Node] = []
    if lowered:
        parts = lowered[0].parts
        subscripts = list(parts[1:-1:2]) if parts[0].type == "INDEX" else shapes.items(parts[1])
    labelled = shapes.labelled(name, subscripts, rest, builder.has_value)
    key = labelled[0], len(labelled[1])
    if key != ("c_A", 1) if defining else builder.vocabulary.defines(*key):
        name, subscripts, rest = labelled
    elif builder.vocabulary.definitions:  # the superscript may be an exponent, as in C_R^s
        labelled = shapes.labelled(name, subscripts, [], builder.has_value)
        if builder.vocabulary.defines(labelled[0], len(labelled[1])):
            name, subscripts = labelled[:2]
    if not rest or rest[0].value in ("**", "!"):
        return name, subscripts, rest
    above = shapes.unbraced(rest[0].parts[-1])
    if above[:2] == ("NAME", "star"):
        return name + "star", subscripts, rest[1:]
    squared = (above.type, above.value) == ("NUMBER", "2")
    arrival = shapes.named(subscripts[0]) if len(subscripts) == 1 else None
    if name == "c" and squared and arrival and arrival[0] == "A" and len(arrival[1]) == 1:
        return "ca2", decorated(builder, node, *arrival)[1], rest[1:]
    if name == "sigma" and squared and not subscripts and not builder.vocabulary.open:
        if not builder.vocabulary.takes(name, 0):
            return "sigma2", [], rest[1:]
        if name in builder.vocabulary.variables and builder.text.startswith(("\\s", "σ"), node.at):
            raise builder.error(node, "ambiguous; write sigma2, or sigma**2 for the parameter")
    order = shapes.bracketed(above)
    if order is None or (shapes.kind(rest[0]) == "POWER" and name not in _MOMENTS):
        return name, subscripts, rest
    if order.type == "NUMBER" and order.value.isdigit() and shapes.kind(rest[0]) == "SUP":
        return name + ("" if order.value == "1" else order.value), subscripts, rest[1:]
    if name in _MOMENTS and order.type in ("NUMBER", "NAME"):
        problem = "ambiguous; write b2 or b^{(2)} for a moment, b**2 or b^2 for a power"
        raise builder.error(rest[0], problem)
    return name, subscripts, rest


def _indices(builder: "Builder", name: str, subscripts: list[Node]) -> tuple[sp.Expr, ...]:
    if len(subscripts) == 1:
        only, size = subscripts[0], builder.vocabulary.size
        pair = builder.vocabulary.takes(name, 2)
        if only.type == "row" and len(only.parts) == 2:
            if pair and all(part.type in ("NAME", "NUMBER") for part in only.parts):
                subscripts = list(only.parts)  # p_{ij}
            elif only.parts[0].type != "NUMBER":
                raise builder.error(only, f"{name} cannot have two indices")
        two_digits = only.type == "NUMBER" and len(only.value) == 2 and only.value.isdigit()
        wraps = two_digits and size and int(only.value) > size
        if pair and wraps and builder.text[only.at - 1] != "[":
            raise builder.error(only, "ambiguous; put a comma between two indices")
    return tuple(map(builder.whole, subscripts))


def _finished(builder: "Builder", value: Any, scripts: list[Node]) -> Any:
    if [shapes.kind(script) for script in scripts].count("BANG") > 1:
        raise builder.error(scripts[-1], "a double factorial is not read; write a product")
    for script in scripts:
        kind, last = shapes.kind(script), script.parts[-1]
        if value.is_Matrix:
            if kind not in ("SUP", "POWER") or shapes.unbraced(last)[:2] not in _TRANSPOSES:
                raise builder.error(script, "a matrix can only be transposed here")
            value = value.T
        elif kind == "BANG":
            value = limits.call(sp.factorial, [value])
        elif kind in ("SUP", "POWER"):
            minuses = sum(part[:2] == ("SIGN", "-") for part in script.parts)
            value = builder.power(value, (-1) ** minuses * builder.scalar(last))
        else:
            raise builder.error(script, "only a name takes an index")
    return value


_TRANSPOSES = (("NAME", "T"), ("NAME", "⊤"))
