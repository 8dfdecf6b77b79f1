import numpy as np
import pytest
from flint import fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_polling.analysis.interpolation import (
    Ratio,
    X,
    hermite,
    rational_forms,
    vanishes_within,
    worst_relative_error,
)

ONE = X**0
coefficients = st.lists(st.integers(-9, 9), min_size=3, max_size=3)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(coefficients, coefficients)
def test_every_form_matches_both_series_and_has_no_pole(at_zero, at_one):
    for form in rational_forms(hermite(at_zero, at_one), (X * (1 - X)) ** 3):
        assert (form.top - form.bottom * fmpq_poly(at_zero)) % X**3 == 0
        assert (form.top - form.bottom * fmpq_poly(at_one)(1 - X)) % (1 - X) ** 3 == 0
        assert form.top.degree() + form.bottom.degree() <= 5
        assert not any(z.imag == 0 and 0 <= z.real <= 1 for z, _ in form.bottom.complex_roots())


def test_zeros_are_told_from_near_misses():
    tiny = fmpq(1, 10**40)
    for polynomial in (X, 1 - X, 2 * X - 1, (3 * X - 1) ** 2, (3 * X - 1) ** 2 - tiny):
        assert vanishes_within(polynomial)
    for polynomial in (ONE, X + tiny, 1 + tiny - X, (3 * X - 1) ** 2 + tiny):
        assert not vanishes_within(polynomial)


def test_a_spike_that_no_grid_would_find_is_the_worst_error():
    width = fmpq(1, 10**30)
    bottom = (7 * X - 2) ** 2 + width
    error = worst_relative_error(Ratio(bottom + width / 4, bottom), Ratio(ONE, ONE))
    assert fmpq(1, 4) <= error < fmpq(1, 4) + fmpq(1, 10**12)


def test_errors_at_a_midpoint_at_an_end_and_at_a_zero():
    middle = worst_relative_error(Ratio(1 + X - X * X, ONE), Ratio(ONE, ONE))
    assert fmpq(1, 4) <= middle < fmpq(1, 4) + fmpq(1, 10**12)
    assert worst_relative_error(Ratio(3 * X, ONE), Ratio(X, 1 + X)) == 5
    assert worst_relative_error(Ratio(ONE, ONE), Ratio(X, ONE)) is None
    cubic = Ratio(1 + X - X**3, ONE)
    assert float(worst_relative_error(cubic, Ratio(ONE, ONE))) == pytest.approx(2 / np.sqrt(27))
