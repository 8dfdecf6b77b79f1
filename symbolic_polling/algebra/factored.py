"""From FLINT's rational functions to SymPy expressions that people can read."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cmp_to_key, reduce
from operator import itemgetter
from typing import Any

import sympy as sp

from symbolic_polling.algebra.cancelling import bits, irreducible
from symbolic_polling.algebra.rational import Field, Polynomial, RationalFunction

# Beyond this, factoring costs much and no one reads the factors.
_MOST_TO_FACTOR = 1500
_MOST_BITS_TO_FACTOR = 1500
# Beyond this, SymPy's canonical ordering of terms dominates the whole computation.
_MOST_TO_ORDER = 100

# A polynomial and the name to write for it where it is a whole factor.
Alias = tuple[Polynomial, sp.Expr]


def expanded(field: Field, polynomial: Polynomial) -> sp.Expr:
    """A polynomial as a sum of monomials."""
    powers = {
        k: [field.generators[k] ** n for n in range(int(degree) + 1)]
        for k, degree in enumerate(polynomial.degrees())
        if degree > 0
    }
    terms = [
        (int(coefficient), [own[exponents[k]] for k, own in powers.items() if exponents[k]])
        for exponents, coefficient in polynomial.terms()
    ]
    if len(terms) > _MOST_TO_ORDER and all(field.generators[k].is_Symbol for k in powers):
        return _long_sum(terms, [power for own in powers.values() for power in own[1:]])
    return sp.Add(*(sp.Mul(coefficient, *factors) for coefficient, factors in terms))


def _long_sum(terms: list[tuple[int, list[sp.Expr]]], powers: list[sp.Expr]) -> sp.Expr:
    """The very expression that SymPy would build, but ordered by keys and not by comparisons."""
    two, compound = sp.Integer(2), 2 * powers[0]
    ordered = sorted([sp.S.NegativeOne, two, compound, *powers], key=cmp_to_key(sp.Basic.compare))
    rank = {item: (position,) for position, item in enumerate(ordered)}
    keyed = []
    for coefficient, factors in terms:
        factors.sort(key=rank.__getitem__)
        keys: list[tuple[Any, ...]] = [rank[factor] for factor in factors]
        if coefficient != 1 or not factors:
            factors.insert(0, sp.Integer(coefficient))
            keys.insert(0, rank[-sp.S.One] if coefficient == -1 else (*rank[two], coefficient))
        if len(factors) > 1:
            keyed.append(((*rank[compound], len(keys), *keys), sp.Mul._from_args(factors, True)))
        else:
            keyed.append(((-1,) if factors[0].is_Integer else keys[0], factors[0]))
    keyed.sort(key=itemgetter(0))
    return sp.Add._from_args([term for _, term in keyed], True)


def _factors(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    if len(polynomial) <= _MOST_TO_FACTOR and bits(polynomial) <= _MOST_BITS_TO_FACTOR:
        content, factors = irreducible(polynomial)
    else:
        monomial = polynomial.term_content()
        content, factors = monomial.factor()
        factors = [*factors, (polynomial / monomial, 1)]
    signed, unit = [], int(content)
    for factor, power in factors:
        # 1 − ρ, not ρ − 1.
        if factor.coefficient(len(factor) - 1) < 0:
            factor, unit = -factor, unit * (-1) ** int(power)
        signed.append((factor, int(power)))
    return unit, signed


def factored(number: RationalFunction, aliases: Sequence[Alias] = ()) -> sp.Expr:
    """A rational function as a product of powers of irreducible polynomials."""
    if not number:
        return sp.S.Zero
    constant, parts = sp.S.One, []
    for polynomial, sign in ((number.numerator, 1), (number.denominator, -1)):
        rest = polynomial
        for alias, name in aliases:
            while not (division := divmod(rest, alias))[1]:
                rest = division[0]
                parts.append(name**sign)
        unit, factors = _factors(rest)
        constant *= sp.Integer(unit) ** sign
        parts += [expanded(number.field, factor) ** (sign * power) for factor, power in factors]
    if constant < 0:
        for k, part in enumerate(parts):
            if part.is_Add and len(part.args) < 9 and part.could_extract_minus_sign():
                constant, parts[k] = -constant, -part
                break
    return product(constant, *parts)


def product(*factors: sp.Expr) -> sp.Expr:
    """A product with its numbers in front, where SymPy would spread them over a sum."""
    constant, rest = sp.S.One, []
    for factor in factors:
        for part in sp.Mul.make_args(factor):
            number, primitive = part.primitive() if part.is_Add else part.as_coeff_Mul(True)
            constant *= number
            rest.append(primitive)
    body = sp.Mul(*rest)
    if body.is_Add and abs(constant) != 1 and constant != 0:
        return sp.Mul(constant, body, evaluate=False)
    return constant * body


def split_by(number: RationalFunction, outer: Iterable[sp.Expr]) -> dict[sp.Expr, RationalFunction]:
    """The coefficients of ``number`` as a Laurent polynomial in the generators ``outer``."""
    field, below = number.field, number.denominator
    monomial = below.term_content()
    rest = (below / monomial).degrees()
    chosen = set(outer)
    places = [k for k, x in enumerate(field.generators) if x in chosen and rest[k] <= 0]
    parts = {sp.S.One: number.numerator}
    for k in places:
        variable, generator = field.context.gen(k), field.generators[k]
        lowest = int(monomial.degrees()[k])
        below = below / variable**lowest
        finer = {}
        for key, polynomial in parts.items():
            power = -lowest
            while not polynomial.is_zero():
                polynomial, remainder = divmod(polynomial, variable)
                if not remainder.is_zero():
                    finer[key * generator**power] = remainder
                power += 1
        parts = finer
    return {key: field.quotient(polynomial, below) for key, polynomial in parts.items()}


def grouped(
    number: RationalFunction, outer: Iterable[sp.Expr], aliases: Sequence[Alias] = ()
) -> sp.Expr:
    """A sum over the monomials in ``outer``, with factored coefficients and shared factors out."""
    if not number:
        return sp.S.Zero
    field = number.field
    # Terms whose denominators have the same bulk go over one line.
    clusters: dict[tuple[int, ...], dict[sp.Expr, RationalFunction]] = defaultdict(dict)
    for key, coefficient in split_by(number, outer).items():
        bulk = coefficient.denominator / coefficient.denominator.term_content()
        clusters[(min(3, int(bulk.total_degree()) // 2 * 3),)][key] = coefficient
    shared = [_shared(field, list(cluster.values())) for cluster in clusters.values()]
    common = field.quotient(_gcd(part.numerator for part in shared), field.one.numerator)
    terms = []
    for cluster, factor in zip(clusters.values(), shared, strict=True):
        inner = _collected({key: item / factor for key, item in cluster.items()}, aliases)
        terms.append(product(factored(factor / common, aliases), inner))
    return product(factored(common, aliases), sp.Add(*terms))


def _gcd(polynomials: Iterable[Polynomial]) -> Polynomial:
    common = reduce(lambda a, b: a.gcd(b), polynomials)
    return -common if common.coefficient(len(common) - 1) < 0 else common


def _shared(field: Field, numbers: list[RationalFunction]) -> RationalFunction:
    """What can be taken out of a sum: common factors above, and all but monomials below."""
    bulks = [n.denominator / n.denominator.term_content() for n in numbers]
    bulk = reduce(lambda a, b: a * (b / a.gcd(b)), bulks)
    if bulk.coefficient(len(bulk) - 1) < 0:
        bulk = -bulk
    below = bulk * _gcd(n.denominator.term_content() for n in numbers)
    return field.quotient(_gcd(n.numerator for n in numbers), field.one.numerator) / field.quotient(
        below, field.one.numerator
    )


def _collected(terms: dict[sp.Expr, RationalFunction], aliases: Sequence[Alias]) -> sp.Expr:
    """A sum in which a polynomial that several terms share is written once."""
    sums: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for key, coefficient in terms.items():
        factors = sp.Mul.make_args(factored(coefficient, aliases))
        long = [part for part in factors if part.as_base_exp()[0].is_Add]
        short = [part for part in factors if not part.as_base_exp()[0].is_Add]
        sums[sp.Mul(*long)].append(sp.Mul(key, *short))
    return sp.Add(*(long * sp.Add(*short) for long, short in sums.items()))
