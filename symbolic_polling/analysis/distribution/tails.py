"""Tails and quantiles of the wait, by numerical inversion of its transform."""

import math
import numbers
import warnings
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symbolic_polling.analysis.distribution.inversion import FIRST_TERMS, Inversion, Real
from symbolic_polling.analysis.distribution.system import check
from symbolic_polling.analysis.distribution.transform import Transform
from symbolic_polling.errors import AccuracyWarning, PollingError, UnsupportedError, quoted
from symbolic_polling.model.model import Model
from symbolic_polling.progress import report

# An error beyond both of these is announced. We aim at a quarter of them.
RELATIVE, ABSOLUTE = 1e-6, 1e-10
# In estimated seconds, for each factor of four in x: when we stop refining, and when we refuse.
_PATIENCE, _LIMIT = 8.0, 30.0
_MOST_TERMS = 2**17
# Times further than this factor from a typical wait are as good as 0 or ∞.
_RANGE = 1e40


def wait_tail(
    model: Model, i: Any, x: Any, *, with_error: bool = False, insist: bool = False
) -> Any:
    """P(W_i > x): a float, or an array of the shape of x.

    ``with_error`` gives the pair (value, estimated absolute error). ``insist`` allows the time
    that a load very close to 1, or a very fine lattice of constant times, may take.
    """
    points = _numbers(x, "x")
    values, errors = _distribution(model, model.number(i), insist).tail(points.ravel())
    _warn("tail at x", points.ravel(), errors, np.maximum(RELATIVE * values, ABSOLUTE))
    return _shaped(values, errors, points.shape, with_error)


def wait_quantile(
    model: Model, i: Any, q: Any, *, with_error: bool = False, insist: bool = False
) -> Any:
    """The least x with P(W_i ≤ x) ≥ q, for 0 ≤ q < 1. The keywords are those of ``wait_tail``."""
    levels = _numbers(q, "q")
    if (outside := levels[(levels < 0) | (levels >= 1)]).size:
        raise PollingError(
            f"q must lie from 0 up to, but not at, 1 (0.99 for the 99th percentile), "
            f"not {outside[0]:g}"
        )
    values, errors = _distribution(model, model.number(i), insist).quantile(levels.ravel())
    _warn("quantile at q", levels.ravel(), errors, RELATIVE * values)
    return _shaped(values, errors, levels.shape, with_error)


class Distribution:
    """The law of the wait at one queue."""

    def __init__(self, model: Model, number: int, insist: bool) -> None:
        check(model, number)
        transform = Transform(model, number)
        if insist or transform.seconds(FIRST_TERMS) <= _LIMIT:
            transform.prepare()
        if transform.seconds(FIRST_TERMS) > _LIMIT and not insist:
            raise UnsupportedError(
                "exact tails would take too long at this load and size; approx.wait_tail is "
                "sharp in heavy traffic, or insist (--insist)"
            )
        terms, most = FIRST_TERMS, _MOST_TERMS * (8 if insist else 1)
        while terms < most and (insist or transform.seconds(2 * terms) < _PATIENCE):
            terms *= 2
        self.shape = transform.shape()
        self.inversion = Inversion(transform, self.shape, terms)
        self.delayed = 1 - transform.atom()

    def tail(self, x: Real, level: Real | None = None) -> tuple[Real, Real]:
        """Values and errors. Given a ``level``, a value need only be on the right side of it."""
        values, errors = np.where(x < 0, 1.0, np.where(x == 0, self.delayed, 0.0)), np.zeros_like(x)
        errors[x == 0] = 0 if self.delayed == 1 else 1e-15
        inner = np.flatnonzero((x > 0) & (x < np.inf))
        near, far = self.shape.scale / _RANGE, self.shape.scale * _RANGE

        def tolerance(value: Real, positions: NDArray[np.intp]) -> Real:
            if level is None:
                return np.maximum(RELATIVE * value, ABSOLUTE) / 4
            goal = level[inner[positions]]
            least = RELATIVE * np.minimum(goal, np.abs(self.delayed - goal)) / 8
            return np.maximum(np.abs(value - goal) / 2, least)

        found, error = self.inversion.tail(np.clip(x[inner], near, far), tolerance)
        if not np.isfinite(found + error).all():
            raise UnsupportedError("the transform is beyond floating point; change the time unit")
        error += np.where(x[inner] < near, np.abs(self.delayed - found), 0)
        values[inner], errors[inner] = np.clip(found, 0, self.delayed), np.minimum(error, 1)
        return values, errors

    def quantile(self, q: Real) -> tuple[Real, Real]:
        values, errors = np.zeros_like(q), np.zeros_like(q)
        positive = 1 - q < self.delayed - (0 if self.delayed == 1 else 1e-15)
        level = 1 - q[positive]
        values[positive] = self._crossing(level)
        errors[positive] = self._margin(values[positive], level)
        return values, errors

    def _crossing(self, level: Real) -> Real:
        """Where the tail falls to ``level``, by bisection, which atoms do not upset."""
        low, high = np.zeros_like(level), np.full_like(level, np.inf)
        trial, pending = np.full_like(level, self.shape.scale), np.arange(len(level))
        while pending.size:
            x, goal = trial[pending], level[pending]
            value, error = self.tail(x, goal)
            if (lost := (value + error > goal) & (value <= error) & (goal < 2 * error)).any():
                raise UnsupportedError(
                    f"a tail of {goal[lost][0]:.1g} is below the inversion's error; "
                    "ask for a lower quantile"
                )
            low[pending[value > goal]], high[pending[value <= goal]] = (
                x[value > goal],
                x[value <= goal],
            )
            trial = np.where(
                low == 0, high / 4, np.where(high == np.inf, 4 * low, (low + high) / 2)
            )
            inside = np.abs(np.log(trial / self.shape.scale)) < math.log(_RANGE)
            pending = np.flatnonzero((low < high * (1 - 1e-13)) & inside)
        if 0 < self.shape.lattice < math.inf:
            nearest = np.round(high / self.shape.lattice) * self.shape.lattice
            return np.where(np.abs(nearest - high) <= 2e-13 * high, nearest, high)
        return high

    def _margin(self, x: Real, level: Real) -> Real:
        """A distance from x at which the tail is above the level on one side and below it on the
        other, by more than its error."""
        margin, pending = 1e-12 * x, np.arange(len(x))
        while pending.size:
            centre, goal = x[pending], level[pending]
            left, left_error = self.tail(centre - margin[pending], goal)
            right, right_error = self.tail(centre + margin[pending], goal)
            pending = pending[(left - left_error <= goal) | (right + right_error > goal)]
            margin[pending] *= 2
            if (margin > 1e6 * np.maximum(x, self.shape.scale)).any():
                raise UnsupportedError(
                    "this quantile is lost in the inversion's error; ask for a lower one"
                )
        return margin


@lru_cache(maxsize=8)
def _distribution(model: Model, number: int, insist: bool) -> Distribution:
    report("inverting the transform of the wait")
    return Distribution(model, number, insist)


def _numbers(raw: Any, name: str) -> Real:
    """A real number or an array of them, as floats."""

    def one(item: Any) -> float:
        if isinstance(item, sp.Expr) and item.free_symbols:
            raise UnsupportedError(
                f"exact tails and quantiles are computed numerically; give a number for {name}, "
                "or use approx for a formula"
            )
        real = isinstance(item, numbers.Real | Decimal) and not isinstance(item, bool)
        if not (real or (isinstance(item, sp.Expr) and item.is_extended_real)):
            raise PollingError(
                f"{name} must be a real number or an array of them, not {quoted(item)}"
            )
        return (
            float(item)
            if item != item or -1e300 < item < 1e300
            else math.inf * (1 if item > 0 else -1)
        )

    try:
        given = np.asarray(raw)
    except ValueError:
        raise PollingError(f"{name} must be a real number or a rectangular array of them") from None
    if given.dtype.kind not in "iuf":
        given = np.array([one(item) for item in given.ravel().tolist()]).reshape(given.shape)
    if np.isnan(given).any():
        raise PollingError(f"{name} must be a number, not NaN")
    return given.astype(float)


def _warn(what: str, points: Real, errors: Real, allowed: Real) -> None:
    if (poor := np.flatnonzero(errors > allowed)).size:
        worst = poor[np.argmax(errors[poor])]
        others = f", and {poor.size - 1} more are short of the usual accuracy" * (poor.size > 1)
        warnings.warn(
            f"the {what} = {points[worst]:.12g} may be off by {errors[worst]:.1g}{others}; "
            "with_error=True gives every error",
            AccuracyWarning,
            stacklevel=4,
        )


def _shaped(values: Real, errors: Real, shape: tuple[int, ...], with_error: bool) -> Any:
    value, error = (each.reshape(shape) if shape else float(each[0]) for each in (values, errors))
    return (value, error) if with_error else value
