"""Writing a computed number as the papers would: factored, grouped and short."""

from collections.abc import Iterable
from math import comb

import sympy as sp

from symbolic_polling.algebra.arithmetic import Arithmetic, Number
from symbolic_polling.algebra.factored import Alias, factored, grouped
from symbolic_polling.algebra.rational import Field, RationalFunction, exact_arithmetic
from symbolic_polling.analysis.frame import Frame, is_free, load_of
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.notation.symbols import RHO, symbol

_MAX_SYMBOLS = 700


def arithmetic_for(frame: Frame, extra: Iterable[sp.Expr] = (), *, spare: int = 0) -> Arithmetic:
    """Exact arithmetic for a frame."""
    if len(frame.model.parameters) > _MAX_SYMBOLS:
        raise UnsupportedError(
            f"the model has more than {_MAX_SYMBOLS} symbols; give numbers for some, "
            'or use queues = "N" for a formula with sums'
        )
    return exact_arithmetic([*frame.expressions(), *extra], spare=spare)


def _size(number: RationalFunction) -> int:
    return len(number.numerator) + len(number.denominator)


class Presenter:
    """Turns the numbers of one frame into SymPy expressions."""

    def __init__(self, frame: Frame, numbers: Arithmetic) -> None:
        self.frame, self.numbers = frame, numbers
        self._at_limit = frame.traffic.load == 1
        self._aliases: list[Alias] = []
        self._shares: list[sp.Expr] = []
        if isinstance(numbers, Field) and frame.shares:
            self._shares = [share for share in frame.shares if share in numbers.generators]
            self._places = [numbers.generators.index(share) for share in self._shares]
        if isinstance(numbers, Field) and frame.shares and len(self._shares) == len(frame.shares):
            total = numbers.convert(sp.Add(*frame.shares)).numerator
            load = sp.S.One if self._at_limit else load_of(frame.model)
            if self._at_limit or load in (RHO, frame.model.given_load):
                self._aliases = [(total, load)] + [(1 - total, 1 - load)] * (not self._at_limit)

    def plain(self, number: Number) -> sp.Expr:
        """Factored."""
        if not isinstance(number, RationalFunction):
            return self.numbers.to_sympy(number)
        return self._restored(factored(self.reduced(number), self._aliases))

    def by_moments(self, number: Number) -> sp.Expr:
        """Factored, and grouped by the moments of the service and switch-over times."""
        if not isinstance(number, RationalFunction):
            return self.numbers.to_sympy(number)
        frame, field = self.frame, number.field
        times = [*frame.switch_means, *frame.switch_variances]
        times += [moment for row in frame.batch_moments or () for moment in row]
        for queue in frame.model.queues:
            times += [queue.service.mean, queue.service.moment(2)]
        outer = set().union(*(time.free_symbols for time in times))
        outer -= {*frame.shares, *frame.traffic.load.free_symbols}
        number, names = self.reduced(number), dict(frame.stand_ins)
        # Variances that enter only through their total are written as that total.
        variances = frame.switch_variances
        opened = [each for each in dict.fromkeys(variances) if each in names]
        if len(opened) > 1 and all(each in names or each == 0 for each in variances):
            slopes = [number.numerator.derivative(field.generators.index(v)) for v in opened]
            counts = [variances.count(each) for each in opened]
            alike = all(s * counts[0] == slopes[0] * n for s, n in zip(slopes, counts, strict=True))
            totals = symbol("r"), symbol("r2")
            if alike and totals[0] in field.generators and is_free(frame.model, *totals):
                for each in opened[1:]:
                    number = field.substitute(number, each, 0)
                names[opened[0]] = (totals[1] - totals[0] ** 2) / counts[0]
                if counts[0] == 1 and _size(number) < 200:
                    return self._with_total(number, opened[0], outer)
        return grouped(number, outer, self._aliases).xreplace(names)

    def _with_total(
        self, number: RationalFunction, variance: sp.Expr, outer: set[sp.Expr]
    ) -> sp.Expr:
        """In r2 − r², or in r2 if that is no longer."""
        field, (r, r2) = number.field, (symbol("r"), symbol("r2"))
        raw = field.substitute(number, variance, field.convert(variance - r**2))
        if _size(raw) <= _size(number):
            return grouped(raw, outer, self._aliases).xreplace({variance: r2})
        return grouped(number, outer, self._aliases).xreplace({variance: r2 - r**2})

    def _restored(self, expression: sp.Expr) -> sp.Expr:
        return (
            expression.xreplace(dict(self.frame.stand_ins)) if self.frame.stand_ins else expression
        )

    def _without(self, number: RationalFunction, share: sp.Expr) -> RationalFunction:
        rest = sp.Add(*(each for each in self._shares if each != share))
        return number.field.substitute(number, share, number.field.convert(1 - rest))

    def _involved(self, number: RationalFunction) -> int:
        """How many of the shares stand in a number."""
        degrees = number.numerator.degrees(), number.denominator.degrees()
        return sum(degrees[0][k] > 0 or degrees[1][k] > 0 for k in self._places)

    def vanishes(self, number: Number) -> bool:
        """Whether a number is 0, given that the shares at load 1 sum to 1."""
        if number and self._at_limit and self._aliases:
            everywhere = self._involved(number) == len(self._shares)
            return everywhere and not self._without(number, self._shares[-1])
        return not number

    def reduced(self, number: RationalFunction) -> RationalFunction:
        """The shortest of a few forms that are equal when the shares sum to 1."""
        if not (self._at_limit and self._aliases and number):
            return number
        places, above, below = self._places, number.numerator, number.denominator
        if 2 * self._involved(number) < len(places):
            return number
        slope = above.derivative(places[0]).subs(dict.fromkeys(places, 0))
        forms = [number, number.field.quotient(above - slope * (self._aliases[0][0] - 1), below)]
        for k in (-1, 0):
            degree = int(max(above.degrees()[places[k]], below.degrees()[places[k]]))
            if degree > 0 and comb(degree + len(places), degree) * _size(number) < 2_000_000:
                forms.append(self._without(number, self._shares[k]))
        return min(forms, key=_size)

    def total(self, terms: list[Number]) -> sp.Expr:
        """A sum, over one denominator or term by term, whichever is shorter."""
        terms = [term for term in terms if term]
        if not isinstance(self.numbers, Field):
            return self.plain(sum(terms, self.numbers.zero))
        apart = sp.Add(*map(self.plain, terms))
        bulky = {str(d / d.term_content()) for term in terms if len(d := term.denominator) > 1}
        if len(bulky) > 3:
            return apart
        whole = self.reduced(self.numbers.total(terms))
        if _size(whole) > 3 * sum(map(_size, terms)):
            return apart
        return min((self.plain(whole), apart), key=sp.count_ops)
