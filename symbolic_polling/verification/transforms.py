"""What the transforms in a generating function stand for in a model."""

from typing import Any

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from symbolic_polling.errors import FormulaError
from symbolic_polling.model.model import Model
from symbolic_polling.model.times import Time
from symbolic_polling.model.traffic import traffic
from symbolic_polling.notation.transforms import split_transform, transform
from symbolic_polling.verification.values import NoValueError, Point, Value

_S = sp.Dummy("s")
_BUSY_PERIOD_STEPS = 150


def _times(model: Model, name: str) -> list[Time]:
    if name == "B":
        return [queue.service for queue in model.queues]
    return [part.switchover for part in (model.order if name == "T" else model.queues)]


def with_known_laws(model: Model, formula: Any) -> Any:
    """Closed forms where the model has them, and one name for times that are the same."""

    def known(call: sp.Expr) -> sp.Expr:
        name, index, arguments = split_transform(call) or ("", 0, ())
        if name not in ("B", "R", "T"):
            return call
        if not 1 <= index <= len(times := _times(model, name)):
            raise FormulaError(f"the polling table has no entry {index}")
        if arguments[0] == 0:
            return sp.S.One
        closed = (time := times[index - 1]).transform(arguments[0])
        return transform(name, times.index(time) + 1, arguments) if closed is None else closed

    if not formula.has(AppliedUndef):
        return formula
    return formula.replace(lambda part: isinstance(part, AppliedUndef), known)


class Laws:
    """Values of transforms in a model in numbers. A time known by two moments is a gamma time."""

    def __init__(self, example: Model) -> None:
        self.example = example

    def __call__(self, call: sp.Expr, arguments: list[Value], bits: int) -> Value:
        name, index, _ = split_transform(call) or ("", 0, ())
        if name in ("B", "R", "T"):
            return _transform(_times(self.example, name)[index - 1], arguments[0], bits)
        model = self.example
        plain = not (model.has_routing or model.batches or model.general_batch)
        if name != "theta" or not plain or not arguments[0] >= 0:
            raise NoValueError
        rate = Point({}, bits=bits)(traffic(model).external[index - 1])
        # Takács' equation is increasing in its unknown, so iterating it encloses the root.
        low, high, service = arb(0), arb(1), model.queues[index - 1].service
        for _ in range(_BUSY_PERIOD_STEPS):
            ends = [_transform(service, arguments[0] + rate * (1 - x), bits) for x in (low, high)]
            low, high = arb(ends[0]).lower(), arb(ends[1]).upper()
        return low.union(high)


def _transform(time: Time, s: Value, bits: int) -> Value:
    formula = time.transform(_S)
    if time.law is None and len(time.parameters["moments"]) == 2:
        formula = (1 + time.scv * time.mean * _S) ** (-1 / time.scv)
    elif time.law == "uniform":
        low, high = time.parameters["low"], time.parameters["high"]
        formula = (sp.exp(-low * _S) - sp.exp(-high * _S)) / ((high - low) * _S)
    if formula is None or not s >= 0:
        raise NoValueError
    return Point({_S: s}, bits=bits)(formula)


def stand_in(call: sp.Expr, arguments: list[Value], bits: int) -> Value:
    """Some function that is 1 where the real one is, to tell whether a formula has any value."""
    neutral = 0 if (split_transform(call) or ("",))[0] in ("B", "R", "T", "theta") else 1
    weight = sum(call.name.encode())
    return 1 / (
        1 + sum((x - neutral) ** 2 * (weight + k) for k, x in enumerate(arguments)) / arb(999)
    )
