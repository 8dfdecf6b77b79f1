"""The Laplace–Stieltjes transform of the wait, on arrays of complex numbers."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp

from symbolic_polling.algebra.arithmetic import Floats
from symbolic_polling.analysis.distribution import wait
from symbolic_polling.analysis.distribution.closure import Closure, require_float_range
from symbolic_polling.analysis.distribution.laws import Complex, law_of
from symbolic_polling.analysis.distribution.shape import Shape, shape_of
from symbolic_polling.analysis.distribution.system import build, ingredients, open_parameters
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.model import Model
from symbolic_polling.model.times import Time

# Values in one pass: few enough to stay in the processor's cache.
_BLOCK = 4096


class Transform:
    """s ↦ E[exp(−sW)] for Re s > 0, at one queue of a numeric model whose laws are known."""

    def __init__(self, model: Model, number: int) -> None:
        self.model, self.number = model, number
        _check_numeric(model, *ingredients(model, number))
        convert = Floats().convert
        self.system = build(model, number, convert, lambda time, _: law_of(time), fixed_point)
        self.closure = Closure(model, number)
        self._terms = wait.count(self.system)

    def __call__(self, s: Complex) -> Complex:
        blocks = np.array_split(s, min(len(s), math.ceil(len(s) * self._terms / _BLOCK)))
        return np.concatenate([self._block(block) for block in blocks])

    def _block(self, s: Complex) -> Complex:
        system, closure = self.system, self.closure
        terms = list(wait.terms(system, s))
        values = np.array([term.marks.values for term in terms]).swapaxes(0, 1)
        tolerance = np.tile(2e-15 * np.abs(s) * system.mean_cycle, len(terms))

        def polynomial(marks: Sequence[Complex]) -> Complex:
            y = np.array(marks)
            return (y * (closure.mean[:, None] + closure.quadratic @ y)).sum(axis=0)

        exponents = closure.exponent(
            system,
            list(values.reshape(system.types, -1)),
            np.concatenate([term.marks.exponent for term in terms]),
            polynomial,
            lambda error, _: bool((np.abs(error) <= tolerance).all()),
        ).reshape(len(terms), -1)
        changes = -exponents if system.rests else np.expm1(-exponents)
        return wait.total(system, terms, changes, wait.own_service(system, s) / s) / s

    def atom(self) -> float:
        """P(W = 0): the customer finds the server at rest, and no one of its batch goes first."""
        if not self.system.rests:
            return 0.0
        convert = Floats().convert
        system = build(self.model, self.number, convert, lambda t, _: _AtInfinity(t), fixed_point)
        return float(wait.weight_at_rest(system, np.ones(1, complex))[0].real / system.mean_cycle)

    def seconds(self, points: int) -> float:
        """Roughly how long so many values take."""
        work = self.system.work(lambda law: law.cost, 5)
        return 2e-8 * work * self.closure.laps * (points * self._terms + 200)

    def shape(self) -> Shape:
        return shape_of(self.model, self.number, 1 - max(self.closure.decay, self.system.load))


class _AtInfinity:
    """A transform as s → ∞, where all that counts is whether the time is 0."""

    def __init__(self, time: Time) -> None:
        self.limit = float(time.mean != 0)

    def complement(self, s: Complex) -> Complex:
        return np.full_like(s, self.limit)

    exponent = complement


def _check_numeric(model: Model, values: list[sp.Expr], times: dict[Time, str]) -> None:
    for time, name in times.items():
        if time.law is None:
            raise UnsupportedError(
                f"exact tails and quantiles need the law of {name}, not just its moments; "
                'give one, such as law = "gamma", or use exact.wait_moment or approx'
            )
    values = values + [value for time in times for _, value in time.given]
    if free := open_parameters(model, values):
        raise UnsupportedError(
            f"exact tails and quantiles are computed numerically; give numbers for {free}"
        )
    require_float_range(values)


def fixed_point(function: Callable[[Complex], Complex], slope: float, zero: Complex) -> Complex:
    """The fixed point of a map that contracts the disc |1 − y| ≤ 1 by the factor ``slope``.

    The secant method, held to that slope and that disc, and plain iteration if it is slow.
    """
    y, image = zero, function(zero)
    if slope == 0:
        return image
    guess, worst = image, math.inf
    for attempt in range(60 + math.ceil(40 / (1 - slope))):
        new = function(guess)
        moved, residual = guess - y, new - guess
        ratio = (new - image) / np.where(np.abs(moved) < 1e-280, 1, moved)
        ratio *= slope / np.maximum(np.abs(ratio), slope)
        y, image = guess, new
        guess = y + residual / (1 - ratio) if attempt < 60 else new
        previous, worst = worst, float((np.abs(residual) / (np.abs(new) + 1e-280)).max())
        # At high frequencies, rounding the argument makes the function itself a little noisy.
        if worst < 1e-13 or previous <= worst < 1e-9:
            break
        radius = np.abs(1 - guess)
        guess = np.where(radius > 1 + 1e-9, 1 - (1 - guess) / np.maximum(radius, 1), guess)
    return guess
