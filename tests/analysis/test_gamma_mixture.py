import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from symbolic_polling.analysis import gamma_floats
from symbolic_polling.analysis.gamma_mixture import GammaMixture, Piece
from symbolic_polling.errors import PollingError, UnsupportedError

R = sp.Rational
x, s, k = sp.symbols("x s k")
PIECES = [
    Piece(R(1, 2), R(1, 3), 1),
    Piece(R(1, 4), R(2, 3), R(2, 3)),
    Piece(R(1, 8), 0, 0),
    Piece(R(1, 8), 0, 2),
]
SHAPES = [1, 2, 3, R(7, 2), R(2521, 1089), 40]


def by_quadrature(function):
    """The mean over the mixture of a function of the fraction, but for the atom at 0."""
    total = 0.0
    for piece in PIECES:
        weight, low, high = map(float, (piece.weight, piece.low, piece.high))
        if low < high:
            total += weight * integrate.quad(function, low, high, epsabs=0)[0] / (high - low)
        elif high:
            total += weight * function(high)
    return total


@pytest.mark.parametrize("shape", SHAPES)
def test_formulas_agree_with_quadrature(shape):
    law, a = GammaMixture(shape, shape, PIECES), float(shape)
    cycle = stats.gamma(a, scale=1 / a)
    expected = {
        (law.tail, x): by_quadrature(lambda u: cycle.sf(0.75 / u)),
        (law.density, x): by_quadrature(lambda u: cycle.pdf(0.75 / u) / u),
        (law.lst, s): 1 / 8 + by_quadrature(lambda u: (1 + 0.75 * u / a) ** -a),
        (law.moment, k): cycle.expect(lambda c: c**0.75) * by_quadrature(lambda u: u**0.75),
    }
    for (method, variable), value in expected.items():
        assert float(method(R(3, 4))) == pytest.approx(value, rel=1e-7)
        assert float(method(variable).subs(variable, 0.75)) == pytest.approx(value, rel=1e-7)
    assert float(law.moment(3)) == pytest.approx(cycle.moment(3) * by_quadrature(lambda u: u**3))


@pytest.mark.parametrize("shape", SHAPES)
def test_edges(shape):
    law = GammaMixture(shape, 2, PIECES)
    assert (law.tail(-1), law.tail(0), law.tail(sp.oo)) == (1, R(7, 8), 0)
    assert (law.lst(0), law.lst(sp.oo), law.moment(0), law.density(-1)) == (1, R(1, 8), 1, 0)
    assert law.moment(k).subs(k, 0) == 1
    if shape == 1:
        assert law.density(0) == sp.oo
    else:
        assert float(law.density(0)) == pytest.approx(float(law.density(R(1, 10**12))))


def test_an_exponential_law():
    law = GammaMixture(1, 3, [Piece(1, 1, 1)])
    assert (law.tail(x), law.density(x)) == (sp.exp(-3 * x), 3 * sp.exp(-3 * x))
    assert law.density(0) == 3
    for q in (1e-13, 0.5, 1 - 2**-40):
        assert float(law.quantile(R(q))) == pytest.approx(-np.log1p(-q) / 3, rel=1e-13, abs=0)
    assert law.scaled(6).moment(1) == 2


def test_the_mean_is_as_short_as_in_the_papers():
    r, delta, sigma2, share = sp.symbols("r delta sigma2 rhohat_1")
    law = GammaMixture(2 * r * delta / sigma2 + 1, 2 * delta / sigma2, [Piece(1, share, 1)])
    assert law.moment(1) == (r + sigma2 / (2 * delta)) * (1 + share) / 2
    assert law.moment(2).subs({share: 1, r: 0, delta: 1}) == sigma2**2 / 2


@pytest.mark.parametrize("shape", [10**6, R(2000001, 2), R(123456789, 123)])
def test_large_shapes_stay_short(shape):
    law = pickle.loads(pickle.dumps(GammaMixture(shape, shape, [Piece(1, 0, 2), Piece(0, 1, 1)])))
    assert len(str(law.tail(x))) < 250
    # The cycle is all but constant, so the wait is all but uniform.
    assert float(law.tail(x).subs(x, R(1, 2))) == pytest.approx(0.75, rel=1e-5)
    assert float(law.lst(3)) == pytest.approx((1 - np.exp(-6)) / 6, rel=1e-5)


def test_quantiles_invert_the_tail_and_respect_the_atom():
    law = GammaMixture(R(7, 2), 2, PIECES)
    assert law.quantile(0) == law.quantile(0.125) == sp.Float(0)
    for q in (0.126, 0.5, 0.999999):
        assert float(law.tail(law.quantile(q))) == pytest.approx(1 - q, rel=1e-9)


def test_refusals():
    law = GammaMixture(2, 1, PIECES)
    for bad in (1, -0.1, float("nan"), "0.5", 1j):
        with pytest.raises(PollingError):
            law.quantile(bad)
    with pytest.raises(UnsupportedError, match="give numbers for x"):
        law.quantile(x)
    with pytest.raises(PollingError, match="diverges"):
        law.lst(-0.5)
    with pytest.raises(PollingError, match="order"):
        law.moment(-1)


def precisely(alpha, y, low, high):
    """The tail and the density of a piece, with digits enough for any cancellation."""
    with mpmath.workdps(80):
        alpha, y, low, high = map(mpmath.mpf, (alpha, y, low, high))
        high += mpmath.mpf(10) ** -30
        alpha += mpmath.mpf(10) ** -30

        def upper(order, u):
            return mpmath.gammainc(order, y / u) / mpmath.gamma(alpha + 1) if u else 0

        density = (upper(alpha, high) - upper(alpha, low)) / (high - low)
        ends = (high * upper(alpha + 1, high) - low * upper(alpha + 1, low)) / (high - low)
        return float(ends - y * density), float(density)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    alpha=st.sampled_from([0, 1e-12, 1e-3, 0.4, 1, 7.3, 300]),
    scale=st.sampled_from([1e-9, 0.01, 0.5, 1, 1.3]),
    far=st.sampled_from([0, 30]),
    low=st.sampled_from([0, 1e-6, 0.3, 0.97, 0.999, 1 - 1e-9, 1]),
)
def test_floats_keep_their_relative_accuracy(alpha, scale, far, low):
    y = scale * (alpha + 1) + far
    tail, density = precisely(alpha, y, low, 1)
    assert gamma_floats.piece_tail(alpha, y, low, 1.0) == pytest.approx(tail, rel=1e-10, abs=0)
    got = gamma_floats.piece_density(alpha, y, low, 1.0)
    assert got == pytest.approx(density, rel=1e-9, abs=1e-40)
