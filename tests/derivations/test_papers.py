"""Quick checks of the papers. ``python -m derivations --check`` judges all their claims."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest

import derivations
import symbolic_polling
from derivations.framework import Claim
from derivations.framework.running import load
from symbolic_polling import Model, approx

PACKAGE = Path(derivations.__file__).parent
# Counted in the papers themselves.
EQUATIONS = {"branching_theory": 113, "shared_server_network": 5, "batch_arrivals": 3}


@pytest.mark.parametrize("name", derivations.PAPERS)
def test_every_numbered_result_is_accounted_for(name):
    paper = load(name)
    assert paper.missing == []
    assert paper.equations == EQUATIONS.get(name, paper.equations) > 0
    assert replace(paper, equations=paper.equations + 1).missing == [f"({paper.equations + 1})"]


@pytest.mark.parametrize("name", derivations.PAPERS)
def test_every_claim_is_on_its_page_with_the_recorded_verdict(name):
    path = PACKAGE.parent / "docs" / "papers" / f"{name.replace('_', '-')}.md"
    page = path.read_text(encoding="utf-8").replace("\\", "")
    claims = [entry for entry in load(name).entries if isinstance(entry, Claim)]
    assert [c.label for c in claims if f"**{c.label}: {c.recorded}.**" not in page] == []


def test_only_the_public_api_is_imported():
    used = set()
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                used |= {prefix + alias.name for alias in node.names}
    ours = {name for name in used if name.startswith("symbolic_polling")}
    assert set() < ours <= {f"symbolic_polling.{name}" for name in symbolic_polling.__all__}


@pytest.mark.parametrize(
    ("name", "label", "change"),
    [
        ("branching_theory", "Theorem 4, (42), (43)", {"s(1 + ": "s(2 + "}),
        ("branching_theory", "(109)", {"j=i+1": "j=i"}),
        ("shared_server_network", "Theorem 3, (4)", {"k=j": "k=j+1"}),
        ("batch_arrivals", "Section 4, the pseudo-conservation law", {r"\rho_i^2": r"\rho_i^3"}),
    ],
)
def test_a_true_claim_of_a_paper_fails_once_it_is_changed(name, label, change):
    (claim,) = (entry for entry in load(name).entries if entry.label == label)
    assert claim.judge().verdict == "proved"
    changed = replace(claim, statement=claim.statement.corrected(change))
    assert changed.judge().verdict == "refuted"


@pytest.mark.parametrize(("number", "percent"), [(1, 1.7), (2, 1.6), (3, 4.9)])
def test_the_batch_experiments_have_their_known_worst_errors(number, percent):
    near = approx(Model.load(f"batches-{number}"))
    assert 100 * max(near.worst_error(i) for i in (1, 2, 3)) == pytest.approx(percent, abs=0.06)
