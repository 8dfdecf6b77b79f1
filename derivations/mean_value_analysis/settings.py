"""The models of the paper on mean value analysis, and what its symbols stand for."""

from functools import cache
from itertools import product
from typing import Any

import sympy as sp

from derivations.framework import (
    Setting,
)
from derivations.framework.indexed import running, tabulated
from symbolic_polling import Model, exact, heavy, mva

SPELLING = {r"R_{\theta_{": "T_{{", "R_{B_": "U_{", "R_{S_": "V_{"}
NAMES = {
    "E[S_i]": "r[i - 1]",
    "E[S_i^2]": "r2[i - 1]",
    "E[W_i]": "exact.mean_wait(i)",
    r"\mathbb{E}[W_i^*]": "heavy.mean_wait(i)",
    "E[C]": "r/(1 - rho)",
    "E[U_i]": "b2[i]/(2*b[i])",
    "E[V_i]": "r2[i - 1]/(2*r[i - 1])",
    "q_{i,j}": "Sum(rho[n] + r[n - 1]*(1 - rho)/r, (n, i, i + j - 1))",
    r"E[\theta_{i,j}]": "Sum(rho[n]*r/(1 - rho) + r[n - 1], (n, i, i + j - 1))",
}


def exhaustive(size: int | str, **keys: Any) -> Model:
    return Model(queues=size, discipline="exhaustive", **keys)


def tables(model: Model, system: Any, truth: Any, star: str) -> dict[str, Any]:
    """The unknowns. The residual periods come from the branching process, not from ``system``."""
    size = len(model.queues)
    pairs = list(product(range(1, size + 1), repeat=2))
    covariance = cache(truth.visit_covariance)

    def residual(i: int, j: int) -> sp.Expr:
        visits = product(range(i, i + j), repeat=2)
        mean = system.mean_period(i, j)
        return sum(covariance(*sorted(pair)) for pair in visits) / (2 * mean) + mean / 2

    return NAMES | {
        rf"\mathbb{{E}}[L_{{i,n}}{star}]": tabulated(
            {p: system.queue_length(*p) for p in pairs}, "IN", size
        ),
        rf"\mathbb{{E}}[T_{{i,j}}{star}]": tabulated({p: residual(*p) for p in pairs}, "Ij", size),
    }


@cache
def at_load(model: Model) -> dict[str, Any]:
    return tables(model, mva(model), exact(model), "")


@cache
def at_limit(model: Model) -> dict[str, Any]:
    scaled = mva(model).scaled
    return tables(model, scaled, heavy(model), "^*") | {"c": scaled.constant}


@cache
def variances(model: Model, star: str = "") -> dict[str, Any]:
    """By (4) from the residual periods of mean value analysis."""
    size, system = len(model.queues), mva(model).scaled if star else mva(model)
    pairs = product(range(1, size + 1), range(size + 1))
    values = {(i, j): system.period_variance(i, j) if j else 0 for i, j in pairs}
    return NAMES | {rf"\mathrm{{Var}}[\theta_{{i,j}}{star}]": tabulated(values, "Ij", size)}


def setting(sizes: Any, names: Any) -> Setting:
    return Setting("exhaustive service", *map(exhaustive, sizes), names=names, spelling=SPELLING)


ANY, SMALL = setting(["N"], NAMES), setting((2, 3, 4), NAMES)
STABLE, LIMIT = setting((2, 3), at_load), setting((2, 3, 4), at_limit)
CONSTANTS = [
    r"\beta = \frac{\mathbb{E}[B]}{\mathbb{E}[B^2]}",
    r"\delta = 1 - \sum_{i=1}^N \hat{\rho}_i^2",
]
C = r"\frac{1 + \beta\delta\mathbb{E}[S]}{2\beta\delta}"
WITHIN = running("n", 1, 1)
