import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_polling import Discipline, Model, exact, heavy
from symbolic_polling.algebra.rational import Field, is_zero
from symbolic_polling.analysis.distribution import moments, wait_moment
from symbolic_polling.errors import FloatWarning, PollingError, UnsupportedError
from symbolic_polling.notation.symbols import symbol
from tests.analysis.distribution import models
from tests.analysis.distribution.models import FAMILIES, queues
from tests.reference import CASES


@pytest.mark.parametrize("name", ["classic-1", "classic-2"])
@pytest.mark.parametrize("k", [2, 3, 4])
def test_reference_moments(name, k):
    moment = exact(Model(**CASES[name]["model"])).wait_moment(1, k)
    assert moment.is_Rational
    assert float(moment) == pytest.approx(CASES[name][f"exact.wait_moment(1, {k})"], rel=1e-10)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_first_moment_is_the_mean_wait_found_from_queue_lengths(name):
    assert wait_moment(FAMILIES[name], 1, 1) == exact(FAMILIES[name]).mean_wait(1)


FIXED = ["gated", "exhaustive", models.GLOBAL, models.STAGES, models.ROUNDS]
ANY = st.sampled_from([*FIXED, models.BINOMIAL_GATED, models.BINOMIAL_EXHAUSTIVE, models.BERNOULLI])
SIZES = st.lists(st.integers(0, 3), min_size=3, max_size=3).filter(any)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    disciplines=st.tuples(st.sampled_from(FIXED), ANY, ANY),
    order=st.lists(st.integers(1, 3), max_size=2).flatmap(
        lambda more: st.permutations([1, 2, 3, *more])
    ),
    gates=st.sets(st.integers(0, 4)),
    sizes=st.lists(SIZES, max_size=2),
    rate=st.sampled_from([0, 2]),
    rests=st.booleans(),
)
def test_the_first_moment_of_any_model(disciplines, order, gates, sizes, rate, rests):
    gates = gates if models.GLOBAL in disciplines else set()
    model = queues(
        *disciplines,
        order=[{"queue": queue, "gate": k in gates} for k, queue in enumerate(order)],
        batch=[{"rate": 1, "size": size} for size in sizes],
        rates=[rate, 3, 1],
        rests=rests,
    )
    assert wait_moment(model, 1, 1) == exact(model).mean_wait(1)


@pytest.mark.parametrize(
    "name", ["batches, exhaustive", "no switch-overs, batches", "others recursive"]
)
def test_floats_agree_with_fractions(name, monkeypatch):
    fraction = wait_moment(FAMILIES[name], 1, 3)
    monkeypatch.setattr(moments, "_exact_seconds", lambda *_: 1e9)
    found = wait_moment(FAMILIES[name], 1, 3, floats=True)
    assert found.is_Float
    assert float(found) == pytest.approx(float(fraction), rel=1e-12)


@pytest.mark.parametrize("discipline", ["gated", "exhaustive", models.ROUNDS, models.STAGES])
def test_one_queue_without_switch_overs_follows_takacs_recurrence(discipline):
    model = Model(queues=1, discipline=discipline, switchover=0, load="rho")
    rho, b = symbol("rho"), [1, *(model.queues[0].service.moment(k) for k in range(1, 5))]
    waits = [1]
    for k in range(1, 3 if discipline is models.STAGES else 4):
        terms = (sp.binomial(k, j) * b[j + 1] / (j + 1) * waits[k - j] for j in range(1, k + 1))
        waits.append(rho / b[1] / (1 - rho) * sum(terms))
        assert is_zero(wait_moment(model, 1, k) - waits[k])


def test_vacations_add_an_independent_residual_vacation():
    plain = Model(queues=1, discipline="exhaustive", switchover=0)
    r, r2, r3 = (symbol(name, 1) for name in ("r", "r2", "r3"))
    expected = wait_moment(plain, 1, 2) + wait_moment(plain, 1, 1) * r2 / r + r3 / (3 * r)
    assert is_zero(wait_moment(Model(queues=1, discipline="exhaustive"), 1, 2) - expected)


@pytest.mark.parametrize("discipline", ["gated", "exhaustive", "globally-gated"])
@pytest.mark.parametrize("i", [1, 2])
def test_the_scaled_second_moment_of_two_queues_tends_to_the_heavy_traffic_one(discipline, i):
    from symbolic_polling.analysis.definitions import unfold

    model = Model(queues=2, discipline=discipline, load="rho")
    rho = symbol("rho")
    scaled = (1 - rho) ** 2 * unfold(model, exact(model).wait_moment(i, 2))
    limit = unfold(model, heavy(model).wait_moment(i, 2))
    # In lowest terms a rational function is continuous wherever its denominator is not 0.
    field = Field.of([scaled, limit])
    assert field.substitute(field.convert(scaled), rho, 1) == field.convert(limit)
    assert limit.free_symbols >= {symbol("b2", 1), symbol("b2", 2), symbol("r", 1)}


def test_unknown_moments_stay_symbols_and_take_their_values():
    def model(service):
        return Model(queues=2, load=0.5, rate=1, discipline="gated", switchover=1, service=service)

    formula = wait_moment(model({"mean": 1, "scv": 1}), 1, 2)
    assert formula.free_symbols == {symbol("b3", 1), symbol("b3", 2)}
    assert formula.subs({"b3_1": 6, "b3_2": 6}) == wait_moment(model(models.EXPONENTIAL), 1, 2)


def test_a_formula_in_the_load_gives_the_fraction_at_each_load():
    model = FAMILIES["batches, gated"]
    formula = wait_moment(model.at_load("rho"), 1, 2)
    assert formula.subs("rho", sp.Rational(3, 5)) == wait_moment(model, 1, 2)


def test_a_queue_that_no_one_joins_has_the_limit_of_a_small_rate():
    formula = wait_moment(queues("exhaustive", "gated", rates=["a", 1]), 1, 2)
    assert formula.subs("a", 0) == wait_moment(queues("exhaustive", "gated", rates=[0, 1]), 1, 2)


@pytest.mark.parametrize(
    ("written", "named"),
    [
        ({"name": "binomial-gated", "p": 1}, "gated"),
        (Discipline("twice", lambda z, serve: serve(serve(z))), models.ROUNDS),
        (Discipline("again", lambda serve, itself: serve(itself)), "exhaustive"),
    ],
)
def test_a_discipline_counts_for_what_it_does(written, named):
    found, expected = (queues(d, d, d, batch=models.BATCHES) for d in (written, named))
    assert wait_moment(found, 1, 2) == wait_moment(expected, 1, 2)


def test_a_large_numeric_model_goes_to_floats_and_says_so():
    keys = {"queues": 16, "discipline": "globally-gated", "rate": 1, "service": 1, "load": 0.5}
    model = Model(**keys, switchover=0.25)
    with pytest.warns(FloatWarning):
        found = wait_moment(model, 1, 4)
    # The first queue waits as if it were alone beside one queue that holds all the others.
    merged = [{"rate": 1, "switchover": 1}, {"rate": 15, "switchover": 3}]
    small = Model(discipline="globally-gated", service=1, load=0.5, queue=merged)
    assert float(found) == pytest.approx(float(wait_moment(small, 1, 4)), rel=1e-12)
    with pytest.raises(UnsupportedError, match="allow floats"):
        wait_moment(model, 1, 4, floats=False)


MIXED = Discipline("mixed", lambda z, serve, exhaust: serve(z) / 2 + exhaust / 2)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (queues(models.BINOMIAL_GATED, "gated"), "later arrivals change a wait"),
        (queues(models.BERNOULLI, "gated"), "later arrivals change a wait"),
        (queues("gated", MIXED, "gated", batch=models.BATCHES), "share batches"),
        (queues("gated", "branching"), "discipline of queue 2"),
        (queues("gated", "gated", load=1), "load"),
        (queues("gated", "gated", routing={2: 0.5}), "routing"),
        (queues("gated", "gated", interarrival={"scv": 0.5}), "Poisson"),
        (Model(queues=2, discipline="gated", batch="general"), "law of the batches"),
        (Model(queues="N", discipline="gated"), "fixed number"),
        (Model(queues=6, discipline="gated"), "too long.*give numbers for b"),
    ],
)
def test_refusals_name_the_cause(model, cause):
    with pytest.raises(UnsupportedError, match=cause):
        wait_moment(model, 1, 2)


@pytest.mark.parametrize(("i", "k"), [(1, -1), (1, 1.5), (1, 10**6), (1, "k"), (4, 2)])
def test_bad_arguments(i, k):
    with pytest.raises(PollingError):
        wait_moment(FAMILIES["exhaustive"], i, k)
