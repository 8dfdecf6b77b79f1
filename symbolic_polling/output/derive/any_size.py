"""The derivation for any number of queues. Each check is an identity proved for every N ≥ 2."""

import sympy as sp

from symbolic_polling.analysis.any_size import AnyHeavy
from symbolic_polling.analysis.any_size.names import names_of
from symbolic_polling.analysis.gamma_mixture import GammaMixture, Piece
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import INDEX
from symbolic_polling.output.derive.any_size_model import (
    DURATION,
    LAP,
    RESIDUE,
    below_one,
    check,
    model_steps,
)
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
_SCALED_WAIT = r"\mathbb{E}[\tilde{W}_{i}]"


def derivation(model: Model) -> Derivation:
    """From the offspring of one customer to the heavy-traffic waits."""
    route = _Route(model)
    sections = [
        Section("The model", model_steps(model)),
        Section("Loads below 1", below_one(model)),
        Section("The eigenvectors at load 1", route.eigenvectors()),
        Section("The gamma limit", route.gamma_limit()),
        Section("The waiting times", route.waits()),
    ]
    return Derivation(
        "Cyclic polling with any number of queues",
        [section for section in sections if section.steps],
        status=route.heavy.status("wait_lst"),
    )


class _Route:
    def __init__(self, model: Model) -> None:
        self.model, self.names, self.heavy = model, names_of(model), AnyHeavy(model)
        self.gate = self.heavy.cycle.global_gate
        self.random = self.names("sigma2") != 0

    def proved(self, statement: str, *keys: str) -> Check:
        return check(self.model, statement, *(self.heavy.identities[key] for key in keys))

    def eigenvectors(self) -> list[Step]:
        heavy, cycle = self.heavy, self.heavy.cycle
        rate = cycle.rate
        held = " Those who arrive meanwhile stay behind the gate." if self.gate else ""
        return [
            Step(
                Sentence(
                    "The queue lengths at the start of a cycle form a branching process with "
                    r"immigration. Its mean matrix $M$ is the product of one factor for each "
                    rf"visit. Visit $i$ replaces a customer by ${RESIDUE}$ at its own queue and "
                    rf"$\lambda_{{j}} {DURATION}$ at each other queue $j$.{{}} At load 1 this "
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
                        *LAP,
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
        only_means = self.names.queue.discipline.only_means
        stand_in = (
            ", for binomial-exhaustive service with these $f_{i}$; Wald's second identity "
            "extends this to every discipline that conserves work"
        ) * only_means
        steps = [
            Step(
                rf"Below load 1, visit $i$ loses work $(1 - \rho) {DURATION}$ for each customer. "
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
                        r"\frac{1}{2}\sum_{i} \hat{v}_{i}\,\hat{w}^{\top}\hat{K}^{(i)}\hat{w}",
                        r"\frac{\sigma^{2}}{2 \delta |b|}",
                    ),
                ],
                where=[]
                if only_means
                else [Equation(r"\kappa_{i}", self.names.neat(cycle.visit.work_square))],
                checks=[
                    self.proved(
                        r"$\kappa_{i}$ times the number that visit $i$ takes on is "
                        r"$\hat{\lambda}_{i} b_{i}^{(2)}$" + stand_in,
                        "variance",
                    )
                ],
            ),
        ]
        if not self.random:
            return steps
        shape = heavy.shape if self.model.has_switchover else sp.S.Zero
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
                    Equation(_ALPHA, r"\frac{2 r \delta}{\sigma^{2}}", *_if_short(shape)),
                    Equation(
                        _MU, r"\frac{2 \delta}{\sigma^{2}}", *_if_short(heavy.wait_law().rate)
                    ),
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
        wait, work = heavy.mean_wait(), heavy.cycle.work
        if not _if_short(work):
            wait = wait.xreplace({work: 2 * _DELTA, 1 / work: 1 / (2 * _DELTA)})
        weighted = r"$\sum_{i} \hat{\rho}_{i} " + _SCALED_WAIT + r" = \sigma^{2}/2 + r \delta$"
        steps.append(
            Step(
                r"The mean of $(1 - \rho) W_{i}$ tends to the mean fraction, $(a_{i} + c_{i})/2$, "
                "times the mean of the length-biased cycle:",
                [Equation(_SCALED_WAIT, wait)],
                checks=[self.proved(weighted, "weighted wait")],
            )
        )
        return steps


def _if_short(value: sp.Expr) -> list[sp.Expr]:
    """A value, unless it holds a sum of fractions, which would stack three high."""
    powers = [power for total in value.atoms(sp.Sum) for power in total.atoms(sp.Pow)]
    return [] if any(power.exp.is_negative for power in powers) else [value]
