"""The classical model as its load tends to 1, and the conservation law in that limit."""

from collections.abc import Sequence

import sympy as sp

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.algebra.factored import expanded
from symbolic_polling.algebra.rational import (
    Field,
    Polynomial,
    exact_arithmetic,
    generators_of,
    tidy,
)
from symbolic_polling.analysis.classical.linear_system import Form
from symbolic_polling.analysis.classical.model import Classical, Values
from symbolic_polling.analysis.conservation import conservation_law
from symbolic_polling.analysis.definitions import unfold
from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import written_traffic


class AtLimit(Values):
    """The values at load 1: ``load[i]`` is ρ̂_i, and ``switchover`` the scaled mean cycle r."""

    _lags = (2000,)

    def __init__(self, classical: Classical) -> None:
        super().__init__(classical)
        flow = written_traffic(classical.model)
        shares = [tidy(load / flow.load) for load in flow.loads]
        self._simplex: list[sp.Expr] = []
        if len(generators_of(shares)) >= min(classical.size, 3):
            self._simplex = [self._stand_in(v, "rhohat", i) for i, v in enumerate(shares, 1)]
            shares = [*self._simplex[:-1], 1 - sp.Add(*self._simplex[:-1])]
        self._shares = shares
        self.symbols = len(generators_of(shares))
        total = classical.total_switchover
        self.numbers = exact_arithmetic([*shares, *self._simplex, total])
        self.load = [self.numbers.convert(share) for share in shares]
        self.switchover = self.numbers.convert(total)
        self._alias(self.switchover, classical.named(total, "r"))
        self.share = [share.xreplace(self._back) for share in self._simplex or shares]
        self.rate = [
            classical.named(tidy(rate / flow.load), "lambdahat", i)
            for i, rate in enumerate(flow.external, 1)
        ]
        self.variance_rate = sp.Add(*map(sp.Mul, self.share, classical.dispersion))
        self.sigma2 = classical.named(self.variance_rate, "sigma2")

    def _product(self, number: Number) -> sp.Expr:
        product = super()._product(number)
        if not self._simplex:
            return product
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
        return sp.Mul(*(self._shortest(base) ** exponent for base, exponent in powers))

    def _shortest(self, factor: sp.Expr) -> sp.Expr:
        """A polynomial at its shortest, given that the ρ̂_i sum to 1."""
        field = self.numbers
        if not (factor.is_Add and factor.free_symbols <= set(self._simplex)):
            return factor
        assert isinstance(field, Field)
        number, total = field.convert(factor), field.convert(sp.Add(*self._simplex))
        ways = [field.substitute(number, x, 1 - total + field.convert(x)) for x in self._simplex]
        degree = int(number.numerator.total_degree())
        even = field.zero.numerator
        for powers, coefficient in number.numerator.terms():
            monomial = field.context.term(coefficient, powers)
            even += monomial * total.numerator ** (degree - int(sum(powers)))
        polynomials = [even, *(way.numerator for way in reversed(ways))]
        best = min(polynomials, key=_length)
        return expanded(field, best)

    def samples(self) -> list[Classical]:
        """If each ρ̂_i is a symbol, N models of numbers: in the kth, queue k has twice the load."""
        classical, queues = self.classical, self.classical.model.queues
        tables = (
            [
                {"rate": 1 + (n == k), "service": 1, "discipline": queue.discipline}
                for n, queue in enumerate(queues)
            ]
            for k in range(len(self._simplex))
        )
        models = (Model(switchover=0, load=sp.S.Half, queue=table) for table in tables)
        return [Classical(model, classical.method, len(queues), insist=True) for model in models]

    def interpolate(self, values: Sequence[Number]) -> Number:
        """The linear function of the ρ̂_i that has these values at the ``samples``."""
        scaled = (load * value for load, value in zip(self.load, values, strict=True))
        return (len(values) + 1) * sum(scaled) - sum(values)

    def weighted(self, weights: Sequence[Number]) -> sp.Expr:
        """Σ ρ̂_i weights[i], written term by term."""
        total = sp.Add(*(s * self.write(w) for s, w in zip(self.share, weights, strict=True)))
        return total if self._simplex else tidy(total)

    def conserved(self) -> Number:
        """What the switch-overs add to σ²/2 in the scaled conservation law of Poisson arrivals."""
        classical, load = self.classical, sp.Symbol("total_load_")
        # The same queues with ρ̂_i for parameters, so that the limit comes out in those.
        queues = [
            {
                "rate": share / queue.service.mean,
                "service": {"moments": [queue.service.mean, queue.service.moment(2)]},
                "switchover": {"moments": [time.mean, time.moment(2)]} if time.mean else 0,
                "discipline": queue.discipline,
            }
            for share, queue, time in zip(
                self._shares, classical.model.queues, classical.switchover, strict=True
            )
        ]
        model = Model(load=load, queue=queues)
        variance_rate = sp.Add(
            *(queue["rate"] * queue["service"]["moments"][1] for queue in queues)
        )
        law = conservation_law(model, insist=classical.insist)
        scaled = (1 - load) * unfold(model, law) - variance_rate / 2
        field = Field.of([scaled, load])
        return self.numbers.convert(field.substitute(field.convert(scaled), load, 1).to_sympy())

    def normalised(self, weights: Sequence[Number], conserved: Number) -> Form:
        """The c for which the waits c·weights[i] give Σ ρ̂_i E[W_i*] = σ²/2 + ``conserved``."""
        total = sum(load * weight for load, weight in zip(self.load, weights, strict=True))
        noise = self.sigma2 / self.weighted(weights)
        return self.noise(noise) / 2 + conserved / total

    def noise(self, moment: sp.Expr) -> Form:
        """A quantity that holds the second moments."""
        if moment.is_Rational:
            return Form({}) + self.numbers.convert(moment)
        return Form({("service", moment): self.numbers.one})

    def correlation(self, covariance: sp.Expr, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        """The correlation of two visits. It cannot be negative, so its square decides it."""
        return sp.sqrt(tidy(super().correlation(covariance, first, second) ** 2))


def _length(polynomial: Polynomial) -> tuple[int, ...]:
    variables = sum(degree > 0 for degree in polynomial.degrees())
    return len(polynomial), variables, sum(abs(int(item)) for item in polynomial.coeffs())
