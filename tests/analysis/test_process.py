import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_polling.analysis.process import BranchingProcess
from symbolic_polling.errors import ModelError, UnsupportedError

x, y, z, m, c, s = sp.symbols("x y z m c s")
HALF = sp.Rational(1, 2)


def test_the_limit_of_a_known_stationary_law():
    # With three geometric families as immigrants, the stationary law is negative binomial.
    offspring = 1 / (1 + m - m * z)
    stationary = ((1 - m) / (1 - m * z)) ** 3
    assert sp.cancel(stationary - offspring**3 * stationary.subs(z, offspring)) == 0
    limit = sp.cancel(stationary.subs(z, 1 - (1 - m) * s)).subs(m, 1)

    process = BranchingProcess([offspring], offspring**3, [z], parameter=m, critical=1)
    assert sp.cancel(process.limit_lst(s) - limit) == 0
    assert (process.shape, process.scale, process.A, process.xi_prime) == (3, 1, 1, 1)


def stationary_moments(process, value):
    """Means and second factorial moments, from P(z) = g(z) P(f(z)) differentiated twice."""
    at, ones = {process.parameter: value}, dict.fromkeys(process.variables, 1)
    a, b, aa, ab, bb = unknowns = sp.symbols("a b aa ab bb")

    def quadratic(u, v):
        u, v = u - 1, v - 1
        return 1 + a * u + b * v + aa * u**2 / 2 + ab * u * v + bb * v**2 / 2

    offspring = [f.subs(at) for f in process.offspring]
    balance = quadratic(x, y) - process.immigration.subs(at) * quadratic(*offspring)
    equations = [balance.diff(*by).subs(ones) for by in ([x], [y], [x, x], [x, y], [y, y])]
    means = sp.solve(equations[:2], [a, b])
    found = means | sp.solve([e.subs(means) for e in equations[2:]], [aa, ab, bb])
    return [found[unknown] for unknown in unknowns]


@settings(max_examples=4, derandomize=True, deadline=None)
@given(*[st.fractions("1/10", "9/10", max_denominator=10).map(sp.Rational)] * 2, st.integers(1, 3))
def test_exact_moments_near_criticality_approach_the_limit(p, q, k):
    offspring = [sp.exp(m * (p * (x - 1) + k * (1 - p) * (y - 1))), 1 - q / k + q / k * x * y]
    # This value of m makes det(I - M) vanish.
    critical = (1 - q / k) / (p * (1 - q / k) + (1 - p) * q)
    process = BranchingProcess(offspring, (x + y**2) / 2, [x, y], parameter=m, critical=critical)
    distance = sp.Rational(1, 10**12)
    a, b, aa, ab, bb = stationary_moments(process, critical - distance)
    u, v = process.limit_mean
    spread = 1 + 1 / process.shape
    scaled = [a * distance, b * distance, *(moment * distance**2 for moment in (aa, ab, bb))]
    expected = [u, v, u * u * spread, u * v * spread, v * v * spread]
    assert list(map(float, scaled)) == pytest.approx(list(map(float, expected)), rel=1e-8)
    assert sum(process.right_vector) == process.left_vector.dot(process.right_vector) == 1


def test_moments_and_symbols():
    process = BranchingProcess(sp.exp(m * (z - 1)), sp.exp(c * (z - 1)), z, parameter=m, critical=1)
    assert process.mean_matrix == sp.Matrix([[m]])
    assert process.second_moments(1) == sp.Matrix([[m**2]])
    assert process.immigration_mean == sp.Matrix([c])
    assert (process.A, process.shape, process.rate) == (HALF, 2 * c, 2)


def test_a_process_may_be_subcritical_above_the_critical_value():
    process = BranchingProcess([m + (1 - m) * z**2], z, [z], parameter=m, critical=0.5)
    assert (process.xi_prime, process.scale) == (-2, sp.Rational(1, 4))


def test_an_irrational_critical_value():
    offspring = [1 - m + m * x * y, 1 - m + m * x]
    process = BranchingProcess(offspring, x, [x, y], parameter=m, critical=(sp.sqrt(5) - 1) / 2)
    golden = (1 + 5**0.5) / 2
    assert float(process.xi_prime) == pytest.approx(golden)
    assert float(process.right_vector[0]) == pytest.approx(1 / golden)


def test_decimals_are_exact_and_a_removable_singularity_is_removed():
    assert sp.Rational(1, 10) == BranchingProcess([0.1 + 0.8 * z + 0.1 * z**2], z, [z]).A
    assert sp.Rational(1, 3) == BranchingProcess([(1 - z**3) / (3 * (1 - z))], z, [z]).A


@pytest.mark.parametrize(
    ("offspring", "immigration", "variables", "message"),
    [
        ([z / 2], z, [z], "offspring 1 is not a generating function: it is 1/2"),
        ([z], 2 * z, [z], "immigration is not a generating function"),
        ([(1 + 2 * z - z**2 + 2 * z**3) / 4], z, [z], "negative coefficient"),
        ([sp.sqrt((1 + z**2) / 2)], z, [z], "negative coefficient"),
        ([(1 / z + z**3) / 2], z, [z], "no power series"),
        ([1 - sp.sqrt(1 - z)], z, [z], "a mean is infinite"),
        ([z + (1 - z) ** sp.Rational(3, 2) / 2], z, [z], "a second moment is infinite"),
        (["z"], z, [z], "expected a SymPy expression"),
        ([z, z], z, [z], "2 functions for 1 variables"),
        ([z, z], z, [z, z], "a symbol of its own"),
        ([z], z, "z", "expected SymPy symbols"),
    ],
)
def test_what_is_no_generating_function_is_refused(offspring, immigration, variables, message):
    with pytest.raises(ModelError, match=message):
        BranchingProcess(offspring, immigration, variables)


@pytest.mark.parametrize(
    ("offspring", "immigration", "message"),
    [
        ([(3 + x * y) / 4, (3 + x * y) / 4], x, "1 is no eigenvalue"),
        ([x**2 * y, x * y**2], x, "an eigenvalue above 1"),
        ([(1 + x**2) / 2, (1 + x * y) / 2], x, "reducible"),
        ([(1 + y**2) / 2, (1 + x**2) / 2], x, "period 2"),
        ([(x + y) / 2, x], x, "A = 0"),
        ([(1 + x * y) / 2, (1 + x * y) / 2], 1, "no immigrants"),
    ],
)
def test_what_the_theorem_does_not_cover_is_refused(offspring, immigration, message):
    with pytest.raises(UnsupportedError, match=message):
        _ = BranchingProcess(offspring, immigration, [x, y]).shape


def test_the_parameter_is_checked():
    poisson = sp.exp(m * (z - 1))
    with pytest.raises(ModelError, match="both"):
        BranchingProcess([poisson], z, [z], parameter=m)
    with pytest.raises(ModelError, match="do not depend on c"):
        BranchingProcess([poisson], z, [z], parameter=c, critical=1)
    with pytest.raises(UnsupportedError, match="not critical at m = 2"):
        _ = BranchingProcess([poisson], z, [z], parameter=m, critical=2).shape
    with pytest.raises(UnsupportedError, match="give parameter="):
        _ = BranchingProcess([poisson.subs(m, 1)], z, [z]).xi_prime
    with pytest.raises(ModelError, match="no type 0"):
        BranchingProcess([poisson], z, [z]).second_moments(0)
