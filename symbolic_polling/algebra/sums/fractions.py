"""Rational functions in generators that are only discovered while a formula is being read."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

# Pairs of terms that one proof may multiply: a few seconds' work.
_BUDGET = 3_000_000
_OVERHEAD = 20
_LARGEST_POWER = 200
_LARGEST_COEFFICIENT_BITS = 100_000

Monomial = tuple[tuple[int, int], ...]  # (generator, exponent) pairs


class UnprovableError(Exception):
    """The formula lies outside the fragment that has a normal form, or is too large."""


class NoRoomError(UnprovableError):
    """More generators are needed than the ring was made for."""


@dataclass(frozen=True)
class Generator:
    """A variable of the ring: its kind, which one of that kind, the indices it varies with."""

    kind: str
    key: Any
    indices: frozenset[Hashable] = frozenset()


class Ring:
    """Hands out the variables of a FLINT polynomial ring as generators turn up."""

    def __init__(self, room: int) -> None:
        self.context = fmpq_mpoly_ctx.get(("x", room), "lex")
        self.generators: list[Generator] = []
        self._numbers: dict[Generator, int] = {}
        self._spent = 0
        self.zero, self.one = self.number(0), self.number(1)

    def number(self, numerator: Any, denominator: int = 1) -> "Fraction":
        """A rational constant."""
        return self.polynomial(self.context.constant(fmpq(numerator) / denominator))

    def polynomial(self, polynomial: Any) -> "Fraction":
        """A FLINT polynomial as a fraction."""
        return Fraction(self, polynomial, self.context.constant(1))

    def generator(self, kind: str, key: Any, indices: Any = ()) -> "Fraction":
        """The generator so described, adjoined if it is new."""
        generator = Generator(kind, key, frozenset(indices))
        if generator not in self._numbers:
            if len(self.generators) == self.context.nvars():
                raise NoRoomError
            self._numbers[generator] = len(self.generators)
            self.generators.append(generator)
        return self.polynomial(self.context.gen(self._numbers[generator]))

    def used(self, polynomial: Any) -> list[Generator]:
        """The generators that occur in a polynomial."""
        degrees = polynomial.degrees()
        return [g for g, degree in zip(self.generators, degrees, strict=False) if degree > 0]

    def split(
        self, polynomial: Any, chosen: Callable[[Generator], bool]
    ) -> dict[Monomial, "Fraction"]:
        """A polynomial's coefficients as one in the chosen generators alone."""
        self.spend(len(polynomial) * _OVERHEAD)
        places = [self._numbers[g] for g in self.used(polynomial) if chosen(g)]
        groups: dict[Monomial, dict[tuple[int, ...], Any]] = {}
        for exponents, coefficient in polynomial.terms():
            rest = list(exponents)
            monomial = tuple((place, int(rest[place])) for place in places if rest[place])
            for place in places:
                rest[place] = 0
            groups.setdefault(monomial, {})[tuple(rest)] = coefficient
        return {m: self.polynomial(self.context.from_dict(terms)) for m, terms in groups.items()}

    def monomial(self, monomial: Monomial) -> "Fraction":
        """A monomial as a fraction."""
        product = self.context.constant(1)
        for place, exponent in monomial:
            product *= self.context.gen(place) ** exponent
        return self.polynomial(product)

    def spend(self, work: int) -> None:
        """Give up, rather than hang, on a formula that explodes."""
        self._spent += work + _OVERHEAD
        if self._spent > _BUDGET:
            raise UnprovableError


class Fraction:
    """A quotient of polynomials in lowest terms, with a monic denominator."""

    __slots__ = ("denominator", "numerator", "ring")

    def __init__(self, ring: Ring, numerator: Any, denominator: Any) -> None:
        if not denominator.is_one():
            if denominator.is_zero():
                raise UnprovableError
            common = numerator.gcd(denominator) * denominator.leading_coefficient()
            numerator, denominator = numerator / common, denominator / common
        self.ring, self.numerator, self.denominator = ring, numerator, denominator

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __neg__(self) -> "Fraction":
        return Fraction(self.ring, -self.numerator, self.denominator)

    def __add__(self, other: "Fraction") -> "Fraction":
        if self.denominator == other.denominator:
            self.ring.spend(self._size() + other._size())
            return Fraction(self.ring, self.numerator + other.numerator, self.denominator)
        self.ring.spend(self._size() * other._size())
        common = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        top = self.numerator * theirs + other.numerator * mine
        return Fraction(self.ring, top, mine * other.denominator)

    def __sub__(self, other: "Fraction") -> "Fraction":
        return self + -other

    def __mul__(self, other: "Fraction") -> "Fraction":
        self.ring.spend(self._size() * other._size())
        top, bottom = self.numerator * other.numerator, self.denominator * other.denominator
        return Fraction(self.ring, top, bottom)

    def __truediv__(self, other: "Fraction") -> "Fraction":
        return self * other**-1

    def __pow__(self, exponent: int) -> "Fraction":
        if exponent < 0:
            return Fraction(self.ring, self.denominator, self.numerator) ** -exponent
        if exponent <= 1:
            return self if exponent else self.ring.one
        degree = max(self.numerator.total_degree(), self.denominator.total_degree(), 1)
        coefficients = self.numerator.coeffs() + self.denominator.coeffs()
        bits = max(coefficient.height_bits() for coefficient in coefficients)
        if exponent * degree > _LARGEST_POWER or exponent * bits > _LARGEST_COEFFICIENT_BITS:
            raise UnprovableError
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def _size(self) -> int:
        return len(self.numerator) + len(self.denominator)

    @property
    def key(self) -> tuple[str, str]:
        """Equal for equal fractions, and hashable."""
        return str(self.numerator), str(self.denominator)

    @property
    def generators(self) -> set[Generator]:
        """The generators that occur."""
        return {*self.ring.used(self.numerator), *self.ring.used(self.denominator)}

    @property
    def indices(self) -> frozenset[Hashable]:
        """The indices that it varies with."""
        return frozenset(index for generator in self.generators for index in generator.indices)

    def rational(self) -> Any:
        """Its value if it is a number, else None."""
        if self.numerator.is_constant() and self.denominator.is_one():
            return self.numerator.leading_coefficient() if self else fmpq(0)
        return None

    def factors(self) -> Iterator[tuple["Fraction", int]]:
        """Its content, then its irreducible factors with their exponents."""
        self.ring.spend(self._size() ** 2)
        for polynomial, sign in ((self.numerator, 1), (self.denominator, -1)):
            content, factors = polynomial.factor()
            for factor, exponent in factors:
                # 1 − x rather than x − 1, which is the positive one more often than not.
                if factor.coeffs()[-1] < 0:
                    factor, content = -factor, content * (-1) ** int(exponent)
                yield self.ring.polynomial(factor), sign * int(exponent)
            if content != 1:
                yield self.ring.number(content), sign

    def replace(self, image: Callable[[Generator], "Fraction | None"]) -> "Fraction":
        """Substitute for the generators that have an image, all at once."""
        ring = self.ring
        images = {g: value for g in self.generators if (value := image(g)) is not None}

        def evaluate(polynomial: Any) -> Fraction:
            total = ring.zero
            for monomial, term in ring.split(polynomial, images.__contains__).items():
                for place, exponent in monomial:
                    term *= images[ring.generators[place]] ** exponent
                total += term
            return total

        return evaluate(self.numerator) / evaluate(self.denominator) if images else self


class Span:
    """A growing basis of fractions, which are functions of the generators called variables.

    The scalars are the fractions in all other generators. Rational functions of several variables
    have no canonical partial fractions, so the basis is made of whatever is met first.
    """

    def __init__(self, ring: Ring, is_variable: Callable[[Generator], bool]) -> None:
        self.members: list[Fraction] = []
        self._ring, self._is_variable = ring, is_variable
        self._denominator = ring.context.constant(1)
        # Echelon form: a pivot, the row, and the row as a combination of members.
        self._rows: list[tuple[Monomial, dict[Any, Fraction], dict[int, Fraction]]] = []
        self._known: dict[Hashable, dict[int, Fraction]] = {}
        self.coordinates(ring.one)

    def coordinates(self, fraction: Fraction) -> dict[int, Fraction]:
        """A fraction as a combination of the members, of which it becomes one if need be."""
        key = fraction.key
        if key not in self._known:
            missing = fraction.denominator / fraction.denominator.gcd(self._denominator)
            if not missing.is_constant():
                self._denominator = self._denominator * missing
                members, self.members, self._rows = self.members, [], []
                for member in members:
                    self._reduce(member)
            self._known[key] = self._reduce(fraction)
        return self._known[key]

    def _reduce(self, fraction: Fraction) -> dict[int, Fraction]:
        cleared = fraction * self._ring.polynomial(self._denominator)
        row = self._ring.split(cleared.numerator, self._is_variable)
        taken: dict[int, Fraction] = {}
        for pivot, other, combination in self._rows:
            if pivot in row:
                multiple = row[pivot] / other[pivot]
                add_multiple(row, other, -multiple)
                add_multiple(taken, combination, multiple)
        if not row:
            return taken
        new = {len(self.members): self._ring.one}
        self.members.append(fraction)
        self._rows.append((max(row), row, new | {m: -c for m, c in taken.items()}))
        return new


def add_multiple(total: dict[Any, Fraction], other: dict[Any, Fraction], times: Fraction) -> None:
    """Add a multiple of one sparse vector to another, in place."""
    for key, value in other.items():
        entry = total[key] + value * times if key in total else value * times
        if entry:
            total[key] = entry
        else:
            total.pop(key, None)
