"""Laplace transforms of the laws of a time, on arrays in the right half-plane.

Everything is computed from 1 − E[exp(−sX)] or from the logarithm, never from the transform itself,
so that relative accuracy survives near s = 0.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from symbolic_polling.model.times import Time

Complex = NDArray[np.complex128]


def log1p(z: Complex) -> Complex:
    """log(1 + z). NumPy's own loses all relative accuracy for small complex z."""
    x, y = z.real, z.imag
    result = np.empty_like(z)
    result.real = 0.5 * np.log1p(x * (2 + x) + y * y)
    result.imag = np.arctan2(y, 1 + x)
    return result


def expm1(z: Complex) -> Complex:
    """exp(z) − 1, through the tangent of half the angle: a third of the time of NumPy's own."""
    real, tangent = np.expm1(z.real), np.tan(0.5 * z.imag)
    sine = 2 * tangent / (1 + tangent * tangent) * (1 + real)
    result = np.empty_like(z)
    result.real = real - sine * tangent
    result.imag = sine
    return result


class Law(ABC):
    """The transform of a time."""

    # The work of one evaluation, in complex exponentials.
    cost = 1.0

    @abstractmethod
    def complement(self, s: Complex) -> Complex:
        """1 − E[exp(−sX)]."""

    def exponent(self, s: Complex) -> Complex:
        """−log E[exp(−sX)], on any branch."""
        rest = self.complement(s)
        near = np.abs(rest) < 0.5
        result = np.empty_like(rest)
        result[near] = log1p(-rest[near])
        result[~near] = np.log(1 - rest[~near] + 1e-300)
        return -result


class Constant(Law):
    def __init__(self, mean: float) -> None:
        self.mean = mean

    def complement(self, s: Complex) -> Complex:
        return -expm1(-self.mean * s)

    def exponent(self, s: Complex) -> Complex:
        return self.mean * s


class Gamma(Law):
    cost = 2.0

    def __init__(self, mean: float, scv: float) -> None:
        self.scale, self.shape = mean * scv, 1 / scv

    def complement(self, s: Complex) -> Complex:
        return -expm1(-self.exponent(s))

    def exponent(self, s: Complex) -> Complex:
        return self.shape * log1p(self.scale * s)


class Exponential(Gamma):
    cost = 0.7

    def __init__(self, mean: float) -> None:
        super().__init__(mean, 1.0)

    def complement(self, s: Complex) -> Complex:
        return s / (s + 1 / self.scale)


class Hyperexponential(Law):
    """Two phases that contribute equally to the mean."""

    cost = 2.0

    def __init__(self, mean: float, scv: float) -> None:
        rare = 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))
        self.phases = [(p, 2 * p / mean) for p in (rare, 1 - rare)]

    def complement(self, s: Complex) -> Complex:
        (p, first), (q, second) = self.phases
        return s * (p / (s + first) + q / (s + second))


class Uniform(Law):
    cost = 5.0
    _SERIES = (*((-1) ** (k + 1) / math.factorial(k + 1) for k in range(14, 0, -1)), 0.0)

    def __init__(self, low: float, width: float) -> None:
        self.low, self.width = low, width

    def complement(self, s: Complex) -> Complex:
        u = self.width * s
        near = np.abs(u) < 0.5
        rest = np.empty_like(u)
        rest[near] = np.polyval(self._SERIES, u[near])
        rest[~near] = 1 + expm1(-u[~near]) / u[~near]
        return rest - expm1(-self.low * s) * (1 - rest)


class Lognormal(Law):
    """By the trapezoidal rule in the normal variable, on a line moved off the real axis.

    The move turns s·X towards the positive axis, which damps the oscillation at any frequency and
    leaves a strip in which the integrand is bounded: the rule's error is then exponentially small.
    """

    _TERMS = 8

    def __init__(self, mean: float, scv: float) -> None:
        sigma = math.sqrt(math.log1p(scv))
        shift = min(1.5, math.pi / (4 * sigma))
        step = 2 * math.pi * shift / 37
        nodes = np.arange(-math.ceil(9 / step), math.ceil((9 + sigma) / step)) * step - 1j * shift
        self.times = mean * np.exp(sigma * nodes - sigma**2 / 2)
        self.weights = np.exp(-(nodes**2) / 2) * (step / math.sqrt(2 * math.pi))
        self.cost = len(nodes) / 2
        # Near 0 the moments do: the series diverges, but its error is below its next term.
        self.mean, terms = mean, self._TERMS
        logs = [sigma**2 * k * (k - 1) / 2 - math.lgamma(k + 1) for k in range(terms + 2)]
        self.radius = math.exp((-37 - logs[-1]) / terms) / mean
        self.series = [(-1) ** (k + 1) * math.exp(min(logs[k], 700)) for k in range(terms, 0, -1)]

    def complement(self, s: Complex) -> Complex:
        near = np.abs(s) < self.radius
        result = np.empty_like(s)
        result[near] = np.polyval([*self.series, 0.0], self.mean * s[near])
        far = s[~near]
        upper = np.abs(far.real) + 1j * np.abs(far.imag)
        sums = -np.einsum("ij,j", expm1(-upper[:, None] * self.times), self.weights)
        result[~near] = np.where(far.imag < 0, sums.conj(), sums)
        return result


def law_of(time: Time) -> Law:
    """The transform of a time whose law is known and whose parameters are numbers."""
    mean, scv = float(time.mean), float(time.scv)
    if time.law == "deterministic":
        return Constant(mean)
    if time.law == "uniform":
        low, high = time.parameters["low"], time.parameters["high"]
        return Uniform(float(low), float(high - low))
    if time.is_exponential:
        return Exponential(mean)
    laws: dict[str, Callable[[float, float], Law]] = {
        "erlang": Gamma,
        "gamma": Gamma,
        "hyperexponential": Hyperexponential,
        "lognormal": Lognormal,
    }
    return laws[str(time.law)](mean, scv)


def fixed_point(function: Callable[[Complex], Complex], slope: float, zero: Complex) -> Complex:
    """The fixed point of a map that contracts the disc |1 − y| ≤ 1 by the factor ``slope``.

    The secant method, held to that slope and that disc, and plain iteration if it is slow.
    """
    y, image = zero, function(zero)
    if slope == 0:
        return image
    # Newton's step for the busy period of M/M/1, which is a fair start for any law.
    guess, worst = image / (1 - slope * (1 - image) ** 2), 1.0
    scale = 1 / (np.abs(image) + 1e-280)
    for attempt in range(60 + math.ceil(40 / (1 - slope))):
        if (radius := np.abs(1 - guess)).max() > 1 + 1e-12:
            guess = np.where(radius > 1 + 1e-12, 1 - (1 - guess) / np.maximum(radius, 1), guess)
        new = function(guess)
        residual, ratio = new - guess, (new - image) / (guess - y + 1e-290)
        ratio *= slope / np.maximum(np.abs(ratio), slope)
        y, image = guess, new
        guess = y + residual / (1 - ratio) if attempt < 60 else new
        previous, worst = worst, float((np.abs(residual) * scale).max())
        # The next error is about the product of the last two. At high frequencies it may stall,
        # since rounding the argument makes the function a little noisy.
        if worst < 1e-14 or worst * previous < 1e-16 * (1 - slope) or previous <= worst < 1e-9:
            break
    return guess
