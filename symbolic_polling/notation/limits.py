"""The limits on a formula, and arithmetic that refuses what SymPy would take hours over."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import sympy as sp

from symbolic_polling.errors import FormulaError

LENGTH = 200_000  # characters, with the definitions written out
NESTING = 50  # brackets, powers and functions inside each other
NESTED_SUMS = 6
EXPONENT = 10_000  # a power of a power counts as the product of the exponents
DIGITS = 100_000
TERMS = 30_000  # of all the sums and products in a formula, written out
ARGUMENT = 1_000  # of factorials and their relatives, when it is a number

_BITS = DIGITS * 10 // 3
_ROOT_BITS = 2_000  # SymPy tries to factor the number under a root


class UndefinedError(FormulaError):
    """A formula has no value, whatever the model's parameters."""


def total(terms: Sequence[sp.Expr]) -> sp.Expr:
    denominators = {_coefficient(term).q for term in terms}
    _check_bits(sum(q.bit_length() for q in denominators) // 10)
    numbers = [term for term in terms if term.is_Rational]
    while len(numbers) > 1:  # in pairs, so that most of the denominators stay short
        numbers = [sp.Add(*numbers[k : k + 2]) for k in range(0, len(numbers), 2)]
    return sp.Add(*numbers, *(term for term in terms if not term.is_Rational))


def product(factors: Sequence[sp.Expr]) -> sp.Expr:
    if len(factors) == 1:
        return factors[0]
    numbers = [_coefficient(factor) for factor in factors]
    _check_bits(max(sum(n.p.bit_length() for n in numbers), sum(n.q.bit_length() for n in numbers)))
    if sum(_bits(f.base) for f in factors if f.is_Pow and f.base.is_Rational) > _ROOT_BITS:
        raise FormulaError("a root is taken of a number of more than 600 digits")
    return sp.Mul(*factors)


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base is sp.E:
        return call(sp.exp, [exponent])
    size = _magnitude(exponent)
    if size * _degree(base) > EXPONENT:
        raise FormulaError(f"an exponent exceeds the limit of {EXPONENT:,}")
    bits = _bits(_coefficient(base))
    if exponent.is_Rational:
        _check_bits(bits * size)
        if bits * exponent.q > 10 * _BITS:  # SymPy raises the number's factors that high
            raise FormulaError("the denominator of this exponent is too large")
        if exponent.q > 1 and bits > _ROOT_BITS:
            raise FormulaError("a root is taken of a number of more than 600 digits")
    if base == 0 and exponent.is_number and exponent.is_negative:
        raise UndefinedError("division by zero")
    if base.is_Rational and base < 0 and exponent.is_number and not exponent.is_Integer:
        raise UndefinedError("a root is taken of a negative number")
    return _defined(sp.Pow(base, exponent))


def call(function: Any, arguments: Sequence[Any]) -> sp.Expr:
    first = arguments[0]
    if function is sp.exp:
        for term in sp.Add.make_args(first):
            # SymPy turns exp(n*log(x)) into x**n.
            for logarithm in term.atoms(sp.log):
                power(logarithm.args[0], sp.Integer(_magnitude(term)))
            if term.is_number and _magnitude(term) > EXPONENT**2:
                raise FormulaError("the argument of exp is too large")
    elif function in (sp.gamma, sp.factorial, sp.uppergamma, sp.lowergamma, sp.expint, sp.binomial):
        sized = arguments if function is sp.binomial else [first]
        if any(a.is_number and _magnitude(a) > ARGUMENT for a in sized):
            raise FormulaError(f"the argument of {function} exceeds the limit of {ARGUMENT:,}")
        if function in (sp.uppergamma, sp.lowergamma, sp.expint) and _magnitude(first) > 20:
            return function(*arguments, evaluate=False)  # SymPy would write out as many terms
    elif function in (sp.Max, sp.Min) and not all(a.is_Rational for a in arguments):
        return function(*arguments, evaluate=False)  # SymPy would compare every pair
    elif function is sp.log and first.is_Rational and first <= 0:
        raise UndefinedError("the logarithm of a number that is not positive")
    try:
        return _defined(function(*arguments))
    except FormulaError:
        raise
    except (ArithmeticError, TypeError, ValueError):
        raise UndefinedError(f"{function.__name__} is undefined here") from None


def _defined(value: sp.Expr) -> sp.Expr:
    parts = value.args if value.is_Mul or value.is_Add else (value,)
    if any(part in (sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I) for part in parts):
        raise UndefinedError("this has no real, finite value")
    return value


def _coefficient(expr: sp.Expr) -> sp.Rational:
    first = expr.args[0] if expr.is_Mul else expr
    return first if first.is_Rational else sp.S.One


def _bits(number: sp.Rational) -> int:
    return max(number.p.bit_length(), number.q.bit_length()) - 1


def _check_bits(bits: int) -> None:
    if bits > _BITS:
        raise FormulaError(f"a number exceeds the limit of {DIGITS:,} digits")


def _magnitude(exponent: sp.Expr) -> int:
    """A whole number, at least 1, that bounds the numbers in an exponent."""
    if exponent.is_Rational:
        return max(1, -(-abs(exponent.p) // exponent.q))
    if exponent.is_number and (value := abs(exponent.evalf(5))).is_Float:
        return int(min(value, sp.Float(1e30))) + 1
    return max(_magnitude(_coefficient(term)) for term in sp.Add.make_args(exponent))


@lru_cache(maxsize=1024)
def _degree(expr: sp.Basic) -> int:
    """The largest product of exponents that stand one above the other."""
    if expr.is_Pow:
        return _degree(expr.base) * _magnitude(expr.exp)
    if isinstance(expr, sp.exp) and expr.has(sp.log):
        return _magnitude(expr.exp)
    return max(map(_degree, expr.args), default=1)
