"""Nested sums over periodic sequences, as polynomials in independent sums.

A *letter* is a rational function of the sequences near one index, and a *word* a·w stands for

    S(a·w; k) = Σ_{j=1..k} a(j) S(w; j),    S(; k) = 1,

extended to every integer k by S(k) − S(k − 1) = a(k) S(w; k). Sums multiply by the quasi-shuffle
product of their words, and that algebra is free on the Lyndon words (Hoffman, *Quasi-shuffle
products*, 2000). Those are the generators. Every rewriting below is an identity of sums, so a
form that vanishes is a proof, whether or not the generators are independent for some small N.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from symbolic_polling.algebra.sums.fractions import (
    Fraction,
    Generator,
    Monomial,
    Ring,
    Span,
    UnprovableError,
    add_multiple,
)

Word = tuple[int, ...]
Words = dict[Word, Fraction]

# The word of the letter 1: its sum up to k is k itself.
COUNT: Word = (0,)
_TEMPLATE = "the index of a letter"
_LONGEST_WORD = 8
_FARTHEST = 40


@dataclass(frozen=True)
class Point:
    """The integer ``index + laps·N + offset``; the index may be absent."""

    index: Hashable | None = None
    laps: int = 0
    offset: int = 0

    def __add__(self, steps: int) -> "Point":
        return replace(self, offset=self.offset + steps)


class Sums:
    """The sums and products of sequences with period N, some of which have a known total."""

    def __init__(self, ring: Ring, totals: Mapping[Hashable, Fraction]) -> None:
        self.ring = ring
        self._totals = totals
        self._letters = Span(ring, lambda generator: generator.kind == "term")
        self._values: dict[tuple[Word, Point], Fraction] = {}
        self._shuffles: dict[tuple[Word, Word], Words] = {}
        # Made letters before any other, so that their totals are generators to be replaced.
        for sequence, total in totals.items():
            (letter,) = self._letters.coordinates(self.term(sequence, Point(_TEMPLATE)))
            self._values[(letter,), Point(laps=1)] = total

    def term(self, sequence: Hashable, point: Point) -> Fraction:
        """One term of a sequence."""
        indices = () if point.index is None else (point.index,)
        return self.ring.generator("term", (sequence, point.offset), indices)

    def value(self, word: Word, point: Point) -> Fraction:
        """The sum of a word up to a point."""
        if not word:
            return self.ring.one
        if (word, point) not in self._values:
            self._values[word, point] = self._value(word, point)
        return self._values[word, point]

    def sum(self, summand: Fraction, index: Hashable, low: Point, high: Point) -> Fraction:
        """The sum over an index from low to high."""
        ring = self.ring
        for generator in summand.generators:
            if index in generator.indices and generator.kind not in ("term", "sum"):
                raise UnprovableError
        inner: list[Fraction] = []
        outer = ring.one
        for factor, exponent in ring.polynomial(summand.denominator).factors():
            if index in factor.indices:
                inner += [self._local(factor, index)] * exponent
            else:
                outer *= factor**exponent
        words: Words = {}
        parts = ring.split(summand.numerator, lambda g: g.kind == "sum" and index in g.indices)
        for monomial, coefficient in parts.items():
            add_multiple(words, self._expand(monomial), coefficient)
        total = ring.zero
        for word, coefficient in words.items():
            part = ring.zero
            for above, below in _partial_fractions(coefficient.numerator, inner, ring.one):
                for monomial, scalar in ring.split(above, lambda g: index in g.indices).items():
                    letter = ring.monomial(monomial) / below
                    part += scalar * self._sum_letter(letter, word, index, low, high)
            total += part / ring.polynomial(coefficient.denominator)
        return total / outer

    def product(self, factor: Fraction, index: Hashable, low: Point, high: Point) -> Fraction:
        """The product of an irreducible polynomial in the terms near an index, never zero."""
        shift = self._least_offset(self._local(factor, index), index)
        letter = self._move(factor, index, Point(_TEMPLATE, offset=-shift))
        return self._running(letter, high + shift) / self._running(letter, low + (shift - 1))

    def levelled(self, fraction: Fraction) -> Fraction:
        """A fraction's value where every sequence is constant: rational in N and the indices."""
        size = self.value(COUNT, Point(laps=1))

        def image(generator: Generator) -> Fraction | None:
            if generator.kind == "term":
                sequence = generator.key[0]
                if sequence in self._totals:
                    return self._totals[sequence] / size
                return self.term(sequence, Point())
            if generator.kind != "sum" or generator.key == COUNT:
                return None
            end = next((self.value(COUNT, Point(index)) for index in generator.indices), size)
            value = self.ring.one
            for depth, letter in enumerate(generator.key):
                value *= self.levelled(self._letters.members[letter])
                value *= (end + self.ring.number(depth)) / self.ring.number(depth + 1)
            return value

        return fraction.replace(image)

    def _value(self, word: Word, point: Point) -> Fraction:
        if abs(point.offset) + abs(point.laps) > _FARTHEST or len(word) > _LONGEST_WORD:
            raise UnprovableError
        if point.offset:
            upper = point if point.offset > 0 else point + 1
            step = self._letter(word[0], upper) * self.value(word[1:], upper)
            if point.offset > 0:
                return self.value(word, point + -1) + step
            return self.value(word, upper) - step
        if point == Point():
            return self.ring.zero
        if point.laps and point != Point(laps=1):
            # Chen's identity: S(w; k + N) is the sum of S(u; k) S(v; N) over the cuts w = u·v.
            lower = point if point.laps < 0 else replace(point, laps=point.laps - 1)
            cuts = self.ring.zero
            for cut in range(len(word)):
                cuts += self.value(word[:cut], lower) * self.value(word[cut:], Point(laps=1))
            if point.laps > 0:
                return self.value(word, lower) + cuts
            return self.value(word, replace(point, laps=point.laps + 1)) - cuts
        factors = _lyndon_factors(word)
        if len(factors) == 1:
            return self.ring.generator("sum", word, () if point.laps else (point.index,))
        # The product of the factors is a multiple of the word plus words that come before it.
        product = self.ring.one
        words: Words = {(): product}
        for factor in factors:
            product *= self.value(factor, point)
            words = self._times(words, factor)
        for other, coefficient in words.items():
            if other != word:
                product -= coefficient * self.value(other, point)
        return product / words[word]

    def _sum_letter(
        self, letter: Fraction, word: Word, index: Hashable, low: Point, high: Point
    ) -> Fraction:
        if shift := self._least_offset(letter, index):
            back = Point(index, offset=-shift)
            summand = self._move(letter, index, back) * self.value(word, back)
            return self.sum(summand, index, low + shift, high + shift)
        total = self.ring.zero
        template = self._move(letter, index, Point(_TEMPLATE))
        for first, coefficient in self._letters.coordinates(template).items():
            longer = (first, *word)
            total += coefficient * (self.value(longer, high) - self.value(longer, low + -1))
        return total

    def _running(self, letter: Fraction, point: Point) -> Fraction:
        """The product of a letter from 1 up to a point."""
        if abs(point.offset) > _FARTHEST:
            raise UnprovableError
        product = self.ring.generator("product", letter.key) ** point.laps
        if point.index is not None:
            product *= self.ring.generator("product", letter.key, (point.index,))
        for offset in range(min(point.offset, 0) + 1, max(point.offset, 0) + 1):
            term = self._move(letter, _TEMPLATE, Point(point.index, offset=offset))
            product *= term ** (1 if point.offset > 0 else -1)
        return product

    def _local(self, factor: Fraction, index: Hashable) -> Fraction:
        """Insist that a factor holds only plain constants and terms near the index."""
        for generator in factor.generators:
            near = generator.kind == "term" and index in generator.indices
            if not near and generator.kind != "constant":
                raise UnprovableError
        return factor

    def _least_offset(self, letter: Fraction, index: Hashable) -> int:
        return min((g.key[1] for g in letter.generators if index in g.indices), default=0)

    def _move(self, letter: Fraction, index: Hashable, point: Point) -> Fraction:
        return letter.replace(
            lambda g: self.term(g.key[0], point + g.key[1]) if index in g.indices else None
        )

    def _letter(self, letter: int, point: Point) -> Fraction:
        return self._move(self._letters.members[letter], _TEMPLATE, point)

    def _expand(self, monomial: Monomial) -> Words:
        """A product of sums up to one point as a combination of single sums."""
        words: Words = {(): self.ring.one}
        for place, exponent in monomial:
            for _ in range(exponent):
                words = self._times(words, self.ring.generators[place].key)
        return words

    def _times(self, words: Words, factor: Word) -> Words:
        product: Words = {}
        for word, coefficient in words.items():
            add_multiple(product, self._shuffle(word, factor), coefficient)
        return product

    def _shuffle(self, left: Word, right: Word) -> Words:
        """The quasi-shuffle product: one outer index is the larger, or the two are equal."""
        one = self.ring.one
        if not left or not right:
            return {left + right: one}
        if len(left) + len(right) > _LONGEST_WORD:
            raise UnprovableError
        if (left, right) not in self._shuffles:
            members = self._letters.members
            both = self._letters.coordinates(members[left[0]] * members[right[0]])
            product: Words = {}
            cases: list[tuple[int, Word, Word, Any]] = [
                (left[0], left[1:], right, one),
                (right[0], left, right[1:], one),
                # The first two cases have each counted equal indices.
                *((letter, left[1:], right[1:], -times) for letter, times in both.items()),
            ]
            for first, one_tail, other_tail, times in cases:
                tails = self._shuffle(one_tail, other_tail)
                add_multiple(product, {(first, *tail): c for tail, c in tails.items()}, times)
            self._shuffles[left, right] = product
        return self._shuffles[left, right]


def _partial_fractions(
    above: Any, factors: list[Fraction], below: Fraction
) -> Iterator[tuple[Any, Fraction]]:
    """Divide by each factor in turn, so that terms at different offsets come apart."""
    if above.is_zero():
        return
    if not factors:
        yield above, below
        return
    quotient, remainder = divmod(above, factors[0].numerator)
    yield from _partial_fractions(quotient, factors[1:], below)
    yield from _partial_fractions(remainder, factors[1:], below * factors[0])


def _lyndon_factors(word: Word) -> list[Word]:
    """The word as a non-increasing sequence of Lyndon words; the last is its least suffix."""
    factors: list[Word] = []
    while word:
        factors.insert(0, min(word[start:] for start in range(len(word))))
        word = word[: -len(factors[0])]
    return factors
