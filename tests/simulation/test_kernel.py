"""What the server does, against reference values, classical formulas and cases worked by hand."""

import math
from fractions import Fraction

import pytest

from symbolic_polling import Model, exact
from symbolic_polling.simulation import runs
from tests.reference import CASES
from tests.simulation.models import agrees, exponential, gated_wait, run, symmetric

CLOCKWORK = {"law": "deterministic"}


@pytest.mark.parametrize("name", CASES)
def test_reference_mean_waits(name):
    result = run(Model(**CASES[name]["model"]), 6e5)
    for i, wait in enumerate(CASES[name]["exact.mean_wait"], 1):
        assert agrees(result.mean_wait(i), Fraction(wait), within=0.07)


@pytest.mark.parametrize(("law", "printed"), [(CLOCKWORK, 2.02), ({"scv": 0.5}, 2.91)])
def test_renewal_arrivals_against_the_published_simulation(law, printed):
    """Van der Mei and Winands (2007), Table 1 at load 0.8, which is good to 1%."""
    result = run(symmetric(2, switchover=0, interarrival=law), 2e6)
    assert result.weighted_wait.value / 0.8 == pytest.approx(printed, rel=0.02)


def test_deterministic_streams_keep_their_ties():
    """Periods 0.7 and 2.1: each customer of queue 2 comes with one of queue 1, and waits for it."""
    queues = [{"rate": "10/7", "service": 0.1}, {"rate": "10/21", "service": 0.3}]
    model = Model(queue=queues, interarrival=CLOCKWORK, switchover=0, discipline="gated")
    result = run(model, 1e6)
    assert result.mean_wait(1).value == 0
    assert result.mean_wait(2).value == pytest.approx(0.1, rel=1e-12)
    assert result.wait_tail(2, 0.1).value == 0
    assert result.wait_tail(2, 0.0999).value == 1
    assert result.wait_quantile(2, 0.5).value == pytest.approx(0.1, rel=1e-12)


def test_runs_without_chance_still_give_an_honest_interval():
    """Incommensurate constant times never repeat, but every run takes the same path."""
    model = symmetric(2, "1/sqrt(2)", service="pi", switchover="sqrt(3)", interarrival=CLOCKWORK)
    short, long = run(model, 2e4), run(model, 1e6)
    assert agrees(short.mean_wait(1), long.mean_wait(1).value)
    assert agrees(short.mean_wait(2), long.mean_wait(2).value)


def test_an_arrival_as_the_gate_closes_is_in_time():
    keys = {"interarrival": CLOCKWORK, "service": 0.1, "switchover": 0.2, "discipline": "gated"}
    result = run(Model(queues=1, rate="10/3", **keys), 1e4)
    assert result.mean_wait(1).value == 0
    assert result.cycle_variance(1).value == pytest.approx(0, abs=1e-12)


def test_the_server_rests_before_the_first_entry():
    keys = {"rate": 0, "switchover": 0, "discipline": "gated"}
    batch = [{"rate": 1e-7, "size": [1, 2]}]
    model = Model(queue=[{"service": 1}, {"service": 2}], batch=batch, order=[2, 1], **keys)
    result = run(model, 9600)
    assert result.mean_wait(1).value == pytest.approx(4)
    assert result.mean_wait(2).value == pytest.approx(1, rel=0.01)


def test_a_routed_customer_waits_for_the_switchover_exactly():
    queues = [{"rate": 1, "routing": {2: 1}}, {"rate": 0}]
    result = run(Model(load=0.01, queue=queues, service=1, switchover=1.5, discipline="gated"), 2e4)
    assert result.wait_tail(2, 1.499).value == 1
    assert 0 < result.wait_tail(2, 1.5).value < 0.05
    assert result.wait_quantile(2, 0.9).value == pytest.approx(1.5, rel=1e-12)


@pytest.mark.parametrize("law", ["deterministic", "exponential"])
@pytest.mark.parametrize("mean", [1e-3, 1e-9, 1e-25])
def test_very_short_switchovers(law, mean):
    result = run(symmetric(load=0.5, switchover={"law": law, "mean": mean}), 1.5e5)
    assert agrees(result.mean_wait(1), gated_wait(3, 0.5, mean), within=0.08)


@pytest.mark.parametrize(
    "switchover",
    [
        1,
        exponential(1),
        {"law": "uniform", "low": 0.5, "high": 1.5},
        {"law": "lognormal", "mean": 1, "scv": 0.5},
        {"law": "hyperexponential", "mean": 1, "scv": 2},
    ],
)
def test_skipping_idle_cycles_leaves_the_wait_unbiased(switchover):
    """At load 1e-6 the wait is the rest of a cycle, so any error in the server's phase shows."""
    model = symmetric(load=1e-6, switchover=switchover)
    variance = float(model.queues[0].switchover.variance)
    found = run(model, 6e4).weighted_wait
    assert agrees(found, 1e-6 * gated_wait(3, 1e-6, 1, variance), within=0.015)


@pytest.mark.parametrize("switchover", [0.004, exponential(0.004), exponential(1)])
def test_cycles_and_visits_with_and_without_skipping(switchover):
    queues = [{"rate": 1, "discipline": "exhaustive"}, {"rate": 2, "discipline": "gated"}]
    model = Model(load=0.4, queue=queues, service=1, switchover=switchover, order=[1, 2, 1])
    result, truth = run(model, 4e5), exact(model)
    for name, *arguments in [
        ("mean_queue", 2),
        ("polling_queue", 1, 1),
        ("polling_queue", 2, 3),
        ("cycle_variance", 2),
        ("visit_covariance", 1, 1),
        ("visit_covariance", 2, 3),
        ("visit_covariance", 2, 5),
        ("visit_covariance", 4, 5),
    ]:
        found = getattr(result, name)(*arguments)
        assert agrees(found, getattr(truth, name)(*arguments), within=0.15), (name, arguments)


def test_visits_that_are_never_seen_busy_together_get_an_honest_interval():
    model = symmetric(1, 0.05, switchover=1e-3, discipline="exhaustive", order=[1, 1])
    found = run(model, 2e4).visit_covariance(1, 2)
    assert exact(model).visit_covariance(1, 2) in found


def test_the_law_of_the_wait_in_an_m_m_1_queue():
    result = run(symmetric(1, 0.5, switchover=0, discipline="exhaustive"), 1e6)
    assert agrees(result.wait_tail(1, 0), 0.5)
    assert agrees(result.wait_tail(1, 5), 0.5 * math.exp(-2.5))
    assert agrees(result.wait_quantile(1, 0.99), 2 * math.log(50))
    assert agrees(result.wait_moment(1, 3), 0.5 * 6 * 2**3, within=0.15)
    assert result.wait_quantile(1, 0.4).value == 0
    assert result.wait_tail(1, -1).value == 1


def test_pausing_and_growing_the_queues_lose_nobody(monkeypatch):
    """Queues of hundreds outgrow their rings; cutting the run into tiny tasks changes nothing."""
    model = symmetric(2, 0.5, switchover=300, routing={1: 0.2}, discipline="exhaustive")
    whole = run(model, 1e5)
    monkeypatch.setattr(runs, "STEPS", 1000)
    cut = run(model, 1e5)
    assert agrees(whole.mean_wait(1), exact(model).mean_wait(1), within=0.02)
    assert cut.mean_wait(1).value == pytest.approx(whole.mean_wait(1).value, rel=1e-6)
    assert cut.mean_queue(2).value == pytest.approx(whole.mean_queue(2).value, rel=1e-6)


def test_a_constant_visit_covaries_with_nothing_despite_rounding():
    queues = [{"rate": 0, "switchover": "1e-3"}, {"rate": 1, "switchover": "1e5"}]
    model = Model(load="1e-3", queue=queues, service="1/3", discipline="gated")
    assert 0 in run(model).visit_covariance(1, 2)
