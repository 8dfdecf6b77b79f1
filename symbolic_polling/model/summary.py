"""A model at a glance: its repr, and its table in a notebook."""

import re
from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_polling.model import values
from symbolic_polling.model.parts import Queue
from symbolic_polling.model.times import Time
from symbolic_polling.model.writing import describe, mapped

if TYPE_CHECKING:
    from symbolic_polling.model.model import Model

_MOST_ROWS = 20


def keys(model: "Model") -> dict[str, Any]:
    """The model's keys with plain Python values."""
    return mapped(describe(model), values.written)


def markdown(model: "Model") -> str:
    """A table with a row for each queue, and a line on the rest."""
    rows = ["| Queue | Rate | Service | Switch-over | Discipline | Routing |", "|---" * 6 + "|"]
    for number, queue in enumerate(model.queues[:_MOST_ROWS], 1):
        label = f"{number} {_text(queue.name or '')}" if model.size else "$i = 1, \\ldots, N$"
        rows.append("| " + " | ".join([label.strip(), *_cells(queue)]) + " |")
    notes = []
    if len(model.queues) > _MOST_ROWS:
        notes.append(f"{len(model.queues)} queues in all.")
    if model.given_load is not None:
        notes.append(f"Load {_math(model.given_load)}; the rates are ratios.")
    if not model.is_cyclic:
        notes.append(f"Polling table: {', '.join(str(entry.queue) for entry in model.order[:60])}.")
    notes += [f"Batches {batch.size} at rate {_math(batch.rate)}." for batch in model.batches[:9]]
    if model.general_batch:
        notes.append("Batches are given by their moments $K_{i,j}$.")
    return "\n".join([*rows, "", " ".join(notes)]).strip()


def _cells(queue: Queue) -> list[str]:
    rate = _math(queue.rate)
    if queue.interarrival is not None:
        rate += f", renewal with scv {_math(queue.interarrival.scv)}"
    discipline = queue.discipline
    details = [_text(discipline.name), *map(_math, discipline.parameters.values())]
    details += [f"{discipline.stages} stages"] * (discipline.stages > 1)
    details += [f"{discipline.rounds} rounds"] * (discipline.rounds > 1)
    routes = ", ".join(f"{_math(chance)} to {j or '$j$'}" for j, chance in queue.routes[:9])
    return [rate, _time(queue.service), _time(queue.switchover), ", ".join(details), routes or "–"]


def _time(time: Time) -> str:
    if time.law == "deterministic":
        return _math(time.mean)
    if time.law is None:
        return "moments " + ", ".join(map(_math, time.parameters["moments"]))
    return ", ".join([time.law, *(f"{key} {_math(item)}" for key, item in time.given)])


def _math(value: sp.Expr) -> str:
    from symbolic_polling.notation.printing import to_latex

    return "$" + to_latex(value).replace("|", r"\vert ") + "$"


def _text(text: str) -> str:
    """Users' text, with nothing left that Markdown, HTML or MathJax would act on."""
    escaped = re.sub(r"[^\w .,-]|_", lambda found: f"&#{ord(found[0])};", text)
    return escaped.replace("&#36;", "<span>&#36;</span>")
