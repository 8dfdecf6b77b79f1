"""The derivation by the Sarkar–Zangwill equations, after Van der Mei and Winands (2007)."""

from symbolic_polling.analysis.classical.sarkar_zangwill import SarkarZangwill, sarkar_zangwill
from symbolic_polling.analysis.classical.sarkar_zangwill_scaled import ScaledSarkarZangwill
from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import traffic
from symbolic_polling.output.derive import classical
from symbolic_polling.output.derive.classical import displayed
from symbolic_polling.output.derive.description import model_section
from symbolic_polling.output.derive.steps import (
    Check,
    Derivation,
    Equation,
    Section,
    Sentence,
    Step,
)

_VARIANCE = r"\mathrm{Var}[C_{%s}]"


def derivation(model: Model, insist: bool) -> Derivation:
    """The equations, their solution where it is short, and their limit in heavy traffic."""
    scaled = sarkar_zangwill(model, insist=insist).scaled
    rank = scaled.rank  # first, since a model that is too large is refused here
    loaded = classical.stable(model)
    system = sarkar_zangwill(loaded, insist=insist)
    sections = [
        model_section(model),
        Section("The equations for the cycle variances", [*_general(model), *_own(system)]),
    ]
    if model.is_poisson:
        sections.append(classical.solution(loaded, system, Sentence("Solving them gives")))
    sections.append(Section("The limit of the equations", _limit(model, scaled, rank)))
    if model.has_switchover:
        sections.append(classical.visits(model, scaled))
    return Derivation(
        "The Sarkar–Zangwill equations in heavy traffic",
        [*sections, classical.waits(model, scaled, insist)],
        status=scaled.status("mean_wait"),
    )


def _general(model: Model) -> list[Step]:
    relation = "=" if model.is_poisson else r"\sim"
    spread = r" + \mathrm{Var}[R_{i}]" * model.has_switchover
    noise = r"b_{i}^{(2)}"
    remark = ""
    if not model.is_poisson:
        noise = r"(\mathrm{Var}[B_{i}] + c_{A_{i}}^{2} b_{i}^{2})"
        remark = (
            " With renewal arrivals, all that follows holds only as $\\rho \\uparrow 1$ (Bertsimas "
            "and Mourtzinou, 1997)."
        )
    steps = [
        Step(
            "We follow Van der Mei and Winands (2007). Let $\\theta_{i}$ be the service period of "
            "$Q_{i}$ and the switch-over $R_{i}$ after it, with visits numbered on through the "
            "cycles. The cycle $C_{i} = \\theta_{i-N} + \\dots + \\theta_{i-1}$ ends as the gate "
            f"of $Q_{{i}}$ closes, and has mean $\\mathbb{{E}}[C] = r/(1-\\rho)$.{remark} A "
            "customer waits for the rest of a cycle, and for those who came in its past. And "
            "$\\theta_{i}$ serves those who came during $C_{i}$, so it is $\\rho_{i} C_{i}$ plus a "
            "term that is uncorrelated with the past and has variance $H_{i}$:",
            [
                Equation(
                    r"\mathbb{E}[W_{i}]",
                    rf"\frac{{1+\rho_{{i}}}}{{2}} \left(\frac{{{_VARIANCE % 'i'}}}"
                    r"{\mathbb{E}[C]} + \mathbb{E}[C]\right)",
                    relation=relation,
                ),
                Equation("H_{i}", rf"\lambda_{{i}} \mathbb{{E}}[C] {noise}{spread}"),
            ],
        ),
        Step(
            "For $j \\le i$, let $E_{i,j} = \\mathrm{Cov}[\\theta_{i}, \\theta_{j}]$ and $F_{i,j} "
            "= \\mathrm{Cov}[\\theta_{i}, \\theta_{j+N}]$. The variances of the two sides of "
            "$C_{j+1} + \\theta_{j-N} = C_{j} + \\theta_{j}$ give the case $i = j$:",
            [
                Equation("E_{j,j}", rf"\rho_{{j}}^{{2}} {_VARIANCE % 'j'} + H_{{j}}"),
                Equation(
                    r"F_{j,j}/\rho_{j}",
                    rf"\frac{{(1+2\rho_{{j}}) {_VARIANCE % 'j'} + 2 E_{{j,j}} - "
                    rf"{_VARIANCE % 'j+1'}}}{{2(1+\rho_{{j}})}}",
                ),
            ],
        ),
        Step(
            "The covariance of that identity with an earlier visit gives the others, in order of "
            "$i - j$. Each is linear in the cycle variances. With $X_{i,j} = "
            "\\mathrm{Cov}[\\theta_{j}, C_{i}]$, which starts from $X_{j,j} = \\rho_{j} "
            "\\mathrm{Var}[C_{j}]$,",
            [
                Equation("X_{i,j}", "X_{i-1,j} + E_{i-1,j} - F_{i-1,j}"),
                Equation("E_{i,j}", r"\rho_{i} X_{i,j}"),
                Equation(r"F_{i,j}/\rho_{j}", r"\frac{F_{i,j+1}/\rho_{j+1} + E_{i,j}}{1+\rho_{j}}"),
            ],
        ),
        Step(
            "The covariance of $\\theta_{i}$ with the cycle that it starts is the sum of those "
            "with that cycle's visits. These are the $N$ equations of Sarkar and Zangwill (1989):",
            [
                Equation(
                    r"F_{i,i}/\rho_{i}",
                    r"\sum_{l=i}^{N} E_{l,i} + \sum_{l=1}^{i-1} F_{i,l}",
                    condition="$i = 1, \\dots, N$",
                )
            ],
        ),
    ]
    if not model.has_switchover:
        steps.append(
            Step(
                "There are no switch-overs here. So divide by $\\mathbb{E}[C]$, and let $r "
                "\\downarrow 0$, in which the waits are continuous (Borst and Boxma, 1997). The "
                "unknowns become the limits $D_{i}$ of $\\mathrm{Var}[C_{i}]/\\mathbb{E}[C]$, and "
                "$H_{i}$ now stands for $H_{i}/\\mathbb{E}[C]$."
            )
        )
    return steps


def _is_small(model: Model) -> bool:
    """Whether the equations are short enough to write out."""
    return len(model.queues) <= (2 if classical.symbols_in_loads(model) else 4)


def _own(system: SarkarZangwill) -> list[Step]:
    model, steps = system.model, []
    if _is_small(model):
        listing, relation = system.listing, "=" if model.is_poisson else r"\sim"
        steps.append(
            Step(
                "For this model they read",
                displayed(listing.equations, relation),
                where=displayed(listing.definitions.items()),
            )
        )
    flow = traffic(model)
    sums = [load * (1 - flow.load) for load in flow.loads]
    check = Check("the row sums", system.row_sums, sums, zero=classical.decider(model))
    sentence = "The coefficients of the unknowns in equation $i$ sum to $\\rho_{i}(1-\\rho)$."
    return [*steps, Step(sentence, checks=[check])]


def _limit(model: Model, scaled: ScaledSarkarZangwill, rank: int) -> list[Step]:
    small = _is_small(model) and rank > 0
    power = "(1-\\rho)^{2}" if model.has_switchover else "1-\\rho"
    scaling = Step(
        f"Multiply each equation by ${power}$, and let $\\rho \\uparrow 1$ with the ratios of the "
        "arrival rates fixed. A star marks a limit after scaling, and a hat a value at $\\rho = "
        "1$. The terms in $H_{i}$ vanish" + (", which leaves" if small else "."),
        displayed(scaled.equations) if small else [],
    )
    size = len(model.queues)
    equal = Step(
        f"The rows now sum to 0, and the matrix has rank {rank}. So the scaled unknowns are all "
        "equal, and so is the scaled mean residual cycle $c$ from each polling instant:",
        [Equation(r"\mathbb{E}[W^{*}_{i}]", r"(1+\hat{\rho}_{i}) \, c")],
        checks=[
            Check(
                "equal unknowns solve the scaled equations",
                scaled.row_sums,
                [0] * size,
                zero=classical.decider(model),
            )
        ],
    )
    law = "The pseudo-conservation law gives $\\sum_{i} \\rho_{i} \\mathbb{E}[W_{i}]$ at any load"
    if not model.has_switchover:
        law = "The server works whenever there is work, which is therefore that of a single queue"
    elif not model.is_poisson:
        law = (
            "No conservation law is known for renewal arrivals with switch-over times. But the "
            "equations differ from those for Poisson arrivals only in the $H_{i}$, which suggests "
            "the Poisson law with the renewal $\\sigma^{2}$"
        )
    weights = [1 + share for share in classical.shares(model)]
    constant = classical.normalising(model, scaled, weights, f"{law}. After scaling,")
    return [scaling, equal, constant]
