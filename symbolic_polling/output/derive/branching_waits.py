"""The end of the branching route: the gamma law, the fluid wait and the limiting waits."""

from functools import cached_property
from typing import Any

import sympy as sp

from symbolic_polling.algebra.factored import product
from symbolic_polling.analysis.fluid import mean_content
from symbolic_polling.analysis.gamma_mixture import GammaMixture, Piece
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.output.derive.branching_lap import Lap
from symbolic_polling.output.derive.description import LISTED, joined, only_first, queue_label
from symbolic_polling.output.derive.display import if_number, is_short, shown, table
from symbolic_polling.output.derive.steps import Equation, Label, Sentence, Step

_MOST_WAITS = 100
_POLLED = 6  # queues and visits in the matrix of queue lengths
_ALPHA, _MU, _S = Label(r"\alpha"), Label(r"\mu"), Label("s")
_ARROW = r"\xrightarrow{d}"


def mean_label(i: int | str) -> str:
    return rf"\mathbb{{E}}[\tilde{{W}}_{{{i}}}]"


class Waits:
    """The steps from Theorem 1 on."""

    def __init__(self, lap: Lap) -> None:
        self.lap, self.model, self.heavy = lap, lap.model, lap.heavy
        routed = lap.model.has_routing
        self._work = r"\tilde{b}" if routed else "b"
        self._weight = r"\hat{\gamma}_{i} \tilde{b}_{i}" if routed else r"\hat{\rho}_{i}"
        self._random = self.heavy.sigma2 != 0
        self._active = [i for i in lap.queues if i - 1 not in lap.system.idle]

    def gamma_law(self) -> list[Step]:
        """The cycle time and the queue lengths at polling instants."""
        lap, heavy, b = self.lap, self.heavy, self._work
        if not self._random:
            steps = [
                Step(
                    r"Nothing in the arrivals or the services is random, so $A = 0$ and there is no "
                    r"gamma law: the scaled cycle time $(1 - \rho) C$ tends to the constant $r$."
                )
            ]
            return steps + self._polling() if self.model.has_switchover else steps
        rate = r"\frac{2 \delta}{\sigma^{2}}"
        if not self.model.has_switchover:
            value = product(2 * heavy.delta, 1 / heavy.sigma2)
            return [
                Step(
                    "Without switch-over times there are no immigrants. We let $r$ fall to 0 in "
                    "Theorem 1: the shape of its gamma law falls to 0 with it, and the rate stays",
                    [shown(r"\mu", rate, *if_number(value))],
                )
            ]
        arriving = lap.total(
            lap.fixed(x) * lap.work[lap.cycle.entry(i)] for i, x in enumerate(lap.system.rates, 1)
        )
        return [
            Step(
                "The immigrants bring the work that arrives in the switch-overs, so that "
                rf"$\hat{{g}}^{{\top}}\hat{{w}} = r/|{b}|$. By Theorem 1, the population $Z$ at the "
                r"start of a cycle, and with it the cycle time $C$, have the limits",
                [
                    Equation(r"(1 - \rho) Z", r"\hat{u}\,\Gamma(\alpha, \mu)", relation=_ARROW),
                    Equation(r"(1 - \rho) C", r"\Gamma(\alpha, \mu)", relation=_ARROW),
                ],
                checks=[lap.check("work arrives at rate 1", arriving, 1)],
            ),
            Step(
                "The shape and the rate of the gamma law are",
                [
                    shown(
                        r"\alpha",
                        r"\frac{\hat{g}^{\top}\hat{w}}{A}",
                        r"\frac{2 r \delta}{\sigma^{2}}",
                        *_if_short(heavy.shape),
                    ),
                    shown(
                        r"\mu",
                        rf"\frac{{\xi'(1)\,\delta}}{{A\,|{b}|}}",
                        rate,
                        *_if_short(heavy.rate),
                    ),
                ],
            ),
            *self._polling(),
        ]

    def _polling(self) -> list[Step]:
        size, visits = len(self.model.queues), len(self.model.order)
        sentence = (
            "At every later polling instant, too, the scaled queue lengths are the fluid levels "
            "times the scaled cycle time, whose mean is $r$."
        )
        if max(size, visits) <= _POLLED:
            lengths = sp.Matrix(size, visits, lambda i, k: self.heavy.polling_queue(i + 1, k + 1))
            if is_short(sp.ImmutableMatrix(lengths), 600):
                sentence += " With $X_{i,k}$ the length of $Q_{i}$ as visit $k$ starts,"
                label = r"\lim_{\rho \uparrow 1} (1 - \rho) (\mathbb{E}[X_{i,k}])"
                return [Step(sentence, [shown(label, self.lap.with_rates(lengths))])]
        return [Step(sentence + " Their table is too large to show.")]

    @cached_property
    def _contents(self) -> dict[int, Any]:
        lap = self.lap
        return {i: mean_content(lap.flow, i) for i in self._active}

    def fluid_wait(self) -> list[Step]:
        """The δ_i, the law of the fluid wait, and the law of the limiting wait."""
        lap, contents = self.lap, self._contents
        work = {i: x * lap.numbers.convert(lap.remaining[i - 1]) for i, x in contents.items()}
        first = self._active[:LISTED]
        steps = [
            Step(
                r"In the fluid cycle each queue's level is piecewise linear. Let $\delta_{i}$ be the "
                f"time average of the work at $Q_{{i}}${only_first(len(work), 'are shown')}:",
                [shown(rf"\delta_{{{i}}}", lap.written(work[i])) for i in first],
                checks=[
                    lap.check(
                        r"the $\delta_{i}$ sum to $\delta$",
                        lap.total(map(lap.fixed, work.values())),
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
            sentence += " Its law is a mixture of uniform laws, whose form depends on the values of the symbols."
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
        statement = rf"$\mathbb{{E}}[U_{{i}}] = \delta_{{i}} / {_bracketed(self._weight)}$, which is Little's law"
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
            equation = Equation(limit, r"\tilde{W}_{i}", r"r\,U_{i}", relation=_ARROW)
            return [Step("The wait is that fraction of the cycle:", [equation])]
        shape = _ALPHA + 1 if self.model.has_switchover else sp.S.One
        gamma = r"\Gamma(\alpha + 1, \mu)" if self.model.has_switchover else r"\Gamma(1, \mu)"
        steps = [
            Step(
                "A customer arrives in a cycle that is biased by its length, which adds 1 to the "
                "shape, and waits for an independent fraction $U_{i}$ of it:",
                [Equation(limit, r"\tilde{W}_{i}", rf"U_{{i}}\,{gamma}", relation=_ARROW)],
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
        lap, heavy = self.lap, self.heavy
        waits, unknown = {}, []
        for i in lap.queues:
            try:
                waits[i] = heavy.mean_wait(i)
            except UnsupportedError:
                unknown.append(queue_label(i))
        switches = self.model.has_switchover
        seen = r"\frac{\sigma^{2}}{2 \delta}"
        seen = rf"\left(r + {seen}\right)" if switches else seen
        weighted = lap.total(
            lap.fixed(lap.system.throughput[i - 1])
            * lap.work[lap.cycle.entry(i)]
            * lap.number(waits[i])
            for i in self._active
        )
        law = lap.number(heavy.sigma2) / 2 + lap.number(lap.switchover) * lap.number(heavy.delta)
        sentence = Sentence("The mean waits, scaled by $1 - \\rho$, tend to")
        if len(waits) > _MOST_WAITS:
            sentence = Sentence(
                "The mean waits, scaled by $1 - \\rho$, tend to the following"
                f"{only_first(len(waits), 'queues', _MOST_WAITS)}; heavy.mean_wait gives them all:"
            )
        if len(self._active) < len(waits):
            sentence = Sentence(
                "A queue that no one enters has the wait that a rare customer would. {}", sentence
            )
        if unknown:
            sentence = Sentence(
                "No one enters {}, so no wait is defined there. {}",
                joined(unknown[:LISTED]),
                sentence,
            )
        return [
            Step(
                "The mean of the product is the product of the means:",
                [Equation(mean_label("i"), rf"\frac{{\delta_{{i}}}}{{{self._weight}}} {seen}")],
            ),
            Step(
                "The work in the system is that of a single queue without switch-overs"
                + (", plus the work present while the server switches" if switches else "")
                + ". In the limit this is the conservation law",
                [
                    Equation(
                        rf"\sum_{{i}} {self._weight}\,{mean_label('i')}",
                        r"\frac{\sigma^{2}}{2}" + r" + r \delta" * switches,
                    )
                ],
                checks=[lap.check("the mean waits below satisfy it", weighted, law)],
            ),
            Step(
                sentence,
                [shown(mean_label(i), w, exact=True) for i, w in list(waits.items())[:_MOST_WAITS]],
            ),
        ]

    def lone_queue(self) -> list[Step]:
        """The case δ = 0."""
        i, routed = self._active[0], self.model.has_routing
        share = rf"\frac{{b_{{{i}}}}}{{\tilde{{b}}_{{{i}}}}}\," if routed else ""
        law = r"exponential with mean $\sigma^{2}/2$" if self._random else "0"
        return [
            Step(
                Sentence(
                    "All the load is at {}, and a visit goes on until that queue is empty. At load 1 "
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
                        mean_label(i),
                        share + r"\frac{\sigma^{2}}{2}",
                        self.heavy.mean_wait(i),
                        exact=True,
                    )
                ],
            ),
        ]


def _if_short(value: sp.Expr) -> list[sp.Expr]:
    return [value] if is_short(value, 40) else []


def _bracketed(latex: str) -> str:
    return f"({latex})" if " " in latex else latex
