"""What mean value analysis gives, alike at a given load and in the scaled limit."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from itertools import islice
from typing import Any

import sympy as sp

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.analysis.classical.linear_system import (
    Form,
    LinearSystem,
    Term,
    equalities,
    term,
)
from symbolic_polling.analysis.classical.model import Classical, Values
from symbolic_polling.analysis.classical.mva_equations import Equations
from symbolic_polling.model.values import count

# The most queues whose matrix takes seconds, with 0, 1, 2 and more symbols in the loads.
_LARGEST = (30, 15, 10, 9)


class MeanValues(LinearSystem):
    """The equations of mean value analysis and what follows from their solution.

    Inside, the unknowns are q_{n,1} E[L_{i,n}]/λ_i, which leaves only loads in the matrix.
    """

    _star = ""

    def __init__(self, classical: Classical) -> None:
        super().__init__(classical.model)
        self._classical, self._size = classical, classical.size
        gated = [i for i in range(self._size) if classical.gated[i]]
        self._places = [(i, n) for i in range(self._size) for n in range(self._size)]
        self._gate = {i: len(self._places) + k for k, i in enumerate(gated)}
        self._places += [(i, i) for i in gated]
        self._residuals: dict[tuple[int, int], Form] = {}

    # What a subclass supplies.

    @property
    def _values(self) -> Any:
        raise NotImplementedError

    @property
    def _exact(self) -> Equations:
        raise NotImplementedError

    @property
    def _solution(self) -> list[Form]:
        raise NotImplementedError

    @property
    def _cycle(self) -> Number:
        raise NotImplementedError

    def _written(self) -> Equations:
        raise NotImplementedError

    # The equations.

    @property
    def columns(self) -> tuple[sp.Symbol, ...]:
        """The unknowns of ``matrix``: each E[L_{i,n}], and then E[G_i] for each gated queue."""
        lengths = [self._length(i, n) for i, n in self._places[: self._size**2]]
        return (*lengths, *map(self._behind, self._gate))

    @property
    def unknowns(self) -> tuple[sp.Symbol, ...]:
        """The ``columns``, and then each mean residual period E[R_{θ_{i,j}}]."""
        return (*self.columns, *(self._period(i, j) for i, j in self._periods))

    @cached_property
    def equations(self) -> tuple[sp.Eq, ...]:
        """One equation for each unknown: (7), (8), (9) and (10), or their gated forms."""
        return self._spelt(self._written())

    @cached_property
    def matrix(self) -> sp.ImmutableMatrix:
        """The coefficients of ``columns`` in (7) and (8), once the residual periods are put in."""
        values, service = self._values, self._classical.service
        # λ_i/λ_k, by way of the loads, so that it cancels.
        if not all(values.load):
            self._classical.refuse("the matrix of a model in which a queue has no load")
        matrix = sp.zeros(len(self._rows))
        for place, (row, i) in enumerate(zip(self._rows, self._owners, strict=True)):
            for column, item in row.coefficients.items():
                k, n = self._places[column]
                entry = item * self._exact.fraction(n, 1) * values.load[i] / values.load[k]
                matrix[place, column] = values.write(entry) * (service[k] / service[i])
        return sp.ImmutableMatrix(matrix)

    def solve(self) -> dict[sp.Symbol, sp.Expr]:
        """The value of each unknown."""
        return self._read(self._solution)

    # What follows from them.

    def mean_wait(self, i: int | str) -> sp.Expr:
        """E[W_i], by Little's law: (2)."""
        return self._values.write(self._wait(self.model.number(i) - 1, self._solution))

    def queue_length(self, i: int | str, n: int | str) -> sp.Expr:
        """E[L_{i,n}]: the mean number waiting at queue i, at an epoch within visit n."""
        queue, visit = self.model.number(i) - 1, self.model.number(n) - 1
        return self._customers(queue * self._size + visit, self._solution)

    def mean_period(self, i: int | str, j: int = 1) -> sp.Expr:
        """E[θ_{i,j}]: the mean of j visits in a row from visit i on, each with its setup: (1)."""
        return self._values.write(self._mean(*self._span(i, j)))

    def residual_period(self, i: int | str, j: int = 1) -> sp.Expr:
        """E[R_{θ_{i,j}}], the mean residual length of those visits: (9) and (10)."""
        return self._values.write(self._rest(*self._span(i, j)))

    def period_variance(self, i: int | str, j: int = 1) -> sp.Expr:
        """Var[θ_{i,j}]: (4)."""
        first, visits = self._span(i, j)
        mean = self._mean(first, visits)
        return self._values.write((2 * self._rest(first, visits) - mean) * mean)

    def visit_covariance(self, i: int | str, j: int | str) -> sp.Expr:
        """Cov[θ_i, θ_j] for i ≤ j, where j may run on into later cycles."""
        first, last = self._visit_pair(i, j)
        if last == first:
            return self.period_variance(first)
        start, visits = self._span(first, last - first + 1)
        # An epoch in θ_i sees it length-biased, and so sees θ_j with mean E[θ_i θ_j]/E[θ_i].
        seen = self._outlook(start, visits)[-1] - self._mean((last - 1) % self._size, 1)
        return self._values.write(seen * self._mean(start, 1))

    def visit_correlation(self, i: int | str, j: int | str) -> sp.Expr:
        """Cor[θ_i, θ_j]: (6)."""
        first, last = self._visit_pair(i, j)
        variances = map(self.period_variance, (first, (last - 1) % self._size + 1))
        return self._values.correlation(self.visit_covariance(first, last), *variances)

    # The same in exact numbers.

    def _length(self, i: int, n: int) -> Term:
        return term(f"E[L{self._star}_#]", i + 1, n + 1)

    def _behind(self, i: int) -> Term:
        return term(f"E[G{self._star}_#]", i + 1)

    def _period(self, i: int, j: int) -> Term:
        return term(f"E[R{self._star}_#]", i + 1, j)

    @property
    def _periods(self) -> list[tuple[int, int]]:
        return [(i, j) for j in range(1, self._size + 1) for i in range(self._size)]

    @property
    def _owners(self) -> list[int]:
        """The queue whose customers each row counts."""
        queues, gated = range(self._size), self._classical.gated
        return [*queues, *(i for i in queues for _ in range(1, self._size + gated[i]))]

    def _spelt(self, written: Equations) -> tuple[sp.Eq, ...]:
        periods = [(self._period(*at), written.residual(*at, self._period)) for at in self._periods]
        return equalities(written.balances(self._period) + periods)

    def _fractions(self, visits: list[Any]) -> Callable[[int, int], Any]:
        """q_{i,j} from each q_{n,1}."""

        @cache
        def fraction(i: int, j: int) -> Any:
            part = sum(visits[(i + n) % self._size] for n in range(j))
            return sp.S.One if j == self._size and isinstance(part, sp.Expr) else part

        return fraction

    def _in_numbers(self, values: Values, visits: list[Number], **times: Any) -> Equations:
        for n, visit in enumerate(visits, 1):
            if not visit:
                self._classical.refuse(f"a visit that takes none of the time, as visit {n} does")
        one = values.numbers.one
        return Equations(
            gated=self._classical.gated,
            load=values.load,
            rate=[one] * self._size,
            service=values.load,
            fraction=self._fractions(visits),
            length=lambda i, n: Form({i * self._size + n: one / visits[n]}),
            behind=lambda i: Form({self._gate[i]: one / visits[i]}),
            **times,
        )

    def _residual(self, i: int, j: int) -> Form:
        if (i, j) not in self._residuals:
            self._residuals[i, j] = self._exact.residual(i, j, self._residual)
        return self._residuals[i, j]

    @cached_property
    def _rows(self) -> list[Form]:
        self._classical.afford("the matrix", self._values.largest(_LARGEST))
        return [left - right for left, right in self._exact.balances(self._residual)]

    @cached_property
    def _solved(self) -> Equations:
        """The equations with the solution in place of the unknowns."""
        exact, solution = self._exact, self._solution
        return replace(
            exact,
            length=lambda i, n: exact.length(i, n).at(solution),
            behind=lambda i: exact.behind(i).at(solution),
        )

    def _wait(self, i: int, vector: list[Form]) -> Form:
        return sum(vector[i * self._size : (i + 1) * self._size], Form({}))

    def _customers(self, column: int, vector: list[Form]) -> sp.Expr:
        i, n = self._places[column]
        time = vector[column] / self._exact.fraction(n, 1)
        return self._values.rate[i] * self._values.write(time)

    def _read(self, vector: list[Form]) -> dict[sp.Symbol, sp.Expr]:
        lengths = [self._customers(column, vector) for column in range(len(vector))]
        periods = [self._values.write(self._residual(*at).at(vector)) for at in self._periods]
        return dict(zip(self.unknowns, lengths + periods, strict=True))

    def _span(self, i: int | str, j: int) -> tuple[int, int]:
        first, visits = self.model.number(i) - 1, count(j, "the number of visits", 1, 10**6)
        self._need_switchover("visit times")
        self._values.afford_lag(visits - 1)
        return first, visits

    def _mean(self, i: int, j: int) -> Number:
        cycles, rest = divmod(j, self._size)
        return (cycles + self._exact.fraction(i, rest)) * self._cycle

    def _outlook(self, i: int, j: int) -> list[Form]:
        """The rest of θ_i and the next j − 1 visits, seen from an epoch within θ_i."""
        rest = self._residual(i, 1).at(self._solution)
        return [rest, *islice(self._solved.outlook(i, rest), j - 1)]

    def _rest(self, i: int, j: int) -> Form:
        if j <= self._size:
            return self._residual(i, j).at(self._solution)
        # Past one cycle (10) no longer holds as written: take each visit in which the epoch falls.
        total = Form({})
        for n in range(self._size):
            visit, ahead = (i + n) % self._size, Form({})
            for passed, time in enumerate(self._outlook(visit, j - n), 1):
                ahead += time
                if (j - n - passed) % self._size == 0:
                    total += ahead * self._mean(visit, 1)
        return total / self._mean(i, j)
