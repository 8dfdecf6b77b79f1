"""A plan as a Python function of NumPy arrays."""

import inspect
import keyword
from typing import ClassVar

import numpy as np

from symbolic_polling.output.evaluation.program import NEAR, Index
from symbolic_polling.output.export.source import HEADER, Writer, needed, plain_text

_BLOCKS = '''\
def _blocks(result, shape, arguments):
    """The result and the arguments, in pieces that are small enough to stay in the cache."""
    if not shape:
        yield result, *arguments
        return
    step = 1 + 15000 // max(1, int(np.prod(shape[1:])))
    for start in range(0, shape[0], step):
        part = (slice(start, start + step), *[slice(None)] * (len(shape) - 1))
        pieces = [x[part] if x.ndim == len(shape) and len(x) > 1 else x for x in arguments]
        yield result[(..., *part)], *pieces'''


class Python(Writer):
    reserved = "|".join([*keyword.kwlist, "np|special|range|len|float|int|ValueError|piece_.*"])
    functions: ClassVar = {
        "exp": "np.exp({})",
        "log": "np.log({})",
        "abs": "np.abs({})",
        "min": "np.minimum({}, {})",
        "max": "np.maximum({}, {})",
        "pow": "np.power({}, {})",
        **{name: f"special.{name}({{}})" for name in ("gamma", "loggamma", "erf", "erfc")},
        **{f"piece_{f}": f"piece_{f}({{}}, {{}}, {{}}, {{}})" for f in ("tail", "density", "lst")},
    }

    @classmethod
    def file(cls, writers: list[Writer], about: list[str]) -> str:
        imports, helpers = "import numpy as np", []
        operations = set[str]().union(*(writer.operations for writer in writers))
        if any("piece_" in op or "special." in cls.functions.get(op, "") for op in operations):
            from symbolic_polling.analysis import gamma_floats

            sources = {
                name: inspect.getsource(function).rstrip()
                for name, function in vars(gamma_floats).items()
                if inspect.isfunction(function)
            }
            helpers = needed(sources, " ".join(operations))
            typing = "from typing import Any\n\n" if helpers else ""
            imports = f"{typing}{imports}\nfrom scipy import special"
        if any(_blocked(writer) for writer in writers):
            helpers.insert(0, _BLOCKS)
        opening = f"{_docstring([HEADER, '', *map(plain_text, about)], '')}\n\n{imports}"
        return "\n\n\n".join([opening, *(writer.function() for writer in writers), *helpers]) + "\n"

    def function(self) -> str:
        plan = self.plan
        axes = [self.size] if plan.per_queue else [*map(str, plan.shape)]
        shown = ", ".join(["N" if plan.per_queue else axis for axis in axes] + ["*shape"])
        returns = (
            f"Returns an array of shape ({shown}), where the arguments broadcast to `shape`."
            if axes
            else "The arguments may be arrays, which broadcast."
        )
        lines = self._conversions()
        kinds = [self.names[a.name] for a in plan.arguments if a.kind == "complex"]
        dtype = f", np.result_type({', '.join(kinds)})" if kinds else ""
        blocked = ", ".join(_blocked(self))
        whole = "whole" if blocked else "result"
        sizes = f"({', '.join(axes)}, *shape)" if axes else "shape"
        lines.append(f"{whole} = np.empty({sizes}{dtype})")
        if blocked:
            lines.append(f"for result, {blocked} in _blocks(whole, shape, [{blocked}]):")
        bad = "np.isnan(result).any()" if plan.unbounded else "not np.isfinite(result).all()"
        body = self.body()
        body += [f"    {line}" for line in _refusal(bad, "the formula has no finite value here")]
        refuses = "Raises ValueError for unstable or impossible values."
        return "\n".join(
            [
                '@np.errstate(all="ignore")',
                f"def {self.name}({', '.join(self.names.values())}):",
                _docstring(self.documentation(returns, refuses), self.indent),
                *(self.indent + line for line in lines),
                *(self.indent * bool(blocked) + line for line in body),
                f"    return {whole}" if axes else f"    return {whole}[()]",
            ]
        )

    def _conversions(self) -> list[str]:
        lines, shapes = [], []
        for argument in self.plan.arguments:
            name = self.names[argument.name]
            if argument.kind == "size":
                lines += _refusal(f"{name} != int({name})", "N must be a whole number")
                lines.append(f"{name} = int({name})")
            elif argument.kind == "complex":
                lines.append(f"{name} = np.asarray({name}) * np.float64(1)")
            else:
                lines.append(f"{name} = np.asarray({name}, dtype=float)")
            if argument.kind != "size":
                shapes.append(f"{name}.shape[1:]" if argument.kind == "array" else f"{name}.shape")
        if self.arrays:
            first = self.arrays[0]
            lines.append(f"queues = len({first}) if {first}.ndim else 0")
            unequal = " or ".join(f"{name}.shape[:1] != (queues,)" for name in self.arrays)
            lines += _refusal(unequal, "every array needs one entry for each queue")
        return [*lines, f"shape = np.broadcast_shapes({', '.join(shapes)})"]

    def assign(self, name: str, value: str, *, first: bool) -> str:
        return f"{name} = {value}"

    def index_value(self, index: Index) -> str:
        return f"np.float64({self.index(index)})"

    def element(self, array: str, index: Index, *, inside: bool) -> str:
        place = self.index(index, -1)
        return f"{array}[{place}]" if inside else f"{array}[({place}) % {self.size}]"

    def loop(self, variable: str, first: Index, last: Index) -> tuple[str, None]:
        return f"for {variable} in range({self.index(first)}, {self.index(last, 1)}):", None

    def check(self, op: str, message: str, *args: str) -> list[str]:
        forms = {
            "le": "{} <= {}",
            "lt": "{} < {}",
            "near": f"np.abs({{0}} - {{1}}) <= {NEAR} * np.abs({{1}})",
            "whole": "{0} == np.floor({0})",
        }
        return _refusal(f"not np.all({forms[op].format(*args)})", message)

    def store(self, position: int | None, value: str) -> str:
        shape = self.plan.shape
        if position is None:
            return f"result[i - 1] = {value}"
        place = np.unravel_index(position, shape) if shape else ["..."]
        return f"result[{', '.join(map(str, place))}] = {value}"


def _blocked(writer: Writer) -> list[str]:
    """The arguments whose points are taken in blocks."""
    plain = [writer.names[a.name] for a in writer.plan.arguments if a.kind != "size"]
    return [] if writer.arrays else plain


def _escaped(text: str, quote: str = '"') -> str:
    return text.replace("\\", "\\\\").replace(quote, '\\"' * len(quote))


def _refusal(condition: str, message: str) -> list[str]:
    return [f"if {condition}:", f'    raise ValueError("{_escaped(plain_text(message))}")']


def _docstring(lines: list[str], indent: str) -> str:
    first, *rest = (_escaped(line, '"""') for line in lines)
    body = [indent + line if line else "" for line in rest]
    return "\n".join([f'{indent}"""{first}', *body, f'{indent}"""'])
