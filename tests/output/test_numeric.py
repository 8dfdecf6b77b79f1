import inspect
import pickle
from fractions import Fraction
from importlib import import_module

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_polling import Model, PollingError, UnsupportedError, exact, heavy, numeric
from symbolic_polling.notation.reading import read_value
from symbolic_polling.notation.symbols import symbol
from tests.reference import CASES

rho, s, x = sp.symbols("rho s x")
PLANT = Model(**CASES["classic-1"]["model"]).at_load("rho")
OPEN = Model(queues=2, discipline="gated")
ANY = Model(queues="N", discipline="gated")
LIMIT = {"rhohat_1": 0.25, "rhohat_2": 0.75, "r": 2, "sigma2": 3}
PARAMETERS = {
    **{"lambda_1": 0.1, "lambda_2": 0.25, "b_1": 1, "b_2": 2, "b2_1": 2, "b2_2": 5},
    **{"r_1": 0.1, "r_2": 1, "r2_1": 0.01, "r2_2": 3},
}
EDGES = [1e-9, 0.4, 0.999999]


def close(value, rel=1e-12):
    return pytest.approx(np.array(value, dtype=np.result_type(complex)), rel=rel, abs=0)


def exactly(formula, **values):
    at = {sp.Symbol(name): sp.Rational(value) for name, value in values.items()}
    return complex(formula.xreplace(at).evalf(20, maxn=500))


@pytest.mark.parametrize("name", ["katayama", "zero-switchover-2", "multi-stage-1", "table-1"])
def test_exact_waits_keep_their_digits_at_both_ends(name):
    model = Model(**CASES[name]["model"]).at_load("rho")
    waits = [exact(model).mean_wait(i + 1) for i in range(model.size)]
    expected = [[exactly(wait, rho=load) for load in EDGES] for wait in waits]
    assert numeric(model, "exact.mean_wait")(rho=EDGES) == close(expected)


def test_shapes_signature_documentation_and_pickling():
    wait = pickle.loads(pickle.dumps(numeric(PLANT, "exact.mean_wait")))
    loads = np.full((4, 5), 0.8)
    assert wait(rho=loads).shape == (2, 4, 5)
    assert wait(Fraction(4, 5)) == close([*map(Fraction, CASES["classic-1"]["exact.mean_wait"])])
    assert wait(rho=[]).shape == (2, 0)
    assert (str(inspect.signature(wait)), wait.status) == ("(rho)", "exact")
    assert "rho  total load" in wait.__doc__
    assert isinstance(numeric(PLANT, "exact.mean_wait(2)")(rho=0.5), float)
    assert numeric(PLANT, "heavy.mean_wait")(rho=loads).shape == (2, 4, 5)
    assert numeric(PLANT, sp.Matrix([[1, rho], [0, 2]]))(rho=loads)[1, 1].tolist() == [[2] * 5] * 4
    covariances = numeric(PLANT, "exact.visit_covariance")(rho=0.5)
    assert covariances[1, 0] == close(exactly(exact(PLANT).visit_covariance(1, 2), rho=0.5))
    assert numeric(PLANT, "approx.mean_wait").status == "approximate"
    many = np.linspace(0, 0.99, 40_000)
    assert wait(many)[:, -1] == close(wait(0.99))


def test_either_the_formulas_symbols_or_the_models_parameters():
    for group in (exact, heavy):
        expected = [float(group(OPEN.subs(PARAMETERS)).mean_wait(i)) for i in (1, 2)]
        assert numeric(OPEN, f"{group.__name__}.mean_wait")(**PARAMETERS) == close(expected)
    formula = heavy(OPEN).mean_wait(1)
    assert numeric(OPEN, formula)(**LIMIT) == close(exactly(formula, **LIMIT))
    share = numeric(OPEN, read_value("rho_1/(1 - rho)"))
    assert share(rho_1=0.25, rho_2=0.5) == share(rho_1=0.25, rho=0.75) == 1
    batches = numeric(Model(queues=2, batch="general"), read_value("2*lambda"))
    assert batches(lambda_=2) == batches(**{"lambda": 2}) == 4


@pytest.mark.parametrize(
    ("quantity", "arguments", "message"),
    [
        ("heavy.mean_wait", {"rhohat_1": 0.5, "rhohat_2": 0.5, "r": 1}, "lacks sigma2"),
        ("heavy.mean_wait", LIMIT | {"sigma": 1}, "did you mean 'sigma2'"),
        ("heavy.mean_wait", LIMIT | {"rhohat_1": 0.3}, "sum to 1"),
        ("heavy.mean_wait", LIMIT | {"r": -1}, "r must not be negative"),
        ("heavy.mean_wait", LIMIT | {"r": "1"}, "must be a number"),
        ("heavy.mean_wait", LIMIT | {"r": None}, "r must be"),
        ("heavy.mean_wait", LIMIT | {"r": np.nan}, "finite"),
        ("heavy.mean_wait", LIMIT | {"r": 1j}, "real"),
        ("heavy.mean_wait", LIMIT | {"r": [1, 2], "sigma2": [1, 2, 3]}, "broadcast"),
        ("heavy.mean_wait", PARAMETERS | {"lambda_1": 0, "lambda_2": 0}, "no finite value"),
        ("heavy.wait_quantile", LIMIT | {"q": 1}, "probability"),
        ("heavy.wait_lst", LIMIT | {"s": -50}, "no finite value"),
        ("heavy.wait_tail", LIMIT | {"sigma2": 0, "x": 1}, "no gamma law"),
        ("exact.mean_wait", PARAMETERS | {"lambda_2": [0.1, 0.45]}, "unstable"),
        ("exact.mean_wait", PARAMETERS | {"b2_2": 3.9}, "impossible moments: b2_2"),
        ("exact.mean_wait", PARAMETERS | {"lambda_1": -0.1}, "negative"),
        ("exact.mean_wait", PARAMETERS | {"rho": 0.5}, "rho must"),
        ("exact.polling_queue(1, 1)", {"rho_1": 0.1, "rho_2": 0.2, "rho": 0.4}, "sum of"),
        ("exact.polling_queue(1, 1)", {"rho_1": 0.5, "rho": 0.4}, "exceed the total"),
    ],
)
def test_refusals(quantity, arguments, message):
    if "polling" in quantity:
        arguments = arguments | {"b_1": 1, "r": 1}
    with pytest.raises(PollingError, match=message):
        numeric(OPEN, quantity)(**arguments)


def test_loads_must_be_possible_under_the_routing():
    tandem = Model(discipline="gated", service=1, switchover=1, queue=[{"routing": {2: 1}}, {}])
    wait = numeric(tandem, "exact.mean_wait")
    numbers = exact(tandem.subs(lambda_1=0.3, lambda_2=0))
    assert wait(rho_1=0.3, rho_2=0.3) == close([numbers.mean_wait(1), numbers.mean_wait(2)])
    with pytest.raises(PollingError, match="more is routed to queue 2"):
        wait(rho_1=0.3, rho_2=0.2)


def test_refusals_of_what_is_asked():
    for load in (1, 1.5, -0.1):
        for what in ("exact.mean_wait", exact(PLANT).mean_wait(1)):
            with pytest.raises(PollingError):
                numeric(PLANT, what)(rho=load)
    with pytest.raises(TypeError, match="at_load"):
        numeric(PLANT.subs(rho=0.5), "exact.mean_wait")(rho=0.6)
    with pytest.raises(TypeError, match="twice"):
        numeric(PLANT, "exact.mean_wait")(0.5, rho=0.5)
    with pytest.raises(UnsupportedError, match="Max cannot be evaluated"):
        numeric(PLANT, sp.Max(rho, x))
    with pytest.raises(PollingError, match="expected a quantity"):
        numeric(PLANT, 3)
    with pytest.raises(UnsupportedError, match="give the time's law"):
        numeric(OPEN, "branching.immigration")


@pytest.mark.parametrize("name", ["classic-1", "zero-switchover-1", "katayama"])
def test_tails_and_transforms_keep_their_relative_accuracy(name):
    model = Model(**CASES[name]["model"])
    limits, far = heavy(model), numeric(model, "heavy.wait_quantile(1)")(q=1 - 1e-12)
    assert float(limits.wait_tail(1, far)) == pytest.approx(1e-12, rel=1e-3, abs=0)
    for name, variable, points in [
        ("wait_tail", x, [1e-9, 1, far]),
        ("wait_density", x, [1e-9, 1, far]),
        ("wait_lst", s, [1e-14, 1e-6, 1, 1e6, 1e-9j, 2 + 3j]),
    ]:
        formula = getattr(limits, name)(1, variable)
        digits = [sp.Float(z.real, 80) + sp.I * sp.Float(z.imag, 80) for z in map(complex, points)]
        expected = [complex(formula.evalf(60, subs={variable: z})) for z in digits]
        assert numeric(model, f"heavy.{name}(1)")(points) == close(expected, 1e-11)
        assert numeric(model, formula)(points) == close(expected, 1e-9)
    assert numeric(model, "heavy.wait_tail(1)")([-1, 0]) == close([1, limits.wait_tail(1, 0)])
    assert numeric(model, "heavy.wait_lst(1)")(0) == close(1)
    assert numeric(model, limits.wait_lst(1, s))(0) == close(1)


def test_a_symbolic_law_may_degenerate():
    # One gated queue without switch-overs is M/G/1: exponential with mean σ²/2.
    values = {"rhohat_1": 1, "rhohat_2": 0, "r": 0, "sigma2": 2}
    assert numeric(OPEN, "heavy.wait_tail(1)")(**values, x=3) == close(np.exp(-3))
    assert numeric(OPEN, "heavy.wait_lst(1)")(**values, s=3) == close(1 / 4)
    assert numeric(OPEN, "heavy.wait_moment(1)")(**values, k=3) == close(6)
    assert numeric(OPEN, heavy(OPEN).wait_tail(1, x))(**values, x=3) == close(np.exp(-3))
    assert numeric(OPEN, "heavy.wait_density(2)")(**values, x=0) == np.inf
    huge = LIMIT | {"r": 1e5}
    assert numeric(OPEN, heavy(OPEN).wait_tail(1, x))(**huge, x=5e4) == close(2 / 3, 1e-5)


def test_huge_polynomials():
    top, bottom = (sp.Poly(base, rho) ** 70 for base in ((3 - 2 * rho) ** 2, 10**5 * (5 - 4 * rho)))
    formula = (top + 1).as_expr() * 10**350 / (bottom + 10**350).as_expr()
    assert numeric(PLANT, formula)(EDGES) == close([exactly(formula, rho=load) for load in EDGES])
    long = sp.Poly([1] * 3000, rho).as_expr()
    assert pickle.loads(pickle.dumps(numeric(PLANT, long)))(0.5) == close(2)
    cancelling = (sp.Poly(x - s) ** 40).as_expr()
    assert numeric(PLANT, cancelling)(x=1.5, s=1.25) == close(0.25**40)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.recursive(
        st.sampled_from([rho, x, s, sp.Rational(-2, 3), sp.Integer(10) ** 30, sp.S.One]),
        lambda parts: st.builds(
            lambda form, a, b: form(a, b),
            st.sampled_from(
                [sp.Add, sp.Mul, lambda a, b: a - b**2, lambda a, b: a / (1 + b**2) + rho * a]
            ),
            parts,
            parts,
        ),
        max_leaves=10,
    )
)
def test_any_rational_formula_is_evaluated_accurately(formula):
    values = {"rho": 0.999999, "x": 1.0, "s": -1e-7}
    used = {name: values[name] for name in map(str, formula.free_symbols)}
    assert numeric(PLANT, formula)(**used) == close(exactly(formula, **used), 1e-8)


def test_any_number_of_queues_takes_arrays():
    wait = numeric(ANY, "heavy.mean_wait")
    shares = {"rhohat_1": 0.2, "rhohat_2": 0.3, "rhohat_3": 0.5}
    three = numeric(ANY.sized(3), "heavy.mean_wait")(**shares, r=[1, 2], sigma2=3)
    assert wait(rhohat=[0.2, 0.3, 0.5], r=[1, 2], sigma2=3) == close(three)
    assert wait(rhohat=np.full(1000, 0.001), r=1, sigma2=0) == close([0.5005] * 1000)
    assert wait(rhohat=[[0.5, 0.1], [0.5, 0.9]], r=2, sigma2=0) == close([[1.5, 1.1], [1.5, 1.9]])
    assert numeric(ANY, "heavy.mean_wait(2)")([0.2, 0.3, 0.5], 1, 3) == close(three[1, 0])
    arrays = {f"{name}_i": [PARAMETERS[f"{name}_{i}"] for i in (1, 2)] for name in ("lambda", "b")}
    arrays |= {"b2_i": [2, 5], "r_i": [0.1, 1], "r2_i": [0.01, 3]}
    assert wait(**arrays) == close(numeric(OPEN, "heavy.mean_wait")(**PARAMETERS))
    gate = Model(queues="N", discipline="globally-gated")
    two = numeric(gate.sized(2), "exact.mean_wait")(**PARAMETERS)
    assert numeric(gate, "exact.mean_wait")(**arrays) == close(two)
    for bad, message in [
        ({"rhohat": [0.5, 0.6]}, "sum to 1"),
        ({"rhohat": 1}, "an entry for each queue"),
        ({"rhohat": [1]}, "N >= 2"),
        ({"rhohat": [0.5, 0.5], "N": 3}, "unclear"),
    ]:
        with pytest.raises(PollingError, match=message):
            wait(**bad, r=1, sigma2=1)


def test_nested_and_wrapping_sums():
    i, j, k, n = sp.symbols("i j k N")
    formula = sp.Sum(symbol("b", j) * sp.Sum(j * symbol("b", k), (k, j + 1, i + n)), (j, i, n))
    b = [2, 3, 5, 7]
    expected = [
        sum(b[j - 1] * j * b[(k - 1) % 4] for j in range(i, 5) for k in range(j + 1, i + 5))
        for i in range(1, 5)
    ]
    assert numeric(ANY, formula)(b=b).tolist() == expected
    assert numeric(ANY.sized(4), formula)(*b).tolist() == expected


def test_a_symmetric_model_takes_its_size_as_an_argument():
    model = Model(queues="N", symmetric=True, load=0.5, service=1, switchover=1, discipline="gated")
    wait = numeric(model, "exact.mean_wait")
    assert wait(N=[2, 5]) == close([float(exact(model.sized(n)).mean_wait(1)) for n in (2, 5)])
    with pytest.raises(PollingError, match="whole number"):
        wait(N=2.5)


def test_what_has_no_closed_form_is_solved_point_by_point(monkeypatch):
    tail = pickle.loads(pickle.dumps(numeric(PLANT, "exact.wait_tail(1, x)")))
    expected = [CASES["classic-1"][f"exact.wait_tail(1, {at})"] for at in (10, 30)]
    found = tail(rho=[[0.8], [0.5]], x=[10, 30])
    assert found[0] == close(expected, 1e-6)
    assert np.all(found[1] < found[0])
    with pytest.raises(PollingError):
        tail(rho=1, x=1)
    closed = numeric(PLANT, "exact.mean_wait")
    monkeypatch.setattr(import_module("symbolic_polling.output.numeric"), "_MOST_TYPES", 0)
    solved = numeric(PLANT, "exact.mean_wait")
    assert type(solved) is not type(closed)
    assert solved(rho=[0, *EDGES]) == close(closed(rho=[0, *EDGES]), 1e-9)
