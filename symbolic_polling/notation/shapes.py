"""Questions about the shape of a parsed formula."""

from collections.abc import Callable, Iterator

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


def labelled(
    name: str, subscripts: list[Node], rest: list[Node], is_index: Callable[[str], bool]
) -> tuple[str, list[Node], list[Node]]:
    """Moves what is a label and no index into the name: ``c_{B_i}``, ``C_{R,i}``, ``C^{res}``."""

    def label(node: Node) -> str:
        parts = node.parts if node.type == "row" else (node,)
        letters = [part.value for part in parts if part.type == "NAME"]
        indices = len(letters) < 3 and all(x in tuple("ijklmn") or is_index(x) for x in letters)
        return "" if indices or len(letters) < len(parts) else "".join(letters)

    kept = []
    for subscript in map(unbraced, subscripts):
        head, scripts = split_scripts(subscript)
        if (word := label(head)) and all(kind(script) == "SUB" for script in scripts):
            name += f"_{word}"
            kept += [index for script in scripts for index in items(script.parts[1])]
        else:
            kept.append(subscript)
    if rest and kind(rest[0]) in ("SUP", "POWER"):
        word = label(unbraced(rest[0].parts[-1]))
        if word not in ("", "star"):
            name, rest = f"{name}^{word}", rest[1:]
    return name, kept, rest


def bracketed(node: Node, bracket: str = "(") -> Node | None:
    """What stands alone in this kind of bracket."""
    node = unbraced(node)
    alone = node.type == "group" and node.value == bracket and len(node.parts) == 3
    return unbraced(node.parts[1]) if alone else None


def norm(node: Node) -> str | None:
    """The name under which ``|b|`` may be defined."""
    inner = bracketed(node, "|")
    name, scripts = (inner and named(inner)) or (None, [])
    return f"|{name.removesuffix('vec')}|" if name and not scripts else None


def walk(node: Node) -> Iterator[Node]:
    stack = [node]
    while stack:
        yield (node := stack.pop())
        stack.extend(reversed(node.parts))


def mentioned(nodes: list[Node]) -> list[str]:
    """The names in these parts of a formula, in order."""
    return [part.value for node in nodes for part in walk(node) if part.type == "NAME"]
