import json

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_polling import Model, exact, heavy, verify
from symbolic_polling.analysis.quantities import evaluate
from symbolic_polling.errors import FormulaError, PollingError, UnsupportedError
from symbolic_polling.model.traffic import traffic
from symbolic_polling.notation.names import Vocabulary
from symbolic_polling.notation.printing import to_latex, to_plain, to_unicode
from symbolic_polling.notation.reading import read_formula
from symbolic_polling.notation.symbols import INDEX, N, atoms, split, symbol
from symbolic_polling.verification.sampling import samples
from tests.verification.claims import COROLLARY_7, CORRECTED

BRANCHING = Model(queues="N")
GATED = Model(queues="N", discipline="gated")
GLOBAL = Model(queues="N", discipline="globally-gated")
TWO = GATED.sized(2)
WAIT = "(1 + rhohat[i])/2*(r + sigma2/Sum(rhohat[j]*(1 + rhohat[j]), (j, 1, N)))"
LST = (
    r"\frac{1}{(1-\hat\rho_i) r s} \left\{ \left(\frac{\mu}{\mu + s\hat\rho_i}\right)^\alpha"
    r" - \left(\frac{\mu}{\mu + s}\right)^\alpha \right\}"
)
GAMMA_LAW = {r"\alpha": "heavy.shape", r"\mu": r"2\delta/\sigma^2"}
EITHER = pytest.mark.parametrize("model", [GATED, TWO], ids=["any N", "N = 2"])


def test_corollary_7_as_printed_is_refuted_and_its_fault_named():
    verdict = verify(BRANCHING, "heavy.mean_wait(i)", COROLLARY_7)
    assert (verdict.verdict, bool(verdict)) == ("refuted", False)
    assert verdict.fault.startswith("the first term")
    assert verdict.fault.endswith("too large by a factor 2")
    example = verdict.counterexample
    assert example.model.size == 2
    assert traffic(example.model).load < 1
    assert heavy(example.model).mean_wait(example.indices["i"]) == example.correct_value
    assert verify(example.model, f"{example.formula_value}", COROLLARY_7.replace("_i", "_1"))
    assert verify(BRANCHING, "heavy.mean_wait(i)", verdict.correct)


def test_corollary_7_corrected_is_proved_for_every_n():
    verdict = verify(BRANCHING, "heavy.mean_wait(i)", CORRECTED)
    assert (verdict.verdict, verdict.scope, verdict.status) == ("proved", "every N ≥ 2", "exact")
    assert verify(BRANCHING, verdict.read_as, CORRECTED)


def test_a_formula_that_fails_only_beyond_twelve_queues_is_refuted_there():
    vanishing = sp.prod(N - k for k in range(1, 13))
    for term in (to_plain(vanishing.expand()), "Max(N - 12, 0)"):
        verdict = verify(GATED, "heavy.mean_wait", f"{WAIT} + {term}")
        assert (verdict.verdict, verdict.counterexample.model.size) == ("refuted", 13)
        assert "symmetric" not in str(verdict.fault)
    verdict = verify(GATED, "heavy.mean_wait", f"{WAIT} + Product(N - k, (k, 1, 500))")
    assert (verdict.verdict, verdict.scope) == ("undecided", "proved for N = 2 to 6")


@EITHER
def test_an_error_of_1e_minus_40_is_refuted(model):
    assert verify(model, "heavy.mean_wait", f"{WAIT} + 1e-40").verdict == "refuted"
    assert verify(model, "heavy.wait_lst(i, s)", LST, definitions=GAMMA_LAW)
    for error in ("10^{-40}", "10^{-400}"):
        verdict = verify(model, "heavy.wait_lst", f"{LST} + {error}", definitions=GAMMA_LAW)
        example = verdict.counterexample
        assert to_plain(example.formula_value) != to_plain(example.correct_value)


@pytest.mark.parametrize(
    ("model", "quantity", "formula", "fault"),
    [
        (GATED, "heavy.mean_wait", f"3*{WAIT}", "the formula is too large by a factor 3"),
        (TWO, "heavy.mean_wait", f"-{WAIT}", "the formula has the wrong sign"),
        (GATED, "heavy.mean_wait", r"\frac{1+\hat\rho_i}{2} r", "is missing"),
        (TWO, "heavy.mean_wait", "(1 + rhohat[i])*sigma2/(4*delta)", "r (1 + ρ̂ᵢ)/2 is missing"),
        (GATED, "heavy.mean_wait", f"{WAIT} + b[i]", "the second term, bᵢ, should not be there"),
        (GATED, "heavy.mean_wait", f"{WAIT}*(1 - rhohat[i])", "1 - ρ̂ᵢ should not be there"),
        (GATED, "heavy.mean_wait", WAIT.replace("(r +", "(r/3 +"), "too small by a factor 3"),
        (GATED, "heavy.delta", "(1 + Sum(rho[j]^2, (j, 1, N)))/2", "ρⱼ lacks its hat"),
        (GATED, "heavy.mean_wait", "(1 + 1/N)*r/2 + sigma2/2", "only for symmetric models"),
        (TWO, "heavy.mean_wait", "r*b + 1", None),
    ],
)
def test_simple_faults_are_named(model, quantity, formula, fault):
    verdict = verify(model, quantity, formula)
    assert verdict.verdict == "refuted"
    assert verdict.fault is None if fault is None else fault in verdict.fault


def test_vectors_and_matrices_whole_or_by_their_entries():
    assert verify(TWO, "heavy.right_vector", r"\frac{1}{b_1+b_2} (b_1, b_2)^T")
    assert verify(TWO, "heavy.mean_wait", [WAIT.replace("[i]", f"[{k}]") for k in (1, 2)])
    assert verify(GATED, "heavy.right_vector", r"b_i / \sum_j b_j")
    assert verify(GLOBAL, "branching.mean_matrix", "b[i]*lambda[j]")
    assert verify(GLOBAL.sized(3), "branching.mean_matrix", "b[i]*lambda[j]")
    transposed = r"\begin{pmatrix} \rho_1 & \lambda_1 b_2 \\ \lambda_2 b_1 & \rho_2 \end{pmatrix}"
    verdict = verify(GLOBAL.sized(2), "branching.mean_matrix", transposed)
    assert verdict.fault == "the matrix is transposed"
    assert verdict.counterexample.indices == {"i": 1, "j": 2}
    with pytest.raises(FormulaError, match="3×1 entries"):
        verify(TWO, "heavy.right_vector", "[1, 2, 3]")


def test_a_matrix_of_covariances_is_checked_below_its_diagonal_too():
    entry = "rhohat[{}]*rhohat[{}]*r*sigma2/(2*delta)".format
    rows = [[entry(1, 1), entry(1, 2)], [entry(2, 1), entry(2, 2)]]
    assert verify(TWO, "heavy.visit_covariance", rows)
    rows[1][0] = "0"
    assert verify(TWO, "heavy.visit_covariance", rows).counterexample.indices == {"i": 2, "j": 1}


def test_generating_functions_with_transforms():
    gated = r"B_i^*\left(\sum_j \lambda_j (1 - z_j)\right)"
    busy = r"\Theta_i^*\left(\sum_{j \neq i} \lambda_j (1 - z_j)\right)"
    exhaustive = Model(queues=2, discipline="exhaustive")
    assert verify(TWO, "branching.visit_offspring", gated)
    assert verify(
        Model(queues=2, discipline="gated", service=2), "branching.visit_offspring", gated
    )
    assert verify(exhaustive, "branching.visit_offspring", busy)
    assert verify(exhaustive, "branching.visit_offspring", gated).verdict == "refuted"
    # Takács' equation is true, so it must not be refuted, although the algebra does not know it.
    takacs = verify(exhaustive, "theta_1(s)", "B_1(s + lambda_1*(1 - theta_1(s)))")
    assert takacs.verdict == "undecided"


def test_identities_hold_modulo_the_models_relations():
    pairs = r"2 \sum_{i<j} \hat\rho_i \hat\rho_j"
    assert verify(GATED, pairs, r"1 - \sum_i \hat\rho_i^2").scope == "every N ≥ 2"
    assert verify(GATED, r"\sum_{j \ne i} \rho_j", r"\rho - \lambda_i b_i")
    assert verify(GATED, "rhohat[i + 2]", "rhohat[i]").scope == "N = 3"
    assert verify(
        TWO,
        r"\sum_j \rho_j E[W_j]",
        "exact.weighted_wait",
        definitions=["E[W_i] = exact.mean_wait(i)"],
    )
    assert verify(TWO, heavy(TWO).shape / heavy(TWO).rate, symbol("r"))
    with pytest.raises(FormulaError, match="unknown index j"):
        verify(GATED, "rho", r"\sum_j \rho_j + r_j")


@EITHER
def test_cases_stay_inside_their_nested_sum(model):
    cases = r"\begin{cases} 1, & l = k \\ 0, & \text{else} \end{cases}"
    verdict = verify(model, rf"\sum_k \left(1 + \sum_l {cases}\right)", "2*N")
    assert "proved" in str(verdict).splitlines()[0]
    assert verify(TWO, verdict.quantity, "4")


def test_a_parameter_shadows_the_notation_and_values_may_mention_n():
    own = Model(queues=3, discipline="gated", switchover="r")
    assert verify(own, "heavy.shape", "6*r*delta/sigma2")
    shrinking = Model(queues="N", discipline="gated", switchover="1/N")
    assert verify(shrinking, "heavy.shape", "2*delta/sigma2")


@EITHER
def test_a_formula_that_is_undefined_is_not_proved(model):
    zero = "(Sum(rhohat[j], (j, 1, N)) - 1)"
    for undefined in (f"{WAIT}*{zero}/{zero}", f"{WAIT} + 0/{zero}", f"{WAIT} + {zero}^2/{zero}"):
        with pytest.raises(FormulaError, match="division by zero"):
            verify(model, "heavy.mean_wait", undefined)
    assert not verify(model, "heavy.mean_wait", f"{WAIT} + {zero}*log(b[1] - b[2])")
    with pytest.raises(FormulaError, match="no meaning"):
        verify(model, "heavy.mean_wait", f"{WAIT} + p[i]")


def test_sizes_at_which_a_formula_is_undefined_are_named():
    verdict = verify(GATED, "heavy.mean_wait", f"{WAIT}*(N - 20)/(N - 20)")
    assert verdict.scope == "proved for N = 2 to 6; undefined for N = 20"
    verdict = verify(GATED, "heavy.mean_wait", f"{WAIT}*(N^2 - 4)/(N - 2)/(N + 2)")
    assert verdict.scope == "proved for N = 3 to 6; undefined for N = 2"
    with pytest.raises(FormulaError, match="reversed"):
        verify(GATED, "heavy.mean_wait", f"{WAIT} + Sum(rho[j] - lambda[j]*b[j], (j, N, 40))")


def test_batches_and_routing_for_any_n_say_what_held():
    batches = Model(queues="N", discipline="gated", batch="general")
    sigma2 = r"b^{(2)}/b^{(1)} + \hat\lambda \sum_{j,k} b_j b_k K_{j,k}"
    assert verify(batches, "heavy.sigma2", sigma2).scope == "proved for N = 2 to 6"
    assert verify(batches, "heavy.sigma2", "b2/b").verdict == "refuted"
    network = Model(queues="N", discipline="gated", routing="general")
    verdict = verify(network, "gamma[i]", r"\lambda_i + \sum_j \gamma_j p_{j,i}")
    assert (verdict.verdict, verdict.scope) == ("undecided", "proved for N = 2, 3")


def test_a_model_too_large_for_symbols_is_still_searched():
    large = Model(queues=9, discipline="gated")
    example = verify(large, "exact.mean_wait(1)", "r2/(2*r)").counterexample
    assert exact(example.model).mean_wait(1) == example.correct_value


def test_a_verdict_against_a_conjecture_or_approximation_says_so():
    renewal = Model(queues=2, discipline="gated", interarrival={})
    verdict = verify(renewal, "heavy.mean_wait", WAIT)
    assert (verdict.verdict, verdict.status) == ("proved", "conjectured")
    assert "conjecture" in str(verdict)
    assert "approximation" in str(verify(TWO, "approx.scaled_heavy_wait", f"{WAIT}/(1 - rho)"))


def test_what_cannot_be_verified_is_refused():
    with pytest.raises(UnsupportedError, match="numerically"):
        verify(TWO, "heavy.wait_quantile(1, 0.5)", "r")
    with pytest.raises(UnsupportedError, match="rounded"):
        verify(TWO, sp.Float(1 / 3), "1/3")
    with pytest.raises(PollingError, match=r"did you mean heavy\.mean_wait"):
        verify(TWO, "mean_wait(1)", "r")
    for formula in (None, {}, float("nan"), [[1], [1, 2]]):
        with pytest.raises(FormulaError):
            verify(TWO, "heavy.delta", formula)


def test_a_verdict_shows_itself():
    verdict = verify(TWO, "heavy.shape", "r*delta/sigma2")
    data = json.loads(verdict.to_json())
    assert data["read_as"] == "delta*r/sigma2"
    example = TWO.subs(data["counterexample"]["parameters"])
    assert to_plain(heavy(example).shape) == data["counterexample"]["correct_value"]
    assert "δ r/σ²" in str(verdict)
    assert r"$\frac{\delta r}{\sigma^{2}}$" in verdict._repr_markdown_()


@pytest.mark.parametrize(
    "keys",
    [
        {"routing": "general", "discipline": "binomial-gated"},
        {"batch": "general", "symmetric": True},
        {"batch": [{"size": [5, 0, 9]}], "service": 40},
        {"rate": 7, "service": {"law": "erlang"}, "switchover": {"law": "hyperexponential"}},
        {"rate": "1/gap", "service": {"law": "uniform", "low": "lo", "high": "hi"}},
        {"load": "rho", "interarrival": {"law": "erlang"}},
        {"discipline": {"name": "branching", "f": "c*(1 - rho[i])"}},
    ],
    ids=str,
)
def test_sampled_models_are_valid_and_stable(keys):
    found = list(samples(Model(queues=3, **keys), (), range(6)))
    assert len(found) >= 4
    assert all(not model.parameters and traffic(model).load < 1 for _, model in found)


def test_sampled_higher_moments_are_possible():
    higher = [symbol(f"b{k}", 1) for k in (3, 4, 5)]
    found = list(samples(TWO, higher, range(6)))
    assert len(found) == 6
    assert all(TWO.subs(numbers) for numbers, _ in found)  # subs checks the Hankel determinants


TRUTHS = [
    (model, quantity, read_formula(text, Vocabulary(indices=("i",))).expression)
    for model, quantity, text in [
        (BRANCHING, "heavy.mean_wait", CORRECTED),
        (GATED, "heavy.mean_wait", WAIT),
        (GATED.sized(3), "heavy.mean_wait", WAIT),
        (
            GLOBAL,
            "heavy.mean_wait",
            r"\frac12 (1 + 2\sum_{j<i}\hat\rho_j + \hat\rho_i)(\sigma^2/2+r)",
        ),
        (GATED, "exact.polling_queue(i, i)", "lambda[i]*r/(1 - rho)"),
    ]
]


def mutated(formula, data):
    """One number, name, index or limit changed."""
    changes = [{number: number + 1} for number in sp.ordered(formula.atoms(sp.Rational))]
    for atom in sp.ordered(atoms(formula) - {N, INDEX}):
        changes += [{atom: atom * (1 + sp.Rational(1, 10**30))}, {atom: atom**2}]
        if atom.is_Indexed:
            name, (index,) = split(atom)
            changes += [{atom: symbol(name, index + 1)}, {atom: symbol(name, index + 6)}]
    for total in sp.ordered(formula.atoms(sp.Sum)):
        j, low, high = total.limits[0]
        changes += [{total: sp.Sum(total.function, (j, low, high + 1))}]
    return formula.xreplace(data.draw(st.sampled_from(changes)))


@settings(max_examples=14, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(TRUTHS[:2] + TRUTHS[3:]), st.data())
def test_a_mutated_formula_is_never_proved(truth, data):
    model, quantity, formula = truth
    try:
        verdict = verify(model, quantity, mutated(formula, data))
    except FormulaError:  # the mutation divides by zero or reverses a sum
        return
    assert verdict.verdict == "refuted", verdict


K = sp.Symbol("k")
ONE = sp.Sum(symbol("rhohat", K), (K, 1, N))
REWRITINGS = [
    sp.expand,
    sp.together,
    lambda f: f * ONE,
    lambda f: f + symbol("r2", INDEX) * (ONE**2 - 1),
    lambda f: f.xreplace({symbol("sigma2"): symbol("b2") / symbol("b")}),
    lambda f: f.xreplace({symbol("r"): sp.Sum(symbol("r", K), (K, INDEX + 1, INDEX + N))}),
    lambda f: f.xreplace({symbol("rhohat", INDEX): symbol("rho", INDEX + N) / symbol("rho")}),
    lambda f: f * symbol("lambda", INDEX) * symbol("b", INDEX) / symbol("rho", INDEX),
]


@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(TRUTHS),
    st.lists(st.sampled_from(REWRITINGS), min_size=1, max_size=3),
    st.sampled_from([to_plain, to_latex, to_unicode]),
)
def test_a_rewritten_formula_is_still_proved(truth, rewritings, printer):
    model, quantity, formula = truth
    for rewrite in rewritings:
        formula = rewrite(formula)
    assert verify(model, quantity, printer(formula)), printer(formula)


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        ("gated-any", "heavy.wait_tail(i, x)"),
        ("gated-any", "branching.mean_matrix"),
        ("gated-any", "heavy.visit_covariance(i, j)"),
        ("gated", "exact.mean_wait(2)"),
        ("gated", "branching.immigration"),
        ("katayama", "heavy.wait_density(3, x)"),
        ("token-ring", "branching.offspring(4)"),
    ],
)
def test_our_own_results_are_proved_as_printed(name, quantity):
    model = Model.load(name)
    result = evaluate(model, quantity)[0].expression
    assert all(verify(model, quantity, show(result)) for show in (to_plain, to_latex, to_unicode))


def test_a_variable_in_a_condition_is_not_taken_for_an_index():
    assert not verify(Model(queues="N"), "Piecewise((1, x <= 100*N), (0, True))", "1")


def test_a_moment_of_any_order_as_a_product():
    model, quantity = Model(queues=2, discipline="exhaustive"), "heavy.wait_moment(i, k)"
    moment = (
        r"\frac{(1-\hat\rho_i)^k}{k+1} \prod_{j=1}^k \left(r + j\frac{\sigma^2}{2\delta}\right)"
    )
    assert verify(model, quantity, moment)
    assert verify(model, quantity, moment.replace("{j=1}^k", "{j=0}^{k-1}")).verdict == "refuted"


def test_the_entries_of_a_table_are_recognised_as_rounded():
    model = Model.load("katayama")
    assert "rounded to 2" in verify(model, "heavy.mean_wait", "[3.57, 4.05, 3.52]").fault
    assert verify(model, "heavy.mean_wait", "[3.57, 4.05, 3.53]").fault is None


def test_either_side_of_an_identity_may_be_the_vector():
    model = Model(queues=2)
    assert verify(model, "[r_1, r_2]", "r[i]")
    assert verify(model, "[r_2, r_1]", "r[i]").verdict == "refuted"
    assert verify(model, "E[B_i] - E[B_j]", "b[i] - b[j]")
    assert verify(model, "heavy.rate-rho", "2*delta/sigma2 - rho")


@pytest.mark.parametrize(
    ("quantity", "formula", "definitions"),
    [
        ("heavy.wait_moment(i, i)", "1", None),
        ("heavy.wait_lst(i, mu)", "mu", {"mu": "heavy.rate"}),
        ("r", sp.Eq(2 * sp.Symbol("r"), sp.Symbol("r")), None),
        ("r", sp.Integral(1, (sp.Symbol("x"), 0, sp.Symbol("r"))), None),
    ],
)
def test_what_would_be_misread_is_refused(quantity, formula, definitions):
    with pytest.raises(FormulaError):
        verify(Model(queues=2), quantity, formula, definitions=definitions)
