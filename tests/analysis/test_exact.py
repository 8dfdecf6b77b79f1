import pytest
import sympy as sp

from symbolic_polling import (
    FloatWarning,
    Model,
    UnsupportedError,
    conservation_law,
    exact,
    heavy,
    light,
    unfold,
)
from symbolic_polling.algebra.rational import is_zero
from symbolic_polling.analysis import effort
from symbolic_polling.notation.printing import to_plain

rho, r, r2, b, b2 = sp.symbols("rho r r2 b b2")


def ring(size, load):
    queues = [{"rate": 1 + k % 7, "service": {"mean": 1 + k % 3, "scv": 2}} for k in range(size)]
    return Model(load=load, queue=queues, switchover=0.5, discipline="gated")


@pytest.mark.parametrize(("discipline", "sign"), [("gated", 1), ("exhaustive", -1)])
@pytest.mark.parametrize("size", [1, 4])
def test_symmetric_models_have_takagis_wait(size, discipline, sign):
    model = Model(queues=size, symmetric=True, discipline=discipline)
    claim = (r2 - r**2) / (2 * r) + (rho * b2 / b + r * (1 + sign * rho / size)) / (2 * (1 - rho))
    assert is_zero(unfold(model, exact(model).mean_wait(1) - claim))


def test_a_gated_wait_is_the_residual_cycle_stretched():
    model = Model(queues=2, discipline="gated")
    solution, mean = exact(model), r / (1 - rho)
    residual = (solution.cycle_variance(2) + mean**2) / (2 * mean)
    assert is_zero(unfold(model, solution.mean_wait(2) - (1 + sp.Symbol("rho_2")) * residual))
    assert is_zero(
        unfold(model, solution.mean_queue(2) - sp.Symbol("lambda_2") * solution.mean_wait(2))
    )


def test_the_two_queue_gated_wait_fits_in_a_few_lines():
    assert len(to_plain(exact(Model(queues=2, discipline="gated")).mean_wait(1))) < 450


@pytest.mark.parametrize(
    "keys",
    [
        {"queues": 3, "discipline": "exhaustive"},
        {"queues": 3, "discipline": "globally-gated", "load": 0.5},
        {"queues": 2, "discipline": "gated", "batch": "general", "load": "rho"},
        {"queues": 2, "discipline": "gated", "batch": "general"},
        {"queues": 2, "discipline": "gated", "routing": {2: "q"}, "switchover": 1},
        {
            "queues": 2,
            "discipline": "binomial-gated",
            "order": [1, 2, 1],
            "service": 1,
            "rate": 0.2,
        },
        {"queues": 2, "discipline": "gated", "batch": [{"size": [1, 2]}], "switchover": 0},
        {"queues": 2, "discipline": "gated", "rate": 1, "load": "rho"},
        {"queues": 2, "discipline": "exhaustive", "switchover": "exponential", "service": "gamma"},
    ],
)
def test_symbolic_results_specialise_to_numeric_ones(keys):
    model = Model(**keys)
    numbers = {atom: sp.Rational(k % 4 + 2, 11) for k, atom in enumerate(model.parameters)}
    numbers |= {atom: 3 for atom in numbers if atom.name[1:2] == "2" or atom.name[:1] == "K"}
    if model.general_batch:
        numbers |= {sp.Symbol("K_1_2"): 1, model.general_batch.rate: HALF}
    for group in (exact, heavy, light):
        general = unfold(model, group(model).mean_wait(2)).xreplace(numbers)
        assert general == group(model.subs(numbers)).mean_wait(2)


HALF = sp.Rational(1, 2)


@pytest.mark.parametrize(
    "discipline",
    [
        "gated",
        "exhaustive",
        "globally-gated",
        {"name": "binomial-gated", "p": 0.5},
        {"name": "multi-stage-gated", "stages": 2},
    ],
)
@pytest.mark.parametrize("switchover", [0, {"mean": 1, "scv": 2}])
def test_a_queue_with_rate_0_gets_the_limit_of_its_wait(discipline, switchover):
    e = sp.Symbol("e")
    queues = [
        {"rate": 0.2},
        {"rate": e, "routing": {1: 0.5}, "discipline": discipline},
        {"rate": 0.3},
    ]
    model = Model(
        queue=queues, order=[1, 2, 3, 2], service=1, switchover=switchover, discipline="gated"
    )
    for group in (exact, heavy, light):
        for i in (1, 2):
            assert group(model.subs(e=0)).mean_wait(i) == sp.cancel(group(model).mean_wait(i)).subs(
                e, 0
            )
    assert exact(model.subs(e=0)).mean_queue(2) == 0


@pytest.mark.parametrize("load", [1, 1.5])
def test_a_load_of_1_or_more_is_refused(load):
    with pytest.raises(UnsupportedError, match="grow without bound"):
        exact(ring(2, load))


def test_load_0_is_the_light_limit():
    model = Model(
        queues=2,
        load=0,
        rate=0,
        service=1,
        switchover=1,
        discipline="gated",
        batch=[{"rate": 1, "size": [2, 1]}],
    )
    assert exact(model).mean_wait(1) == light(model).mean_wait(1) == 2


@pytest.mark.parametrize(
    "model",
    [
        Model(queues=6, discipline="gated"),
        Model(queues=20, discipline="exhaustive"),
        ring(28, "rho"),
        ring(200, "rho"),
    ],
    ids=range(4),
)
def test_a_request_too_large_is_refused_with_what_would_work(model):
    with pytest.raises(UnsupportedError, match=r"give numbers.*heavy\.mean_wait.*insist"):
        exact(model).mean_wait(1)


def test_a_large_numeric_model_goes_to_floats_and_says_so():
    model = ring(150, "0.999999")
    with pytest.warns(FloatWarning, match="floating point"):
        waits = [solution.mean_wait(i) for solution in [exact(model)] for i in range(1, 151)]
    weighted = sum(unfold(model, sp.Symbol(f"rho_{i}")) * wait for i, wait in enumerate(waits, 1))
    assert abs(weighted / exact(model).weighted_wait - 1) < 1e-8


def test_an_exhaustiveness_fixes_first_moments_only():
    model, f = Model(queues=2), sp.Symbol("f_1")
    claim = sp.Symbol("lambda_1") * (1 - sp.Symbol("rho_1")) * r / (f * (1 - rho))
    assert is_zero(unfold(model, exact(model).polling_queue(1, 1) - claim))
    assert is_zero(light(model).mean_wait(1) - r2 / (2 * r) - r * (1 - f) / f)
    with pytest.raises(UnsupportedError, match="name one"):
        exact(model).mean_wait(1)


def test_the_elevator_is_fair():
    solution = exact(Model.load("elevator"))
    assert is_zero(solution.mean_wait(1) - solution.mean_wait(3))
    assert is_zero(solution.mean_wait(1) - solution.mean_wait(2))


def test_series_reach_beyond_the_closed_form():
    model = Model(queues=10, discipline="gated")
    numbers = {
        atom: 9 if atom.name[1] == "2" else 1 + k % 3 for k, atom in enumerate(model.parameters)
    }
    first, second = (
        unfold(model, c).xreplace(numbers) for c in light(model).expansion_coefficients(3, 2)
    )
    tiny = sp.Rational(1, 10**12)
    wait = exact(model.subs(numbers).at_load(tiny)).mean_wait(3)
    assert abs((wait - first) / tiny - second) < 1e-9
    with pytest.raises(UnsupportedError, match="fewer terms"):
        heavy(model).expansion(1, 3)


@pytest.mark.parametrize(
    "keys",
    [
        {"discipline": {"name": "binomial-gated", "p": "1e-12"}},
        {"discipline": "exhaustive", "routing": {1: "0.999999"}},
    ],
)
def test_floats_stay_accurate_where_customers_need_very_many_visits(keys):
    model = Model(queues=1, load="0.999999", rate=1, service=1, switchover=1, **keys)
    assert (
        abs(exact(model, floats=True).cycle_variance(1) / exact(model).cycle_variance(1) - 1)
        < 1e-12
    )
    with pytest.raises(UnsupportedError, match="not accurate at this load"):
        exact(
            Model(queues=200, load="0.999999", rate=1, service=1, switchover=1, **keys)
        ).mean_wait(1)


def test_work_that_takes_longer_than_foreseen_is_stopped(monkeypatch):
    monkeypatch.setattr(effort, "_MOST_SECONDS", -1)
    model = Model(queues=2, discipline="gated")
    with pytest.raises(UnsupportedError, match="insist"):
        exact(model).mean_wait(1)
    assert exact(model, insist=True).mean_wait(1).has(rho)


def test_formulas_from_the_mean_cycle_are_bounded_too(monkeypatch):
    monkeypatch.setattr(effort, "_MOST_TERMS_IN_MEANS", 20)
    model = Model(queues=3, order=[1, 2, 1, 3], routing={1: "q"}, discipline="binomial-gated")
    for ask in (
        lambda **keys: heavy(model, **keys).mean_wait(1),
        lambda **keys: light(model, **keys).mean_wait(1),
        lambda **keys: exact(model, **keys).polling_queue(1, 1),
        lambda **keys: conservation_law(model, **keys),
    ):
        with pytest.raises(UnsupportedError, match="insist"):
            ask()
        assert ask(insist=True).free_symbols


def test_unfold_reads_text_and_sums():
    model = ring(3, "0.9")
    assert unfold(model, "Sum(rho[j], (j, 1, N))") == sp.Rational(9, 10)
    for formula, cause in (("rho[i]", "index of rho"), ([rho], "a formula or a matrix")):
        with pytest.raises(ValueError, match=cause):
            unfold(model, formula)


@pytest.mark.parametrize("time", [1e200, 1e-170])
def test_times_beyond_the_range_of_floats_are_solved_exactly_or_refused(time):
    keys = {"load": 0.5, "rate": 1, "service": time, "switchover": time, "discipline": "gated"}
    wait = exact(Model(queues=3, **keys), floats=True).mean_wait(1)
    assert float(wait) / time == pytest.approx(4)
    with pytest.raises(UnsupportedError, match="floats are not accurate"):
        exact(Model(queues=100, **keys), floats=True).mean_wait(1)
