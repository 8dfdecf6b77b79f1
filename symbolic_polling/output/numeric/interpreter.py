"""Running a plan on arrays, and again in higher precision wherever floats were not enough."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from symbolic_polling.errors import PollingError
from symbolic_polling.output.evaluation.plan import Plan
from symbolic_polling.output.evaluation.program import CHECKS, LOOPS, NEAR, SIZE, Step
from symbolic_polling.output.numeric.arithmetic import Balls, Bounded, Floats, Value, is_accurate

# Points are taken so many at a time, so that a long program's arrays stay in the cache.
_BLOCK = 16384
# A value whose error bound is worse than this is computed again. Bounds are about 10 times high.
_TOLERANCE = 2e-9
_PRECISIONS = (128, 512, 2048, 8192)

# Inputs by name: one entry for each point, or for an array one row for each queue.
Inputs = Mapping[str, Any]


class _Run:
    """One pass through a plan's steps."""

    def __init__(self, arithmetic: Any, inputs: Inputs, size: int, *, checks: bool) -> None:
        self._arithmetic, self._inputs, self._checks = arithmetic, inputs, checks
        self._indices: dict[int, Any] = {SIZE: size}
        self._values: dict[int, Value] = {}
        self.results: dict[int, Value] = {}

    def __call__(self, steps: tuple[Step, ...]) -> dict[int, Value]:
        values = self._values
        for step in steps:
            values[step.number] = self._value(step)
            for number in step.dead:
                del values[number]
        return self.results

    def _value(self, step: Step) -> Value:
        arithmetic, (op, args, data) = self._arithmetic, step.node
        if op in LOOPS:
            return self._loop(step)
        if data is None and op != "store":
            return arithmetic.apply(op, *(self._values[arg] for arg in args))
        if op == "constant":
            return arithmetic.constant(data)
        if op == "input":
            return arithmetic.given(self._inputs[data])
        if op == "element":
            position = (data[1].value(self._indices) - 1) % self._indices[SIZE]
            return arithmetic.given(self._inputs[data[0]][position])
        if op == "index":
            index = data.value(self._indices)
            return arithmetic.given(index[:, None] * 1.0 if np.ndim(index) else np.float64(index))
        if op == "store":
            self.results[self._indices[0] - 1 if data is None else data] = self._values[args[0]]
        elif op in CHECKS and self._checks:
            _check(op, data, *(arithmetic.plain(self._values[arg]) for arg in args))
        return None

    def _loop(self, step: Step) -> Value:
        arithmetic, (op, args, (variable, first, last)) = self._arithmetic, step.node
        indices = range(first.value(self._indices), last.value(self._indices) + 1)
        if indices.stop < indices.start:
            raise PollingError(f"a {op} runs backwards, from {indices.start} to {indices.stop - 1}")
        innermost = not any(inner.node.op in LOOPS for inner in step.body)
        if op == "sum" and indices and innermost and arithmetic.vectorised:
            self._indices[variable] = np.array(indices)
            self(step.body)
            return arithmetic.total(self._values[args[0]], len(indices))
        total = arithmetic.constant(Fraction(op == "product"))
        for self._indices[variable] in indices:
            self(step.body)
            if op != "each":
                term = self._values[args[0]]
                total = arithmetic.apply("add" if op == "sum" else "mul", total, term)
        return total


def _check(op: str, message: str, a: Value, b: Value = None) -> None:
    if op == "near":
        holds = abs(a - b) <= NEAR * abs(b)
    else:
        holds = a == np.floor(a) if op == "whole" else a <= b if op == "le" else a < b
    if not np.all(holds):
        raise PollingError(message)


def run(plan: Plan, inputs: Inputs, size: int, points: int) -> np.ndarray:
    """The results, one row each, at so many points. An input with one entry is the same at all."""
    rows = size if plan.per_queue else math.prod(plan.shape)
    results = np.empty((rows, points), np.result_type(float, *inputs.values()))
    block = max(_BLOCK // max(size, 1), 16)
    with np.errstate(all="ignore"):
        for start in range(0, points, block):
            part = slice(start, start + block)
            _fill(results[:, part], plan, _at(inputs, part), size)
    return results


def _at(inputs: Inputs, part: slice) -> Inputs:
    return {name: x if x.shape[-1] == 1 else x[..., part] for name, x in inputs.items()}


def _fill(results: np.ndarray, plan: Plan, inputs: Inputs, size: int) -> None:
    arithmetic = Floats() if plan.safe else Bounded()
    trusted = np.ones(results.shape[1], dtype=bool)
    for row, value in _Run(arithmetic, inputs, size, checks=True)(plan.steps).items():
        results[row] = arithmetic.plain(value)
        good = np.isfinite(value) if plan.safe else is_accurate(value, _TOLERANCE)
        trusted &= good | (plan.unbounded & (results[row] == np.inf))
    for k in map(int, np.flatnonzero(~trusted)):
        point = {name: x[..., 0] for name, x in _at(inputs, slice(k, k + 1)).items()}
        precise = _precise(plan, point, size, 0)
        if precise is None:
            precise = _limit(plan, point, size)
        if precise is None or (np.isrealobj(results) and not _is_real(precise)):
            where = ", ".join(f"{name} = {x:g}" for name, x in point.items() if not x.ndim)
            raise PollingError(
                f"{plan.title} has no finite value at {where[:200] or 'these values'}"
            )
        results[:, k] = precise if np.iscomplexobj(results) else precise.real


def _is_real(values: np.ndarray) -> bool:
    return bool(np.all(abs(values.imag) <= 1e-12 * abs(values.real)))


def _precise(plan: Plan, point: Inputs, size: int, nudge: int) -> np.ndarray | None:
    """The results to full accuracy, at the point or at a distance of about 2^−nudge from it."""
    for precision in _PRECISIONS:
        if precision < 2 * nudge:
            continue
        with flint.ctx.workprec(precision):
            balls = _Run(Balls(), _nudged(point, nudge), size, checks=False)(plan.steps)
            values = [balls[row] for row in range(len(balls))]
            if all(z.rel_accuracy_bits() >= 55 or z.abs_upper() < 1e-320 for z in values):
                floats = np.array([complex(z.mid()) for z in values])
                return floats if np.all(np.isfinite(floats)) else None
    return None


def _nudged(point: Inputs, nudge: int) -> Inputs:
    """The point in balls, each coordinate moved by an amount of its own."""
    moved: dict[str, Any] = {}
    count = 0
    for name, given in point.items():
        entries = []
        for entry in np.atleast_1d(given).tolist():
            count += 1
            step = (1 + math.sqrt(nudge + count) * 1000 % 1) * 2.0**-nudge if nudge else 0
            entries.append(flint.acb(entry) + flint.acb(step) * (abs(entry) or 1))
        moved[name] = entries if given.ndim else entries[0]
    return moved


def _limit(plan: Plan, point: Inputs, size: int) -> np.ndarray | None:
    """The value at a removable singularity, where two different approaches must agree."""
    first, second = _precise(plan, point, size, 200), _precise(plan, point, size, 250)
    if first is None or second is None:
        return None
    vanishing = abs(second) <= 1e-6 * abs(first)
    if np.all(vanishing | (abs(first - second) <= 1e-13 * abs(second))):
        return np.where(vanishing, 0, second)
    return None
