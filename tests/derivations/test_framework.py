import shutil
from dataclasses import replace

import pytest
import sympy as sp
from click.testing import CliRunner

from derivations import __main__ as command
from derivations.framework import (
    Claim,
    Definition,
    Fact,
    Figure,
    Finding,
    NotCheckable,
    Paper,
    Part,
    Recomputed,
    Setting,
    beside,
    combined,
    pages,
    running,
)
from derivations.framework.statements import sides
from symbolic_polling import FormulaError, Model, heavy

GATED = Setting("gated service", Model(queues=2, discipline="gated"))
RIGHT = r"\delta = \frac{1}{2} \sum_j \hat\rho_j (1 + \hat\rho_j)"
WRONG = RIGHT.replace("1 +", "1 -")


def verdict(text, quantity="heavy.delta", **options):
    return GATED.formula(text, quantity, **options).judge().verdict


def test_changing_a_claim_changes_its_verdict():
    assert verdict(RIGHT) == "proved"
    assert verdict(WRONG) == "refuted"
    assert verdict(RIGHT.replace("(1 +", r"(\varphi +")) == "ill-formed"


def test_every_side_of_a_chain_is_judged():
    other = r" = \frac{1}{2} (1 + \sum_j \hat\rho_j^2)"
    assert verdict(RIGHT + other) == "proved"
    assert verdict(RIGHT + other.replace("2)", "3)")) == "refuted"
    assert verdict(WRONG + other) == "refuted"
    assert verdict(RIGHT, None) == "proved"


def test_only_outer_relations_split_a_chain():
    text = r"\lim_{\rho \to 1} x := \sum_{j=1}^N I_{\{i = j\}} = (a = b)"
    chain = [r"\lim_{\rho \to 1} x", r"\sum_{j=1}^N I_{\{i = j\}}", "(a = b)"]
    assert sides(text) == (chain, ":=")


def test_a_statement_must_state_something():
    with pytest.raises(ValueError, match="no relation"):
        verdict(r"\delta")


def test_printed_definitions_override_the_settings_names():
    setting = Setting("gated", *GATED.models, names={"alpha": "heavy.shape"})
    text = r"\alpha = \alpha"
    assert setting.formula(text, "heavy.shape").judge().verdict == "proved"
    assert setting.formula(text, "heavy.shape", where=[r"\alpha = r"]).judge().verdict == "refuted"


def test_a_list_is_compared_entry_by_entry():
    def loads(_):
        return list(sp.symbols("rho_1 rho_2"))

    assert verdict(r"x_i = \lambda_i b_i", loads) == "proved"
    assert verdict(r"x_i = \lambda_1 b_1", loads) == "refuted"


def test_a_slip_of_the_module_is_not_blamed_on_the_paper():
    with pytest.raises(FormulaError):
        verdict(r"\delta = \frac{1}")


def test_a_counterexample_gives_both_values():
    found = Setting("all x").formula("x^2 = x^2 + 1").judge()
    assert found.verdict == "refuted"
    assert found.evidence.startswith("With $x = ")
    assert "service" not in found.evidence


def test_agreement_with_a_conjecture_is_no_proof():
    renewal = Setting("renewal", Model(queues=2, discipline="gated", interarrival={}))
    found = renewal.formula(r"\mu = 2\delta/\sigma^2", "heavy.rate").judge()
    assert found.verdict == "confirmed"
    assert "conjecture" in found.evidence


def test_insensitivity_and_identities():
    assert GATED.insensitive("", "heavy.mean_wait", "r[i]", "r").judge().verdict == "proved"
    assert GATED.insensitive("", "heavy.mean_wait", "r[i]").judge().verdict == "refuted"
    for factor, expected in ((1, "proved"), (2, "refuted")):
        pairs = GATED.identity("", lambda m, c=factor: [(heavy(m).rate, c / heavy(m).scale)])
        assert pairs.judge().verdict == expected


def test_the_weakest_finding_decides():
    findings = [Finding("proved", "a"), Finding("undecided", "b"), Finding("confirmed", "c")]
    assert combined(findings) == findings[1]


def faulty(correction):
    formula = GATED.formula(WRONG, "heavy.delta")
    return Claim("(2)", formula, "refuted", fault="A sign.", correction=correction)


def test_a_correction_is_judged_too():
    good, bad = faulty({"1 -": "1 +"}), faulty({"1 -": "2 -"})
    assert good.surprise(good.judge()) is None
    assert "the correction is refuted" in bad.surprise(bad.judge())
    for unfit in ({"absent": ""}, ()):
        with pytest.raises(ValueError, match=r"\(2\)"):
            faulty(unfit)


@pytest.mark.parametrize(
    ("printed", "within", "differs"),
    [("2.35", 0, False), ("2.34", 0, True), ("2.3", 0, False), ("2.30", 0.05, False)],
)
def test_a_figure_agrees_if_it_rounds_to_the_printed_one(printed, within, differs):
    figure = beside(printed, 2.3456, within=within)[1]
    assert figure.differs is differs
    assert str(figure).endswith("†") is differs


def test_figures_have_no_negative_zero_and_a_nan_never_agrees():
    assert str(Figure(-1e-9, 2)) == "0.00"
    assert Figure(float("nan"), 2, "1.00").differs


def paper(*more):
    table = Recomputed(
        "Table 1",
        "Halves.",
        ["printed", "ours"],
        lambda: [beside("0.5", 0.5), beside("0.7", 0.5)],
        differing=1,
        fault="A misprint.",
    )
    entries = [
        Claim("Lemma 1, (1)", GATED.formula(RIGHT, "heavy.delta"), "proved"),
        faulty({"1 -": "1 +"}),
        Definition("(3)–(5)", "Names."),
        NotCheckable("(6)", "A limit theorem."),
        table,
        *more,
    ]
    return Paper(
        title="A paper",
        authors="A. Author",
        version="A preprint.",
        equations=6,
        results=["Lemma 1", "Table 1"],
        preface=[],
        parts=[Part("Results", entries)],
    )


def test_what_no_label_mentions_is_missing():
    assert paper().missing == []
    longer = replace(paper(Definition("Lemma 2.1", "")), equations=7, results=["Lemma 2"])
    assert longer.missing == ["(7)", "Lemma 2"]


def test_a_page_shows_the_verdict_found_and_not_the_one_recorded():
    false = paper(Claim("(7)", GATED.formula(WRONG, "heavy.delta"), "proved"))
    report = running.Report("a", false, tuple(map(running.outcome, false.entries)))
    assert "**(7): refuted.**" in pages.paper_page(report).markdown
    assert len(report.surprises) == 1


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the command on one small paper, in an empty project."""
    (tmp_path / "README.md").write_text(f"# Title\n\n{pages.MARK}\n")
    monkeypatch.setattr(command, "ROOT", tmp_path)
    monkeypatch.setattr(command, "PAPERS", ("a_paper",))

    def invoke(*arguments, entries=()):
        monkeypatch.setattr(running, "load", lambda name: paper(*entries))
        return CliRunner().invoke(command.main, ["--workers", "1", *arguments])

    return invoke


def test_the_command_writes_the_pages_and_the_count(run, tmp_path):
    assert run("--check").exit_code == 1
    assert not (tmp_path / "docs").exists()
    assert run().exit_code == 0
    assert run("--check").exit_code == 0
    page = (tmp_path / "docs/papers/a-paper.md").read_text(encoding="utf-8")
    errata = (tmp_path / "docs/errata.md").read_text(encoding="utf-8")
    assert "**Lemma 1, (1): proved.**" in page
    assert "Lemma 1" not in errata
    for text in (page, errata):
        assert "**(2): refuted.**" in text
        assert "| 0.7 | 0.5 † |" in text
    assert "Of 3 claims in 1 papers, 1 are proved" in (tmp_path / "README.md").read_text()


@pytest.mark.parametrize("name", ["README.md", "docs/errata.md", "docs/papers/a-paper.md"])
def test_check_fails_on_a_stale_file(run, tmp_path, name):
    run()
    path = tmp_path / name
    path.write_bytes(path.read_bytes().replace(b"proved", b"shown"))
    result = run("--check")
    assert result.exit_code == 1
    assert f"{path.name} is stale" in result.stderr


def test_a_readme_without_the_count_fails(run, tmp_path):
    (tmp_path / "README.md").write_text("# Title\n")
    result = run()
    assert result.exit_code == 1
    assert "no count" in result.stderr


def test_an_unexpected_verdict_fails_and_writes_nothing(run, tmp_path):
    result = run(entries=[Claim("(7)", Fact("So.", lambda: Finding("undecided")), "proved")])
    assert result.exit_code == 1
    assert "(7): undecided, but recorded as proved" in result.stderr
    assert not (tmp_path / "docs").exists()


def test_a_refusal_names_its_claim(run):
    result = run(entries=[Claim("(7)", GATED.formula(r"x = \frac{1}", "heavy.delta"), "proved")])
    assert result.exit_code == 2
    assert "while judging (7)" in result.stderr


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_pages_typeset(run, tmp_path):
    assert run("--pdf", str(tmp_path / "build")).exit_code == 0
    for name in ("a-paper.pdf", "errata.pdf"):
        assert (tmp_path / "build" / name).read_bytes().startswith(b"%PDF")
