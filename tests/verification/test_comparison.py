import json

import numpy as np
import pytest
import sympy as sp

from symbolic_polling import Model, PollingError, heavy, simulate, sweep
from symbolic_polling.analysis.gamma_mixture import GammaMixture
from symbolic_polling.cli.main import run
from tests.simulation.models import gated_wait, symmetric

SYMMETRIC = "(N*lambda[i]*b2 + r*(1 + rho[i]))/(2*(1 - rho))"


@pytest.fixture(scope="module")
def result():
    return simulate(symmetric(load=0.6), customers=2e6, rng=1)


def test_the_report_sets_estimates_beside_closed_forms(result):
    report = result.report()
    assert report.exact_agrees is True
    assert report.formula_agrees is None
    row = report.rows[1]
    assert (row.quantity, row.estimate) == ("mean_wait(2)", result.mean_wait(2))
    assert row.exact == pytest.approx(gated_wait(3, 0.6, 1))
    assert row.approximations["heavy traffic"] == pytest.approx(3 / 0.4)
    assert "agrees with the exact values" in repr(result)
    assert result._repr_html_().count("<tr>") == 4


def test_every_quantity_agrees(result):
    report = result.report(
        "wait_moment(i, 2)",
        "exact.wait_tail(1, 10)",
        "wait_quantile(2, 0.9)",
        "polling_queue",
        "cycle_variance(1)",
        "visit_covariance(1, j + N)",
        "mean_queue(3)",
        "weighted_wait",
    )
    assert [row.exact_agrees for row in report.rows] == [True] * 20


@pytest.mark.parametrize(("factor", "verdict"), [("1", True), ("1.02", False), ("0.98", False)])
def test_a_formula_that_is_two_per_cent_off_is_caught(result, factor, verdict):
    report = result.report(formula=f"{factor}*{SYMMETRIC}")
    assert report.formula_agrees is verdict
    assert ("DISAGREES" in str(report)) is not verdict


def test_a_formula_in_latex_or_sympy_may_use_the_arguments():
    queue = simulate(symmetric(1, 0.5, switchover=0), customers=2e5, rng=1)
    assert queue.report("wait_tail(1, 2)", formula=r"\rho e^{-(1-\rho)x}").formula_agrees
    rho = sp.Symbol("rho")
    assert queue.report(formula=rho / (1 - rho)).formula_agrees


@pytest.mark.parametrize(
    ("quantities", "formula", "cause"),
    [
        (["mean_wiat"], None, "did you mean"),
        (["heavy.mean_wait"], None, "quantities of exact"),
        (["wait_tail"], None, "a number for x"),
        (["mean_wait(9)"], None, "queue"),
        (["mean_wait", "mean_queue"], "1", "one quantity"),
        ([], "1/(r - 3)", "no finite real value"),
        ([], "sqrt(rho - 1)", "no finite real value"),
        ([], "r^r^r^r^r", "no finite real value"),
        ([], "[1, 2, 3]", "one formula"),
        ([], "rhoo", "rho"),
    ],
)
def test_refusals(result, quantities, formula, cause):
    with pytest.raises(PollingError, match=cause):
        result.report(*quantities, formula=formula)


def test_a_short_run_warns_and_judges_nothing():
    with pytest.warns(RuntimeWarning, match="too short to trust"):
        report = simulate(symmetric(), customers=500, rng=1).report(formula="1")
    assert report.exact_agrees is report.formula_agrees is None
    assert "too short to judge" in str(report)


def test_a_wait_that_few_customers_have_is_not_called_zero():
    with pytest.warns(RuntimeWarning, match="too short to trust"):
        assert (
            simulate(symmetric(1, 1e-7, switchover=0), customers=1e4).report().exact_agrees is None
        )


def test_what_is_missing_is_explained():
    queues = [{"rate": 1, "service": {"mean": 1, "scv": 2}}, {"rate": 0, "service": 1}]
    model = Model(load=0.5, queue=queues, switchover=1, discipline="gated")
    report = simulate(model, customers=1e5, rng=1).report("mean_wait", "wait_moment(1, 2)")
    assert [row.exact_agrees for row in report.rows] == [True, None, None]
    assert report.exact_agrees
    for words in ("No estimate", "No exact value", "a gamma law"):
        assert words in str(report)


def test_a_sweep_over_loads():
    results = sweep(symmetric(load="rho"), np.array([0.2, 0.7]), customers=1e5, rng=1)
    assert results.loads == (0.2, 0.7)
    assert results[0].mean_wait(1).value < 3 < 8 < results[1].mean_wait(1).value
    assert results.report(formula=SYMMETRIC).formula_agrees
    assert repr(results).startswith("load")
    for loads in (0.5, [], "0.5", [0.5, 1.5]):
        with pytest.raises(PollingError, match="load"):
            sweep(symmetric(), loads)


def test_scaled_waits_approach_the_derived_limit_and_not_the_printed_one():
    """Van der Mei's (32)-(34), as printed in the preprint, halve the gamma's shape and rate."""
    model = symmetric(2, "rho")
    derived = heavy(model).wait_law(1)
    printed = GammaMixture((derived.shape - 1) / 2 + 1, derived.rate / 2, derived.pieces)
    points = [0.5, 1, 2, 4, 8]

    def distance(result, law):
        tails = [result.wait_tail(1, x / (1 - result.load)).value for x in points]
        return max(abs(tail - float(law.tail(x))) for tail, x in zip(tails, points, strict=True))

    results = sweep(model, [0.5, 0.8, 0.96], customers=4e6, rng=1)
    gaps = [distance(result, derived) for result in results]
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 0.035
    assert distance(results[2], printed) > 0.1


def command(capsys, *arguments):
    status = run(["simulate", *arguments, "--customers", "2e5", "--seed", "1"])
    return status, *capsys.readouterr()


def test_json(capsys):
    status, out, _ = command(capsys, "katayama", "--load", "0.7", "--format", "json")
    document = json.loads(out)
    assert (status, document["customers"], document["exact_agrees"]) == (0, 200_000, True)
    assert document["seconds"] > 0
    third = document["queues"][2]
    assert third["exact"] == pytest.approx(64719281 / 6727863)
    assert abs(third["mean_wait"] - third["exact"]) < 2 * third["half_width"] < 1


def test_renewal_arrivals_have_no_exact_value(capsys, tmp_path):
    symmetric(2, 0.5, interarrival={"scv": 0.5}).save(path := tmp_path / "renewal.toml")
    _, out, _ = command(capsys, str(path), "--format", "json", "--quantity", "weighted_wait")
    first = json.loads(out)["queues"][0]
    assert first["exact"] is None
    assert list(first["approximations"]) == ["heavy traffic (conjectured)"]


def test_exit_statuses(capsys):
    assert command(capsys, "katayama", "--load", "0.5", "--formula", "r")[0] == 1
    assert command(capsys, "katayama", "--load", "0.97", "--formula", "r")[0] == 3
    status, out, err = command(capsys, "katayama")
    assert (status, out) == (2, "")
    assert "numbers for rho" in err
