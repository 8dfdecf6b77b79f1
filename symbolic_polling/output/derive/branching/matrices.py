"""The middle of the branching route: from the mean matrix to the parameters of Theorem 1."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symbolic_polling.algebra.factored import split_by
from symbolic_polling.algebra.rational import Field
from symbolic_polling.analysis.branching import Moments
from symbolic_polling.analysis.effort import TooLargeError
from symbolic_polling.analysis.frame import total_is_open
from symbolic_polling.notation.symbols import symbol
from symbolic_polling.output.derive.branching.lap import Lap
from symbolic_polling.output.derive.description import LISTED, only_first, queue_label
from symbolic_polling.output.derive.display import HALF_FORM, if_number, is_short, shown, table
from symbolic_polling.output.derive.steps import Check, Equation, Sentence, Step

_NUMERIC_TYPES, _SYMBOLIC_TYPES = 8, 3  # the largest matrices that are formed
_SECOND_TYPES = 60  # the second derivatives of each visit take a pass over all types
_NODES = 350  # of a matrix that is worth reading


class Matrices:
    """The steps, with each matrix shown if it is small and named as left out if it is not."""

    def __init__(self, lap: Lap) -> None:
        self.lap, self.model, self.heavy = lap, lap.model, lap.heavy
        self.work = r"\tilde{b}" if lap.model.has_routing else "b"
        size, most = len(lap.cycle.kept), _NUMERIC_TYPES if lap.is_numeric else _SYMBOLIC_TYPES
        self._small = size <= most and len(lap.cycle.steps) <= 5 * most

    @cached_property
    def _moments(self) -> Moments:
        return Moments(self.lap.shown_frame)

    def _formed(self, make: Callable[[Moments], Any]) -> Any:
        try:
            return make(self._moments) if self._small else None
        except TooLargeError:
            return None

    def _readable(self, label: str, matrix: Any) -> list[Equation]:
        if matrix is None or not is_short(matrix, _NODES):
            return []
        return [shown(label, self.lap.with_rates(matrix))]

    def _by_times(self, matrix: Any) -> Any:
        """A matrix with a term for each switch-over time and each second moment in its entries."""
        if matrix is None or not is_short(matrix, 4 * _NODES):
            return None
        means = [entry.switchover.mean for entry in self.model.order]
        times = {*means, *(queue.service.moment(2) for queue in self.model.queues)}

        def collected(entry: sp.Expr) -> sp.Expr:
            if total_is_open(self.model):
                entry = entry.xreplace({symbol("r"): sp.Add(*means)})
            parts = split_by(Field.of([entry]).convert(entry), times) if entry != 0 else {}
            return sp.Add(*(key * part.to_sympy() for key, part in parts.items()))

        if not matrix.free_symbols & {*times, symbol("r")}:
            return matrix
        return matrix if is_short(matrix, 12 * len(matrix)) else matrix.applyfunc(collected)

    def mean_matrix(self) -> list[Step]:
        """M and its factors."""
        lap, model = self.lap, self.model
        served, left = zip(*map(lap.visit_means, lap.queues[:LISTED]), strict=True)
        routed = model.has_routing
        mean = r"n_{i} (\lambda_{j} b_{i} + p_{i,j})" if routed else r"n_{i} \lambda_{j} b_{i}"
        gates = len(lap.cycle.types) > len(model.queues)
        steps = [
            Step(
                "By differentiation, the replacement of one customer at $Q_{i}$ takes $n_{i}$ "
                "services on average. It leaves $e_{i}$ customers of the type that is being "
                f"served, and ${mean}$ newcomers of any other type at $Q_{{j}}$. At load 1 these "
                f"means are as follows{only_first(len(model.queues), 'queues')}.",
                [
                    table(
                        {
                            "Queue": map(queue_label, lap.queues[:LISTED]),
                            r"$\hat{n}_{i}$": served,
                            r"$\hat{e}_{i}$": left,
                        }
                    )
                ],
            )
        ]
        visits = len(model.order)
        names = [f"M_{{{k}}}" for k in (range(1, visits + 1) if visits < 5 else (1, visits))]
        product = (" " if visits < 5 else r" \cdots ").join(names)
        opening = (
            f"The mean offspring matrix is a product over the visits, $M = {product}$. "
            "Serving a type puts these means in its row of the identity matrix."
        )
        if gates:
            opening += (
                " A gate moves types on. Within a cycle, a queue behind a gate has one more type, "
                "its last, for those who are about to be served."
            )
        factors = self._formed(Moments.factors) if max(len(lap.cycle.types), visits) <= 6 else None
        listed = [
            e
            for k, m in enumerate(factors or (), 1)
            for e in self._readable(rf"\hat{{M}}_{{{k}}}", m)
        ]
        if visits > 1 and len(listed) == visits:
            steps.append(Step(opening + " At load 1,", listed))
            opening = ""
        matrices = self._readable(r"\hat{M}", self._formed(Moments.mean_matrix))
        if not matrices:
            size = len(lap.cycle.kept)
            closing = (
                rf"The ${size} \times {size}$ product is too large to show, and we do not need it."
            )
            return [*steps, Step(f"{opening} {closing}".strip())]
        if model.has_switchover:
            matrices += self._readable(
                r"\hat{g}", self._by_times(self._formed(Moments.immigration_mean))
            )
        closing = "The product and the mean immigration are" if matrices[1:] else "The product is"
        return [*steps, Step(f"{opening} {closing}".strip(), matrices)]

    def eigenvectors(self) -> list[Step]:
        """ŵ, û, δ and v̂."""
        lap, b = self.lap, self.work
        work, levels = lap.kept(lap.work), lap.kept(lap.levels)
        total = sp.Add(*(lap.work_name(lap.cycle.types[k][0]) for k in lap.cycle.kept))
        right = [Equation(r"\hat{w}", rf"\frac{{{b}}}{{|{b}|}}")]
        left = [Equation(r"\hat{v}", rf"\frac{{|{b}|}}{{\delta}}\,\hat{{u}}")]
        fluid: list[Equation] = []
        listed = len(work) <= LISTED
        if listed and lap.is_numeric:
            right = [shown(*right[0].sides, self.heavy.right_vector), shown(f"|{b}|", total)]
            left = [shown(*left[0].sides, self.heavy.left_vector)]
            fluid = [shown(r"\hat{u}", sp.Matrix(list(map(lap.written, levels))))]
        else:
            if listed and is_short(total, _NODES):
                right.append(shown(f"|{b}|", total))
            fluid = [
                shown(rf"\hat{{u}}_{{{k}}}", lap.written(x))
                for k, x in enumerate(levels[:LISTED], 1)
            ]
        delta = lap.total(lap.fixed(u) * w for u, w in zip(levels, work, strict=True))
        return [
            Step(
                f"Let the vector ${b}$ hold the mean work that a customer of each type brings, and "
                f"let $|{b}|$ be the sum of its entries. At load 1 a visit brings in as much "
                r"work as it does, so the right eigenvector, with $\hat{w}^{\top} 1 = 1$, is",
                right,
                checks=[
                    lap.check(
                        r"$\hat{M}\hat{w} = \hat{w}$", lap.kept(lap.times_column(lap.work)), work
                    )
                ],
            ),
            Step(
                r"For the left eigenvector, let the customers be a fluid and leave out the "
                r"switch-overs. At load 1 there is a cycle of length 1 that repeats itself. Flow "
                r"balance gives the amounts $\hat{u}$ with which it starts"
                f"{only_first(len(work), 'types')}:",
                fluid,
            ),
            Step(
                r"The work $\delta$ in this cycle normalises the vector:",
                [shown(r"\delta", rf"\hat{{u}}^{{\top}} {b}", self.heavy.delta), *left],
                checks=[
                    lap.check(
                        r"$\hat{v}^{\top}\hat{M} = \hat{v}^{\top}$",
                        lap.kept(lap.carried[0]),
                        list(map(lap.fixed, levels)),
                    ),
                    lap.check(r"$\hat{v}^{\top}\hat{w} = 1$", delta, lap.number(self.heavy.delta)),
                ],
            ),
            Step(
                r"At load $\rho$, a visit of mean length $t$ lowers the mean work by "
                r"$(1 - \rho) t$. So the largest eigenvalue $\xi(\rho)$ of $M$ has slope",
                [
                    shown(
                        r"\xi'(1)",
                        r"\hat{v}^{\top}\hat{M}'\hat{w}",
                        r"\frac{1}{\delta}",
                        *if_number(self.heavy.xi_prime),
                    )
                ],
                checks=[
                    lap.check(
                        r"the visits that start from $\hat{u}$ last 1 in all", lap.carried[2], 1
                    )
                ],
            ),
        ]

    def second_moments(self) -> list[Step]:
        """The K⁽ⁱ⁾, where they exist, and A."""
        lap, model, b = self.lap, self.model, self.work
        steps: list[Step] = []
        checks: list[Check] = []
        sentence = Sentence(
            r"Theorem 1 needs the second factorial moments $K^{(i)}$ of the offspring through one "
            "number only. It is half the variance that a cycle adds to the weighted population, "
            "which here is the work. Work arrives with variance rate $\\sigma^{2}$ whatever the "
            "server does, so"
        )
        if any(queue.discipline.only_means for queue in model.queues):
            sentence = Sentence(r"An exhaustiveness does not fix the second moments. {}", sentence)
        elif model.is_poisson and len(lap.cycle.types) <= _SECOND_TYPES:
            steps, checks = self._from_derivatives()
        value = rf"\frac{{\sigma^{{2}}}}{{2 \delta |{b}|}}"
        equation = shown("A", HALF_FORM, value, *if_number(self.heavy.A))
        return [*steps, Step(sentence, [equation], checks=checks)]

    def _from_derivatives(self) -> tuple[list[Step], list[Check]]:
        lap, size = self.lap, len(self.lap.cycle.kept)
        variance = lap.number(self.heavy.sigma2)
        by_visit = lap.total(x * lap.fixed(lap.visit_forms[s.queue]) for s, x in lap.carried[1])
        statement = "the second derivatives of the $h_{i}$ give this $A$, by the chain rule"
        checks = [lap.check(statement, by_visit, variance)]
        matrices = [self._formed(partial(Moments.second_moments, position=k)) for k in range(size)]
        if any(matrix is None for matrix in matrices):
            return [], checks
        work = lap.kept(lap.work)
        forms = (
            lap.fixed(level) * lap.number(matrix[j, k]) * work[j] * work[k]
            for level, matrix in zip(lap.kept(lap.levels), matrices, strict=True)
            for j in range(size)
            for k in range(size)
        )
        checks = [
            lap.check(
                r"the sum over the matrices $\hat{K}^{(i)}$ has this value",
                lap.total(forms),
                variance,
            )
        ]
        listed = [
            e
            for k, m in enumerate(matrices, 1)
            for e in self._readable(rf"\hat{{K}}^{{({k})}}", self._by_times(m))
        ]
        listed = listed if size <= 4 else listed[-1:]
        sentence = r"Differentiating $f^{(i)}$ twice gives the matrices $K^{(i)}$."
        if len(listed) < size:
            sentence += f" {'Some' if listed else 'They'} are too long to show."
        return [Step(sentence + " At load 1," * bool(listed), listed)], checks
