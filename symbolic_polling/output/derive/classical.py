"""What the derivations by mean value analysis and by Sarkar and Zangwill have in common."""

from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp

from symbolic_polling.algebra.rational import tidy
from symbolic_polling.analysis.classical.linear_system import Term
from symbolic_polling.analysis.conservation import conservation_law
from symbolic_polling.analysis.definitions import meaning, unfold
from symbolic_polling.analysis.exact import exact
from symbolic_polling.analysis.frame import is_free
from symbolic_polling.analysis.heavy import heavy
from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import traffic, written_traffic
from symbolic_polling.notation.printing import to_latex
from symbolic_polling.notation.symbols import RHO, symbol
from symbolic_polling.output.derive.description import LISTED, only_first
from symbolic_polling.output.derive.steps import Check, Equation, Label, Section, Sentence, Step

# The most queues whose waits at load ρ fit on a page, with 0, 1 and more symbols in the loads.
_PRINTED = (8, 3, 2)
C = Label("c")


def stable(model: Model) -> Model:
    """The model, with its load left open if its own is 0, or 1 or more."""
    if (load := traffic(model).load) == 0 or (load - 1).is_nonnegative:
        return model.at_load(RHO if is_free(model, RHO) else sp.Symbol("load"))
    return model


def labelled(formula: Any) -> Any:
    """A formula with Labels for its unknowns and abbreviations."""
    return formula.xreplace({each: Label(to_latex(each)) for each in formula.atoms(Term)})


def displayed(pairs: Iterable[Any], relation: str = "=") -> list[Equation]:
    """Equations, or pairs of a name and its value, for display."""
    sides = (pair.args if isinstance(pair, sp.Eq) else pair for pair in pairs)
    return [Equation(labelled(left), labelled(right), relation=relation) for left, right in sides]


def valued(label: str, value: sp.Expr) -> Equation:
    """A result, and its decimals if it is a fraction."""
    fraction = value.is_number and not value.is_Integer
    return Equation(label, value, *[value.evalf(6)] * fraction)


def shares(model: Model) -> list[sp.Expr]:
    """The ρ̂_i: numbers where they are known."""
    flow = written_traffic(model)
    named = ((symbol("rhohat", i), tidy(load / flow.load)) for i, load in enumerate(flow.loads, 1))
    return [name if share.free_symbols and is_free(model, name) else share for name, share in named]


def symbols_in_loads(model: Model) -> int:
    """How many symbols the loads of the queues hold."""
    return len(set().union(*(tidy(load).free_symbols for load in traffic(model).loads)))


def decider(model: Model) -> Callable[[sp.Expr], bool]:
    """A test of whether a formula in the model's notation is zero."""
    # Writing the difference out lets SymPy apply what it knows of roots.
    return lambda difference: tidy(unfold(model, difference)) == 0


def solution(model: Model, system: Any, sentence: Sentence) -> Section:
    """The waits at the model's load, if they are short enough to read."""
    title, size = "The mean waits at load $\\rho$", len(model.queues)
    flow = traffic(model)
    symbols = symbols_in_loads(model)
    if size > _PRINTED[min(symbols + (len(model.parameters) > symbols == 0), 2)]:
        remark = (
            "The solution for $\\rho < 1$ is too long to print here; the quantity exact.mean_wait "
            "gives it. In heavy traffic it becomes simple."
        )
        return Section(title, [Step(remark)])
    queues, zero = range(1, size + 1), decider(model)
    waits = [system.mean_wait(i) for i in queues]
    weighted = sp.Add(*map(sp.Mul, flow.loads, waits))
    checks = [
        Check(
            "these obey the pseudo-conservation law", weighted, conservation_law(model), zero=zero
        ),
        Check(
            "the moment equations of the branching process give the same waits",
            waits,
            [exact(model, floats=False).mean_wait(i) for i in queues],
            zero=zero,
        ),
    ]
    results = [valued(rf"\mathbb{{E}}[W_{{{i}}}]", wait) for i, wait in enumerate(waits, 1)]
    return Section(title, [Step(sentence, results, checks=checks)])


def normalising(model: Model, scaled: Any, weights: list[sp.Expr], sentence: str) -> Step:
    """The scaled conservation law, solved for the c for which the waits are c·weights."""
    law, constant = scaled.weighted_wait, scaled.constant
    weighted = sp.Add(*map(sp.Mul, shares(model), weights))
    names = {symbol("sigma2"): scaled.sigma2, symbol("r"): meaning(model, symbol("r"))}
    used = (law.free_symbols | constant.free_symbols) - set(model.parameters)
    known = [
        Equation(rf"\hat{{\rho}}_{{{i}}}", share)
        for i, share in enumerate(shares(model)[:LISTED], 1)
        if share != symbol("rhohat", i)
    ]
    return Step(
        f"One more equation fixes $c$. {sentence}",
        [
            Equation(r"\sum_{i} \hat{\rho}_{i} \mathbb{E}[W^{*}_{i}]", C * weighted, law),
            valued("c", constant),
        ],
        where=known + [Equation(name, value) for name, value in names.items() if name in used],
    )


def visits(model: Model, scaled: Any) -> Section:
    """The variances, covariances and correlations of the scaled visit times."""
    title, size = "The visit times in heavy traffic", len(model.queues)
    if not model.has_switchover:
        remark = (
            "Without switch-over times an empty system is polled infinitely often, so the moments "
            "of a visit time have no limit to give."
        )
        return Section(title, [Step(remark)])
    share, zero = shares(model), decider(model)
    busy = [i for i in range(1, size + 1) if share[i - 1] != 0]
    pairs = [(i, j + turn) for i in busy[:3] for turn in (0, size, 2 * size) for j in busy[:3]]
    pairs = [(i, j) for i, j in pairs if i <= j]
    variance = Label(r"\mathrm{Var}[C^{*}]")
    value = scaled.cycle_variance(1)
    products = [share[i - 1] * share[(j - 1) % size] * value for i, j in pairs]
    scope = "for visits up to two cycles apart" + only_first(len(busy), "queues", 3)
    return Section(
        title,
        [
            Step(
                "The same solution gives the variance of a cycle and the covariance of any two "
                "visits, in one cycle or in different ones. Scaled by $(1-\\rho)^{2}$, they tend "
                "to",
                [
                    valued(variance.name, value),
                    Equation(
                        r"\mathrm{Cov}[\theta^{*}_{i}, \theta^{*}_{j}]",
                        r"\hat{\rho}_{i} \hat{\rho}_{j} \, " + variance.name,
                    ),
                ],
                checks=[
                    Check(
                        f"the covariances, {scope}",
                        [scaled.visit_covariance(*pair) for pair in pairs],
                        products,
                        zero=zero,
                    )
                ],
            ),
            *_correlations(scaled, pairs, value),
        ],
    )


def _correlations(scaled: Any, pairs: list[tuple[int, int]], variance: sp.Expr) -> list[Step]:
    if variance == 0:
        return []
    found = [scaled.visit_correlation(*pair) for pair in pairs]
    return [
        Step(
            "So in the limit each visit takes a fixed share of one random cycle length, and",
            [Equation(r"\mathrm{Cor}[\theta^{*}_{i}, \theta^{*}_{j}]", 1)],
            checks=[Check("the correlations of the same visits", found, [1] * len(found))],
        )
    ]


def waits(model: Model, scaled: Any, insist: bool) -> Section:
    """The scaled mean waits, checked against the branching theory."""
    queues = range(1, min(len(model.queues), LISTED) + 1)
    found = [scaled.mean_wait(i) for i in queues]
    theory = list(map(heavy(model, insist=insist).mean_wait, queues))
    step = Step(
        f"With this $c$, the scaled mean waits{only_first(len(model.queues), 'queues')} are",
        [valued(rf"\mathbb{{E}}[W^{{*}}_{{{i}}}]", wait) for i, wait in enumerate(found, 1)],
        checks=[Check("the branching route gives the same", found, theory, zero=decider(model))],
    )
    return Section("The mean waits in heavy traffic", [step])
