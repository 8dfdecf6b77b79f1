import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings

from symbolic_polling import (
    AccuracyWarning,
    Model,
    PollingError,
    UnsupportedError,
    approx,
    exact,
    heavy,
    numeric,
)
from symbolic_polling.algebra.rational import is_zero
from symbolic_polling.analysis import exact_curve
from symbolic_polling.analysis.any_size import specialise
from symbolic_polling.analysis.definitions import unfold
from symbolic_polling.analysis.quantities import evaluate
from tests.reference import CASES
from tests.strategies import models

rho, x = sp.symbols("rho x")
LOADS = np.concatenate([[1e-7], np.linspace(0.001, 0.999, 999), [1 - 1e-7]])


def reference(name):
    return Model(**CASES[name]["model"]).at_load("rho")


def error_on_a_grid(model, i, formula):
    found, true = numeric(model, [formula, exact(model).mean_wait(i)])(rho=LOADS)
    return np.abs(found / true - 1).max()


def test_table_1_of_the_network_paper():
    printed = [
        [2.04, 2.40, 3.53, 5.57, 10.34, 34.17, 355.86],
        [2.04, 2.45, 3.74, 6.05, 11.46, 38.49, 403.39],
        [2.04, 2.39, 3.51, 5.52, 10.22, 33.69, 350.57],
    ]
    found = numeric(reference("katayama"), "approx.mean_wait")(
        [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99]
    )
    assert found.round(2).tolist() == printed


@pytest.mark.parametrize(
    ("sizes", "means", "percent"),
    [
        ([[1, 2, 4], [2, 1, 0], [0, 1, 2]], [1, 1, 1], 1.7),
        ([[2, 4, 8], [4, 2, 0], [0, 2, 4]], [1, 1.2, 0.75], 1.6),
        ([[2, 4, 15], [4, 2, 8], [0, 1, 8]], [1, 1.2, 0.75], 4.9),
    ],
)
def test_the_experiments_of_the_batch_paper(sizes, means, percent):
    model = Model(
        load="rho",
        discipline="gated",
        rate=0,
        switchover={"law": "exponential", "mean": 1},
        queue=[{"service": {"law": "exponential", "mean": mean}} for mean in means],
        batch=[{"rate": rate, "size": size} for rate, size in zip([2, 1, 1], sizes, strict=True)],
    )
    loads = np.arange(1, 20) / 20
    found, true = (numeric(model, f"{group}.mean_wait")(loads) for group in ("approx", "exact"))
    assert round(100 * np.abs(found / true - 1).max(), 1) == percent


@pytest.mark.parametrize("name", CASES)
def test_order_3_is_within_half_a_percent(name):
    model = reference(name)
    results = approx(model)
    assert all(results.worst_error(i + 1, 3) < 0.005 for i in range(model.size))


@pytest.mark.parametrize("order", [1, 2, 3])
def test_an_order_matches_so_many_terms_at_each_end(order):
    model = reference("multi-stage-1")
    gap = (approx(model).mean_wait(2, order) - exact(model).mean_wait(2)) * (1 - rho)
    top = sp.Poly(gap.as_numer_denom()[0], rho).cancel(sp.Poly(gap.as_numer_denom()[1], rho))[1]
    assert top.rem(sp.Poly((rho * (1 - rho)) ** order)).is_zero
    assert not top.rem(sp.Poly(rho ** (order + 1))).is_zero


@settings(derandomize=True, max_examples=6, deadline=None)
@given(models(most=2))
def test_a_tolerance_is_met_and_the_reported_error_is_true(model):
    model = model.at_load("rho")
    results = approx(model)
    assert error_on_a_grid(model, 1, results.mean_wait(1, tolerance=1e-4)) <= 1e-4
    measured = error_on_a_grid(model, 1, results.mean_wait(1, 2))
    assert measured - 1e-12 <= results.worst_error(1, 2) <= measured * 1.001 + 1e-12


@pytest.mark.parametrize("name", ["classic-1", "zero-switchover-2"])
def test_the_estimate_for_large_models_agrees_with_the_proof(name, monkeypatch):
    proved = approx(reference(name)).worst_error(1, 2)
    monkeypatch.setattr(exact_curve, "_MOST_TYPES", 0)
    assert proved <= approx(reference(name)).worst_error(1, 2) <= proved * 1.0001


def test_order_1_is_exact_for_symmetric_models_and_keeps_the_conservation_law():
    alike = Model(queues=3, symmetric=True, discipline="exhaustive")
    assert is_zero(unfold(alike, approx(alike).mean_wait(1) - exact(alike).mean_wait(1)))
    model = Model(queues=2, discipline="gated")
    weighted = sum(sp.Symbol(f"rho_{i}") * approx(model).mean_wait(i) for i in (1, 2))
    assert is_zero(unfold(model, weighted - exact(model).weighted_wait))


def test_any_number_of_queues_agrees_with_two():
    model = Model(queues="N", discipline="exhaustive")
    written = specialise(approx(model).mean_wait(), 2, i=1)
    assert is_zero(unfold(model.sized(2), written - approx(model.sized(2)).mean_wait(1)))
    with pytest.raises(UnsupportedError, match="only order 1"):
        approx(model).mean_wait(order=2)


def test_with_symbols_a_higher_order_is_the_polynomial_that_matches():
    queues = [{"rate": 1}, {"rate": 2}]
    model = Model(load="rho", queue=queues, service=1, switchover="d", discipline="gated")
    with pytest.warns(AccuracyWarning, match="unknown error"):
        wait = approx(model).mean_wait(1, 2)
    gap = ((wait - exact(model).mean_wait(1)) * (1 - rho)).subs("d", 3)
    gap = sp.cancel(gap)
    assert gap != 0
    assert [f.subs(rho, end) for f in (gap, gap.diff(rho)) for end in (0, 1)] == [0] * 4
    for ask in (lambda a: a.worst_error(1), lambda a: a.mean_wait(1, tolerance=0.1)):
        with pytest.raises(UnsupportedError, match="numbers for everything but the load"):
            ask(approx(model))
    staged = Model(queues=2, discipline={"name": "multi-stage-gated", "stages": 3})
    with pytest.raises(UnsupportedError, match="multi-stage"):
        approx(staged).mean_wait(1, 2)


def test_the_load_may_be_a_number_or_follow_from_a_rate():
    rest = {"service": 1, "switchover": 1, "discipline": "gated"}
    by_load = Model(load="rho", queue=[{"rate": 1}, {"rate": 3}], **rest)
    by_rate = Model(queue=[{"rate": "a"}, {"rate": "3*a"}], **rest)
    value = approx(by_load).mean_wait(1, 2).subs(rho, sp.Rational(4, 5))
    assert approx(by_load.subs(rho=0.8)).mean_wait(1, 2) == value
    assert approx(by_rate).mean_wait(1, 2).subs("a", sp.Rational(1, 5)) == value
    (result,) = evaluate(by_rate, "approx.worst_error(1, 2)")
    assert (result.expression, result.status) == (approx(by_load).worst_error(1, 2), "approximate")


def test_the_limits_are_scaled_back_and_renewal_arrivals_have_only_those():
    model = reference("classic-1").to_dict() | {"load": 0.75, "interarrival": {"scv": 0.5}}
    results, limits = approx(Model(**model)), heavy(Model(**model))
    assert results.scaled_heavy_wait(1) == 4 * limits.mean_wait(1)
    assert results.wait_moment(1, 3) == 64 * limits.wait_moment(1, 3)
    assert results.visit_covariance(1, 2) == 16 * limits.visit_covariance(1, 2)
    assert float(results.wait_tail(1, 8)) == pytest.approx(float(limits.wait_tail(1, 2)))
    assert float(results.wait_tail(1, results.wait_quantile(1, 0.99))) == pytest.approx(0.01)
    assert results.status("wait_tail") == "approximate"
    with pytest.raises(UnsupportedError, match="scaled_heavy_wait"):
        results.mean_wait(1)


def test_refusals():
    model = reference("classic-1")
    assert approx(model).wait_tail(1, -1) == 1
    with pytest.raises(UnsupportedError, match="grow without bound"):
        approx(model.subs(rho=1))
    for options in (
        {"order": 0},
        {"order": 1.5},
        {"order": 99},
        {"tolerance": 0},
        {"tolerance": x},
    ):
        with pytest.raises(PollingError):
            approx(model).mean_wait(1, **options)
