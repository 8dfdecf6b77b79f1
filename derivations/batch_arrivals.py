"""Van Bokhoven, *Closed-form waiting time approximation for polling systems with simultaneous
batch arrivals*."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import sympy as sp

from derivations.framework import (
    Claim,
    Definition,
    Entry,
    Fact,
    Figure,
    Finding,
    NotCheckable,
    Paper,
    Part,
    Recomputed,
    Setting,
    beside,
)
from symbolic_polling import Model, approx, conservation_law, exact, simulate

QUEUES = (1, 2, 3)
EXPERIMENTS = {n: Model.load(f"batches-{n}") for n in (1, 2, 3)}
# n_{i,j} is the mean number at queue j in the batch of a customer of queue i; m_i, those before it.
MATES = {"n_{i,j}": "lambda*K[i, j]/lambda[i]", "m_i": "lambda*K[i, i]/(2*lambda[i])"}
LEFT_WORK = r"E[M_i^1] = \rho_i^2 \frac{r}{1 - \rho}"


def general(*sizes: int) -> Setting:
    models = (Model(queues=n, discipline="gated", batch="general") for n in sizes)
    return Setting("any batch law", *models, names=MATES)


def batch_types(model: Model) -> dict[str, Any]:
    """The paper's p_k and b_{ik}, under names that the notation leaves free."""
    total = sum(batch.rate for batch in model.batches)
    return MATES | {
        "P_i": [batch.rate / total for batch in model.batches],
        "S_{i,j}": [[batch.size[i - 1] for batch in model.batches] for i in QUEUES],
    }


THREE_TYPES = Setting(
    "the batch sizes of the first experiment, with any probabilities",
    Model(
        queues=3,
        discipline="gated",
        rate=0,
        batch=[{"size": list(batch.size)} for batch in EXPERIMENTS[1].batches],
    ),
    names=batch_types,
    spelling={"p_k": "P_k", "p_l": "P_l", "b_{": "S_{", "^m": "^3"},
)
TAGGED = r"q_{i,k} = \frac{p_k b_{i,k}}{\sum_{l=1}^m p_l b_{i,l}}"


def work_left(model: Model) -> list[sp.Expr]:
    """What the next visit finds at queue i, less the arrivals of the switch-over, as work."""
    size, results = len(model.queues), exact(model)
    return [
        (results.polling_queue(i, i % size + 1) - queue.rate * queue.switchover.mean)
        * queue.service.mean
        for i, queue in enumerate(model.queues, 1)
    ]


def errors(model: Model) -> Iterator[Figure]:
    """(3) at the worst queue, for the interpolation and for the scaled limit."""
    true, near = exact(model), approx(model)
    for wait in (near.mean_wait, near.scaled_heavy_wait):
        yield Figure(max(100 * abs(wait(i) / true.mean_wait(i) - 1) for i in QUEUES), 1)


def figures() -> Iterator[list[Any]]:
    for load in ("0.05", "0.15", "0.25", "0.4", "0.55", "0.7", "0.8", "0.9", "0.95"):
        yield [load, *(e for model in EXPERIMENTS.values() for e in errors(model.at_load(load)))]


def waits() -> Iterator[list[Any]]:
    for load in ("0.1", "0.3", "0.5", "0.7", "0.9"):
        for n in (1, 2, 3):
            model = EXPERIMENTS[n].at_load(load)
            groups = (exact(model), approx(model))
            yield [load, n, *(Figure(g.mean_wait(i), 2) for i in QUEUES for g in groups)]


def within(percent: int, *numbers: int) -> Fact:
    def judge() -> Finding:
        worst = [max(100 * approx(EXPERIMENTS[n]).worst_error(i) for i in QUEUES) for n in numbers]
        listed = " and ".join(f"{float(error):.1f}%" for error in worst)
        evidence = f"Over all loads and queues the worst error is {listed}."
        return Finding("confirmed" if max(worst) <= percent else "refuted", evidence=evidence)

    which = " and ".join(f"experiment {n}" for n in numbers)
    return Fact(f"The error of (1) is at most {percent}% in {which}.", judge)


# Load; then the simulated and the approximate wait for each of the three kinds of arrivals.
TABLE_1 = [
    row.split()
    for row in (
        "0.01 2.03 2.03 3.20 3.21 5.46 5.46",
        "0.02 2.06 2.06 3.25 3.25 5.52 5.53",
        "0.05 2.16 2.16 3.38 3.39 5.74 5.74",
        "0.10 2.33 2.33 3.64 3.63 6.10 6.11",
        "0.20 2.74 2.75 4.22 4.22 6.99 6.99",
        "0.50 5.00 4.99 7.38 7.39 11.79 11.78",
        "0.70 9.00 8.99 13.02 13.03 20.19 21.28",
        "0.80 13.98 14.00 20.01 20.07 30.90 31.91",
        "0.90 29.00 28.99 41.28 41.20 62.74 63.80",
        "0.95 59.27 59.00 84.14 83.47 127.31 130.58",
        "0.99 300.10 298.99 424.01 421.62 617.66 620.83",
    )
]


def poisson_columns() -> Iterator[list[Any]]:
    time = {"law": "exponential", "mean": 1}
    for load, simulated, near, *_ in TABLE_1:
        model = Model(
            queues=3, discipline="gated", load=load, rate=1, service=time, switchover=time
        )
        wait = exact(model).mean_wait(1)
        yield [
            load,
            *beside(simulated, wait, within=0.005 * float(wait), extra=1),
            *beside(near, approx(model).mean_wait(1), within=0.005, extra=1),
        ]


def batch_columns() -> Iterator[list[Any]]:
    """Under (1), (1 − ρ) times the wait is linear in ρ, so two rows fix a column."""
    low, high = TABLE_1[3], TABLE_1[5]
    for row in TABLE_1:
        load, cells = float(row[0]), []
        share = (load - float(low[0])) / (float(high[0]) - float(low[0]))
        for column in (4, 6):
            start, end = (float(fixed[column]) * (1 - float(fixed[0])) for fixed in (low, high))
            # Each of the two rows is off by less than 0.01, and the line carries that along.
            slack = 0.01 * (abs(1 - share) + abs(share)) / (1 - load)
            line = (start + share * (end - start)) / (1 - load)
            cells.append(beside(row[column], line, within=slack))
        yield [row[0], *cells[0], *cells[1]]


# The error in per cent that Appendix I reports for its longest simulation.
APPENDIX = {"0.1": "−0.018", "0.3": "−0.030", "0.5": "−0.037", "0.7": "−0.099", "0.9": "0.276"}


@cache
def simulated_law(load: str) -> tuple[float, float, float]:
    """The law's right side, and in per cent of it the simulation's error and half-width."""
    model = EXPERIMENTS[1].at_load(load)
    law = float(conservation_law(model))
    estimate = simulate(model, customers=10**7, rng=1, workers=1).weighted_wait
    return law, 100 * (estimate.value / law - 1), 100 * estimate.half_width / law


def appendix() -> Iterator[list[Any]]:
    for load, printed in APPENDIX.items():
        law, error, half_width = simulated_law(load)
        yield [load, Figure(law, 4), printed, Figure(error, 2), Figure(half_width, 2)]


def simulator_obeys_law() -> Finding:
    gaps = [abs(error) / half_width for _, error, half_width in map(simulated_law, APPENDIX)]
    evidence = f"The largest error is {max(gaps):.1f} half-widths, of 2 allowed."
    return Finding("confirmed" if max(gaps) <= 2 else "refuted", evidence=evidence)


LIMITS: list[Entry] = [
    Definition(
        "(1)–(3)",
        r"The interpolation $(\alpha_i + \beta_i \rho)/(1 - \rho)$, which is approx.mean_wait; the "
        r"heavy-traffic limit $\omega_i$; and the relative error.",
    ),
    Claim(
        "Section 3.1, the heavy-traffic limit",
        general(2, 3, 4).formula(
            r"\omega_i = \frac{1 + \hat{\rho}_i}{1 + \sum_{m=1}^N \rho_m^2}"
            r" \frac{b^{(2)}}{2b^{(1)}} + \frac{1}{2} r(1 + \hat{\rho}_i)"
            r" + \frac{\hat{\lambda}(1 + \hat{\rho}_i) \sum_{j=1}^N \sum_{k=1}^N"
            r" b_j^{(1)} b_k^{(1)} K_{j,k}}{2(1 + \sum_{m=1}^N \rho_m^2)}",
            "heavy.mean_wait(i)",
        ),
        "refuted",
        fault=r"Twice, $\rho_m$ lacks its hat.",
        correction={r"\rho_m": r"\hat{\rho}_m"},
    ),
    Claim(
        "Section 3.2, the place in a batch",
        Setting("a batch of $N$ customers", Model(queues="N")).formula(
            r"\sum_{k=1}^{N} \frac{1}{N} (k - 1) = \frac{N - 1}{2}"
        ),
        "proved",
    ),
    Claim(
        "Section 3.2, the tagged customer's batch",
        [
            THREE_TYPES.formula(
                r"m_i = \sum_{k=1}^m q_{i,k} \frac{b_{i,k} - 1}{2}", where=[TAGGED]
            ),
            THREE_TYPES.formula(
                r"n_{i,j} = \sum_{k=1}^m q_{i,k} b_{j,k} - I_{\{i = j\}}", where=[TAGGED]
            ),
        ],
        "proved",
        note="The paper takes $j \\ne i$; we add the indicator to cover $j = i$ too.",
    ),
    Claim(
        "Section 3.2, three and four queues",
        [
            general(3).formula(
                r"E[W_{1,LT}] = \frac{r_1 + r_2}{r} b_3^{(1)} n_{1,3} + \frac{r_1}{r} b_2^{(1)}"
                r" n_{1,2} + b_1^{(1)} m_1 + \frac{r^{(2)}}{2r}",
                "light.mean_wait(1)",
            ),
            general(4).formula(
                r"E[W_{1,LT}] = \frac{r_1 + r_2 + r_3}{r} b_4^{(1)} n_{1,4}"
                r" + \frac{r_1 + r_2}{r} b_3^{(1)} n_{1,3} + \frac{r_1}{r} b_2^{(1)} n_{1,2}"
                r" + b_1^{(1)} m_1 + \frac{r^{(2)}}{2r}",
                "light.mean_wait(1)",
            ),
        ],
        "proved",
    ),
    Claim(
        "Section 3.2, the light-traffic limit",
        general(2, 3, 4).formula(
            r"E[W_i] = A_i + b_i^{(1)} m_i + \frac{r^{(2)}}{r}",
            "light.mean_wait(i)",
            where=[
                r"A_i = \sum_{k=i+1}^{i+N-1} a_{i,k} b_k^{(1)} n_{i,k}",
                r"a_{i,k} = \frac{1}{r} \sum_{l=i}^{k-1} r_l",
            ],
        ),
        "refuted",
        fault="The mean residual switch-over time lacks the 2 that it has in the examples.",
        note="The paper gives $a_{i,k}$ in words and by example.",
        correction={r"\frac{r^{(2)}}{r}": r"\frac{r^{(2)}}{2r}"},
    ),
    Claim(
        "Section 4, the pseudo-conservation law",
        general(2, 3).formula(
            r"\sum_{i=1}^N \rho_i E[W_i] ="
            r" \rho \frac{\sum_{i=1}^N \lambda_i b_i^{(2)}}{2(1 - \rho)}"
            r" + \rho \frac{r^{(2)}}{2r} + \frac{r}{2(1 - \rho)} \left[\rho^2"
            r" - \sum_{i=1}^N \rho_i^2\right] + \sum_{i=1}^N E[M_i^1]"
            r" + \frac{1}{1 - \rho} \frac{\lambda}{2} \sum_i \sum_j b_i b_j K_{i,j}",
            "exact.weighted_wait",
            where=[LEFT_WORK],
        ),
        "proved",
    ),
    Claim(
        "Section 4, the work left behind",
        general(2, 3, 4).formula(LEFT_WORK.replace("=", r"= \rho_i ="), work_left),
        "refuted",
        fault=r"The middle term $\rho_i$ does not belong.",
        correction={r" \rho_i =": ""},
    ),
]

NUMBERS: list[Entry] = [
    Recomputed(
        "Figure 1",
        "The exact mean waits and their approximation (1).",
        [r"$\rho$", "Experiment", *(h for i in QUEUES for h in (f"$E[W_{i}]$", "(1)"))],
        waits,
    ),
    Recomputed(
        "Figure 2, Figure 3",
        r"The error (3) in per cent at the worst queue, of (1) and of $\omega_i/(1 - \rho)$, in "
        "experiments 1, 2 and 3.",
        [r"$\rho$", *(f"{n}: {name}" for n in EXPERIMENTS for name in ("(1)", "limit"))],
        figures,
    ),
    Claim(
        "Section 4, the first two experiments",
        within(3, 1, 2),
        "confirmed",
        note="The paper reports 0.6% to 3%, against simulated waits.",
    ),
    Claim(
        "Section 4, the third experiment",
        within(9, 3),
        "confirmed",
        note="The paper reports 2% to 9% at loads from 0.25 to 0.7, against simulated waits.",
    ),
    Recomputed(
        "Table 1, independent Poisson arrivals",
        "The paper's simulated waits beside the exact ones, and its approximation.",
        [r"$\rho$", "$E[W_i]$ printed", "exact", "(1) printed", "recomputed"],
        poisson_columns,
        assumptions="The model is not stated: we assume three symmetric queues with all times "
        "exponential with mean 1, for which (1) is exact. A simulated value may be off by the "
        "paper's 0.5%, and an approximate one may be cut off rather than rounded.",
    ),
    NotCheckable("Table 1, the waits with batches", "The batch laws are not stated."),
    Recomputed(
        "Table 1, the approximation with batches",
        "Both columns of (1), for independent and for simultaneous batches.",
        [r"$\rho$", "Independent, printed", "recomputed", "Simultaneous, printed", "recomputed"],
        batch_columns,
        assumptions=r"Whatever the batch law, (1) makes $1 - \rho$ times the wait linear in "
        r"$\rho$. We draw that line through the printed values at loads 0.1 and 0.5, and allow for "
        "their rounding.",
        differing=5,
        fault="From load 0.7 on, the last column is not of the form (1). At 0.7, 0.8 and 0.9 it "
        r"matches $\omega_i/(1 - \rho)$ for the $\omega_i$ of that line.",
    ),
    Definition("Section 4, the confidence interval", "The usual one, from independent runs."),
    Recomputed(
        "Appendix I",
        "The conservation law as a check on a simulator, in experiment 1: the error of the "
        "simulated left side in per cent, for the paper's longest simulation and for the toolkit's "
        "of ten million customers, with its 95% half-width. Both errors are noise, so they need "
        "not agree.",
        [r"$\rho$", "The law", "Error, printed", "Error, ours", "Half-width"],
        appendix,
    ),
    Claim(
        "Appendix I, the check itself",
        Fact("Simulated waits obey the conservation law.", simulator_obeys_law),
        "confirmed",
    ),
]

PAPER = Paper(
    title="Closed-form waiting time approximation for polling systems with simultaneous batch "
    "arrivals",
    authors="P. van Bokhoven",
    version="Research paper in Business Analytics, VU University Amsterdam, June 2013.",
    equations=3,
    results=["Table 1", "Figure 1", "Figure 2", "Figure 3", "Appendix I"],
    preface=[
        "All queues are gated. Where the text cites (5) and (6) it means (1) and (3). The paper "
        "has words for two means that we name: in the batch of a tagged customer of queue $i$, "
        r"$m_i = \lambda K_{i,i}/(2\lambda_i)$ customers are before it, and "
        r"$n_{i,j} = \lambda K_{i,j}/\lambda_i$ are at another queue $j$."
    ],
    parts=[
        Part("The limits and the conservation law", LIMITS),
        Part(
            "The experiments",
            NUMBERS,
            "They are the bundled examples batches-1, batches-2 and batches-3. In the second and "
            "the third we take the mean times (1, 1.2, 0.75) to be the service times, and in the "
            "second we double the batch sizes. The pictures are missing from this version, so "
            "only the errors quoted in its text can be compared.",
        ),
    ],
)
