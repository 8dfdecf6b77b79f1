"""The leaves of a model's description: values, counts, flags and tables of keys."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

import sympy as sp

from symbolic_polling.errors import FormulaError, ModelError, quoted, suggestion
from symbolic_polling.notation.symbols import atoms

MAX_DIGITS = 1000
MAX_EXPONENT = 300
MAX_TERMS = 10_000

_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,9})?")
DECIMAL_COMMA = re.compile(r"\s*[+-]?[0-9.]*[0-9],[0-9][0-9.,]*([eE][+-]?[0-9]+)?\s*")
_NOT_NUMBERS = {"nan", "inf", "infinity", "oo", "true", "false", "none", "null", "n/a"}


def refusal(place: str, cause: str) -> ModelError:
    """The error for a fault at some place in the model."""
    return ModelError(f"{place}: {cause}" if place else cause)


def plain_word(word: str) -> str:
    """A key or keyword without the case, spaces and dashes in which spellings differ."""
    return re.sub(r"[\s_\-‐‑–]", "", unicodedata.normalize("NFKC", word)).casefold()


def keyword(raw: Any, choices: Iterable[str], place: str, what: str) -> str:
    """The one of ``choices`` that ``raw`` spells."""
    known = {plain_word(choice): choice for choice in choices}
    if isinstance(raw, str) and plain_word(raw) in known:
        return known[plain_word(raw)]
    hint = suggestion(raw.lower() if isinstance(raw, str) else "", known.values())
    raise refusal(place, f"unknown {what} {quoted(raw)}; {hint}")


def is_word(raw: Any, *words: str) -> bool:
    """Whether ``raw`` spells one of ``words``."""
    return isinstance(raw, str) and plain_word(raw) in map(plain_word, words)


def table(raw: Any, keys: Iterable[str], place: str) -> dict[str, Any]:
    """A table with its keys in their standard spelling. ``None`` means left out."""
    if not isinstance(raw, Mapping):
        raise refusal(place, f"expected a table of keys, not {quoted(raw)}")
    keys = tuple(keys)
    found: dict[str, Any] = {}
    for written, item in raw.items():
        key = written if written in keys else keyword(written, keys, place, "key")
        if key in found:
            raise refusal(place, f"the key {key!r} is given twice")
        found[key] = item
    return {key: item for key, item in found.items() if item is not None}


def items(raw: Any, place: str) -> list[Any]:
    """A list, from anything ordered that Python users would pass for one."""
    if hasattr(raw, "tolist"):
        raw = raw.tolist()
    if not isinstance(raw, list | tuple | range):
        raise refusal(place, f"expected a list, not {quoted(raw)}")
    return list(raw)


def flag(raw: Any, place: str) -> bool:
    """True or false, quoted or not."""
    if isinstance(raw, bool):
        return raw
    if is_word(raw, "true", "false"):
        return is_word(raw, "true")
    raise refusal(place, f"expected true or false, not {quoted(raw)}")


def value(raw: Any, place: str) -> sp.Expr:
    """A number or a formula, exactly: 0.1 is 1/10."""
    if isinstance(raw, sp.Expr) and not raw.is_Matrix:
        exact = {x: _decimal(str(x), place) for x in raw.atoms(sp.Float)}
        result = raw.xreplace(exact) if exact else raw
    elif isinstance(raw, bool) or not isinstance(raw, str | Decimal | numbers.Real):
        raise refusal(place, f"expected a number or a formula, not {quoted(raw)}")
    elif isinstance(raw, numbers.Rational):
        result = sp.Rational(int(raw.numerator), int(raw.denominator))
    elif not isinstance(raw, str) or _DECIMAL.fullmatch(raw.strip()):
        result = _decimal(str(raw).strip(), place)
    else:
        result = _formula(raw, place)
    if result.is_Rational:
        if max(abs(result.p), result.q).bit_length() > 10 * MAX_DIGITS // 3:
            raise refusal(place, f"a number may have at most {MAX_DIGITS} digits")
    elif result.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I) or result.is_real is False:
        raise refusal(place, "the value is not a finite real number")
    return result


def _decimal(text: str, place: str) -> sp.Expr:
    try:
        number = Decimal(text)
    except InvalidOperation:
        raise refusal(place, f"{quoted(text)} is not a number") from None
    if not number.is_finite():
        raise refusal(place, f"{text} is not a finite number")
    if len(text) > MAX_DIGITS:
        raise refusal(place, f"a number may have at most {MAX_DIGITS} digits")
    if number.is_zero():
        return sp.S.Zero
    if abs(number.adjusted()) > MAX_EXPONENT:
        raise refusal(place, f"a number's exponent may be at most ±{MAX_EXPONENT}")
    return sp.Rational(*number.as_integer_ratio())


def _formula(text: str, place: str) -> sp.Expr:
    from symbolic_polling.notation.reading import read_value

    if DECIMAL_COMMA.fullmatch(text):
        raise refusal(place, comma_cause(text))
    if text.strip().lstrip("+-").lower() in _NOT_NUMBERS:
        raise refusal(place, f"{quoted(text)} is not a finite number")
    try:
        formula = read_value(text)
    except FormulaError as error:
        raise refusal(place, str(error)) from None
    if _terms(formula) > MAX_TERMS:
        raise refusal(place, f"multiplied out, a value may have at most {MAX_TERMS:,} terms")
    return formula


def _terms(formula: sp.Expr) -> int:
    """How many terms a formula may have once it is multiplied out; too many count as one more."""
    if formula.is_Add or formula.is_Mul:
        found = (sum if formula.is_Add else math.prod)(map(_terms, formula.args))
    elif formula.is_Pow and formula.exp.is_Rational:
        power = min(math.ceil(abs(formula.exp)), MAX_TERMS)
        found = math.comb(_terms(formula.base) + power - 1, power)
    else:
        found = 1
    return min(found, MAX_TERMS + 1)


def comma_cause(text: str) -> str:
    """Why a number with a comma is not read."""
    return (
        f"{quoted(text.strip())} is ambiguous: a decimal comma, or thousands? "
        "Write a decimal point and no separators"
    )


def is_negative(number: sp.Expr) -> bool:
    """Whether a value is known to be below 0. SymPy's own test is slow on a fresh rational."""
    return number.p < 0 if number.is_Rational else bool(number.is_negative)


def nonnegative(raw: Any, place: str) -> sp.Expr:
    """A value that is not known to be negative."""
    result = value(raw, place)
    if is_negative(result):
        raise refusal(place, f"must not be negative, but is {shown(result)}")
    return result


def probability(raw: Any, place: str) -> sp.Expr:
    """A value that is not known to lie outside [0, 1]."""
    result = value(raw, place)
    if is_negative(result) or is_negative(1 - result):
        raise refusal(place, f"must lie between 0 and 1, but is {shown(result)}")
    return result


def count(raw: Any, place: str, low: int, high: int) -> int:
    """A whole number from ``low`` to ``high``."""
    result = value(raw, place)
    if not (result.is_Integer and low <= result <= high):
        raise refusal(place, f"must be a whole number from {low} to {high}, not {shown(result)}")
    return int(result)


def shown(number: sp.Expr) -> str:
    """A value for a message."""
    text = str(written(number))
    return text if len(text) <= 40 else f"{text[:37]}..." if number.free_symbols else f"{number:.6}"


def written(number: sp.Expr) -> int | float | str:
    """A value as a model file holds it: bare where that is exact, otherwise as text."""
    from symbolic_polling.notation.printing import to_plain

    if number.is_Integer and abs(number) < 2**53:
        return int(number)
    if number.is_Rational and 1e-15 < abs(number) < 1e15:
        nearest = number.p / number.q
        if Decimal(repr(nearest)).as_integer_ratio() == (number.p, number.q):
            return float(nearest)
    return to_plain(number)


def readable(number: sp.Expr) -> int | float | str:
    """The same, refused if a file would be read as holding something else."""
    text = written(number)
    plain = {x: sp.Symbol(x.name) for x in atoms(number) if isinstance(x, sp.Symbol)}
    try:
        same = number.is_Rational or sp.expand(value(text, "") - number.xreplace(plain)) == 0
    except ModelError:
        same = False
    if not same:
        raise ModelError(f"{quoted(text)} has no spelling in a model file; rename its symbols")
    return text
