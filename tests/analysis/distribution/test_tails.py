import math
import warnings
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import stats

from symbolic_polling import Model, exact
from symbolic_polling.analysis.distribution import (
    inversion,
    tails,
    wait_moment,
    wait_quantile,
    wait_tail,
)
from symbolic_polling.errors import AccuracyWarning, PollingError, UnsupportedError
from tests.analysis.distribution.models import EXPONENTIAL, FAMILIES, queues, single
from tests.reference import CASES

pytestmark = pytest.mark.filterwarnings("error")


def assert_tails(model, x, truth):
    """The values are as accurate as promised, and their errors are true."""
    values, errors = wait_tail(model, 1, x, with_error=True)
    assert (np.abs(values - truth) <= errors).all()
    assert (errors <= np.maximum(1e-6 * values, 1e-10)).all()


def md1(x, load):
    """Erlang's formula for M/D/1 with service time 1."""
    with mp.workdps(30 + int(x)):
        u = [mp.mpf(load) * (k - mp.mpf(x)) for k in range(math.floor(x) + 1)]
        terms = (v**k / mp.factorial(k) * mp.exp(-v) for k, v in enumerate(u))
        return float(1 - (1 - mp.mpf(load)) * mp.fsum(terms))


@pytest.mark.parametrize("name", ["classic-1", "classic-2"])
@pytest.mark.parametrize("x", [10, 30])
def test_reference_tails(name, x):
    tail = exact(Model(**CASES[name]["model"])).wait_tail(1, x)
    assert type(tail) is float
    assert tail == pytest.approx(CASES[name][f"exact.wait_tail(1, {x})"], rel=1e-6, abs=0)


@pytest.mark.parametrize("load", [1e-6, 0.5, 0.999])
def test_mm1_over_many_scales(load):
    x = np.append(np.logspace(-7, 3, 21) / (1 - load), [0, 1e-300, 1e300])
    assert_tails(single(EXPONENTIAL, load), x, load * np.exp(-(1 - load) * x))


@pytest.mark.parametrize("discipline", ["exhaustive", "gated"])
@pytest.mark.parametrize("load", ["0.3", "0.9"])
def test_md1_at_and_next_to_its_kinks(discipline, load):
    x = np.array([0.5, 1, 2, 3, 1 - 1e-9, 1 + 1e-5, 0.999, 2.01, 7.3, 25])
    assert_tails(single(1, load, discipline=discipline), x, [md1(each, load) for each in x])


def test_rounding_close_to_load_1_is_announced():
    x = np.logspace(5, 7.5, 12)
    with pytest.warns(AccuracyWarning):
        values, errors = wait_tail(single(EXPONENTIAL, "0.999999"), 1, x, with_error=True)
    assert (np.abs(values - 0.999999 * np.exp(-x / 1e6)) <= errors).all()


def test_constant_vacations_add_a_uniform_time():
    # The tail of M/M/1 is e^(-x/2)/2; this is its mean over (x - 3, x).
    x = np.array([0.1, 3 - 1e-7, 3, 3.001, 6, 20])
    past = np.maximum(x - 3, 0)
    truth = (np.maximum(3 - x, 0) + np.exp(-past / 2) - np.exp(-x / 2)) / 3
    assert_tails(single(EXPONENTIAL, 0.5, switchover=3), x, truth)


def in_batches(x, load, size):
    """M/D/1 with batches: the batch's own wait, and then those ahead in it."""
    return np.mean([1 if x < k else md1(float((x - k) / size), load) for k in range(size)])


@pytest.mark.parametrize("unit", ["1", "0.1"])
def test_atoms_belong_to_the_left(unit):
    x = [
        Fraction(text) for text in ("0", "0.5", "0.999999999", "1", "1.000001", "2", "3", "4", "9")
    ]
    scaled = [float(each * Fraction(unit)) for each in x]
    assert_tails(single(unit, "0.4", size=3), scaled, [in_batches(each, "0.4", 3) for each in x])


def test_atoms_too_dense_for_the_first_terms_are_not_smoothed_over():
    x = [Fraction(text) for text in ("150", "150.25", "299")]
    truth = [in_batches(each, "0.2", 300) for each in x]
    assert_tails(single(1, "0.2", size=300), x, truth)


def test_a_ripple_that_other_queues_stretch_is_within_the_error(monkeypatch):
    times = [(1, 10, 3), (2, 0.37, 0.1), (1, 0.5, 2)]
    tables = [{"rate": a, "service": b, "switchover": r} for a, b, r in times]
    model = Model(load=0.95, discipline={"name": "multi-stage-gated", "stages": 2}, queue=tables)
    x = np.linspace(945, 955, 5)
    values, errors = tails.Distribution(model, 1, insist=False).tail(x)
    monkeypatch.setattr(inversion, "FIRST_TERMS", 8192)
    assert (np.abs(values - tails.Distribution(model, 1, insist=False).tail(x)[0]) <= errors).all()


def test_an_atom_off_any_lattice_is_announced_with_a_true_error(monkeypatch):
    monkeypatch.setattr(tails, "_MOST_TERMS", 2048)
    # The second queue is too quiet to matter, but its service time spoils the lattice.
    model = Model(
        load="0.4",
        discipline="exhaustive",
        switchover=0,
        queue=[{"rate": 0, "service": 1}, {"rate": 1e-15, "service": sp.sqrt(2)}],
        batch=[{"rate": 1, "size": [3, 0]}],
    )
    x = [Fraction(1), Fraction("0.9999"), Fraction("1.5")]
    with pytest.warns(AccuracyWarning, match="may be off by"):
        values, errors = wait_tail(model, 1, x, with_error=True)
    assert (np.abs(values - [in_batches(each, "0.4", 3) for each in x]) <= errors).all()
    assert errors[2] < 1e-6


@pytest.mark.parametrize("scv", [0.0005, 0.5, 8])
def test_gamma_services_in_a_lone_batch(scv):
    x = np.array([1e-6, 0.3, 1, 1.02, 2, 3.5])
    truth = sum(stats.gamma.sf(x, k / scv, scale=scv) for k in (1, 2, 3)) / 4
    assert_tails(single({"law": "gamma", "mean": 1, "scv": scv}, 0, size=4), x, truth)


@pytest.mark.parametrize(
    "name", ["batches, gated", "stages", "no switch-overs, batches", "lognormal"]
)
def test_the_tail_integrates_to_the_exact_moments(name):
    model = FAMILIES[name]
    step, mean = 1 / 128, float(wait_moment(model, 1, 1))
    x = mean * np.exp(np.arange(-4.5, 3.5, step))
    tail = wait_tail(model, 1, x)
    for k in (2, 3):
        start = tail[0] * (x[0] * math.exp(-step / 2)) ** k
        found = start + k * step * (x**k * tail).sum()
        assert found == pytest.approx(float(wait_moment(model, 1, k)), rel=1e-5)


def test_shapes_and_limits():
    model = FAMILIES["stages"]
    assert wait_tail(model, 1, [-1, 0, math.inf, sp.oo, 10**400]).tolist() == [1, 1, 0, 0, 0]
    grid = wait_tail(model, 1, np.array([[5, 10], [20, 40]]))
    assert grid[0, 1] == pytest.approx(wait_tail(model, 1, sp.Integer(10)), abs=1e-15)
    assert wait_tail(model, 1, []).shape == wait_quantile(model, 1, []).shape == (0,)
    assert 0 <= wait_tail(model, 1, 1e4) < 1e-10


def test_quantiles_of_mm1():
    q = np.array([0, 0.1, 0.2, 0.21, 0.5, 0.99, 0.99999])
    values, errors = wait_quantile(single(EXPONENTIAL, 0.8), 1, q, with_error=True)
    truth = np.append([0, 0, 0], 5 * np.log(0.8 / (1 - q[3:])))
    assert (np.abs(values - truth) <= errors).all()
    assert (errors <= 1e-6 * values).all()


def test_a_quantile_inside_an_atom_is_the_atom():
    below, above = (1 - in_batches(x, "0.4", 3) for x in (Fraction("0.9999999"), Fraction(1)))
    q = np.linspace(below + 1e-4, above - 1e-4, 3)
    assert wait_quantile(single(1, "0.4", size=3), 1, q).tolist() == [1, 1, 1]


def test_a_quantile_where_the_tail_is_flat_is_announced():
    with pytest.warns(AccuracyWarning):
        value, error = wait_quantile(single(1, 0, size=4), 1, 0.5, with_error=True)
    assert abs(value - 1) <= error


def test_a_quantile_inverts_the_tail():
    model, q = FAMILIES["stages"], np.array([0.5, 0.99])
    x = exact(model).wait_quantile(1, q)
    np.testing.assert_allclose(wait_tail(model, 1, x), 1 - q, rtol=1e-6)


def test_a_far_quantile_is_announced_and_a_further_one_refused():
    model = single(EXPONENTIAL, 0.5)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        value, error = wait_quantile(model, 1, 1 - 2**-33, with_error=True)
    assert abs(value - 64 * math.log(2)) <= error < 0.1
    with pytest.raises(UnsupportedError, match="lower"):
        wait_quantile(model, 1, 1 - 1e-15)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (single({"mean": 1, "scv": 2}, 0.5), "law of the service time of queue 1"),
        (single(1, 0.5, switchover={"mean": 1, "scv": 2}), "switch-over time after queue 1"),
        (single(1, "rho"), "give numbers for rho"),
        (Model(queues=2, discipline="gated", service=1, switchover=1), "lambda_1, lambda_2"),
        (single(1e-200, 0.5), "time unit"),
        (queues("gated", "gated", load=0.9999999), "too long"),
        (queues("gated", "gated", load="1 - 1/10**20"), "too close to 1"),
    ],
)
def test_refusals_name_the_cause(model, cause):
    with pytest.raises(UnsupportedError, match=cause):
        wait_tail(model, 1, 1)


@pytest.mark.parametrize("bad", [math.nan, "1", None, 1j, True, [1, [2]], sp.Symbol("x"), sp.nan])
@pytest.mark.parametrize("function", [wait_tail, wait_quantile])
def test_bad_arguments(function, bad):
    with pytest.raises(PollingError):
        function(FAMILIES["stages"], 1, bad)


@pytest.mark.parametrize("q", [-0.1, 1, 99])
def test_a_level_is_a_probability(q):
    with pytest.raises(PollingError, match="99th percentile"):
        wait_quantile(FAMILIES["stages"], 1, q)
