"""The branching route, for any model with a fixed number of queues.

It follows Van der Mei, *Towards a unifying theory on branching-type polling systems in heavy
traffic*, Section 3, and for routing Boon, Van der Mei and Winands, *Queueing networks with a single
shared server*, Section 3.
"""

import sympy as sp

from symbolic_polling.analysis.definitions import meaning
from symbolic_polling.analysis.effort import refusing
from symbolic_polling.analysis.frame import is_free
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import symbol
from symbolic_polling.output.derive.branching.functions import function_steps
from symbolic_polling.output.derive.branching.gamma import THEOREM, gamma_steps
from symbolic_polling.output.derive.branching.lap import Lap
from symbolic_polling.output.derive.branching.matrices import Matrices
from symbolic_polling.output.derive.branching.waits import Waits
from symbolic_polling.output.derive.description import (
    LISTED,
    model_section,
    only_first,
    queue_label,
)
from symbolic_polling.output.derive.display import is_short, shown, table, with_bars
from symbolic_polling.output.derive.steps import (
    Derivation,
    Equation,
    Section,
    Step,
    Table,
)
from symbolic_polling.progress import report

# Letters that the derivation gives a meaning, and that a model may use for something else.
_LETTERS = {"r", "s", "t", "A", "M", "a", "c", "g", "alpha", "delta", "mu", "xi", "sigma2"}
# Enough for six queues whose routing is all symbols; seven would take many minutes.
_MOST_TERMS = 1_000_000


def derivation(model: Model, insist: bool) -> Derivation:
    """From the model to the limits of its mean waits."""
    report("finding the limits")
    with refusing("the derivation", "give numbers for some symbols", insist, _MOST_TERMS):
        lap = Lap(model, insist)
    waits = Waits(lap)
    sections = [model_section(model), Section("Loads and work", [*_loads(lap), _variance(lap)])]
    if lap.heavy.delta == 0:
        sections.append(Section("The waiting time", waits.lone_queue()))
    else:
        report("checking the eigenvectors")
        matrices = Matrices(lap)
        sections += [
            Section("The branching process", [*function_steps(model), THEOREM]),
            Section("The mean matrix", matrices.mean_matrix()),
            Section("The eigenvectors at load 1", matrices.eigenvectors()),
            Section("The gamma law", [*matrices.second_moments(), *gamma_steps(lap)]),
            Section("The limiting wait", waits.fluid_wait()),
            Section("The mean waits", waits.means()),
        ]
    return Derivation(
        "Heavy-traffic limits of a polling model",
        with_bars(sections, _clashes(lap)),
        status=lap.heavy.status("wait_lst"),
    )


def _loads(lap: Lap) -> list[Step]:
    model, flows = lap.model, lap.frame.traffic
    routed, size = model.has_routing, len(model.queues)
    definitions = [
        Equation(r"\rho_{i}", rf"\{'gamma' if routed else 'lambda'}_{{i}} b_{{i}}"),
        Equation(r"\rho", rf"\sum_{{i=1}}^{{{size}}} \rho_{{i}}"),
    ]
    sentence = (
        r"Let $\lambda_{i}$ be the rate at which customers arrive at $Q_{i}$"
        + " from outside" * routed
        + ", batches included" * bool(model.batches)
        + ", and let $b_{i}$ and $b_{i}^{(2)}$ be the first two moments of their service time. "
    )
    if routed:
        sentence += r"The total arrival rates $\gamma_{i}$ and the loads follow from"
        definitions.insert(0, Equation(r"\gamma_{i}", r"\lambda_{i} + \sum_{j} \gamma_{j} p_{j,i}"))
    steps = [Step(sentence + "The loads are" * (not routed), definitions)]
    if routed:
        onward = r"\sum_{j} p_{i,j} \tilde{b}_{j}"
        steps.append(
            Step(
                "All the service that is still ahead of a customer at $Q_{i}$ has the moments",
                [
                    Equation(r"\tilde{b}_{i}", f"b_{{i}} + {onward}"),
                    Equation(
                        r"\tilde{b}_{i}^{(2)}",
                        f"b_{{i}}^{{(2)}} + 2 b_{{i}} {onward} + {onward}^{{(2)}}",
                    ),
                ],
            )
        )
    first, columns = lap.queues[:LISTED], {}
    if not lap.frame.shares:
        convert = lap.numbers.convert
        rates = {"lambda": flows.external, "gamma": flows.throughput, "rho": flows.loads}
        columns = {
            rf"$\hat{{\{name}}}_{{i}}$": [lap.written(convert(x)) for x in values[:LISTED]]
            for name, values in rates.items()
            if routed or name != "gamma"
        }
    if routed and all(is_short(work, 60) for work in lap.remaining[:LISTED]):
        columns[r"$\tilde{b}_{i}$"] = list(lap.remaining[:LISTED])
        if lap.is_numeric and is_free(model, *(symbol("btilde2", i) for i in first)):
            columns[r"$\tilde{b}_{i}^{(2)}$"] = [
                meaning(model, symbol("btilde2", i)) for i in first
            ]
    sentence = (
        r"We let $\rho \uparrow 1$ by scaling all arrival rates together. A hat marks a value at "
        r"$\rho = 1$, so the $\hat{\rho}_{i}$ sum to 1."
    )
    if lap.is_numeric:
        sentence += " All arithmetic is exact; decimals are rounded for display."
    blocks: list[Table] = []
    if columns:
        blocks = [table({"Queue": map(queue_label, first), **columns})]
        sentence += f" The values are these{only_first(size, 'queues')}."
    return [*steps, Step(sentence, blocks)]


def _variance(lap: Lap) -> Step:
    model = lap.model
    b = r"\tilde{b}" if model.has_routing else "b"
    formula = rf"\sum_{{i}} \hat{{\lambda}}_{{i}} {b}_{{i}}^{{(2)}}"
    sentence = r"At load 1, work arrives with variance rate $\sigma^{2}$."
    if model.batches or model.general_batch:
        formula += rf" + \hat{{\lambda}} \sum_{{i,j}} K_{{i,j}} {b}_{{i}} {b}_{{j}}"
        sentence += (
            r" Arrival instants have rate $\lambda$, and $K_{i,j}$ are the second factorial "
            "moments of what one brings."
        )
    if not model.is_poisson:
        own = r"\hat{\lambda}_{i}^{\circ}" if model.batches else r"\hat{\lambda}_{i}"
        formula += rf" + \sum_{{i}} {own} (c_{{A_{{i}}}}^{{2}} - 1) {b}_{{i}}^{{2}}"
        sentence += (
            " The interarrival times at $Q_{i}$ have squared coefficient of variation "
            "$c_{A_{i}}^{2}$" + (r" and rate $\lambda_{i}^{\circ}$." if model.batches else ".")
        )
    variance = lap.with_rates(lap.heavy.sigma2)
    equations = [shown(r"\sigma^{2}", formula, *([variance] if is_short(variance, 1500) else []))]
    if model.has_switchover:
        sentence += " The mean switch-over time of a cycle is $r$."
        equations.append(shown("r", sp.Add(*(entry.switchover.mean for entry in model.order))))
    return Step(sentence + (" They are" if equations[1:] else " It is"), equations)


def _clashes(lap: Lap) -> list[sp.Expr]:
    """The model's symbols that the derivation needs for something else."""
    return [
        own
        for own in lap.model.parameters
        if own.name in _LETTERS and not (own.name == "r" and own == lap.switchover)
    ]
