"""Sections 3 and 4.1: the equations, and their solution in heavy traffic."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from derivations.framework import (
    Claim,
    Definition,
    Entry,
    Fact,
    Setting,
    combined,
    finding,
)
from derivations.framework.indexed import ranged, running
from derivations.mean_value_analysis.settings import (
    ANY,
    CONSTANTS,
    LIMIT,
    SMALL,
    STABLE,
    WITHIN,
    C,
    at_load,
    exhaustive,
    setting,
    variances,
)
from symbolic_polling import Model, mva, verify


def lemma_3_1(model: Model) -> Iterator[tuple[Any, Any]]:
    covariance = sp.Matrix(3, 3, lambda i, j: sp.Symbol(f"c{min(i, j)}{max(i, j)}"))

    def var(*weights: int) -> sp.Expr:
        return (sp.Matrix([weights]) * covariance * sp.Matrix(weights))[0]

    yield covariance[0, 2] - (var(1, 1, 1) - var(1, 1, 0) - var(0, 1, 1) + var(0, 1, 0)) / 2, 0


MEASURES: list[Entry] = [
    Claim(
        "Section 2, the mean visit time",
        SMALL.formula(
            r"\mathbb{E}[\theta_i] = \rho_i \mathbb{E}[C] + \mathbb{E}[S_i]",
            "r[i - 1] + exact.polling_queue(i, i)*b[i]/(1 - rho[i])",
        ),
        "proved",
    ),
    Definition("(1)", r"The mean of an $(i, j)$-period $\theta_{i,j}$, $j$ visits in a row."),
    Claim(
        "(2)",
        STABLE.formula(
            r"\mathbb{E}[W_i] = \frac{1}{\lambda_i} \sum_{n=1}^N q_{n,1} \mathbb{E}[L_{i,n}]"
        ),
        "proved",
    ),
    Claim(
        "(3)",
        ANY.formula(
            r"\sum_{i=1}^N \rho_i \mathbb{E}[W_i] = \rho \sum_{i=1}^N \frac{\lambda_i"
            r" \mathbb{E}[B_i^2]}{2(1-\rho)} + \frac{\rho}{2\mathbb{E}[S]} \sum_{i=1}^N"
            r" (\mathbb{E}[S_i^2] - \mathbb{E}[S_i]^2) + \frac{\mathbb{E}[S]}{2(1-\rho)}"
            r" \sum_{i=1}^N \rho_i (1 - \rho_i)",
            "exact.weighted_wait",
        ),
        "proved",
    ),
    Claim(
        "(4)",
        setting((2, 3), lambda model: at_load(model) | variances(model)).formula(
            r"\mathrm{Var}[\theta_{i,j}] = 2\mathbb{E}[R_{\theta_{i,j}}]\mathbb{E}[\theta_{i,j}]"
            r" - \mathbb{E}[\theta_{i,j}]^2"
        ),
        "proved",
    ),
    Claim(
        "Lemma 3.1",
        Setting("any variables with finite variances").identity(
            r"\mathrm{Cov}[X, Z] = \frac{1}{2}(\mathrm{Var}[X + Y + Z] - \mathrm{Var}[X + Y]"
            r" - \mathrm{Var}[Y + Z] + \mathrm{Var}[Y])",
            lemma_3_1,
        ),
        "proved",
    ),
    Claim(
        "(5)",
        ranged(
            setting((2, 3), variances).formula(
                r"\mathrm{Cov}[\theta_i, \theta_{i+n}] = \frac{1}{2}(\mathrm{Var}[\theta_{i,n+1}]"
                r" - \mathrm{Var}[\theta_{i,n}] - \mathrm{Var}[\theta_{i+1,n}]"
                r" + \mathrm{Var}[\theta_{i+1,n-1}])",
                r"exact.visit_covariance(i, i + n)\,",
            ),
            WITHIN,
        ),
        "proved",
    ),
    Definition("(6)", "The correlation of two visit times."),
]

EQUATIONS: list[Entry] = [
    Claim(
        "(7)",
        STABLE.formula(
            r"\sum_{n=1}^N q_{n,1} \mathbb{E}[L_{i,n}] = \frac{\lambda_i}{1 - \rho_i} \left(\rho_i"
            r" \mathbb{E}[R_{B_i}] + \frac{\mathbb{E}[S_i]}{\mathbb{E}[C]} \mathbb{E}[R_{S_i}]"
            r" + (1 - q_{i,1})(\mathbb{E}[R_{\theta_{i+1,N-1}}] + \mathbb{E}[S_i]) \right)"
        ),
        "proved",
    ),
    Claim(
        "(8)",
        ranged(
            STABLE.formula(
                r"\sum_{n=i+1}^{i+j} \frac{q_{n,1}}{q_{i+1,j}} \mathbb{E}[L_{i,n}]"
                r" = \lambda_i \mathbb{E}[R_{\theta_{i+1,j}}]"
            ),
            running("j", 1, 1),
        ),
        "proved",
    ),
    Claim(
        "(9)",
        STABLE.formula(
            r"\mathbb{E}[R_{\theta_{i,1}}] = \frac{1}{1 - \rho_i} \left(\mathbb{E}[L_{i,i}]"
            r" \mathbb{E}[B_i] + \frac{\rho_i \mathbb{E}[C]}{\mathbb{E}[\theta_{i,1}]}"
            r" \mathbb{E}[R_{B_i}] + \frac{\mathbb{E}[S_i]}{\mathbb{E}[\theta_{i,1}]}"
            r" \mathbb{E}[R_{S_i}] \right)"
        ),
        "proved",
    ),
    Claim(
        "(10)",
        ranged(
            STABLE.formula(
                r"\mathbb{E}[R_{\theta_{i,j}}] = \frac{q_{i,1}}{q_{i,j}} \left(\frac{\mathbb{E}"
                r"[R_{\theta_{i,1}}]}{\prod_{n=1}^{j-1} (1 - \rho_{i+n})} + \sum_{n=1}^{j-1}"
                r" \frac{\mathbb{E}[S_{i+n}] + \mathbb{E}[L_{i+n,i}] \mathbb{E}[B_{i+n}]}"
                r"{\prod_{m=n}^{j-1} (1 - \rho_{i+m})} \right) + \left(1 - \frac{q_{i,1}}{q_{i,j}}"
                r"\right) \mathbb{E}[R_{\theta_{i+1,j-1}}]"
            ),
            running("j", 2),
        ),
        "proved",
        note="It holds for $j = N$ too, as the paper remarks.",
    ),
]


def rank() -> Any:
    ranks = ((model, mva(model).scaled.rank) for model in map(exhaustive, range(2, 7)))
    scope = r"exhaustive service, $N = 2, \dots, 6$, as a matrix of functions of the loads"
    return combined(finding(verify(model, found, "N^2 - 1"), scope) for model, found in ranks)


SCALED: list[Entry] = [
    Claim(
        "(11)",
        LIMIT.formula(
            r"\sum_{n=1}^N \hat{\rho}_n \mathbb{E}[L_{i,n}^*]"
            r" = \hat{\lambda}_i \mathbb{E}[R_{\theta_{i+1,N-1}}^*]"
        ),
        "proved",
    ),
    Claim(
        "(12)",
        ranged(
            LIMIT.formula(
                r"\frac{\sum_{n=i+1}^{i+j} \hat{\rho}_n \mathbb{E}[L_{i,n}^*]}{\sum_{m=i+1}^{i+j}"
                r" \hat{\rho}_m} = \hat{\lambda}_i \mathbb{E}[R_{\theta_{i+1,j}}^*]"
            ),
            running("j", 1, 1),
        ),
        "proved",
    ),
    Claim(
        "(13)",
        LIMIT.formula(
            r"\mathbb{E}[R_{\theta_{i,1}}^*]"
            r" = \frac{1}{1 - \hat{\rho}_i} \mathbb{E}[L_{i,i}^*] \mathbb{E}[B_i]"
        ),
        "proved",
    ),
    Claim(
        "(14)",
        ranged(
            LIMIT.formula(
                r"\mathbb{E}[R_{\theta_{i,j}}^*] = \frac{\hat{\rho}_i}{\sum_{n=i}^{i+j-1}"
                r" \hat{\rho}_n} \left(\frac{\mathbb{E}[R_{\theta_{i,1}}^*]}{\prod_{n=1}^{j-1}"
                r" (1 - \hat{\rho}_{i+n})} + \sum_{n=1}^{j-1} \frac{\mathbb{E}[L_{i+n,i}^*]"
                r" \mathbb{E}[B_{i+n}]}{\prod_{m=n}^{j-1} (1 - \hat{\rho}_{i+m})} \right)"
                r" + \frac{\sum_{n=i+1}^{i+j-1} \hat{\rho}_n}{\sum_{n=i}^{i+j-1} \hat{\rho}_n}"
                r" \mathbb{E}[R_{\theta_{i+1,j-1}}^*]"
            ),
            running("j", 2),
        ),
        "proved",
    ),
    Definition("(15)", "The scaled residual periods."),
    Claim(
        "(16)",
        LIMIT.formula(
            r"\mathbb{E}[R_{\theta_{i,j}}^*] = \frac{1}{\sum_{n=i}^{i+j-1} \hat{\rho}_n} \left("
            r"\sum_{n=0}^{j-1} \mathbb{E}[B_{i+n}] \frac{\sum_{m=0}^n \hat{\rho}_{i+m}"
            r" \mathbb{E}[L_{i+n,i+m}^*]}{\prod_{m=n}^{j-1} (1 - \hat{\rho}_{i+m})} \right)"
        ),
        "proved",
    ),
    Claim(
        "(17)",
        LIMIT.formula(r"\sum_{n=1}^N \hat{\rho}_n \mathbb{E}[L_{i,n}^*] = \mathbb{E}[L_{i,i}^*]"),
        "proved",
    ),
    Claim(
        "(18)",
        ranged(
            LIMIT.formula(
                r"\sum_{n=i+1}^{i+j} \hat{\rho}_n \mathbb{E}[L_{i,n}^*] = \hat{\lambda}_i \left("
                r"\sum_{n=0}^{j-1} \mathbb{E}[B_{i+1+n}] \frac{\sum_{m=0}^n \hat{\rho}_{i+1+m}"
                r" \mathbb{E}[L_{i+1+n,i+1+m}^*]}{\prod_{m=n}^{j-1} (1 - \hat{\rho}_{i+1+m})}"
                r" \right)"
            ),
            running("j", 1, 1),
        ),
        "proved",
    ),
    Claim(
        "Theorem 4.1, (19)–(20)",
        [
            LIMIT.formula(r"\mathbb{E}[L_{i,i}^*] = c\hat{\lambda}_i(1 - \hat{\rho}_i)"),
            ranged(
                LIMIT.formula(
                    r"\mathbb{E}[L_{i,i+n}^*] = c\hat{\lambda}_i\left(2 \sum_{m=1}^{n-1}"
                    r" \hat{\rho}_{i+m} + \hat{\rho}_{i+n}\right)"
                ),
                WITHIN,
            ),
        ],
        "proved",
        note=r"The range printed for $j$ is that of $n$, from 1 to $N - 1$.",
    ),
    Claim(
        "Proof of Theorem 4.1",
        Fact("The matrix of the scaled equations has rank $N^2 - 1$.", rank),
        "proved",
        note="We take the matrix of (11) and (12), of which (17) and (18) are a rearrangement.",
    ),
    Claim("Theorem 4.2", LIMIT.formula(f"c = {C}", where=CONSTANTS), "proved"),
    Claim("(21)", LIMIT.formula(r"\mathbb{E}[W_i^*] = c(1 - \hat{\rho}_i)"), "proved"),
    Claim(
        "(22)",
        ANY.formula(
            r"\sum_{i=1}^N \hat{\rho}_i \mathbb{E}[W_i^*]"
            r" = \frac{1 + \beta\delta\mathbb{E}[S]}{2\beta}",
            "heavy.weighted_wait",
            where=CONSTANTS,
        ),
        "proved",
    ),
]
