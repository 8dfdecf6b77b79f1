import numpy as np
import pytest

from symbolic_polling import Model
from symbolic_polling.analysis.distribution.shortcut import Shortcut
from symbolic_polling.analysis.distribution.transform import Transform
from tests.analysis.distribution.models import FAMILIES

POINTS = np.outer([1e-6, 1e-3, 0.1], 1 + 1j * np.array([0, 0.3, 2, 50, 3000])).ravel()


def both_ways(name, spoil=lambda fit: fit):
    transform = Transform(FAMILIES[name].at_load(0.97), 1)
    transform.shortcut = shortcut = Shortcut(transform.system, transform.closure)
    assert shortcut.fit is not None
    shortcut.fit = spoil(shortcut.fit)
    short, noise = transform(POINTS), transform.shape().noise
    transform.shortcut = None
    return np.abs(short - transform(POINTS)).max(), noise


@pytest.mark.parametrize("name", ["exhaustive", "elevator", "no switch-overs"])
def test_the_shortcut_gives_what_the_whole_sum_does(name):
    difference, noise = both_ways(name)
    assert 0 < difference <= noise < 1e-13


def test_a_wrong_fit_is_not_used():
    difference, noise = both_ways("elevator", lambda fit: lambda u: fit(u) * (1 + 1e-10))
    assert difference <= noise


def test_constant_services_reuse_the_values_of_a_period():
    tables = [{"rate": 2, "service": 1.5}, {"rate": 1, "service": 1, "discipline": "exhaustive"}]
    transform = Transform(Model(load=0.7, discipline="gated", switchover=0.3, queue=tables), 1)
    s = 0.05 + 2j * np.pi * np.arange(200) / 20
    recalled = transform(s)
    assert len(transform._states) == 40
    transform._grain = 0
    np.testing.assert_allclose(recalled, transform(s), rtol=0, atol=1e-14)
