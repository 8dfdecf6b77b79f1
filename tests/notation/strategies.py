"""Random formulas in the notation."""

import sympy as sp
from hypothesis import strategies as st

from symbolic_polling.notation.names import Vocabulary
from symbolic_polling.notation.symbols import INDEX, NAMES, N, symbol

J = sp.Symbol("j")
USERS = sp.symbols("x s e E alpha mu_1 gamma Gamma setup_time x1 Größe χρόνος ell min")
VOCABULARY = Vocabulary(variables={user.name: user for user in USERS}, indices=("i",))
KEYS = [*NAMES, ("b2", 0), ("b3", 1), ("r2", 0), ("r12", 1)]


def names(indices):
    return st.sampled_from(KEYS).flatmap(
        lambda key: st.tuples(*[st.sampled_from(indices)] * key[1]).map(
            lambda chosen: symbol(key[0], *chosen)
        )
    )


def _grown(parts):
    positive = parts.map(lambda part: part if part.free_symbols else sp.Rational(7, 3))
    return st.one_of(
        st.lists(parts, min_size=2, max_size=3).map(lambda terms: sp.Add(*terms)),
        st.lists(parts, min_size=2, max_size=3).map(lambda factors: sp.Mul(*factors)),
        st.builds(lambda a, b: a - b, parts, parts),
        st.builds(lambda a, b: a / b, parts, positive),
        st.builds(sp.Pow, positive, st.sampled_from([2, 3, -2, sp.S.Half, -USERS[4], N - 1])),
        st.builds(lambda f, a: f(a), st.sampled_from([sp.log, sp.exp, sp.gamma, sp.Abs]), positive),
        st.builds(
            lambda f, a: f(USERS[4], a), st.sampled_from([sp.uppergamma, sp.expint]), positive
        ),
        st.builds(
            lambda sign, a, name, limits: sign(name * a, (J, *limits)),
            st.sampled_from([sp.Sum, sp.Product]),
            parts.filter(lambda part: not part.has(J)),
            st.sampled_from([symbol("rho", J), 1 - symbol("p", INDEX, J), symbol("b2", J + 1)]),
            st.sampled_from([(1, N), (1, INDEX - 1), (INDEX + 1, INDEX + N - 1)]),
        ),
    )


formulas = st.recursive(
    st.one_of(
        names([1, 2, 12, INDEX, INDEX + 1, INDEX + N - 1]),
        st.sampled_from(USERS),
        st.sampled_from([1, -1, 2, "1/2", "-3/4", 12]).map(sp.Rational),
    ),
    _grown,
    max_leaves=7,
)
