"""The Taylor polynomial of the stationary state at the start of a cycle, exactly.

With E[Π z_j^{X_j}] = exp(−L(1 − z)), a lap backward gives L(y) = g(y) + L(f(y)). Since f(0) = 0,
the terms of degree d in L solve a linear system whose right-hand side holds only lower degrees.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement

from flint import fmpq, fmpq_mat

from symbolic_polling.algebra.rational import Field, Polynomial, RationalFunction
from symbolic_polling.analysis.distribution.marks import Marks, lap
from symbolic_polling.analysis.distribution.series import Series
from symbolic_polling.analysis.distribution.system import System
from symbolic_polling.progress import report

# The types in a product of marks, in order and with repeats.
Monomial = tuple[int, ...]


class Stationary:
    """L over a field whose first generators are the marks of the types that can be present."""

    def __init__(self, system: System, field: Field, present: Sequence[int]) -> None:
        self.system, self.field, self.present = system, field, present

    def exponents(self, marks: Sequence[Marks], order: int) -> list[Series]:
        """The exponent of each of ``marks``, plus L at their values, which are power series."""
        coefficients, found = self._polynomial(order), []
        for each in marks:
            products: dict[Monomial, Series] = {(): 1 + each.zero}
            for monomial in coefficients:
                products[monomial] = products[monomial[:-1]] * each.values[monomial[-1]]
            del products[()]
            found.append(self._plus(each.exponent, coefficients.values(), products.values()))
        return found

    def _split(self, form: RationalFunction) -> dict[Monomial, RationalFunction]:
        """The coefficients of a polynomial in the marks."""
        if not form:
            return {}
        count = len(self.present)
        parts: dict[tuple[int, ...], dict[tuple[int, ...], int]] = defaultdict(dict)
        for powers, coefficient in form.numerator.terms():
            parts[powers[:count]][(0,) * count + powers[count:]] = coefficient
        return {
            tuple(
                kind for kind, power in zip(self.present, powers, strict=True) for _ in range(power)
            ): (self.field.quotient(self.field.context.from_dict(terms), form.denominator))
            for powers, terms in parts.items()
        }

    def _polynomial(self, degree: int) -> dict[Monomial, RationalFunction]:
        """The coefficients of L up to this degree."""
        nothing = Series([None] * (degree + 1))
        values = [nothing] * self.system.types
        for kind, generator in zip(self.present, self.field.generators, strict=False):
            values[kind] = Series.linear(self.field.convert(generator), degree)
        start = lap(self.system, values, nothing)
        image, known = start.values, start.exponent
        products: dict[Monomial, Series] = {(): 1 + nothing}
        zero: RationalFunction = self.field.zero
        coefficients: dict[Monomial, RationalFunction] = {}
        for d in range(1, degree + 1):
            monomials = list(combinations_with_replacement(self.present, d))
            report(f"solving for {len(monomials)} joint moments of order {d}")
            products = {m: products[m[:-1]] * image[m[-1]] for m in monomials}
            columns = [self._split(products[m].coefficient(d)) for m in monomials]
            matrix = [
                [int(i == j) - column.get(m, zero) for j, column in enumerate(columns)]
                for i, m in enumerate(monomials)
            ]
            right = self._split(known.coefficient(d))
            solution = self._solved(matrix, [right.get(m, zero) for m in monomials])
            coefficients |= zip(monomials, solution, strict=True)
            if d < degree:
                known = self._plus(known, solution, products.values())
        return coefficients

    def _plus(
        self, start: Series, weights: Iterable[RationalFunction], series: Iterable[Series]
    ) -> Series:
        """start + Σ weight·series, cancelled once for each degree rather than for each term."""
        field, parts = self.field, [start, *series]
        rows = [
            [field.zero + part.coefficient(d) for part in parts] for d in range(start.order + 1)
        ]
        column = [[weight] for weight in (field.one, *weights)]
        sums = field.matmul(field.array(rows), field.array(column))[:, 0]
        return Series([total or None for total in sums])

    def _solved(
        self, matrix: list[list[RationalFunction]], right: list[RationalFunction]
    ) -> list[RationalFunction]:
        if not any(right):
            return right
        if not all(
            e.numerator.is_constant() and e.denominator.is_constant() for row in matrix for e in row
        ):
            return _fraction_free(self.field, matrix, right)
        # Symbols on the right only: one rational system, with a column for each of their monomials.
        field = self.field
        numerators, denominator = field.over_one_denominator(right)
        tables = [numerator.to_dict() for numerator in numerators]
        keys = sorted(set().union(*tables))
        columns = fmpq_mat([[table.get(key, 0) for key in keys] for table in tables])
        whole, common = (
            fmpq_mat([list(map(_rational, row)) for row in matrix]).solve(columns).numer_denom()
        )
        return [
            field.quotient(
                field.context.from_dict(dict(zip(keys, row, strict=True))), denominator * common
            )
            for row in whole.tolist()
        ]


def _fraction_free(
    field: Field, matrix: list[list[RationalFunction]], right: list[RationalFunction]
) -> list[RationalFunction]:
    """Bareiss's elimination. I − M has no leading minor 0, as M ≥ 0 is a contraction."""
    numerators, denominator = field.over_one_denominator(right)
    rows = []
    for entries, numerator in zip(matrix, numerators, strict=True):
        row, common = field.over_one_denominator(entries)
        rows.append([*row, numerator * common])
    pivot, size = field.one.numerator, len(rows)
    for k, lead in enumerate(rows):
        for row in rows[k + 1 :]:
            for j in range(k + 1, size + 1):
                row[j] = (row[j] * lead[k] - row[k] * lead[j]) / pivot
        pivot = lead[k]
    scaled: dict[int, Polynomial] = {}
    for k in reversed(range(size)):
        later = sum(rows[k][j] * value for j, value in scaled.items())
        scaled[k] = (rows[k][size] * pivot - later) / rows[k][k]
    return [field.quotient(scaled[k], pivot * denominator) for k in range(size)]


def _rational(constant: RationalFunction) -> fmpq:
    if not constant:
        return fmpq(0)
    return fmpq(
        constant.numerator.leading_coefficient(), constant.denominator.leading_coefficient()
    )
