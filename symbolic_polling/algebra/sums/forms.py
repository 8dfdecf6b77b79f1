"""From a SymPy expression to its normal form, checking on the way that it is defined."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import sympy as sp

from symbolic_polling.algebra.sums.fractions import (
    Fraction,
    Generator,
    NoRoomError,
    Ring,
    UnprovableError,
)
from symbolic_polling.algebra.sums.functions import Functions
from symbolic_polling.algebra.sums.ranges import NONNEGATIVE, Interval, Scope, interval
from symbolic_polling.algebra.sums.words import COUNT, Sums

_NEVER_ZERO = ("power", "gamma", "product")


class Forms:
    """Normal forms over one ring of generators, under the facts that a ``Prover`` lists."""

    def __init__(
        self,
        room: int,
        size: sp.Symbol,
        totals: Mapping[sp.IndexedBase, int],
        at_most_one: frozenset[sp.Basic],
        positive: Sequence[sp.Expr],
    ) -> None:
        self._ring = ring = Ring(room)
        self._sums = Sums(ring, {base: ring.number(total) for base, total in totals.items()})
        self._functions = Functions(ring, self._nonzero)
        self._at_most_one = at_most_one
        self._unread_facts = list(positive)
        self._fact_forms: list[Fraction] = []
        self._outermost = self._scope = Scope(size)
        self._known: dict[sp.Expr, Fraction] = {}

    def of(self, expr: sp.Expr, scope: Scope) -> Fraction:
        """The normal form of an expression whose indices range over a scope."""
        with self._in(scope):
            return self._form(expr)

    @contextmanager
    def _in(self, scope: Scope) -> Iterator[None]:
        outer, self._scope, self._known = (self._scope, self._known), scope, {}
        try:
            yield
        finally:
            self._scope, self._known = outer

    def to_sympy(self, fraction: Fraction) -> sp.Expr:
        """A form that holds no sums or functions."""
        above, below = map(self._ring.polynomial, (fraction.numerator, fraction.denominator))
        return self._polynomial(above) / self._polynomial(below)

    def _polynomial(self, polynomial: Fraction) -> sp.Expr:
        terms = []
        for monomial, scalar in self._ring.split(polynomial.numerator, lambda _: True).items():
            number = scalar.rational()
            powers = [self._atom(self._ring.generators[place]) ** e for place, e in monomial]
            terms.append(sp.Mul(sp.Rational(int(number.p), int(number.q)), *powers))
        return sp.Add(*terms)

    def _atom(self, generator: Generator) -> sp.Expr:
        index: Any = next(iter(generator.indices), None)
        if generator.kind == "constant":
            return generator.key
        if generator.kind == "term":
            sequence, offset = generator.key
            return sequence[offset if index is None else index + offset]
        if generator.kind == "sum" and generator.key == COUNT:
            return self._scope.size if index is None else index
        raise UnprovableError

    def _form(self, expr: sp.Expr) -> Fraction:
        if expr not in self._known:
            self._known[expr] = self._read(expr)
        return self._known[expr]

    def _read(self, expr: sp.Expr) -> Fraction:
        ring, scope = self._ring, self._scope
        if expr.is_Rational:
            return ring.number(expr.p, expr.q)
        if isinstance(expr, sp.Indexed) and len(expr.indices) == 1:
            return self._sums.term(expr.base, scope.point(scope.resolve(expr.indices[0])))
        if expr in scope.names or expr == scope.size:
            return self._linear(scope.resolve(expr))
        if isinstance(expr, sp.Symbol) or expr is sp.pi:
            return ring.generator("constant", expr)
        if isinstance(expr, sp.UnevaluatedExpr):
            return self._form(expr.args[0])
        if isinstance(expr, sp.Add):
            return sum(map(self._form, expr.args), ring.zero)
        if isinstance(expr, sp.Mul):
            product = ring.one
            for factor in expr.args:
                product *= self._form(factor)
            return product
        if isinstance(expr, sp.Pow) and expr.exp.is_Integer:
            base = self._form(expr.base)
            return (self._nonzero(base) if expr.exp < 0 else base) ** int(expr.exp)
        if isinstance(expr, sp.Sum | sp.Product):
            return self._repeated(expr)
        if isinstance(expr, sp.Piecewise):
            for value, condition in expr.args:
                if scope.holds(condition):
                    return self._form(value)
        if isinstance(expr, sp.KroneckerDelta):
            return ring.number(int(scope.holds(sp.Eq(*expr.args[:2], evaluate=False))))
        return self._function(expr)

    def _linear(self, linear: sp.Expr) -> Fraction:
        total = self._ring.zero
        for term, times in self._scope.coefficients(linear).items():
            count = self._sums.value(COUNT, self._scope.point(term))
            total += self._ring.number(times.p, times.q) * count
        return total

    def _repeated(self, expr: sp.Sum | sp.Product) -> Fraction:
        """A sum or a product."""
        body, whole = self._scope.enter(expr)
        if isinstance(expr, sp.Sum):
            total = self._ring.zero
            for span in whole.cut_at_conditions(body):
                total += self._sums.sum(self.of(body, span), *span.innermost())
            return total
        index, first, last = whole.innermost()
        _, low, high = whole.ranges[-1]
        product, count = self._ring.one, self._linear(high - low + 1)
        for factor, exponent in self.of(body, whole).factors():
            if index in factor.indices:
                part = self._sums.product(factor, index, first, last)
                self._nonzero(factor)
            else:
                plain = all(g.kind == "constant" for g in factor.generators)
                positive = plain and all(c > 0 for c in factor.numerator.coeffs())
                part = self._functions.power(factor, count, positive=positive)
            product *= part**exponent
        return product

    def _function(self, expr: sp.Expr) -> Fraction:
        functions, form, args = self._functions, self._form, expr.args
        if expr is sp.E or isinstance(expr, sp.exp):
            return functions.exp(form(args[0]) if args else self._ring.one)
        if isinstance(expr, sp.Pow):
            return functions.power(form(args[0]), form(args[1]), positive=self._positive(args[0]))
        if isinstance(expr, sp.log) and len(args) == 1:
            return functions.log(form(args[0]), positive=self._positive(args[0]))
        if isinstance(expr, sp.gamma):
            return self._gamma(args[0])
        if isinstance(expr, sp.factorial):
            return self._gamma(args[0] + 1)
        if isinstance(expr, sp.RisingFactorial):
            return self._gamma(args[0] + args[1]) / self._gamma(args[0])
        if isinstance(expr, sp.uppergamma):
            return self._upper_gamma(*args)
        if isinstance(expr, sp.lowergamma):
            return self._gamma(args[0]) - self._upper_gamma(*args)
        if isinstance(expr, sp.expint):
            order, cut = args
            return form(cut ** (order - 1)) * self._upper_gamma(1 - order, cut)
        raise UnprovableError

    def _gamma(self, shape: sp.Expr) -> Fraction:
        if not self._positive(shape):
            raise UnprovableError
        return self._functions.gamma(self._form(shape))

    def _upper_gamma(self, shape: sp.Expr, cut: sp.Expr) -> Fraction:
        positive = self._positive(cut)
        return self._functions.upper_gamma(self._form(shape), self._form(cut), positive=positive)

    def _facts(self) -> list[Fraction]:
        """The forms of what is given as positive, found when first needed."""
        while self._unread_facts:
            try:
                if form := self.of(self._unread_facts.pop(0), self._outermost):
                    self._fact_forms.append(form)
            except NoRoomError:
                raise
            except UnprovableError:
                continue
        return self._fact_forms

    def _positive(self, expr: sp.Expr) -> bool:
        """Whether an expression is provably not negative; ``_nonzero`` does the rest."""
        return bool(interval(expr, self._interval)[0] >= 0)

    def _interval(self, expr: sp.Expr) -> Interval | None:
        scope = self._scope
        if isinstance(expr, sp.Indexed | sp.Symbol) and expr not in (*scope.names, scope.size):
            bounded = getattr(expr, "base", expr) in self._at_most_one
            return (sp.S.Zero, sp.S.One) if bounded else NONNEGATIVE
        if set(expr.as_coefficients_dict()) <= {sp.S.One, scope.size, *scope.names}:
            linear = scope.resolve(expr)
            return scope.least(linear), -scope.least(-linear)
        if isinstance(expr, sp.UnevaluatedExpr):
            return interval(expr.args[0], self._interval)
        if isinstance(expr, sp.Sum):
            body, inside = scope.enter(expr)
            with self._in(inside):
                if self._positive(body):
                    return NONNEGATIVE
        if isinstance(expr, sp.Sum | sp.Add):
            form = self._form(expr)
            for fact in self._facts():
                if ratio := (form / fact).rational():
                    return NONNEGATIVE if ratio > 0 else (-sp.oo, sp.S.Zero)
        return None

    def _nonzero(self, fraction: Fraction) -> Fraction:
        """Insist that there is no N, and no index, at which a form vanishes identically."""
        if not fraction:
            raise UnprovableError
        for factor, exponent in fraction.factors():
            if exponent > 0 and not self._never_vanishes(factor) and not self._divides_fact(factor):
                raise UnprovableError
        return fraction

    def _divides_fact(self, factor: Fraction) -> bool:
        return any((fact.numerator % factor.numerator).is_zero() for fact in self._facts())

    def _never_vanishes(self, factor: Fraction) -> bool:
        """It is enough that one coefficient is never zero where all queues are alike."""
        kinds = {generator.kind for generator in factor.generators}
        if not kinds <= {"constant", "term", "sum"}:
            return len(factor.numerator) == 1 and kinds <= set(_NEVER_ZERO)
        levelled = self._sums.levelled(factor)
        coefficients = self._ring.split(levelled.numerator, lambda g: g.kind != "sum")
        return any(
            all(self._has_no_root(part) for part, _ in coefficient.factors())
            for coefficient in coefficients.values()
        )

    def _has_no_root(self, irreducible: Fraction) -> bool:
        """For an irreducible polynomial in N and the indices."""
        scope, degree = self._scope, irreducible.numerator.total_degree()
        if degree > 1:
            if len(irreducible.generators) == 1:
                return True
            counts = map(self._atom, irreducible.generators)
            one_sign = all(c > 0 for c in irreducible.numerator.coeffs())
            return one_sign and all(scope.least(count) > 0 for count in counts)
        linear = self._polynomial(irreducible)
        slopes = scope.coefficients(linear)
        constant = slopes.pop(sp.S.One, sp.S.Zero)
        if slopes and constant % sp.gcd(list(slopes.values())) != 0:
            return True
        return bool(scope.least(linear) > 0 or scope.least(-linear) > 0)
