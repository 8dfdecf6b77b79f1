import pickle

import sympy as sp

from symbolic_polling.notation.symbols import RHO, symbol


def test_a_name_or_a_plain_symbol_substitutes_everywhere():
    formula = RHO / (1 - 2 * RHO + RHO**2)
    assert formula.subs("rho", 3) == formula.subs(sp.Symbol("rho"), 3) == sp.Rational(3, 4)


def test_our_symbol_replaces_the_plain_one_and_survives_a_pickle():
    plain, ours = sp.Symbol("sigma2"), symbol("sigma2")
    assert (plain + plain**3 + sp.exp(plain)).subs(ours, 2) == 10 + sp.exp(2)
    for atom in (ours, symbol("b", sp.Symbol("i"))):
        again = pickle.loads(pickle.dumps(atom))
        assert (again, sp.latex(again)) == (atom, sp.latex(atom))
    assert sp.latex(ours) == r"\sigma^{2}"
