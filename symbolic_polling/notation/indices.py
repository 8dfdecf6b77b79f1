"""Sums and indices: their ranges checked, and written out for a given number of queues."""

from collections.abc import Container, Iterator, Mapping
from functools import lru_cache
from itertools import chain, count
from typing import Any

import sympy as sp

from symbolic_polling.errors import FormulaError
from symbolic_polling.notation import limits, symbols
from symbolic_polling.notation.cases import Cases
from symbolic_polling.notation.printing import to_plain
from symbolic_polling.notation.spelling import FUNCTIONS
from symbolic_polling.notation.transforms import split_transform, transform

_GUARDED = {function for function, _, _ in FUNCTIONS.values()} | {sp.Piecewise}


def with_indices(expr: Any, values: Mapping[sp.Symbol, sp.Expr]) -> Any:
    """Substitutes for free indices, renaming a sum's own index where it would capture them."""
    if isinstance(expr, sp.Sum | sp.Product):
        *inner, (index, low, high) = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        renamed = index
        if any(value.has(index) for value in values.values()):
            taken = expr.atoms(sp.Symbol).union(*(v.free_symbols for v in values.values()))
            letters = map(sp.Symbol, chain("jklmn", (f"j{k}" for k in count(1))))
            renamed = next(letter for letter in letters if letter not in taken)
        limit = renamed, with_indices(low, values), with_indices(high, values)
        return expr.func(with_indices(body, {**values, index: renamed}), limit)
    if isinstance(expr, sp.Indexed):
        indices = tuple(with_indices(index, values) for index in expr.indices)
        if all(index.is_Integer and index >= 0 for index in indices):
            return symbols.Symbol("_".join([expr.base.name, *map(str, indices)]))
        return expr.base[indices]
    if not values or not expr.args:
        return values.get(expr, expr)
    parts = [with_indices(part, values) for part in expr.args]
    return expr if all(a is b for a, b in zip(parts, expr.args, strict=True)) else expr.func(*parts)


def check_ranges(expr: sp.Basic, values: Mapping[sp.Symbol, int], *, terms: bool = True) -> int:
    """About how many terms the sums have. Refuses reversed limits and, if ``terms``, too many.

    Limits are affine in the outer indices, so it is enough to look at the ends of their ranges.
    """
    numbers = {key: sp.Integer(value) for key, value in values.items()}
    found = sum(_terms(outer, numbers) for outer in _outermost(expr))
    if terms and found > limits.TERMS:
        raise FormulaError(f"the sums in a formula have at most {limits.TERMS:,} terms in all")
    return found


def _outermost(expr: sp.Basic) -> Iterator[sp.Expr]:
    walk = sp.preorder_traversal(expr)
    for part in walk:
        if isinstance(part, sp.Sum | sp.Product):
            yield part
        if isinstance(part, sp.Sum | sp.Product | sp.Piecewise | Cases):
            walk.skip()  # a case need not make sense where its condition fails


def _terms(expr: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> int:
    """An estimate of the number of terms, inner sums included."""
    index, low, high, body = _peeled(expr, values)
    inner = list(_outermost(body)) if low <= high else []
    ends = [sum(_terms(s, values | {index: sp.Integer(k)}) for s in inner) for k in {low, high}]
    return (high - low + 1) * max(1, sum(ends) // len(ends))


def _peeled(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> tuple[Any, int, int, sp.Expr]:
    """The outermost index of a sum, its limits, and what is summed over it."""
    *inner, (index, first, last) = expr.limits
    low, high = first.xreplace(values), last.xreplace(values)
    span = f"{index} from {to_plain(first)} to {to_plain(last)}"
    if not (low.is_Integer and high.is_Integer):
        raise FormulaError(f"the limits of {span} are not whole numbers")
    if high < low - 1:
        used = sorted(first.free_symbols | last.free_symbols, key=str)
        when = " when " * bool(used) + ", ".join(f"{name} = {values[name]}" for name in used)
        raise FormulaError(
            f"the limits of {span} are reversed{when}; let a sum that wraps run past N"
        )
    body = expr.func(expr.function, *inner) if inner else expr.function
    return index, int(low), int(high), body


@lru_cache(maxsize=4096)
def _letters(expr: sp.Expr) -> frozenset[sp.Basic]:
    return frozenset(expr.atoms(sp.Symbol))


def _is_written_out(expr: Any, values: Mapping[sp.Symbol, int], write: Any) -> bool:
    """A quick look, since most long formulas have nothing to write out."""
    seen, pending = set(), [expr]
    while pending:
        if id(part := pending.pop()) in seen:
            continue
        seen.add(id(part))
        if part.is_Add or part.is_Mul or part.is_Pow:
            pending += part.args
        elif part.args or part in values or write(part, {}) != part:
            return False
    return True


class Writer:
    """Writes formulas out for one number of queues: no sums, no N, and indices modulo N.

    Symbols in ``kept`` keep their number, which need not be a queue's.
    """

    def __init__(self, size: int | None, kept: Container[sp.Symbol] = ()) -> None:
        self._size, self._kept = size, kept
        self._sums: dict[Any, sp.Expr] = {}
        self._names: dict[sp.Symbol, sp.Expr] = {}

    def __call__(self, expr: Any, indices: Mapping[sp.Symbol, int] | None = None) -> Any:
        values = dict(indices or {}) | ({symbols.N: self._size} if self._size else {})
        if _is_written_out(expr, values, self._write):
            return expr
        check_ranges(expr, values)
        return self._write(expr, {key: sp.Integer(value) for key, value in values.items()})

    def _write(self, expr: Any, values: dict[sp.Symbol, sp.Expr]) -> Any:
        if isinstance(expr, sp.Indexed):
            return self._numbered(expr.base.name, [self._write(k, values) for k in expr.indices])
        if expr.is_Symbol:
            if expr not in self._names:
                numbered = symbols.split(expr) if "_" in expr.name else None
                self._names[expr] = self._numbered(*numbered) if numbered else expr
            return values.get(expr, self._names[expr])
        if not expr.args:
            return expr
        if isinstance(expr, sp.Sum | sp.Product):
            key = expr, frozenset(item for item in values.items() if item[0] in _letters(expr))
            if key not in self._sums:
                index, low, high, body = _peeled(expr, values)
                if high - low >= limits.TERMS:
                    raise FormulaError(f"a sum has at most {limits.TERMS:,} terms")
                steps = map(sp.Integer, range(low, high + 1))
                terms = [self._write(body, values | {index: k}) for k in steps]
                combine = limits.total if isinstance(expr, sp.Sum) else limits.product
                self._sums[key] = combine(terms)
            return self._sums[key]
        if isinstance(expr, sp.Piecewise | Cases):
            return self._cases(expr.pairs if isinstance(expr, Cases) else expr.args, values)
        parts = [self._write(part, values) for part in expr.args]
        if (call := split_transform(expr)) and call[1] is not None:
            name, index = call[0], self._write(call[1], values)
            index = (index - 1) % self._size + 1 if self._size and name != "T" else index
            return transform(name, index, parts[len(parts) - len(call[2]) :])
        if all(a is b or (a.is_Atom and a == b) for a, b in zip(parts, expr.args, strict=True)):
            return expr
        if expr.is_Add or expr.is_Mul:
            return limits.total(parts) if expr.is_Add else limits.product(parts)
        if expr.is_Pow:
            return limits.power(*parts)
        return limits.call(expr.func, parts) if expr.func in _GUARDED else expr.func(*parts)

    def _cases(self, pairs: Any, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        cases = []
        for value, condition in pairs:
            holds = self._write(condition, values)
            if holds is not sp.false:
                cases.append((self._write(value, values), holds))
            if holds is sp.true:
                break
        if not cases:
            raise limits.UndefinedError("none of the cases applies")
        return sp.Piecewise(*cases)

    def _numbered(self, name: str, indices: Any) -> sp.Expr:
        if not all(isinstance(index, int | sp.Integer) for index in indices):
            raise FormulaError(f"an index of {name} is not a whole number")
        atom = symbols.Symbol("_".join([name, *map(str, indices)]))
        if atom in self._kept or self._size is None:
            return atom
        return symbols.Symbol("_".join([name, *(str((k - 1) % self._size + 1) for k in indices)]))
