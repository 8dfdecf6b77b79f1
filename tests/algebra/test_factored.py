import sympy as sp

from symbolic_polling.algebra.rational import tidy


def test_factors_that_differ_only_in_long_coefficients():
    x = sp.Symbol("x")
    product = sp.Mul(6, 2 * x + 10**30 + 1, 3 * x + 10**30)
    assert tidy(sp.expand(product)) == product
