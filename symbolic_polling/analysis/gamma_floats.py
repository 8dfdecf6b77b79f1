"""Gamma(α + 1, 1) times a uniform on [low, high], in floating point without cancellation.

The closed forms subtract nearly equal numbers where a piece is narrow or s is small, and are 0/0
at α = 0 or low = high. These are not. Exported Python code carries a copy of the functions that it
needs, so they use nothing but NumPy, SciPy and each other.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special


def _upper(alpha: Any, z: Any) -> Any:
    """Γ(α, z) / Γ(α + 1), which is the exponential integral at α = 0."""
    return np.where(alpha > 1e-100, special.gammaincc(alpha, z) / alpha, special.exp1(z))


def _between(alpha: Any, near: Any, far: Any) -> Any:
    """(Γ(α, near) − Γ(α, far)) / Γ(α + 1), from whichever end of the law is the smaller."""
    beyond = _upper(alpha, far)
    below = (special.gammainc(alpha, far) - special.gammainc(alpha, near)) / alpha
    return np.where(alpha * beyond > 0.5, below, _upper(alpha, near) - beyond)


def _ratio(y: Any, u: Any) -> Any:
    """y / u, where a fraction u of 0 puts every y infinitely far out."""
    return np.where(u > 0, np.divide(y, u), np.inf)


def _is_narrow(alpha: Any, y: Any, low: Any, high: Any) -> Any:
    """Whether the gamma law changes so little across the piece that three nodes integrate it."""
    steepness = 1 + np.sqrt(alpha) + np.minimum(np.abs(_ratio(y, high) - alpha), 1e3 + alpha)
    return (high - low) * steepness <= 0.03 * high


def _gauss(function: Any, low: Any, high: Any) -> Any:
    """The mean of a function over a narrow piece, by Gauss–Legendre quadrature."""
    middle, step = (low + high) / 2, (high - low) * 0.15**0.5
    return (5 * function(middle - step) + 8 * function(middle) + 5 * function(middle + step)) / 18


def piece_tail(alpha: Any, y: Any, low: Any, high: Any) -> Any:
    """P(GU > y) for G ~ Gamma(α + 1, 1) and U uniform on [low, high]."""
    with np.errstate(all="ignore"):
        t = np.maximum(y, 0.0)

        def beyond(u: Any) -> Any:
            return special.gammaincc(alpha + 1, _ratio(t, u))

        between = np.where(t > 0, t * _between(alpha, _ratio(t, high), _ratio(t, low)), 0.0)
        wide = (high * beyond(high) - low * beyond(low) - between) / (high - low)
        tail = np.where(_is_narrow(alpha, t, low, high), _gauss(beyond, low, high), wide)
        return np.where(y < 0, 1.0, np.where(t == np.inf, 0.0, np.clip(tail, 0.0, 1.0)))


def piece_density(alpha: Any, y: Any, low: Any, high: Any) -> Any:
    """The density of GU at y, for G ~ Gamma(α + 1, 1) and U uniform on [low, high]."""
    with np.errstate(all="ignore"):
        t = np.maximum(y, 0.0)

        def at(u: Any) -> Any:
            z = np.divide(t, u)
            return np.exp(special.xlogy(alpha, z) - z - special.gammaln(alpha + 1)) / u

        between = _between(alpha, _ratio(t, high), _ratio(t, low))
        between = np.where((t == 0) & (alpha == 0), np.log(_ratio(high, low)), between)
        narrow = _is_narrow(alpha, t, low, high)
        density = np.where(narrow, _gauss(at, low, high), between / (high - low))
        return np.where((y < 0) | (t == np.inf) | (high == 0), 0.0, density)


def piece_lst(alpha: Any, t: Any, low: Any, high: Any) -> Any:
    """E[exp(−tGU)] for G ~ Gamma(α + 1, 1) and U uniform on [low, high]; t may be complex."""
    with np.errstate(all="ignore"):
        step = np.divide(t * (high - low), 1 + t * low)
        log = special.log1p(step)
        # Each of the two quotients tends to 1.
        first = np.where(np.abs(step) < 1e-17, 1.0, log / step)
        power = -alpha * log
        second = np.where(np.abs(power) < 1e-17, 1.0, special.expm1(power) / power)
        value = np.exp(-(alpha + 1) * special.log1p(t * low)) * first * second
        diverges = (np.imag(t) == 0) & (np.real(t) * high <= -1)
        return np.where(diverges, np.nan, value)


def _piece_distribution(alpha: Any, y: Any, low: Any, high: Any) -> Any:
    """P(GU ≤ y) for y > 0, accurate where it is small."""

    def below(u: Any) -> Any:
        return special.gammainc(alpha + 1, _ratio(y, u))

    between = y * _between(alpha, _ratio(y, high), _ratio(y, low))
    wide = (high * below(high) - low * below(low) + between) / (high - low)
    return np.where(_is_narrow(alpha, y, low, high), _gauss(below, low, high), wide)


def mixture_quantile(alpha: Any, pieces: Sequence[Sequence[Any]], q: Any, rest: Any) -> Any:
    """The q-quantile of G times a mixture of (weight, low, high), where ``rest`` is 1 − q."""
    with np.errstate(all="ignore"):
        shape = np.broadcast_shapes(*map(np.shape, [alpha, q, *(v for p in pieces for v in p)]))
        # Positive floats are ordered as their bits are, so 63 halvings find the last digit.
        below = np.zeros(shape, dtype=np.int64)
        above = np.full(shape, 1e300).view(np.int64)
        for _ in range(63):
            middle = np.asarray(below + (above - below + 1) // 2)
            y = middle.view(np.float64)
            tail = sum(w * piece_tail(alpha, y, low, high) for w, low, high in pieces)
            reached = tail <= rest
            if np.any(q < 0.01):
                mass = sum(w * _piece_distribution(alpha, y, low, high) for w, low, high in pieces)
                reached = np.where(q < 0.01, mass >= q, reached)
            below, above = np.where(reached, below, middle), np.where(reached, middle, above)
        atom = sum(np.where(high == 0, weight, 0.0) for weight, _, high in pieces)
        return np.where(q <= atom, 0.0, above.view(np.float64))
