"""The pseudo-conservation law, from the decomposition of work."""

import sympy as sp

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.algebra.factored import product
from symbolic_polling.analysis import effort
from symbolic_polling.analysis.flow import mean_cycle
from symbolic_polling.analysis.frame import at_load, require_stable
from symbolic_polling.analysis.group import checked, need_poisson
from symbolic_polling.analysis.presentation import Presenter, arithmetic_for
from symbolic_polling.analysis.steps import Switch
from symbolic_polling.analysis.system import System
from symbolic_polling.analysis.work import remaining_work, variance_terms
from symbolic_polling.model.model import Model


def conservation_law(model: Model, *, insist: bool = False) -> sp.Expr:
    """Σ γ_i b̃_i E[W_i], which is Σ ρ_i E[W_i] without routing. It needs first moments only.

    The mean work is that of the system without switch-overs, plus the mean work present while the
    server switches. The waiting customers hold all of it but what the one in service still needs.
    ``insist`` computes a formula that is thought too large.
    """
    need_poisson(checked(model), "conservation law")
    require_stable(model)
    if model.size is None:
        from symbolic_polling.analysis import any_size

        return any_size.conservation_law(model)
    with effort.in_means(insist):
        return _law(model)


def _law(model: Model) -> sp.Expr:
    frame = at_load(model)
    numbers = arithmetic_for(frame)
    system, presenter = System(frame, numbers), Presenter(frame, numbers)
    work = [numbers.convert(each) for each in remaining_work(model)]
    active = [i for i in range(len(work)) if i not in system.idle]
    load = 1 - system.slack
    # σ²/(2(1 − ρ)) less the work in service, which is half of σ²'s terms for single customers.
    terms = variance_terms(system, work)
    together = terms.pop() if system.pairs is not None else numbers.zero
    parts = [
        product(presenter.plain(load / (2 * system.slack)), presenter.total(terms)),
        presenter.plain(together / (2 * system.slack)),
    ]
    if model.has_switchover:
        parts += _while_switching(system, presenter, work, active)
    return sp.Add(*parts)


def _while_switching(
    system: System, presenter: Presenter, work: list[Number], active: list[int]
) -> list[sp.Expr]:
    """The mean work at a random moment of a switch-over."""
    flow, zero = mean_cycle(system), system.numbers.zero
    load, total = 1 - system.slack, sum(system.switch_means, zero)
    # What each queue holds as its last visit ends is set apart, as the papers do.
    left = [work[i] * flow.contents(i + 1, flow.serves[i + 1][-1] + 1)[-1] for i in active]
    present = sum(
        (work[i] * flow.content(i + 1, 0) - x for i, x in zip(active, left, strict=True)), zero
    )
    area = zero
    for step, time in zip(flow.steps, flow.durations, strict=True):
        if isinstance(step, Switch):
            area += (
                time * present + load * (time * time + system.switch_variances[step.visit - 1]) / 2
            )
            present += load * time
        else:
            present -= system.slack * time
    residual = load * (sum(system.switch_variances, zero) + total * total) / (2 * total)
    cycle = flow.length
    return [
        presenter.by_moments(residual),
        presenter.by_moments(area / total - residual),
        product(presenter.plain(cycle), presenter.total([each / cycle for each in left])),
    ]
