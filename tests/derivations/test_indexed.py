"""Claims about tables of values are judged as they are written."""

from dataclasses import replace

import pytest
import sympy as sp

from derivations.framework.indexed import tabulated
from derivations.framework.running import load


def test_a_table_wraps_and_keeps_its_entry_0_apart():
    table = tabulated({(0,): 10, (1,): 11, (2,): 12}, "K", 2)
    assert [table.subs(sp.Symbol("k"), k) for k in range(5)] == [10, 11, 12, 11, 12]


@pytest.mark.parametrize(
    ("paper", "label", "old", "new"),
    [
        ("mean_value_analysis", "(14)", r"\prod_{m=n}", r"\prod_{m=n+1}"),
        ("mean_value_analysis", "(18)", "i+1+m}^*", "i+m}^*"),
        ("renewal_arrivals", "(32)", "- a_i f_j", "+ a_i f_j"),
        ("renewal_arrivals", "(41)", "k = j + 2", "k = j + 3"),
    ],
)
def test_changing_a_claim_changes_its_verdict(paper, label, old, new):
    (claim,) = (entry for entry in load(paper).entries if entry.label == label)
    assert old in claim.statement.text
    assert claim.statement.judge().verdict == "proved"
    changed = replace(claim.statement, text=claim.statement.text.replace(old, new))
    assert changed.judge().verdict == "refuted"
