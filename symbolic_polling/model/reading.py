"""From a model's description, in the shape of its file, to its checked parts."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from symbolic_polling.errors import quoted, suggestion
from symbolic_polling.model import values
from symbolic_polling.model.disciplines import read_discipline
from symbolic_polling.model.parts import Batch, Entry, GeneralBatch, Queue
from symbolic_polling.model.times import read_interarrival, read_time
from symbolic_polling.model.values import refusal, shown
from symbolic_polling.notation.symbols import INDEX, RHO, symbol

MAX_QUEUES = 5000
MAX_ENTRIES = 20_000
# "general" makes N² symbols.
MAX_GENERAL = 100

QUEUE_KEYS = ("name", "rate", "interarrival", "service", "switchover", "routing", "discipline")
MODEL_KEYS = ("queues", "queue", "symmetric", "load", "order", "batch")


def read_parts(description: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a Model."""
    top = values.table(description, (*MODEL_KEYS, *QUEUE_KEYS), "")
    size, tables = _tables(top)
    symmetric = values.flag(top.get("symmetric", False), "symmetric")
    load = _load(top["load"]) if "load" in top else None
    names = _names(tables)
    batches, general = _batches(top.get("batch", []), size, load is not None, symmetric)
    # Alike rates that a load rescales need no symbol.
    alike = (symmetric or size == 1) and not any("rate" in keys for keys in tables)
    unit = alike and load is not None and not batches and general is None
    queues = []
    for number, keys in enumerate(tables, 1):
        index = 1 if symmetric else number if size else INDEX
        rate = sp.S.One if unit else rate_symbol(index, load is not None or bool(batches))
        place = f"queue {number}" if size else "every queue"
        routes = _routes(keys.get("routing", {}), number, size, names, symmetric, place)
        queues.append(_queue(keys, names[number - 1], index, symmetric, rate, routes, place))
    if size is None and "order" in top:
        raise refusal("order", 'a polling table needs a fixed number of queues, not "N"')
    if general is not None and any(queue.interarrival for queue in queues):
        raise refusal("batch", "general batches are Poisson; list [[batch]] streams instead")
    if not batches and all(queue.rate == 0 for queue in queues):
        raise refusal("rate", "every rate is 0, so no customer ever arrives")
    if size:
        _check_exits(queues)
    return {
        "size": size,
        "symmetric": symmetric,
        "given_load": load,
        "queues": tuple(queues),
        "order": _order(top.get("order", range(1, len(queues) + 1)), queues, names),
        "batches": batches,
        "general_batch": general,
    }


def rate_symbol(index: Any, relative: bool) -> sp.Expr:
    """A rate that is left out. It is not λ if a load rescales it or batches add to it."""
    return symbol("ratio" if relative else "lambda", index)


def _tables(top: dict[str, Any]) -> tuple[int | None, list[dict[str, Any]]]:
    """The number of queues, and each queue's keys with the defaults filled in."""
    defaults = {key: top[key] for key in QUEUE_KEYS if key in top}
    for key, item in defaults.items():
        if key != "routing" and (isinstance(item, list | tuple) or getattr(item, "ndim", 0) > 0):
            raise refusal(key, "expected one for all queues, not a list; give each queue a table")
    if isinstance(top.get("queues"), list | tuple) and "queue" not in top:
        top["queue"] = top.pop("queues")
    if "queue" not in top:
        if "queues" not in top:
            raise refusal("", 'the model has no queues: give queues = 3, "N", or [[queue]] tables')
        if str(top["queues"]).strip() in ("N", "n"):
            return None, [defaults]
        size = values.count(top["queues"], "queues", 1, MAX_QUEUES)
        return size, [defaults] * size
    if isinstance(top["queue"], Mapping):
        top["queue"] = [top["queue"]]
    if not isinstance(top["queue"], list | tuple):
        raise refusal("queue", "expected [[queue]] tables; a count goes under the key 'queues'")
    size = values.count(len(top["queue"]), "the number of queues", 1, MAX_QUEUES)
    if "queues" in top and values.value(top["queues"], "queues") != size:
        raise refusal("queues", f"says {quoted(top['queues'])}, but {size} queues are listed")
    return size, [defaults | _own(raw, f"queue {n}") for n, raw in enumerate(top["queue"], 1)]


def _own(raw: Any, place: str) -> dict[str, Any]:
    """The keys of one queue. TOML gives it whatever follows its heading."""
    for key in raw if isinstance(raw, Mapping) else ():
        if key not in QUEUE_KEYS and values.is_word(key, *MODEL_KEYS):
            raise refusal(place, f"{key!r} is a key of the whole model; put it above the queues")
    return values.table(raw, QUEUE_KEYS, place)


def _load(raw: Any) -> sp.Expr:
    return RHO if values.is_word(raw, "rho", "ρ") else values.nonnegative(raw, "load")


def _names(tables: list[dict[str, Any]]) -> list[str | None]:
    names: list[str | None] = []
    taken: dict[str, int] = {}
    for number, keys in enumerate(tables, 1):
        place, raw = f"queue {number}, name", keys.get("name")
        if raw is None:
            names.append(None)
            continue
        if not isinstance(raw, str) or not 0 < len(raw.strip()) <= 200:
            raise refusal(place, f"expected text of 1 to 200 characters, not {quoted(raw)}")
        if any(unicodedata.category(letter) == "Cs" for letter in raw):
            raise refusal(place, "it is not valid Unicode")
        name = unicodedata.normalize("NFC", raw.strip())
        if name.isdecimal() and int(name) != number and int(name) <= len(tables):
            raise refusal(place, f"{name!r} is the number of another queue")
        if taken.setdefault(name, number) != number:
            raise refusal(place, f"queue {taken[name]} is called {quoted(name)} too")
        names.append(name)
    return names


def queue_number(raw: Any, names: Sequence[str | None], place: str) -> int:
    """The number of the queue that ``raw`` numbers or names."""
    if isinstance(raw, str):
        text = unicodedata.normalize("NFC", raw.strip())
        if text in names:
            return names.index(text) + 1
        if not text.removeprefix("-").isdecimal() or len(text) > 18:
            alike = [n for n, name in enumerate(names, 1) if name and values.is_word(text, name)]
            if len(alike) == 1:
                return alike[0]
            known = [name for name in names if name]
            hint = suggestion(text, known) if known else "the queues have numbers only"
            raise refusal(place, f"no queue is called {quoted(raw)}; {hint}")
        raw = int(text)
    number = values.value(raw, place)
    if not (number.is_Integer and 1 <= number <= len(names)):
        cause = f"there is no queue {shown(number)}; queues are numbered 1 to {len(names)}"
        raise refusal(place, cause)
    return int(number)


def _queue(
    keys: dict[str, Any],
    name: str | None,
    index: Any,
    symmetric: bool,
    rate: sp.Expr,
    routes: tuple[tuple[int, sp.Expr], ...],
    place: str,
) -> Queue:
    rate = values.nonnegative(keys.get("rate", rate), f"{place}, rate")
    family = ("b",) if symmetric else ("b", index)
    service = read_time(keys.get("service"), family, f"{place}, service")
    if service.mean == 0:
        raise refusal(f"{place}, service", "the mean must be above 0")
    arrivals = read_interarrival(keys.get("interarrival"), index, f"{place}, interarrival")
    return Queue(
        name,
        rate,
        None if rate == 0 else arrivals,
        service,
        read_time(keys.get("switchover"), ("r", index), f"{place}, switchover"),
        routes,
        read_discipline(keys.get("discipline"), index, f"{place}, discipline"),
    )


def general_routes(
    number: int, size: int | None, symmetric: bool
) -> tuple[tuple[int, sp.Expr], ...]:
    """Routing left to symbols. For any N, one entry under the number 0 stands for them all."""
    if size is None:
        return ((0, symbol("p", INDEX, sp.Symbol("j"))),)
    return tuple(
        (j, symbol("p", 1, (j - number) % size + 1) if symmetric else symbol("p", number, j))
        for j in range(1, size + 1)
    )


def _routes(
    raw: Any, number: int, size: int | None, names: list[str | None], symmetric: bool, place: str
) -> tuple[tuple[int, sp.Expr], ...]:
    place = f"{place}, routing"
    if values.is_word(raw, "general"):
        _check_general(size, place)
        return general_routes(number, size, symmetric)
    if not isinstance(raw, Mapping):
        raise refusal(place, f'expected a table such as {{ 2 = 0.5 }} or "general": {quoted(raw)}')
    if raw and size is None:
        raise refusal(place, 'with queues = "N" routing can only be "general"')
    routes: dict[int, sp.Expr] = {}
    for target, chance in raw.items():
        j = queue_number(target, names, place)
        if j in routes:
            raise refusal(place, f"queue {j} is listed twice")
        routes[j] = values.probability(chance, f"{place} to queue {j}")
    total = sp.Add(*routes.values())
    if values.is_negative(1 - total):
        raise refusal(place, f"the probabilities sum to {shown(total)}, which is more than 1")
    return tuple(sorted((j, chance) for j, chance in routes.items() if chance != 0))


def _check_general(size: int | None, place: str) -> None:
    if size is not None and size > MAX_GENERAL:
        raise refusal(place, f'"general" is for at most {MAX_GENERAL} queues')


def _check_exits(queues: list[Queue]) -> None:
    """From every queue some route must lead out."""
    sources: dict[int, list[int]] = {}
    pending = []
    for number, queue in enumerate(queues, 1):
        for target in queue.routing:
            sources.setdefault(target, []).append(number)
        leaving = 1 - sp.Add(*queue.routing.values())
        plain = all(chance.is_Atom for chance in queue.routing.values())
        if (leaving if plain else sp.cancel(leaving)) != 0:
            pending.append(number)
    trapped = set(range(1, len(queues) + 1)) - set(pending)
    while pending:
        freed = trapped.intersection(sources.get(pending.pop(), ()))
        trapped -= freed
        pending += freed
    if trapped:
        place = f"queue {min(trapped)}, routing"
        raise refusal(place, "a customer here never leaves: no route from it leads out")


def _order(raw: Any, queues: list[Queue], names: list[str | None]) -> tuple[Entry, ...]:
    listed = values.items(raw, "order")
    if len(listed) > MAX_ENTRIES:
        raise refusal("order", f"a polling table may have at most {MAX_ENTRIES} entries")
    entries = []
    for k, item in enumerate(listed, 1):
        place = f"order, entry {k}"
        keys = {"queue": item}
        if isinstance(item, Mapping):
            keys = values.table(item, ("queue", "switchover", "gate"), place)
        if "queue" not in keys:
            raise refusal(place, "it does not say which queue to visit")
        number = queue_number(keys["queue"], names, place)
        time = queues[number - 1].switchover
        if "switchover" in keys:
            time = read_time(keys["switchover"], ("t", k), f"{place}, switchover")
        entries.append(Entry(number, time, values.flag(keys.get("gate", False), f"{place}, gate")))
    if skipped := set(range(1, len(queues) + 1)) - {entry.queue for entry in entries}:
        raise refusal("order", f"the table never visits queue {min(skipped)}")
    if not any(entry.gate for entry in entries):
        entries[0] = Entry(entries[0].queue, entries[0].switchover, True)
    return tuple(entries)


def general_batch(size: int | None, relative: bool, symmetric: bool) -> GeneralBatch:
    """Batches left to symbols. Under symmetry K[i, j] is K[1, 1] or K[1, 2]."""
    span = range(1, (size or 0) + 1)

    def moment(i: int, j: int) -> sp.Expr:
        return symbol("K", 1, 1 + (i != j)) if symmetric else symbol("K", *sorted((i, j)))

    moments = tuple(tuple(moment(i, j) for j in span) for i in span)
    return GeneralBatch(symbol("ratio" if relative else "lambda"), moments)


def _batches(
    raw: Any, size: int | None, relative: bool, symmetric: bool
) -> tuple[tuple[Batch, ...], GeneralBatch | None]:
    if isinstance(raw, str):
        values.keyword(raw, ["general"], "batch", "kind of batch")
        _check_general(size, "batch")
        return (), general_batch(size, relative, symmetric)
    listed = [raw] if isinstance(raw, Mapping) else values.items(raw, "batch")
    batches = []
    for k, item in enumerate(listed, 1):
        place = f"batch {k}"
        if size is None:
            raise refusal(place, 'with queues = "N" batches can only be "general"')
        keys = values.table(item, ("rate", "size", "moments"), place)
        if "moments" in keys:
            if len(listed) > 1 or "size" in keys:
                raise refusal(place, "moments describe all arrivals, so they must stand alone")
            rate = keys.get("rate", general_batch(0, relative, symmetric).rate)
            return (), _by_moments(rate, keys["moments"], size)
        if "size" not in keys:
            raise refusal(place, "give its size: a list with a count for each queue")
        counts = values.items(keys["size"], f"{place}, size")
        if len(counts) != size:
            raise refusal(place, f"size has length {len(counts)}, but there are {size} queues")
        sizes = tuple(values.count(count, f"{place}, size", 0, 10**6) for count in counts)
        if not any(sizes):
            raise refusal(place, "it holds no customers")
        rate = values.nonnegative(keys.get("rate", symbol("nu", k)), f"{place}, rate")
        if rate != 0:
            batches.append(Batch(rate, sizes))
    return tuple(batches), None


def _by_moments(rate: Any, raw: Any, size: int) -> GeneralBatch:
    place = "batch, moments"
    rows = [values.items(row, place) for row in values.items(raw, place)]
    if [len(row) for row in rows] != [size] * size:
        raise refusal(place, f"expected {size} rows of {size} values")
    moments = tuple(tuple(values.nonnegative(item, place) for item in row) for row in rows)
    if moments != tuple(zip(*moments, strict=True)):
        raise refusal(place, "K[i, j] must equal K[j, i]")
    if (instants := values.nonnegative(rate, "batch, rate")) == 0:
        raise refusal("batch, rate", "must be above 0")
    return GeneralBatch(instants, moments)
