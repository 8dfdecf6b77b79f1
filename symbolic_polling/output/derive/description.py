"""The opening of a derivation: the model as it was given."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from symbolic_polling.model.model import Model
from symbolic_polling.model.parts import Queue
from symbolic_polling.model.times import Time
from symbolic_polling.notation.symbols import symbol
from symbolic_polling.output.derive.steps import Equation, Label, Section, Sentence, Step, Table

LISTED = 12  # queues, visits or batches; of more, only the first are written out
_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def counted(count: int, noun: str) -> str:
    """``three queues``."""
    return f"{_WORDS[count] if count < len(_WORDS) else f'{count:,}'} {noun}{'s' * (count != 1)}"


def joined(values: Iterable[Any]) -> Sentence:
    """Values with commas between them."""
    listed = list(values)
    return Sentence(", ".join(["{}"] * len(listed)), *listed)


def only_first(count: int, nouns: str, shown: int = LISTED) -> str:
    """The remark that goes with a list that has been cut short."""
    return f" (the first {shown} of {count:,} {nouns})" if count > shown else ""


def queue_label(number: int) -> Label:
    """Q₁."""
    return Label(f"Q_{{{number}}}")


def model_section(model: Model) -> Section:
    """The queues, the route of the server, the batches and the routing of a fixed-size model."""
    return Section("The model", [_queues(model), *_table(model), *_batches(model), *_routes(model)])


def _follows_queues(model: Model) -> bool:
    """Whether the queues' own order and switch-overs are the whole polling table."""
    return model.is_cyclic and all(
        entry.switchover == queue.switchover
        for entry, queue in zip(model.order, model.queues, strict=True)
    )


def _queues(model: Model) -> Step:
    queues = model.queues[:LISTED]
    columns: dict[str, list[Any]] = {"Queue": [queue_label(k + 1) for k in range(len(queues))]}
    if any(queue.name for queue in queues):
        columns["Name"] = [queue.name or "" for queue in queues]
    columns["Discipline"] = [_discipline(queue) for queue in queues]
    columns["Rate" if model.given_load is None else "Relative rate"] = [q.rate for q in queues]
    if not model.is_poisson:
        columns["Arrivals"] = [_arrivals(queue.interarrival) for queue in queues]
    columns["Service time"] = [_time(queue.service) for queue in queues]
    if _follows_queues(model) and model.has_switchover:
        columns["Switch-over after it"] = [_time(queue.switchover) for queue in queues]
    count = len(model.queues)
    load = Sentence("")
    if model.given_load is not None:
        load = Sentence(" The rates are scaled together to give the load {}.", model.given_load)
    return Step(
        Sentence(
            "One server attends {}{}{}. Customers arrive in independent {} streams and are served "
            "first come, first served within a queue.{}{}",
            counted(count, "queue"),
            " in cyclic order" * (model.is_cyclic and count > 1),
            "" if model.has_switchover else ", and switches in no time",
            "Poisson" if model.is_poisson else "renewal",
            load,
            f" The table shows the first {LISTED} queues." * (count > LISTED),
        ),
        [Table(columns, zip(*columns.values(), strict=True))],
    )


def _discipline(queue: Queue) -> Sentence:
    discipline = queue.discipline
    details: list[Any] = [discipline.name]
    details += [
        value if value.is_Symbol else Sentence(f"${_KEYS[key]}$ = {{}}", value)
        for key, value in discipline.parameters.items()
        if key != "fhat" or not value.is_Symbol
    ]
    details += [counted(discipline.stages, "stage")] * (discipline.stages > 1)
    details += [counted(discipline.rounds, "round")] * (discipline.rounds > 1)
    return joined(details)


_KEYS = {"p": "p", "f": "f", "fhat": r"\hat{f}"}


def _time(time: Time) -> Sentence:
    given = time.parameters
    if time.law is None:
        return Sentence("moments {}", joined(given["moments"][:2]))
    if time.law == "deterministic":
        return Sentence("{}" if time.mean == 0 else "constant {}", time.mean)
    if time.law == "uniform":
        return Sentence("uniform from {} to {}", given["low"], given["high"])
    keys = (Sentence("{} {}", key, value) for key, value in given.items())
    return joined([time.law.replace("erlang", "Erlang"), *keys])


def _arrivals(time: Time | None) -> Sentence:
    return Sentence("Poisson") if time is None else Sentence("renewal, scv {}", time.scv)


def _table(model: Model) -> list[Step]:
    if _follows_queues(model):
        return []
    order = model.order[: 2 * LISTED]
    columns: dict[str, list[Any]] = {
        "Visit": list(range(1, len(order) + 1)),
        "Queue": [queue_label(entry.queue) for entry in order],
        "Switch-over after it": [_time(entry.switchover) for entry in order],
    }
    if any(queue.discipline.global_gate for queue in model.queues):
        columns["Global gate"] = ["closes before it" * entry.gate for entry in order]
    remark = only_first(len(model.order), "visits", 2 * LISTED)
    return [
        Step(
            f"A cycle of the server follows this polling table{remark}.",
            [Table(columns, zip(*columns.values(), strict=True))],
        )
    ]


def _batches(model: Model) -> list[Step]:
    small = len(model.queues) <= LISTED
    if (general := model.general_batch) is not None:
        return [
            Step(
                Sentence(
                    "Customers arrive in simultaneous batches, at Poisson instants of rate {}; the "
                    "rates above count all of them. The numbers that one batch brings to the "
                    "queues have second factorial moments $K_{i,j}$" + (":" if small else "."),
                    general.rate,
                ),
                [Equation("(K_{i,j})", sp.Matrix(general.moments))] if small else [],
            )
        ]
    if not model.batches:
        return []
    rows = [
        [m, batch.rate, ", ".join(map(str, batch.size[:LISTED])) + ", …" * (not small)]
        for m, batch in enumerate(model.batches[:LISTED], 1)
    ]
    rate = "Rate" if model.given_load is None else "Relative rate"
    return [
        Step(
            "On top of these, independent Poisson streams bring batches to several queues at "
            f"once{only_first(len(model.batches), 'streams')}.",
            [Table(["Stream", rate, "Customers for each queue"], rows)],
        )
    ]


def _routes(model: Model) -> list[Step]:
    routes = [
        (symbol("p", i, j), chance)
        for i, queue in enumerate(model.queues, 1)
        for j, chance in queue.routes
    ]
    if not routes:
        return []
    sentence = (
        "A customer served at $Q_{i}$ goes on to $Q_{j}$ with probability $p_{i,j}$, and otherwise "
        "leaves"
    )
    size = len(model.queues)
    if size > LISTED:
        remark = only_first(len(routes), "that are not 0")
        return [Step(f"{sentence}{remark}:", [Equation(*route) for route in routes[:LISTED]])]
    matrix = sp.Matrix(size, size, lambda i, j: model.queues[i].routing.get(j + 1, 0))
    return [Step(sentence + ":", [Equation("(p_{i,j})", matrix)])]
