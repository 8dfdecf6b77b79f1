import re

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_polling.notation.printing import to_latex
from symbolic_polling.notation.symbols import INDEX, N, symbol
from symbolic_polling.output.derive.extent import extent
from symbolic_polling.output.derive.folding import Folder
from symbolic_polling.output.derive.medium import Page
from symbolic_polling.output.derive.pdf import typeset
from symbolic_polling.output.derive.spelling import spell
from symbolic_polling.output.derive.steps import (
    Check,
    Derivation,
    Equation,
    Label,
    Section,
    Sentence,
    Step,
    Table,
)
from symbolic_polling.output.derive.text import Screen
from tests.output.derive.pages import assert_fits_terminal, assert_typesets, needs_tex

LOADS = [symbol("rhohat", i) for i in range(1, 9)]
LONG_SUM = sp.expand((1 + sp.Add(*LOADS[:4]) - symbol("b2", 1)) ** 3)
HUGE = sp.Rational(7**220, 3**400)
J = sp.Symbol("j")
INDEXED = sp.Add(*(k * symbol("rhohat", J + k) * symbol("b", INDEX) for k in range(1, 30)))
AWKWARD = {
    "sum": LONG_SUM,
    "product": sp.Mul(*(1 + a * b for a in LOADS[:5] for b in LOADS[:5])) / 2,
    "fraction": LONG_SUM / (LONG_SUM + 1) ** 2 + sp.exp(LONG_SUM),
    "many factors": sp.Mul(*(1 + k * LOADS[0] for k in range(1, 30))) / sp.Mul(*LOADS),
    "rational": -HUGE,
    "coefficient": HUGE * LOADS[0] + 2**900,
    "indexed": sp.Sum(INDEXED / (1 + INDEXED), (J, 1, N)),
    "name": sp.Symbol("switchover" * 15) / 3,
    "call": Label("B^{*}")(LONG_SUM),
    "wide": sp.Matrix(3, 14, lambda i, j: LOADS[i] ** j + LOADS[j % 8]),
    "tall": sp.Matrix(60, 1, lambda i, j: sp.Rational(i, 7)),
    "entries": sp.Matrix([[LONG_SUM + 2, HUGE], [1, LOADS[0]]]),
}
NAMES = [
    "R&D_50%",
    r"\input{x}$#^~",
    "车床",
    "токарь",
    "τόρνος",
    "مخرطة",
    "Łódź",
    "a\n\x1b[2Jb",
    "W" * 150,
]


def document(*steps, **options):
    return Derivation("Title", [Section("Section", steps)], **options)


def awkward():
    steps = [Step(name, [Equation("x", formula)]) for name, formula in AWKWARD.items()]
    remark = Sentence("for {} and all the other queues " * 3, *NAMES[:3])
    steps += [
        Step(
            Sentence("Inline {} and {}.", LONG_SUM + 5, HUGE / 11),
            [Equation(LONG_SUM + 3, LONG_SUM + 4, 0.5), Equation("y", 1, condition=remark)],
            checks=[Check(Sentence("{} holds", "R&D_50%"), 1, 1)],
        ),
        Step(
            Sentence("{} " * len(NAMES), *NAMES),
            [Table(["name", "$x$", "note"], [[n, HUGE / 13, "words " * 20] for n in NAMES])],
        ),
    ]
    return Derivation(Sentence("{}", NAMES[-1]), [Section(Sentence("{} $x$", NAMES[0]), steps)])


def test_nothing_runs_off_the_terminal():
    assert_fits_terminal(awkward())
    assert "\x1b" not in str(awkward())


@needs_tex
def test_nothing_runs_off_the_page():
    assert_typesets(awkward())


@needs_tex
def test_every_latin_greek_and_cyrillic_character_compiles():
    letters = " ".join(
        map(chr, [*range(0x20, 0x250), *range(0x370, 0x460), *range(0x2000, 0x2040)])
    )
    assert_typesets(document(Step(Sentence("{}", letters))))


def unfolded(folder, formula):
    definitions = {equation.left: equation.right for equation in folder.pending}
    while formula.has(*definitions):
        formula = formula.xreplace(definitions)
    return formula


@pytest.mark.parametrize("medium", [Page, Screen])
@pytest.mark.parametrize("name", [n for n, f in AWKWARD.items() if not f.is_Matrix])
def test_folding_keeps_the_value(name, medium):
    folder, width = Folder(medium(), document()), medium.width / 3
    short = folder.narrow(AWKWARD[name], width)
    assert medium().size(short) <= width
    assert unfolded(folder, short) == AWKWARD[name]


@pytest.mark.parametrize("name", ["wide", "tall"])
def test_a_matrix_is_cut_into_its_blocks(name):
    folder = Folder(Page(), document())
    names = folder.matrix(sp.ImmutableMatrix(AWKWARD[name]), 35)
    blocks = {equation.left: equation.right for equation in folder.pending}
    whole = sp.BlockMatrix([[blocks[entry] for entry in row] for row in names.tolist()])
    assert whole.as_explicit() == AWKWARD[name]


def test_a_name_inside_a_sum_shows_its_indices():
    text = str(document(Step("", [Equation("x", AWKWARD["indexed"])])))
    assert "D₁(i, j) =" in text


def test_a_name_that_is_taken_is_not_used_again():
    text = str(document(Step("$D_{1}$", [Equation("x", AWKWARD["fraction"])])))
    assert text.count("D₁") == 1
    assert "J₁ =" in text


def test_broken_lines_lose_no_term_and_no_digit():
    text = str(document(Step("", [Equation("x", 7**500), Equation("y", LONG_SUM)])))
    joined = re.sub(r"\s", "", text)
    assert f"x={7**500}" in joined
    assert "y=" + Screen().formula(LONG_SUM).replace(" ", "") in joined


formulas = st.recursive(
    st.sampled_from(
        [*LOADS[:2], symbol("b2", 12), symbol("sigma2"), symbol("r"), sp.Symbol("mass")]
    )
    | st.fractions(1, 10**6, max_denominator=999).map(sp.Rational),
    lambda inner: st.one_of(
        st.tuples(inner, inner).map(lambda pair: pair[0] + pair[1]),
        st.tuples(inner, inner).map(lambda pair: pair[0] * pair[1]),
        st.tuples(inner, inner).map(lambda pair: pair[0] / pair[1]),
        inner.map(lambda x: (1 + x) ** 2),
        inner.map(lambda x: sp.Sum(x, (J, INDEX + 1, N))),
        inner.map(Label(r"\Theta^{*}_{1}")),
    ),
    max_leaves=10,
)


@needs_tex
def test_the_estimated_width_is_above_and_near_that_of_tex():
    samples = []

    @settings(max_examples=80, derandomize=True, deadline=None)
    @given(formulas)
    def collect(formula):
        samples.append(to_latex(formula))

    collect()
    boxes = "".join(
        rf"\sbox0{{$\displaystyle {s}$}}\typeout{{wide \the\wd0}}" + "\n" for s in samples
    )
    source = document().to_latex().replace(r"\end{document}", boxes + r"\end{document}")
    widths = [float(w) / 10 for w in re.findall(r"wide ([\d.]+)pt", typeset(source)[1])]
    ratios = [extent(sample) / width for sample, width in zip(samples, widths, strict=True)]
    assert min(ratios) > 0.97
    assert sum(ratios) / len(ratios) < 1.2


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\hat{M}\hat{w} = \hat{w}", "M̂ŵ = ŵ"),
        (r"\mathbb{E}[W_{12}]", "E[W₁₂]"),
        (r"\frac{a+b}{2c}", "(a + b)/(2c)"),
        (r"\frac{1}{2}\sum_{i} x_i^{(2)}", "½ Σᵢ xᵢ⁽²⁾"),
        (r"x \text{ for all } y", "x for all y"),
        (r"\xi'(1) \le -1", "ξ′(1) ≤ -1"),
        (r"\left(1-\rho\right)^{\alpha+q}", "(1 - ρ)^{α+q}"),
    ],
)
def test_latex_is_spelt_in_unicode(latex, text):
    assert spell(latex) == text
