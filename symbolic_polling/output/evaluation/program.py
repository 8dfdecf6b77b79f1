"""A program of elementary operations, in which equal subexpressions are one node."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

# Index variables are numbered by their depth. This one stands for the number of queues.
SIZE = -1
LOOPS = ("sum", "product", "each")


class Index(NamedTuple):
    """A whole number: ``offset`` plus multiples of index variables and of the number of queues."""

    terms: tuple[tuple[int, int], ...] = ()
    offset: int = 0

    def value(self, variables: Mapping[int, int]) -> int:
        return self.offset + sum(times * variables[variable] for variable, times in self.terms)

    @property
    def variables(self) -> frozenset[int]:
        return frozenset(variable for variable, _ in self.terms) - {SIZE}


class Range(NamedTuple):
    """The values of a loop's variable, both ends included."""

    variable: int
    first: Index
    last: Index


ALL_QUEUES = Range(0, Index(offset=1), Index(((SIZE, 1),)))


class Node(NamedTuple):
    """An operation on earlier nodes.

    ======================  =================================================================
    ``op``                  ``data``
    ======================  =================================================================
    constant                a Fraction
    input                   the argument's name
    index                   an Index, used as a number
    element                 an array's name and an Index, from 1 and modulo the array's length
    sum, product, each      a Range, over which the arguments are evaluated
    le, lt, near, whole     what the user is told if the condition on the arguments fails
    store                   the position in the result, or None for that of index variable 0
    ======================  =================================================================

    Any other operation is a function of its arguments, and has no data.
    """

    op: str
    args: tuple[int, ...] = ()
    data: Any = None


CHECKS = ("le", "lt", "near", "whole")
# How far apart, relatively, two numbers may be that should be equal.
NEAR = 1e-9


class Step(NamedTuple):
    """A node in its place: ``body`` runs inside it, and ``dead`` nodes are not needed after it."""

    number: int
    node: Node
    body: tuple["Step", ...]
    dead: tuple[int, ...]


@dataclass
class Builder:
    """Collects nodes, each under the number at which it first appeared."""

    nodes: list[Node] = field(default_factory=list)
    _numbers: dict[Node, int] = field(default_factory=dict)
    _free: list[frozenset[int]] = field(default_factory=list)

    def __call__(self, op: str, *args: int, data: Any = None) -> int:
        node = Node(op, args, data)
        if (number := self._numbers.get(node)) is None:
            number = self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
            self._free.append(self._variables(node))
        return number

    def _variables(self, node: Node) -> frozenset[int]:
        free = frozenset[int]().union(*(self._free[arg] for arg in node.args))
        if node.op in LOOPS:
            variable, first, last = node.data
            return (free - {variable}) | first.variables | last.variables
        if node.op in ("index", "element"):
            return (node.data if node.op == "index" else node.data[1]).variables
        return free | {0} if node.op == "store" and node.data is None else free

    def varies(self, number: int) -> bool:
        """Whether a node depends on an index variable."""
        return bool(self._free[number])

    def constant(self, value: Fraction | int) -> int:
        return self("constant", data=Fraction(value))

    def value(self, number: int) -> Fraction | None:
        """The value of a constant node."""
        return self.nodes[number].data if self.nodes[number].op == "constant" else None

    def times(self, a: int, b: int) -> int:
        x, y = self.value(a), self.value(b)
        if x is not None and y is not None:
            return self.constant(x * y)
        if y is not None:
            a, b, x = b, a, y
        if x in (1, -1):
            return b if x == 1 else self("neg", b)
        return self("mul", a, b)

    def plus(self, a: int, b: int) -> int:
        x, y = self.value(a), self.value(b)
        if x is not None and y is not None:
            return self.constant(x + y)
        if x == 0 or y == 0:
            return b if x == 0 else a
        for first, second in ((a, b), (b, a)):
            if (opposite := self._opposite(second)) is not None:
                return self("sub", first, opposite)
        return self("add", a, b)

    def _opposite(self, number: int) -> int | None:
        """Minus a node, if the node is written with a minus sign."""
        node = self.nodes[number]
        if node.op == "neg":
            return node.args[0]
        if node.op == "constant" and node.data < 0:
            return self.constant(-node.data)
        if node.op == "mul" and self.nodes[node.args[0]].op in ("constant", "neg"):
            opposite = self._opposite(node.args[0])
            return None if opposite is None else self.times(opposite, node.args[1])
        return None

    def power(self, base: int, exponent: int) -> int:
        """A positive whole power, by squaring."""
        if exponent == 1:
            return base
        half = self.power(base, exponent // 2)
        square = self.times(half, half)
        return self.times(square, base) if exponent % 2 else square

    def product(self, factors: Iterable[int]) -> int:
        result = self.constant(1)
        for factor in factors:
            result = self.times(result, factor)
        return result

    def schedule(self, roots: Iterable[int]) -> tuple[Step, ...]:
        """The steps that lead to ``roots``, each outside every loop that it does not depend on."""
        return self._block(list(roots), set(), frozenset())

    def _block(self, roots: list[int], outer: set[int], bound: frozenset[int]) -> tuple[Step, ...]:
        here = sorted(n for n in self._reach(roots, outer) if self._free[n] <= bound)
        known = outer.union(here)
        bodies = {
            n: self._block(list(node.args), known, bound | {node.data.variable})
            for n in here
            if (node := self.nodes[n]).op in LOOPS
        }
        steps, needed = [], outer.union(roots)
        for n in reversed(here):
            step = Step(n, self.nodes[n], bodies.get(n, ()), ())
            dead = (reads(step) & known) - needed
            needed |= dead
            steps.append(step._replace(dead=tuple(dead)))
        return tuple(reversed(steps))

    def _reach(self, roots: list[int], known: set[int]) -> set[int]:
        reached: set[int] = set()
        stack = list(roots)
        while stack:
            if (n := stack.pop()) not in reached and n not in known:
                reached.add(n)
                stack.extend(self.nodes[n].args)
        return reached


def reads(step: Step) -> set[int]:
    """The nodes that a step or its body uses."""
    return set(step.node.args).union(*map(reads, step.body))


def walk(steps: Iterable[Step]) -> Iterable[Step]:
    """Every step, those inside loops too."""
    for step in steps:
        yield from walk(step.body)
        yield step
