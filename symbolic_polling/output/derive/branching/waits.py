"""The end of the branching route: the fluid wait and the limiting waits."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import sympy as sp

from symbolic_polling.algebra.factored import product
from symbolic_polling.analysis.fluid import mean_content
from symbolic_polling.analysis.frame import is_free
from symbolic_polling.analysis.gamma_mixture import GammaMixture, Piece
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.notation.symbols import symbol
from symbolic_polling.output.derive.branching.lap import Lap
from symbolic_polling.output.derive.description import LISTED, joined, only_first, queue_label
from symbolic_polling.output.derive.display import IN_LAW, is_short, shown, table
from symbolic_polling.output.derive.steps import Equation, Label, Sentence, Step

_MOST_WAITS = 100
_SHORT_DELTA = 30  # parts of its formula
_ALPHA, _MU, _S = Label(r"\alpha"), Label(r"\mu"), Label("s")


def _mean_label(i: int | str) -> str:
    return rf"\mathbb{{E}}[\tilde{{W}}_{{{i}}}]"


class Waits:
    """The steps from the fluid cycle to the mean waits."""

    def __init__(self, lap: Lap) -> None:
        self.lap, self.model, self.heavy = lap, lap.model, lap.heavy
        routed = lap.model.has_routing
        self._weight = r"\hat{\gamma}_{i} \tilde{b}_{i}" if routed else r"\hat{\rho}_{i}"
        self._little = (
            rf"$\delta_{{i}} / ({self._weight})$" if routed else r"$\delta_{i} / \hat{\rho}_{i}$"
        )
        self._random = self.heavy.sigma2 != 0
        self._active = [i for i in lap.queues if i - 1 not in lap.system.idle]

    @cached_property
    def _contents(self) -> dict[int, Any]:
        lap = self.lap
        return {i: mean_content(lap.flow, i) for i in self._active}

    def _work_at(self, i: int) -> sp.Expr:
        lap, work = self.lap, self.lap.work_name(i)
        if work != lap.remaining[i - 1]:
            return product(work, lap.written(self._contents[i]))
        return lap.written(self._contents[i] * lap.numbers.convert(work))

    def fluid_wait(self) -> list[Step]:
        """The δ_i, the law of the fluid wait, and the law of the limiting wait."""
        lap, contents = self.lap, self._contents
        work = {i: lap.fixed(x) * lap.work[lap.cycle.entry(i)] for i, x in contents.items()}
        first = self._active[:LISTED]
        steps = [
            Step(
                r"In the fluid cycle each queue's level is piecewise linear. Let $\delta_{i}$ be "
                f"the time average of the work at $Q_{{i}}${only_first(len(work), 'are shown')}:",
                [shown(rf"\delta_{{{i}}}", self._work_at(i)) for i in first],
                checks=[
                    lap.check(
                        r"the $\delta_{i}$ sum to $\delta$",
                        lap.total(work.values()),
                        lap.total(
                            lap.fixed(u) * w for u, w in zip(lap.levels, lap.work, strict=True)
                        ),
                    )
                ],
            )
        ]
        sentence = "Let $U_{i}$ be the wait of a drop of fluid at $Q_{i}$, in the order of arrival."
        try:
            pieces = {i: self.heavy.fluid_wait(i) for i in first}
        except UnsupportedError:
            sentence += " Its law is a mixture of uniform laws, whose form depends on the values "
            sentence += "of the symbols."
            return [*steps, Step(sentence), *self._law([])]
        rows = [(i, piece) for i, own in pieces.items() for piece in own]
        columns: dict[str, list] = {"Queue": [queue_label(i) for i, _ in rows]}
        if len(rows) > len(pieces):
            sentence += (
                " Its law is a mixture, each part of which is uniform between two ends $a$ and $c$"
            )
            columns["Probability"] = [piece.weight for _, piece in rows]
        else:
            sentence += " It is uniform between two ends $a$ and $c$"
        columns |= {
            "$a$": [piece.low for _, piece in rows],
            "$c$": [piece.high for _, piece in rows],
        }
        means = [
            lap.number(sp.Add(*(p.weight * p.moment(sp.S.One) for p in own)))
            for own in pieces.values()
        ]
        little = [lap.fixed(contents[i] / lap.system.throughput[i - 1]) for i in pieces]
        statement = f"this law has mean {self._little}"
        steps.append(
            Step(
                f"{sentence}{only_first(len(work), 'queues')}.",
                [table(columns)],
                checks=[lap.check(statement, means, little)],
            )
        )
        return steps + self._law([piece for _, piece in rows])

    def _law(self, pieces: list[Piece]) -> list[Step]:
        limit = r"(1 - \rho) W_{i}"
        if not self._random:
            equation = Equation(limit, r"\tilde{W}_{i}", r"r\,U_{i}", relation=IN_LAW)
            return [Step("The wait is that fraction of the cycle:", [equation])]
        shape = _ALPHA + 1 if self.model.has_switchover else sp.S.One
        gamma = r"\Gamma(\alpha + 1, \mu)" if self.model.has_switchover else r"\Gamma(1, \mu)"
        steps = [
            Step(
                "A customer arrives in a cycle that is biased by its length, which adds 1 to the "
                "shape, and waits for an independent fraction $U_{i}$ of it:",
                [Equation(limit, r"\tilde{W}_{i}", rf"U_{{i}}\,{gamma}", relation=IN_LAW)],
            )
        ]
        a, c = Label("a"), Label("c")
        forms = [(Piece(1, a, c), r"$a \ne c$")] * (
            not pieces or not all(p.is_point for p in pieces)
        )
        forms += [(Piece(1, c, c), "$a = c$")] * (not pieces or any(p.is_point for p in pieces))
        single = len(pieces) == len(self._active[:LISTED]) and len(self._active) <= LISTED
        label = r"\mathbb{E}[\mathrm{e}^{-s \tilde{W}_{i}}]" if single else "L(s)"
        equations = [
            Equation(
                label,
                GammaMixture(shape, _MU, [piece]).lst(_S),
                condition=when if forms[1:] else None,
            )
            for piece, when in forms
        ]
        sentence = (
            "Its transform is"
            if single
            else "Its transform is the mixture, over the parts of $U_{i}$, of"
        )
        return [*steps, Step(sentence, equations)]

    def means(self) -> list[Step]:
        """The conservation law, and the mean waits."""
        lap, heavy, switches = self.lap, self.heavy, self.model.has_switchover
        waits = {}
        for i in lap.queues:
            with suppress(UnsupportedError):  # a queue that no one enters may have no wait
                waits[i] = heavy.mean_wait(i)
        cycle = (r"(\alpha + 1)/\mu" if switches else r"1/\mu") if self._random else "r"
        seen = r"\frac{\sigma^{2}}{2 \delta}"
        seen = rf"\left(r + {seen}\right)" if switches else seen
        weighted = lap.total(
            lap.fixed(lap.system.throughput[i - 1])
            * lap.work[lap.cycle.entry(i)]
            * lap.number(waits[i])
            for i in self._active
        )
        law = lap.number(heavy.sigma2) / 2 + lap.number(lap.switchover) * lap.number(heavy.delta)
        total = rf"\sum_{{i}} {self._weight}\,{_mean_label('i')}"
        return [
            Step(
                f"The fluid wait has mean {self._little} by Little's law, and the cycle in which a "
                f"customer arrives has mean ${cycle}$. So",
                [Equation(_mean_label("i"), rf"\frac{{\delta_{{i}}}}{{{self._weight}}} {seen}")],
            ),
            Step(
                "The work in the system is that of a single queue without switch-overs"
                + ", plus the work present while the server switches" * switches
                + ". In the limit this is the conservation law",
                [Equation(total, r"\frac{\sigma^{2}}{2}" + r" + r \delta" * switches)],
                checks=[lap.check("the mean waits below satisfy it", weighted, law)],
            ),
            self._results(waits),
        ]

    def _results(self, waits: dict[int, sp.Expr]) -> Step:
        remarks: list[Sentence | str] = []
        if unknown := [queue_label(i) for i in self.lap.queues if i not in waits]:
            remarks.append(
                Sentence(
                    "No wait is defined at {}, which no one enters. ", joined(unknown[:LISTED])
                )
            )
        if len(self._active) < len(waits):
            remarks.append("A queue that no one enters has the wait that a rare customer would. ")
        if self.heavy.status("mean_wait") != "exact":
            remarks.append("With renewal arrivals, what follows is a conjecture. ")
        elif not self.model.is_poisson:
            remarks.append("For this model, Van der Mei and Winands prove the limit of the mean. ")
        if len(waits) > _MOST_WAITS:
            remarks.append(f"We show the first {_MOST_WAITS} queues; heavy.mean_wait gives all. ")
        by_name = self._delta_by_name()
        equations = [
            shown(_mean_label(i), wait.xreplace(by_name), exact=True)
            for i, wait in list(waits.items())[:_MOST_WAITS]
        ]
        template = "{}" * len(remarks) + r"The mean waits, scaled by $1 - \rho$, tend to"
        return Step(Sentence(template, *remarks), equations)

    def _delta_by_name(self) -> dict[sp.Expr, sp.Expr]:
        """The substitution that writes δ for its formula, if that is long."""
        name, delta = symbol("delta"), product(self.heavy.delta)
        sums = [factor for factor in sp.Mul.make_args(delta) if factor.is_Add]
        if not sums or is_short(delta, _SHORT_DELTA) or not is_free(self.model, name):
            return {}
        longest = max(sums, key=sp.count_ops)
        return {longest: name / sp.Mul(*(f for f in sp.Mul.make_args(delta) if f is not longest))}

    def lone_queue(self) -> list[Step]:
        """The case δ = 0."""
        i, routed = self._active[0], self.model.has_routing
        share = rf"\frac{{b_{{{i}}}}}{{\tilde{{b}}_{{{i}}}}}\," if routed else ""
        law = r"exponential with mean $\sigma^{2}/2$" if self._random else "0"
        return [
            Step(
                Sentence(
                    "All the load is at {}, where a visit serves whole busy periods. At load 1 "
                    r"a visit has no finite mean, so $\delta = 0$ and there is no gamma cycle. The "
                    "switch-overs then take a vanishing part of the time, and the scaled work is "
                    f"that of a single queue: in the limit, {law}.{{}}",
                    queue_label(i),
                    " No one enters the other queues." * (len(self.model.queues) > 1),
                )
            ),
            Step(
                "A customer waits for "
                + ("one service of each customer ahead" if routed else "all of that work")
                + r", so the wait, scaled by $1 - \rho$, tends to "
                + ("an exponential law with mean" if self._random else "a constant:"),
                [
                    shown(
                        _mean_label(i),
                        share + r"\frac{\sigma^{2}}{2}",
                        self.heavy.mean_wait(i),
                        exact=True,
                    )
                ],
            ),
        ]
