"""Rational functions of many variables, on FLINT's polynomials."""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq, fmpz, fmpz_mpoly_ctx

from symbolic_polling.algebra.arithmetic import Arithmetic, Array, Number, Rationals
from symbolic_polling.algebra.cancelling import cancelled

Polynomial = Any


class TooLarge(ArithmeticError):
    """A polynomial has outgrown its field's ``most_terms``, or a limit set by ``limited``."""


_LIMITS = ContextVar("limits", default=(math.inf, math.inf))
# Arithmetic on fewer terms is faster than reading the clock.
_FEW_TERMS = 20


@contextmanager
def limited(terms: float, seconds: float) -> Iterator[None]:
    """Stop the arithmetic of any field at so many terms, or after so much processor time."""
    token = _LIMITS.set((terms, min(_LIMITS.get()[1], time.thread_time() + seconds)))
    try:
        yield
    finally:
        _LIMITS.reset(token)


def _check_time() -> None:
    if (deadline := _LIMITS.get()[1]) < math.inf and time.thread_time() > deadline:
        raise TooLarge


class RationalFunction:
    """A quotient of coprime integer polynomials."""

    __slots__ = ("denominator", "field", "numerator")

    def __init__(self, field: "Field", numerator: Polynomial, denominator: Polynomial) -> None:
        field.admit(len(numerator) + len(denominator))
        self.field, self.numerator, self.denominator = field, numerator, denominator

    def _lift(self, other: Any) -> Any:
        if isinstance(other, RationalFunction):
            return other
        if isinstance(other, int | fmpz | fmpq):
            constant = self.field.context.constant
            return RationalFunction(
                self.field, constant(other.numerator), constant(other.denominator)
            )
        return None

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __eq__(self, other: object) -> bool:
        same = self._lift(other)
        return same is not None and not self - same

    def __neg__(self) -> "RationalFunction":
        return RationalFunction(self.field, -self.numerator, self.denominator)

    def __add__(self, other: Any) -> Any:
        if (other := self._lift(other)) is None:
            return NotImplemented
        if not (self and other):
            return self or other
        left, right = self.denominator, other.denominator
        if left == right:
            return self.field.quotient(self.numerator + other.numerator, left)
        # Only a factor that the denominators share can cancel.
        shared = left.gcd(right)
        left, right = left / shared, right / shared
        total = self.field.quotient(self.numerator * right + other.numerator * left, shared)
        if not total:
            return total
        return RationalFunction(self.field, total.numerator, total.denominator * left * right)

    def __mul__(self, other: Any) -> Any:
        if (other := self._lift(other)) is None:
            return NotImplemented
        if not (self and other):
            return self.field.zero
        first = self.field.quotient(self.numerator, other.denominator)
        second = self.field.quotient(other.numerator, self.denominator)
        return RationalFunction(
            self.field, first.numerator * second.numerator, first.denominator * second.denominator
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if (other := self._lift(other)) is None:
            return NotImplemented
        return self * other**-1

    def __rtruediv__(self, other: Any) -> Any:
        return self**-1 * other

    def __pow__(self, exponent: int) -> "RationalFunction":
        above, below = self.numerator, self.denominator
        if exponent < 0:
            if not self:
                raise ZeroDivisionError("division by a rational function that is 0")
            above, below = (below, above) if above.leading_coefficient() > 0 else (-below, -above)
        return RationalFunction(self.field, above ** abs(exponent), below ** abs(exponent))

    def to_sympy(self) -> sp.Expr:
        """The function, factored."""
        return self.field.to_sympy(self)

    def __repr__(self) -> str:
        return f"RationalFunction({self.to_sympy()})"


class Field(Arithmetic):
    """The rational functions of ``generators``, with ``spare`` more for ``defer``."""

    def __init__(self, generators: Iterable[sp.Expr], *, spare: int = 0) -> None:
        self.generators = (*dict.fromkeys(generators), *(sp.Dummy() for _ in range(spare)))
        self.most_terms: float = math.inf
        self.context = fmpz_mpoly_ctx.get(("x", max(1, len(self.generators))), "lex")
        unit = self.context.constant(1)
        self.zero = RationalFunction(self, self.context.constant(0), unit)
        self.one = RationalFunction(self, unit, unit)
        variables = (RationalFunction(self, x, unit) for x in self.context.gens())
        self._known = dict(zip(self.generators, variables, strict=False))
        self._spare = list(range(len(self.generators) - spare, len(self.generators)))
        self._deferred: dict[int, Polynomial] = {}
        self._deferred_denominator = unit
        self._irreducible: list[Polynomial] = []

    @classmethod
    def of(cls, expressions: Iterable[sp.Expr], *, spare: int = 0) -> "Field":
        """The field in which ``expressions`` lie. A root or a logarithm counts as a variable."""
        return cls(generators_of(expressions), spare=spare)

    def admit(self, terms: int) -> None:
        """Go on with a number of so many terms, unless a limit is reached."""
        if terms > self.most_terms:
            raise TooLarge
        if terms > _FEW_TERMS:
            if terms > _LIMITS.get()[0]:
                raise TooLarge
            _check_time()

    def quotient(self, numerator: Polynomial, denominator: Polynomial) -> RationalFunction:
        """A quotient in lowest terms."""
        if numerator.is_zero():
            return self.zero
        if not denominator.is_one():
            numerator, denominator = cancelled(numerator, denominator, self._irreducible)
        return RationalFunction(self, numerator, denominator)

    def convert(self, expression: sp.Expr) -> RationalFunction:
        if expression.is_Rational:
            constant = self.context.constant
            return RationalFunction(self, constant(expression.p), constant(expression.q))
        if expression in self._known:
            return self._known[expression]
        if expression.is_Add:
            return self.total(map(self.convert, expression.args))
        if expression.is_Mul:
            return reduce(RationalFunction.__mul__, map(self.convert, expression.args))
        if expression.is_Pow and expression.exp.is_Integer:
            return self.convert(expression.base) ** int(expression.exp)
        raise KeyError(f"{expression} is not a generator of this field")

    def total(self, numbers: Iterable[RationalFunction]) -> RationalFunction:
        """A sum, taken in pairs so that a long one does not cost its length squared."""
        terms = list(numbers) or [self.zero]
        while len(terms) > 1:
            odd = terms[-1:] if len(terms) % 2 else []
            terms = [a + b for a, b in zip(terms[::2], terms[1::2], strict=False)] + odd
        return terms[0]

    def to_sympy(self, number: RationalFunction) -> sp.Expr:
        from symbolic_polling.algebra.factored import factored

        return factored(number)

    def substitute(self, number: RationalFunction, generator: sp.Expr, value: Number) -> Number:
        """``number`` with a polynomial with whole coefficients in place of a generator."""
        variable, image = self._known[generator].numerator, (self.zero + value).numerator

        def put(polynomial: Polynomial) -> RationalFunction:
            if polynomial.is_zero():
                return self.zero
            higher, constant = divmod(polynomial, variable)
            return RationalFunction(
                self, put(higher).numerator * image + constant, self.one.numerator
            )

        return put(number.numerator) / put(number.denominator)

    def over_one_denominator(
        self, numbers: Iterable[Number]
    ) -> tuple[list[Polynomial], Polynomial]:
        """Numerators over the least common denominator."""
        numbers = list(numbers)
        common = self.one.numerator
        for number in numbers:
            if not (number.denominator.is_one() or number.denominator == common):
                common = common * (number.denominator / number.denominator.gcd(common))
        return [
            n.numerator * (common / n.denominator) if n else n.numerator for n in numbers
        ], common

    def matmul(self, left: Array, right: Array) -> Array:
        # One cancellation per entry, not one per term.
        rows = [self.over_one_denominator(row) for row in left]
        columns = [self.over_one_denominator(column) for column in right.T]
        product = np.empty((len(rows), len(columns)), dtype=object)
        for i, (row, above) in enumerate(rows):
            present = [(k, entry) for k, entry in enumerate(row) if not entry.is_zero()]
            for j, (column, below) in enumerate(columns):
                total = self.zero.numerator
                for k, entry in present:
                    total = total + entry * column[k]
                    if len(total) > _FEW_TERMS:
                        _check_time()
                product[i, j] = self.quotient(total, above * below)
        return product

    def solve(self, matrix: Array, right: Array) -> Array:
        # Bareiss: every division is exact, so no gcd is taken until the end.
        rows = [
            self.over_one_denominator([*row, item])[0]
            for row, item in zip(matrix, right, strict=True)
        ]
        size, previous = len(rows), self.one.numerator
        for k in range(size):
            holders = [i for i in range(k, size) if not rows[i][k].is_zero()]
            if not holders:
                raise ZeroDivisionError("the linear system is singular")
            rows[k], rows[holders[0]] = rows[holders[0]], rows[k]
            pivot = rows[k]
            for row in rows[k + 1 :]:
                for j in range(k + 1, size + 1):
                    row[j] = (pivot[k] * row[j] - row[k] * pivot[j]) / previous
                    self.admit(len(row[j]))
            previous = pivot[k]
        scaled: dict[int, Polynomial] = {}
        for k in reversed(range(size)):
            known = sum(rows[k][j] * value for j, value in scaled.items())
            scaled[k] = (previous * rows[k][size] - known) / rows[k][k]
        sign = 1 if previous.leading_coefficient() > 0 else -1
        return self.array([self.quotient(sign * scaled[k], sign * previous) for k in range(size)])

    def defer(self, numbers: list[Number]) -> list[Number]:
        if self._deferred or len(numbers) > len(self._spare):
            return numbers
        numerators, self._deferred_denominator = self.over_one_denominator(numbers)
        self._deferred = dict(zip(self._spare, numerators, strict=False))
        return [self._known[self.generators[k]] for k in self._deferred]

    def resolve(self, number: RationalFunction) -> RationalFunction:
        if not self._deferred:
            return number
        total = number.numerator.subs(dict.fromkeys(self._deferred, 0)) * self._deferred_denominator
        for k, value in self._deferred.items():
            total += number.numerator.derivative(k) * value
        return self.quotient(total, number.denominator * self._deferred_denominator)


def generators_of(expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
    """What is left of ``expressions`` under rational operations, in a fixed order."""
    found, pending, seen = set(), [e for e in expressions if not e.is_Rational], set()
    while pending:
        part = pending.pop()
        if part.is_Rational or part in seen:
            continue
        seen.add(part)
        if part.is_Add or part.is_Mul:
            pending += part.args
        elif part.is_Pow and part.exp.is_Integer:
            pending.append(part.base)
        else:
            found.add(part)
    return sorted(found, key=sp.default_sort_key)


def exact_arithmetic(expressions: Iterable[sp.Expr], *, spare: int = 0) -> Arithmetic:
    """The fastest exact arithmetic that holds ``expressions``."""
    generators = generators_of(expressions)
    return Field(generators, spare=spare) if generators else Rationals()


def is_zero(expression: sp.Expr) -> bool:
    """Whether ``expression`` is 0 as a rational function. True is a proof."""
    return not Field.of([expression]).convert(expression)


def tidy(expression: sp.Expr) -> sp.Expr:
    """``expression`` cancelled and factored."""
    if expression.is_Atom:
        return expression
    return Field.of([expression]).convert(expression).to_sympy()
