"""The models of the paper on renewal arrivals, its symbols, and what recurs in its claims."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import permutations, product
from typing import Any

import sympy as sp

from derivations.framework import (
    Fact,
    Finding,
    Setting,
    combined,
    finding,
)
from derivations.framework.indexed import tabulated
from derivations.framework.statements import Formula
from derivations.renewal_arrivals.appendix import coefficients, gated, spelling
from symbolic_polling import Model, exact, sarkar_zangwill, unfold, verify

RHO = sp.Symbol("rho")
NAMES = {
    "E[W_i]": "exact.mean_wait(i)",
    r"\mathbb{E}[W_i^*]": "heavy.mean_wait(i)",
    "E[C_i]": "exact.polling_queue(i, i)/lambda[i]",
    r"\mathrm{Var}[C_i^*]": "heavy.shape*heavy.scale^2",
}
GRANTED = "renewal arrivals without switch-over times, granted (16), (17) and (21)"
BURSTY: dict[str, Any] = {"interarrival": {}}


@cache
def at_load(model: Model) -> dict[str, Any]:
    size, truth = len(model.queues), exact(model)
    variances = {(i,): truth.cycle_variance(i) for i in range(1, size + 1)}
    return NAMES | coefficients(model) | {r"\mathrm{Var}[C_i]": tabulated(variances, "I", size)}


@cache
def at_limit(model: Model) -> dict[str, Any]:
    """The coefficients E at load 1."""
    size, system = len(model.queues), sarkar_zangwill(model)
    hats = {sp.Symbol(f"rho_{i}"): sp.Symbol(f"rhohat_{i}") for i in range(1, size + 1)}
    keys = product(range(1, size + 1), [1], range(1, size + 1))
    values = {key: system.E(*key).xreplace(hats | {RHO: 1}) for key in keys}
    return NAMES | {"X_{i,j,k}": tabulated(values, "ijk", size)}


@cache
def by_the_route(model: Model) -> dict[str, Any]:
    """The scaled waits as the Sarkar–Zangwill equations give them."""
    size, scaled = len(model.queues), sarkar_zangwill(model).scaled
    waits = {(i,): scaled.mean_wait(i) for i in range(1, size + 1)}
    return {r"\mathbb{E}[W_i^*]": tabulated(waits, "I", size)}


POISSON = Setting("Poisson arrivals", *map(gated, (2, 3)), names=at_load)
ANY = Setting("Poisson arrivals", gated("N"), names=NAMES)
NO_SETUPS = Setting("Poisson arrivals without setups", gated("N", switchover=0), names=NAMES)
RENEWAL = Setting(GRANTED, gated("N", switchover=0, **BURSTY), names=NAMES)
ROUTE = Setting(GRANTED, *(gated(n, switchover=0, **BURSTY) for n in (2, 3, 4)), names=by_the_route)
SYMMETRIC = Setting(
    "symmetric queues with Poisson arrivals",
    *(gated(n, switchover=0, symmetric=True) for n in (2, 3, 4)),
    names=NAMES,
)

SIGMA = (
    r"\sigma^2 := \sum_{i=1}^N \hat{\lambda}_i"
    r" \left(\mathrm{Var}[B_i] + \hat{\rho}_i^2 \mathrm{Var}[\hat{A}_i] \right)"
)
WAIT = (
    r"E[W_i^*] = \frac{(1 + \hat{\rho}_i)\sigma^2}{2 \sum_{j=1}^N \hat{\rho}_j (1 + \hat{\rho}_j)}"
)
RATIO = r"\frac{E[W_i^*]}{E[W_j^*]} = \frac{1 + \hat{\rho}_i}{1 + \hat{\rho}_j}"
LAW = r"\sum_{i=1}^N \hat{\rho}_i E[W_i^*] = \frac{\sigma^2}{2}"
CUBE = "The cube lacks a factor 2."


def sums(k: str) -> str:
    return rf"\sum_{{l=1}}^{{i-1}} F_{{i,l}}^{{({k})}} + \sum_{{l=i+1}}^N E_{{l,i}}^{{({k})}}"


def system(rho: str, relation: str, setting: Setting = POISSON, cube: str = "") -> Formula:
    """(7), or with hats (17). Its left side is long, so it is shown in three named parts."""
    parts = [
        rf"P_i = \frac{{1 + 2{rho} - {cube}{rho}^3}}{{2(1 + {rho})}} - \left({sums('i')}\right)",
        rf"Q_i = \frac{{1}}{{2(1 + {rho})}} + {sums('i+1')}",
        rf"U_i = \sum_{{k \neq i, i+1}} \left({sums('k')}\right) \mathrm{{Var}}[C_k]",
    ]
    text = (
        rf"P_i \mathrm{{Var}}[C_i] - Q_i \mathrm{{Var}}[C_{{i+1}}] - U_i {relation}"
        rf" \frac{{H_i {rho}}}{{1 + {rho}}} + {sums('0')}"
    )
    others = {r"\sum_{k \neq i, i+1}": r"\sum_{k=i+2}^{i+N-1}", r"\hat{\rho}_i": r"\rho_i"}
    return setting.formula(text, where=parts, spelling=spelling(text + "".join(parts)) | others)


def right_side(power: int) -> Fact:
    def pairs(model: Model) -> Iterator[tuple[Any, Any]]:
        for entry in sarkar_zangwill(model).right_side:
            scaled = sp.cancel((1 - RHO) ** power * unfold(model, entry))
            yield scaled.subs(RHO, 1), 0

    factor = r"(1 - \rho)^2" if power == 2 else r"1 - \rho"
    words = rf"Multiplied by ${factor}$, the right side of (7) vanishes as $\rho \uparrow 1$."
    setting = Setting("Poisson arrivals", gated(2, load="rho"))
    return replace(setting.identity("", pairs), words=words, equations=())


def equal_variances(scope: str, **keys: Any) -> Fact:
    def pairs(model: Model) -> Iterator[tuple[Any, Any]]:
        scaled = sarkar_zangwill(model).scaled
        yield scaled.rank, "N - 1"
        yield from ((entry, 1) for entry in scaled.null_vector.values())

    setting = Setting(scope, *(gated(n, **keys) for n in range(2, 6)))
    return setting.identity(r"\mathrm{Var}[C_i^*] = c", pairs)


def unique() -> Finding:
    """With ρ_i = x_i/(t + Σx), the determinant's terms in x_i, t > 0 all have one sign."""
    sizes = (2, 3)
    for size in sizes:
        loads = sp.symbols(f"rho_1:{size + 1}")
        matrix = sarkar_zangwill(gated(size)).matrix.xreplace({RHO: sum(loads)})
        determinant = matrix.to_DM().to_field().det().numer
        ring, t, *x = sp.ring([sp.Symbol("t"), *determinant.ring.symbols], sp.QQ)
        degree = max(map(sum, determinant.monoms()))
        terms = (
            ring({(0, *p): c}) * (t + sum(x)) ** (degree - sum(p)) for p, c in determinant.terms()
        )
        if len({c > 0 for c in sum(terms, ring.zero).coeffs()}) > 1:
            return Finding("undecided", f"$N = {size}$", "The determinant has no evident sign.")
    evidence = (
        "In the loads and $1 - \\rho$, all terms of the determinant's numerator have one sign."
    )
    return Finding("proved", f"$N = {', '.join(map(str, sizes))}$", evidence)


def reordered(model: Model) -> Iterator[tuple[Any, Any]]:
    """The first queue's wait when the others, with their own symbols, change places."""

    def table(i: int) -> dict[str, Any]:
        service = {"moments": [f"b_{i}", f"b2_{i}"]}
        return {"rate": f"lambda_{i}", "service": service, "interarrival": {"scv": f"ca2_{i}"}}

    wait = sarkar_zangwill(model).scaled.mean_wait(1)
    for others in permutations(range(2, len(model.queues) + 1)):
        changed = Model(discipline="gated", switchover=0, queue=[*map(table, (1, *others))])
        yield wait, unfold(changed, sarkar_zangwill(changed).scaled.mean_wait(1))


def correlations() -> Finding:
    found = []
    for size in (2, 3):
        scaled = sarkar_zangwill(model := gated(size, **BURSTY)).scaled
        for i, n in product(range(1, size + 1), repeat=2):
            verdict = verify(model, scaled.visit_correlation(i, i + n), 1)
            verdict = replace(verdict, status=scaled.status("visit_correlation"))
            found.append(finding(verdict, "renewal arrivals with setups, $N = 2, 3$"))
    return combined(found)
