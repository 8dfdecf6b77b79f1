"""The function that `numeric` returns: its arguments, their shapes, and its documentation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from inspect import Parameter, Signature
from typing import Any

import numpy as np
import sympy as sp

from symbolic_polling.errors import PollingError, quoted, suggestion
from symbolic_polling.model.model import Model
from symbolic_polling.output.evaluation.formulas import Formulas
from symbolic_polling.output.evaluation.plan import Argument, Plan, plan
from symbolic_polling.output.evaluation.relations import Relations, spelling
from symbolic_polling.output.numeric.interpreter import run

_MOST_QUEUES = 10**6


class ArgumentError(PollingError, TypeError):
    """An argument is missing, unknown or given twice."""


class NumericFunction(ABC):
    """A function of arrays, which broadcast. The axes of the quantity come first in the result."""

    status: str | None
    """Exact, conjectured or approximate; None for an expression, whose origin is not known."""

    def __init__(self, title: str, status: str | None, arguments: Sequence[Argument]) -> None:
        self.status, self._title = status, title
        names = [argument.name for argument in arguments]
        if twice := [name for name in set(names) if names.count(name) > 1]:
            raise PollingError(f"two symbols would both be called {twice[0]}; rename one")
        self.__name__ = title.partition("(")[0].replace(".", "_").replace(" ", "_")
        self.__signature__ = Signature(
            [Parameter(n, Parameter.POSITIONAL_OR_KEYWORD) for n in names]
        )
        width = max(map(len, names), default=0)
        lines = [
            f"{each.name:{width}}  {each.meaning}{', one for each queue' * (each.kind == 'array')}"
            for each in arguments
        ]
        heading = f"{title} ({status})" if status else title
        self.__doc__ = "\n\n".join(
            filter(None, [heading, "\n".join(lines), NumericFunction.__doc__])
        )

    def __repr__(self) -> str:
        return f"<{self._title} as a function of {self.__signature__}>"

    def __call__(self, /, *values: Any, **named: Any) -> Any:
        names = list(self.__signature__.parameters)
        if len(values) > len(names):
            raise ArgumentError(f"{self._title} takes only the arguments ({listed(names)})")
        given: dict[sp.Expr, Any] = {}
        for name, value in (*zip(names, values, strict=False), *named.items()):
            if (atom := self._symbol(name)) is None:
                hint = suggestion(name, self._names())
                if name == "rho":
                    hint = 'to vary the load, start from model.at_load("rho")'
                raise ArgumentError(f"{self._title} has no argument {quoted(name)}; {hint}")
            if atom in given:
                raise ArgumentError(f"{spelling(atom)} is given twice")
            given[atom] = value
        return self._evaluate(given)[()]

    @abstractmethod
    def _symbol(self, name: str) -> sp.Expr | None:
        """What a keyword stands for."""

    def _names(self) -> list[str]:
        return list(self.__signature__.parameters)

    @abstractmethod
    def _evaluate(self, given: dict[sp.Expr, Any]) -> np.ndarray: ...


def listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:20]) + ", …" * (len(names) > 20)


def as_array(value: Any, argument: Argument) -> np.ndarray:
    """An argument as finite floats."""
    try:
        array = np.asarray(value)
        if array.dtype == object and not any(isinstance(x, str | bytes) for x in array.flat):
            array = array.astype(complex)  # fractions and SymPy numbers
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind not in "iufc":
        raise PollingError(f"{argument.name} must be a number or an array, not {quoted(value)}")
    if not np.all(np.isfinite(array)):
        raise PollingError(f"{argument.name} must be finite")
    if array.dtype.kind == "c" and argument.kind == "complex":
        real_objects = np.asarray(value).dtype == object and not np.any(array.imag)
        return array.real if real_objects else array.astype(complex, copy=False)
    if array.dtype.kind == "c" and np.any(array.imag):
        raise PollingError(f"{argument.name} must be real")
    return array.real.astype(float, copy=False)


def common_shape(shapes: dict[str, tuple[int, ...]]) -> tuple[int, ...]:
    """The shape to which the arguments broadcast."""
    try:
        return np.broadcast_shapes(*set(shapes.values()))
    except ValueError:
        shown = listed(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise PollingError(f"the arguments' shapes do not broadcast: {shown}") from None


class ClosedForm(NumericFunction):
    """Formulas, with a plan for each set of arguments that has been used."""

    def __init__(self, model: Model, formulas: Formulas) -> None:
        self._formulas, self._relations = formulas, Relations(model)
        self._needed = self._relations.symbols(formulas.parts)
        self._choices = self._relations.choices(self._needed)
        self._plans: dict[frozenset[sp.Expr], tuple[list[sp.Expr], Plan]] = {}
        self._known = self._relations.keywords(self._needed.union(*self._choices))
        _, usual = self._plan(frozenset(self._choices[0]))
        super().__init__(formulas.title, formulas.status, usual.arguments)
        for other in self._choices[1:]:
            self.__doc__ = f"{self.__doc__}\nIt also takes ({listed(map(spelling, other))})."

    def __reduce__(self) -> tuple[Any, ...]:
        return ClosedForm, (self._relations.model, self._formulas)

    def _symbol(self, name: str) -> sp.Expr | None:
        return self._known[name] if name in self._known else self._relations.load_named(name)

    def _names(self) -> list[str]:
        return list(dict.fromkeys(map(spelling, self._known.values())))

    def _plan(self, given: frozenset[sp.Expr]) -> tuple[list[sp.Expr], Plan]:
        if given not in self._plans:
            if missing := self._relations.definitions(self._needed, given)[1]:
                nearest = max(self._choices, key=lambda choice: len(given.intersection(choice)))
                missing = self._relations.definitions(nearest, given)[1] or missing
                ways = " or ".join(f"({listed(map(spelling, each))})" for each in self._choices)
                lacking = listed(map(spelling, missing))
                raise ArgumentError(f"{self._formulas.title} lacks {lacking}; it takes {ways}")
            atoms = self._relations.ordered(given)
            self._plans[given] = atoms, plan(self._formulas, self._relations, atoms)
        return self._plans[given]

    def _evaluate(self, given: dict[sp.Expr, Any]) -> np.ndarray:
        atoms, steps = self._plan(frozenset(given))
        pairs = zip(atoms, steps.arguments, strict=True)
        arrays = {argument: as_array(given[atom], argument) for atom, argument in pairs}
        size = _number_of_queues(arrays)
        arrays = {argument: x for argument, x in arrays.items() if argument.kind != "size"}
        shape = common_shape({a.name: x.shape[a.kind == "array" :] for a, x in arrays.items()})
        inputs = {a.name: _flattened(x, shape, a.kind == "array") for a, x in arrays.items()}
        results = run(steps, inputs, size, math.prod(shape))
        return results.reshape(((size,) if steps.per_queue else steps.shape) + shape)


def _flattened(array: np.ndarray, shape: tuple[int, ...], per_queue: bool) -> np.ndarray:
    """With the points along one last axis, of length 1 if they are all alike."""
    lead, own = array.shape[:per_queue], array.shape[per_queue:]
    if math.prod(own) == 1:
        return array.reshape((*lead, 1))
    aligned = array.reshape(lead + (1,) * (len(shape) - len(own)) + own)
    return np.broadcast_to(aligned, lead + shape).reshape((*lead, math.prod(shape)))


def _number_of_queues(arrays: dict[Argument, np.ndarray]) -> int:
    """From N and from the arrays' lengths; 0 where the formula does not ask."""
    sizes = {}
    for argument, array in arrays.items():
        if argument.kind == "array":
            if not array.ndim:
                raise PollingError(f"{argument.name} needs an entry for each queue")
            sizes[argument.name] = len(array)
        elif argument.kind == "size":
            if array.ndim or array % 1 or not 0 <= array <= _MOST_QUEUES:
                raise PollingError(f"N must be one whole number here, up to {_MOST_QUEUES}")
            sizes["N"] = int(array)
    if len(set(sizes.values())) > 1:
        shown = listed(f"{size} for {name}" for name, size in sizes.items())
        raise PollingError(f"the number of queues is unclear: {shown}")
    return next(iter(sizes.values()), 0)
