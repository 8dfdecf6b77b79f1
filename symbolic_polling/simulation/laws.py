"""The law from which each time is drawn, fitted where the model gives only moments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import sympy as sp

from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.times import Time
from symbolic_polling.simulation import records


@dataclass(frozen=True)
class Law:
    """A law of mean 1 (or a constant), ready to be scaled."""

    kind: int
    shape: tuple[float, ...] = ()
    scv: float = 0.0
    # Longer times carry less than about 1e-8 of the second moment.
    reach: float = 1.0
    # E[X³]/E[X²]: the length of the times that matter most to a wait.
    bulk: float = 1.0
    fitted: str | None = None

    def fields(self, mean: float, mixtures: list[tuple[float, float]]) -> tuple[int, float, float]:
        """The kind and the two parameters that the kernel reads. Components go to ``mixtures``."""
        match self.kind:
            case records.CONSTANT | records.EXPONENTIAL:
                return self.kind, mean, 0
            case records.GAMMA:
                return self.kind, 1 / self.scv, mean * self.scv
            case records.LOGNORMAL:
                return self.kind, math.log(mean) - self.shape[0] ** 2 / 2, self.shape[0]
            case records.UNIFORM:
                return self.kind, mean * self.shape[0], mean * self.shape[1]
        row = len(mixtures)
        mixtures += zip(self.shape[::2], [mean * x for x in self.shape[1::2]], strict=True)
        return self.kind, row, 0


def law_of(time: Time) -> Law:
    """The law of a time whose parameters are numbers, scaled to mean 1."""
    if time.law is None:
        given = time.parameters["moments"]
        return _fit([moment / time.mean**k for k, moment in enumerate(given, 1)])
    scv = float(time.scv)
    if scv == 0:
        return Law(records.CONSTANT)
    bulk = float(time.moment(3) / time.moment(2) / time.mean)
    if time.law == "uniform":
        low, high = (float(time.parameters[key] / time.mean) for key in ("low", "high"))
        return Law(records.UNIFORM, (low, high), scv, high, bulk)
    if time.law == "lognormal":
        sigma = math.sqrt(math.log1p(scv))
        return Law(records.LOGNORMAL, (sigma,), scv, math.exp(1.5 * sigma**2 + 5.7 * sigma), bulk)
    if time.law == "hyperexponential":
        rare = 1 / ((1 + scv) * (1 + math.sqrt((scv - 1) / (scv + 1))))
        shape = _mixture([rare, 1 - rare], [0.5 / rare, 0.5 / (1 - rare)])
        return Law(records.HYPEREXPONENTIAL, shape, scv, 12 / rare, bulk)
    return _gamma(scv)


def _gamma(scv: float, fitted: str | None = None) -> Law:
    kind = records.EXPONENTIAL if scv == 1 else records.GAMMA
    return Law(kind, (), scv, 1 + 6 * math.sqrt(scv) + 20 * scv, 1 + 2 * scv, fitted)


def _mixture(weights: Sequence[float], means: Sequence[float]) -> tuple[float, ...]:
    cumulative = [*accumulate(weights[:-1]), math.inf]
    return tuple(x for pair in zip(cumulative, means, strict=True) for x in pair)


def _fit(moments: list[sp.Expr]) -> Law:
    """A law with every moment given: a gamma law if that does it, or else a few points."""
    moments = [m if m.is_Rational else sp.Rational(m.evalf(40)) for m in moments]
    scv = moments[1] - 1
    if scv == 0:
        return Law(records.CONSTANT)
    if all(m == math.prod(1 + j * scv for j in range(k)) for k, m in enumerate(moments, 1)):
        return _gamma(float(scv), "a gamma law with the given moments")
    # Fewer moments may already fix the law, and then the equations for all of them are singular.
    for used in range(2, len(moments) + 1):
        weights, points = _quadrature([sp.S.One, *moments[:used]])
        fitted = [
            sum(w * x**k for w, x in zip(weights, points, strict=True))
            for k in range(1, len(moments) + 1)
        ]
        if all(abs(a / b - 1) < 1e-25 for a, b in zip(fitted, moments, strict=True)):
            shape = _mixture([*map(float, weights)], [*map(float, points)])
            name = f"a law on {len(points)} points with the {len(moments)} given moments"
            bulk = float(moments[2] / moments[1])
            return Law(records.DISCRETE, shape, float(scv), float(max(points)), bulk, name)
    raise UnsupportedError("no law was found with all these moments; name a law instead")


def _quadrature(moments: list[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Weights and points of the Gauss rule; with a point at 0 if one moment is left over."""
    if len(moments) % 2:
        weights, points = _quadrature(moments[1:])
        weights = [w / x if x else w for w, x in zip(weights, points, strict=True)]
        return [1 - sum(weights), *weights], [sp.S.Zero, *points]
    size = len(moments) // 2
    hankel = sp.Matrix(size, size, lambda i, j: moments[i + j])
    if hankel.to_DM().det() == 0:
        return [], []
    lower = hankel.solve(-sp.Matrix(moments[size:]), method="LU")
    roots = sp.Poly([1, *reversed(list(lower))], sp.Dummy()).real_roots()
    points = [root.evalf(80) for root in roots]
    if len(set(points)) < size or min(points) < 0:
        return [], []
    powers = sp.Matrix(size, size, lambda k, n: points[n] ** k)
    return list(powers.LUsolve(sp.Matrix(moments[:size]))), points
