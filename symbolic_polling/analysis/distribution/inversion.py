"""The tail of a distribution on [0, ∞) from its Laplace transform, with an error estimate.

The transform on the line Re s = DAMPING/P gives the Fourier coefficients of the damped tail,
wrapped around a period P. One period serves every x in (P/16, P/4]. The first n coefficients are
summed in two ways, and n doubles until one of them is accurate:

- through a smooth filter, which converges exponentially away from atoms and kinks;
- by fitting a polynomial on each cell of a grid. Constant times put atoms and kinks on a lattice,
  and once the grid contains that lattice the fit is as good at them as anywhere.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from symbolic_polling.analysis.distribution.laws import Complex
from symbolic_polling.analysis.distribution.shape import Shape

Real = NDArray[np.float64]

# Wrapping adds at most exp(-DAMPING) of the tail; rounding errors grow by exp(DAMPING / 4).
DAMPING = 23.0
FIRST_TERMS = 512
# The degree of a fit, by the number of Fourier coefficients, of either sign, for each cell.
_DEGREES = {4: 2, 8: 4, 16: 7}
_SAFETY = 4.0
_WIDEST_SEARCH = 2700


class Inversion:
    """Tails at any x > 0. Values of the transform are kept, so further points cost little."""

    def __init__(self, transform: Callable[[Complex], Complex], shape: Shape, terms: int) -> None:
        self.transform, self.shape, self.most_terms = transform, shape, terms
        self._unit = shape.lattice if 0 < shape.lattice < math.inf else shape.scale
        self._periods: dict[int, _Period] = {}

    def tail(
        self, x: Real, tolerance: Callable[[Real, NDArray[np.intp]], Real]
    ) -> tuple[Real, Real]:
        """Values and errors. ``tolerance(values, positions in x)`` is the error to aim for."""
        values, errors = np.empty_like(x), np.empty_like(x)
        powers = np.ceil(np.log2(4 * x / self._unit) / 2).astype(int)
        needed = np.unique(powers).tolist()
        self._open([power for power in needed if power not in self._periods])
        for power in needed:
            period = self._periods[power]
            terms = min(period.fewest_terms(), self.most_terms)
            pending = np.flatnonzero(powers == power)
            while pending.size:
                value, error = period.summed(x[pending], terms)
                goal = tolerance(value, pending)
                last = 2 * terms > self.most_terms
                # Looking for ripples takes values of the transform, so it comes last.
                ready = ((error <= goal) | last) & (np.abs(value) > error)
                if ready.any():
                    error[ready] += period.ripple(x[pending[ready]], terms)
                floor = self.shape.noise * np.exp(DAMPING * x[pending] / period.length)
                values[pending] = value
                errors[pending] = error + floor + math.exp(-DAMPING) * np.abs(value)
                pending = pending[(error > np.maximum(goal, floor)) & (not last)]
                terms *= 2
        return values, errors

    def _open(self, powers: list[int]) -> None:
        """Start these periods, with one call of the transform, since long arrays are cheaper."""
        if powers:
            lengths = self._unit * 4.0 ** np.array(powers)
            rows = _coefficients(self.transform, lengths[:, None], np.arange(FIRST_TERMS + 1))
            for power, length, row in zip(powers, lengths, rows, strict=True):
                self._periods[power] = _Period(self.transform, self.shape, length, row)


def _coefficients(transform: Callable[[Complex], Complex], length: Any, k: Any) -> Complex:
    """The tail's Fourier coefficients k, for a period of this length."""
    u = DAMPING + 2j * np.pi * k
    s = u / length
    return (1 - transform(s.ravel()).reshape(s.shape)) / u


class _Period:
    """The Fourier series of the damped tail, wrapped around one period."""

    def __init__(
        self, transform: Callable[[Complex], Complex], shape: Shape, length: float, first: Complex
    ) -> None:
        self.transform, self.shape, self.length = transform, shape, length
        self._known = first
        self._fits: dict[tuple[int, int], Real] = {}
        self._bands: dict[float, Complex] = {}

    def _first(self, terms: int) -> Complex:
        """The coefficients 0, …, terms."""
        if len(known := self._known) <= terms:
            more = _coefficients(self.transform, self.length, np.arange(len(known), terms + 1.0))
            known = self._known = np.concatenate([known, more])
        return known[: terms + 1]

    def _ripples(self) -> dict[float, float]:
        """The ripples that reach these x, with the coefficient at which each one peaks."""
        near = self.length / 16
        return {
            length: self.length / length for length, reach in self.shape.ripples if reach > near
        }

    def fewest_terms(self) -> int:
        """Enough to see the longer ripples whole.

        The work that arrives during a time stretches its ripple, to where a probe would miss it.
        """
        peak = max((k for k in self._ripples().values() if k <= _WIDEST_SEARCH), default=1)
        return max(FIRST_TERMS, 1 << math.ceil(math.log2(max(1, 1.5 * peak))))

    def summed(self, x: Real, terms: int) -> tuple[Real, Real]:
        """The better of the two sums at each x, and its error."""
        value, error = self._filtered(x / self.length, terms)
        # Few large cells if the lattice allows, or else as many as it needs, of a lower degree.
        for harmonics, halved in ((16, True), (16, False), (8, False)):
            cells = 2 * terms // harmonics
            coarser = (cells // 2, harmonics) if halved else (cells, harmonics // 2)
            if self.length / coarser[0] <= min(self.shape.lattice, 200 * self.shape.finest):
                fitted, misfit = self._fitted(x / self.length, (cells, harmonics), coarser)
                return np.where(misfit < error, fitted, value), np.minimum(misfit, error)
        return value, error

    def _filtered(self, t: Real, terms: int) -> tuple[Real, Real]:
        """The error is judged by the last octave's amplitude, rather than by its real part.

        The real part vanishes at an atom, where the sum settles on the middle of the jump.
        """
        from scipy.special import erfc

        share = np.arange(terms) / terms
        full, half = (erfc(11.5 * (stretch * share - 0.5)) / 2 for stretch in (1, 2))
        full[0] = half[0] = 0.5
        coefficients = self._first(terms)[:-1]
        total, octave = (_series(window * coefficients, t) for window in (full, full - half))
        return total.real, _SAFETY * np.abs(octave)

    def _fitted(
        self, t: Real, grid: tuple[int, int], coarser: tuple[int, int]
    ) -> tuple[Real, Real]:
        """The error is judged by the largest change on the cell from a fit to half the terms."""
        cells, split = grid[0], grid[0] // coarser[0]
        # A point within rounding of the lattice is on it, and belongs to the cell on its right.
        cell = np.floor(t * cells * (1 + 1e-15)).astype(int)
        fine, coarse = self._fit(*grid)[cell], self._fit(*coarser)[cell // split]
        value = legendre.legval(2 * (t * cells - cell) - 1, fine.T, tensor=False)
        points = np.linspace(-1, 1, 5)[:, None]
        before = legendre.legval(
            (points + 1 + 2 * (cell % split)) / split - 1, coarse.T, tensor=False
        )
        change = np.abs(legendre.legval(points, fine.T, tensor=False) - before).max(axis=0)
        return value, _SAFETY * self.shape.roughness * change

    def _fit(self, cells: int, count: int) -> Real:
        """Legendre coefficients of the tail on each cell, by least squares.

        Frequencies that agree modulo the number of cells involve the same discrete Fourier
        coefficients of the unknowns, so the problem splits into small ones.
        """
        if (cells, count) not in self._fits:
            residues = np.arange(cells // 2 + 1)
            harmonics = np.arange(-count // 2, count // 2)
            k = residues[:, None] + cells * harmonics
            data = self._first(cells * count // 2)[np.abs(k)]
            data = np.where(k < 0, data.conj(), data)[..., None]
            nodes, weights = _gauss()
            basis = legendre.legvander(nodes, _DEGREES[count]) * weights[:, None] / 2
            within = (nodes + 1) / 2
            waves = np.exp(-2j * np.pi * np.outer(within, harmonics))[:, :, None] * basis[:, None]
            slow = np.exp(-np.outer(DAMPING + 2j * np.pi * residues, within) / cells)
            matrix = np.tensordot(slow, waves, 1)
            adjoint = matrix.conj().swapaxes(1, 2)
            solved = np.linalg.solve(adjoint @ matrix, adjoint @ data)[..., 0]
            growth = cells * np.exp(DAMPING * np.arange(cells) / cells)
            self._fits[cells, count] = np.fft.irfft(solved, cells, axis=0) * growth[:, None]
        return self._fits[cells, count]

    def ripple(self, x: Real, terms: int) -> Real:
        """The size of the periodic detail that is too fine for so many terms to show at all."""
        offsets = np.arange(-128.0, 128)
        total = np.zeros_like(x)
        for length, centre in self._ripples().items():
            if terms / 2 < centre < 1e12:
                if length not in self._bands:
                    window = np.exp(-((offsets / 25) ** 2))
                    self._bands[length] = window * _coefficients(
                        self.transform, self.length, round(centre) + offsets
                    )
                total += np.abs(_series(self._bands[length], x / self.length))
        return _SAFETY * total


@cache
def _gauss() -> tuple[Real, Real]:
    return legendre.leggauss(40)


def _series(coefficients: Complex, t: Real) -> Complex:
    """2 exp(DAMPING·t) Σ c_k exp(2πikt), for a power of two of terms, as a matrix product."""
    width = 1 << (len(coefficients).bit_length() // 2)
    table = coefficients.reshape(-1, width).T
    total = np.empty(len(t), complex)
    for start in range(0, len(t), 2048):
        angle = 2j * np.pi * t[start : start + 2048, None]
        inner = np.exp(angle * np.arange(width)) @ table
        outer = np.exp(angle * np.arange(0, len(coefficients), width))
        total[start : start + 2048] = (inner * outer).sum(axis=1)
    return 2 * np.exp(DAMPING * t) * total
