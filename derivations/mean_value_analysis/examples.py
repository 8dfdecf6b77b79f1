"""Examples 5.1 and 5.2 of the paper on mean value analysis: how good is its (25)?"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import sympy as sp

from derivations.framework import Figure, Recomputed, beside
from symbolic_polling import Model, heavy, mva

RHO = sp.Symbol("rho")
LOADS = ("0.5", "0.6", "0.7", "0.8", "0.85", "0.9", "0.95", "0.99")
FIRST, SECOND = Model.load("mva-1"), Model.load("mva-2")
CURVES = [(FIRST, 2), (SECOND, 2), (SECOND, 3)]


@cache
def error(model: Model, j: int, *, at_load: bool) -> sp.Expr:
    """The signed relative error of (25) for Cov[θ_1, θ_j], with δ at load 1 or at load ρ."""
    # (25) has ρ_1 ρ_j where the limit has their values at load 1.
    near = heavy(model).visit_covariance(1, j) * RHO**2 / (1 - RHO) ** 2
    if at_load:
        delta = 2 * heavy(model).delta
        near *= delta / (1 - RHO**2 * (1 - delta))
    return sp.cancel(near / mva(model).visit_covariance(1, j) - 1)


def threshold(model: Model, *, at_load: bool) -> sp.Expr:
    """The load, in percent, above which every error of the example stays under 10%."""
    errors = (error(model, j, at_load=at_load) for each, j in CURVES if each == model)
    edges = (sp.numer(sp.cancel(100 * each**2 - 1)) for each in errors)
    return 100 * max(root.evalf() for edge in edges for root in sp.real_roots(edge) if root < 1)


def thresholds() -> Iterator[list[Any]]:
    for name, model, printed in (("5.1", FIRST, "87"), ("5.2", SECOND, "92")):
        # A threshold is rounded up, so the printed one may be a whole point higher.
        as_defined = beside(printed, threshold(model, at_load=False), within=0.5, extra=1)
        yield [name, *as_defined, Figure(threshold(model, at_load=True), 1, printed, 0.5)]


def curves() -> Iterator[list[Any]]:
    for load in LOADS:
        errors = (error(*curve, at_load=reading) for curve in CURVES for reading in (False, True))
        yield [load, *(Figure(100 * abs(each.subs(RHO, sp.Rational(load))), 1) for each in errors)]


EXAMPLES = [
    Recomputed(
        "Example 5.1 and Example 5.2",
        "The load, in percent, above which the relative error of (25) stays under 10%.",
        ["Example", "printed", r"with $\delta$ as defined", r"with $\delta = 1 - \sum_i \rho_i^2$"],
        thresholds,
        assumptions=r"In Example 5.1, 0.25 is the mean of each switch-over time. The $\rho^i$ in "
        r"the definition of the error is read as $\rho_i$.",
        differing=2,
        fault=r"The printed thresholds are those of (25) with $\delta$ at the actual load, not at "
        "load 1 as Theorem 4.2 defines it.",
    ),
    Recomputed(
        "Figure 1 and Figure 2",
        r"The relative error of (25), in percent, for $\mathrm{Cov}[\theta_1, \theta_j]$. A star "
        r"marks $\delta$ at the actual load.",
        [
            r"$\rho$",
            "5.1",
            "5.1*",
            "5.2, $j = 2$",
            "5.2*, $j = 2$",
            "5.2, $j = 3$",
            "5.2*, $j = 3$",
        ],
        curves,
        assumptions="Our copy has lost the figures, so there is nothing to compare with.",
    ),
]
