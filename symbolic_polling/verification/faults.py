"""Guesses at what is wrong with a refuted formula, each with the formula that would mend it."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import islice
from typing import Any

import sympy as sp

from symbolic_polling.notation import symbols
from symbolic_polling.notation.cases import Cases
from symbolic_polling.notation.printing import to_unicode
from symbolic_polling.verification.verdict import shortened

_MAX_SIZE = 1500  # nodes; a longer formula was not typed by hand
_MAX_PLACES = 60
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")

Rebuild = Callable[[Any], Any]


def guesses(
    formula: Any,
    terms: tuple[Any, ...],
    correct: Any,
    value: Callable[[Any], Fraction | None],
    target: Fraction,
) -> Iterator[tuple[str, Any]]:
    """Faults with their repairs, the simplest first.

    ``value`` evaluates a variant of the formula at the counterexample, where it should give
    ``target``. A repair that passes there must still be proved.
    """
    if (found := value(formula)) and target:
        ratio = (target / found).limit_denominator(1000)
        if 0 < abs(ratio.numerator) <= 1000 and ratio != 1 and _close(ratio * found, target):
            whole = sp.Rational(ratio.numerator, ratio.denominator)
            yield f"the formula {_off_by(whole)}", whole * formula
    # SymPy compares all the arguments of a Max or Min whenever it is rebuilt.
    if _size(formula) > (60 if formula.has(sp.Max, sp.Min) else _MAX_SIZE):
        return

    def factor(rebuild: Rebuild) -> Iterator[sp.Rational]:
        return _factors(lambda k: value(rebuild(k)), target)

    def rescaled(places: list[tuple[str, sp.Expr, Rebuild]]) -> Iterator[tuple[str, Any]]:
        for name, term, rebuild in places[:_MAX_PLACES]:
            for k in factor(lambda k: rebuild(k * term)):  # noqa: B023
                yield f"{name} {_off_by(k)}", rebuild(k * term)

    def passing(repairs: Iterator[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
        for fault, repaired in repairs:
            if (found := value(repaired)) is not None and _close(found, target):
                yield fault, repaired

    if formula.is_Matrix:
        if formula.is_square:
            yield "the matrix is transposed", formula.T
        return
    terms = terms if 0 < len(terms) < _MAX_PLACES else sp.Add.make_args(formula)
    places = [
        (f"the {_ordinal(n)}, {_shown(term)},", term, _replacing(terms, n, sp.Add))
        for n, term in enumerate(terms if len(terms) > 1 else ())
    ]
    inner = list(islice(_parts(formula, lambda whole: whole), _MAX_PLACES))
    yield from rescaled(places)
    yield from passing(_stray(inner))
    places = [
        (f"the term {_shown(part)} in {_shown(parent)}", part, rebuild)
        for parent, part, rebuild in inner
        if parent.is_Add and parent is not formula
    ]
    yield from rescaled(places)
    names = sorted(symbols.atoms(formula), key=str)
    for family in dict.fromkeys(filter(None, map(_family, names))):
        members = [name for name in names if _family(name) == family]
        for k in factor(lambda k: formula.xreplace({m: k * m for m in members})):  # noqa: B023
            if k != 0 and family[0] != "N":
                fault = f"{_shown(members[0])} should be {_shown(k * members[0])} throughout"
                yield fault, formula.xreplace({member: k * member for member in members})
    yield from passing(_missing(formula, correct))
    yield from passing(_hats(formula, names))


def rounded(claims: list[sp.Expr], targets: Iterable[Fraction | None]) -> str | None:
    """For the entries of a table, which are right to their last digit."""
    places = next((k for k in range(30) if all((x * 10**k).is_Integer for x in claims)), 0)
    pairs = zip(claims, targets, strict=True)
    if places < 2 or any(t is None or round(t, places) != Fraction(x.p, x.q) for x, t in pairs):
        return None
    return f"the formula is the right value, rounded to {places} decimals"


def shifted(gap: sp.Rational) -> str:
    return f"the formula is too {'large' if gap > 0 else 'small'} by {_shown(abs(gap))}"


def _factors(value: Callable[[sp.Rational], Fraction | None], target: Fraction) -> Iterator[Any]:
    """Simple numbers k at which ``value(k)`` meets the target."""
    tried = [sp.S.Half, sp.Integer(2)]
    one, two, three = (value(sp.Integer(k)) for k in (1, 2, 3))
    if one is not None and two is not None and three is not None and len({one, two, three}) == 3:
        # Where k enters as (ak + b)/(ck + d), equal cross-ratios give it.
        above, below = (target - one) * (two - three), (target - three) * (two - one)
        if above + below:
            k = ((3 * above + below) / (above + below)).limit_denominator(1000)
            tried += [sp.Rational(k.numerator, k.denominator)] * (abs(k.numerator) <= 1000)
    for k in dict.fromkeys(tried):
        if k != 1 and (found := value(k)) is not None and _close(found, target):
            yield k


def _close(first: Fraction, second: Fraction) -> bool:
    return abs(first - second) <= abs(second) / 10**50


def _off_by(k: sp.Rational) -> str:
    if k in (0, -1):
        return "should not be there" if k == 0 else "has the wrong sign"
    if k < 0:
        return f"should be multiplied by {k}"
    return f"is too large by a factor {1 / k}" if k < 1 else f"is too small by a factor {k}"


def _parts(expr: sp.Expr, rebuild: Rebuild) -> Iterator[tuple[sp.Expr, sp.Expr, Rebuild]]:
    """Each part of a formula: what it stands in, itself, and how to put another in its place."""
    if isinstance(expr, sp.Indexed | sp.Piecewise | Cases):
        return
    inner = []
    for n, part in enumerate(expr.args):
        if isinstance(part, sp.Expr):
            put = _replacing(expr.args, n, lambda *parts: rebuild(expr.func(*parts)))
            inner.append((part, put))
            yield expr, part, put
    for part, put in inner:
        yield from _parts(part, put)


def _replacing(parts: tuple[Any, ...], n: int, combine: Callable[..., Any]) -> Rebuild:
    return lambda new: combine(*parts[:n], new, *parts[n + 1 :])


def _missing(formula: sp.Expr, correct: Any) -> Iterator[tuple[str, sp.Expr]]:
    """A term of the right formula, or a short difference from it."""
    from symbolic_polling.algebra.rational import tidy

    if correct is None or correct.is_Matrix or _size(correct) > _MAX_SIZE:
        return
    terms = list(sp.Add.make_args(correct))
    for term in terms[:10]:
        factors = sp.Mul.make_args(term)
        for n, factor in enumerate(factors):
            terms += map(_replacing(factors, n, sp.Mul), factor.args if factor.is_Add else ())
    if not any(power.exp.is_Integer and abs(power.exp) > 6 for power in formula.atoms(sp.Pow)):
        gap = tidy(correct - formula) if _size(formula) + _size(correct) < 200 else correct
        short = _size(gap) < min(25, _size(correct))
        terms += [gap] * (short and not gap.is_number and not gap.has(sp.Sum))
    for term in terms[:_MAX_PLACES]:
        if term != correct and not term.could_extract_minus_sign():
            yield f"the term {_shown(term)} is missing", formula + term
        elif term != correct:
            yield f"the formula is too large by {_shown(-term)}", formula + term


def _stray(parts: list[tuple[sp.Expr, sp.Expr, Rebuild]]) -> Iterator[tuple[str, sp.Expr]]:
    for parent, part, rebuild in parts:
        if parent.is_Mul and not part.is_number:
            yield f"the factor {_shown(part)} should not be there", rebuild(sp.S.One)


def _hats(formula: sp.Expr, names: list[sp.Expr]) -> Iterator[tuple[str, sp.Expr]]:
    """Values at load 1 mistaken for those at the model's load, or the reverse."""
    for verb, change in (("lacks its", "{}hat".format), ("should have no", lambda n: n[:-3])):
        swaps = {
            name: symbols.symbol(change(parts[0]), *parts[1])
            for name in names
            if (parts := symbols.split(name))
            and parts[0].endswith("hat") == (verb == "should have no")
            and symbols.lookup(change(parts[0]), len(parts[1]))
        }
        for family in dict.fromkeys(map(_family, swaps)):
            own = {name: other for name, other in swaps.items() if _family(name) == family}
            yield f"{_shown(next(iter(own)))} {verb} hat", formula.xreplace(own)


def _family(name: sp.Expr) -> tuple[str, int] | None:
    parts = symbols.split(name)
    return (parts[0], len(parts[1])) if parts else None


def _ordinal(n: int) -> str:
    return f"{_ORDINALS[n]} term" if n < len(_ORDINALS) else f"term at place {n + 1}"


def _shown(expr: sp.Expr) -> str:
    return shortened(to_unicode(expr), 120)


def _size(expr: Any) -> int:
    return sum(1 for _ in islice(sp.preorder_traversal(expr), _MAX_SIZE + 1))
