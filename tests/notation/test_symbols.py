import sympy as sp

from symbolic_polling.notation.symbols import RHO


def test_a_name_or_a_plain_symbol_substitutes_everywhere():
    formula = RHO / (1 - 2 * RHO + RHO**2)
    assert formula.subs("rho", 3) == formula.subs(sp.Symbol("rho"), 3) == sp.Rational(3, 4)
