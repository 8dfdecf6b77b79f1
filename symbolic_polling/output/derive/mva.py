"""The derivation by mean value analysis, after Van der Mei and Winands (2006)."""

import sympy as sp

from symbolic_polling.analysis.classical.model import is_gated
from symbolic_polling.analysis.classical.mva import MVA, mva
from symbolic_polling.analysis.classical.mva_scaled import ScaledMVA
from symbolic_polling.model.model import Model
from symbolic_polling.output.derive import classical
from symbolic_polling.output.derive.classical import C, displayed, labelled
from symbolic_polling.output.derive.description import model_section
from symbolic_polling.output.derive.steps import (
    Check,
    Derivation,
    Equation,
    Section,
    Sentence,
    Step,
)

_KINDS = {False: "an exhaustive", True: "a gated"}
_RESIDUAL = r"\mathbb{E}[R_{\theta_{%s}}]"
_QUEUE = r"\sum_{n=1}^{N} q_{n,1} \mathbb{E}[L_{i,n}]"
_IN_SERVICE = r"\rho_{i} \mathbb{E}[R_{B_{i}}]"


def derivation(model: Model, insist: bool) -> Derivation:
    """The equations, their solution where it is short, and their limit in heavy traffic."""
    scaled = mva(model, insist=insist).scaled
    rank = scaled.rank  # first, since a model that is too large is refused here
    loaded = classical.stable(model)
    system = mva(loaded, insist=insist)
    gated = [bool(is_gated(queue.discipline)) for queue in model.queues]
    little = Sentence(
        "Solving these linear equations, and applying Little's law $\\lambda_{i} "
        f"\\mathbb{{E}}[W_{{i}}] = {_QUEUE}$, gives"
    )
    return Derivation(
        "Mean value analysis in heavy traffic",
        [
            model_section(model),
            Section("The mean value equations", [*_general(model, gated), *_own(system)]),
            classical.solution(loaded, system, little),
            Section("The limit of the equations", _limit(model, scaled, gated, rank)),
            classical.visits(model, scaled),
            classical.waits(model, scaled, insist),
        ],
    )


def _general(model: Model, gated: list[bool]) -> list[Step]:
    idle = (
        " There are no setups here. The equations are the limit for one short setup before "
        "$Q_{1}$, which takes up the idle time: $s_{1} = 1 - \\rho$, and $u_{i} = v_{i} = 0$."
    )
    notation = Step(
        "We follow Van der Mei and Winands (2006). The visit $\\theta_{i}$ is the setup $S_{i}$, "
        "which is the switch-over to $Q_{i}$, and the service period after it. The period "
        "$\\theta_{i,j}$ is $j$ visits in a row from $\\theta_{i}$ on, and takes a fraction "
        "$q_{i,j}$ of the time. Indices count modulo $N$, and $R_{X}$ is the residual of a time "
        "$X$. The unknowns are the mean numbers $\\mathbb{E}[L_{i,n}]$ waiting at $Q_{i}$ at an "
        "arbitrary epoch within $\\theta_{n}$. With $\\mathbb{E}[C] = r/(1-\\rho)$ the mean cycle, "
        "write",
        [
            Equation("s_{i}", r"\frac{\mathbb{E}[S_{i}]}{\mathbb{E}[C]}"),
            Equation("q_{i,1}", r"\rho_{i} + s_{i}"),
            Equation("u_{i}", r"s_{i} \mathbb{E}[R_{S_{i}}]"),
            *[Equation("v_{i}", r"\frac{\mathrm{Var}[S_{i}]}{\mathbb{E}[C]}")] * any(gated),
        ],
    )
    steps = [notation]
    if not model.has_switchover:
        steps.append(Step(idle.strip() if any(gated) else idle.strip().replace(" = v_{i}", "")))
    gains = {False: r"1/(1-\rho_{i})", True: r"1+\rho_{i}"}
    gain = " and ".join(f"${gains[k]}$ at {_KINDS[k]} queue" for k in sorted(set(gated)))
    work = " and ".join(
        f"${'1' if k else 'g_{i}'}$ at {_KINDS[k]} queue" for k in sorted(set(gated))
    )
    steps.append(
        Step(
            "A delay before the service period of $Q_{i}$ puts off its end by a factor $g_{i}$, "
            f"which is {gain}. Work that waits there lengthens it by a factor $h_{{i}}$, which is "
            f"{work}. Let $P_{{i,j}} = g_{{i}} \\cdots g_{{i+j-1}}$. An epoch in $\\theta_{{i,j}}$ "
            "falls in its first visit or in a later one, so for $j = 2, \\dots, N$",
            [
                Equation(
                    "q_{i,j} " + _RESIDUAL % "i,j",
                    r"q_{i,1} T_{i,j} + q_{i+1,j-1} " + _RESIDUAL % "i+1,j-1",
                ),
                Equation(
                    "T_{i,j}",
                    rf"P_{{i+1,j-1}} {_RESIDUAL % 'i,1'} + \sum_{{k=i+1}}^{{i+j-1}} "
                    r"P_{k+1,i+j-1-k} \left(g_{k} \mathbb{E}[S_{k}] + h_{k} b_{k} "
                    r"\mathbb{E}[L_{k,i}]\right)",
                ),
            ],
        )
    )
    return steps + [_exhaustive()] * (not all(gated)) + [_gated()] * any(gated)


def _exhaustive() -> Step:
    return Step(
        "Take an exhaustive queue. The rest of its visit is a busy period, started by what is "
        "under way and by those waiting. A customer who arrives waits for the same, and for the "
        "server's return. And those waiting in the $j < N$ visits after $\\theta_{i}$ came in the "
        "past part of that period, which has the same mean as its residual. In that order:",
        [
            Equation(
                _RESIDUAL % "i,1",
                r"g_{i} \left(b_{i} \mathbb{E}[L_{i,i}] + "
                rf"\frac{{{_IN_SERVICE} + u_{{i}}}}{{q_{{i,1}}}}\right)",
            ),
            Equation(
                _QUEUE,
                rf"\lambda_{{i}} g_{{i}} \left({_IN_SERVICE} + u_{{i}} + (1-q_{{i,1}}) "
                rf"({_RESIDUAL % 'i+1,N-1'} + \mathbb{{E}}[S_{{i}}])\right)",
            ),
            Equation(
                r"\sum_{n=i+1}^{i+j} q_{n,1} \mathbb{E}[L_{i,n}]",
                r"\lambda_{i} q_{i+1,j} " + _RESIDUAL % "i+1,j",
            ),
        ],
    )


def _gated() -> Step:
    return Step(
        "Take a gated queue. Its gate closes as the setup ends, and one more unknown "
        "$\\mathbb{E}[G_{i}]$ is the part of $\\mathbb{E}[L_{i,i}]$ behind the gate. The rest of "
        "the visit serves only the others. A customer who arrives waits for the next gate, and "
        "for those who came since the last. And those behind the gate in $\\theta_{i,j}$, for "
        "$j \\le N$, came since it closed. The terms in $v_{i}$ move the start of a period from "
        "the setup to the gate, by $\\mathrm{Cov}[S_{i}, \\theta_{i,j}] = P_{i,j} "
        "\\mathrm{Var}[S_{i}]$. In that order:",
        [
            Equation(
                _RESIDUAL % "i,1",
                r"b_{i} (\mathbb{E}[L_{i,i}] - \mathbb{E}[G_{i}]) + "
                rf"\frac{{{_IN_SERVICE} + g_{{i}} u_{{i}}}}{{q_{{i,1}}}}",
            ),
            Equation(
                _QUEUE,
                rf"\lambda_{{i}} g_{{i}} \left({_RESIDUAL % 'i,N'} - "
                r"v_{i} (P_{i,N} - 1)\right)",
            ),
            Equation(
                r"q_{i,1} \mathbb{E}[G_{i}] + \sum_{n=i+1}^{i+j-1} q_{n,1} \mathbb{E}[L_{i,n}]",
                rf"\lambda_{{i}} \left(q_{{i,j}} ({_RESIDUAL % 'i,j'} - \mathbb{{E}}[S_{{i}}]) + "
                r"u_{i} - v_{i} P_{i,j}\right)",
            ),
        ],
    )


def _is_small(model: Model) -> bool:
    """Whether the equations are short enough to write out."""
    return len(model.queues) <= (2 if model.parameters else 3)


def _own(system: MVA) -> list[Step]:
    if not _is_small(system.model):
        return [Step(f"For this model, these are {len(system.unknowns)} linear equations.")]
    listing = system.listing
    return [
        Step(
            "For this model they read",
            displayed(listing.equations),
            where=displayed(listing.definitions.items()),
        )
    ]


def _limit(model: Model, scaled: ScaledMVA, gated: list[bool], rank: int) -> list[Step]:
    size, zero, vector = len(gated), classical.decider(model), scaled.null_vector
    small = _is_small(model)
    scaling = Step(
        "Multiply each equation by $1-\\rho$, and let $\\rho \\uparrow 1$ with the ratios of the "
        "arrival rates fixed. A star marks the limit of $1-\\rho$ times an unknown, and a hat a "
        "value at $\\rho = 1$. Each $q_{i,1}$ tends to $\\hat{\\rho}_{i}$, and the terms without "
        "an unknown are bounded and vanish" + (", which leaves" if small else "."),
        displayed(scaled.listing.equations) if small else [],
        where=displayed(scaled.listing.definitions.items()) if small else [],
    )
    null = Step(
        Sentence(
            f"With the residual periods eliminated, these are {rank + 1} homogeneous equations in "
            f"as many unknowns, of rank {rank}. So their solutions are the multiples of one. With "
            "$c$ the scaled mean residual cycle," + " those for the first queue are" * (size > 4)
        ),
        _null_space(scaled, size),
        checks=[
            Check(
                "this solves the scaled equations",
                [equation.lhs.xreplace(vector) for equation in scaled.equations],
                [equation.rhs.xreplace(vector) for equation in scaled.equations],
                zero=zero,
            )
        ],
    )
    share, lengths = classical.shares(model), [vector[each] for each in scaled.columns]
    weights = [1 + part if kind else 1 - part for part, kind in zip(share, gated, strict=True)]
    queues = [sp.Add(*map(sp.Mul, share, lengths[i * size :])) for i in range(size)]
    arrivals = [
        s * w / q.service.mean for s, w, q in zip(share, weights, model.queues, strict=True)
    ]
    signs = {False: "(1-\\hat{\\rho}_{i})", True: "(1+\\hat{\\rho}_{i})"}
    little = Step(
        "Little's law makes the scaled wait $\\mathbb{E}[W^{*}_{i}]$ equal to "
        + " and ".join(f"${signs[k]} \\, c$ at {_KINDS[k]} queue" for k in sorted(set(gated)))
        + ".",
        checks=[Check("this, at each queue", queues, arrivals, zero=zero)],
    )
    law = (
        "The pseudo-conservation law gives $\\sum_{i} \\rho_{i} \\mathbb{E}[W_{i}]$ at any load, "
        "and after scaling it reads"
    )
    return [scaling, null, little, classical.normalising(model, scaled, weights, law)]


def _null_space(scaled: ScaledMVA, size: int) -> list[Equation]:
    vector = scaled.null_vector
    shown = scaled.unknowns if size <= 2 else scaled.columns
    if size > 4:
        shown = shown[:size]
    return [Equation(labelled(unknown), C * vector[unknown]) for unknown in shown]
