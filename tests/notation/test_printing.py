import random
import shutil
import subprocess
import sys

import pytest
import sympy as sp
from hypothesis import given, settings

from symbolic_polling import FormulaError
from symbolic_polling.notation.indices import Writer
from symbolic_polling.notation.printing import latex_text, to_latex, to_plain, to_unicode
from symbolic_polling.notation.reading import read_formula
from symbolic_polling.notation.symbols import INDEX, RHO, N, symbol
from tests.notation.strategies import VOCABULARY, J, formulas

PRINTERS = [to_plain, to_unicode, to_latex]
R, X, ALPHA = symbol("r"), sp.Symbol("x"), sp.Symbol("alpha")
EXAMPLES = [
    (-R / (RHO - 1), "r/(1 - rho)", "r/(1 - ρ)", r"\frac{r}{1 - \rho}"),
    (1 + symbol("rhohat", 1), "1 + rhohat[1]", "1 + ρ̂₁", r"1 + \hat{\rho}_{1}"),
    (symbol("b2", 1) ** 2, "b2[1]**2", "(b₁⁽²⁾)²", r"\left(b_{1}^{(2)}\right)^{2}"),
    (R / (2 - 2 * RHO), "r/(2*(1 - rho))", "r/(2 (1 - ρ))", r"\frac{r}{2 \left(1 - \rho\right)}"),
    (symbol("p", INDEX, INDEX + N - 1), "p[i, i + N - 1]", "p[i,i+N-1]", "p_{i,i+N-1}"),
    (
        R * sp.Sum(1 - symbol("rho", J), (J, 1, N)),
        "r*Sum(1 - rho[j], (j, 1, N))",
        "r Σ_{j=1}^{N} (1 - ρⱼ)",
        r"r \sum_{j=1}^{N} \left(1 - \rho_{j}\right)",
    ),
    (
        R / 2 * sp.Sum(symbol("rho", J), (J, 1, N)),
        "r*Sum(rho[j], (j, 1, N))/2",
        "r (Σ_{j=1}^{N} ρⱼ)/2",
        r"\frac{r}{2} \sum_{j=1}^{N} \rho_{j}",
    ),
    (sp.Symbol("setup_time"), "setup_time", "setup_time", r"\mathit{setup\_time}"),
    (sp.Float(1.5e-9) * X, "1.5e-9*x", "1.5e-9 x", r"1.5 \cdot 10^{-9} x"),
]


@pytest.mark.parametrize(("expr", "plain", "unicode", "latex"), EXAMPLES)
def test_formulas_read_as_in_the_papers(expr, plain, unicode, latex):
    assert [printer(expr) for printer in PRINTERS] == [plain, unicode, latex]


def value(expr):
    written = Writer(3)(expr, {INDEX: 2})
    point = {
        atom: sp.Float(random.Random(atom.name).uniform(0.1, 0.9), 40)
        for atom in written.free_symbols
    }
    return sp.Add(written.xreplace(point)).evalf(30)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(formulas)
def test_what_is_printed_reads_back_equal(expr):
    for printer in PRINTERS:
        read = read_formula(printer(expr), VOCABULARY).expression
        if read != expr:  # a sign or a number has moved out of a bracket
            assert abs(value(read) - value(expr)) <= 1e-20 * (1 + abs(value(expr))), printer(expr)


@pytest.mark.parametrize("printer", PRINTERS)
@pytest.mark.parametrize(
    "expr",
    [
        sp.ImmutableMatrix([R, 1 - RHO]),
        sp.ImmutableMatrix([[R, 1 - RHO]]),
        sp.ImmutableMatrix([[1, -R], [RHO / 2, 0]]),
        sp.ImmutableMatrix(2, 12, range(24)),
        sp.Piecewise((X, X < 1), (R, (X >= 2) & (X <= R)), (1, sp.Eq(X, RHO)), (0, True)),
        sp.lowergamma(ALPHA, X) + sp.erfc(X) + sp.Ei(X) + sp.Max(X, R) + sp.binomial(N, 2),
        sp.factorial(N) * sp.floor(N / 2) * sp.pi * sp.E * sp.sqrt(2) * 3**X,
        sp.Sum(symbol("r", J) * sp.KroneckerDelta(INDEX, J) * sp.Mod(J, N), (J, 1, N)),
        sp.Rational(7**6000, 3**5000 + 1) * R,
    ],
    ids=lambda expr: type(expr).__name__,
)
def test_special_forms_read_back_equal(printer, expr):
    cap = sys.get_int_max_str_digits()
    assert read_formula(printer(expr), VOCABULARY).expression == expr
    assert sys.get_int_max_str_digits() == cap


@pytest.mark.parametrize("printer", PRINTERS)
def test_a_long_polynomial_reads_back_equal(printer):
    terms = [(a - b) * RHO**a * symbol("b2", 1) ** b for a in range(20) for b in range(20)]
    assert read_formula(printer(sp.Add(*terms))).expression == sp.Add(*terms)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_users_text_stays_text(tmp_path):
    hostile = "R&D_50% \\input{x} $^~#<>|\n\n[1]"
    shown = [to_latex(example[0]) for example in EXAMPLES] + [to_latex(sp.Symbol(hostile))]
    body = latex_text(hostile) + "".join(rf"\[{formula}\]" for formula in shown)
    (tmp_path / "a.tex").write_text(
        r"\documentclass{article}\usepackage{amsmath}\begin{document}" + body + r"\end{document}"
    )
    command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "a.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60).returncode == 0


def test_text_is_not_mistaken_for_a_formula():
    with pytest.raises(FormulaError, match="unfold"):
        to_latex("r/2")
