"""The generating functions of a polling model's branching process, written step by step.

Each function is given in terms of the ones before it, as in (58) and (60) of Van der Mei's unifying
theory. Written out, they would double in length with every visit.
"""

from collections.abc import Sequence

import sympy as sp

from symbolic_polling.analysis.steps import Relabel, Serve, cycle
from symbolic_polling.model.disciplines import EXHAUST, ITSELF, OWN, SERVE
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import symbol
from symbolic_polling.output.derive.description import LISTED, counted, only_first, queue_label
from symbolic_polling.output.derive.steps import Equation, Label, Sentence, Step, Table

WRITTEN = 8  # types; the functions of more are given by their rule


def function_steps(model: Model) -> list[Step]:
    """The types, what one service and one visit leave behind, and what a cycle does."""
    lap = cycle(model)
    letter = "z" if len(lap.kept) == len(model.queues) else "x"
    return [_types(model), _service(model, letter), _visits(model, letter), _cycle(model)]


def _types(model: Model) -> Step:
    lap = cycle(model)
    opening = (
        "The numbers of customers at the start of successive cycles form a multi-type branching "
        "process with immigration. In one cycle each customer is replaced, independently of the "
        "others, by its offspring, and the arrivals during switch-overs bring immigrants."
    )
    if not model.is_poisson:
        opening = (
            "With renewal arrivals there is no branching process. We take that of the same model "
            r"with Poisson arrivals, and conjecture that its limits hold with the $\sigma^{2}$ of "
            "the renewal streams. The customers at the start of a cycle are replaced independently "
            "by their offspring, and the arrivals during switch-overs bring immigrants."
        )
    if len(lap.kept) == len(model.queues):
        return Step(opening + " A customer's type is its queue.")
    rows = [
        [place, queue_label(lap.types[k][0]), lap.types[k][1] - 1]
        for place, k in enumerate(lap.kept[: 2 * LISTED], 1)
    ]
    return Step(
        f"{opening} A customer's type says where it waits and how many gates it has passed, which "
        f"gives {counted(len(lap.kept), 'type')}{only_first(len(lap.kept), 'follow', 2 * LISTED)}.",
        [Table(["Type", "Queue", "Gates passed"], rows)],
    )


def _service(model: Model, z: str) -> Step:
    count = len(model.queues)
    exponent = rf"\sum_{{j=1}}^{{{count}}} \lambda_{{j}} (1 - {z}_{{j}})"
    terms = ""
    if model.general_batch or model.batches:
        exponent = rf"\lambda\,(1 - K({z}))"
        terms = (
            r", where $\lambda$ is the rate of arrival instants and $K$ generates what one brings"
        )
    service = rf"B_{{i}}^{{*}}(\Lambda({z}))"
    moving = ""
    if model.has_routing:
        service += rf"\,\Bigl(1 - \sum_{{j=1}}^{{{count}}} p_{{i,j}} (1 - {z}_{{j}})\Bigr)"
        moving = " the customer itself if it is routed on, and"
    return Step(
        rf"Let ${z}_{{j}}$ mark a newcomer to $Q_{{j}}$. The arrivals in a time $t$ have "
        rf"generating function $\mathrm{{e}}^{{-t\Lambda({z})}}${terms}. With $B_{{i}}^{{*}}$ the "
        f"transform of the service time, one service at $Q_{{i}}$ leaves behind{moving} those who "
        "arrive during it:",
        [Equation(rf"\Lambda({z})", exponent), Equation(rf"\beta_{{i}}({z})", service)],
    )


def _visits(model: Model, z: str) -> Step:
    visits, implicit, marked = [], [], False
    for i, queue in enumerate(model.queues[:LISTED], 1):
        discipline = queue.discipline
        if discipline.only_means:
            continue
        own, visit = Label(f"{z}_{{{i}}}"), Label(f"h_{{{i}}}({z})")
        serve, busy = Label(rf"\beta_{{{i}}}"), Label(rf"\theta_{{{i}}}({z})")
        function = discipline.offspring.xreplace({SERVE(OWN): Label(rf"\beta_{{{i}}}({z})")})
        marked = marked or function.has(SERVE, EXHAUST)
        function = function.replace(SERVE, lambda y, serve=serve: serve(Label(z), y))
        visits.append(Equation(visit, function.xreplace({OWN: own, EXHAUST: busy, ITSELF: visit})))
        if function.has(EXHAUST):
            implicit.append(Equation(busy, serve(Label(z), busy)))
    rounds = any(queue.discipline.rounds > 1 for queue in model.queues)
    sentence = (
        f"{'Each round of a visit' if rounds else 'A visit'} to $Q_{{i}}$ replaces each customer "
        "whose turn it is by a population with generating function $h_{i}$"
        f"{only_first(len(model.queues), 'are shown')}."
    )
    if any(queue.discipline.only_means for queue in model.queues):
        sentence += (
            " Where only the exhaustiveness $f_{i}$ is given, all that we know of $h_{i}$ is that "
            "it conserves work and leaves $1 - f_{i}$ customers at $Q_{i}$ on average."
        )
    if marked:
        sentence += rf" We write $\beta_{{i}}({z}, y)$ for $\beta_{{i}}({z})$ with $y$ "
        sentence += f"in place of ${z}_{{i}}$."
    if visits:
        sentence += " The disciplines give"
    return Step(sentence, visits, where=implicit)


def _cycle(model: Model) -> Step:
    lap = cycle(model)
    sentence = Sentence(
        "Going back through the cycle, each visit puts its $h_{i}$ in place of the mark of the "
        "type that it serves{}. This gives the offspring functions $f^{(i)}$",
        ", and each gate passes a mark on" * (len(lap.types) > len(model.queues)),
    )
    if model.has_switchover:
        sentence = Sentence(
            "{} and, with $R_{k}^{*}$ the transform of the switch-over after visit $k$, the "
            "immigration function $g$",
            sentence,
        )
    if len(lap.kept) > WRITTEN or len(lap.steps) > 5 * WRITTEN:
        return Step(Sentence("{}, which are too many to write out.", sentence))
    marks: list[sp.Expr] = [sp.S.One] * len(lap.types)
    for place, k in enumerate(lap.kept, 1):
        marks[k] = symbol("z", place)
    defined: dict[sp.Expr, sp.Expr] = {}
    immigration = []
    for step in reversed(lap.steps):
        newcomers = [marks[own[0]] for own in lap.queue_types]
        if isinstance(step, Serve):
            marks[step.type] = sp.Dummy()
            defined[marks[step.type]] = Label(f"h_{{{step.queue}}}")(*newcomers)
        elif isinstance(step, Relabel):
            for source, target in reversed(step.moves):
                marks[source] = marks[target]
        elif step.time.mean != 0:
            transform = Label(f"R_{{{step.visit}}}^{{*}}")
            immigration.append(transform(Label(r"\Lambda")(*newcomers)))
    equations = _named([marks[k] for k in lap.kept], defined, sp.Mul(*immigration))
    return Step(Sentence("{}:", sentence), equations)


def _named(
    offspring: Sequence[sp.Expr], defined: dict[sp.Expr, sp.Expr], immigration: sp.Expr
) -> list[Equation]:
    """The equations, with each mark named f⁽ⁱ⁾ if it is an offspring function and else y_k."""
    functions = [Label(f"f^{{({i})}}") for i in range(1, len(offspring) + 1)]
    names = {mark: f for mark, f in zip(offspring, functions, strict=True) if mark in defined}
    between = (mark for mark in defined if mark not in names)
    names |= {mark: Label(f"y_{{{k}}}") for k, mark in enumerate(list(between), 1)}
    equations = [Equation(names[mark], value.xreplace(names)) for mark, value in defined.items()]
    equations += [
        Equation(f, mark.xreplace(names))
        for f, mark in zip(functions, offspring, strict=True)
        if names.get(mark) != f
    ]
    return equations + [Equation("g", immigration.xreplace(names))] * (immigration != 1)
