"""Questions about the shape of a parsed formula."""

from collections.abc import Iterator

from symbolic_polling.notation.grammar import Node


def unbraced(node: Node) -> Node:
    """Without the braces that TeX does not show."""
    while node.type == "group" and node.value == "{" and len(node.parts) == 3:
        node = node.parts[1]
    return node


def items(node: Node) -> list[Node]:
    """What commas separate inside a bracket or an index; anything else is its own one item."""
    node = unbraced(node)
    return list(node.parts[1:-1:2]) if node.type == "group" else [node]


def split_scripts(node: Node) -> tuple[Node, list[Node]]:
    return (node.parts[0], list(node.parts[1:])) if node.type == "item" else (node, [])


def kind(script: Node) -> str:
    """SUB, SUP, POWER, INDEX or BANG."""
    return script.parts[0].type


def named(node: Node) -> tuple[str, list[Node]] | None:
    r"""The plain name and the scripts of ``\hat\rho_i^2``, however it is braced."""
    scripts: list[Node] = []
    accents = ""
    while node.type != "NAME":
        if node.type == "item":
            node, scripts = node.parts[0], [*node.parts[1:], *scripts]
        elif node.type == "accented":
            node, accents = node.parts[1], node.value + accents
        elif (inner := unbraced(node)) is not node:
            node = inner
        else:
            return None
    return node.value + accents, scripts


def bracketed(node: Node, bracket: str = "(") -> Node | None:
    """What stands alone in this kind of bracket."""
    node = unbraced(node)
    alone = node.type == "group" and node.value == bracket and len(node.parts) == 3
    return unbraced(node.parts[1]) if alone else None


def walk(node: Node) -> Iterator[Node]:
    stack = [node]
    while stack:
        yield (node := stack.pop())
        stack.extend(reversed(node.parts))


def mentioned(nodes: list[Node]) -> list[str]:
    """The names in these parts of a formula, in order."""
    return [part.value for node in nodes for part in walk(node) if part.type == "NAME"]
