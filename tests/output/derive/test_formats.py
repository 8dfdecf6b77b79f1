import re

import pytest
import sympy as sp

from symbolic_polling import BranchingProcess, Model, PollingError, UnsupportedError, derive
from symbolic_polling.output.derive.steps import (
    Check,
    CheckError,
    Derivation,
    Equation,
    Section,
    Sentence,
    Step,
    Table,
)
from tests.output.derive.pages import assert_fits_terminal, assert_typesets, needs_tex

x, y, mu = sp.symbols("x y mu")


@pytest.fixture(scope="module")
def gated():
    return derive(Model(discipline="gated", queue=[{"name": "R&D_50% <b>|*$x$*"}, {}]))


def test_a_check_is_carried_out():
    assert Check("holds", [(x**2 - 1) / (x - 1)], [x + 1]).statement == Sentence("holds")
    for left, right in [(x, x + 1), ([1, 2], [1]), ([], []), (sp.eye(2), sp.zeros(2))]:
        with pytest.raises(CheckError, match="fails"):
            Check("fails", left, right)


def test_a_value_in_a_sentence_stays_text():
    assert Sentence("{} and {}", "$x$ {}", x).parts == ("$x$ {}", " and ", x)
    with pytest.raises(PollingError, match="1 places for 2 values"):
        Sentence("{}", 1, 2)
    with pytest.raises(PollingError, match="one cell under each heading"):
        Table(["a", "b"], [[1]])


def test_markdown_keeps_a_name_as_text(gated):
    assert r"| R&amp;D\_50% &lt;b&gt;\|\*<span>\$</span>x<span>\$</span>\* |" in gated.to_markdown()
    assert gated._repr_markdown_() == gated.to_markdown()


def test_markdowns_own_rules_find_nothing_inside_the_mathematics(gated):
    text = gated.to_markdown().replace(r"<span>\$</span>", "")
    formulas = re.findall(r"\$\$[^$]+\$\$|\$[^$]+\$", text)
    assert len(formulas) > 50
    for formula in formulas:
        assert not re.search(r"\\[^a-zA-Z ]|[*<>|`~]|\W_\S|\]\(|\n\s*[-+=#\n]", formula), formula
    # A code host sees a formula only if its dollars stand apart from the words around it.
    assert not re.search(r"[^\s(]@|@\w", re.sub(r"\$\$[^$]+\$\$|\$[^$]+\$", "@", text))


@pytest.mark.parametrize(
    ("name", "render"),
    [("a.txt", str), ("a.MD", Derivation.to_markdown), ("a.tex", Derivation.to_latex)],
)
def test_the_suffix_chooses_the_format(gated, tmp_path, name, render):
    gated.save(tmp_path / name)
    assert (tmp_path / name).read_text(encoding="utf-8") == render(gated)


@needs_tex
def test_a_pdf_is_all_that_is_left(gated, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gated.save("a b.pdf")
    assert [path.name for path in tmp_path.iterdir()] == ["a b.pdf"]
    assert (tmp_path / "a b.pdf").read_bytes().startswith(b"%PDF")


@needs_tex
def test_a_failure_of_tex_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.pdf").write_text("old")
    broken = Derivation("T", [Section("S", [Step("", [Equation(r"\nonsense", 1)])])])
    with pytest.raises(UnsupportedError, match="Undefined control sequence"):
        broken.save(path)
    assert path.read_text() == "old"


def test_without_tex_a_pdf_says_what_to_install(gated, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UnsupportedError, match="apt install texlive-latex-base"):
        gated.save(tmp_path / "a.pdf")
    assert list(tmp_path.iterdir()) == []


def test_bad_requests_are_refused(gated, tmp_path):
    with pytest.raises(PollingError, match=r"use \.txt, \.md, \.tex or \.pdf"):
        gated.save(tmp_path / "a.docx")
    with pytest.raises(PollingError, match="did you mean 'latex'"):
        gated.save(tmp_path / "a.tex", format="latx")
    with pytest.raises(PollingError, match="did you mean 'branching'"):
        derive(Model(queues=2), "branchng")
    with pytest.raises(PollingError, match=r"Model\.load"):
        derive("gated")


@pytest.fixture(scope="module")
def own_process():
    offspring = [sp.exp(mu * (x + y - 2)), (1 + x * y) / 2]
    return derive(BranchingProcess(offspring, x, [x, y], parameter=mu, critical=0.5))


def test_a_users_process_is_derived(own_process):
    shape, rate = own_process.steps[-2].equations
    assert (shape.right, rate.right) == (2, 4)
    assert len(own_process.checks) == 3
    assert_fits_terminal(own_process)


@needs_tex
def test_a_users_process_is_typeset(own_process):
    assert_typesets(own_process)
