"""Logarithms, powers and gamma functions as generators with normalised arguments."""

from collections.abc import Callable, Hashable, Iterator

from symbolic_polling.algebra.sums.fractions import Fraction, Ring, Span, UnprovableError

_FARTHEST = 40
_FACTORABLE_BITS = 64


class Functions:
    """Applies only laws that hold at all complex values, unless an argument is known positive.

    ``nonzero`` returns its argument if that is nowhere identically zero, and raises otherwise.
    """

    def __init__(self, ring: Ring, nonzero: Callable[[Fraction], Fraction]) -> None:
        self._ring, self._nonzero = ring, nonzero
        self._exponents = Span(ring, lambda _: True)
        self._first: dict[Hashable, Fraction] = {}

    def log(self, argument: Fraction, *, positive: bool) -> Fraction:
        """The logarithm, as a sum over the factors of a positive argument."""
        total = self._ring.zero
        for key, base, times in self._bases(argument, positive):
            total += self._ring.number(times) * self._ring.generator("log", key, base.indices)
        return total

    def power(self, base: Fraction, exponent: Fraction, *, positive: bool) -> Fraction:
        """A power with any exponent."""
        whole = self._whole(exponent)
        product = self._nonzero(base) ** whole
        rest = exponent - self._ring.number(whole)
        for key, factor, times in self._bases(base, positive):
            product *= self._exponential(key, factor, rest) ** times
        return product

    def exp(self, exponent: Fraction) -> Fraction:
        """The exponential function."""
        return self._exponential("e", self._ring.one, exponent)

    def gamma(self, shape: Fraction) -> Fraction:
        """Γ of a positive argument, by Γ(a + 1) = aΓ(a) from the first one met."""
        start, steps = self._steps(self._nonzero(shape), None)
        value = self._ring.generator("gamma", start.key, start.indices)
        for shape_passed in self._passed(start, steps):
            value *= shape_passed ** (1 if steps > 0 else -1)
        return value

    def upper_gamma(self, shape: Fraction, cut: Fraction, *, positive: bool) -> Fraction:
        """Γ(a, z), by Γ(a + 1, z) = aΓ(a, z) + z^a exp(−z) from the first one met."""
        start, steps = self._steps(shape, self._nonzero(cut).key)
        value = self._ring.generator("upper", (start.key, cut.key), start.indices | cut.indices)
        for a in self._passed(start, steps):
            edge = self.power(cut, a, positive=positive) * self.exp(-cut)
            value = a * value + edge if steps > 0 else (value - edge) / a
        return value

    def _bases(self, base: Fraction, positive: bool) -> Iterator[tuple[Hashable, Fraction, int]]:
        """A positive number is the product of the absolute values of its factors."""
        self._nonzero(base)
        if not positive:
            yield ("whole", base.key), base, 1
            return
        for factor, exponent in base.factors():
            if (number := factor.rational()) is None:
                yield ("absolute", factor.key), factor, exponent
                continue
            for integer, sign in ((abs(number.p), 1), (number.q, -1)):
                small = integer.bit_length() <= _FACTORABLE_BITS
                for prime, times in integer.factor() if small else [(integer, 1)]:
                    yield ("absolute", int(prime)), factor, sign * exponent * int(times)

    def _exponential(self, key: Hashable, base: Fraction, exponent: Fraction) -> Fraction:
        product = self._ring.one
        for member, coordinate in self._exponents.coordinates(exponent).items():
            times = coordinate.rational()
            indices = base.indices | self._exponents.members[member].indices
            root = self._ring.generator("power", (key, member, int(times.q)), indices)
            product *= root ** int(times.p)
        return product

    def _whole(self, value: Fraction) -> int:
        """The integer to take off so that values an integer apart become equal."""
        return int(self._exponents.coordinates(value).get(0, self._ring.zero).rational().floor())

    def _steps(self, shape: Fraction, family: Hashable) -> tuple[Fraction, int]:
        rest = shape - self._ring.number(self._whole(shape))
        start = self._first.setdefault((family, rest.key), shape)
        return start, int((shape - start).rational().p)

    def _passed(self, start: Fraction, steps: int) -> Iterator[Fraction]:
        """The values of a at which the recurrence is used, in order."""
        if abs(steps) > _FARTHEST:
            raise UnprovableError
        for step in range(steps) if steps > 0 else range(-1, steps - 1, -1):
            shape = start + self._ring.number(step)
            yield shape if steps > 0 else self._nonzero(shape)
