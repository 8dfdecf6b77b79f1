"""The law of a limiting wait: a gamma variable times a mixture of uniforms and point masses.

In heavy traffic a customer arrives in a length-biased cycle, Gamma(α + 1, μ), and waits for an
independent fraction of it, the fluid wait (Van der Mei, *Towards a unifying theory*, Theorems 4
and 5). Every formula here is that of a gamma variable, integrated over the fraction.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_polling.errors import PollingError, UnsupportedError, quoted

# SymPy writes Γ(n, z) out as n terms, and Γ(n) as all its digits. Beyond this shape we stop it.
_LARGEST_EXPANDED = 4
_HIGHEST_ORDER = 1000


class uppergamma(sp.uppergamma):
    """SymPy's function of this name, kept as it is at large whole and half shapes."""

    @classmethod
    def eval(cls, shape: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        if z.is_zero:
            return gamma(shape)
        return sp.S.Zero if z is sp.oo else None


class gamma(sp.gamma):
    """SymPy's function of this name, kept as it is at large whole and half arguments."""

    @classmethod
    def eval(cls, shape: sp.Expr) -> None:
        return None


class exp(sp.exp):
    """SymPy's function of this name, which does not turn exp(a log b) back into a power."""

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return sp.S.One if argument.is_zero else None


def _regularised(order: sp.Expr, z: sp.Expr, shape: sp.Expr) -> sp.Expr:
    """Γ(order, z) / Γ(shape)."""
    if order.is_zero:
        return sp.expint(1, z)
    return (uppergamma if _would_swell(shape) else sp.uppergamma)(order, z) / _gamma(shape)


def _gamma(shape: sp.Expr) -> sp.Expr:
    return gamma(shape) if _would_swell(shape) else sp.gamma(shape)


def _would_swell(shape: sp.Expr) -> bool:
    return bool((2 * shape).is_Integer and shape > _LARGEST_EXPANDED)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A power, without the integers of thousands of digits that SymPy would draw out of it."""
    coefficient = base.as_coeff_Mul()[0]
    if coefficient == 1 or not exponent.is_Rational or max(abs(exponent.p), exponent.q) <= 32:
        return base**exponent
    return exp(exponent * sp.log(base, evaluate=False))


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
    """With probability ``weight``, uniform on [low, high]; a point mass if the two are equal."""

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
            cycle = sp.gamma(self.shape + k) / (_gamma(self.shape) * self.rate**k)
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
            return _power(mu / (mu + s * u), exponent)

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

        def of(piece: Piece) -> sp.Expr:
            if piece.high == 0:
                return sp.S.Zero
            if x.is_zero:
                return mu * self._density_at_zero(piece)
            if piece.is_point:
                z = mu * x / piece.high
                return mu / piece.high * _power(z, shape - 1) * sp.exp(-z) / _gamma(shape)
            return mu * piece.average(lambda u: _regularised(shape - 1, mu * x / u, shape))

        return self._mix(of)

    def _density_at_zero(self, piece: Piece) -> sp.Expr:
        alpha = self.shape - 1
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
            return u * _regularised(shape, y / u, shape) - y * _regularised(shape - 1, y / u, shape)

        def of(piece: Piece) -> sp.Expr:
            if piece.high == 0:
                return sp.S.Zero
            if piece.is_point:
                return _regularised(shape, y / piece.high, shape)
            return piece.average(primitive)

        return self._mix(of)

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
