"""Mean value analysis and Sarkar–Zangwill against the moment equations and the branching theory."""

import pickle
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_polling import (
    Discipline,
    Model,
    PollingError,
    UnsupportedError,
    conservation_law,
    exact,
    heavy,
    mva,
    sarkar_zangwill,
)
from symbolic_polling.algebra.rational import is_zero, tidy
from symbolic_polling.analysis.definitions import unfold
from symbolic_polling.notation.symbols import symbol
from tests.reference import CASES

KINDS = {"g": "gated", "e": "exhaustive"}
RHO = symbol("rho")
LOADS = st.fractions(Fraction(1, 10), Fraction(19, 20), max_denominator=20)
quick = settings(max_examples=20, derandomize=True, deadline=None)


def symbolic(kinds, **keys):
    return Model(queue=[{"discipline": KINDS[kind]} for kind in kinds], **keys)


def equal(model, left, right):
    return is_zero(unfold(model, left - right))


def routes(model):
    gated = all(queue.discipline.name == "gated" for queue in model.queues)
    return [mva(model), *([sarkar_zangwill(model)] if gated else [])]


def times(low):
    means = st.fractions(low, 4, max_denominator=4)
    random = st.fixed_dictionaries(
        {"mean": means.filter(bool), "scv": st.fractions(0, 3, max_denominator=3)}
    )
    return means | random


@st.composite
def models(draw, smallest=1, load=LOADS):
    kinds = draw(st.sampled_from(["g", "e", "ge"]))
    queue = st.fixed_dictionaries(
        {
            "rate": st.integers(1, 6),
            "service": times(Fraction(1, 4)),
            "switchover": times(0) if draw(st.integers(0, 4)) else st.just(0),
            "discipline": st.sampled_from([KINDS[kind] for kind in kinds]),
        }
    )
    return Model(load=draw(load), queue=draw(st.lists(queue, min_size=smallest, max_size=4)))


@pytest.mark.parametrize("kinds", ["g", "e", "gg", "ee", "ge", "ggg", "eee", "geg", "eeg"])
def test_symbolic_waits_are_those_of_the_moment_equations_and_conserve_work(kinds):
    model = symbolic(kinds)
    queues = range(1, len(kinds) + 1)
    for system in routes(model):
        waits = [system.mean_wait(i) for i in queues]
        assert all(equal(model, waits[i - 1], exact(model).mean_wait(i)) for i in queues)
        weighted = sum(symbol("rho", i) * waits[i - 1] for i in queues)
        assert equal(model, weighted, conservation_law(model))


@pytest.mark.parametrize("kinds", ["g", "gg", "ee", "ge", "ggg", "eee", "geg", "egge"])
@pytest.mark.parametrize("keys", [{}, {"switchover": 0}])
def test_symbolic_limits_are_those_of_the_branching_theory(kinds, keys):
    model, size = symbolic(kinds, **keys), len(kinds)
    assert mva(model).scaled.rank == size**2 + kinds.count("g") - 1
    for scaled in (system.scaled for system in routes(model)):
        for i in range(1, size + 1):
            assert equal(model, scaled.mean_wait(i), heavy(model).mean_wait(i))
        assert equal(model, scaled.weighted_wait, heavy(model).weighted_wait)
        for j in [] if keys else (size, size + 1, 2 * size + 1):
            assert equal(model, scaled.visit_covariance(1, j), heavy(model).visit_covariance(1, j))
            assert scaled.visit_correlation(1, j) == 1


@quick
@given(models())
def test_random_models_agree_with_the_moment_equations(model):
    size, truth = model.size, exact(model)
    for system in routes(model):
        assert all(system.mean_wait(i) == truth.mean_wait(i) for i in range(1, size + 1))
    if model.has_switchover:
        system = mva(model)
        for i, j in [(1, 1), (1, size), (size, size + 1), (size, 2 * size), (1, 3 * size + 1)]:
            assert system.visit_covariance(i, j) == truth.visit_covariance(i, j)
        visits = range(size, 3 * size + 1)
        total = sum(truth.visit_covariance(i, j) for i in visits for j in visits)
        assert system.period_variance(size, len(visits)) == total
        for system in routes(model)[1:]:
            assert system.cycle_variance(size) == truth.cycle_variance(size)


@quick
@given(models(smallest=2))
def test_random_limits_agree_with_the_branching_theory(model):
    for scaled in (system.scaled for system in routes(model)):
        assert sp.Matrix(scaled.matrix).to_DM().rank() == scaled.rank == scaled.matrix.cols - 1
        for i in range(1, model.size + 1):
            assert scaled.mean_wait(i) == heavy(model).mean_wait(i)
        if model.has_switchover:
            assert scaled.visit_covariance(2, 9) == heavy(model).visit_covariance(2, 9)


@settings(quick, max_examples=8)
@given(models(smallest=2, load=st.just("rho")).filter(lambda model: model.size < 4))
def test_the_scaled_equations_and_solution_are_the_limits_of_the_others(model):
    for system in routes(model):
        assert system.matrix.subs(RHO, 1) == system.scaled.matrix
        for unknown, limit in zip(
            system.solve().items(), system.scaled.solve().values(), strict=True
        ):
            order = 2 if unknown[0].name.startswith("Var") else 1
            assert tidy((1 - RHO) ** order * unknown[1]).subs(RHO, 1) == limit


@pytest.mark.parametrize(
    "name", ["classic-1", "classic-2", "zero-switchover-1", "zero-switchover-2"]
)
def test_reference_figures(name):
    model = Model(**CASES[name]["model"])
    for system in routes(model):
        queues = range(1, model.size + 1)
        assert [str(system.mean_wait(i)) for i in queues] == CASES[name]["exact.mean_wait"]
        assert [str(system.scaled.mean_wait(i)) for i in queues] == CASES[name]["heavy.mean_wait"]


@pytest.mark.parametrize("kinds", ["g", "gg", "ee", "eg"])
@pytest.mark.parametrize("keys", [{}, {"switchover": 0}, {"load": "rho", "rate": 1, "service": 2}])
def test_the_solution_solves_the_equations_as_they_are_shown(kinds, keys):
    model = symbolic(kinds, **keys)
    for system in [*routes(model), *(system.scaled for system in routes(model))]:
        solution = system.solve()
        assert tuple(solution) == system.unknowns
        assert len(system.equations) == len(system.unknowns)
        for equation in (*system.equations, *system.listing.equations):
            difference = equation.lhs - equation.rhs
            for name, value in system.listing.definitions.items():
                difference = difference.xreplace({name: value})
            assert equal(model, difference.xreplace(solution), 0)
        vector = sp.Matrix(list(solution.values())[: system.matrix.cols])
        right = getattr(system, "right_side", 0 * vector)
        assert all(equal(model, entry, 0) for entry in system.matrix * vector - right)


def test_sympy_solves_the_equations_too():
    system = mva(symbolic("ge", load=0.5, rate=1, service=1, switchover={"mean": 1, "scv": 2}))
    assert sp.solve(system.equations, system.unknowns) == system.solve()


def test_the_coefficients_give_the_covariances_of_the_visits():
    queue = [{"rate": k, "service": {"mean": 1, "scv": k}, "switchover": k} for k in (1, 2, 3, 5)]
    model = Model(load=0.75, discipline="gated", queue=queue)
    system, truth = sarkar_zangwill(model), exact(model)
    values = [1, *system.solve().values()]
    # With constant switch-overs it does not matter to which visit they are counted.
    for i in range(1, 5):
        for j in range(1, i + 1):
            same = sum(system.E(i, j, k) * values[k] for k in range(5))
            later = sum(system.F(i, j, k) * values[k] for k in range(5))
            assert (same, later) == (truth.visit_covariance(j, i), truth.visit_covariance(i, j + 4))


def test_row_sums():
    sums = sarkar_zangwill(symbolic("gggg")).row_sums
    assert list(sums) == [symbol("rho", i) * (1 - RHO) for i in range(1, 5)]


def test_renewal_arrivals_are_not_taken_for_poisson():
    keys = {"discipline": "gated", "service": {"law": "exponential", "mean": 1}, "load": 0.9}
    keys |= {"queues": 2, "rate": 1, "interarrival": {"law": "erlang", "phases": 2}}
    system = sarkar_zangwill(Model(switchover=0, **keys))
    assert system.scaled.mean_wait(1) == sp.Rational(3, 4)  # Kingman: (1 + 1/2)/2
    assert system.scaled.status("mean_wait") == "exact"
    assert system.status("equations") == "approximate"
    assert "∼" in str(system)
    with pytest.raises(UnsupportedError, match="only as the load tends to 1"):
        system.mean_wait(1)
    with pytest.raises(UnsupportedError, match="Poisson"):
        mva(Model(switchover=0, **keys))
    scaled = sarkar_zangwill(Model(switchover=1, **keys)).scaled
    assert {scaled.status(name) for name in ("mean_wait", "visit_covariance")} == {"conjectured"}


def test_the_renewal_limit_is_that_of_the_renewal_equations():
    queue = [{"rate": k, "interarrival": {"scv": f"c{k}"}, "service": k} for k in (1, 2)]
    system = sarkar_zangwill(Model(load="rho", discipline="gated", switchover=3, queue=queue))
    variance = system.matrix.LUsolve(system.right_side)[0]
    limit = tidy((1 - RHO) ** 2 * variance).subs(RHO, 1)
    assert equal(system.model, limit, system.scaled.cycle_variance(1))


def test_a_queue_without_customers_gets_the_limit_of_its_wait():
    queue = [{"rate": rate, "service": 1, "switchover": 1} for rate in (1, 0, 2)]
    model = Model(load=0.5, discipline="gated", queue=queue)
    assert {system.mean_wait(2) for system in routes(model)} == {exact(model).mean_wait(2)}
    assert sarkar_zangwill(model).scaled.mean_wait(2) == heavy(model).mean_wait(2)
    with pytest.raises(UnsupportedError, match="visit 2"):
        mva(model).scaled.mean_wait(2)


def test_a_discipline_is_known_by_its_offspring():
    def waits(discipline):
        keys = {"queues": 2, "load": 0.5, "rate": 1, "service": 1, "switchover": 1}
        return mva(Model(discipline=discipline, **keys)).mean_wait(1)

    assert waits(Discipline("exhaustive", lambda z, serve: serve(z))) == waits("gated")
    assert waits(Discipline("mine", lambda serve, itself: serve(itself))) == waits("exhaustive")
    assert waits({"name": "binomial-gated", "p": 1}) == waits("gated") != waits("exhaustive")


def test_names_of_the_notation_may_be_the_users_own():
    queue = [{"rate": "rho_1*x", "switchover": "r"}, {"rate": "rhohat_1*y", "switchover": "sigma2"}]
    model = Model(discipline="gated", service=2, queue=queue)
    for system in routes(model):
        assert equal(model, system.mean_wait(1), exact(model).mean_wait(1))
        assert equal(model, system.scaled.mean_wait(1), heavy(model).mean_wait(1))


@pytest.mark.parametrize("route", [mva, sarkar_zangwill])
@pytest.mark.parametrize(
    "keys",
    [
        {"queues": "N"},
        {"discipline": "globally-gated"},
        {"discipline": "branching"},
        {"discipline": {"name": "binomial-gated", "p": 0.5}},
        {"discipline": {"name": "multi-gated", "rounds": 2}},
        {"discipline": {"name": "multi-stage-gated", "stages": 2}},
        {"order": [1, 2, 1]},
        {"routing": {1: 0.5}},
        {"batch": [{"rate": 1, "size": [1, 1]}]},
        {"batch": "general"},
    ],
)
def test_other_models_are_sent_to_the_branching_route(route, keys):
    with pytest.raises(UnsupportedError, match="branching route"):
        route(Model(**{"queues": 2, "discipline": "gated", **keys}))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: sarkar_zangwill(symbolic("ge")), "queue 2 is exhaustive"),
        (lambda: mva("gated"), "expected a Model"),
        (lambda: mva(symbolic("e")).scaled, "one exhaustive queue"),
        (lambda: mva(symbolic("gg", rate=1, service=1)).mean_wait(1), "load is 2"),
        (lambda: mva(symbolic("gg", switchover=0)).visit_covariance(1, 2), "without switch-over"),
        (lambda: sarkar_zangwill(symbolic("gg", switchover=0)).cycle_variance(1), "without switch"),
        (lambda: mva(symbolic("gg")).mean_wait(3), "3"),
        (lambda: mva(symbolic("gg")).period_variance(1, 0), "whole number"),
        (lambda: mva(symbolic("gg")).status("wait"), "no quantity"),
        (lambda: sarkar_zangwill(symbolic("gg")).E(1, 2, 0), "from 1 to 1"),
        (lambda: mva(symbolic("ggggg")).mean_wait(1), "insist=True"),
        (lambda: sarkar_zangwill(symbolic("ggggg")).solve(), "insist=True"),
        (lambda: sarkar_zangwill(symbolic("g" * 12)).equations, "insist=True"),
        (lambda: mva(symbolic("e" * 12)).scaled.rank, "insist=True"),
        (lambda: mva(Model(queues=500, discipline="gated")), "insist=True"),
        (lambda: mva(symbolic("ggg")).visit_covariance(1, 500), "insist=True"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(PollingError, match=message):
        ask()


def test_insisting_lifts_the_bound():
    model = Model(queues=2, rate=0.25, discipline="exhaustive", service=1, switchover=1)
    with pytest.raises(UnsupportedError, match="insist"):
        mva(model).visit_covariance(1, 2003)
    assert 0 < mva(model, insist=True).visit_covariance(1, 2003) < sp.Rational(1, 10**900)


def test_a_system_prints_and_typesets_itself():
    system = mva(symbolic("ee"))
    assert "E[L_1,2] = λ₁ E[R_2,1]" in str(system)
    assert r"\mathbb{E}[L_{1,2}] &= \lambda_{1} \mathbb{E}[R_{\theta_{2,1}}]" in system.to_latex()
    assert system.to_latex() in system._repr_latex_()
    assert (
        sp.latex(pickle.loads(pickle.dumps(system.scaled.unknowns[0])))
        == r"\mathbb{E}[L^{*}_{1,1}]"
    )
