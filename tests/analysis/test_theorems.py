"""Independent routes through the engine agree on random combinations of every feature."""

import sympy as sp
from hypothesis import given, settings

from symbolic_polling import branching, conservation_law, exact, heavy, light, unfold
from symbolic_polling.notation.symbols import RHO, symbol
from tests.strategies import models


def check(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def queues(model):
    return range(1, model.size + 1)


@check(60)
@given(models())
def test_the_limit_of_the_exact_wait_is_the_branching_theorys(model):
    limit = heavy(model)
    for i in queues(model):
        assert limit.expansion_coefficients(i, 1) == [limit.mean_wait(i)]
        assert limit.wait_law(i).moment(1) == limit.mean_wait(i)
        assert sum(piece.weight for piece in limit.fluid_wait(i)) == 1


@check(15)
@given(models(most=2))
def test_the_series_are_those_of_the_closed_form(model):
    wait, gap = exact(model.at_load("rho")).mean_wait(1), sp.Symbol("gap")

    def taylor(function, variable, terms):
        above, below = (sp.Poly(part, variable) for part in sp.fraction(sp.cancel(function)))
        series = above * sp.invert(below, sp.Poly(variable**terms, variable))
        return [series.nth(n) for n in range(terms)]

    assert light(model).expansion_coefficients(1, 3) == taylor(wait, RHO, 3)
    assert light(model).mean_wait(1) == taylor(wait, RHO, 1)[0]
    assert heavy(model).expansion_coefficients(1, 3) == taylor(
        gap * wait.subs(RHO, 1 - gap), gap, 3
    )


@check(60)
@given(models())
def test_the_conservation_law_holds(model):
    solution = exact(model)

    def weighted(weight):
        terms = (
            symbol("gamma", i) * symbol(weight, i) * solution.mean_wait(i) for i in queues(model)
        )
        return unfold(model, sp.Add(*terms))

    assert weighted("btilde") == conservation_law(model)
    assert weighted("b") == solution.weighted_wait


@check(30)
@given(models())
def test_eigenvectors_and_A_follow_from_the_full_matrices(model):
    limit, process = heavy(model), branching(model.at_load(1))
    matrix, left, right = process.mean_matrix, limit.left_vector, limit.right_vector
    assert matrix == sp.prod(process.factors) == limit.mean_matrix
    assert (matrix * right, left.T * matrix) == (right, left.T)
    assert sum(right) == left.dot(right) == 1
    forms = [right.dot(process.second_moments(k + 1) * right) for k in range(len(left))]
    assert left.dot(sp.Matrix(forms)) / 2 == limit.A
    if model.has_switchover:
        assert process.immigration_mean.dot(right) / limit.A == limit.shape


@check(25)
@given(models().filter(lambda model: model.has_switchover))
def test_visit_times_tend_to_their_limits_and_add_up_to_the_cycle(model):
    gap = sp.Rational(1, 10**15)
    near, limit, visits = exact(model.at_load(1 - gap)), heavy(model), len(model.order)
    for i, j in ((1, 1), (2, visits + 1)):
        assert abs(near.visit_covariance(i, j) * gap**2 - limit.visit_covariance(i, j)) < 1e-9
    assert abs(near.polling_queue(1, 2) * gap - limit.polling_queue(1, 2)) < 1e-9
    assert abs(near.cycle_variance(2) * gap**2 - limit.shape * limit.scale**2) < 1e-9


@check(20)
@given(models(tables=False).filter(lambda model: model.has_switchover))
def test_the_mean_cycle_is_the_fixed_point_of_the_branching_process(model):
    process = branching(model)
    matrix = process.mean_matrix
    mean = (sp.eye(matrix.rows) - matrix.T).LUsolve(process.immigration_mean)
    for i in queues(model):
        own = sum(x for x, (queue, _) in zip(mean, process.types, strict=True) if queue == i)
        assert own == exact(model).polling_queue(i, 1)
