"""Boon, Van der Mei and Winands, *Queueing networks with a single shared server*."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import sympy as sp

from derivations.framework import Claim, Definition, Entry, Paper, Part, Recomputed, Setting, beside
from symbolic_polling import Model, approx, conservation_law, exact, heavy


def network(n: int) -> Model:
    """Any network of n queues, in coordinates that spare the proofs the inverse of I − P.

    The rates in all, g_i, and the total services, w_i, are free; the rest follows from them.
    """
    span = range(1, n + 1)
    queues = [
        {
            "rate": f"g_{i}" + "".join(f" - g_{j}*p_{j}_{i}" for j in span),
            "service": {
                "moments": [f"w_{i}" + "".join(f" - p_{i}_{j}*w_{j}" for j in span), f"b2_{i}"]
            },
        }
        for i in span
    ]
    return Model(discipline="gated", routing="general", queue=queues)


TWO, THREE = (Model(queues=n, discipline="gated", routing="general") for n in (2, 3))
NETWORK = Setting("any routing", TWO, network(3), spelling={r"\Gamma(\alpha, 1)": ""})
OPEN = Setting("any routing", TWO, THREE)
PLAIN = Setting("no routing", Model(queues="N", discipline="gated"))
SMALL_PLAIN = Setting("no routing", *(Model(queues=n, discipline="gated") for n in (2, 3, 4)))
# Symmetric: each queue sends a share x_k of its customers k queues on.
SYMMETRIC = Setting(
    "symmetric networks",
    *(
        Model(
            discipline="gated",
            rate="a",
            service={"moments": ["c", "c2"]},
            switchover={"moments": ["d", "d2"]},
            queue=[{"routing": {(i + k) % n + 1: f"x_{k}" for k in range(n)}} for i in range(n)],
        )
        for n in (1, 2, 3)
    ),
)

U = r"\hat{u}_i := \hat{\lambda}_i \sum_{j=i}^N \hat{\rho}_j + \sum_{j=i}^N \hat{\gamma}_j p_{j,i}"
LEMMA_1 = (
    r"\delta_i = \frac{1}{2} \hat{\rho}_i \hat{\gamma}_i \tilde{b}_i"
    r" (1 + \hat{\lambda}_i b_i + p_{i,i}) + \sum_{j=i+1}^{i+N-1} \hat{\rho}_j \left("
    r" \frac{1}{2} \hat{\gamma}_j \tilde{b}_i (\hat{\lambda}_i \tilde{b}_j + p_{j,i})"
    r" + \sum_{k=i}^{j-1} \hat{\gamma}_k \tilde{b}_i (\hat{\lambda}_i b_k + p_{k,i}) \right)"
)
LEMMA_1_CORRECTED = LEMMA_1.replace(r"\tilde{b}_j", "b_j")
FLUID_WORK = "btilde[i]*heavy.polling_queue(i, {})/r"


def average_work(model: Model) -> list[sp.Expr]:
    """δ_i: the area under queue i's fluid level over a cycle, times the work of a customer."""
    areas = [sp.S.Zero] * len(model.queues)
    for (start, before), (end, after) in pairwise(heavy(model).fluid_cycle()):
        for i, levels in enumerate(zip(before, after, strict=True)):
            areas[i] += (end - start) * sum(levels) / 2
    return [sp.Symbol(f"btilde_{i}") * area for i, area in enumerate(areas, 1)]


LOADS = ("0.01", "0.1", "0.3", "0.5", "0.7", "0.9", "0.99")
TABLE_1 = {
    1: ("2.05 2.53 3.87 6.07 10.95 34.87 356.60", "2.04 2.40 3.53 5.57 10.34 34.17 355.86"),
    2: ("2.05 2.56 4.01 6.45 11.95 39.05 403.97", "2.04 2.45 3.74 6.05 11.46 38.49 403.39"),
    3: ("2.02 2.26 3.18 5.04 9.62 33.00 349.85", "2.04 2.39 3.51 5.52 10.22 33.69 350.57"),
}


def table_1() -> Iterator[list[Any]]:
    for i, (waits, approximations) in TABLE_1.items():
        for load, wait, near in zip(LOADS, waits.split(), approximations.split(), strict=True):
            model = Model.load("katayama").at_load(load)
            true, interpolated = exact(model).mean_wait(i), approx(model).mean_wait(i)
            yield [i, load, *beside(wait, true, extra=1), *beside(near, interpolated, extra=1)]


HEAVY_TRAFFIC: list[Entry] = [
    Definition(
        "Section 2",
        r"The linear equations for the rates $\gamma_i$ and the total service $\tilde{b}_i$, "
        r"$\tilde{b}_i^{(2)}$.",
    ),
    Claim(
        "Theorem 1",
        [
            NETWORK.formula(
                r"(1 - \rho) X_i \xrightarrow{d} \frac{\tilde{b}^{(2)}}{2\tilde{b}^{(1)}}"
                r" \frac{1}{\delta} \hat{u}_i \Gamma(\alpha, 1)",
                "heavy.polling_queue(i, 1)/heavy.shape",
                where=[U],
            ),
            NETWORK.formula(
                r"\alpha := 2r\delta \frac{\tilde{b}^{(1)}}{\tilde{b}^{(2)}}", "heavy.shape"
            ),
            NETWORK.formula(r"\delta := \sum_{i=1}^N \hat{u}_i \tilde{b}_i", where=[U]),
        ],
        "proved",
    ),
    Claim(
        r"(1), δ written out",
        NETWORK.formula(
            r"\delta = \sum_{i=1}^N \hat{\lambda}_i \tilde{b}_i \sum_{j=i+1}^N \hat{\rho}_j"
            r" + \sum_{i=1}^N \tilde{b}_i \sum_{j=i}^N \hat{\gamma}_j p_{j,i}"
        ),
        "refuted",
        fault=r"The first inner sum starts at $j = i$, as in $u_i$.",
        correction={"j=i+1": "j=i"},
    ),
    Claim(
        "Before Lemma 1, the mean cycle",
        NETWORK.formula(r"\mathbb{E}[C_i] = r/(1 - \rho)", "exact.polling_queue(i, i)/gamma[i]"),
        "proved",
    ),
    Claim(
        "Before Lemma 1, the fluid work at another queue's visit",
        NETWORK.formula(
            r"V_{i,j} = \sum_{k=i}^{j+N-1} \hat{\gamma}_k \tilde{b}_i"
            r" (\hat{\lambda}_i b_k + p_{k,i})",
            FLUID_WORK.format("j"),
            spelling={"j+N-1": r"i + \operatorname{Mod}(j - 1 - i, N)"},
        ),
        "proved",
        note="We write $V_{i,j}$ for the work at queue $i$ as visit $j$ starts, and read the upper "
        "limit modulo $N$, so that the sum has at most $N$ terms.",
    ),
    Claim(
        "Before Lemma 1, the fluid work at the queue's own visit",
        NETWORK.formula(r"V_{i,i} = \hat{\gamma}_i b_i", FLUID_WORK.format("i")),
        "refuted",
        fault="The work at queue $i$ as its visit starts counts all the service still ahead of a "
        "customer, as it does in Lemma 1.",
        correction={"b_i": r"\tilde{b}_i"},
    ),
    Claim(
        "Lemma 1, (2)",
        NETWORK.formula(LEMMA_1, average_work),
        "refuted",
        fault=r"Visit $j$ lasts $\hat{\gamma}_j b_j$, so $\tilde{b}_j$ stands for $b_j$.",
        correction={r"\tilde{b}_j": "b_j"},
    ),
    Claim(
        "After Lemma 1",
        [
            SMALL_PLAIN.formula(r"\delta_i = \hat{\rho}_i (1 + \hat{\rho}_i)/2", average_work),
            NETWORK.formula(r"\sum_{i=1}^N \delta_i = \delta", lambda m: sum(average_work(m))),
        ],
        "proved",
        note="The first is claimed without routing only.",
    ),
    Claim(
        "Lemma 2",
        [
            NETWORK.formula(r"\alpha = 2r\delta\tilde{b}^{(1)}/\tilde{b}^{(2)}", "heavy.shape"),
            NETWORK.formula(r"\mu = 2\delta\tilde{b}^{(1)}/\tilde{b}^{(2)}", "heavy.rate"),
        ],
        "proved",
        note=r"These are the shape and the rate of the limit of $(1 - \rho) C_i$.",
    ),
    Claim(
        "Theorem 2, (3)",
        NETWORK.formula(
            r"(1 - \rho)\mathbb{E}[W_i] \to \left(r + \frac{\tilde{b}^{(2)}}"
            r"{2\delta\tilde{b}^{(1)}}\right) \frac{\delta_i}{\tilde{b}_i\tilde{\gamma}_i}",
            "heavy.mean_wait(i)",
            where=[LEMMA_1_CORRECTED],
        ),
        "ill-formed",
        note=r"Here $\delta_i$ is as corrected above.",
        fault=r"$\tilde{\gamma}_i$ stands for $\hat{\gamma}_i$.",
        correction={r"\tilde{\gamma}_i": r"\hat{\gamma}_i"},
    ),
    Claim(
        "Remark 1, the visit order",
        OPEN.insensitive(
            "The limit of the mean wait does not depend on the visit order.",
            "heavy.mean_wait",
            "order",
        ),
        "refuted",
        fault="A routed customer waits for the visits between its two queues, and the order sets "
        "which those are.",
        correction=PLAIN.insensitive(
            "Without routing it does not depend on the order.", "heavy.mean_wait", "order"
        ),
    ),
    Claim(
        "Remark 1, the distributions",
        OPEN.insensitive(
            "The limit of the mean wait depends on the switch-over times only through $r$, and on "
            r"the second moments of the service times only through $\tilde{b}^{(2)}$.",
            "heavy.mean_wait",
            ["r[i]", "r2[i]", "b2[i]"],
            ["r", "btilde2"],
        ),
        "proved",
        note=r"We hold the mean service times fixed: they also enter through $\delta_i$.",
    ),
]

APPROXIMATION: list[Entry] = [
    Claim(
        "Theorem 3, (4)",
        NETWORK.formula(
            r"\mathbb{E}[W_i] \to \frac{\lambda_i}{\gamma_i} \frac{r^{(2)}}{2r}"
            r" + \sum_{j=i-N}^{i-1} \frac{\gamma_j p_{j,i}}{\gamma_i} \sum_{k=j}^{i-1} r_k",
            "light.mean_wait(i)",
        ),
        "proved",
    ),
    Definition("(5)", "The interpolation between the two limits; it is approx.mean_wait."),
    Claim(
        "After (5), the pseudo-conservation law",
        NETWORK.formula(
            r"\sum_{i=1}^N \gamma_i \tilde{b}_i \mathbb{E}[W_i]"
            r" = \sum_{i=1}^N \gamma_i \tilde{b}_i W_i^{approx}",
            conservation_law,
            spelling={"W_i^{approx}": "approx.mean_wait(i)"},
        ),
        "proved",
        note="The paper does not print the law; we derive it from the decomposition of work.",
    ),
    Claim(
        "After (5), symmetric systems",
        SYMMETRIC.formula(
            r"\mathbb{E}[W_i] = W_i^{approx}",
            lambda model: exact(model, insist=True).mean_wait(1),
            spelling={"W_i^{approx}": "approx.mean_wait(i)"},
        ),
        "proved",
    ),
    Recomputed(
        "Table 1",
        "The mean waits in Katayama's network, the bundled example katayama, and their "
        "approximation (5).",
        ["$i$", r"$\rho$", r"$\mathbb{E}[W_i]$ printed", "recomputed", "(5) printed", "recomputed"],
        table_1,
    ),
]

PAPER = Paper(
    title="Queueing networks with a single shared server: light and heavy traffic",
    authors="M.A.A. Boon, R.D. van der Mei and E.M.M. Winands",
    version="The authors' undated preprint, with five numbered equations and nine references.",
    equations=5,
    results=[*(f"Theorem {n}" for n in (1, 2, 3)), "Lemma 1", "Lemma 2", "Remark 1", "Table 1"],
    preface=[
        "All queues are gated. With any routing, every rate, moment and routing probability is a "
        "symbol. A vector is shown by its entry $i$. That a limit has a gamma law is Quine's "
        "theorem, which we take as given; what is judged is its shape and its scale."
    ],
    parts=[Part("Heavy traffic", HEAVY_TRAFFIC), Part("The approximation", APPROXIMATION)],
)
