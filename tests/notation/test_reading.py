import random
import re

import pytest
import sympy as sp

from symbolic_polling.errors import FormulaError
from symbolic_polling.notation import limits
from symbolic_polling.notation.indices import Writer
from symbolic_polling.notation.names import Vocabulary
from symbolic_polling.notation.printing import to_latex, to_plain
from symbolic_polling.notation.reading import read_formula, read_value, with_definitions
from symbolic_polling.notation.symbols import INDEX, N, symbol

PER_QUEUE = Vocabulary(indices=("i",), variables={"s": sp.Symbol("s")}, size=3)


def written(text, vocabulary=PER_QUEUE):
    """The formula for queue 2 of 3."""
    return Writer(3)(read_formula(text, vocabulary).expression, {INDEX: 2})


def test_the_three_spellings_give_the_symbols_of_the_notation():
    expected = symbol("rhohat", 2) * symbol("b2", INDEX) / symbol("b") + symbol("lambda") * N
    for text in (
        "rhohat[2]*b2[i]/b + lambda*N",
        "rhohat_2 b2_i/b + lambda N",
        r"\frac{\hat\rho_2 b_i^{(2)}}{b^{(1)}} + \lambda N",
        "ρ̂₂bᵢ⁽²⁾/b⁽¹⁾ + λN",
    ):
        assert read_formula(text, PER_QUEUE).expression == expected


SPELLINGS = [
    (r"\tfrac12 r + \dfrac r2", "r"),
    (r"\lambda(1-\rho)", "lambda*(1 - rho)"),
    (r"\gamma_i(1-\rho)", "gamma[2]*(1 - rho)"),
    (r"\Bigl(1+\rho\Bigr)\,\!\left[r\right]\bigl\{N\bigr\}", "3*r*(1 + rho)"),
    (r"{\hat\rho}_i + \hat{\rho_1} + \widehat{\varrho}_{3}", "rhohat_1 + rhohat_2 + rhohat_3"),
    (r"b_i^{(2)} + b^{(2)}_1 + b_i^2 + {b_i^{(2)}}^2", "b2_2 + b2_1 + b_2**2 + b2_2**2"),
    (r"r_ib_i\rho^2r", "r_2*b_2*rho**2*r"),
    (r"\mathbb{E}[B_i^2] + E[B] + \mathbb E\left[\tilde B_1\right]", "b2_2 + b + btilde_1"),
    (r"\text{Var}[R_i] + \operatorname{Var}(S)", "r2_2 - r_2**2 + r2 - r**2"),
    (r"c_{A_i}^2 + \sigma^2 + \sigma^4", "ca2_2 + sigma2 + sigma2**2"),
    (r"p_i + p_{i,1} + p_{ii} + K_{1i}", "p_2 + p_2_1 + p_2_2 + K_1_2"),
    (r"\rho_{i+2} + \rho_0 + \rho_{-1} + \rho_N + \rho_7", "2*rho_1 + rho_2 + 2*rho_3"),
    (r"\sum_{i=1}^3 \rho_i", "rho_1 + rho_2 + rho_3"),
    (r"\rho_i \sum_{i=1}^N r_i + b_i", "rho_2*(r_1 + r_2 + r_3) + b_2"),
    (r"\sum_{i=1}^{i} r_i", "r_1 + r_2"),
    (r"\sum_{j=1}^{i-1} r_j b_j + 1", "r_1*b_1 + 1"),
    (r"\sum_{j\ne i} r_j", "r_1 + r_3"),
    (r"\sum_{\substack{j=1 \\ j\neq i}}^N r_j", "r_1 + r_3"),
    (r"\sum_{j\ne i+2} r_j", "r_2 + r_3"),
    (r"\sum_{k \neq i, i+1} r_k", "r_1"),
    (r"\sum_{j<i} r_j + \sum_{j\ge i} b_j", "r_1 + b_2 + b_3"),
    (r"\sum_{j<k} r_j b_k", "r_1*(b_2 + b_3) + r_2*b_3"),
    (r"\sum_{1\le i<j\le N} r_i b_j", "r_1*(b_2 + b_3) + r_2*b_3"),
    (r"\sum_{i<j\le N} r_j", "r_3"),
    (r"\sum_{j,k=1}^2 K_{j,k}", "K_1_1 + K_1_2 + K_2_1 + K_2_2"),
    (r"\sum_j r_j \sum_{k=j+1}^N b_k", "r_1*(b_2 + b_3) + r_2*b_3"),
    (r"\sum_{j=i+1}^{i+N-1} r_j + \sum_{j=i}^{i-1} b_j", "r_3 + r_1"),
    (r"\prod_{j=1}^{i}(1-\rho_j)", "(1 - rho_1)*(1 - rho_2)"),
    (r"1 + r_1 + \dots + r_{i-1}", "1 + r_1"),
    (r"r_1 + r_2 + \cdots + r_N", "r_1 + r_2 + r_3"),
    (r"\sum_j r_j I_{\{j \le i\}}", "r_1 + r_2"),
    (r"\log\frac{r}{s} + \ln(1+s) + e^{-s} + \sqrt[3]{r}", "log(r/s)+log(1+s)+exp(-s)+r^(1/3)"),
    ("% W = 1\n\\rho % = 2", "rho"),
    ("1\\,000 r + 12\\,34567 \\notag \\\\\n&\\quad 89012", "1000*r + 123456789012"),
    (r"{r \over 1-\rho}", "r/(1 - rho)"),
    (r"$$E[\tilde W_i] = r \rho. \quad (86)$$", "r*rho"),
    (r"\[ (1-\rho) E[W_i] \to r, \quad i = 1, \dots, N. \tag{3} \]", "r"),
    (
        "\\begin{align*} W &= r \\left(1 \\right. \\nonumber \\\\[2pt] % note\n"
        r" &\quad {}+ \left.\rho\right) \times \\ &\times s. \end{align*}",
        "r*(1 + rho)*s",
    ),
    (r"r, \qquad i \in \{1, \dots, N\}", "r"),
    (r"r \quad (1 \le i \le N), \quad \mbox{as } \rho \to 1.", "r"),
    (r"\begin{equation}\label{eq:a-b} \quad p_{i,j} \quad = r \quad \forall i \end{equation}", "r"),
    ("heavy.A = 1/3 ≈ 0.333333  [conjectured]", "1/3"),
    (r"r \quad (approximate)", "r"),
    (r"{\rm E}[B_i] + r_1 + r_2 + \dots + r_{i-2}", "b_2"),
    ("𝜌̂ᵢ 𝜎² + B_i^*(𝑠)", "rhohat_2*sigma2 + B[2](s)"),
    ("σ²/2 − ½ρ·r", "sigma2/2 - rho*r/2"),
    ("Σρ̂ⱼ² + ∑_{j≠i} r_j", "rhohat_1^2 + rhohat_2^2 + rhohat_3^2 + r_1 + r_3"),
    ("-r**2 + 2^-1 + 2**3**2 + r/2/s", "1025/2 - (r*r) + r/(2*s)"),
    ("0.1*r + 1e-2", "r/10 + 1/100"),
    ("Sum(r[j]*b[k], (k, 1, j), (j, 1, 2))", "r_1*b_1 + r_2*b_1 + r_2*b_2"),
    (r"\frac12\begin{pmatrix} r & s \end{pmatrix}^\top", "[r/2, s/2]"),
]


@pytest.mark.parametrize(("text", "plain"), SPELLINGS)
def test_formulas_as_people_write_them(text, plain):
    assert written(text).expand() == written(plain).expand()


def test_a_pair_sum_is_read_where_no_index_is_free():
    pairs = written(r"\sum_{i<j} r_i b_j", Vocabulary())
    assert pairs.expand() == written("r_1*b_2 + r_1*b_3 + r_2*b_3")


@pytest.mark.parametrize(
    ("text", "problem", "place"),
    [
        ("r + rhohatt[1]", "did you mean 'rhohat'", "rhohatt"),
        (r"r + \fraq12", "did you mean 'frac'", r"\fraq"),
        ("r + rhohat", "takes one index", "rhohat"),
        ("r + rs", r"write r\*s", "rs"),
        (r"r + \alpha", "define it", r"\alpha"),
        ("r/2 rho", "ambiguous", "rho"),
        (r"b^{(2)}/2b^{(1)}", "ambiguous", "b^{(1)}"),
        ("b[i]^(2)", "ambiguous", "^"),
        (r"\rho^{(2)}", "unknown name 'rho2'", r"\rho"),
        (r"\rho^12", "ambiguous", "2"),
        (r"\rho_12", "ambiguous", "2"),
        (r"2\frac12", "mixed number", r"\frac"),
        ("rho(i)", "ambiguous", "(i)"),
        ("r (86)", "ambiguous", "(86)"),
        ("p_{12}", "ambiguous", "12"),
        (r"\log r s", "ambiguous", "s"),
        (r"\log(r)^2", "ambiguous", "^"),
        (r"r - \\ - s", "ambiguous", "- s"),
        (r"E[S_i]", "ambiguous", "E"),
        (r"\sum_{i<j} r_i r_j", "ambiguous", "i<j"),
        (r"\prod_j \rho_j r", "ambiguous", "r"),
        (r"1/\sum_j \rho_j r", "ambiguous", "r"),
        (r"\sum_j r_j + b_j", "unknown index j", "j"),
        (r"r_1 + r_3 + \dots + r_N", "dots", r"\dots"),
        ("Sum(r[j], (j, 3, 1))", "reversed", "j"),
        ("r[1/2]", "whole numbers", "1/2"),
        ("r/(rho - rho)", "division by zero", "(rho"),
        ("0,5*r", "decimals with a point", ",5"),
        ("r*(1 + rho", "never closed", "(1"),
        (r"\left(r\right]", "closes none", "]"),
        ("W = r = s", "one equality", "= s"),
        ("2 W = r", "left-hand side", "= r"),
        ("1 - \rho", "backslash was lost", " ho"),
        (r"\rho_i r, \quad N = 2", "a condition", "= 2"),
        (r"\rho_i r \text{ for } N = 2", "a condition", "= 2"),
        (r"r \text{ if } i", "a condition", r"\text"),
        (r"r \cdot / 2", "not expected", "/"),
        ("r ρi", "ambiguous", "i"),
        ("N!!", "double factorial", "!"),
        (r"r/|\underline{b}|", "norm", "|"),
        (r"\prod_{j=1}^s j^2", "linear", "j"),
        ("r +", "ends too soon", ")"),
        ("__import__('os')", "no meaning", "'os"),
    ],
)
def test_errors_point_at_the_place(text, problem, place):
    with pytest.raises(FormulaError, match=problem) as raised:
        read_formula(text, PER_QUEUE)
    assert f"▸{place}" in str(raised.value)
    assert "\n" not in str(raised.value)


def test_limits_reversed_for_one_queue_are_refused():
    with pytest.raises(FormulaError, match="reversed when i = 2"):
        written("Sum(r[j], (j, i + 1, 1))")


def test_definitions_override_the_notation():
    definitions = {
        r"\beta": "b^{(1)}/b^{(2)}",
        "delta": "2*delta",
        "u[j]": "Sum(r[k], (k, 1, j)) + beta",
        "E[S_i]": "r[i - 1]",
        "b_1": 5,
        "v_i": sp.Sum(symbol("p", INDEX, sp.Symbol("j")), (sp.Symbol("j"), 1, 1)),
    }
    vocabulary = with_definitions(PER_QUEUE, definitions)
    assert written(r"\beta\delta + E[S_i] + b_1", vocabulary) == written("2*delta*b/b2 + r_1 + 5")
    assert written("Sum(u[k], (k, 1, 2))", vocabulary) == written("2*r_1 + r_2 + 2*b/b2")
    assert written("Sum(v[j], (j, 2, 3))", vocabulary) == written("p_2_1 + p_3_1")
    assert written("c", with_definitions(PER_QUEUE, [r"c := \frac r2"])) == symbol("r") / 2


@pytest.mark.parametrize(
    ("definitions", "text", "plain"),
    [
        ([r"\delta^2 = r2[i]"], r"\delta^2 + \delta^4", "r2_2 + r2_2**2"),
        ([r"\sigma^2 = r"], r"\sigma", "sqrt(r)"),
        (["C_R = r", "C_{res} = b"], r"C_R^s + C_{\text{res}}", "r**s + b"),
        (["c_{B_i}^2 = b2_i"], r"\sum_{q=1}^2 c_{B_q}^2", "b2_1 + b2_2"),
        (["E[C_i^{res}] = r_i"], r"\mathbb{E}[C^{res}_{i+1}]", "r_3"),
        (["m_{ij} = b_i r_j"], "m_{i,1}", "b_2*r_1"),
        ([r"|b| = \sum_j b_j"], r"|\underline{b}|", "b_1 + b_2 + b_3"),
    ],
)
def test_names_are_defined_as_papers_write_them(definitions, text, plain):
    assert written(text, with_definitions(PER_QUEUE, definitions)) == written(plain)


def test_a_new_name_with_the_index_i_is_not_one_value_for_all_queues():
    with pytest.raises(FormulaError, match="write mu_1"):
        read_value("1/mu_i")
    assert read_value("t_s") == sp.Symbol("t_s")


def test_circular_and_exploding_definitions_are_refused():
    with pytest.raises(FormulaError, match="in terms of itself"):
        written("x", with_definitions(PER_QUEUE, ["x = y", "y = x"]))
    doubling = [f"x{k} = x{k + 1}*(1 + x{k + 1})" + " " * 500 + "+1" for k in range(30)]
    with pytest.raises(FormulaError, match="exceeds"):
        written("x0", with_definitions(PER_QUEUE, [*doubling, "x30 = r"]))


def test_sympy_symbols_are_resolved_by_name():
    r, i = sp.Symbol("r", positive=True), sp.Symbol("i", integer=True)
    assert written(0.1 * r * sp.IndexedBase("rho")[i]) == written("r*rho_2/10")
    with pytest.raises(FormulaError, match="unknown name"):
        written(sp.Symbol("q"))


def test_values_of_a_model_file():
    assert read_value("0.1") == read_value("1e-1") == read_value(" 1/10") == sp.Rational(1, 10)
    names = "lambda gamma E S e setup_time Größe χρόνος x_1 sigma"
    for name in names.split():
        assert read_value(f"2*{name}^2") == 2 * sp.Symbol(name) ** 2
    assert read_value("ρ*b[1]") == symbol("rho") * symbol("b", 1)
    for text in ("1,5", "5 min", "1 000", "nan", "inf", "1/0", "", "sqrt(-1)", "log(0)", "[1, 2]"):
        with pytest.raises(FormulaError):
            read_value(text)


@pytest.mark.parametrize(
    "text",
    [
        "r+" * limits.LENGTH + "r",
        "(" * 5000 + "r" + ")" * 5000,
        "r" + "**r" * 5000,
        r"\sqrt" * 5000 + " r",
        r"\sum_j " * 5000 + "r_j",
        "9^9^9",
        "((1 + r)^1000 + 1)^1000",
        "(10^9999)^11",
        "*".join(["10^9999"] * 20),
        "1e999999",
        "9" * (limits.DIGITS + 1),
        "sqrt(10^9999 + 1)",
        "exp(10^9*log(9))",
        "exp(exp(exp(exp(9))))",
        "999999!",
        "Sum(j, (j, 1, 10^8))",
        "Sum(j*k, (j, 1, 1000*N), (k, 1, 1000*N))",
        "Product(10^9999, (j, 1, 20))",
        "9^(N^99)",
    ],
    ids=lambda text: text[:24],
)
def test_formulas_past_the_limits_are_refused(text):
    with pytest.raises(FormulaError, match=r"at most|more than|limit|too large"):
        written(text)


def test_any_text_gives_a_formula_or_our_own_error():
    rng = random.Random(6)
    seeds = [re.findall(r"\\?[A-Za-z]+|.", text) for pair in SPELLINGS for text in pair]
    pieces = [piece for seed in seeds for piece in seed]
    pieces += ["Piecewise", "Matrix", "Eq", "Mod", "Max", "gamma", "Gamma", "heavy.rate", "B_1"]
    pieces += "0|!<⁽₊\0\ud800٣"
    outcomes = {"read": 0, "refused": 0}
    for _ in range(1500):
        parts = list(rng.choice(seeds))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(parts) + 1)
            parts[at : at + rng.randint(0, 2)] = rng.choices(pieces, k=rng.randint(0, 2))
        text = "".join(parts)
        for reader in (written, read_value, lambda text: with_definitions(PER_QUEUE, [text])):
            try:
                value = reader(text)
            except FormulaError as error:
                assert "\n" not in str(error), text  # noqa: PT017
                outcomes["refused"] += 1
            else:
                if not isinstance(value, Vocabulary):
                    assert to_plain(value), text
                    assert to_latex(value), text
                outcomes["read"] += 1
    assert min(outcomes.values()) > 100
