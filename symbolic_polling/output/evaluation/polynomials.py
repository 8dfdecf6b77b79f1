"""Rational functions of the load, arranged so that floating point keeps their digits.

An exact wait is a ratio of polynomials of high degree whose huge coefficients alternate in sign.
Horner's rule is kept where an exact estimate shows that it is safe at every stable load.
Otherwise the polynomial is evaluated as the product over its roots, which never cancels.
"""

from fractions import Fraction

import flint
import sympy as sp

from symbolic_polling.output.evaluation.program import Builder

# A value and the factor that it still lacks. Keeping the two apart lets 10^400 cancel exactly.
Scaled = tuple[Fraction, int]

_WORST_CONDITION = 1000
_GRID = [flint.fmpq(k, 32) for k in range(33)]
HIGHEST_DEGREE = 10_000
_HIGHEST_FACTORED = 60
_HIGHEST_SOLVED = 600
_X = flint.fmpq_poly([0, 1])
_ONE = flint.fmpq_poly([1])


def fraction(number: sp.Number | flint.fmpq) -> Fraction:
    exact = sp.Rational(number) if isinstance(number, sp.Float) else number
    return Fraction(int(exact.p), int(exact.q))


def to_flint(number: Fraction) -> flint.fmpq:
    return flint.fmpq(number.numerator, number.denominator)


def size_of(number: Fraction) -> Fraction:
    """A power of 2 near a number that is too large or too small to be safe in a float, else 1."""
    bits = abs(number.numerator).bit_length() - number.denominator.bit_length()
    return Fraction(2) ** bits if abs(bits) > 40 else Fraction(1)


def as_ratio(formula: sp.Expr, x: sp.Expr) -> tuple[flint.fmpq_poly, flint.fmpq_poly] | None:
    """Numerator and denominator, if the formula is a rational function of ``x`` alone."""
    if formula == x:
        return _X, _ONE
    if formula.is_Rational or formula.is_Float:
        return _ONE * to_flint(fraction(formula)), _ONE
    if formula.is_Pow and formula.exp.is_Integer and (base := as_ratio(formula.base, x)):
        times = abs(int(formula.exp))
        if times * max(1, *(part.degree() for part in base)) > HIGHEST_DEGREE:
            return None
        top, bottom = base if formula.exp > 0 else base[::-1]
        if top == _X and bottom == _ONE:
            return _ONE.left_shift(times), _ONE
        return None if bottom == 0 else (top**times, bottom**times)
    if not (formula.is_Add or formula.is_Mul):
        return None
    top, bottom = _ONE * int(formula.is_Mul), _ONE
    for arg in formula.args:
        if (part := as_ratio(arg, x)) is None:
            return None
        if formula.is_Mul:
            top, bottom = top * part[0], bottom * part[1]
        elif bottom == part[1]:
            top += part[0]
        else:
            common = bottom.gcd(part[1])
            top = top * (part[1] // common) + part[0] * (bottom // common)
            bottom *= part[1] // common
    return top, bottom


class Univariate:
    """Builds polynomials in the node ``x``, whose values lie from 0 to ``top``."""

    def __init__(self, build: Builder, x: int, top: Fraction) -> None:
        self._build, self._x, self._top = build, x, top
        self._known: dict[str, Scaled] = {}
        # False once a polynomial has been met for which no safe form was affordable.
        self.safe = True

    def ratio(self, top: flint.fmpq_poly, bottom: flint.fmpq_poly) -> Scaled:
        common = top.gcd(bottom)
        (a, above), (b, below) = self.polynomial(top // common), self.polynomial(bottom // common)
        if self._build.value(below) == 1:
            return a / b, above
        return a / b, self._build("div", above, below)

    def polynomial(self, whole: flint.fmpq_poly) -> Scaled:
        if whole.degree() < 1:
            return fraction(whole[0]), self._build.constant(1)
        scale, nodes = fraction(whole.leading_coefficient()), []
        for factor, times in self._factors(whole):
            monic = factor / factor.leading_coefficient()
            if (key := str(monic)) not in self._known:
                self._known[key] = self._irreducible(monic)
            part, node = self._known[key]
            scale *= part**times
            nodes.append(self._build.power(node, times))
        # In order of appearance, so that the factors that several queues share multiply once.
        return scale, self._build.product(sorted(nodes))

    def _factors(self, whole: flint.fmpq_poly) -> list[tuple[flint.fmpq_poly, int]]:
        if whole.degree() <= _HIGHEST_FACTORED:
            return list(whole.factor()[1])
        factors = []
        for end in (_X, _X - to_flint(self._top)):
            times = 0
            while whole % end == 0:
                whole, times = whole // end, times + 1
            factors += [(end, times)] * (times > 0)
        return factors + list(whole.factor_squarefree()[1])

    def _gap(self) -> int:
        """The distance to the top, which is exact near it."""
        return self._build("sub", self._build.constant(self._top), self._x)

    def _irreducible(self, monic: flint.fmpq_poly) -> Scaled:
        top = to_flint(self._top)
        if monic == _X - top:
            return Fraction(-1), self._gap()
        if monic.degree() == 1 or self._is_safe(monic):
            return self._horner(monic, self._x)
        if monic.degree() > _HIGHEST_SOLVED:
            self.safe = False
            return self._horner(monic, self._x)
        if self._is_safe(mirrored := monic(top - _X)):
            return self._horner(mirrored, self._gap())
        return self._from_roots(monic)

    def _is_safe(self, polynomial: flint.fmpq_poly) -> bool:
        """Whether the terms' sizes never add up to much more than the size of their sum."""
        sizes = flint.fmpq_poly([abs(c) for c in polynomial.coeffs()])
        points = [point * to_flint(self._top) for point in _GRID]
        values = [polynomial(point) for point in points]
        pairs = zip(points, values, strict=True)
        one_sign = all(value * values[0] > 0 for value in values)
        return one_sign and all(sizes(x) <= _WORST_CONDITION * abs(y) for x, y in pairs)

    def _horner(self, polynomial: flint.fmpq_poly, x: int) -> Scaled:
        build = self._build
        coefficients = [fraction(c) for c in polynomial.coeffs()]
        scale = size_of(max(map(abs, coefficients)))
        if abs(coefficients[0] / scale) < 2.0**-900 and coefficients[0]:
            self.safe = False
        node = build.constant(coefficients.pop() / scale)
        for coefficient in reversed(coefficients):
            node = build.plus(build.times(node, x), build.constant(coefficient / scale))
        return scale, node

    def _from_roots(self, monic: flint.fmpq_poly) -> Scaled:
        build, scale, node = self._build, Fraction(1), self._build.constant(1)
        with flint.ctx.workprec(100):
            roots = [(_middle(z.real), _middle(z.imag)) for z, _ in monic.complex_roots()]
        for real, imaginary in roots:
            if imaginary < 0:
                continue
            # Measured from the nearer end, and brought to a size near 1.
            unit = Fraction(2) ** max(int(max(abs(real), imaginary)).bit_length() - 1, 0)
            far = real > self._top / 2
            sign, x, root = (-1, self._gap(), self._top - real) if far else (1, self._x, real)
            factor = build.times(build.constant(1 / unit), x)
            factor = build.plus(factor, build.constant(-root / unit))
            if imaginary:
                square = build.constant((imaginary / unit) ** 2)
                factor = build.plus(build.times(factor, factor), square)
            scale *= unit**2 if imaginary else sign * unit
            node = build.times(node, factor)
        return scale, node


def _middle(ball: flint.arb) -> Fraction:
    mantissa, exponent = ball.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)
