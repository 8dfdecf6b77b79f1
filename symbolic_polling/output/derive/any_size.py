"""The derivation for any number of queues. Each check is an identity proved for every N ≥ 2."""

import sympy as sp

from symbolic_polling.analysis.any_size import AnyExact, AnyHeavy, AnyLight, proves_zero
from symbolic_polling.analysis.any_size.cycle import Identity
from symbolic_polling.analysis.any_size.names import names_of
from symbolic_polling.analysis.gamma_mixture import GammaMixture, Piece
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model import Model
from symbolic_polling.model.disciplines import EXHAUST, ITSELF, OWN, SERVE
from symbolic_polling.notation.printing import to_latex
from symbolic_polling.notation.symbols import INDEX, symbol
from symbolic_polling.output.derive.steps import (
    Check,
    Derivation,
    Equation,
    Label,
    Section,
    Sentence,
    Step,
)

_DELTA, _ALPHA, _MU, _S = map(Label, (r"\delta", r"\alpha", r"\mu", "s"))
_LOW, _HIGH = Label(r"a_{i}"), Label(r"c_{i}")
_DURATION, _RESIDUE = r"\mathbb{E}[T_{i}]", r"\mathbb{E}[L_{i}]"
_WAIT, _SCALED_WAIT = r"\mathbb{E}[W_{i}]", r"\mathbb{E}[\tilde{W}_{i}]"


def derivation(model: Model) -> Derivation:
    """From the offspring of one customer to the heavy-traffic waits."""
    route = _Route(model)
    sections = [
        Section("The model", route.model_steps()),
        Section("Loads below 1", route.below_one()),
        Section("The eigenvectors at load 1", route.eigenvectors()),
        Section("The gamma limit", route.gamma_limit()),
        Section("The waiting times", route.waits()),
    ]
    return Derivation(
        "A cyclic polling system with any number of queues, in heavy traffic",
        [section for section in sections if section.steps],
        status=route.heavy.status("wait_lst"),
    )


class _Route:
    def __init__(self, model: Model) -> None:
        self.model, self.names, self.heavy = model, names_of(model), AnyHeavy(model)
        self.gate = self.heavy.cycle.global_gate
        self.random = self.heavy.scale != 0

    def check(self, statement: str, *identities: Identity) -> Check:
        ranges = {index: span for identity in identities for index, span in identity.ranges}
        return Check(
            statement,
            [identity.left for identity in identities],
            [identity.right for identity in identities],
            zero=lambda difference: proves_zero(self.model, difference, ranges=ranges),
        )

    def proved(self, statement: str, *keys: str) -> Check:
        return self.check(statement, *(self.heavy.identities[key] for key in keys))

    def model_steps(self) -> list[Step]:
        model, names, rule = self.model, self.names, self.names.queue.discipline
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
        return steps + self._visit_steps()

    def _visit_steps(self) -> list[Step]:
        names, rule = self.names, self.names.queue.discipline
        whom = "that was present when the cycle began" if self.gate else "that it finds"
        opening = Sentence(
            "A visit to queue $i$ spends a time $T_{i}$ on each customer {}, and leaves $L_{i}$ "
            "customers there in its place.",
            whom,
        )
        means = [
            Equation(_DURATION, names.neat(names.visit.duration)),
            Equation(_RESIDUE, names.neat(names.visit.residue)),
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

    def below_one(self) -> list[Step]:
        try:
            exact = AnyExact(self.model)
        except UnsupportedError:  # renewal arrivals, or a load that is given as 1 or more
            return []
        steps, cycle, proofs = [], exact.cycle, exact.identities
        if self.model.has_switchover:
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
                        self.check(
                            "these means balance over every visit and switch-over",
                            *(proofs[key] for key in _BALANCE if key != "other visit"),
                        ),
                        self.check(
                            "so does their growth during the other visits", proofs["other visit"]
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
                checks=[self.check(idle, proofs["idle work"])] if proofs else [],
            )
        )
        light = Step(
            "In light traffic a customer is alone. It waits for its queue's turn, and for one "
            "more cycle each time that it is passed over:",
            [Equation(r"\lim_{\rho \downarrow 0} " + _WAIT, AnyLight(self.model).mean_wait())],
        )
        return [*steps, *self._exact_wait(exact), light]

    def _exact_wait(self, exact: AnyExact) -> list[Step]:
        try:
            wait = exact.mean_wait()
        except UnsupportedError:
            return []
        if not self.gate:
            return [
                Step("All queues are alike, so they share it equally:", [Equation(_WAIT, wait)])
            ]
        residual, proofs = Label(r"\mathbb{E}[C^{\mathrm{res}}]"), exact.identities
        return [
            Step(
                "A cycle consists of the switch-overs and the work that arrived in the one before. "
                "A customer waits for the rest of its cycle of arrival, for that cycle's work at "
                "the earlier queues, and for those who came before it at its own:",
                [Equation(_WAIT, exact.globally_gated_wait(residual))],
                where=[Equation(residual, exact.residual_cycle)],
                checks=[
                    self.check("the cycle's second moment is stationary", proofs["cycle"]),
                    self.check("these waits obey the conservation law", proofs["conservation"]),
                ],
            )
        ]

    def eigenvectors(self) -> list[Step]:
        heavy, cycle = self.heavy, self.heavy.cycle
        rate = cycle.rate
        held = " Those who arrive meanwhile stay behind the gate." if self.gate else ""
        return [
            Step(
                Sentence(
                    "The queue lengths at the start of a cycle form a branching process with "
                    r"immigration. Its mean matrix $M$ is the product of one factor for each "
                    rf"visit. Visit $i$ replaces a customer by ${_RESIDUE}$ at its own queue and "
                    rf"$\lambda_{{j}} {_DURATION}$ at each other queue $j$.{{}} At load 1 this "
                    "keeps the mean work, so the right eigenvector is",
                    held,
                ),
                [Equation(r"\hat{w}_{i}", heavy.right_vector)],
                checks=[self.proved("every visit keeps the mean work", "right eigenvector")],
            ),
            Step(
                "The left eigenvector is the start of a fluid cycle. Let the cycle have length 1 "
                r"and visit $i$ length $\hat{\rho}_{i}$. Queue $i$ then holds the arrivals of a "
                "time $c_{i}$ as its visit starts and of a time $a_{i}$ as it ends, and an amount "
                r"$\hat{u}_{i}$ as the cycle starts:",
                [
                    Equation(_HIGH, cycle.high),
                    Equation(_LOW, cycle.low),
                    Equation(r"\hat{u}_{i}", rate * cycle.opening_age),
                ],
                checks=[
                    self.proved(r"a visit $k \ne i$ adds its arrivals to queue $i$", "other visit"),
                    self.proved(
                        "after its own visit and one lap, queue $i$ is as it was",
                        *(key for key in _BALANCE if key != "other visit"),
                    ),
                    self.proved("the visits fill the cycle", "cycle length"),
                ],
            ),
            Step(
                r"The work in the fluid cycle, $\delta$, normalises this vector so that "
                r"$\hat{v}^{\top}\hat{w} = 1$:",
                [
                    Equation(_DELTA, r"\sum_{i=1}^{N} \hat{u}_{i} b_{i}", heavy.delta),
                    Equation(r"\hat{v}_{i}", r"\frac{|b|}{\delta}\,\hat{u}_{i}"),
                ],
                where=[Equation("|b|", self.names.total(self.names("b", INDEX)))],
                checks=[
                    self.proved("the sum has this form", "delta"),
                    self.proved(
                        r"the work is $\delta$ at the start of each visit", "constant work"
                    ),
                ],
            ),
        ]

    def gamma_limit(self) -> list[Step]:
        heavy, cycle = self.heavy, self.heavy.cycle
        renewal = "" if self.model.is_poisson else ", to which renewal arrivals add their own"
        steps = [
            Step(
                rf"Below load 1, visit $i$ loses work $(1 - \rho) {_DURATION}$ for each customer. "
                "Over the fluid cycle these times add up to 1, so the largest eigenvalue has slope",
                [Equation(r"\xi'(1)", 1 / _DELTA)],
                checks=[self.proved("the work lost in one visit", "work lost")],
            ),
            Step(
                Sentence(
                    r"Weighted by work, the second factorial moments of one customer's offspring "
                    r"in visit $i$ sum to $\kappa_{i}$. Each visit so contributes the variability "
                    "of its own services{}, and",
                    renewal,
                ),
                [
                    Equation(r"\sigma^{2}", heavy.sigma2),
                    Equation(
                        "A",
                        r"\frac{1}{2}\sum_{i=1}^{N} \hat{v}_{i}\,\hat{w}^{\top}\hat{K}^{(i)}\hat{w}",
                        r"\frac{\sigma^{2}}{2 \delta |b|}",
                    ),
                ],
                where=[]
                if self.names.queue.discipline.only_means
                else [Equation(r"\kappa_{i}", self.names.neat(cycle.visit.work_square))],
                checks=[
                    self.proved(
                        r"$\kappa_{i}$ times the number that visit $i$ takes on is "
                        r"$\hat{\lambda}_{i} b_{i}^{(2)}$",
                        "variance",
                    )
                ],
            ),
        ]
        if not self.random:
            return steps
        shape = heavy.shape if self.model.has_switchover else 0
        limit = (
            r"The immigrants of a cycle bring work $r$. By Quine's theorem the queue lengths at "
            r"its start, scaled by $1 - \rho$, tend to $\hat{u}$ times the scaled cycle time, "
            r"which is gamma distributed with shape and rate"
            if self.model.has_switchover
            else r"Let constant switch-over times shrink to 0. By Quine's theorem the cycle time, "
            r"scaled by $1 - \rho$, is gamma distributed, and its shape and rate tend to"
        )
        return [
            *steps,
            Step(
                limit,
                [
                    Equation(_ALPHA, r"\frac{2 r \delta}{\sigma^{2}}", shape),
                    Equation(_MU, r"\frac{2 \delta}{\sigma^{2}}", heavy.rate),
                ],
            ),
        ]

    def waits(self) -> list[Step]:
        heavy, steps = self.heavy, []
        if self.random:
            shape = _ALPHA if self.model.has_switchover else 0
            low = _LOW if heavy.cycle.low != 0 else 0
            law = GammaMixture(shape + 1, _MU, [Piece(1, low, _HIGH)])
            steps.append(
                Step(
                    r"A customer arrives in a length-biased cycle, $\Gamma(\alpha + 1, \mu)$. As "
                    "its service starts, the queue holds just the arrivals during its wait, so it "
                    "has waited a fraction of the cycle that is uniform from $a_{i}$ to $c_{i}$. "
                    r"The limit $\tilde{W}_{i}$ of $(1 - \rho) W_{i}$ has the transform",
                    [Equation(r"\tilde{W}_{i}^{*}(s)", law.lst(_S))],
                )
            )
        weighted = r"$\sum_{i} \hat{\rho}_{i} " + _SCALED_WAIT + r" = \sigma^{2}/2 + r \delta$"
        steps.append(
            Step(
                r"The mean of $(1 - \rho) W_{i}$ tends to the mean fraction, $(a_{i} + c_{i})/2$, "
                "times the mean of the length-biased cycle:",
                [Equation(_SCALED_WAIT, heavy.mean_wait())],
                checks=[self.proved(weighted, "weighted wait")],
            )
        )
        return steps


_BALANCE = ("other visit", "own visit", "gate", "start", "end", "opening")


def _transform(function: sp.Expr, itself: str = "") -> sp.Expr:
    """An offspring function as the papers write it, in u and v."""
    written = {OWN: Label("v"), EXHAUST: Label(r"\Theta_{i}(u)"), ITSELF: Label(itself)}

    def served(newcomer: sp.Expr) -> sp.Expr:
        return Label(rf"B_{{i}}^{{*}}(u + \lambda_{{i}} ({to_latex(1 - newcomer)}))")

    return function.xreplace(written).replace(SERVE, served)
