"""From a model's parts back to its description. What was left to symbols is left out again."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_polling.model.parts import Entry, Queue
from symbolic_polling.model.reading import general_batch, general_routes, rate_symbol
from symbolic_polling.model.times import Time

if TYPE_CHECKING:
    from symbolic_polling.model.model import Model


def describe(model: "Model") -> dict[str, Any]:
    """The keys that build this model, with SymPy expressions for values."""
    top: dict[str, Any] = {}
    tables = [_queue(model, number, queue) for number, queue in enumerate(model.queues, 1)]
    shared = {
        key: item
        for key, item in tables[0].items()
        if key != "name" and all(_same(table.get(key), item) for table in tables)
    }
    tables = [{key: table[key] for key in table if key not in shared} for table in tables]
    if not any(tables) or model.size is None:
        top["queues"] = model.size or "N"
    if model.symmetric:
        top["symmetric"] = True
    if model.given_load is not None:
        top["load"] = model.given_load
    top |= shared
    order = [_entry(model, k, entry) for k, entry in enumerate(model.order)]
    if order != list(range(1, len(tables) + 1)):
        top["order"] = order
    if batch := _batch(model):
        top["batch"] = batch
    return top | tables[0] if "queues" in top else top | {"queue": tables}


def _same(first: Any, second: Any) -> bool:
    # SymPy cannot be compared with a dictionary.
    return isinstance(first, dict) == isinstance(second, dict) and first == second


def _queue(model: "Model", number: int, queue: Queue) -> dict[str, Any]:
    index = queue.switchover.family[1]
    relative = model.given_load is not None or bool(model.batches)
    routing: Any = {str(j): chance for j, chance in queue.routes} or None
    if len(queue.routes) == len(model.queues):
        general = general_routes(number, model.size, model.symmetric)
        routing = "general" if queue.routes == general else routing
    arrivals = None
    if queue.interarrival is not None:
        arrivals = queue.interarrival.description() or {}
    keys = {
        "name": queue.name,
        "rate": None if queue.rate == rate_symbol(index, relative) else queue.rate,
        "interarrival": arrivals,
        "service": queue.service.description(),
        "switchover": queue.switchover.description(),
        "routing": routing,
        "discipline": queue.discipline.description(index),
    }
    return {key: item for key, item in keys.items() if item is not None}


def _entry(model: "Model", position: int, entry: Entry) -> Any:
    keys: dict[str, Any] = {}
    if entry.switchover != model.queues[entry.queue - 1].switchover:
        own = entry.switchover.description()
        keys["switchover"] = {} if own is None else own
    if entry.gate and (position > 0 or any(other.gate for other in model.order[1:])):
        keys["gate"] = True
    return {"queue": entry.queue, **keys} if keys else entry.queue


def _batch(model: "Model") -> Any:
    general = model.general_batch
    if general is None:
        return [{"rate": batch.rate, "size": list(batch.size)} for batch in model.batches]
    open_batch = general_batch(model.size, model.given_load is not None, model.symmetric)
    if general == open_batch:
        return "general"
    rate = {} if general.rate == open_batch.rate else {"rate": general.rate}
    return {**rate, "moments": [list(row) for row in general.moments]}


def spell_out(model: "Model", moments: int = 2) -> dict[str, Any]:
    """The same with every symbol written, up to so many ``moments`` of each time."""

    def time(given: Time, most: int = moments) -> dict[str, Any]:
        if given.law is not None:
            return {"law": given.law, **given.parameters}
        known = max(most, len(given.parameters["moments"]))
        return {"moments": [given.moment(k) for k in range(1, known + 1)]}

    def queue(given: Queue) -> dict[str, Any]:
        keys: dict[str, Any] = {"name": given.name, "rate": given.rate, "routing": given.routing}
        keys |= {"service": time(given.service), "switchover": time(given.switchover)}
        if given.interarrival is not None:
            keys["interarrival"] = time(given.interarrival, 2)
            keys["interarrival"].pop("mean", None)
        keys["discipline"] = given.discipline.description(None)
        return keys

    top: dict[str, Any] = {"symmetric": model.symmetric, "load": model.given_load}
    top["batch"] = _batch(model)
    if model.size is None:
        routing = "general" if model.queues[0].routes else {}
        return {**top, **queue(model.queues[0]), "queues": "N", "routing": routing}
    if (general := model.general_batch) is not None:
        top["batch"] = {"rate": general.rate, "moments": [list(row) for row in general.moments]}
    top["order"] = [{"queue": entry.queue, "gate": entry.gate} for entry in model.order]
    for keys, entry in zip(top["order"], model.order, strict=True):
        if entry.switchover != model.queues[entry.queue - 1].switchover:
            keys["switchover"] = time(entry.switchover)
    return {**top, "queue": [queue(given) for given in model.queues]}


def mapped(description: Any, change: Callable[[sp.Expr], Any]) -> Any:
    """A description with ``change`` applied to each value."""
    if isinstance(description, dict):
        return {key: mapped(item, change) for key, item in description.items()}
    if isinstance(description, list):
        return [mapped(item, change) for item in description]
    return change(description) if isinstance(description, sp.Expr) else description
