import pytest
from click.testing import CliRunner

from symbolic_polling import Model, PollingError, derive
from symbolic_polling.cli.derive import command


def run(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def test_the_default_is_text():
    assert run("two-queues").stdout == str(derive(Model.load("two-queues")))
    assert run("two-queues", "-o", "-").stdout == run("two-queues").stdout


def test_insisting_lifts_the_bound_on_the_size(monkeypatch):
    monkeypatch.setattr("symbolic_polling.analysis.classical.mva._LARGEST", (1,))
    with pytest.raises(PollingError, match="insist"):
        run("two-queues", "--method", "MVA")
    assert "E[W" in run("two-queues", "--method", "MVA", "--insist").stdout


@pytest.mark.parametrize("method", ["branching", "mva", "sarkar-zangwill"])
def test_latex_is_a_whole_document(method):
    text = run("gated", "--method", method, "--format", "latex").stdout
    assert text.startswith(r"\documentclass")
    assert text.endswith("\\end{document}\n")


def test_a_file_takes_its_format_from_its_suffix_unless_one_is_named(tmp_path):
    assert run("two-queues", "-o", tmp_path / "a.md").stdout == ""
    run("two-queues", "-o", tmp_path / "b.out", "--format", "markdown")
    assert (tmp_path / "a.md").read_bytes().startswith(b"# Heavy-traffic")
    assert (tmp_path / "a.md").read_bytes() == (tmp_path / "b.out").read_bytes()


def test_a_pdf_is_not_made_from_text(tmp_path):
    with pytest.raises(PollingError, match="typeset from LaTeX"):
        run("gated", "-o", tmp_path / "a.pdf", "--format", "text")


def test_a_derivation_that_would_not_finish_is_refused(tmp_path):
    Model(queues=7, routing="general").save(tmp_path / "m.toml")
    with pytest.raises(PollingError, match="--insist"):
        run(tmp_path / "m.toml")
