import mpmath as mp
import numpy as np
import pytest

from symbolic_polling.analysis.distribution.laws import law_of
from symbolic_polling.model.times import read_time

POINTS = np.array([1e-12 + 3e-11j, 1e-4, 0.01 - 0.2j, 0.3 + 2j, 4 - 1j])


def gamma(mean, scv):
    shape, scale = 1 / mp.mpf(scv), mp.mpf(mean) * scv
    return lambda x: x ** (shape - 1) * mp.exp(-x / scale) / mp.gamma(shape) / scale**shape


def lognormal(mean, scv):
    sigma = mp.sqrt(mp.log(1 + scv))
    return lambda x: mp.npdf(mp.log(x / mean), -(sigma**2) / 2, sigma) / x


def hyperexponential(x):
    # Mean 1 and scv 5/3: phases of mean 2 and 2/3, with probabilities 1/4 and 3/4.
    return mp.exp(-x / 2) / 8 + 9 * mp.exp(-3 * x / 2) / 8


@pytest.mark.parametrize(
    ("law", "density", "ends"),
    [
        ({"law": "exponential", "mean": 0.5}, gamma(0.5, 1), (0, 25)),
        ({"law": "erlang", "mean": 2, "phases": 4}, gamma(2, 0.25), (0, 30)),
        ({"law": "gamma", "mean": 0.25, "scv": 2}, gamma(0.25, 2), (0, 25)),
        ({"law": "hyperexponential", "mean": 1, "scv": "5/3"}, hyperexponential, (0, 80)),
        ({"law": "uniform", "low": 1, "high": 3}, lambda x: 0.5, (1, 3)),
        ({"law": "lognormal", "mean": 1, "scv": 0.25}, lognormal(1, 0.25), (0, 60)),
    ],
    ids=lambda item: item["law"] if isinstance(item, dict) else "",
)
def test_a_transform_is_the_integral_of_its_density(law, density, ends):
    transform = law_of(read_time(law, ("b", 1), ""))
    grid = mp.linspace(*ends, 9)
    truth = [
        s * complex(mp.quad(lambda x, s=s: -mp.expm1(-s * x) / s * density(x), grid))
        for s in map(complex, POINTS)
    ]
    np.testing.assert_allclose(transform.complement(POINTS), truth, rtol=1e-12)
    np.testing.assert_allclose(-np.expm1(-transform.exponent(POINTS)), truth, rtol=1e-12)


@pytest.mark.parametrize("s", [1e-6 + 1e-5j, 0.001 - 0.1j, 0.1 + 300j])
def test_a_heavy_lognormal_at_any_frequency(s):
    # Along the ray on which s·x is real there is no oscillation, for a quadrature of its own.
    variance, size = mp.log(31), min(abs(s), 1)

    def integrand(y):
        centred = y - 1j * mp.arg(s) + variance / 2
        return -mp.expm1(-abs(s) * mp.exp(y)) / size * mp.exp(-(centred**2) / variance / 2)

    integral = mp.quad(integrand, mp.linspace(-24, 24, 13))
    truth = complex(size * integral / mp.sqrt(2 * mp.pi * variance))
    law = law_of(read_time({"law": "lognormal", "mean": 1, "scv": 30}, ("b", 1), ""))
    assert law.complement(np.array([s]))[0] == pytest.approx(truth, rel=1e-12, abs=0)
