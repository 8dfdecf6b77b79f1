"""The law of a limiting wait: a gamma variable times a mixture of uniforms and point masses.

In heavy traffic a customer arrives in a length-biased cycle, Gamma(α + 1, μ), and waits for an
independent fraction of it, the fluid wait (Van der Mei, *Towards a unifying theory*, Theorems 4
and 5). Every formula here is that of a gamma variable, integrated over the fraction.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import flint
import sympy as sp
from mpmath.libmp import from_man_exp

from symbolic_polling.errors import PollingError, UnsupportedError, quoted

# SymPy writes Γ(n, z) out as n terms, and Γ(n) as all its digits. Beyond this shape we stop it.
_LARGEST_EXPANDED = 3
_HIGHEST_ORDER = 1000


class uppergamma(sp.uppergamma):
    """SymPy's function of this name, kept as it is at half and large whole shapes."""

    @classmethod
    def eval(cls, shape: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        if z.is_zero:
            return gamma(shape)
        return sp.S.Zero if z is sp.oo else None

    def _eval_evalf(self, precision: int) -> sp.Expr | None:
        # mpmath, which SymPy would ask, takes minutes at a shape of a million.
        shape, z = self.args[0], self.args[1].evalf(precision // 3 + 30)
        if not (shape.is_Rational and z.is_Float and z > 0):
            return super()._eval_evalf(precision)
        for extra in (100, 1000, 10000):
            with flint.ctx.workprec(precision + extra):
                value = flint.arb(tuple(map(int, z._mpf_[1:3]))).gamma_upper(
                    flint.fmpq(shape.p, shape.q)
                )
                if value.rel_accuracy_bits() >= precision:
                    mantissa, exponent = map(int, value.mid().man_exp())
                    return sp.Float._new(from_man_exp(mantissa, exponent, precision), precision)
        return super()._eval_evalf(precision)


class gamma(sp.gamma):
    """SymPy's function of this name, kept as it is at half and large whole arguments."""

    @classmethod
    def eval(cls, shape: sp.Expr) -> None:
        return None


class _Held(sp.UnevaluatedExpr):
    """A positive number that SymPy leaves alone under a power, until it is asked for digits."""

    is_positive = True

    def _eval_evalf(self, precision: int) -> sp.Expr:
        return self.args[0]._eval_evalf(precision)


def _upper(order: sp.Expr, z: sp.Expr) -> sp.Expr:
    """Γ(order, z)."""
    if order.is_zero:
        return sp.expint(1, z)
    return (uppergamma if _would_swell(order) else sp.uppergamma)(order, z)


def _gamma(shape: sp.Expr) -> sp.Expr:
    return gamma(shape) if _would_swell(shape) else sp.gamma(shape)


def _would_swell(shape: sp.Expr) -> bool:
    return bool((2 * shape).is_Integer and shape > (_LARGEST_EXPANDED if shape.q == 1 else 0))


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A power, without the integers of thousands of digits that SymPy would draw out of it."""
    number, rest = base.as_coeff_Mul(rational=True)
    awkward = exponent.is_Rational and max(abs(exponent.p), exponent.q) > 32
    if awkward and number > 0 and number != 1:
        return _Held(number) ** exponent * rest**exponent
    return base**exponent


def _exact(value: Any) -> sp.Expr:
    """A number or a formula; a Python float means the decimal that it prints as."""
    if isinstance(value, bool) or not (isinstance(value, sp.Expr) or hasattr(value, "imag")):
        raise PollingError(f"expected a number or a SymPy expression, not {quoted(value)}")
    result = sp.sympify(value, strict=True)
    if result.has(sp.nan, sp.zoo):
        raise PollingError(f"expected a number, not {quoted(value)}")
    if isinstance(value, float) and result.is_finite:
        return sp.Rational(repr(float(value)))
    return result


def _real(value: Any, what: str) -> sp.Expr:
    result = _exact(value)
    if result.is_extended_real is False:
        raise PollingError(f"{what} must be real, not {result}")
    return result


@dataclass(frozen=True)
class Piece:
    """With probability ``weight``, uniform on [low, high]; a point mass if the two are equal.

    Which of two symbolic ends is the lower may depend on the values. The formulas hold either way.
    """

    weight: sp.Expr
    low: sp.Expr
    high: sp.Expr

    def __post_init__(self) -> None:
        for name in ("weight", "low", "high"):
            object.__setattr__(self, name, _exact(getattr(self, name)))

    @property
    def width(self) -> sp.Expr:
        return self.high - self.low

    @property
    def is_point(self) -> bool:
        width = self.width
        return bool(width == 0 or (sp.count_ops(width) < 60 and sp.expand(width) == 0))

    def moment(self, k: sp.Expr) -> sp.Expr:
        """E[U^k]; for a whole k in a form that survives low = high."""
        low, high = self.low, self.high
        if self.is_point:
            return high**k
        if low == 0:
            return high**k / (k + 1)
        if k.is_Integer:
            return sp.Add(*(low**j * high ** (k - j) for j in range(k + 1))) / (k + 1)
        return (high ** (k + 1) - low ** (k + 1)) / ((k + 1) * self.width)

    def average(self, primitive: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """The mean over the piece of a function, from its primitive that vanishes at 0."""
        return (primitive(self.high) - (0 if self.low == 0 else primitive(self.low))) / self.width


@dataclass(frozen=True, init=False)
class GammaMixture:
    """The law of Gamma(``shape``, ``rate``) times an independent mixture of ``pieces``.

    With a symbol for its argument a method gives the formula for x > 0 or s ≠ 0, as papers do.
    With a number it gives the right value everywhere, and so does ``numeric``.

    >>> law = GammaMixture(2, 1, [Piece(1, 0, 1)])
    >>> law.moment(2), law.tail(sp.Symbol("x")), law.lst(0)
    (2, exp(-x), 1)
    """

    shape: sp.Expr
    rate: sp.Expr
    pieces: tuple[Piece, ...]

    def __init__(self, shape: Any, rate: Any, pieces: Iterable[Piece]) -> None:
        weights: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {}
        for piece in pieces:
            ends = (piece.low, piece.high)
            weights[ends] = weights.get(ends, 0) + piece.weight
        merged = tuple(Piece(weight, *ends) for ends, weight in weights.items() if weight != 0)
        object.__setattr__(self, "shape", _exact(shape))
        object.__setattr__(self, "rate", _exact(rate))
        object.__setattr__(self, "pieces", merged)

    def scaled(self, factor: Any) -> "GammaMixture":
        """The law of ``factor`` times the variable."""
        return GammaMixture(self.shape, self.rate / _exact(factor), self.pieces)

    def moment(self, k: Any) -> sp.Expr:
        """E[W^k], for an order that is a symbol or any number from 0 up."""
        k = _real(k, "the order of a moment")
        if k.is_number and not 0 <= k <= _HIGHEST_ORDER:
            raise PollingError(f"the order of a moment lies from 0 to {_HIGHEST_ORDER}, not {k}")
        if k.is_Integer:
            # Dividing term by term turns (α + 1)/μ into the papers' r + σ²/(2δ).
            terms = (sp.Add.make_args(self.shape + j) for j in range(k))
            cycle = sp.Mul(*(sp.Add(*(term / self.rate for term in each)) for each in terms))
        else:
            function = gamma if _would_swell(self.shape) and self.shape > 100 else sp.gamma
            cycle = function(self.shape + k) / (function(self.shape) * self.rate**k)
        fraction = self._mix(lambda piece: piece.moment(k))
        return sp.Mul(*sp.factor_terms(fraction).as_coeff_Mul(), cycle)

    def lst(self, s: Any) -> sp.Expr:
        """The Laplace–Stieltjes transform E[exp(−sW)]."""
        s = _exact(s)
        if s.is_zero:
            return sp.S.One
        if s is sp.oo:
            return self._atom()
        if any((self.rate + s * piece.high).is_extended_nonpositive for piece in self.pieces):
            raise PollingError(f"the transform diverges at s = {s}")
        alpha, mu = self.shape - 1, self.rate

        def power(u: sp.Expr, exponent: sp.Expr) -> sp.Expr:
            return _power(1 + s * u / mu, -exponent)

        def of(piece: Piece) -> sp.Expr:
            if piece.is_point:
                return power(piece.high, self.shape)
            if alpha.is_zero:
                ratio = (mu + s * piece.high) / (mu + s * piece.low)
                return mu * sp.log(ratio) / (s * piece.width)
            difference = power(piece.low, alpha) - power(piece.high, alpha)
            return sp.Mul(mu / alpha, 1 / s, 1 / piece.width, difference)

        return self._mix(of)

    def density(self, x: Any) -> sp.Expr:
        """The density at x, from the right at 0. An atom at 0 is not part of it."""
        x = _real(x, "a time")
        if x.is_extended_negative or x is sp.oo:
            return sp.S.Zero
        shape, mu = self.shape, self.rate
        if x.is_zero:
            return mu * self._mix(self._density_at_zero)

        def of(piece: Piece) -> sp.Expr:
            if piece.high == 0:
                return sp.S.Zero
            if piece.is_point:
                z = mu * x / piece.high
                return mu / piece.high * _power(z, shape - 1) * sp.exp(-z)
            return mu * piece.average(lambda u: _upper(shape - 1, mu * x / u))

        return self._mix(of) / _gamma(shape)

    def _density_at_zero(self, piece: Piece) -> sp.Expr:
        alpha = self.shape - 1
        if piece.high == 0:
            return sp.S.Zero
        if alpha.is_negative:
            return sp.oo
        if piece.low == 0:
            return sp.oo if alpha.is_zero else 1 / (alpha * piece.high)
        if not alpha.is_zero:
            return sp.S.Zero
        return 1 / piece.high if piece.is_point else piece.average(sp.log)

    def tail(self, x: Any) -> sp.Expr:
        """P(W > x)."""
        x = _real(x, "a time")
        if x.is_extended_negative:
            return sp.S.One
        if x.is_zero:
            return 1 - self._atom()
        if x is sp.oo:
            return sp.S.Zero
        shape, y = self.shape, self.rate * x

        def primitive(u: sp.Expr) -> sp.Expr:
            if shape == 2:
                return u * sp.exp(-y / u)
            return u * _upper(shape, y / u) - y * _upper(shape - 1, y / u)

        def of(piece: Piece) -> sp.Expr:
            if piece.high == 0:
                return sp.S.Zero
            if piece.is_point:
                return _upper(shape, y / piece.high)
            return piece.average(primitive)

        return self._mix(of) / _gamma(shape)

    def quantile(self, q: Any) -> sp.Float:
        """The least x with P(W ≤ x) ≥ q. It has no closed form, so everything must be a number."""
        from symbolic_polling.analysis.gamma_floats import mixture_quantile

        q = _real(q, "a probability")
        rows = [(piece.weight, piece.low, piece.high) for piece in self.pieces]
        if free := sp.Tuple(q, self.shape, self.rate, *rows).free_symbols:
            names = ", ".join(sorted(map(str, free))[:6])
            raise UnsupportedError(
                f"a quantile has no closed form: give numbers for {names}, or ask for wait_tail"
            )
        if not 0 <= q < 1:
            raise PollingError(f"a quantile needs a probability from 0 up to but not 1, not {q}")
        pieces = [tuple(map(float, row)) for row in rows]
        root = mixture_quantile(float(self.shape - 1), pieces, float(q), float(1 - q))
        return sp.Float(float(root) / float(self.rate))

    def _atom(self) -> sp.Expr:
        """P(W = 0)."""
        return sp.Add(*(piece.weight for piece in self.pieces if piece.high == 0))

    def _mix(self, of: Callable[[Piece], sp.Expr]) -> sp.Expr:
        return sp.Add(*(piece.weight * of(piece) for piece in self.pieces))
