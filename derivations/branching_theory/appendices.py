"""Appendices A and B: the descendant sets."""

from typing import Any

import sympy as sp

from derivations.branching_theory.settings import (
    branching_type,
    globally_gated,
    mean_matrix,
    queues,
    vectors,
)
from derivations.framework import Claim, Definition, Entry, NotCheckable
from symbolic_polling import Model, branching

# One step of a recursion, from any z to a = Mz.
STEP = {
    **{rf"\alpha_{{{k},c}}": f"a_{k}" for k in "ij"},
    **{rf"\alpha_{{{k},c-1}}": f"z_{k}" for k in "ij"},
}


def next_contributions(model: Model) -> dict[str, Any]:
    before = sp.Matrix([sp.Symbol(f"z_{i}") for i in queues(model)])
    return {"a_i": list(branching(model).mean_matrix * before)}


def descendants(model: Model) -> dict[str, Any]:
    """Δ = λᵀ(M + M² + …)e₁. A column of the geometric series solves (I − M)x = Me₁."""
    matrix = branching(model).mean_matrix
    system = sp.Matrix.hstack(sp.eye(matrix.rows) - matrix, matrix.col(0)).to_DM().to_field()
    totals = system[:, :-1].lu_solve(system[:, -1:]).to_Matrix()
    return {"Delta": totals.dot([queue.rate for queue in model.queues])}


def perron(_: Model) -> dict[str, Any]:
    """The eigenvalue and the eigenvectors of the globally gated M, which (103) bears out."""
    return {"xi": "rho", "w_i": "b[i]", "v_i": "lambda[i]/rho"}


GLOBALLY_GATED = globally_gated([2, 3, 4], next_contributions, descendants, perron)
STEPS = branching_type([2, 3], next_contributions)
SUMS = branching_type([2, 3], descendants)
SLOPE = r"\lim_{\rho \uparrow 1} \frac{1 - \rho}{1 - \xi}"

ENTRIES: list[Entry] = [
    Definition(
        "(99), (101)",
        r"The start $\alpha_{i,-1} = I_{\{i=1\}}$, and "
        r"$\Delta = \sum_i \lambda_i \sum_{c \ge 0} \alpha_{i,c}$.",
    ),
    Claim(
        "(100)",
        GLOBALLY_GATED.formula(
            r"\alpha_{i,c} = b_i^{(1)} \sum_{j=1}^N \lambda_j \alpha_{j,c-1}", spelling=STEP
        ),
        "proved",
    ),
    Claim(
        "(102)",
        GLOBALLY_GATED.formula(
            r"\Delta = \rho (\Delta + \lambda_1) = \frac{\lambda_1 \rho}{1 - \rho}"
        ),
        "proved",
    ),
    Claim(
        "(103)–(105)",
        [
            globally_gated([2, 3, 4], mean_matrix, perron).formula(r"m_{i,j} = \xi w_i v_j"),
            GLOBALLY_GATED.formula(r"\sum_{i=1}^N v_i w_i = 1"),
            GLOBALLY_GATED.formula(r"\Delta = \frac{\xi}{1 - \xi} \sum_{i=1}^N \lambda_i w_i v_1"),
        ],
        "proved",
        note=r"By the first two identities, with $\xi = \rho$, every $s_{i,c}$ is 0.",
    ),
    Claim(
        "(106)",
        globally_gated().formula(
            r"\hat{\lambda}_1 \hat{\rho} = \hat{\lambda}_1 " + SLOPE,
            spelling={SLOPE: r"\frac{1}{heavy.xi_prime}"},
        ),
        "proved",
    ),
    Claim(
        "(108)",
        STEPS.formula(
            r"\alpha_{i,c} = E[T_i] \left(\sum_{j=i+1}^N \lambda_j \alpha_{i,c}"
            r" + \sum_{j=1}^{i-1} \lambda_j \alpha_{j,c-1}\right) + E[L_i] \alpha_{j,c-1}",
            spelling=STEP,
        ),
        "ill-formed",
        fault="In the first sum and in the last term, $i$ and $j$ are swapped.",
        correction={
            r"\lambda_j \alpha_{i,c}": r"\lambda_j \alpha_{j,c}",
            r"E[L_i] \alpha_{j,c-1}": r"E[L_i] \alpha_{i,c-1}",
        },
    ),
    Claim(
        "(109)",
        STEPS.formula(
            r"\alpha_{i,c} = f_i \frac{b_i^{(1)}}{1 - \rho_i} \left(\sum_{j=i+1}^N \lambda_j"
            r" \alpha_{j,c} + \sum_{j=1}^{i-1} \lambda_j \alpha_{j,c-1}\right)"
            r" + (1 - f_i) \alpha_{i,c-1}",
            spelling=STEP,
        ),
        "proved",
    ),
    Claim(
        "(110)",
        SUMS.formula(r"\Delta = \frac{\lambda_1(1 - \rho_1 - f_1(1 - \rho))}{f_1(1 - \rho)}"),
        "proved",
    ),
    NotCheckable(
        "(111)",
        r"The split into a dominant and a recessive part is Perron and Frobenius's. Below load 1, "
        r"$\xi$ and the eigenvectors have no closed form.",
    ),
    Claim(
        "(112), in the limit",
        branching_type(["N"], vectors).formula(
            r"\frac{\hat{\lambda}_1(1 - \hat{\rho}_1)}{\hat{f}_1}"
            r" = \hat{v}_1 \left(\sum_{i=1}^N \hat{\lambda}_i \hat{w}_i\right) " + SLOPE,
            spelling={SLOPE: r"\frac{1}{heavy.xi_prime}"},
        ),
        "proved",
        note=r"The left side is the limit of $(1 - \rho)\Delta$ by (110). Appendix B proves "
        "Lemma 6, though it is headed Lemma 4.",
    ),
]
