"""The arithmetics against SymPy and SciPy."""

import numpy as np
import pytest
import scipy.linalg
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_polling.algebra.arithmetic import Floats, Rationals
from symbolic_polling.algebra.cancelling import cancelled
from symbolic_polling.algebra.factored import expanded, grouped
from symbolic_polling.algebra.linear import solve
from symbolic_polling.algebra.rational import Field, is_zero, tidy
from symbolic_polling.algebra.series import SeriesRing
from symbolic_polling.algebra.stein import stein

x, y = sp.symbols("x y")
formulas = st.recursive(
    st.sampled_from([x, y, sp.Integer(2), sp.Rational(-1, 3)]),
    lambda parts: st.tuples(parts, parts).flatmap(
        lambda pair: st.sampled_from(
            [pair[0] + pair[1], pair[0] * pair[1], pair[0] / (pair[1] ** 2 + 1)]
        )
    ),
    max_leaves=8,
)


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(formulas)
def test_writing_a_function_back_keeps_its_value(formula):
    point = {x: sp.Rational(3, 7), y: sp.Rational(-11, 5)}
    assert tidy(formula).xreplace(point) == formula.xreplace(point)
    assert grouped(Field([x, y]).convert(formula), [y]).xreplace(point) == formula.xreplace(point)
    assert is_zero(formula - sp.cancel(formula))
    assert not is_zero(formula - sp.cancel(formula) + sp.Rational(1, 10**40))


def test_a_long_polynomial_is_an_ordinary_expression():
    z = sp.Dummy()
    formula = (1 + x - 2 * y) ** 20 + (z - y) ** 7 - x * z + z - 2
    field = Field([y, z, x])
    assert expanded(field, field.convert(formula).numerator) == sp.expand(formula)


@pytest.mark.parametrize("numbers", [Floats(), Rationals(), Field([x], spare=4)])
def test_the_stein_equation(numbers):
    random = np.random.default_rng(1)
    matrix, root = (sp.Matrix(random.integers(0, 5, (4, 4))) / 17 for _ in range(2))
    source = root * root.T
    given = [
        numbers.array([list(map(numbers.convert, row)) for row in each.tolist()])
        for each in (matrix, source)
    ]
    found = [
        float(numbers.to_sympy(numbers.resolve(entry)))
        for entry in stein(numbers, given[0])(given[1]).flat
    ]
    truth = scipy.linalg.solve_discrete_lyapunov(np.array(matrix.T, float), np.array(source, float))
    assert found == pytest.approx(truth.ravel(), rel=1e-12)


def test_both_eliminations_pivot_and_see_a_singular_system():
    field = Field([x])
    matrix, right = sp.Matrix([[0, 1, x], [x, 0, 1 / x], [1, 1, 0]]), sp.Matrix([1, x, 2])
    rows = field.array([list(map(field.convert, row)) for row in matrix.tolist()])
    values = field.array(list(map(field.convert, right)))
    for method in (field.solve, solve):
        found = sp.Matrix([entry.to_sympy() for entry in method(rows, values)])
        assert (matrix * found - right).applyfunc(sp.cancel).is_zero_matrix
        with pytest.raises(ZeroDivisionError):
            method(rows[[0, 1, 1]], values)


def test_a_series_loses_precision_where_it_cancels():
    ring = SeriesRing(Rationals(), 5)
    e = ring.variable
    found = (1 / (1 - e) - 1) / (e * e)
    assert (found.valuation, found.terms) == (-1, [1] * (found.precision + 1))
    assert found.precision == 2


def test_trial_division_cancels_what_a_gcd_would():
    u, v = Field([x, y]).context.gens()
    above, known = 6 * u * (1 - u) ** 2 * (u + v + 2) ** 25, []
    for below in (
        4 * u**2 * (u - 1) ** 3 * (v + 1),
        (u - 1) * (u + v + 2) ** 2 * (u * v + 3),
        9 * u,
    ):
        shared = above.gcd(below)
        assert cancelled(above, below, known) == (above / shared, below / shared)
