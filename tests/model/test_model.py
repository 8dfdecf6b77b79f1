import pickle
from dataclasses import FrozenInstanceError
from fractions import Fraction

import numpy as np
import pytest
import scipy.stats
import sympy as sp
from hypothesis import given, settings

from symbolic_polling import Discipline, Model, ModelError, examples, unfold
from tests.strategies import models


def test_a_model_is_immutable_data():
    model = Model(queues=2, discipline="gated")
    assert model == Model(queue=[{}, {}], discipline="Gated") == pickle.loads(pickle.dumps(model))
    assert len({model, Model(queues=2, discipline="gated"), model.subs(b_1=1)}) == 2
    with pytest.raises(FrozenInstanceError):
        model.size = 3


@pytest.mark.parametrize(
    "tenth",
    [
        0.1,
        "0.1",
        "1/10",
        " 1e-1 ",
        Fraction(1, 10),
        np.float64(0.1),
        np.float32(0.1),
        sp.Float(0.1),
        "0.2/2",
    ],
)
def test_a_decimal_is_the_exact_rational(tenth):
    assert Model(queues=1, rate=tenth).queues[0].rate == sp.Rational(1, 10)


@pytest.mark.parametrize(
    ("time", "law"),
    [
        ({"law": "exponential", "mean": 2}, scipy.stats.expon(scale=2)),
        ({"law": "erlang", "mean": 2, "phases": 4}, scipy.stats.gamma(4, scale=0.5)),
        ({"law": "gamma", "mean": 2, "scv": 2}, scipy.stats.gamma(0.5, scale=4)),
        ({"law": "uniform", "low": 1, "high": 4}, scipy.stats.uniform(1, 3)),
        ({"law": "lognormal", "mean": 2, "scv": 3}, scipy.stats.lognorm(np.log(4) ** 0.5, scale=1)),
    ],
)
def test_the_laws_moments(time, law):
    service = Model(queues=1, service=time).queues[0].service
    assert [float(service.moment(k)) for k in range(1, 5)] == pytest.approx(
        [law.moment(k) for k in range(1, 5)]
    )


def test_the_hyperexponential_law_has_balanced_means():
    time = (
        Model(queues=1, service={"law": "hyperexponential", "mean": 2, "scv": 3}).queues[0].service
    )
    chances = [(1 + sign * sp.sqrt(2) / 2) / 2 for sign in (1, -1)]
    for k in range(1, 6):
        assert sp.expand(
            sp.radsimp(sum(p * sp.factorial(k) / p**k for p in chances))
        ) == time.moment(k)


def test_subs_goes_by_name_in_any_spelling():
    a = sp.Symbol("a", positive=True)
    model = Model(queues=2, rate=a, service={"mean": 1, "scv": 1}, discipline="binomial-gated")
    changed = model.subs({"p[1]": 0.5, sp.Symbol("a"): 2, r"r_2^{(2)}": 9}, b3_1=6, rho=0.5)
    first, second = changed.queues
    assert (first.rate, first.service.moment(3), second.switchover.moment(2)) == (2, 6, 9)
    assert first.discipline.parameters["p"] == changed.given_load == sp.Rational(1, 2)


def test_loads_and_shares_can_stand_for_open_rates():
    model = Model(queues=2, service=2, discipline="gated")
    assert unfold(model.subs(rho_1=0.1, rho_2=0.4), sp.Symbol("rho")) == sp.Rational(1, 2)
    shared = model.subs(rhohat_1=0.25, rhohat_2=0.75)
    assert unfold(shared, sp.Symbol("rho_1")) == sp.Symbol("rho") / 4


def test_any_number_of_queues_can_be_sized():
    model = Model(queues="N", rate="a/N", switchover="2*b[i+1]", discipline="gated")
    three = model.subs(N=3)
    assert three == model.sized(3)
    assert (three.queues[2].rate, three.queues[2].switchover.mean) == (
        sp.Symbol("a") / 3,
        2 * sp.Symbol("b_1"),
    )


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(models())
def test_a_random_model_reads_back_equal(model):
    assert Model.loads(model.to_toml()) == Model(**model.to_dict()) == model.subs() == model


@pytest.mark.parametrize(
    "model",
    [
        *map(Model.load, examples.names()),
        Model(queues=2, routing="general", batch="general", service="gamma", load="rho").subs(
            K_1_2=1, p_1_2=0.5
        ),
        Model(queues="N", symmetric=True, interarrival={}, discipline={"f": "1 - rho/N"}),
        Model(
            queues=2,
            interarrival={"law": "uniform", "low": 1, "high": 3},
            service={"moments": [1, 2, "m"]},
        ),
        Model(
            queue=[{"name": 'R&D "50%"\n\\', "rate": "1/3"}, {"name": "车床"}],
            order=[2, {"queue": 1, "switchover": {}, "gate": True}],
        ),
        Model(queues=2, service="erlang", switchover="deterministic").subs(
            fhat_1=0.5, r_1="sqrt(2)"
        ),
    ],
)
@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_a_saved_model_reads_back_equal(model, suffix, tmp_path):
    model.save(tmp_path / f"m.{suffix}")
    assert Model.load(tmp_path / f"m.{suffix}") == model


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"disipline": "gated"}, "unknown key 'disipline'; did you mean 'discipline'"),
        ({"discipline": "exhastive"}, "queue 1, discipline: .*did you mean 'exhaustive'"),
        ({"rate": -1}, "queue 1, rate: must not be negative"),
        ({"rate": 0}, "every rate is 0"),
        ({"rate": float("nan")}, "not a finite number"),
        ({"rate": "1/0"}, "queue 1, rate"),
        ({"rate": "1e999999"}, "exponent"),
        ({"rate": True}, "expected a number"),
        ({"rate": "0,5"}, "decimal comma"),
        ({"service": 0}, "service: the mean must be above 0"),
        ({"service": {"moments": [2, 3]}}, "service: impossible moments"),
        ({"service": {"moments": [1, 2, 3]}}, "service: impossible moments"),
        ({"service": {"moments": [1, 1, 2]}}, "service: impossible moments"),
        ({"service": {"mean": 1, "scv": -1}}, "scv: must not be negative"),
        ({"service": {"law": "exponential", "scv": 2}}, "exponential law takes mean"),
        ({"service": {"law": "hyperexponential", "scv": 0.5}}, "scv ≥ 1"),
        ({"service": {"law": "erlang", "phases": 1.5}}, "whole number"),
        ({"service": {"law": "uniform", "low": 2, "high": 1}}, "exceeds"),
        ({"interarrival": {"mean": 1}}, "leave out the mean"),
        ({"routing": {0: 0.5}}, "there is no queue 0"),
        ({"routing": {1: 0.6, 2: 0.6}}, "sum to 1.2"),
        ({"routing": {1: 0.5, 2: 0.5}}, "never leaves"),
        ({"batch": [{"rate": 1, "size": [1]}]}, "size has length 1, but there are 2 queues"),
        ({"order": [1, 1]}, "never visits queue 2"),
        ({"order": [0, 1, 2]}, "order, entry 1: there is no queue 0"),
        ({"discipline": {"name": "binomial-gated", "p": 0}}, "no one is ever served"),
        ({"discipline": {"name": "multi-gated"}}, "give the number of rounds"),
        ({"discipline": {"name": "gated", "p": 1}}, "no parameters"),
        ({"load": "u", "rate": "u"}, "ambiguous"),
        ({"name": "same"}, "queue 1 is called 'same' too"),
        ({"queues": 10**6}, "from 1 to 5000"),
        ({"rate": sp.Symbol("a", positive=True), "service": "a"}, "two different symbols"),
    ],
)
def test_a_fault_is_named_with_its_place(keys, message):
    with pytest.raises(ModelError, match=message) as caught:
        Model(**{"queues": 2, **keys})
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lamda_1", "did you mean 'lambda_1'"),
        ("sigma2", "not free"),
        ("b_3", "no parameter"),
        ("rhohat_1", "together"),
    ],
)
def test_subs_refuses_what_is_no_parameter(name, message):
    with pytest.raises(ModelError, match=message):
        Model(queues=2).subs({name: 0.5})


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda z, serve: serve(z) ** 2, "conserve work"),
        (lambda z, serve: (1 + serve(z)) / 2, "conserve work"),
        (lambda serve: serve(1), "conserve work"),
        (lambda z, serve: z * serve(z), "conserve work"),
        (lambda z, serve: 2 * serve(z) - z, "between 0 and 1"),
        (lambda z: z, "never serves"),
        (lambda z, srve: srve(z), "did you mean 'serve'"),
    ],
)
def test_a_discipline_must_conserve_work(function, message):
    with pytest.raises(ModelError, match=message):
        Discipline("mine", function)


def test_a_bare_i_is_the_queues_number():
    listed = Model(queue=[{"rate": 2}, {"rate": 4}])
    assert Model(queues=2, rate="2*i") == Model(queues="N", rate="2*i").sized(2) == listed
    with pytest.raises(ModelError, match="only in a key of a queue"):
        Model(queues=2, order=[1, {"queue": 2, "switchover": "r[i]"}])


def test_equal_models_are_compared_in_full_only_once(monkeypatch):
    first, second = Model(queues=3), Model(queues=3)
    assert first == second != Model(queues=3, rate=1)
    monkeypatch.setattr(type(first.queues[0]), "__eq__", lambda *_: 1 / 0)
    assert first == second
