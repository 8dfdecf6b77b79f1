import io
import json

import pytest

from symbolic_polling.cli.main import run
from tests.verification.claims import COROLLARY_7, CORRECTED


@pytest.mark.parametrize(
    ("arguments", "status", "verdict"),
    [
        (["branching-any", "heavy.mean_wait(i)", CORRECTED], 0, "proved"),
        (["branching-any", "heavy.mean_wait(i)", COROLLARY_7], 1, "refuted"),
        (["gated", "r", "Max(r, r_1)"], 3, "undecided"),
        (["gated", "exact.polling_queue(1, 1)", "-lambda_1*r/(rho - 1)"], 0, "proved"),
        (["gated", "heavy.shape", "r*mu", "--define", "mu = heavy.rate"], 0, "proved"),
        (["gated", "heavy.mean_wait", "--insensitive-to", "r[i]", "--through", "r"], 0, "proved"),
        (["gated", "exact.mean_wait", "--insensitive-to", "order"], 1, "refuted"),
    ],
)
def test_the_verdict_sets_the_exit_status(capsys, arguments, status, verdict):
    assert run(["verify", *arguments, "--format", "json"]) == status
    answer = json.loads(capsys.readouterr().out)
    assert answer["verdict"] == verdict
    assert {"scope", "status", "read_as"} <= answer.keys()
    assert (answer["counterexample"] is not None) == (verdict == "refuted")


def test_a_formula_can_come_from_standard_input(capsys, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("2rδ/σ²\n".encode("utf-8-sig"))))
    assert run(["verify", "gated", "heavy.shape", "-"]) == 0
    assert "read as   2 δ r/σ²" in capsys.readouterr().out


@pytest.mark.parametrize(
    "arguments", [["r/2 rho"], ["9^9^9"], [], ["r", "--through", "r"], ["r", "--define", "mu"]]
)
def test_bad_input_gives_one_line_and_status_2(capsys, arguments):
    assert run(["verify", "gated", "heavy.shape", *arguments]) == 2
    captured = capsys.readouterr()
    assert (captured.out, captured.err.count("\n")) == ("", 1)
