"""The Laplace–Stieltjes transform of the wait, on arrays of complex numbers."""

import math
from functools import partial

import numpy as np
import sympy as sp

from symbolic_polling.algebra.arithmetic import Floats
from symbolic_polling.analysis.distribution import wait
from symbolic_polling.analysis.distribution.closure import Closure, require_float_range
from symbolic_polling.analysis.distribution.inversion import Real
from symbolic_polling.analysis.distribution.laws import Complex, expm1, fixed_point, law_of
from symbolic_polling.analysis.distribution.shape import Shape, service_grain, shape_of
from symbolic_polling.analysis.distribution.shortcut import SAMPLE, Shortcut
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
        self._grain = service_grain(model)
        self._states: dict[complex, Complex] = {}
        self.shortcut: Shortcut | None = None
        shortcut = Shortcut(self.system, self.closure)
        # The shortcut costs accuracy where the own queue carries nearly all the load.
        self._own_load = wait.own_visit(self.system).load
        worth = 0.05 if self._own_load < 0.75 else 10.0
        if self.seconds(1000) > worth and 2.5 * shortcut.laps < self.closure.laps:
            self.shortcut = shortcut

    def __call__(self, s: Complex) -> Complex:
        blocks = np.array_split(s, min(len(s), math.ceil(len(s) * self._terms / _BLOCK)))
        return np.concatenate([self._block(block) for block in blocks])

    def _block(self, s: Complex) -> Complex:
        system = self.system
        terms, served = list(wait.terms(system, s)), wait.own_service(system, s)
        marks = np.array([term.marks.values for term in terms]).swapaxes(0, 1)
        # The sum over the steps divides by about this much.
        tolerance = 2e-15 * np.abs(s - system.own_rate * served) * system.mean_cycle
        state = self._recalled if self._grain else self._stationary
        exponents = np.array([term.marks.exponent for term in terms]) + state(s, marks, tolerance)
        changes = -exponents if system.rests else expm1(-exponents)
        return wait.total(system, terms, changes, served / s) / s

    def _stationary(self, s: Complex, marks: Complex, tolerance: Real) -> Complex:
        """L at marks that are indexed by type, term and point."""
        long_way = partial(self.closure.complex_exponent, self.system)
        summed = self.shortcut.exponent if self.shortcut else long_way
        values = list(marks.reshape(len(marks), -1))
        return summed(values, 0 * values[0], np.tile(tolerance, marks.shape[1])).reshape(-1, len(s))

    def _recalled(self, s: Complex, marks: Complex, tolerance: Real) -> Complex:
        """The same where all services are constant: the marks are then periodic in Im s.

        Such models need the most frequencies, and most of them are repeats.
        """
        if s.real.min() * self._grain < 1e-5:  # neighbouring phases would get one key
            return self._stationary(s, marks, tolerance)
        phases = np.round(s.imag * (self._grain / (2 * np.pi)) % 1 * 2**30) % 2**30
        keys = (s.real + 1j * phases).tolist()
        # The first of equal keys has the lowest frequency, and so the least rounding.
        if new := {keys[k]: k for k in reversed(range(len(s))) if keys[k] not in self._states}:
            at = list(new.values())
            # A value may be recalled at a lower frequency, which needs more accuracy.
            strict = 2e-15 * s.real[at] * (1 - self._own_load) * self.system.mean_cycle
            found = self._stationary(s[at], marks[:, :, at], strict)
            self._states.update(zip(new, found.T, strict=True))
        return np.array([self._states[key] for key in keys]).T

    def prepare(self) -> None:
        """Fit the shortcut, so that ``seconds`` knows whether there is one."""
        if self.shortcut and self.shortcut.fit is None:
            self.shortcut = None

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
        laps, once = self.closure.laps, 0.0
        if self.shortcut:
            laps, once = self.shortcut.laps, 1.5 * laps * (SAMPLE + 700)
        return 1.5e-8 * work * (laps * (points * self._terms + 400) + once)

    def shape(self) -> Shape:
        slack = 1 - max(self.closure.decay, self.system.load)
        noise = 3e-16 * (12 + 1 / slack)
        if self.shortcut:
            noise += self.shortcut.error / (1 - self._own_load)
        return shape_of(self.model, self.number, slack, noise)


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
