import pytest
import sympy as sp
from hypothesis import HealthCheck, assume, given, settings

from symbolic_polling import Discipline, Model, UnsupportedError, derive, heavy, unfold
from symbolic_polling.algebra.rational import is_zero
from symbolic_polling.analysis.branching import Moments
from symbolic_polling.analysis.heavy import Heavy
from symbolic_polling.notation.symbols import symbol
from symbolic_polling.output.derive.branching.lap import Lap
from symbolic_polling.output.derive.steps import CheckError, Label
from tests.output.derive.pages import assert_fits_terminal, assert_typesets, needs_tex
from tests.reference import CASES
from tests.strategies import models

BERNOULLI = Discipline("R&D", lambda z, serve, itself: serve(z / 3 + 2 * itself / 3))
MODELS = {
    "five general queues": {"queue": [{"name": n} for n in ("R&D_50%", "车床", "ж", "a\nb", "$")]},
    "globally gated": {"queues": 3, "discipline": "globally-gated"},
    "no switch-overs": {"queues": 3, "discipline": "binomial-gated", "switchover": 0},
    "general batches": {"queues": 2, "discipline": "exhaustive", "batch": "general"},
    "general routing": {"queues": 2, "discipline": "gated", "routing": "general"},
    "table": {"queues": 3, "discipline": "gated", "order": [1, 2, 1, 3]},
    "stages": {"queues": 2, "discipline": {"name": "multi-stage-gated", "stages": 2}},
    "own discipline": {"queues": 2, "discipline": BERNOULLI},
    "renewal": {"queues": 2, "discipline": "gated", "interarrival": {"scv": 0.5}},
    "empty queue": {"discipline": "gated", "queue": [{"rate": 1}, {"rate": 0}, {}]},
    "one gated queue": {"queues": 1, "discipline": "gated"},
    "one exhaustive queue": {"queues": 1, "discipline": "exhaustive"},
    "nothing random": {"queues": 2, "rate": 1, "service": 1, "interarrival": "deterministic"},
    "long numbers": {
        "discipline": "gated",
        "service": 1,
        "queue": [{"rate": "1e-99"}, {"rate": 1}],
    },
}


def value(derivation, label):
    """The exact value with which the equation for a label ends."""
    (equation,) = (e for s in derivation.steps for e in s.equations if e.left == Label(label))
    return equation.sides[-2] if equation.right.is_Float else equation.right


def waits(derivation):
    return [e.sides[-2] if e.right.is_Float else e.right for e in derivation.steps[-1].equations]


def same(model, left, right):
    return all(is_zero(unfold(model, a - b)) for a, b in zip(left, right, strict=True))


def test_three_gated_queues_end_in_the_short_formula():
    loads, r, variance = [symbol("rhohat", i) for i in (1, 2, 3)], symbol("r"), symbol("sigma2")
    cycle = r + variance / (1 + sum(load**2 for load in loads))
    derivation = derive(Model(queues=3, discipline="gated"))
    assert waits(derivation) == [sp.Mul(sp.S.Half, 1 + load, cycle) for load in loads]
    assert "✓ Checked: M̂ŵ = ŵ" in str(derivation)


@pytest.mark.parametrize("name", CASES)
def test_the_reference_models_end_in_their_waits(name):
    derivation = derive(Model(**CASES[name]["model"]))
    assert waits(derivation) == [sp.Rational(wait) for wait in CASES[name]["heavy.mean_wait"]]
    assert_fits_terminal(derivation)


@pytest.mark.parametrize("name", MODELS)
def test_every_kind_of_model_ends_in_its_waits(name):
    model = Model(**MODELS[name])
    derivation, limits = derive(model), heavy(model)
    expected = [limits.mean_wait(i + 1) for i in range(model.size)]
    named = {symbol("delta"): limits.delta}
    assert all(
        is_zero(a.xreplace(named) - b) for a, b in zip(waits(derivation), expected, strict=True)
    )
    assert_fits_terminal(derivation)


@needs_tex
@pytest.mark.parametrize(
    "keys",
    [
        *(MODELS[name] for name in ("five general queues", "general routing", "long numbers")),
        CASES["everything-1"]["model"],
        CASES["everything-2"]["model"],
        {"queues": 10, "discipline": "binomial-gated"},
    ],
)
def test_no_line_runs_off_the_page(keys):
    assert_typesets(derive(Model(**keys)))


@settings(max_examples=25, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(models())
def test_all_checks_hold_for_random_models(model):
    try:
        derivation = derive(model)
    except UnsupportedError as refusal:
        assume("primitive" not in str(refusal))
        raise
    assert len(derivation.checks) >= 8


@pytest.mark.parametrize("name", ["general routing", "table", "general batches"])
def test_the_matrices_that_are_shown_are_the_models(name):
    model = Model(**MODELS[name])
    derivation, limits = derive(model), heavy(model)
    factors = [value(derivation, rf"\hat{{M}}_{{{k + 1}}}") for k in range(len(model.order))]
    assert same(model, sp.prod(factors), limits.mean_matrix)
    levels = [value(derivation, rf"\hat{{u}}_{{{i + 1}}}") for i in range(model.size)]
    found = [limits.polling_queue(i + 1, 1) / symbol("r") for i in range(model.size)]
    assert same(model, levels, found)


def test_the_generating_functions_have_the_mean_matrix_as_their_derivative():
    disciplines = [{"name": "multi-stage-gated", "stages": 2}, "gated", "globally-gated"]
    queues = [{"discipline": d, "rate": k} for k, d in enumerate(disciplines, 1)]
    model = Model(queue=queues, service=1, switchover=1, order=[1, 2, 3, 2])
    derivation, limits = derive(model), heavy(model)
    marks = [symbol("z", k + 1) for k in range(limits.mean_matrix.rows)]

    def written_out(head, *arguments):
        if head == Label(r"\Lambda"):
            return sum(sp.Rational(k, 6) * (1 - z) for k, z in enumerate(arguments, 1))
        if head.name.startswith("h"):
            return sp.exp(-written_out(Label(r"\Lambda"), *arguments))
        return sp.exp(-arguments[0])

    (step,) = (s for s in derivation.steps if any(e.left == Label("g") for e in s.equations))
    known = {}
    for equation in step.equations:
        formula = equation.right.replace(type(Label("f")(1)), written_out)
        known[equation.left] = formula.xreplace(known)
    functions = [*(known[Label(f"f^{{({k + 1})}}")] for k in range(len(marks))), known[Label("g")]]
    slopes = sp.Matrix(functions).jacobian(marks).subs(dict.fromkeys(marks, 1))
    assert slopes == limits.mean_matrix.col_join(limits.immigration_mean.T)


def test_the_work_at_each_queue_is_that_of_the_network_paper():
    # Boon, Van der Mei and Winands, after Lemma 1: without routing δ_i = ρ̂_i (1 + ρ̂_i)/2.
    derivation = derive(Model(**CASES["classic-2"]["model"]))
    assert value(derivation, r"\delta_{1}") == sp.Rational(1, 6) * sp.Rational(7, 6) / 2


def test_the_formula_for_the_variance_rate_gives_its_value():
    model = Model(**CASES["everything-2"]["model"])
    queues = (1, 2)
    single = sum(symbol("lambdahat", i) * symbol("btilde2", i) for i in queues)
    pairs = sum(
        symbol("K", i, j) * symbol("btilde", i) * symbol("btilde", j)
        for i in queues
        for j in queues
    )
    assert unfold(model, single + symbol("lambdahat") * pairs) == value(
        derive(model), r"\sigma^{2}"
    )


@pytest.mark.parametrize("name", ["delta", "sigma2", "mean_wait", "levels", "second_moments"])
def test_a_wrong_result_fails_a_check(name, monkeypatch):
    model = Model(**CASES["classic-1"]["model"])
    lap = Lap(model, insist=False)
    wrong = {
        "delta": (Heavy, lap.heavy.delta * 2),
        "sigma2": (Heavy, lap.heavy.sigma2 * 2),
        "mean_wait": (Heavy, lambda self, i: sp.S.One),
        "levels": (Lap, lap.levels[::-1]),
        "second_moments": (Moments, lambda self, position: sp.ImmutableMatrix.ones(2, 2)),
    }
    monkeypatch.setattr(wrong[name][0], name, wrong[name][1])
    with pytest.raises(CheckError):
        derive(model)


def test_renewal_arrivals_are_labelled_in_every_format():
    derivation = derive(Model(**MODELS["renewal"]))
    assert derivation.status == "conjectured"
    for text in (str(derivation), derivation.to_markdown(), derivation.to_latex()):
        assert "Conjectured" in text
    assert "Conjectured" not in str(derive(Model(**MODELS["table"])))


def test_a_large_model_leaves_its_matrices_out_and_says_so():
    queues = [{"rate": 1 + i % 7, "service": 1 + i % 3} for i in range(300)]
    text = " ".join(str(derive(Model(queue=queues, discipline="gated", switchover=1))).split())
    assert "The 300 × 300 product is too large to show" in text
    assert "We show the first 100 queues" in text


def test_a_check_that_is_not_an_identity_says_so():
    assert "(at one rational point)" in str(derive(Model(queues=13, discipline="gated")))
    queues = [{"rate": 1, "service": "sqrt(2)"}, {"rate": 2, "service": "sqrt(3)"}]
    assert "to 50 digits" in str(derive(Model(queue=queues, discipline="gated")))


def test_a_users_letter_is_kept_apart_from_the_derivations():
    service = {"law": "exponential", "mean": "1/mu"}
    derivation = derive(
        Model(queues=2, discipline="gated", rate=1, service=service, switchover="r")
    )
    assert value(derivation, "r") == 2 * Label(r"\bar{r}")
    assert "We write μ̄, r̄ for the given μ, r" in str(derivation)
