"""A plan as a function for Octave, in the syntax that it shares with MATLAB."""

import math
import re
from importlib.resources import files
from typing import ClassVar

from symbolic_polling.output.evaluation.program import NEAR, Index
from symbolic_polling.output.export.source import HEADER, Writer, needed, plain_text

# The keywords, and the functions that this code calls, which a variable would hide.
_RESERVED = (
    "break|case|catch|classdef|continue|do|else|elseif|end.*|enumeration|events|for|function"
    "|global|if|methods|otherwise|parfor|persistent|properties|return|spmd|switch|try|until"
    "|unwind_protect.*|while|arguments|abs|all|any|double|erf|erfc|error|exp|floor|gamma|gammaln"
    "|isfinite|isnan|isreal|log|max|min|mod|narginchk|nargin|nargout|numel|permute|pointwise|power|reshape"
    "|varargin|varargout|zeros|piece_.*|blank|size"
)


class Octave(Writer):
    reserved = _RESERVED
    indent = "  "
    operators: ClassVar = {"add": "+", "sub": "-", "mul": ".*", "div": "./"}
    functions: ClassVar = {
        **{name: f"{name}({{}})" for name in ("exp", "log", "abs", "erf", "erfc", "gamma")},
        "min": "min({}, {})",
        "max": "(max({0}, {1}) + 0 * ({0} + {1}))",  # max alone would drop a NaN
        "pow": "power({}, {})",
        "loggamma": "gammaln({})",
        **{
            f"piece_{f}": f"pointwise(@piece_{f}, {{}}, {{}}, {{}}, {{}})"
            for f in ("tail", "density", "lst")
        },
    }

    @classmethod
    def file(cls, writers: list[Writer], about: list[str]) -> str:
        # `help` shows the first comment, which should be the function's own.
        usage = f"Save it as {writers[0].name}.m."
        closing = _comment([HEADER, usage, "", *map(plain_text, about)], "")
        return "\n\n".join([*_definitions(writers), closing]) + "\n"

    @classmethod
    def script(cls, writers: list[Writer], about: list[str]) -> str:
        """A function file shows only its first function, but a script defines them all."""
        usage = "It is an Octave script: run or `source` it once, and its functions are defined."
        opening = _comment([HEADER, usage, "", *map(plain_text, about)], "")
        return "\n\n".join([f"{opening}\n1;", *_definitions(writers)]) + "\n"

    def function(self) -> str:
        plan, count = self.plan, len(self.names)
        rows = self.size if plan.per_queue else str(math.prod(plan.shape))
        shaped: str | None
        if (rank := len(plan.shape)) > 1:
            sizes, axes = list(map(str, plan.shape)), [*range(rank, 0, -1), rank + 1]
            returns = (
                f"Returns a {'-by-'.join(sizes)} array; for arrays, a last axis has the points."
            )
            shaped = f"permute(reshape(result, {', '.join(sizes[::-1])}, []), {axes})"
        elif plan.shape or plan.per_queue:
            returns, shaped = "Returns a column; for arrays, one column for each point.", None
        else:
            returns, shaped = "The arguments may be arrays.", "reshape(result, size(blank))"
        refuses = "Unstable or impossible values are an error."
        bad = "any(isnan(result(:)))" if plan.unbounded else "~all(isfinite(result(:)))"
        if all(argument.kind != "complex" for argument in plan.arguments):
            bad += " || ~isreal(result)"
        lines = [f"narginchk({count}, {count});", *self._conversions()]
        lines.append(f"result = zeros({rows}, numel(blank));")
        ending = self._refusal(bad, "the formula has no finite value here")
        ending += [f"result = {shaped};"] if shaped else []
        return "\n".join(
            [
                f"function result = {self.name}({', '.join(self.names.values())})",
                _comment(self.documentation(returns, refuses), self.indent),
                *(self.indent + line for line in lines),
                *self.body(),
                *(self.indent + line for line in ending),
                "end",
            ]
        )

    def _conversions(self) -> list[str]:
        lines, points = [], []
        real = [self.names[a.name] for a in self.plan.arguments if a.kind != "complex"]
        if real:
            unreal = " || ".join(f"~isreal({name})" for name in real)
            lines += self._refusal(unreal, "the model's values must be real")
        for argument in self.plan.arguments:
            name = self.names[argument.name]
            if argument.kind == "size":
                whole = f"numel({name}) ~= 1 || {name} ~= floor({name})"
                lines += self._refusal(whole, "N must be a whole number")
            elif argument.kind != "array":
                points.append(name)
        lines += [f"{name} = double({name});" for name in self.names.values()]
        if self.arrays:
            lines.append(f"queues = numel({self.arrays[0]});")
        if unequal := " || ".join(f"numel({name}) ~= queues" for name in self.arrays[1:]):
            lines += self._refusal(unequal, "every array needs one entry for each queue")
        return [*lines, f"blank = zeros(size({' + '.join(points) or '0'}));"]

    def _refusal(self, condition: str, message: str) -> list[str]:
        text = plain_text(message).replace("'", "''")
        return [f"if {condition}", f"  error('%s', '{self.name}: {text}');", "end"]

    def assign(self, name: str, value: str, *, first: bool) -> str:
        return f"{name} = {value};"

    def element(self, array: str, index: Index, *, inside: bool) -> str:
        if inside:
            return f"{array}({self.index(index)})"
        return f"{array}(mod({self.index(index, -1)}, {self.size}) + 1)"

    def loop(self, variable: str, first: Index, last: Index) -> tuple[str, str]:
        return f"for {variable} = {self.index(first)}:{self.index(last)}", "end"

    def check(self, op: str, message: str, *args: str) -> list[str]:
        forms = {
            "le": "{} <= {}",
            "lt": "{} < {}",
            "near": f"abs({{0}} - {{1}}) <= {NEAR} * abs({{1}})",
            "whole": "{0} == floor({0})",
        }
        return self._refusal(f"~all(reshape({forms[op].format(*args)}, [], 1))", message)

    def store(self, position: int | None, value: str) -> str:
        row = "i" if position is None else position + 1
        return f"result({row}, :) = reshape({value} + blank, 1, []);"


def _definitions(writers: list[Writer]) -> list[str]:
    sources = files(__package__).joinpath("special.m").read_text("utf-8").strip()
    helpers = {re.findall(r"= (\w+)", source)[0]: source for source in sources.split("\n\n")}
    laws = [f"pointwise {op}" for writer in writers for op in writer.operations if op in helpers]
    return [*(writer.function() for writer in writers), *needed(helpers, " ".join(laws))]


def _comment(lines: list[str], indent: str) -> str:
    return "\n".join(f"{indent}% {line}".rstrip() for line in lines)
