import shutil

import pytest

from symbolic_polling import Model, UnsupportedError, derive, heavy, mva
from symbolic_polling.algebra.rational import is_zero
from symbolic_polling.analysis.classical.limit import AtLimit
from symbolic_polling.analysis.definitions import unfold
from symbolic_polling.output.derive.steps import CheckError

NUMBERS = {"service": {"law": "exponential", "mean": 1}, "queue": [{"rate": k} for k in (1, 2, 3)]}
MODELS = {
    "symbols": {"queues": 2},
    "five queues": {"queues": 5},
    "one queue": {"queues": 1},
    "symmetric": {"queues": 4, "symmetric": True},
    "no switch-overs": {"queues": 2, "switchover": 0},
    "numbers": {"load": 0.8, "switchover": 1, **NUMBERS},
    "open load": {"load": "rho", "switchover": 1, **NUMBERS},
    "a root": {"queues": 2, "rate": "sqrt(2)/10", "service": 1, "switchover": 1},
    "overloaded": {"switchover": 1, **NUMBERS},
}


@pytest.mark.parametrize("method", ["mva", "sarkar-zangwill"])
@pytest.mark.parametrize("name", MODELS)
def test_a_derivation_ends_in_the_scaled_waits(method, name):
    model = Model(discipline="gated", **MODELS[name])
    derivation = derive(model, method)
    assert derivation.status == "exact"
    assert len(derivation.checks) >= 3
    for i, equation in enumerate(derivation.steps[-1].equations, 1):
        assert is_zero(unfold(model, equation.sides[1] - heavy(model).mean_wait(i)))
    assert max(map(len, str(derivation).splitlines())) < 125


def test_mixed_service_states_both_kinds_of_equation():
    model = Model(queue=[{"discipline": "gated"}, {"discipline": "exhaustive"}])
    text = " ".join(str(derive(model, "mva")).split())
    assert "Take a gated queue" in text
    assert "Take an exhaustive queue" in text
    assert f"of rank {mva(model).scaled.rank}" in text


def test_a_wrong_conservation_law_fails_a_check(monkeypatch):
    monkeypatch.setattr(AtLimit, "conserved", lambda self: self.switchover)
    with pytest.raises(CheckError):
        derive(Model(queues=2, discipline="exhaustive"), "mva")


@pytest.mark.parametrize(("switchover", "status"), [(0, "exact"), (1, "conjectured")])
def test_renewal_arrivals_carry_their_status(switchover, status):
    model = Model(queues=2, discipline="gated", switchover=switchover, interarrival={"scv": 0.5})
    derivation = derive(model, "sarkar-zangwill")
    assert derivation.status == status
    assert "at load" not in " ".join(str(section.title.parts) for section in derivation.sections)


@pytest.mark.parametrize("method", ["mva", "sarkar-zangwill"])
def test_a_model_that_is_too_large_is_refused(method):
    with pytest.raises(UnsupportedError, match="branching route"):
        derive(Model(queues=20, discipline="gated"), method)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
@pytest.mark.parametrize("method", ["mva", "sarkar-zangwill"])
def test_it_typesets(method, tmp_path):
    derive(Model(queues=2, discipline="gated"), method).save(tmp_path / "route.pdf")
    assert (tmp_path / "route.pdf").read_bytes().startswith(b"%PDF")
