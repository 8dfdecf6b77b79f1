"""Section 3.1: globally gated service."""

from typing import Any

import sympy as sp

from derivations.branching_theory.processes import FORM, quadratic_forms
from derivations.branching_theory.settings import (
    DOUBLED,
    HALVED,
    INHERITED,
    globally_gated,
    immigrating_work,
    mean_leavings,
    mean_matrix,
    scale_at_start,
    scaled_leavings,
    setting,
    vectors,
)
from derivations.framework import Claim, Definition, Entry, NotCheckable, Setting
from symbolic_polling import Model, heavy

ANY, FEW = globally_gated(), globally_gated([2, 3, 4])
FORMS = globally_gated([2, 3], vectors, quadratic_forms, load="rho")
ARRIVALS = r"\left(\sum_{j=1}^N \lambda_j (1 - z_j)\right)"
LIMIT = r"\frac{b^{(2)}}{b^{(1)}}"
COROLLARY_3 = (
    r"\frac{1}{2} \left(1 + 2 \sum_{j=1}^{i-1} \hat{\rho}_j + \hat{\rho}_i\right)"
    r" \left(\frac{b^{(2)}}{b^{(1)}} + r\right)"
)
INVERSE_SLOPE = r"\lim_{\rho \uparrow 1} \lim_{n \to \infty} (1 - \rho) \pi_n(\xi(\rho))"
# The closed form of (10), by induction on n.
GEOMETRIC = Setting(r"all $\xi$ and $n$", names={"xi": "x", "n": "s"}).formula(
    r"\frac{1 - \xi^{n}}{\xi(1 - \xi)} - \frac{1 - \xi^{n-1}}{\xi(1 - \xi)} = \xi^{n-2}"
)


def scaled_queue(model: Model) -> sp.Expr:
    limit = heavy(model)
    return limit.polling_queue(*sp.symbols("i k")) / limit.shape


def polling_moments(model: Model) -> dict[str, Any]:
    """Gated: X_i counts the arrivals of a cycle, and Y_i those of the visit that serves them."""
    return {
        "E[X_i]": "exact.polling_queue(i, i)",
        "E[Y_i]": mean_leavings(model),
        "X2_i": "lambda[i]**2*(exact.cycle_variance(i) + (r/(1 - rho))**2)",
        "Y2_i": "rho[i]**2*X2[i] + lambda[i]**2*b2[i]*exact.polling_queue(i, i)",
    }


GATED = setting("gated service", ["gated"], [2], polling_moments)

PROCESS: list[Entry] = [
    Claim(
        "(15)–(17)",
        [
            FEW.formula(r"f^{(i)}(z) = B_i^*" + ARRIVALS, "branching.offspring(i)"),
            FEW.formula(r"g(z) = \prod_{i=1}^N R_i^*" + ARRIVALS, "branching.immigration"),
            FEW.formula(
                r"g_i = \sum_{j=1}^N r_j \lambda_i = r \lambda_i", "branching.immigration_mean"
            ),
        ],
        "proved",
    ),
    Claim(
        "Lemma 1, (18), (19), (21)",
        [
            ANY.formula(r"m_{i,j} = b_i^{(1)} \lambda_j", "branching.mean_matrix"),
            ANY.formula(r"\hat{m}_{i,j} = b_i^{(1)} \hat{\lambda}_j", "heavy.mean_matrix"),
            ANY.formula(r"\hat{w}_i = |\underline{b}|^{-1} b_i^{(1)}", "heavy.right_vector"),
            ANY.formula(r"\hat{v}_i = |\underline{b}| \hat{\lambda}_i", "heavy.left_vector"),
        ],
        "proved",
    ),
    Definition(
        "(20), (30)", r"$|\underline{b}| = \sum_i b_i^{(1)}$, and $\xi$ as a function of $\rho$."
    ),
    Claim(
        "(22), (23)",
        [
            ANY.formula(
                r"\sum_{j=1}^N b_i^{(1)} \hat{\lambda}_j b_j^{(1)}"
                r" = b_i^{(1)} \hat{\rho} = b_i^{(1)}"
            ),
            ANY.formula(
                r"\sum_{j=1}^N \hat{\lambda}_j b_j^{(1)} \hat{\lambda}_i"
                r" = \hat{\rho} \hat{\lambda}_i = \hat{\lambda}_i"
            ),
        ],
        "proved",
    ),
    Claim(
        "Lemma 2, (24), (26)",
        globally_gated(["N", 2, 3]).formula(
            r"\hat{g}^\top \hat{w} = \sum_{i=1}^N r |\underline{b}|^{-1} \hat{\lambda}_i b_i^{(1)}"
            r" = \hat{\rho} |\underline{b}|^{-1} r = |\underline{b}|^{-1} r",
            immigrating_work,
        ),
        "proved",
    ),
    Claim(
        "Lemma 2, (25)",
        ANY.formula(r"A = |\underline{b}|^{-1} " + LIMIT, "heavy.A"),
        "refuted",
        fault=INHERITED,
        correction=HALVED,
    ),
    Claim(
        "(27)",
        FEW.formula(
            r"k_{j,k}^{(i)} = b_i^{(2)} \lambda_j \lambda_k", "branching.second_moments(i)"
        ),
        "proved",
    ),
    Claim(
        "(28), (29)",
        [
            FORMS.formula(
                FORM + r" = |\underline{b}|^{-2} b_i^{(2)} \sum_{j=1}^N \sum_{k=1}^N"
                r" b_j^{(1)} \hat{\lambda}_j \hat{\lambda}_k b_k^{(1)}"
                r" = |\underline{b}|^{-2} b_i^{(2)}",
                spelling={FORM: "Q_i"},
            ),
            FORMS.formula(
                r"\sum_{i=1}^N \hat{v}_i " + FORM + r" = |\underline{b}|^{-1} \sum_{i=1}^N"
                r" \hat{\lambda}_i b_i^{(2)} = |\underline{b}|^{-1} \hat{\Lambda} b^{(2)}"
                r" = |\underline{b}|^{-1} " + LIMIT,
                spelling={FORM: "Q_i"},
            ),
        ],
        "proved",
        note="The sum in (29) is right; it is $2A$, where the paper calls it $A$.",
    ),
    Claim(
        "Lemma 3, parts 1 to 3",
        globally_gated(["N"], mean_matrix).formula(r"\sum_{k=1}^N m_{i,k} m_{k,j} = \rho m_{i,j}"),
        "proved",
        note=r"They follow from $\xi = \rho$, and that from $\mathbf{M}^2 = \rho\mathbf{M}$.",
    ),
    Claim("Lemma 3, (31), (107)", ANY.formula(r"\xi'(1) = 1", "heavy.xi_prime"), "proved"),
]

LIMITS: list[Entry] = [
    Claim(
        "Theorem 2, (32), (34), (36)",
        ANY.formula(
            r"(1 - \rho) X_i^{(1)} \xrightarrow{d} "
            + LIMIT
            + r" \hat{\lambda}_i \Gamma(\alpha, 1)",
            scale_at_start,
        ),
        "refuted",
        fault=INHERITED,
        correction=HALVED,
    ),
    Claim(
        "Theorems 2 to 4, (33), (39), (44)",
        [
            ANY.formula(r"\alpha = r \frac{b^{(1)}}{b^{(2)}}", "heavy.shape"),
            ANY.formula(r"\mu = \frac{b^{(1)}}{b^{(2)}}", "heavy.rate"),
        ],
        "refuted",
        fault=INHERITED,
        correction=DOUBLED,
    ),
    NotCheckable(
        "(35), (76)", "Steps that rearrange limits of random vectors; they hold no formula."
    ),
    Claim(
        "(37)",
        [GEOMETRIC, ANY.formula(INVERSE_SLOPE + " = 1", "1/heavy.xi_prime")],
        "proved",
        note=r"The first identity sums (10) by induction, so that the limit is $1/\xi'(1)$.",
    ),
    Claim(
        "Theorem 3, (38)",
        ANY.formula(
            r"(1 - \rho) X_i^{(k)} \xrightarrow{d} " + LIMIT + r" \left["
            r"(\hat{\rho}_1 + \dots + \hat{\rho}_{k-1}) \hat{\lambda}_i"
            r" + \hat{\lambda}_i I_{\{i \ge k\}}\right] \Gamma(\alpha, 1)",
            scaled_queue,
        ),
        "refuted",
        fault=INHERITED,
        correction=HALVED,
    ),
    Claim(
        "(40), (41), in the mean",
        FEW.formula(
            r"E[X_i^{(j)}] = \lambda_i \sum_{k=1}^{j-1} \left(r_k + b_k E[X_k^{(1)}]\right)"
            r" + E[X_i^{(1)}] I_{\{i \ge j\}}",
            "exact.polling_queue(i, j)",
            spelling={f"E[X_{k}^{{(1)}}]": f"exact.polling_queue({k}, 1)" for k in "ik"},
        ),
        "proved",
        note="The stationary generating functions have no closed form, so we judge the first "
        "derivatives at $z = 1$.",
    ),
    Claim(
        "Theorem 4, (42), (43)",
        ANY.formula(
            r"\tilde{W}_i^*(s) = \frac{1}{(1 - \hat{\rho}_i)rs} \left\{"
            r"\left(\frac{\mu}{\mu + s(\hat{\rho}_1 + \dots + \hat{\rho}_i)}\right)^\alpha"
            r" - \left(\frac{\mu}{\mu + s(1 + \hat{\rho}_1 + \dots + \hat{\rho}_{i-1})}"
            r"\right)^\alpha\right\}",
            "heavy.wait_lst(i, s)",
        ),
        "proved",
    ),
    Claim(
        "(45), in the mean",
        [
            GATED.formula(r"E[X_i] - E[Y_i] = \frac{\lambda_i (1 - \rho_i) r}{1 - \rho}"),
            GATED.formula(
                r"E[N_i] = \rho_i + \frac{\lambda_i^2 b_i^{(2)}}{2(1 - \rho_i)}"
                r" + \frac{E[X_i(X_i - 1)] - E[Y_i(Y_i - 1)]}{2(E[X_i] - E[Y_i])}",
                "lambda[i]*(exact.mean_wait(i) + b[i])",
                spelling={"E[X_i(X_i - 1)]": "X^{(2)}_i", "E[Y_i(Y_i - 1)]": "Y^{(2)}_i"},
            ),
        ],
        "proved",
        note="This is Borst and Boxma's decomposition, which holds for any discipline. We judge "
        "its value and its derivative at $z = 1$.",
    ),
    Claim(
        "(46)",
        ANY.formula(
            r"(1 - \rho)X_i^{(i)} \xrightarrow{d} " + LIMIT + r" \hat{\lambda}_i"
            r" (1 + \hat{\rho}_1 + \dots + \hat{\rho}_{i-1}) \Gamma(\alpha, 1)",
            "heavy.polling_queue(i, i)/heavy.shape",
        ),
        "refuted",
        fault=INHERITED,
        correction=HALVED,
    ),
    Claim(
        "(47)",
        FEW.formula(
            r"(1 - \rho)Y_i^{(i)} \xrightarrow{d} " + LIMIT + r" \hat{\lambda}_i"
            r" (\hat{\rho}_1 + \dots + \hat{\rho}_i) \Gamma(\alpha, 1)",
            scaled_leavings,
        ),
        "refuted",
        fault=INHERITED,
        correction=HALVED,
    ),
    Claim(
        "Corollary 1, part 1",
        ANY.insensitive(
            "The limiting law of the wait does not depend on the visit order.",
            "heavy.mean_wait",
            "order",
        ),
        "refuted",
        fault="By (43) a queue waits longer the later it is visited.",
        correction=ANY.insensitive(
            "The load-weighted sum of the mean waits does not depend on the order.",
            "heavy.weighted_wait",
            "order",
        ),
    ),
    Claim(
        "Corollary 1, parts 2 and 3",
        ANY.insensitive(
            "The limiting law of the wait depends on the second moments of the service times only "
            "through $b^{(2)}$, and on the switch-over times only through $r$.",
            "heavy.wait_lst(i, s)",
            ["b2[i]", "r[i]", "r2[i]"],
            ["b2", "r"],
        ),
        "proved",
    ),
    Claim(
        "Corollary 2, (48)",
        globally_gated(switchover=0).formula(
            r"\lim_{r \downarrow 0} \tilde{W}_i^*(s) = \frac{1}{(1 - \hat{\rho}_i)s}"
            r" \frac{b^{(1)}}{b^{(2)}} \log\left(\frac{\mu + s(1 + \hat{\rho}_1 + \dots"
            r" + \hat{\rho}_{i-1})}{\mu + s(\hat{\rho}_1 + \dots + \hat{\rho}_i)}\right)",
            "heavy.wait_lst(i, s)",
            where=[r"\mu = \frac{b^{(1)}}{b^{(2)}}"],
        ),
        "refuted",
        fault=INHERITED,
        note="The corollary's heading is missing from this version.",
        correction=DOUBLED,
    ),
    Claim(
        "Corollary 3, (49)",
        ANY.formula(r"E[\tilde{W}_i] = " + COROLLARY_3, "heavy.mean_wait(i)"),
        "refuted",
        fault=INHERITED,
        correction=HALVED,
    ),
    Claim(
        "Remark 1, (50), (51)",
        [
            globally_gated(["N", 2, 3]).formula(
                r"\sum_{i=1}^N \rho_i E[W_i] = \rho \sum_{i=1}^N \frac{\lambda_i b_i^{(2)}}"
                r"{2(1 - \rho)} + \rho \frac{r^{(2)}}{2r} + \rho^2 \frac{r}{1 - \rho}"
                r" + \sum_{i=2}^N \rho_i \sum_{j=1}^{i-1} r_j^{(1)}",
                "exact.weighted_wait",
            ),
            ANY.formula(
                r"\sum_{i=1}^N \hat{\rho}_i E[\tilde{W}_i] = \frac{b^{(2)}}{2b^{(1)}} + r",
                "heavy.weighted_wait",
            ),
        ],
        "proved",
    ),
    Claim(
        "Remark 1, that (49) satisfies (51)",
        ANY.formula(r"\frac{b^{(2)}}{2b^{(1)}} + r = \sum_{i=1}^N \hat{\rho}_i " + COROLLARY_3),
        "refuted",
        fault="It does so only once it is corrected.",
        correction=HALVED,
    ),
]
