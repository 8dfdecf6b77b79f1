"""Proves identities between nested sums, for every length N ≥ 2 and all values of the indices.

An indexed symbol is a sequence with period N. A formula is brought to a quotient of polynomials
in independent generators (``words``, ``functions``). If that vanishes, so does the
formula. The converse can fail, so "no proof" never means "false".
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import sympy as sp

from symbolic_polling.algebra.sums.forms import Forms
from symbolic_polling.algebra.sums.fractions import NoRoomError, UnprovableError
from symbolic_polling.algebra.sums.ranges import Scope

T = TypeVar("T")
Ranges = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]


@dataclass(frozen=True)
class Prover:
    """The facts that proofs may use. Every symbol is taken to be nonnegative.

    ``totals`` holds the sequences whose sum over one period is a known number, ``at_most_one``
    the sequences and symbols that do not exceed 1, and ``positive`` expressions without free
    indices that are positive.
    """

    size: sp.Symbol
    totals: Mapping[sp.IndexedBase, int] = field(default_factory=dict)
    at_most_one: frozenset[sp.Basic] = frozenset()
    positive: tuple[sp.Expr, ...] = ()

    def proves_zero(self, expr: sp.Expr, ranges: Ranges | None = None) -> bool:
        """True only if the expression is zero for every N ≥ 2 and every value of its free indices.

        A free index runs from 1 to N, unless ``ranges`` gives it limits, which may use the indices
        listed before it. A formula that has reversed limits, or divides by zero, for some N or
        some index is not proved.
        """
        return bool(
            self._attempt(
                lambda forms: not any(forms().of(expr, s) for s in self._scopes(expr, ranges or {}))
            )
        )

    def closed_form(self, expr: sp.Expr) -> sp.Expr | None:
        """An equal rational expression without sums, if the normal form is one."""

        def written(forms: Callable[[], Forms]) -> sp.Expr:
            (scope,) = self._scopes(expr, {}, split=False)
            reader = forms()
            return reader.to_sympy(reader.of(expr, scope))

        return self._attempt(written)

    def _attempt(self, work: Callable[[Callable[[], Forms]], T]) -> T | None:
        # FLINT's cost grows with the number of variables, and few formulas need many.
        for room in (40, 320):
            try:
                return work(
                    lambda room=room: Forms(  # type: ignore[misc]
                        room, self.size, self.totals, self.at_most_one, self.positive
                    )
                )
            except NoRoomError:
                continue
            except (UnprovableError, RecursionError):
                break
        return None

    def _scopes(self, expr: sp.Expr, ranges: Ranges, *, split: bool = True) -> Iterator[Scope]:
        """The cases to prove: one, or the three orders of two indices that a formula compares."""
        size, one = self.size, sp.S.One
        free = sorted(free_indices(expr) - {size, *ranges}, key=sp.default_sort_key)
        limits = dict.fromkeys(free, (one, size)) | {
            index: (one * low, one * high) for index, (low, high) in ranges.items()
        }
        scope = Scope(size)
        compared = split and expr.has(sp.Piecewise, sp.KroneckerDelta)
        if compared and list(limits.values()) == [(one, size)] * 2:
            first, second = limits
            for low, high in ((first, second), (second, first)):
                below = scope.within(low, one, size - 1).naming(low, low)
                yield below.within(high, low + 1, size).naming(high, high)
            yield scope.within(first, one, size).naming(first, first).naming(second, first)
            return
        for index, (low, high) in limits.items():
            scope = scope.within(index, low, high).naming(index, index)
        yield scope


def free_indices(expr: sp.Basic) -> set[sp.Symbol]:
    """The unbound symbols that stand in an index, a limit of a sum, or a condition."""
    if isinstance(expr, sp.Sum | sp.Product):
        found = free_indices(expr.function)
        for index, *ends in expr.limits:
            found = (found - {index}).union(*(end.atoms(sp.Symbol) for end in ends))
        return found
    if isinstance(expr, sp.Indexed):
        return sp.Tuple(*expr.indices).atoms(sp.Symbol)
    if isinstance(expr, sp.Rel | sp.KroneckerDelta):
        return expr.atoms(sp.Symbol)
    return set().union(*map(free_indices, expr.args))
