"""Every figure of the independently computed cases."""

import pytest
import sympy as sp

from symbolic_polling import Model, exact, heavy, light
from tests.reference import CASES


@pytest.mark.parametrize("name", CASES)
def test_mean_waits_and_shape_match_exactly(name):
    case = CASES[name]
    model = Model(**case["model"])
    queues = range(1, model.size + 1)
    for group in (exact, heavy, light):
        found = [str(group(model).mean_wait(i)) for i in queues]
        assert found == case[f"{group.__name__}.mean_wait"]
    if model.has_switchover:
        assert str(heavy(model).shape) == case["heavy.shape"]


@pytest.mark.parametrize("name", CASES)
def test_series_start_with_the_limits(name):
    case = CASES[name]
    model = Model(**case["model"])
    for group in (heavy, light):
        first = group(model).expansion_coefficients(1, 2)[0]
        assert str(first) == case[f"{group.__name__}.mean_wait"][0]


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("load", ["1e-9", "0.5", "0.999999"])
def test_floats_are_good_to_eight_digits(name, load):
    model = Model(**CASES[name]["model"]).at_load(load)
    truth, floats = exact(model), exact(model, floats=True)
    for i in range(1, model.size + 1):
        assert isinstance(floats.mean_wait(i), sp.Float)
        assert abs(floats.mean_wait(i) / truth.mean_wait(i) - 1) < 1e-8
