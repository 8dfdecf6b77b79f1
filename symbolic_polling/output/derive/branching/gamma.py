"""Theorem 1 applied: the gamma law of the cycle time, and the queue lengths at polling instants."""

import sympy as sp

from symbolic_polling.algebra.factored import product
from symbolic_polling.output.derive.branching.lap import Lap
from symbolic_polling.output.derive.description import LISTED, only_first
from symbolic_polling.output.derive.display import IN_LAW, if_number, is_short, shown
from symbolic_polling.output.derive.steps import Equation, Step

_POLLED, _NODES = 6, 160  # the queues or visits, and the parts, of a matrix of queue lengths
_RATE = r"\frac{2 \delta}{\sigma^{2}}"

THEOREM = Step(
    r"We use Theorem 1 of Van der Mei's unifying theory, which is due to Quine. Let $\xi$ be the "
    "largest eigenvalue of the mean offspring matrix $M$, with left and right eigenvectors $v$ and "
    "$w$, and write $g$ also for the mean immigration. There is a number $A$, which depends on the "
    r"second moments, such that as $\xi \uparrow 1$ the stationary population $Z$ satisfies",
    [Equation(r"(1 - \xi) Z", r"A\,\hat{v}\,\Gamma(\hat{g}^{\top}\hat{w}/A, 1)", relation=IN_LAW)],
)


def gamma_steps(lap: Lap) -> list[Step]:
    """The cycle time and the queue lengths."""
    heavy, switches = lap.heavy, lap.model.has_switchover
    if heavy.sigma2 == 0:
        constant = Step(
            "Nothing in the arrivals or the services is random, so there is no gamma law: the "
            r"scaled cycle time $(1 - \rho) C$ tends to the mean switch-over time of a cycle."
        )
        return [constant, _polling(lap)] if switches else [constant]
    if not switches:
        return [
            Step(
                "Without switch-over times there are no immigrants. We let their mean fall to 0 in "
                "Theorem 1: the shape of its gamma law falls to 0 with it, and the rate stays",
                [shown(r"\mu", _RATE, *if_number(product(2 * heavy.delta, 1 / heavy.sigma2)))],
            )
        ]
    b = r"\tilde{b}" if lap.model.has_routing else "b"
    arriving = lap.total(
        lap.fixed(rate) * lap.work[lap.cycle.entry(i)] for i, rate in enumerate(lap.system.rates, 1)
    )
    shape = (r"\alpha", r"\frac{\hat{g}^{\top}\hat{w}}{A}", r"\frac{2 r \delta}{\sigma^{2}}")
    rate = (r"\mu", rf"\frac{{\xi'(1)\,\delta}}{{A\,|{b}|}}", _RATE)
    return [
        Step(
            "The immigrants bring the work that arrives in the switch-overs, so that "
            rf"$\hat{{g}}^{{\top}}\hat{{w}} = r/|{b}|$. By Theorem 1, the population $Z$ at the "
            "start of a cycle, and with it the cycle time $C$, have the limits",
            [
                Equation(r"(1 - \rho) Z", r"\hat{u}\,\Gamma(\alpha, \mu)", relation=IN_LAW),
                Equation(r"(1 - \rho) C", r"\Gamma(\alpha, \mu)", relation=IN_LAW),
            ],
            checks=[lap.check("work arrives at rate 1", arriving, 1)],
        ),
        Step(
            "The shape and the rate of the gamma law are",
            [
                shown(*chain, *[value] * is_short(value, 40))
                for chain, value in ((shape, heavy.shape), (rate, heavy.rate))
            ],
        ),
        _polling(lap),
    ]


def _polling(lap: Lap) -> Step:
    order, length = lap.model.order, lap.heavy.polling_queue
    sentence = (
        "At every later polling instant, too, the scaled queue lengths are the fluid levels times "
        "the scaled cycle time, whose mean is $r$. Let $x_{i,k}$ be the limit of $1 - \\rho$ times "
        "the mean length of $Q_{i}$ as visit $k$ starts."
    )
    if max(len(lap.queues), len(order)) <= _POLLED:
        rows = [[length(i, k + 1) for k in range(len(order))] for i in lap.queues]
        if is_short(matrix := lap.with_rates(sp.ImmutableMatrix(rows)), _NODES):
            return Step(sentence + " Then", [shown("(x_{i,k})", matrix)])
    found = [
        shown(f"x_{{{entry.queue},{k}}}", lap.with_rates(length(entry.queue, k)))
        for k, entry in enumerate(order[:LISTED], 1)
    ]
    sentence += " All of them are too many to show; at the queue that it visits, the server finds"
    return Step(sentence + only_first(len(order), "visits"), found)
