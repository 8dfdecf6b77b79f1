"""One interface to the kinds of number that the same algorithms run on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray

from symbolic_polling.errors import UnsupportedError

# A float, an exact rational, a rational function or a truncated series. Zero is falsy.
Number = Any
Array = NDArray[Any]


class Arithmetic:
    """A kind of number, with conversions and a fast matrix product."""

    dtype: type = object
    zero: Number
    one: Number

    def convert(self, expression: sp.Expr) -> Number:
        raise NotImplementedError

    def to_sympy(self, number: Number) -> sp.Expr:
        raise NotImplementedError

    def matmul(self, left: Array, right: Array) -> Array:
        """The product of two matrices."""
        raise NotImplementedError

    def solve(self, matrix: Array, right: Array) -> Array:
        """The x with matrix @ x = right."""
        from symbolic_polling.algebra.linear import solve

        return self.array(solve(matrix.tolist(), right.tolist()))

    def zeros(self, *shape: int) -> Array:
        return np.full(shape, self.zero, dtype=self.dtype)

    def identity(self, size: int) -> Array:
        matrix = self.zeros(size, size)
        np.fill_diagonal(matrix, self.one)
        return matrix

    def array(self, numbers: Sequence[Any]) -> Array:
        return np.array(numbers, dtype=self.dtype)

    def defer(self, numbers: list[Number]) -> list[Number]:
        """Stand-ins for large numbers that will enter only linearly; see ``resolve``."""
        return numbers

    def resolve(self, number: Number) -> Number:
        """``number`` with the deferred values in place of their stand-ins."""
        return number


class Floats(Arithmetic):
    dtype = float
    zero = 0.0
    one = 1.0

    def convert(self, expression: sp.Expr) -> float:
        try:
            return expression.p / expression.q if expression.is_Rational else float(expression)
        except OverflowError:
            raise UnsupportedError(
                f"the model holds {expression.evalf(2)}, which is too large for floats; "
                "count time in a longer unit"
            ) from None

    def to_sympy(self, number: float) -> sp.Expr:
        return sp.Float(float(number))

    def matmul(self, left: Array, right: Array) -> Array:
        return left @ right

    def solve(self, matrix: Array, right: Array) -> Array:
        return np.linalg.solve(matrix, right)


class Rationals(Arithmetic):
    zero = fmpq(0)
    one = fmpq(1)

    def convert(self, expression: sp.Expr) -> Number:
        return fmpq(expression.p, expression.q)

    def to_sympy(self, number: Number) -> sp.Expr:
        return sp.Rational.from_coprime_ints(int(number.p), int(number.q))

    def matmul(self, left: Array, right: Array) -> Array:
        first, second = (fmpq_mat(*each.shape, each.ravel().tolist()) for each in (left, right))
        return self.array((first * second).entries()).reshape(len(left), right.shape[1])

    def solve(self, matrix: Array, right: Array) -> Array:
        system = fmpq_mat(*matrix.shape, matrix.ravel().tolist())
        return self.array(system.solve(fmpq_mat(len(right), 1, right.tolist())).entries())
