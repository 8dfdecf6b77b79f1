"""The stationary state at the start of a cycle, in floating point.

Write E[Π z_j^{X_j}] = exp(−L(y)) with y = 1 − z. A lap backward gives L(y) = g(y) + L(f(y)), so L
is a sum over all earlier cycles. The marks shrink geometrically, and once they are small the rest
of the sum is L's Taylor polynomial of degree two.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symbolic_polling.algebra.arithmetic import Array, Floats
from symbolic_polling.analysis.distribution.marks import lap, laps
from symbolic_polling.analysis.distribution.series import Moments, Series, fixed_series
from symbolic_polling.analysis.distribution.system import System, build
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.model import Model

# Beyond this the quadratic form costs more to find than it saves.
_MOST_TYPES_FOR_DEGREE_TWO = 120


def series_system(model: Model, number: int, order: int, convert: Callable[..., Any]) -> System:
    """The system that acts on power series of this order."""

    def law(time: Any, name: str) -> Moments:
        return Moments([convert(time.moment(k)) for k in range(1, order + 1)])

    return build(model, number, convert, law, fixed_series)


def require_float_range(values: Iterable[sp.Expr]) -> None:
    """Refuse numbers whose products could overflow or vanish."""
    if not all(value == 0 or 1e-40 < abs(value) < 1e40 for value in values):
        raise UnsupportedError(
            "floating point needs the model's numbers between 1e-40 and 1e40; change the time unit"
        )


class Closure:
    """L(y) ≈ mean·y + yᵀ·quadratic·y, and how fast the marks shrink."""

    def __init__(self, model: Model, number: int) -> None:
        system = series_system(model, number, 2, Floats().convert)
        size = system.types
        image, gain = _lap_along(system, np.eye(size), 1)
        matrix = image[0]
        self.second_decay, self.decay = sorted([0.0, *np.abs(np.linalg.eigvals(matrix)).tolist()])[
            -2:
        ]
        if not (self.decay < 1 - 1e-12 and system.load < 1 - 1e-12):
            raise UnsupportedError("the load is too close to 1 for floating point; use heavy")
        self.mean = np.linalg.solve(np.eye(size) - matrix.T, gain[0])
        self.quadratic = np.zeros((size, size))
        self.degree = 2 if size <= _MOST_TYPES_FOR_DEGREE_TWO else 1
        if self.degree == 2:
            self._find_quadratic(system, matrix)
        # The laps in which a mark passes all its queue's gates, and the laps between checks.
        self.depth = int(max(np.diff([*system.entry, size])))
        self.stride = max(self.depth + 1, 3, round(0.3 / (1 - self.decay)))

    def _find_quadratic(self, system: System, matrix: Array) -> None:
        """A quadratic form is fixed by its values at the sums of two unit vectors."""
        rows, columns = np.triu_indices(system.types)
        unit = np.eye(system.types)
        image, gain = _lap_along(system, unit[:, rows] + unit[:, columns], 2)
        form = self.quadratic
        form[rows, columns] = form[columns, rows] = gain[1] + self.mean @ image[1]
        diagonal = np.diag(form) / 4
        form[:] = (form - diagonal - diagonal[:, None]) / 2
        for _ in range(math.ceil(math.log2(system.types + 40 / (1 - self.decay)))):
            form += matrix.T @ form @ matrix
            matrix = matrix @ matrix

    @property
    def laps(self) -> float:
        """Roughly how many laps a sum takes."""
        return 2 * self.stride + 45 / (self.degree + 1) / -math.log(max(self.decay, 1e-3))

    def exponent(
        self,
        system: System,
        values: Sequence[Any],
        exponent: Any,
        polynomial: Callable[[Sequence[Any]], Any],
        settled: Callable[[Any, Any], bool],
    ) -> Any:
        """``exponent`` + L(values). ``settled`` judges the estimated error, given the sum."""
        rest = 1 / (1 - self.decay ** ((self.degree + 1) * self.stride))
        before = polynomial(values)
        for _ in range(math.ceil(30 * self.laps / self.stride)):
            values, gained = laps(system, values, 0 * exponent, self.stride)
            exponent, after = exponent + gained, polynomial(values)
            if settled((gained + after - before) * rest, exponent + after):
                return exponent + after
            before = after
        raise UnsupportedError(
            "the model's times and rates span too many orders of magnitude for floating point"
        )

    def complex_exponent(
        self, system: System, values: Sequence[Array], exponent: Array, tolerance: Array
    ) -> Array:
        """The same for arrays of complex marks, to an absolute tolerance."""

        def polynomial(marks: Sequence[Array]) -> Array:
            y = np.array(marks)
            return (y * (self.mean[:, None] + np.einsum("ij,jk", self.quadratic, y))).sum(axis=0)

        def settled(error: Array, _: Array) -> bool:
            return bool((np.abs(error) <= tolerance).all())

        return self.exponent(system, values, exponent, polynomial, settled)


def _lap_along(system: System, directions: Array, order: int) -> tuple[Array, Array]:
    """The Taylor coefficients of f and g, from degree 1 on, along each column of ``directions``."""
    values = [Series.linear(row, order) for row in directions]
    marks = lap(system, values, 0 * values[0])
    image = stacked([*marks.values, marks.exponent], directions.shape[1])[1:]
    return image[:, :-1], image[:, -1]


def stacked(series: Sequence[Series], width: int) -> Array:
    """The coefficients of series whose own are rows of floats, by degree and then by series."""
    table = np.zeros((series[0].order + 1, len(series), width))
    for j, each in enumerate(series):
        for degree in range(len(table)):
            table[degree, j] = each.coefficient(degree)
    return table
