"""A symmetric matrix that takes many low-rank updates cheaply."""

from symbolic_polling.algebra.arithmetic import Arithmetic, Array


class Symmetric:
    """A dense part plus Σ (uvᵀ + vuᵀ). The pairs are multiplied out many at a time."""

    def __init__(self, numbers: Arithmetic, dense: Array) -> None:
        self._numbers, self._dense, self._count = numbers, dense.copy(), 0
        self._pairs = numbers.zeros(128 if numbers.dtype is float else 24, 2, len(dense))

    def add_pair(self, first: Array, second: Array) -> None:
        """Add uvᵀ + vuᵀ."""
        if self._count == len(self._pairs):
            self.dense()
        self._pairs[self._count, 0], self._pairs[self._count, 1] = first, second
        self._count += 1

    def add(self, matrix: Array) -> None:
        self._dense += matrix

    def take(self, index: int) -> Array:
        """A row, which is then cleared, as is its column."""
        row, pairs = self._dense[index].copy(), self._pairs[: self._count]
        if self._count:
            weights = pairs[:, ::-1, index].reshape(1, -1)
            row += self._numbers.matmul(weights, pairs.reshape(-1, len(row)))[0]
        self._dense[index] = self._dense[:, index] = pairs[:, :, index] = self._numbers.zero
        return row

    def merge(self, source: int, target: int) -> None:
        """Add one row and column to another, and clear them."""
        for view in (self._dense, self._dense.T, self._pairs[: self._count].T):
            view[target] += view[source]
            view[source] = self._numbers.zero

    def dense(self) -> Array:
        if self._count:
            pairs = self._pairs[: self._count]
            half = self._numbers.matmul(pairs[:, 0].T.copy(), pairs[:, 1].copy())
            self._dense += half
            self._dense += half.T
            self._count = 0
        return self._dense
