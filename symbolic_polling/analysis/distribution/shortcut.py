"""Skipping most of the sum over earlier cycles.

In heavy traffic the marks shrink slowly, but they soon lie on one curve, along which the mean
matrix's dominant eigenvector points. There L(y) is a function of the single number u = mean·y. It
is computed the long way for a sample, and a rational function is fitted to L/u by the AAA algorithm
(Nakatsukasa, Sète and Trefethen, 2018). Every use is checked against L(y) = g(y) + L(f(y)).
"""

import math
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from symbolic_polling.analysis.distribution.closure import Closure
from symbolic_polling.analysis.distribution.laws import Complex
from symbolic_polling.analysis.distribution.marks import laps
from symbolic_polling.analysis.distribution.system import System

SAMPLE = 120


class Shortcut:
    """L for complex marks, after only ``self.laps`` laps."""

    def __init__(self, system: System, closure: Closure) -> None:
        self.system, self.closure = system, closure
        # Laps until the other eigenvectors have died out; inf if they are as slow as the first.
        gap = -math.log(max(closure.second_decay / max(closure.decay, 1e-3), 0.01))
        self._settling = math.ceil(28 / max(gap, 1e-9)) + closure.depth
        self.laps = self._settling + 2 * closure.depth
        # Of L/u.
        self.error = 5e-16 * max(30.0, math.sqrt(closure.laps))

    def exponent(self, values: Sequence[Complex], exponent: Complex, tolerance: Any) -> Complex:
        """``exponent`` + L(values): the long way, to ``tolerance``, if the fit does not hold."""
        system, depth = self.system, self.closure.depth
        if self.fit is not None:
            values, exponent = laps(system, values, exponent, self._settling + depth)
            before = self.closure.mean @ np.array(values)
            values, gained = laps(system, values, 0 * exponent, depth)
            after, exponent = self.closure.mean @ np.array(values), exponent + gained
            rest = after * self.fit(after)
            defect = gained + rest - before * self.fit(before)
            if (np.abs(defect) <= 3 * self.error * np.abs(before)).all():
                return exponent + rest
        return self.closure.complex_exponent(system, values, exponent, tolerance)

    @cached_property
    def fit(self) -> Any:
        """u ↦ L/u, or None if none is good enough.

        The sample starts on the unit circle, so the marks of any later lap lie inside it.
        """
        from scipy.interpolate import AAA

        system, closure = self.system, self.closure
        angles = np.geomspace(1e-4 * (1 - closure.decay), np.pi, SAMPLE - 20)
        start = np.append(-np.expm1(1j * angles), np.geomspace(1e-3, 1, 20) * (1 + 0.3j))
        values, _ = laps(system, [start] * system.types, 0 * start, self._settling)
        u = closure.mean @ np.array(values)
        if not np.abs(u).min() > 1e-200:
            return None
        ratio = closure.complex_exponent(system, values, 0 * start, 1e-15 * np.abs(u)) / u
        u, ratio = (np.concatenate([each, each.conj()]) for each in (u, ratio))
        with warnings.catch_warnings(action="ignore"):
            fit = AAA(
                np.append(u, 0),
                np.append(ratio, 1),
                rtol=self.error,
                max_terms=30,
                clean_up=False,
            )
        return fit if np.abs(fit(u) - ratio).max() <= 1.5 * self.error else None
