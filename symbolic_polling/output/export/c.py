"""A plan as a C99 function."""

import math
import re
from importlib.resources import files
from typing import ClassVar

from symbolic_polling.output.evaluation.program import NEAR, Index
from symbolic_polling.output.export.source import HEADER, Writer, needed, plain_text

# The keywords of C and C++, what this code calls, and the macros of <math.h> and of compilers.
_RESERVED = (
    "alignas|alignof|and|asm|auto|bool|break|case|catch|char|class|const|constexpr|continue|default"
    "|delete|do|double|else|enum|explicit|export|extern|false|float|for|friend|goto|if|inline|int"
    "|long|mutable|namespace|new|not|nullptr|operator|or|private|protected|public|register"
    "|restrict|return|short|signed|sizeof|static|static_assert|struct|switch|template|this"
    "|thread_local|throw|true|try|typedef|typename|typeof|union|unsigned|using|virtual|void"
    "|volatile|while|xor|exp|log|pow|fabs|floor|tgamma|lgamma|erf|erfc|isnan|isfinite|queue_place"
    "|piece_.*|NAN|INFINITY|HUGE.*|MAXFLOAT|NULL|(M|FP|MATH)_.*|math_errhandling|linux|unix|i386"
    "|main|refuse"
)


class C(Writer):
    reserved = _RESERVED
    functions: ClassVar = {
        **{name: f"{name}({{}})" for name in ("exp", "log", "erf", "erfc")},
        "abs": "fabs({})",
        # Unlike fmin and fmax, the two together keep a NaN.
        "min": "({0} < {1} ? {0} : {1})",
        "max": "({0} < {1} ? {1} : {0})",
        "pow": "pow({}, {})",
        "gamma": "tgamma({})",
        "loggamma": "lgamma({})",
        **{f"piece_{f}": f"piece_{f}({{}}, {{}}, {{}}, {{}})" for f in ("tail", "density", "lst")},
    }

    @classmethod
    def file(cls, writers: list[Writer], about: list[str]) -> str:
        functions = [writer.function() for writer in writers]
        sources = files(__package__).joinpath("special.c").read_text("utf-8").strip()
        helpers = {
            re.findall(r"^static \w+ (\w+)", source, re.MULTILINE)[0]: source
            for source in sources.split("\n\n")
        }
        # Only the calls count: a comment may hold anything, and an unused helper is a warning.
        code = re.sub(r"/\*.*?\*/", "", "\n".join(functions), flags=re.DOTALL)
        calls = " ".join(re.findall(r"(\w+)\(", code))
        opening = _comment([HEADER, "It is C99; link with -lm.", "", *map(plain_text, about)])
        return (
            "\n\n".join([opening, "#include <math.h>", *needed(helpers, calls), *functions]) + "\n"
        )

    def function(self) -> str:
        plan = self.plan
        count = self.size if plan.per_queue else str(math.prod(plan.shape))
        kinds = {"size": "int ", "array": "const double *"}
        parameters = [kinds.get(a.kind, "double ") + self.names[a.name] for a in plan.arguments]
        if self.arrays:
            parameters.insert(0, "int queues")
        returns = f"Writes {count} value{'s' * (count != '1')} to result"
        if len(plan.shape) > 1:
            returns += f", laid out as double{''.join(f'[{n}]' for n in plan.shape)}"
        if self.arrays:
            returns = f"The first argument is the number of queues. {returns}"
        refuses = "For unstable or impossible values it writes NAN and returns 1."
        bad = "isnan(result[i])" if plan.unbounded else "!isfinite(result[i])"
        return "\n".join(
            [
                _comment(self.documentation(f"{returns}, and returns 0.", refuses)),
                f"int {self.name}({', '.join([*parameters, 'double *result'])})",
                "{",
                *self.body(),
                f"    for (int i = 0; i < {count}; i++)",
                f"        if ({bad}) goto refuse;",
                "    return 0;",
                "refuse:",
                f"    for (int i = 0; i < {count}; i++) result[i] = NAN;",
                "    return 1;",
                "}",
            ]
        )

    def assign(self, name: str, value: str, *, first: bool) -> str:
        return f"{'double ' * first}{name} = {value};"

    def index_value(self, index: Index) -> str:
        return f"(double)({self.index(index)})"

    def element(self, array: str, index: Index, *, inside: bool) -> str:
        if inside:
            return f"{array}[{self.index(index, -1)}]"
        return f"{array}[queue_place({self.index(index)}, {self.size})]"

    def loop(self, variable: str, first: Index, last: Index) -> tuple[str, str]:
        start, end = self.index(first), self.index(last)
        return f"for (int {variable} = {start}; {variable} <= {end}; {variable}++) {{", "}"

    def check(self, op: str, message: str, *args: str) -> list[str]:
        forms = {
            "le": "{} <= {}",
            "lt": "{} < {}",
            "near": f"fabs({{0}} - {{1}}) <= {NEAR} * fabs({{1}})",
            "whole": "{0} == floor({0})",
        }
        return [f"if (!({forms[op].format(*args)})) goto refuse; /* {_escaped(message)} */"]

    def store(self, position: int | None, value: str) -> str:
        return f"result[{'i - 1' if position is None else position}] = {value};"


def _escaped(text: str) -> str:
    """Text that neither ends a comment nor starts one, forms a trigraph, or joins two lines."""
    text = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain_text(text))
    return text.rstrip() + "." if text.rstrip().endswith("\\") else text


def _comment(lines: list[str]) -> str:
    return "\n".join(["/*", *(f" * {_escaped(line)}".rstrip() for line in lines), " */"])
