"""Formulas for any N, written out for N = 2 to 4, against the engine for a fixed N."""

import random

import pytest
import sympy as sp

from symbolic_polling import Discipline, Model, branching, conservation_law, exact, heavy, light
from symbolic_polling.analysis import any_size
from symbolic_polling.analysis.any_size import specialise
from symbolic_polling.analysis.definitions import unfold
from symbolic_polling.notation.symbols import split, symbol

BERNOULLI = Discipline("bernoulli", lambda z, serve, itself: serve(z / 3 + 2 * itself / 3))
MODELS = {
    "gated": (4, {"discipline": "gated"}),
    "exhaustive": (3, {"discipline": "exhaustive"}),
    "binomial-gated": (3, {"discipline": "binomial-gated"}),
    "binomial-exhaustive": (2, {"discipline": "binomial-exhaustive", "load": "rho"}),
    "globally gated": (3, {"discipline": "globally-gated"}),
    "globally gated, resting": (3, {"discipline": "globally-gated", "switchover": 0}),
    "globally gated, symmetric": (4, {"discipline": "globally-gated", "symmetric": True}),
    "branching": (3, {}),
    "a given exhaustiveness": (2, {"discipline": {"name": "branching", "f": "(1 - rho[i])/2"}}),
    "multi-gated": (3, {"discipline": {"name": "multi-gated", "rounds": 3}}),
    "a user's discipline": (2, {"discipline": BERNOULLI}),
    "symmetric gated": (3, {"discipline": "gated", "symmetric": True}),
    "symmetric exhaustive": (4, {"discipline": "exhaustive", "symmetric": True, "load": "rho"}),
    "symmetric binomial": (3, {"discipline": "binomial-gated", "symmetric": True}),
    "symmetric, resting": (2, {"discipline": "gated", "symmetric": True, "switchover": 0}),
    "exponential": (3, {"discipline": "gated", "service": {"law": "exponential"}, "load": 0.9}),
    "equal rates": (3, {"discipline": "exhaustive", "rate": 1, "load": "rho", "switchover": 0}),
    "renewal": (3, {"discipline": "gated", "interarrival": {}}),
}


class Pair:
    """A model for any N, and the same with a fixed N and random numbers for its parameters."""

    def __init__(self, name):
        self.size, keys = MODELS[name]
        self.any = Model(queues="N", **keys)
        self.open = self.any.sized(self.size)
        draw = random.Random(name)
        self.point = {}
        for atom in self.open.parameters:
            low = {"lambda": 5, "b2": 100, "r2": 100}.get(split(atom)[0], 30)
            self.point[atom] = sp.Rational(draw.randint(low, 3 * low), 100)
        self.fixed = self.open.subs(self.point)
        self.queues = range(1, self.size + 1)

    def agree(self, generic, particular, **indices):
        """The names are unfolded by each side's own definitions."""
        ours = specialise(generic, self.size, **indices)
        for atom in ours.free_symbols - set(self.point):
            value = specialise(any_size.meaning(self.any, atom), self.size)
            self.point[atom] = value.xreplace(self.point)
        theirs = unfold(self.fixed, sp.S.One * particular)
        if theirs.is_Rational:
            assert ours.xreplace(self.point) == theirs
        else:  # SymPy would factor the integers under a fractional power
            digits = {atom: value.evalf(60) for atom, value in self.point.items()}
            assert abs(ours.xreplace(digits).evalf(50) - theirs.evalf(50)) < 1e-30


@pytest.fixture(scope="module", params=MODELS)
def pair(request):
    return Pair(request.param)


def test_heavy_traffic(pair):
    generic, fixed = any_size.AnyHeavy(pair.any), heavy(pair.fixed)
    cyclic = pair.any.has_switchover
    for name in ["A", "delta", "sigma2", "xi_prime", "weighted_wait"]:
        pair.agree(getattr(generic, name), getattr(fixed, name))
    for name in ["shape", "rate", "scale"] if cyclic else []:
        pair.agree(getattr(generic, name), getattr(fixed, name))
    for i in pair.queues:
        pair.agree(generic.mean_wait(), fixed.mean_wait(i), i=i)
        pair.agree(generic.left_vector, fixed.left_vector[i - 1], i=i)
        pair.agree(generic.right_vector, fixed.right_vector[i - 1], i=i)
    for name in ["wait_moment", "wait_lst", "wait_tail"]:
        pair.agree(getattr(generic, name)(2, 3), getattr(fixed, name)(2, 3))
    for k in pair.queues:
        pair.agree(generic.mean_matrix, fixed.mean_matrix[1, k - 1], i=2, j=k)
        if cyclic:
            pair.agree(generic.polling_queue(), fixed.polling_queue(2, k), i=2, k=k)
    if cyclic:
        later = pair.size + 2
        pair.agree(generic.visit_covariance(), fixed.visit_covariance(1, later), i=1, j=later)
    for name in ["mean_wait", "wait_tail", "delta"]:
        assert generic.status(name) == fixed.status(name)


@pytest.mark.parametrize("pair", [name for name in MODELS if name != "renewal"], indirect=True)
def test_any_load(pair):
    generic, fixed = any_size.AnyExact(pair.any), exact(pair.fixed)
    rule = pair.any.queues[0].discipline
    pair.agree(generic.weighted_wait, conservation_law(pair.fixed))
    entry, matrix = any_size.AnyBranching(pair.any).mean_matrix, branching(pair.fixed).mean_matrix
    for i in pair.queues:
        if not rule.only_means:
            pair.agree(any_size.AnyLight(pair.any).mean_wait(), light(pair.fixed).mean_wait(i), i=i)
        pair.agree(entry, matrix[i - 1, 1], i=i, j=2)
        if pair.any.has_switchover:
            pair.agree(generic.polling_queue(i, 2), fixed.polling_queue(i, 2))
        if pair.any.symmetric or rule.global_gate:
            pair.agree(generic.mean_wait(), fixed.mean_wait(i), i=i)
            pair.agree(generic.mean_queue(i), fixed.mean_queue(i))


def test_names_mean_the_same(pair):
    for name in ["rho", "lambda", "lambdahat", "b", "b2", "btilde2", "r", "r2", "sigma2", "delta"]:
        pair.agree(symbol(name), symbol(name))
    for name in ["rho", "rhohat", "lambda", "gammahat", "btilde", "r2", "ca2"]:
        pair.agree(symbol(name, 2), symbol(name, 2))
