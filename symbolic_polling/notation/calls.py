"""Reads functions, expectations, cases and matrices."""

from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_polling.errors import FormulaError
from symbolic_polling.notation import limits, shapes, sums
from symbolic_polling.notation.grammar import Node
from symbolic_polling.notation.spelling import FUNCTIONS
from symbolic_polling.notation.transforms import TRANSFORMS, transform

if TYPE_CHECKING:
    from symbolic_polling.notation.building import Builder


def called(builder: "Builder", node: Node) -> Any:
    name, scripts, arguments = node.value, node.parts[1:-1], shapes.items(node.parts[-1])
    if not scripts:
        return applied(builder, node, arguments)
    script = scripts[0].parts[1]
    if len(scripts) == 1 and shapes.kind(scripts[0]) == "SUB" and name in ("E", "log"):
        if name == "E":
            return applied(builder, node._replace(value="expint"), [script, *arguments])
        return applied(builder, node, [*arguments, script])
    exponent = builder.scalar(script)
    if len(scripts) > 1 or shapes.kind(scripts[0]) != "SUP" or exponent != 2:
        raise builder.error(scripts[0], "this is not expected here")
    return applied(builder, node, arguments) ** exponent


def applied(builder: "Builder", node: Node, arguments: list[Node]) -> Any:
    name = node.value
    if "." in name and not builder.vocabulary.open:  # a quantity, which verification looks up
        return sp.Function(name)(*map(builder.scalar, arguments))
    if name in ("Sum", "Product"):
        return sums.plain_sum(builder, node, arguments)
    if name == "Piecewise":
        return _cases(builder, [shapes.items(argument) for argument in arguments])
    if name == "Gamma":
        name = "gamma" if len(arguments) == 1 else "uppergamma"
    function, fewest, most = FUNCTIONS.get(name, (None, 1, 1))
    if name == "Rational":
        fewest = most = 2
    if not fewest <= len(arguments) <= most:
        raise FormulaError(f"{name} takes {'one argument' if fewest == 1 else 'two arguments'}")
    if name in ("E", "Var"):
        key, subscripts = expectation(builder, name, arguments[0])
        return builder.name(node, key, tuple(map(builder.whole, subscripts)))
    if name == "Matrix" and arguments[0].type == "group":
        return matrix(builder, arguments[0])
    values = [builder.scalar(argument) for argument in arguments]
    if name == "Rational":
        return values[0] * builder.power(values[1], sp.S.NegativeOne)
    if function is None:
        raise FormulaError(f"{name} is not expected here")
    if name == "sqrt":
        return builder.power(values[0], sp.S.Half)
    if name == "gamma" and (values[0].is_Symbol and builder.has_value(values[0].name)):
        raise FormulaError("ambiguous; write gamma[i] for the rate, Gamma(i) for the function")
    if name == "log":
        logarithms = [limits.call(sp.log, [value]) for value in values]
        builder.nonzero(values[0])
        return logarithms[0] * builder.power(sp.Mul(*logarithms[1:]), sp.S.NegativeOne)
    return limits.call(function, values)


def with_transforms(builder: "Builder", parts: list[Node]) -> list[Node]:
    """Joins ``B_i^*`` and the bracket after it, unless the user has a name B."""
    joined: list[Node] = []
    for part in parts:
        bracket, scripts = shapes.split_scripts(part)
        named = shapes.named(joined[-1]) if joined and bracket[:2] == ("group", "(") else None
        if named and named[0] in TRANSFORMS and bool(named[1]) != (named[0] == "K"):
            taken = any(builder.vocabulary.takes(named[0], count) for count in (0, 1))
            if not (taken or builder.vocabulary.open):
                call = Node("transform", "", joined[-1].at, (joined.pop(), bracket))
                part = Node("item", "", call.at, (call, *scripts))
        joined.append(part)
    return joined


def transformed(builder: "Builder", node: Node) -> sp.Expr:
    name, scripts = shapes.named(node.parts[0]) or ("", [])
    lowered = [script for script in scripts if shapes.kind(script) in ("SUB", "INDEX")]
    raised = [shapes.unbraced(script.parts[-1])[:2] for script in scripts if script not in lowered]
    if raised not in ([], [("NAME", "star")]) or len(lowered) != (name != "K"):
        raise FormulaError(f"write the transform as {name}_i(s) or {name}_i^*(s)")
    if name == "Theta" and raised:  # the papers' name for the transform of a busy period
        name = "theta"
    arguments = [builder.scalar(item) for item in shapes.items(node.parts[1])]
    if "*" in TRANSFORMS[name] and len(arguments) > 1:
        raise FormulaError(f"{name} takes one argument")
    if lowered and len(lowered[0].parts) > 3:
        raise FormulaError(f"{name} takes one index")
    return transform(name, builder.whole(lowered[0].parts[1]) if lowered else None, arguments)


def expectation(builder: "Builder", head: str, argument: Node) -> tuple[str, list[Node]]:
    """The name under which ``E[B_i^2]`` is looked up, ``E[B^2]``, and its subscripts."""
    name, scripts = shapes.named(argument) or (None, [])
    subscripts: list[Node] = []
    order, raised = "", []
    for script in scripts:
        last = shapes.unbraced(script.parts[-1])
        if shapes.kind(script) == "SUB" and not subscripts:
            subscripts = shapes.items(last)
        elif shapes.kind(script) == "INDEX" and not subscripts:
            subscripts = list(script.parts[1:-1:2])
        elif last[:2] == ("NAME", "star") and name:
            name += "star"
        elif last.type == "NUMBER" and not order:
            order = f"^{last.value}"
        else:
            raised.append(script)
    if name is not None:
        defined = builder.vocabulary.definitions
        name, subscripts, raised = shapes.labelled(
            name, subscripts, raised, lambda word: builder.has_value(word) or (word, 0) in defined
        )
    if name is None or raised:
        raise builder.error(argument, f"write {head} of one variable, such as {head}[B_i]")
    return f"{head}[{name}{order}]", subscripts


def condition(builder: "Builder", node: Node) -> Any:
    while node.type == "group" and len(node.parts) == 3:
        node = node.parts[1]
    if node[:2] == ("NAME", "True"):
        return sp.true
    if node.type == "logic" and len(signs := {sign.value for sign in node.parts[1::2]}) == 1:
        parts = [condition(builder, part) for part in node.parts[::2]]
        return sp.And(*parts) if signs == {"&"} else sp.Or(*parts)
    if node.type == "call" and node.value in ("Eq", "Ne") and len(node.parts[-1].parts) == 5:
        sides, relations = shapes.items(node.parts[-1]), ["==" if node.value == "Eq" else "!="]
    elif node.type == "relation":
        sides = list(node.parts[::2])
        relations = ["==" if sign.value == "=" else sign.value for sign in node.parts[1::2]]
    else:
        raise builder.error(node, "a condition is expected here, such as j < i")
    values = [builder.scalar(side) for side in sides]
    try:
        return sp.And(*map(sp.Rel, values, values[1:], relations))
    except TypeError:
        raise builder.error(node, "these cannot be compared") from None


def _cases(builder: "Builder", rows: list[list[Node]]) -> sp.Expr:
    cases: list[tuple[sp.Expr, Any]] = []
    for row in rows:
        if len(row) != 2:
            raise builder.error(row[0], "a case is a value and its condition")
        holds, known = condition(builder, row[1]), len(builder.divisors)
        value = builder.scalar(row[0])
        earlier = [(1, before) for _, before in cases]
        builder.divisors[known:] = [
            sp.Piecewise(*earlier, (divisor, holds), (1, True))
            for divisor in builder.divisors[known:]
        ]
        cases.append((value, holds))
    return limits.call(sp.Piecewise, cases)


def matrix(builder: "Builder", group: Node) -> sp.ImmutableMatrix:
    """``[a, b]`` is a column, and ``[[a, b], [c, d]]`` lists rows."""
    rows = list(group.parts[1:-1:2])
    nested = all(row.type == "group" and row.value == "[" for row in rows)
    return _matrix(builder, [list(row.parts[1:-1:2]) if nested else [row] for row in rows])


def table(builder: "Builder", node: Node) -> Any:
    rows: list[list[Node]] = [[]]
    for part in node.parts[1:-1]:
        if part.type == "ROW":
            rows.append([])
        elif part.type != "COMMA":
            rows[-1].append(part)
    return _cases(builder, rows) if "cases" in node.value else _matrix(builder, rows)


def _matrix(builder: "Builder", rows: list[list[Node]]) -> sp.ImmutableMatrix:
    for row in rows:
        if len(row) != len(rows[0]):
            raise builder.error(row[0], "the rows of this matrix differ in length")
    return sp.ImmutableMatrix([[builder.scalar(entry) for entry in row] for row in rows])


def multiplied(factors: list[Any]) -> Any:
    scalar = limits.product([factor for factor in factors if not factor.is_Matrix])
    matrices = [factor for factor in factors if factor.is_Matrix]
    if not matrices:
        return scalar
    value = matrices[0]
    if len(matrices) > 10:
        raise FormulaError("at most 10 matrices can be multiplied")
    for other in matrices[1:]:
        if value.cols != other.rows:
            raise FormulaError("the shapes of these matrices do not allow their product")
        value = value * other
    return value * scalar
