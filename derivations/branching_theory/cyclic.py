"""Section 3.2.1, up to Theorem 5: the branching process under branching-type service."""

from collections.abc import Iterator
from math import prod
from typing import Any

import sympy as sp

from derivations.branching_theory.globally_gated import ARRIVALS, INVERSE_SLOPE, LIMIT
from derivations.branching_theory.settings import (
    DOUBLED,
    HALVED,
    INHERITED,
    NAMED,
    branching_type,
    immigrating_work,
    mean_leavings,
    queues,
    scale_at_start,
    setting,
    vectors,
)
from derivations.framework import Claim, Definition, Entry
from symbolic_polling import Model, branching, exact, heavy

ANY, FEW = branching_type(), branching_type([2, 3])
VECTORS, FEW_VECTORS = branching_type(["N"], vectors), branching_type([2, 3], vectors)
GATED, EXHAUSTIVE, BINOMIAL_GATED, BINOMIAL_EXHAUSTIVE = (
    setting(f"{rule} service", [rule], [2, 3]) for rule in NAMED
)
ELSEWHERE = r"\Theta_i^*\left(\sum_{j \neq i} \lambda_j (1 - z_j)\right)"
BUSY_PERIOD = {r"\Theta": r"\theta", "q_i": "p_i"}
U = (
    r"\hat{u}_i := \frac{\hat{\lambda}_i(1 - \hat{\rho}_i)(1 - \hat{f}_i)}{\hat{f}_i}"
    r" + \hat{\lambda}_i \sum_{j=i+1}^N \hat{\rho}_j"
)
PHI = r"\hat{\varphi}_i := \frac{b_i^{(1)}}{1 - \hat{\rho}_i}"


def visit_rows(model: Model) -> list[list[sp.Expr]]:
    """Row i of each M_i."""
    return [list(factor.row(i)) for i, factor in enumerate(branching(model).factors)]


def sub_busy_periods(model: Model) -> list[sp.Expr]:
    """E[T_i]: the children that a customer has at the next queue, over that queue's rate."""
    following = [i % len(model.queues) for i in queues(model)]
    return [
        row[j] / model.queues[j].rate for row, j in zip(visit_rows(model), following, strict=True)
    ]


def shares_left(model: Model) -> list[sp.Expr]:
    found = (exact(model).polling_queue(i, i) for i in queues(model))
    return [left / start for left, start in zip(mean_leavings(model), found, strict=True)]


def compositions(model: Model) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    process = branching(model)
    for i in queues(model):
        later = {sp.Symbol(f"z_{j}"): process.offspring(j) for j in queues(model) if j > i}
        yield process.offspring(i), process.visit_offspring(i).xreplace(later)


def products(model: Model) -> Iterator[tuple[Any, Any]]:
    """M, beside the product of identity matrices in which row i is that of the visit."""
    factors = [sp.eye(len(model.queues)) for _ in model.queues]
    for i, row in enumerate(visit_rows(model)):
        factors[i][i, :] = [row]
    yield branching(model).mean_matrix, prod(factors)


ENTRIES: list[Entry] = [
    Definition(
        "(52), (55), (59), (63)",
        r"The joint transform $\psi_i$ of a sub-busy period $T_i$ and its residue $L_i$, the "
        r"exhaustiveness $f_i = 1 - E[L_i]$, $h_i$ in terms of $\psi_i$, and the vector $u$.",
    ),
    Claim(
        "(53), (54)",
        [
            GATED.formula(r"h_i(z) = B_i^*" + ARRIVALS, "branching.visit_offspring(i)"),
            EXHAUSTIVE.formula(
                "h_i(z) = " + ELSEWHERE, "branching.visit_offspring(i)", spelling=BUSY_PERIOD
            ),
            BINOMIAL_GATED.formula(
                r"h_i(z) = (1 - p_i)z_i + p_i B_i^*" + ARRIVALS, "branching.visit_offspring(i)"
            ),
            BINOMIAL_EXHAUSTIVE.formula(
                "h_i(z) = (1 - q_i)z_i + q_i " + ELSEWHERE,
                "branching.visit_offspring(i)",
                spelling=BUSY_PERIOD,
            ),
        ],
        "proved",
    ),
    Claim(
        "(56), (57)",
        [
            FEW.formula(r"\frac{E[Y_i^{(i)}]}{E[X_i^{(i)}]} = 1 - f_i", shares_left),
            FEW.formula(r"E[T_i] = f_i \frac{b_i^{(1)}}{1 - \rho_i}", sub_busy_periods),
        ],
        "proved",
    ),
    Claim(
        "(58), (60)",
        [
            FEW.identity(
                r"f^{(i)}(z) = h_i(z_1, \dots, z_i, f^{(i+1)}(z), \dots, f^{(N)}(z))", compositions
            ),
            FEW.formula(
                r"g(z) = \prod_{i=1}^N R_i^*\left(\sum_{k=1}^i \lambda_k (1 - z_k)"
                r" + \sum_{k=i+1}^N \lambda_k (1 - f^{(k)}(z))\right)",
                "branching.immigration",
                spelling={"f^{(k)}(z)": "branching.offspring(k)"},
            ),
        ],
        "proved",
    ),
    Claim(
        "Lemma 4, (61)",
        FEW.identity(r"\mathbf{M} = \mathbf{M}_1 \cdots \mathbf{M}_N", products),
        "proved",
        note=r"$\mathbf{M}_i$ is the identity matrix but for row $i$.",
    ),
    Claim(
        "Lemma 4, (62)",
        branching_type([2, 3], lambda model: {"M_{i,j}": visit_rows(model)}).formula(
            r"(\mathbf{M}_i)_{i,j} = \lambda_j f_i \varphi_i I_{\{j \ne i\}}"
            r" + (1 - f_i) I_{\{j = i\}}",
            spelling={r"(\mathbf{M}_i)": "M"},
        ),
        "ill-formed",
        fault=r"$\varphi_i$ is not defined; the text has a gap here, which may have held that.",
        correction={r"\varphi_i": r"\frac{b_i^{(1)}}{1 - \rho_i}"},
    ),
    Claim(
        "Lemma 4, (64), the right eigenvector",
        ANY.formula(r"\hat{w}_i = |\underline{b}|^{-1} b_i^{(1)}", "heavy.right_vector"),
        "proved",
    ),
    Claim(
        "Lemma 4, (64), the left eigenvector",
        VECTORS.formula(
            r"\hat{v}_i = \frac{|\underline{b}|}{\delta} \hat{v}_i", "heavy.left_vector", where=[U]
        ),
        "refuted",
        fault=r"On the right, $\hat{v}$ stands for the $\hat{u}$ of (63).",
        correction={r"{\delta} \hat{v}_i": r"{\delta} \hat{u}_i"},
    ),
    Claim(
        "Lemma 4, (65), the inner product",
        VECTORS.formula(r"\delta := \sum_{i=1}^N \hat{v}_i \hat{w}_i", "heavy.delta", where=[U]),
        "refuted",
        fault=r"That product is 1; $\hat{u}^\top \underline{b}$ is meant.",
        correction={r"\hat{v}_i \hat{w}_i": r"\hat{u}_i b_i^{(1)}"},
    ),
    Claim(
        "Lemma 4, (65), the sum",
        ANY.formula(
            r"\delta = \sum_{i=1}^N \left(\frac{\hat{\rho}_i(1 - \hat{\rho}_i)(1 - \hat{f}_i)}"
            r"{\hat{f}_i} + \hat{\rho}_i \sum_{j=i+1}^N \hat{\rho}_j\right)",
            "heavy.delta",
        ),
        "proved",
    ),
    Claim(
        "(66)",
        ANY.formula(
            r"b_i^{(1)} = \sum_{j \neq i} \hat{\lambda}_j \hat{f}_i \hat{\varphi}_i b_j^{(1)}"
            r" + b_i^{(1)}(1 - \hat{f}_i) \hat{f}_i \hat{\varphi}_i"
            r" \sum_{j \neq i} \hat{\lambda}_j b_j^{(1)}"
            r" + b_i^{(1)}(1 - \hat{f}_i) \hat{f}_i b_i^{(1)} + b_i^{(1)}(1 - \hat{f}_i)",
            where=[PHI],
        ),
        "refuted",
        fault="Two equality signs are lost, probably in the conversion.",
        correction={r"(1 - \hat{f}_i) \hat{f}_i": r"(1 - \hat{f}_i) = \hat{f}_i"},
    ),
    Claim(
        "Lemma 5, (67), (71)",
        branching_type(["N", 2, 3]).formula(
            r"\hat{g}^\top \hat{w} = |\underline{b}|^{-1} r \sum_{i=1}^N \hat{\rho}_i"
            r" = |\underline{b}|^{-1} r",
            immigrating_work,
        ),
        "proved",
    ),
    Claim(
        "Lemma 5, (68)",
        ANY.formula(r"A = |\underline{b}|^{-1} \delta^{-1} " + LIMIT, "heavy.A"),
        "refuted",
        fault=INHERITED,
        correction=HALVED,
    ),
    Claim(
        "(69)",
        FEW_VECTORS.formula(
            r"\hat{g}_i = \sum_{j=1}^N r_j^{(1)} \left(\hat{\lambda}_i I_{\{i \le j\}}"
            r" + \sum_{k=j+1}^N \hat{\lambda}_k \hat{m}_{k,i}\right)"
        ),
        "proved",
    ),
    Claim(
        "(70)",
        FEW_VECTORS.formula(
            r"\hat{g}^\top \hat{w} = |\underline{b}|^{-1} \sum_{i=1}^N r_i^{(1)} \left("
            r"\hat{\lambda}_j b_j^{(1)} I_{\{j \le i\}} + \sum_{k=i+1}^N \hat{\lambda}_k"
            r" \sum_{j=1}^N \hat{m}_{k,j} b_j^{(1)}\right)",
            immigrating_work,
        ),
        "ill-formed",
        fault="The first term in the brackets lacks its sum over $j$.",
        correction={r"\left(\hat{\lambda}_j": r"\left(\sum_{j=1}^N \hat{\lambda}_j"},
    ),
    Claim(
        "Lemma 6, parts 1 to 3",
        ANY.formula(
            r"\sum_{j \neq i} \lambda_j E[T_i] b_j^{(1)} + (1 - f_i) b_i^{(1)}"
            r" = b_i^{(1)} - (1 - \rho) E[T_i]"
        ),
        "proved",
        note=r"The left side is entry $i$ of $\mathbf{M}_i \underline{b}$. So $\mathbf{M}"
        r"\underline{b}$ is below, at or above $\underline{b}$ as $\rho$ is below, at or above 1, "
        r"and the three parts follow by Perron and Frobenius, as long as each $\rho_i < 1$.",
    ),
    Claim(
        "Lemma 6, (72), (79), (113)",
        [
            ANY.formula(r"\xi'(1) = \frac{1}{\delta}", "heavy.xi_prime"),
            ANY.formula(INVERSE_SLOPE + r" = \delta", "1/heavy.xi_prime"),
        ],
        "proved",
    ),
    Claim(
        "Theorem 5, (73), (78)",
        ANY.formula(
            r"(1 - \rho) X_i^{(1)} \xrightarrow{d} " + LIMIT + r" \frac{1}{\delta} \hat{u}_i"
            r" \Gamma(\alpha, 1)",
            scale_at_start,
            where=[U],
        ),
        "refuted",
        fault=INHERITED,
        correction=HALVED,
    ),
    Claim(
        "Theorem 5, (74)",
        ANY.formula(r"\alpha = r\delta \frac{b^{(1)}}{b^{(2)}}", "heavy.shape"),
        "refuted",
        fault=INHERITED,
        correction=DOUBLED,
    ),
    Claim(
        "(75), (77)",
        [
            VECTORS.formula(
                r"\lim_{n \to \infty} \frac{X_{n,i}^{(1)}}{\pi_n(\xi(\rho))} \xrightarrow{d}"
                r" A \hat{v}_i \Gamma(\alpha, 1)",
                lambda model: scale_at_start(model) * heavy(model).xi_prime,
            ),
            VECTORS.formula(
                r"(1 - \rho) X_i^{(1)} \xrightarrow{d} \delta A \hat{v}_i \Gamma(\alpha, 1)",
                scale_at_start,
            ),
        ],
        "proved",
    ),
]
