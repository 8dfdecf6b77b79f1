"""Sections 1 and 2: multi-type branching processes with immigration."""

from typing import Any

import sympy as sp

from derivations.branching_theory.settings import globally_gated, queues, setting, vectors
from derivations.framework import Claim, Definition, Entry, NotCheckable, Setting
from symbolic_polling import Model, branching, exact, heavy, unfold

RHO = sp.Symbol("rho")


def quadratic_forms(model: Model) -> dict[str, Any]:
    """Q_i = ŵᵀK̂⁽ⁱ⁾ŵ, from the second moments of the offspring at load 1."""
    critical, right = model.at_load(1), heavy(model).right_vector
    moments = (unfold(critical, branching(critical).second_moments(i)) for i in queues(model))
    return {"Q_i": [right.dot(matrix * right) for matrix in moments]}


def shape_from_moments(model: Model) -> sp.Expr:
    """lim E[C]²/Var[C], from the moment equations at any load, which owe nothing to Theorem 1."""
    variance = sp.factor(unfold(model, exact(model).cycle_variance(1)))
    return sp.Symbol("r") ** 2 / ((1 - RHO) ** 2 * variance).factor().subs(RHO, 1)


def gamma_density(_: Model) -> sp.Expr:
    """The density whose transform is (12)."""
    alpha, mu, x, s = sp.symbols("alpha mu x s", positive=True)
    density = sp.inverse_laplace_transform((mu + s) ** -alpha, s, x) * mu**alpha
    return density.xreplace({name: sp.Symbol(name.name) for name in (alpha, mu, x)})


FORM = r"\left(\hat{w}^\top \hat{\mathbf{K}}^{(i)} \hat{w}\right)"
POLLING = setting(
    "globally gated, gated or exhaustive service",
    ["globally-gated", "gated", "exhaustive"],
    [2],
    vectors,
    quadratic_forms,
    load="rho",
)

ENTRIES: list[Entry] = [
    NotCheckable(
        "Theorem 1, (1), (2), (13)",
        "The convergence in distribution to a gamma law is Quine's theorem, which the paper cites. "
        "It is no identity between formulas. Its parameters are judged under (14), and its "
        "instances under Theorems 2, 3 and 5.",
    ),
    Definition(
        "(3)–(7)",
        "The generating functions of offspring and immigration, and their first two moments.",
    ),
    Claim(
        "(8)",
        globally_gated([2, "N"], vectors).formula(
            r"1 = \sum_{i=1}^N \hat{v}_i = \sum_{i=1}^N \hat{v}_i \hat{w}_i"
        ),
        "refuted",
        fault="Lemmas 1 and 4 cite this normalisation, but their vectors have another one. "
        "Theorem 1 holds under either.",
        correction={r"\hat{v}_i =": r"\hat{w}_i ="},
    ),
    NotCheckable(
        "(9)", "A condition for a stationary law, on the whole distribution of the immigrants."
    ),
    Definition("(10), (12)", r"The scaling $\pi_n(\xi)$, and the transform of the gamma law."),
    Claim(
        "(11)",
        Setting("all positive values").formula(
            r"f_\Gamma(x) = \frac{1}{\Gamma(\alpha)} x^{\alpha-1} e^{-\mu x}", gamma_density
        ),
        "refuted",
        fault=r"The density whose transform is (12) has a factor $\mu^\alpha$. There $\mu$ is a "
        "rate, though the paper calls it a scale.",
        correction={r"\frac{1}": r"\frac{\mu^\alpha}"},
    ),
    Claim(
        "Theorem 1, (14)",
        POLLING.formula(
            r"\alpha := \frac{1}{A} \sum_{i=1}^N \hat{g}_i \hat{w}_i",
            shape_from_moments,
            where=[r"A := \sum_{i=1}^N \hat{v}_i " + FORM],
            spelling={FORM: "Q_i"},
        ),
        "refuted",
        fault="$A$ lacks a factor 1/2.",
        note=r"The true $\alpha$ is the limit of $\mathbb{E}[C]^2/\mathrm{Var}[C]$ for the cycle "
        "time, from the exact moments at any load, which owe nothing to this theorem.",
        correction={"A := ": r"A := \frac{1}{2} "},
    ),
]
