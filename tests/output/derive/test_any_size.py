"""The derivation for any number of queues."""

import shutil

import pytest
import sympy as sp

from symbolic_polling import Discipline, Model, derive, heavy
from symbolic_polling.analysis.any_size import proves_zero
from symbolic_polling.analysis.any_size.cycle import Identity
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.notation.symbols import INDEX, N, symbol
from symbolic_polling.output.derive.any_size_model import check
from symbolic_polling.output.derive.steps import CheckError, Label

RECURSIVE = Discipline("R&D_50%", lambda z, serve, itself: serve((z + itself) / 2))


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ({}, "exhaustiveness"),
        ({"discipline": "globally-gated"}, "obey the conservation law"),
        ({"discipline": "exhaustive", "symmetric": True}, "share it equally"),
        ({"discipline": "gated", "switchover": 0, "interarrival": {}}, "conjecture"),
        ({"discipline": "gated", "service": 1, "interarrival": {"scv": 0}}, "conjecture"),
        ({"discipline": {"name": "multi-gated", "rounds": 2}, "load": 1}, "2-fold iterate"),
    ],
)
def test_it_ends_in_the_mean_wait(keys, phrase):
    model = Model(queues="N", **keys)
    derivation = derive(model)
    last = derivation.steps[-1].equations[-1].right.xreplace({Label(r"\delta"): symbol("delta")})
    assert proves_zero(model, last - heavy(model).mean_wait())
    assert phrase in " ".join(str(derivation).split())
    assert derivation.status == ("exact" if model.is_poisson else "conjectured")
    assert len(derivation.checks) >= 9


def test_a_check_that_fails_for_some_size_raises():
    shares = sp.Sum(symbol("rhohat", INDEX), (INDEX, 1, N - 1))
    with pytest.raises(CheckError):
        check(Model(queues="N"), "all but one share make 1", Identity(shares, sp.S.One))


def test_routing_is_refused():
    with pytest.raises(UnsupportedError, match="fixed number of queues"):
        derive(Model(queues="N", routing="general"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_a_users_discipline_typesets(tmp_path):
    derive(Model(queues="N", discipline=RECURSIVE)).save(tmp_path / "any.pdf")
    assert (tmp_path / "any.pdf").read_bytes().startswith(b"%PDF")
