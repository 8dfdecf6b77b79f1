"""A plan's operations in floats, in floats with an error bound, and in intervals."""

import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import flint
import numpy as np

Value = Any

_BASIC: dict[str, Callable[..., Value]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": operator.pow,
}
_ELEMENTARY: dict[str, Callable[..., Value]] = {
    "exp": np.exp,
    "log": np.log,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
}
_LAWS = ("piece_tail", "piece_density", "piece_lst", "quantile")


def _special(op: str, *args: Value) -> Value:
    from scipy import special

    from symbolic_polling.analysis import gamma_floats

    if op == "quantile":
        alpha, q, *flat = args
        pieces = [flat[k : k + 3] for k in range(0, len(flat), 3)]
        return gamma_floats.mixture_quantile(alpha, pieces, q, 1 - q)
    if op in _LAWS:
        return getattr(gamma_floats, op)(*args)
    if op in ("uppergamma", "lowergamma", "expint") and any(map(np.iscomplexobj, args)):
        return np.nan * args[1]  # left to the balls
    if op == "uppergamma":
        return special.gammaincc(*args) * special.gamma(args[0])
    if op == "lowergamma":
        return special.gammainc(*args) * special.gamma(args[0])
    if op == "expint":
        return np.where(args[0] == 1, special.exp1(args[1]), np.nan)
    return getattr(special, op)(*args)


class Floats:
    """NumPy arrays, with the points along the last axis."""

    vectorised = True

    def constant(self, number: Fraction) -> Value:
        try:
            return np.float64(number)
        except OverflowError:
            return np.float64(np.nan)

    def given(self, value: Value) -> Value:
        return value

    def plain(self, value: Value) -> Value:
        """The floats of a value."""
        return value

    def apply(self, op: str, *args: Value) -> Value:
        function = _BASIC.get(op) or _ELEMENTARY.get(op)
        return function(*args) if function else _special(op, *args)

    def total(self, terms: Value, count: int) -> Value:
        """The sum of ``count`` terms, which lie along the first axis unless they are equal."""
        return terms.sum(axis=0) if np.ndim(terms) == 2 else terms * count


class Bounded(Floats):
    """Pairs of a float and a first-order bound on its error, in units of the rounding error."""

    def constant(self, number: Fraction) -> Value:
        value = super().constant(number)
        exact = np.isfinite(value) and Fraction(float(value)) == number
        return value, 0.0 if exact else abs(value) + _UNDERFLOW

    def given(self, value: Value) -> Value:
        return value, 0.0

    def plain(self, value: Value) -> Value:
        return value[0]

    def apply(self, op: str, *args: Value) -> Value:
        values = [value for value, _ in args]
        result = super().apply(op, *values)
        size = abs(result)
        if op == "neg":
            return result, args[0][1]
        if op in ("add", "sub"):
            return result, args[0][1] + args[1][1] + size
        if op in ("mul", "div"):
            (a, error_a), (b, error_b) = args
            if op == "mul":
                spread = abs(a) * error_b + abs(b) * error_a + _EPSILON * error_a * error_b
            else:
                spread = (error_a + size * error_b) / abs(b)
            return result, spread + size + _UNDERFLOW
        if op in _LAWS:
            return result, size
        error = 10 * size + _UNDERFLOW
        for k, (value, uncertainty) in enumerate(args):
            if np.any(uncertainty):  # see how far a thousand times the error would move it
                moved = [*values[:k], value + 1e3 * _EPSILON * uncertainty, *values[k + 1 :]]
                error = error + abs(super().apply(op, *moved) - result) / (1e3 * _EPSILON)
        return result, error

    def total(self, terms: Value, count: int) -> Value:
        values, errors = terms
        return super().total(values, count), super().total(errors + abs(values), count)


_EPSILON = 2.0**-53
_UNDERFLOW = 2.0**-1021


def is_accurate(value: Value, tolerance: float) -> Value:
    """Where a value of `Bounded` is finite and within a relative tolerance."""
    return np.isfinite(value[0]) & (value[1] * _EPSILON <= tolerance * abs(value[0]) + 1e-300)


class Balls:
    """FLINT's complex intervals, one point at a time, at the working precision."""

    vectorised = False

    def constant(self, number: Fraction) -> Value:
        return flint.acb(flint.fmpq(number.numerator, number.denominator))

    def given(self, value: Value) -> Value:
        return flint.acb(value)

    def apply(self, op: str, *args: Value) -> Value:
        if op in _BASIC:
            return _BASIC[op](*args)
        if op in _LAWS:
            floats = [np.complex128(z) if z.imag != 0 else np.float64(z.real) for z in args]
            return flint.acb(complex(_special(op, *floats)))
        if op in ("min", "max"):
            return flint.acb(getattr(args[0].real, op)(args[1].real))
        if op == "abs":
            return flint.acb(abs(args[0]))
        method = {"uppergamma": "gamma_upper", "lowergamma": "gamma_lower", "loggamma": "lgamma"}
        return getattr(args[-1], method.get(op, op))(*args[:-1])
