"""What the three languages share: safe names, comments, and the walk through a plan."""

import re
import textwrap
import unicodedata
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import ClassVar

from symbolic_polling.errors import UnsupportedError
from symbolic_polling.output.evaluation.plan import Plan
from symbolic_polling.output.evaluation.program import (
    CHECKS,
    LOOPS,
    SIZE,
    Index,
    Node,
    Range,
    Step,
    reads,
    walk,
)

HEADER = "Written by symbolic-polling. This file needs nothing from it."
_SUM, _PRODUCT, _ATOM = 1, 2, 3
# The longest expression that is written out in place; a longer one gets a name.
_LONGEST = 60
_OWN_NAMES = r"result|whole|shape|queues|[tj][0-9]+|i"


def plain_text(text: str) -> str:
    """Text for a comment: on one line, with escapes for whatever does not print."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def identifier(name: str, reserved: str, taken: Iterable[str] = ()) -> str:
    """An ASCII name like ``name`` that is not taken, and does not match ``reserved``."""
    spelt = ""
    for letter in unicodedata.normalize("NFKD", name):
        greek = re.fullmatch(r"GREEK \w+ LETTER (\w+)", unicodedata.name(letter, ""))
        if greek:
            spelt += greek[1].lower().replace("lamda", "lambda")
        elif letter.isascii():
            spelt += letter if letter.isalnum() else "_"
        elif not unicodedata.combining(letter):
            spelt += f"u{ord(letter):04x}"
    spelt = spelt[:56] if spelt[:1].isalpha() else f"v{spelt[:55]}"
    if re.fullmatch(reserved, spelt):
        spelt += "_"
    while spelt in taken:
        spelt += "_"
    return spelt


def needed(helpers: Mapping[str, str], code: str) -> list[str]:
    """The helpers that some code uses, directly or not, in their order."""
    wanted: set[str] = set()
    while new := set(re.findall(r"\w+", code)).intersection(helpers) - wanted:
        wanted |= new
        code = "\n".join(helpers[name] for name in new)
    return [source for name, source in helpers.items() if name in wanted]


class Writer(ABC):
    """Writes one plan as a function. A subclass has the spelling of one language."""

    reserved: ClassVar[str]
    indent: ClassVar[str] = "    "
    operators: ClassVar[Mapping[str, str]] = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
    # How each other operation is written, with {} for its arguments.
    functions: ClassVar[Mapping[str, str]]

    def __init__(self, name: str, plan: Plan) -> None:
        self.name, self.plan = name, plan
        self.names: dict[str, str] = {}
        for argument in plan.arguments:
            reserved = f"{self.reserved}|{_OWN_NAMES}|{name}"
            self.names[argument.name] = identifier(argument.name, reserved, self.names.values())
        sizes = [self.names[a.name] for a in plan.arguments if a.kind == "size"]
        self.size = sizes[0] if sizes else "queues"
        self.arrays = [self.names[a.name] for a in plan.arguments if a.kind == "array"]
        steps = list(walk(plan.steps))
        self.operations = {step.node.op for step in steps}
        self._uses = Counter(arg for step in steps for arg in step.node.args)
        self._texts: dict[int, tuple[str, int]] = {}
        self._loops: dict[int, Range] = {}
        self._lines: list[str] = []
        self._depth = 1
        # Names are used again once they are dead, or a million points would fill the memory.
        self._holds: dict[int, list[str]] = {}
        self._held: Counter[str] = Counter()
        self._spare: list[str] = []

    @classmethod
    @abstractmethod
    def file(cls, writers: list["Writer"], about: list[str]) -> str:
        """The whole file, where ``about`` describes the model."""

    @abstractmethod
    def function(self) -> str:
        """The function, with its documentation."""

    @abstractmethod
    def assign(self, name: str, value: str, *, first: bool) -> str: ...

    @abstractmethod
    def element(self, array: str, index: Index, *, inside: bool) -> str:
        """An array's entry; ``inside`` if the index is known to lie from 1 to N."""

    @abstractmethod
    def loop(self, variable: str, first: Index, last: Index) -> tuple[str, str | None]:
        """The lines that open and close a loop."""

    @abstractmethod
    def check(self, op: str, message: str, *args: str) -> list[str]: ...

    @abstractmethod
    def store(self, position: int | None, value: str) -> str: ...

    def index_value(self, index: Index) -> str:
        return f"({self.index(index)})"

    def index(self, index: Index, shift: int = 0) -> str:
        terms = [(self._variable(v), times) for v, times in reversed(index.terms)]
        text = ""
        for name, times in [*terms, ("", index.offset + shift)]:
            factors = [str(abs(times))] * (abs(times) != 1 or not name) + [name] * bool(name)
            text += f" {'-' if times < 0 else '+'} {' * '.join(factors)}" if times else ""
        return re.sub(r"^ \+ |^ (-) ", r"\1", text) or "0"

    def _variable(self, variable: int) -> str:
        return self.size if variable == SIZE else f"j{variable}" if variable else "i"

    def documentation(self, returns: str, refuses: str, width: int = 88) -> list[str]:
        """The lines of the function's comment."""
        plan = self.plan
        lines = [f"{plan.title}", "", f"Status: {plan.status}.", ""]
        longest = max(map(len, self.names.values()), default=0)
        for argument in plan.arguments:
            each = ", one for each queue" if argument.kind == "array" else ""
            lines.append(f"{self.names[argument.name]:{longest}}  {argument.meaning}{each}")
        lines += [""] * bool(plan.arguments) + textwrap.wrap(f"{returns} {refuses}", width)
        return [plain_text(line) for line in lines]

    def body(self) -> list[str]:
        """The lines that check the arguments and fill ``result``."""
        self._write(self.plan.steps)
        return self._lines

    def _emit(self, *lines: str) -> None:
        self._lines += [self.indent * self._depth + line for line in lines]

    def _write(self, steps: tuple[Step, ...]) -> None:
        # What a loop reads from outside is computed before it, not written into it.
        hoisted = set[int]().union(*(reads(step) for step in steps if step.node.op in LOOPS))
        for step in steps:
            op, args, data = step.node
            if op in LOOPS:
                self._write_loop(step)
            elif op in CHECKS:
                self._emit(*self.check(op, data, *(self._operand(arg, _PRODUCT) for arg in args)))
            elif op == "store":
                self._emit(self.store(data, self._texts[args[0]][0]))
            else:
                self._texts[step.number] = self._expression(step.node)
                self._hold(step.number, [n for arg in set(args) for n in self._holds.get(arg, ())])
            for number in step.dead:
                self._hold(number, [])
            if args and op not in (*LOOPS, *CHECKS, "store"):
                long = len(self._texts[step.number][0]) > _LONGEST
                if long or self._uses[step.number] > 1 or step.number in hoisted:
                    self._name(step.number, self._texts[step.number][0])

    def _hold(self, number: int, names: list[str]) -> None:
        """Note which names the text of a node mentions."""
        self._held.update(names)
        for name in self._holds.get(number, ()):
            self._held[name] -= 1
            if not self._held[name] and self._depth == 1:
                self._spare.append(name)
        self._holds[number] = names

    def _name(self, number: int, value: str) -> str:
        self._hold(number, [])
        first = not self._spare or self._depth > 1
        name = f"t{len(self._held) + 1}" if first else self._spare.pop()
        self._emit(self.assign(name, value, first=first))
        self._texts[number] = name, _ATOM
        self._hold(number, [name])
        return name

    def _write_loop(self, step: Step) -> None:
        op, args, values = step.node
        total = None if op == "each" else self._name(step.number, "0.0" if op == "sum" else "1.0")
        opening, closing = self.loop(self._variable(values.variable), values.first, values.last)
        self._emit(opening)
        self._depth += 1
        self._loops[values.variable] = values
        self._write(step.body)
        if total:
            sign = self.operators["add" if op == "sum" else "mul"]
            value = f"{total} {sign} {self._operand(args[0], _PRODUCT + (op == 'product'))}"
            self._emit(self.assign(total, value, first=False))
        self._depth -= 1
        self._emit(*filter(None, [closing]))

    def _operand(self, number: int, level: int) -> str:
        text, own = self._texts[number]
        return text if own >= level else f"({text})"

    def _expression(self, node: Node) -> tuple[str, int]:
        op, args, data = node
        if op == "constant":
            if data and not 1e-307 < abs(data) < 1e308:
                raise UnsupportedError(f"{self.plan.title} holds a number beyond floating point")
            return repr(float(data)), _PRODUCT if data < 0 else _ATOM
        if op == "input":
            return self.names[data], _ATOM
        if op == "index":
            return self.index_value(data), _ATOM
        if op == "element":
            return self.element(self.names[data[0]], data[1], inside=self._inside(data[1])), _ATOM
        if op == "neg":
            return f"-{self._operand(args[0], _ATOM)}", _PRODUCT
        if op in self.operators:
            level = _SUM if op in ("add", "sub") else _PRODUCT
            left, right = self._operand(args[0], level), self._operand(args[1], level + 1)
            return f"{left} {self.operators[op]} {right}", level
        if op not in self.functions:
            raise UnsupportedError(f"{self.plan.title} needs {op}, which only `numeric` has")
        return self.functions[op].format(*(self._texts[arg][0] for arg in args)), _ATOM

    def _inside(self, index: Index) -> bool:
        """Whether an index is known to lie from 1 to N, so that it needs no wrapping."""
        return self._within(index, upper=False) and self._within(index, upper=True)

    def _within(self, index: Index, *, upper: bool) -> bool:
        if not index.terms:
            return index.offset <= 1 if upper else index.offset >= 1
        (variable, times), *others = index.terms
        if others or times != 1 or (index.offset > 0 if upper else index.offset < 0):
            return False
        if variable == SIZE:
            return True
        values = self._loops[variable]
        return self._within(values.last if upper else values.first, upper=upper)
