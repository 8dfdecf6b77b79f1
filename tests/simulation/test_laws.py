import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational

from symbolic_polling.simulation import records
from symbolic_polling.simulation.laws import law_of
from tests.simulation.models import agrees, run, symmetric


@pytest.mark.parametrize(
    "service",
    [
        2,
        {"law": "erlang", "mean": 2, "phases": 3},
        {"law": "gamma", "mean": 2, "scv": 2.5},
        {"law": "lognormal", "mean": 2, "scv": 0.5},
        {"law": "hyperexponential", "mean": 2, "scv": 3},
        {"law": "uniform", "low": 1, "high": 5},
        {"mean": 2, "scv": 0.3},
        {"moments": [1, 2, 10]},
        {"moments": [1, 2, 5, 15]},
    ],
)
def test_each_law_gives_takacs_moments(service):
    model = symmetric(1, 0.3, service=service, switchover=0)
    b1, b2, b3 = (model.queues[0].service.moment(k) for k in (1, 2, 3))
    result, factor = run(model, 3e5), 0.3 / b1 / 0.7
    assert agrees(result.mean_wait(1), factor * b2 / 2)
    if b3.is_number:
        assert agrees(result.wait_moment(1, 2), (factor * b2) ** 2 / 2 + factor * b3 / 3, 0.15)


def test_a_fitted_law_is_stated():
    model = symmetric(2, service={"mean": 1, "scv": 2}, switchover={"moments": [1, 2, 10]})
    assert run(model, 100).fitted == (
        "service at queue 1, 2: a gamma law with the given moments",
        "switch-over after queue 1, 2: a law on 2 points with the 3 given moments",
    )
    assert run(symmetric(), 100).fitted == ()


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.lists(st.integers(0, 9), min_size=2, max_size=6).filter(any), st.integers(3, 8))
def test_a_fitted_law_has_every_given_moment(sample, count):
    moments = [Rational(sum(x**k for x in sample), len(sample)) for k in range(1, count + 1)]
    law = law_of(symmetric(1, service={"moments": moments}).queues[0].service)
    if law.kind == records.DISCRETE:
        weights = np.diff([0, *law.shape[:-2:2], 1])
        points = float(moments[0]) * np.array(law.shape[1::2])
        assert weights.min() > -1e-15
        assert points.min() >= 0
        found = [weights @ points**k for k in range(1, count + 1)]
    else:
        steps = float(moments[0]) * (1 + law.scv * np.arange(count))
        found = np.cumprod(steps)
    assert found == pytest.approx([float(moment) for moment in moments], rel=1e-9)
