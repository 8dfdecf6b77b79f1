"""What the closed forms, and a user's own formula, say about the quantities that are simulated."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import sympy as sp

from symbolic_polling.analysis.definitions import unfold
from symbolic_polling.analysis.quantities import Request, group_of
from symbolic_polling.errors import FormulaError, PollingError, UnsupportedError, quoted
from symbolic_polling.model.model import Model
from symbolic_polling.notation.indices import Writer
from symbolic_polling.notation.names import Vocabulary
from symbolic_polling.notation.reading import read_formula
from symbolic_polling.verification.values import Point

# For each quantity, its approximations: their labels, and their names in the group ``approx``.
_APPROXIMATIONS = {
    "mean_wait": {"interpolation": "mean_wait", "heavy traffic": "scaled_heavy_wait"},
    **{
        name: {"heavy traffic": name}
        for name in ("wait_moment", "wait_tail", "wait_quantile", "visit_covariance")
    },
}
# The interpolation needs the light-traffic limit in exact arithmetic, which is slow beyond this.
_MOST_INTERPOLATED = 100


@dataclass(frozen=True)
class Claim:
    """The values that theory gives for one quantity; ``refusal`` says why none is exact."""

    name: str
    arguments: tuple[Any, ...]
    exact: float | None
    refusal: str | None
    approximations: dict[str, float]
    formula: float | None

    @property
    def quantity(self) -> str:
        shown = (x if isinstance(x, int | str) else f"{float(x):.10g}" for x in self.arguments)
        return f"{self.name}({', '.join(map(str, shown))})" if self.arguments else self.name

    def of(self, group: Any) -> Any:
        """The same quantity from the simulator."""
        return _asked(group, self.name, self.arguments)


def claims(model: Model, quantities: Sequence[str], formula: Any) -> list[Claim]:
    """One claim for each queue or visit that the quantities stand for."""
    requests = [_request(text) for text in quantities or ["mean_wait"]]
    if formula is not None and len(requests) > 1:
        raise PollingError("a formula goes with one quantity, not with several")
    group = cache(lambda name: group_of(model, name, floats=True))
    found = []
    for request in requests:
        given = request.values(model)
        if open_ := [name for name, value in given.items() if not value.is_number]:
            example = f"{request.name}(i, {'0.95' if open_[0] == 'q' else 10})"
            raise PollingError(f"simulation needs a number for {open_[0]}, as in {example}")
        choices = list(request.choices(model))
        own = None if formula is None else _reader(model, formula, given, [*choices[0][1]])
        for indices, letters in choices:
            numbers = [
                model.number(index) if kind == "queue" else index
                for index, kind in zip(indices, request.kinds.values(), strict=False)
            ]
            arguments = (*numbers, *given.values())
            value = None if own is None else own(letters)
            exact, refusal = _number(group, "exact", request.name, arguments)
            approximations = {}
            for label, name in _APPROXIMATIONS.get(request.name, {}).items():
                if name == "mean_wait" and len(model.order) > _MOST_INTERPOLATED:
                    continue
                if (number := _number(group, "approx", name, arguments)[0]) is not None:
                    guess = group("heavy").status(request.name) == "conjectured"
                    approximations[label + " (conjectured)" * guess] = number
            found.append(Claim(request.name, arguments, exact, refusal, approximations, value))
    return found


def _request(text: Any) -> Request:
    """A quantity of the group ``exact``, which need not be named."""
    bare = isinstance(text, str) and "." not in text.replace("[", "(").partition("(")[0]
    request = Request.parse(f"exact.{text}" if bare else text)
    if request.group != "exact":
        raise PollingError(
            f"simulation estimates the quantities of exact, such as mean_wait, not {quoted(text)}"
        )
    return request


def _asked(group: Any, name: str, arguments: Sequence[Any]) -> Any:
    return getattr(group, name)(*arguments) if arguments else getattr(group, name)


def _number(
    groups: Callable[[str], Any], group: str, name: str, arguments: Sequence[Any]
) -> tuple[float | None, str | None]:
    try:
        value = _asked(groups(group), name, arguments)
    except UnsupportedError as refusal:
        return None, str(refusal).partition(";")[0]  # the rest would advise simulating
    if unknown := getattr(value, "free_symbols", None):
        return None, f"{name} depends on {min(map(str, unknown))}, which the model leaves open"
    return float(value), None


def _reader(
    model: Model, formula: Any, given: dict[str, sp.Expr], indices: list[sp.Symbol]
) -> Callable[[dict[sp.Symbol, int]], float]:
    """A function from the free indices' numbers to the formula's value."""
    variables = {name: sp.Symbol(name) for name in given}
    vocabulary = Vocabulary(variables, tuple(index.name for index in indices), size=model.size)
    reading, write = read_formula(formula, vocabulary), Writer(model.size)
    if reading.expression.is_Matrix:
        raise FormulaError("give one formula, with the index i for the queue, and not a list")

    def value(letters: dict[sp.Symbol, int]) -> float:
        written = sp.Tuple(*(write(x, letters) for x in (reading.expression, *reading.divisors)))
        meanings = {atom: unfold(model, atom) for atom in written.free_symbols}
        meanings |= {variables[name]: number for name, number in given.items()}
        if unknown := [atom for atom, meaning in meanings.items() if not meaning.is_number]:
            raise FormulaError(f"the formula needs {unknown[0]}, which the model leaves open")
        point = Point({}, meanings)
        try:
            number = float(point.shown(written[0]))
            if math.isfinite(number) and all(point(divisor) != 0 for divisor in written[1:]):
                return number
        except ArithmeticError:
            pass
        where = "".join(f", for {index} = {k}" for index, k in letters.items())
        raise FormulaError(f"the formula has no finite real value in this model{where}")

    return value
