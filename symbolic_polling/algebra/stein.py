"""The Stein equation C = MᵀCM + Q, whose solution is Σ_c (Mᵀ)^c Q M^c."""

from collections.abc import Callable
from functools import partial

import numpy as np

from symbolic_polling.algebra.arithmetic import Arithmetic, Array, Floats, Number
from symbolic_polling.algebra.series import SeriesRing
from symbolic_polling.progress import report

Solver = Callable[[Array], Array]


def by_doubling(matrix: Array, source: Array) -> Array:
    """In floats: each pass doubles the number of terms summed."""
    total, power = source, matrix
    for _ in range(70):
        total = total + power.T @ total @ power
        power = power @ power
        # Numbers near underflow are slow, and no longer matter.
        power[power < 1e-100] = 0
        if power.max() < 1e-16:
            return total
    raise ZeroDivisionError("the powers of the matrix do not vanish")


def characteristic(numbers: Arithmetic, matrix: Array) -> tuple[list[Number], list[Array]]:
    """The coefficients in t of det(I − tM) and of the adjugate of I − tM (Faddeev–LeVerrier)."""
    determinant, adjugate = [numbers.one], [numbers.identity(len(matrix))]
    for k in range(1, len(matrix) + 1):
        product = numbers.matmul(adjugate[-1], matrix)
        determinant.append(-sum(product.diagonal(), numbers.zero) / k)
        np.fill_diagonal(product, product.diagonal() + determinant[-1])
        if k == len(matrix) or not any(product.flat):
            break
        adjugate.append(product)
    return determinant, adjugate


def _autocorrelations(numbers: Arithmetic, polynomial: list[Number], count: int) -> list[Number]:
    """γ_d = Σ_c h_c h_(c+d) for Σ h_c t^c = 1/χ(t), by Yule–Walker: Σ_j χ_j γ_|d−j| = [d = 0]."""
    size = len(polynomial)
    system, right = numbers.zeros(size, size), numbers.zeros(size)
    right[0] = numbers.one
    for d in range(size):
        for j, coefficient in enumerate(polynomial):
            system[d, abs(d - j)] += coefficient
    # From the highest lag down, the pivots stay small for longest.
    return numbers.solve(system[::-1, ::-1], right[::-1]).tolist()[::-1][:count]


def by_characteristic(
    numbers: Arithmetic, matrix: Array, polynomials: tuple[list[Number], list[Array]]
) -> Solver:
    """Exactly, with n unknowns in place of n(n + 1)/2.

    Σ M^c t^c = B(t)/χ(t), so C = Σ γ_(k−l) B_kᵀ Q B_l with γ the autocorrelations of 1/χ. Only
    they are large, and only χ enters them; the solution holds them as deferred numbers.
    """
    determinant, adjugate = polynomials
    count, size = len(adjugate), len(matrix)
    report("solving for the second moments")
    weights = numbers.array([numbers.defer(_autocorrelations(numbers, determinant, count))])
    shifts = numbers.zeros(count, count)
    for d in range(count):
        shifts[d, d:] = determinant[: count - d]
    shifted = numbers.matmul(shifts, numbers.array([each.ravel() for each in adjugate]))

    def solve(source: Array) -> Array:
        # P_d = Σ_k B_kᵀ Q B_(k+d) obeys P_d = MᵀP_(d+1) + Q Σ_k χ_k B_(k+d).
        both, lagged, layers = np.hstack([matrix.T, source]), numbers.zeros(size, size), []
        for d in reversed(range(count)):
            lagged = numbers.matmul(both, np.vstack([lagged, shifted[d].reshape(size, size)]))
            layers.append((lagged + lagged.T if d else lagged)[np.triu_indices(size)])
        upper = numbers.matmul(weights, numbers.array(layers[::-1]))[0]
        solution = numbers.zeros(size, size)
        solution[np.triu_indices(size)] = solution.T[np.triu_indices(size)] = upper
        return solution

    return solve


def stein(numbers: Arithmetic, matrix: Array) -> Solver:
    """The map from Q to C, in any arithmetic."""
    if isinstance(numbers, Floats):
        return partial(by_doubling, matrix)
    return by_characteristic(numbers, matrix, characteristic(numbers, matrix))


def by_refinement(ring: SeriesRing, matrix: Array, source: Array) -> Array:
    """In power series, order by order, where the equation can be solved at ε = 0."""
    base, constant = ring.base, ring.coefficients(matrix, 0)
    diagonal = constant.diagonal()
    is_diagonal = sum(map(bool, constant.flat)) == sum(map(bool, diagonal))
    solve = (
        (1 - np.outer(diagonal, diagonal)).__rtruediv__ if is_diagonal else stein(base, constant)
    )
    precision = min(ring.precision, *(entry.precision for entry in (*source.flat, *matrix.flat)))
    layers: list[Array] = []
    for power in range(precision):
        residual = ring.coefficients(source, power)
        if layers:
            known = ring.from_coefficients(0, layers, power + 1)
            carried = ring.matmul(matrix.T, ring.matmul(known, matrix))
            residual = residual + ring.coefficients(carried, power)
        layers.append(solve(residual))
    return ring.from_coefficients(0, layers, precision)
