"""Sections 4.2 and 5: the limits, and the approximations that they suggest."""

from collections.abc import Iterator
from itertools import permutations, product
from typing import Any

import sympy as sp

from derivations.framework import (
    Claim,
    Entry,
    Fact,
    NotCheckable,
    Setting,
)
from derivations.framework.indexed import ranged
from derivations.mean_value_analysis.examples import EXAMPLES
from derivations.mean_value_analysis.settings import (
    ANY,
    CONSTANTS,
    LIMIT,
    NAMES,
    SMALL,
    WITHIN,
    C,
    exhaustive,
    setting,
    variances,
)
from symbolic_polling import Model, exact, heavy, mva, unfold


def insensitive(name: str, quantity: str, where: Setting) -> list[Fact]:
    return [
        where.insensitive(
            f"{name} depends on the second moments of the service times only through that of an "
            "arbitrary customer.",
            quantity,
            "b2[i]",
            "b2",
        ),
        where.insensitive(
            "It depends on the setup times only through the mean of their total.",
            quantity,
            ["r[i]", "r2[i]"],
            "r",
        ),
    ]


def reordered(model: Model) -> Iterator[tuple[Any, Any]]:
    queues = range(1, len(model.queues) + 1)
    for others in permutations(queues[1:]):
        order = [1, *others]
        changed = heavy(exhaustive(len(order), order=order))
        for i, j in product(queues, repeat=2):
            same = heavy(model).visit_covariance(order[i - 1], order[j - 1])
            yield same, changed.visit_covariance(i, j)


def correlations(cycles: int) -> Any:
    def pairs(model: Model) -> Iterator[tuple[Any, Any]]:
        size, scaled = len(model.queues), mva(model).scaled
        for i, n in product(range(1, size + 1), range(1, cycles * size)):
            yield scaled.visit_correlation(i, i + n), 1

    return pairs


def vanishing(model: Model) -> Iterator[tuple[Any, Any]]:
    """The covariances when every setup time is multiplied by a factor that tends to 0."""
    size, factor = len(model.queues), sp.Symbol("epsilon")
    moments = [sp.symbols(f"r_{i} r2_{i}") for i in range(1, size + 1)]
    queue = [{"switchover": {"moments": [factor * r, factor**2 * r2]}} for r, r2 in moments]
    system = mva(Model(discipline="exhaustive", queue=queue))
    for i, n in product(range(1, size + 1), range(1, size)):
        covariance = unfold(system.model, system.visit_covariance(i, i + n))
        yield sp.factor_terms(covariance).subs(factor, 0), 0


def mixtures(model: Model) -> Iterator[tuple[Any, Any]]:
    system = mva(model)
    for i in range(1, len(model.queues) + 1):
        yield exact(model).mean_wait(i), system.mean_wait(i)
        yield heavy(model).mean_wait(i), system.scaled.mean_wait(i)


COVARIANCE = (
    r"\mathrm{Cov}[\theta_i^*, \theta_{i+n}^*]"
    r" = \frac{\rho_i \rho_{i+n}}{\beta\delta} \mathbb{E}[S]"
)
CORRELATION = r"\mathrm{Cor}[\theta_i^*, \theta_{i+n}^*] = 1"
KINDS = ({"discipline": "gated"}, {"discipline": "exhaustive"})
MIXED = [Model(queue=[KINDS[k] for k in kinds]) for kinds in ((0, 1), (0, 1, 1), (0, 0, 1))]
FIXED_LOADS = "We hold the mean service times fixed, since they also set the loads."

RESULTS: list[Entry] = [
    Claim(
        "Corollary 4.3",
        ANY.formula(
            rf"\mathbb{{E}}[W_i^*] = (1 - \hat{{\rho}}_i) {C}",
            "heavy.mean_wait(i)",
            where=CONSTANTS,
        ),
        "proved",
    ),
    Claim(
        "Property 4.4",
        [
            ANY.insensitive(
                "The scaled mean wait does not depend on the visit order.",
                "heavy.mean_wait",
                "order",
            ),
            *insensitive("It", "heavy.mean_wait", ANY),
        ],
        "proved",
        note=FIXED_LOADS,
    ),
    Claim(
        "(23)",
        LIMIT.formula(
            rf"\mathbb{{E}}[R_{{\theta_{{i,j}}}}^*] = {C} \sum_{{m=i}}^{{i+j-1}} \hat{{\rho}}_m",
            where=CONSTANTS,
        ),
        "proved",
    ),
    Claim(
        "After (23), the variance",
        setting((2, 3, 4), lambda model: variances(model, "^*")).formula(
            r"\mathrm{Var}[\theta_{i,j}^*] = \frac{\mathbb{E}[S]}{\beta\delta}"
            r" \left(\sum_{m=i}^{i+j-1} \hat{\rho}_m \right)^2",
            where=CONSTANTS,
        ),
        "proved",
    ),
    Claim(
        "Corollary 4.5, the covariance",
        ranged(
            SMALL.formula(COVARIANCE, r"heavy.visit_covariance(i, i + n)\,", where=CONSTANTS),
            WITHIN,
        ),
        "refuted",
        fault="The loads lack their hats: a limit does not depend on the load.",
        correction=ANY.formula(
            COVARIANCE.replace(r"\rho_", r"\hat{\rho}_"),
            "heavy.visit_covariance(i, j)",
            where=CONSTANTS,
            spelling={"i+n": "j"},
        ),
    ),
    Claim("Corollary 4.5, the correlation", SMALL.identity(CORRELATION, correlations(1)), "proved"),
    Claim(
        "Property 4.6",
        [
            Fact(
                "The scaled covariance of the visits to two queues does not depend on the order.",
                setting((3, 4), NAMES).identity("", reordered).judge,
            ),
            *insensitive("It", "heavy.visit_covariance(i, j)", SMALL),
        ],
        "proved",
        note=f"{FIXED_LOADS} The parts on the correlation repeat Corollary 4.5.",
    ),
    Claim(
        "Remark 4.7",
        Fact(
            "At any load, the covariance of two visit times vanishes with the setup times.",
            setting((2, 3), NAMES).identity("", vanishing).judge,
        ),
        "proved",
    ),
    NotCheckable("Remark 4.8", "An intuitive explanation, by the averaging principle."),
    Claim(
        "Remark 4.9",
        Setting("exhaustive service, $n < 4N$", *SMALL.models).identity(
            CORRELATION, correlations(4)
        ),
        "proved",
    ),
    NotCheckable("Remark 4.10", "On the use of the correlations; it states no result."),
    Claim(
        "Remark 4.11, mixed service",
        Fact(
            "The analysis extends to mixtures of gated and exhaustive service.",
            Setting("one or two gated queues", *MIXED).identity("", mixtures).judge,
        ),
        "proved",
        note="The equations that we derive for them give the true waits and their limits.",
    ),
    NotCheckable(
        "Remark 4.11, other extensions",
        "The paper gives no equations for batches, polling tables or discrete time.",
    ),
]

HATS = {r"\rho_i": r"\hat{\rho}_i", r"\rho_{i+n}": r"\hat{\rho}_j"}
ASYMPTOTIC = (
    r"We judge whether it is exact as $\rho \uparrow 1$, and so read $\hat{\rho}_i$ for $\rho_i$."
)

APPROXIMATIONS: list[Entry] = [
    Claim(
        "(24)",
        ANY.formula(
            r"\mathbb{E}[W_i] \approx \frac{1 - \rho_i}{1 - \rho}"
            r" \frac{1 + \beta\delta\mathbb{E}[S]}{2\beta}",
            "heavy.mean_wait(i)/(1 - rho)",
            where=CONSTANTS,
            spelling=HATS,
        ),
        "refuted",
        note=ASYMPTOTIC,
        fault=r"The denominator lacks the $\delta$ of Corollary 4.3.",
        correction={r"{2\beta}": r"{2\beta\delta}"},
    ),
    Claim(
        "(25)",
        SMALL.formula(
            r"\mathrm{Cov}[\theta_i, \theta_{i+n}] \approx \frac{1}{(1 - \rho)^2}"
            r" \frac{\rho_i \rho_{i+n}}{\beta\delta} \mathbb{E}[S]",
            "heavy.visit_covariance(i, j)/(1 - rho)^2",
            where=CONSTANTS,
            spelling=HATS,
        ),
        "proved",
        note=ASYMPTOTIC,
    ),
    *EXAMPLES,
]
