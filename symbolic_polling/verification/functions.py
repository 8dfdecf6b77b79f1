"""The laws of powers, logarithms and gamma functions, used to rewrite them in few generators."""

from collections.abc import Collection
from math import gcd, lcm
from typing import Any

import sympy as sp
from flint import fmpq_mat, fmpq_mpoly

from symbolic_polling.algebra.rational import RationalFunction, TooLarge, generators_of
from symbolic_polling.verification.expanding import MAX_DEGREE, BoundedField, arguments_of

_MAX_SHIFT = 200


class FunctionLaws:
    """Rewrites what is not rational in new generators. ``relations`` are zero."""

    def __init__(self, field: BoundedField, positive: Collection[sp.Expr]) -> None:
        self.field, self.positive = field, positive
        self.relations: dict[sp.Expr, sp.Expr] = {}
        self._named: list[tuple[Any, sp.Dummy]] = []
        self._orders: list[sp.Expr] = [sp.S.Zero]

    def rewrite(self, parts: list[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
        rules = {part: self._special(part) for part in parts if not _is_elementary(part)}
        found = dict.fromkeys([*parts, *generators_of(rules.values())])
        return rules | self._elementary([part for part in found if _is_elementary(part)])

    def _generator(self, *key: Any) -> sp.Dummy:
        """One generator for each key, whose formulas are compared as rational functions."""
        key = tuple(self.field.convert(k) if isinstance(k, sp.Expr) else k for k in key)
        for known, name in self._named:
            if known[0] == key[0] and known == key:
                return name
        self._named.append((key, sp.Dummy()))
        return self._named[-1][1]

    def _shifted(self, order: sp.Expr) -> tuple[sp.Expr, int]:
        """An order seen before, and the whole number by which this one exceeds it."""
        for known in self._orders:
            gap = self.field.convert(order) - self.field.convert(known)
            if gap.denominator.is_one() and gap.numerator.is_constant():
                shift = int(gap.numerator.leading_coefficient()) if gap else 0
                if abs(shift) > _MAX_SHIFT:
                    raise TooLarge
                return known, shift
        self._orders.append(order)
        return order, 0

    def _special(self, part: sp.Expr) -> sp.Expr:
        function, arguments = part.func, arguments_of(part)
        if function in (sp.gamma, sp.factorial):
            return self._gamma(arguments[0] + (function is sp.factorial) * 1)
        if function is sp.binomial:
            n, k = arguments
            return self._gamma(n + 1) / self._gamma(k + 1) / self._gamma(n - k + 1)
        if function is sp.uppergamma:
            return self._upper(*arguments)
        if function is sp.lowergamma:
            return self._gamma(arguments[0]) - self._upper(*arguments)
        if function is sp.expint:
            return arguments[1] ** (arguments[0] - 1) * self._upper(1 - arguments[0], arguments[1])
        if function is sp.erf:
            return 1 - self._generator("erfc", *arguments)
        if function is sp.Abs and (sign := self._sign(self.field.convert(arguments[0]))):
            return sign * arguments[0]
        if isinstance(part, sp.Piecewise):
            marks = {inner: self._generator("", inner) for inner in arguments}
            return self._generator(str(part.xreplace(marks)))
        return self._generator(function.__name__, *arguments) if arguments else sp.Dummy()

    def _gamma(self, order: sp.Expr) -> sp.Expr:
        base, shift = self._shifted(order)
        if base == 0:
            if shift < 1:
                raise ZeroDivisionError
            return sp.factorial(shift - 1)
        steps = sp.Mul(*(base + k for k in range(min(shift, 0), max(shift, 0))))
        return self._generator("gamma", base) * (steps if shift > 0 else 1 / steps)

    def _upper(self, order: sp.Expr, x: sp.Expr) -> sp.Expr:
        """Γ(a + 1, x) = a Γ(a, x) + x^a e^(-x), up or down from an order seen before."""
        base, shift = self._shifted(order)
        value = self._generator("uppergamma", base, x)
        for k in range(shift):
            value = (base + k) * value + x ** (base + k) * sp.exp(-x)
        for k in range(-1, shift - 1, -1):
            value = (value - x ** (base + k) * sp.exp(-x)) / (base + k)
        return value

    def _sign(self, number: RationalFunction) -> int:
        """1 or -1 where the coefficients show the sign, and otherwise 0."""
        sign = 1
        for polynomial in (number.numerator, number.denominator):
            signs = {1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs()}
            for part, degree in zip(self.field.generators, polynomial.degrees(), strict=False):
                sure = part in self.positive or (part.is_number and part.is_positive)
                if degree > 0 and not sure:
                    return 0
            sign *= signs.pop() if len(signs) == 1 else 0
        return sign

    def _elementary(self, parts: list[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
        """A positive base is the product of the absolute values of its irreducible factors."""
        logarithms = [part for part in parts if isinstance(part, sp.log)]
        powers = {part: _as_power(part) for part in parts if part not in logarithms}
        bases = [base for base, _ in powers.values()] + [part.args[0] for part in logarithms]
        factors = self._factored([base for base in bases if base is not sp.E])
        rules = {
            part: sp.Add(*(m * self._generator("log", f) for f, m in factors[part.args[0]]))
            for part in logarithms
        }
        weights = self._coordinates([exponent for _, exponent in powers.values()])
        step = [lcm(*(row[k].q for row in weights)) for k in range(len(weights) + 1)]
        for (part, (base, _)), row in zip(powers.items(), weights, strict=True):
            counts = [int(weight * size) for weight, size in zip(row, step, strict=True)]
            if base is sp.E:
                rules[part] = sp.Mul(
                    *(self._generator("exp", k) ** n for k, n in enumerate(counts))
                )
                continue
            whole, counts[0] = divmod(counts[0], step[0])
            if abs(whole) > MAX_DEGREE or (base.is_Rational and abs(whole) > 10_000):
                raise TooLarge
            rules[part] = sp.Pow(base, whole) * sp.Mul(
                *(
                    self._root(factor, k, step[k]) ** (m * n)
                    for factor, m in factors[base]
                    for k, n in enumerate(counts)
                    if n
                )
            )
        return rules

    def _root(self, factor: RationalFunction, k: int, step: int) -> sp.Dummy:
        """|factor| to the power of basis exponent k, divided by step. Exponent 0 is 1."""
        root = self._generator("power", k, factor)
        if k == 0 and root not in self.relations:
            sign, value = self._sign(factor), self.field.to_sympy(factor)
            self.relations[root] = (
                root**step - sign * value if sign else root ** (2 * step) - value**2
            )
        return root

    def _coordinates(self, exponents: list[sp.Expr]) -> list[list[sp.Rational]]:
        """Each exponent over the rationals in a basis that is drawn from 1 and the exponents."""
        numbers = [self.field.one, *map(self.field.convert, exponents)]
        columns = [top.to_dict() for top in self.field.over_one_denominator(numbers)[0]]
        monomials = set().union(*columns)
        rows = [[column.get(monomial, 0) for column in columns] for monomial in monomials]
        reduced, rank = fmpq_mat(rows).rref()
        return [
            [
                sp.Rational(int(reduced[k, c].p), int(reduced[k, c].q)) if k < rank else sp.S.Zero
                for k in range(len(columns))
            ]
            for c in range(1, len(columns))
        ]

    def _factored(self, bases: list[sp.Expr]) -> dict[sp.Expr, list[tuple[RationalFunction, int]]]:
        found: dict[sp.Expr, list[tuple[RationalFunction, int]]] = {}
        contents = []
        for base in dict.fromkeys(bases):
            if not (number := self.field.convert(base)):
                raise ZeroDivisionError
            found[base] = []
            for polynomial, sign in ((number.numerator, 1), (number.denominator, -1)):
                # python-flint 0.9 overflows as it sorts the factors of an integer polynomial.
                content, rational = fmpq_mpoly(polynomial).factor()
                whole = polynomial.context().from_dict
                factors = [(whole({k: c.p for k, c in f.terms()}), m) for f, m in rational]
                contents.append((base, abs(int(content)), sign))
                unit = self.field.one.numerator
                found[base] += [(self.field.quotient(f, unit), sign * int(m)) for f, m in factors]
        for factor in _coprime([content for _, content, _ in contents]):
            for base, content, sign in contents:
                if count := sp.multiplicity(factor, content):
                    found[base].append((self.field.one * factor, sign * count))
        return found


def _is_elementary(part: sp.Expr) -> bool:
    return bool(part.is_Pow or part is sp.E or isinstance(part, sp.exp | sp.log))


def _as_power(part: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return (sp.E, sp.S.One) if part is sp.E else (part.base, part.exp)


def _coprime(numbers: list[int]) -> list[int]:
    """Pairwise coprime numbers of which each of these is a product; cheaper than primes."""
    basis: list[int] = []
    pending = list(numbers)
    while pending:
        if (number := pending.pop()) == 1:
            continue
        other = next((known for known in basis if gcd(known, number) > 1), None)
        if other is None:
            basis.append(number)
        else:
            basis.remove(other)
            shared = gcd(other, number)
            pending += [shared, other // shared, number // shared]
    return basis
