import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_polling.algebra.rational import TooLarge
from symbolic_polling.verification.proof import proves_equal
from symbolic_polling.verification.values import NoValueError, Point

a, x, y = sp.symbols("a x y")
HALF = sp.S.Half
POINT = {a: sp.Rational(7, 3), x: sp.Rational(2, 5), y: sp.Rational(9, 4)}
B = sp.Function("B_1")
IDENTITIES = [
    ((x / (x + y)) ** a, (1 + y / x) ** -a),
    ((x / (x + y)) ** (a + 1), x / (x + y) * (x + y) ** -a * x**a),
    ((4 * x + 4) ** (a / 2), 2**a * (x + 1) ** (a / 2)),
    ((x + 10**30) ** a * (x + 3 * 10**30) ** a, ((x + 10**30) * (x + 3 * 10**30)).expand() ** a),
    ((1 + 1 / x) ** sp.Rational(168907, 47256), (x / (x + 1)) ** sp.Rational(-168907, 47256)),
    (sp.sqrt(x**2 + 2 * x * y + y**2), x + y),
    (1 / (sp.sqrt(2) - 1), sp.sqrt(2) + 1),
    (sp.log((x + y) / (6 * x**2)), sp.log(1 + y / x) - sp.log(2 * x) - sp.log(3)),
    (sp.exp(x * (1 + y) + 1), sp.E * sp.exp(x / 2) ** 2 * sp.exp(x * y)),
    (sp.gamma(a + 2), a * (a + 1) * (a - 1) * sp.gamma(a - 1)),
    (sp.uppergamma(a + 1, x), a * sp.uppergamma(a, x) + x**a * sp.exp(-x)),
    (sp.lowergamma(a, x) + sp.uppergamma(a, x), sp.gamma(a)),
    (sp.expint(3, x), (sp.exp(-x) * (1 - x) + x**2 * sp.expint(1, x)) / 2),
    (sp.erf(x * (1 + y)), 1 - sp.erfc(x + x * y)),
    (sp.binomial(a + 1, x), (a + 1) / (a + 1 - x) * sp.binomial(a, x)),
    (sp.log(1 + sp.exp(x * (1 + y))), sp.log(1 + sp.exp(x + x * y))),
]


@pytest.mark.parametrize(("left", "right"), IDENTITIES)
def test_identities_are_proved_and_near_misses_are_not(left, right):
    assert proves_equal(left, right, {}, POINT)
    assert not Point(POINT).separates(left, right)
    for wrong in (right * (1 + sp.Rational(1, 10**40)), right.xreplace({x: 2 * x}) + 1):
        assert not proves_equal(left, wrong, {}, POINT)
        assert Point(POINT).separates(left, wrong)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (sp.sqrt(((x - y) ** 2).expand()), x - y),
        (sp.sqrt(((x - y) ** 2).expand()), y - x),
        (((x - y) ** 2).expand() ** (a + HALF), (x - y) * ((x - y) ** 2).expand() ** a),
        (sp.Abs(x - y), x - y),
        (sp.Max(x, y), y),
        (sp.Piecewise((x, x < y), (y, True)), sp.Piecewise((x, x > y), (y, True))),
        (B(x), B(y)),
    ],
)
def test_what_holds_only_for_some_values_is_not_proved(left, right):
    assert not proves_equal(left, right, {}, POINT)


def test_a_variable_of_unknown_sign_is_not_its_own_absolute_value():
    assert proves_equal(sp.sqrt(x**2), x, {}, [x])
    assert not proves_equal(sp.sqrt(x**2), x, {})


def test_names_stand_for_their_meanings_also_inside_functions():
    assert proves_equal(B(1 - B(a)), B(1 - B(x * (1 + y))), {a: x + x * y})


def test_a_formula_too_large_to_expand_is_given_up():
    with pytest.raises(TooLarge):
        proves_equal((1 + a + x + y) ** 2000, ((1 + a + x + y) ** 2).expand() ** 1000, {})


def test_a_value_that_does_not_exist_is_not_made_up():
    for undefined in (1 / (5 * x - 2), sp.log(x - y), (x - y) ** a, sp.gamma(5 * x - 2), B(x)):
        with pytest.raises(NoValueError):
            Point(POINT)(undefined)


bases = st.sampled_from([x, 2 * x, 1 + x, x + x**2, 1 / (1 + x), (x + y) / 4, sp.Integer(6)])
exponents = st.sampled_from([a, -a, a + 1, a / 2, HALF, -HALF, sp.Rational(4, 3), a * y - HALF])
powers = st.lists(st.builds(sp.Pow, bases, exponents), min_size=1, max_size=3).map(sp.prod)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(powers, powers)
def test_products_of_powers_are_proved_equal_just_when_they_are(left, right):
    positive = {name: sp.Symbol(name.name, positive=True) for name in POINT}
    rewritten = sp.expand_power_base(sp.expand_power_exp(left.xreplace(positive)))
    rewritten = rewritten.xreplace({v: k for k, v in positive.items()})
    assert proves_equal(left, rewritten, {}, POINT)
    assert proves_equal(left, right, {}, POINT) != Point(POINT).separates(left, right)
