"""The prover against the same sums written out in exact arithmetic."""

import math
import random
from fractions import Fraction
from itertools import product

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Product, Sum, exp, gamma, log, uppergamma

from symbolic_polling.algebra.sums import Prover, free_indices

N, i, h, j, k, m, s, a = sp.symbols("N i h j k m s a")
x, y, f = map(sp.IndexedBase, "xyf")
PROVER = Prover(N, totals={x: 1}, at_most_one=frozenset({x, f}))
proved = PROVER.proves_zero


def total(summand, index=j):
    return Sum(summand, (index, 1, N))


def value(expr, at):
    """An expression written out; ``at`` gives numbers for symbols and lists for sequences."""
    if expr.is_Rational:
        return Fraction(expr.p, expr.q)
    if expr.is_Symbol:
        return Fraction(at[expr])
    if isinstance(expr, sp.Indexed):
        return at[expr.base][int(value(expr.indices[0], at) - 1) % at[N]]
    if isinstance(expr, Sum | Product):
        *inner, (index, low, high) = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        low, high = int(value(low, at)), int(value(high, at))
        if high < low - 1:
            raise ArithmeticError("reversed limits")
        terms = [value(body, at | {index: n}) for n in range(low, high + 1)]
        return sum(terms, Fraction()) if isinstance(expr, Sum) else Fraction(math.prod(terms))
    parts = [value(arg, at) for arg in expr.args]
    return parts[0] ** parts[1] if expr.is_Pow else sum(parts) if expr.is_Add else math.prod(parts)


def holds(expr, sizes=(2, 3, 5)):
    """Whether an expression is defined and zero at a random point, at every index."""
    draw = random.Random(0)
    free = sorted(free_indices(expr) - {N}, key=str)
    for size in sizes:
        at = {z: [Fraction(draw.randint(1, 999), 1009) for _ in range(size)] for z in (x, y, f)}
        at[x] = [entry / sum(at[x]) for entry in at[x]]
        at |= {N: size, s: Fraction(3, 7)}
        for indices in product(range(1, size + 1), repeat=len(free)):
            try:
                if value(expr, at | dict(zip(free, indices, strict=True))) != 0:
                    return False
            except ArithmeticError:
                return False
    return True


IDENTITIES = {
    "the total": total(x[j]) - 1,
    "earlier, own and later": Sum(x[j], (j, 1, i - 1)) + x[i] + Sum(x[j], (j, i + 1, N)) - 1,
    "the others, wrapping": Sum(x[j], (j, i + 1, i + N - 1)) - 1 + x[i],
    "the others, backwards": Sum(x[i - j], (j, 1, N - 1)) - 1 + x[i],
    "two laps": Sum(y[j], (j, i, i + 2 * N - 1)) - 2 * total(y[j]),
    "a lap back": Sum(y[j] * x[k], (k, j, i), (j, i - N + 1, i))
    - Sum(y[j] * x[k], (k, j, i + N), (j, i + 1, i + N)),
    "pairs": 2 * Sum(x[j] * x[k], (k, j + 1, N), (j, 1, N)) - 1 + total(x[j] ** 2),
    "delta": total(x[j] * (1 - x[j]) * (1 - f[j]) / f[j] + x[j] * Sum(x[k], (k, j + 1, N)))
    - total(x[j] * (1 - x[j]) * (2 / f[j] - 1)) / 2,
    "triples": 6 * Sum(y[j] * y[k] * y[m], (m, 1, k - 1), (k, 1, j - 1), (j, 1, N))
    - (total(y[j]) ** 3 - 3 * total(y[j]) * total(y[j] ** 2) + 2 * total(y[j] ** 3)),
    "rotation": total(x[j] * y[j + 1]) - total(x[j - 1] * y[j]),
    "reflection": total(y[N + 1 - j] * j) - total(y[j] * (N + 1 - j)),
    "telescope": Sum(1 / y[j + 1] - 1 / y[j], (j, 1, i - 1)) - 1 / y[i] + 1 / y[1],
    "partial fractions": total(x[j] / (1 - x[j])) + N - total(1 / (1 - x[j])),
    "a constant below": total(s * x[j] / (1 - s * x[j])) + N - total(1 / (1 - s * x[j])),
    "powers of the index": total(j**3) - total(j) ** 2,
    "sums below": total(y[j] / total(y[k], k)) - 1,
    "two indices": Sum(y[j], (j, i, h + N)) - Sum(y[j], (j, i, N)) - Sum(y[j], (j, 1, h)),
    "fixed indices": Sum(y[j], (j, 3, N)) + y[1] + y[2] - total(y[j]) + y[0] - y[N],
    "a shadowed index": total(y[i], i) * y[i] - total(y[j] * y[i]),
    "a product": Product(1 + y[j], (j, i + 1, i + N - 1)) * (1 + y[i])
    - Product(1 + y[j], (j, 1, N)),
    "a product of quotients": Product(2 * y[j + 1] / y[j], (j, 1, i)) - 2**i * y[i + 1] / y[1],
}


@pytest.mark.parametrize("name", IDENTITIES)
def test_identities_are_proved_and_hold(name):
    assert holds(IDENTITIES[name])
    assert proved(IDENTITIES[name])
    assert not proved(IDENTITIES[name] + x[i] / 10**40)


FALSE_SOMEWHERE = {
    "zero up to twelve queues": sp.prod(N - n for n in range(2, 13)),
    "needs four queues to show": Sum(
        y[j] * y[k] * y[m] * y[h], (h, 1, m - 1), (m, 1, k - 1), (k, 1, j - 1), (j, 1, N)
    ),
    "true if all are alike": total(x[j] ** 2) - 1 / N,
    "depends on the order": total(x[j] * y[j + 1]) - total(x[j + 1] * y[j]),
    "the third is the first of two": x[3] - x[1],
    "reversed when h < i": Sum(y[j], (j, i + 1, h)) + Sum(y[j], (j, 1, i)) - Sum(y[j], (j, 1, h)),
    "reversed at the last queue": Sum(y[j], (j, i + 2, N)) - Sum(y[k], (k, i + 2, N)),
    "0/0 at thirteen queues": (N**2 - 169) / (N - 13) - N - 13,
    "0/0 at the first queue": Sum(y[j], (j, 1, i - 1)) / Sum(y[k], (k, 1, i - 1)) - 1,
    "0/0 at two queues": (y[i] ** 2 - y[i + 2] ** 2) / (y[i] - y[i + 2]) - y[i] - y[i + 2],
    "a root's sign": sp.sqrt((1 - 2 * f[i]) ** 2) - (1 - 2 * f[i]),
    "a logarithm's sign": log(-s) - log(s),
    "a negative factor": log((f[i] - 1) * (x[i] - 1)) - log(f[i] - 1) - log(x[i] - 1),
    "a negative base": ((f[i] - 1) ** 2) ** a - (f[i] - 1) ** (2 * a),
    "floor": sp.floor(N / 13),
    "a case of N": sp.Piecewise((0, N <= 12), (1, True)),
    "a case of the index": total(sp.KroneckerDelta(j, 13)),
    "an exponent of the index": total(x[j] ** j) - total(x[j]),
    "a float": sp.Float(1e-40) * N,
    "an unknown function": sp.Function("g")(N) - sp.Function("g")(i),
    "an infinite sum": Sum(y[j], (j, 1, sp.oo)),
    "not a number": sp.nan,
}


@pytest.mark.parametrize("name", FALSE_SOMEWHERE)
def test_what_fails_somewhere_is_not_proved(name):
    assert not proved(FALSE_SOMEWHERE[name])


MU = total(x[j] * (1 - x[j]) / f[j])
FUNCTIONS = {
    "log": log((MU + s) / (4 * MU)) - log(1 + s / MU) + 2 * log(2),
    "power": (MU / (MU + s)) ** (a + 1) - MU / (MU + s) * (1 + s / MU) ** -a,
    "split power": MU**a / (MU + s) ** a - (1 + s / MU) ** -a,
    "renamed sum": log(s - total(y[j])) - log(s - total(y[k], k)),
    "exp": exp(-s * (total(x[j]) + a)) - exp(-s) / exp(a * s),
    "gamma": gamma(a + m + 2) / gamma(a) - (a + m + 1) * a * sp.rf(a + 1, m),
    "factorial": sp.factorial(m) * (m + 1) - gamma(m + 2),
    "upper gamma": uppergamma(a + 1, MU) - a * uppergamma(a, MU) - MU**a * exp(-MU),
    "lower gamma": sp.lowergamma(a, s) + uppergamma(a, s * total(x[j])) - gamma(a),
    "exponential integral": sp.expint(2, s) - exp(-s) + s * sp.expint(1, s),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_laws_of_functions(name):
    assert proved(FUNCTIONS[name])
    first = FUNCTIONS[name].args[0]
    assert not proved(FUNCTIONS[name] - 2 * first)


def test_a_given_fact_makes_a_base_positive():
    base = 1 - total(x[j] ** 2)
    law = log(base * s) - log(base) - log(s)
    assert not proved(law)
    assert Prover(N, {x: 1}, positive=(total(x[j] * (1 - x[j])),)).proves_zero(law)


def test_ranges_of_free_indices():
    between = FALSE_SOMEWHERE["reversed when h < i"]
    assert proved(between, {i: (1, N), h: (i, sp.oo)})
    assert not proved(between, {i: (1, N), h: (i - 1, N)})


def test_cases_of_two_indices():
    ahead = sp.Piecewise((Sum(x[j], (j, i, h - 1)), i < h), (Sum(x[j], (j, i, h + N - 1)), True))
    behind = sp.Piecewise((Sum(x[j], (j, h, i - 1)), h < i), (Sum(x[j], (j, h, i + N - 1)), True))
    assert proved(ahead + behind - 1 - sp.KroneckerDelta(i, h))
    assert not proved(ahead + behind - 1)


def test_indicators_in_sums():
    earlier = total(y[j] * sp.Piecewise((1, j < i), (0, True)))
    assert proved(earlier - Sum(y[j], (j, 1, i - 1)))
    assert not proved(earlier - Sum(y[j], (j, 1, i)))
    diagonal = total(total(x[j] * y[k] * sp.KroneckerDelta(j, k), k))
    assert proved(diagonal - total(x[j] * y[j]))


@pytest.mark.parametrize("steps", [-2, 2])
def test_recurrences_run_both_ways(steps):
    first, second = uppergamma(a + 3, s), uppergamma(a + 3 + steps, s)
    low, high, shape = (first, second, a + 3) if steps > 0 else (second, first, a + 1)
    edges = ((shape + 1) * s**shape + s ** (shape + 1)) * exp(-s)
    # SymPy keeps the order of an unevaluated sum, which decides where the recurrence starts.
    law = sp.Add(first, -first, high - shape * (shape + 1) * low - edges, evaluate=False)
    assert abs(law.subs({a: sp.Rational(1, 3), s: sp.Rational(5, 7)}).evalf(30)) < 1e-25
    assert proved(law)


def test_closed_forms():
    assert PROVER.closed_form(total(x[j] * (2 * Sum(x[k], (k, 1, j)) - x[j]))) == 1
    assert PROVER.closed_form(Sum(s * j, (j, 1, i))) == sp.expand(s * i * (i + 1) / 2)
    assert PROVER.closed_form(total(x[j] ** 2)) is None


@pytest.mark.parametrize(
    "expr",
    [
        sp.Add(*(y[n] for n in range(30))) ** 150,
        (1 + s) ** 10**9,
        Sum(y[j], (j, 1, N + 10**9)),
        total(j**40),
        sp.Add(*(y[n] for n in range(400))),
    ],
)
def test_explosions_are_given_up(expr):
    assert not proved(expr)


LETTERS = [
    lambda n: x[n],
    lambda n: y[n],
    lambda n: sp.S.One,
    lambda n: n,
    lambda n: x[n] * y[n + 1],
    lambda n: y[n - 1] / (1 - x[n - 1]),
    lambda n: x[n] ** 2 + s / f[n],
]
SPANS = [(1, N), (1, i - 1), (i + 1, N), (i, i + N - 1), (i + 1, i + N), (i - N, i), (2, N + 1)]
letters, spans = st.sampled_from(LETTERS), st.sampled_from(SPANS)
slips = st.sampled_from([0, 0, 0, 0, 0, 1, -1, N])


@st.composite
def near_identities(draw):
    """Both sides of a law of sums, with a slip in a limit or an index now and then."""
    p, q, r = draw(letters), draw(letters), draw(letters)
    low, high = draw(spans)
    one, two = draw(slips), draw(slips)
    over = (j, low, high)
    shift = draw(st.sampled_from([1, -2, N, -N]))
    laws = [
        Sum(p(j), over) * Sum(q(j), over)
        - Sum(p(j) * Sum(q(k), (k, low, j + one)) + q(j) * Sum(p(k), (k, low + two, j - 1)), over),
        Sum(p(j) * q(k), (k, low, j + one), over) - Sum(p(k) * q(j), (k, j + two, high), over),
        Sum(p(j) * Sum(q(k), (k, j, high)), over)
        - Sum(
            p(j + shift) * Sum(q(k), (k, j + shift + one, high)),
            (j, low - shift + two, high - shift),
        ),
        Sum(p(j) * q(k) * r(m), (m, k + one, high), (k, j, high), over)
        - Sum(r(j) * q(k) * p(m), (m, low, k + two), (k, low, j), over),
        Sum(p(j) * Sum(q(k), (k, j + 1, j + N + one)), over)
        - Sum(p(j), over) * Sum(q(k), (k, 1, N + two)),
    ]
    return draw(st.sampled_from(laws))


@settings(derandomize=True, max_examples=70, deadline=None, database=None)
@given(near_identities())
def test_proved_exactly_when_it_holds_written_out(difference):
    assert proved(difference) == holds(difference, sizes=(2, 3, 4))
