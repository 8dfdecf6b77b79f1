"""The first sections of the derivation for any number of queues: the model, at loads below 1."""

import sympy as sp

from symbolic_polling.analysis.any_size import AnyExact, AnyLight, proves_zero
from symbolic_polling.analysis.any_size.cycle import Identity
from symbolic_polling.analysis.any_size.names import Names, names_of
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.disciplines import EXHAUST, ITSELF, OWN, SERVE
from symbolic_polling.model.model import Model
from symbolic_polling.notation.printing import to_latex
from symbolic_polling.notation.symbols import INDEX, symbol
from symbolic_polling.output.derive.steps import (
    Check,
    Equation,
    Label,
    Sentence,
    Step,
)

DURATION, RESIDUE = r"\mathbb{E}[T_{i}]", r"\mathbb{E}[L_{i}]"
_WAIT = r"\mathbb{E}[W_{i}]"
# The balance equations that take queue i once around the cycle.
LAP = ("own visit", "gate", "start", "end", "opening")


def check(model: Model, statement: str, *identities: Identity) -> Check:
    """Identities as a check, which proves them for every N."""
    ranges = {index: span for identity in identities for index, span in identity.ranges}
    return Check(
        statement,
        [identity.left for identity in identities],
        [identity.right for identity in identities],
        zero=lambda difference: proves_zero(model, difference, ranges=ranges),
    )


def model_steps(model: Model) -> list[Step]:
    """The notation, and what a visit does with one customer."""
    names = names_of(model)
    rule = names.queue.discipline
    given = [
        Equation(symbol(name, INDEX), value)
        for name in ("lambda", "b", "b2", "r", "r2", "p")[model.given_load is not None :]
        if (value := names.definition(name, True)) not in (None, symbol(name, INDEX))
    ]
    opening = Sentence(
        r"One server visits $N \ge 2$ queues in cyclic order, with {} service. Queue $i$ has "
        r"{} arrivals at rate $\lambda_{i}$, service times with moments $b_{i}$ and "
        r"$b_{i}^{(2)}$, and load $\rho_{i} = \lambda_{i} b_{i}$; the total load is $\rho$. "
        r"The switch-over after it has moments $r_{i}$ and $r_{i}^{(2)}$, and those of a whole "
        r"cycle are $r$ and $r^{(2)}$. A hat marks a value at $\rho = 1$, all rates being "
        r"scaled together. Indices are taken modulo $N$, and every check below is a proof for "
        r"all $N$ and all values of the indices.{}",
        "branching-type" if rule.only_means else rule.name,
        "Poisson" if model.is_poisson else "renewal",
        " Here" if given else "",
    )
    steps = [Step(opening, given)]
    if not model.is_poisson:
        steps.append(
            Step(
                "Renewal arrivals do not give a branching process. We derive the limits for "
                r"Poisson arrivals and then put their own variance into $\sigma^{2}$. That is "
                "a conjecture, proved only for the mean waits under gated service without "
                "switch-over times (Van der Mei and Winands, 2007)."
            )
        )
    return steps + _visit_steps(names)


def _visit_steps(names: Names) -> list[Step]:
    rule = names.queue.discipline
    whom = "that was present when the cycle began" if rule.global_gate else "that it finds"
    opening = Sentence(
        "A visit to queue $i$ spends a time $T_{i}$ on each customer {}, and leaves $L_{i}$ "
        "customers there in its place.",
        whom,
    )
    means = [
        Equation(DURATION, names.neat(names.visit.duration)),
        Equation(RESIDUE, names.neat(names.visit.residue)),
    ]
    if rule.only_means:
        known = Sentence(
            "{} Only the exhaustiveness $f_{i} = 1 - \\mathbb{E}[L_{i}]$ is known. The server "
            "works throughout, so",
            opening,
        )
        return [Step(known, means)]
    transform = Sentence(
        r"{} With $B_{i}^{*}$ the transform of a service time, the joint transform "
        r"$\psi_{i}(u, v) = \mathbb{E}[e^{-u T_{i}} v^{L_{i}}]$ {}",
        opening,
        "is"
        if rule.rounds == 1
        else Sentence("is the {}-fold iterate in $v$ of that of one round,", rule.rounds),
    )
    busy = [Equation(r"\Theta_{i}(u)", _transform(SERVE(EXHAUST)))]
    head = r"\psi_{i}(u, v)" if rule.rounds == 1 else r"\psi_{i}^{(1)}(u, v)"
    return [
        Step(
            transform,
            [Equation(head, _transform(rule.offspring, head))],
            where=busy if rule.offspring.has(EXHAUST) else [],
        ),
        Step("Its derivatives give", means),
    ]


def below_one(model: Model) -> list[Step]:
    """The mean cycle, the conservation law, exact waits where there are any, and light traffic."""
    try:
        exact = AnyExact(model)
    except UnsupportedError:  # renewal arrivals, or a load that is given as 1 or more
        return []
    steps, cycle, proofs = [], exact.cycle, exact.identities
    if model.has_switchover:
        steps.append(
            Step(
                r"A cycle has mean length $r/(1 - \rho)$, of which visit $i$ takes a share "
                r"$\rho_{i}$. So queue $i$ holds on average $X_{i}$ customers as its visit "
                r"starts and $Y_{i}$ as it ends:",
                [
                    Equation("X_{i}", cycle.rate * cycle.high),
                    Equation("Y_{i}", cycle.rate * cycle.low),
                ],
                checks=[
                    check(
                        model,
                        "these means balance over every visit and switch-over",
                        *(proofs[key] for key in LAP),
                    ),
                    check(
                        model, "so does their growth during the other visits", proofs["other visit"]
                    ),
                ],
            )
        )
    idle = "the work found during switch-over $k$, averaged over $k$, has this form"
    steps.append(
        Step(
            "The mean work in the system is that of the M/G/1 queue plus that present while "
            "the server switches. This gives the conservation law",
            [Equation(r"\sum_{i=1}^{N} \rho_{i} " + _WAIT, exact.weighted_wait)],
            checks=[check(model, idle, proofs["idle work"])] if proofs else [],
        )
    )
    light = Step(
        "In light traffic a customer is alone. It waits for its queue's turn, and for one "
        "more cycle each time that it is passed over:",
        [Equation(r"\lim_{\rho \downarrow 0} " + _WAIT, AnyLight(model).mean_wait())],
    )
    return [*steps, *_exact_wait(model, exact), light]


def _exact_wait(model: Model, exact: AnyExact) -> list[Step]:
    try:
        wait = exact.mean_wait()
    except UnsupportedError:
        return []
    if not exact.cycle.global_gate:
        return [Step("All queues are alike, so they share it equally:", [Equation(_WAIT, wait)])]
    residual, proofs = Label(r"\mathbb{E}[C^{\mathrm{res}}]"), exact.identities
    return [
        Step(
            "A cycle consists of the switch-overs and the work that arrived in the one before. "
            "A customer waits for the rest of its cycle of arrival, for that cycle's work at "
            "the earlier queues, and for those who came before it at its own:",
            [Equation(_WAIT, exact.globally_gated_wait(residual))],
            where=[Equation(residual, exact.residual_cycle)],
            checks=[
                check(model, "the cycle's second moment is stationary", proofs["cycle"]),
                check(model, "these waits obey the conservation law", proofs["conservation"]),
            ],
        )
    ]


def _transform(function: sp.Expr, itself: str = "") -> sp.Expr:
    """An offspring function as the papers write it, in u and v."""
    written = {OWN: Label("v"), EXHAUST: Label(r"\Theta_{i}(u)"), ITSELF: Label(itself)}

    def served(newcomer: sp.Expr) -> sp.Expr:
        return Label(rf"B_{{i}}^{{*}}(u + \lambda_{{i}} ({to_latex(1 - newcomer)}))")

    return function.xreplace(written).replace(SERVE, served)
