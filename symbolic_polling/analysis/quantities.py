"""The one vocabulary of quantities: from ``heavy.mean_wait(2)`` as text to its result."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import import_module
from itertools import product
from typing import Any

import sympy as sp

from symbolic_polling.analysis.group import Status, checked
from symbolic_polling.analysis.steps import cycle
from symbolic_polling.errors import PollingError, UnsupportedError, quoted, suggestion
from symbolic_polling.model import values
from symbolic_polling.model.model import Model
from symbolic_polling.model.substitution import name_of
from symbolic_polling.notation.symbols import N

# Each argument is name:kind. A queue, type or visit that is left out means every one, and a value
# a symbol of that name. An option may be left out; a count may not.
_WAITS = {
    "wait_moment": "i:queue k:value",
    "wait_tail": "i:queue x:value",
    "wait_quantile": "i:queue q:value",
    "visit_covariance": "i:visit j:visit",
}
QUANTITIES = {
    "branching": {
        "offspring": "i:type",
        "visit_offspring": "i:queue",
        "second_moments": "i:type",
        **dict.fromkeys(["mean_matrix", "immigration", "immigration_mean"], ""),
    },
    "heavy": {
        **dict.fromkeys(["mean_matrix", "immigration_mean", "left_vector", "right_vector"], ""),
        **dict.fromkeys(["A", "delta", "sigma2", "xi_prime", "shape", "rate", "scale"], ""),
        "polling_queue": "i:queue k:visit",
        "mean_wait": "i:queue",
        "wait_lst": "i:queue s:value",
        "wait_density": "i:queue x:value",
        **_WAITS,
        "weighted_wait": "",
        "expansion": "i:queue terms:count",
    },
    "exact": {
        "polling_queue": "i:queue k:visit",
        "mean_wait": "i:queue",
        **_WAITS,
        "wait_moment": "i:queue k:count",
        "weighted_wait": "",
        "mean_queue": "i:queue",
        "cycle_variance": "i:visit",
    },
    "light": {"mean_wait": "i:queue", "expansion": "i:queue terms:count"},
    "approx": {
        "mean_wait": "i:queue order:option tolerance:option",
        "worst_error": "i:queue order:option",
        "scaled_heavy_wait": "i:queue",
        **_WAITS,
    },
}
_INDICES = ("queue", "type", "visit")
_MOST_RESULTS = 20_000
_CALL = re.compile(r"\s*([\w\s-]*?)\s*\.\s*([\w\s-]+?)\s*(?:[(\[](.*)[)\]])?\s*", re.DOTALL)
_PIECE = re.compile(r""""[^"]*"|'[^']*'|.""", re.DOTALL)
_FREE = re.compile(r"([a-z])(?:\s*\+\s*(?:([0-9]{1,5})|([0-9]{0,3})\s*\*?\s*N))?")


@dataclass(frozen=True)
class Result:
    """One value of a quantity. ``indices`` gives the numbers that its free indices stood for."""

    quantity: str
    expression: Any
    status: Status
    indices: dict[sp.Symbol, int] = field(default_factory=dict, compare=False)
    error: float | None = None
    """An estimate of the numerical error, where the value comes from numerical inversion."""


@dataclass(frozen=True)
class Request:
    """A quantity as it was asked for. ``arguments`` holds the text of those that were given."""

    group: str
    name: str
    arguments: dict[str, str]

    @classmethod
    def parse(cls, text: str) -> "Request":
        everything = [f"{group}.{name}" for group, names in QUANTITIES.items() for name in names]
        if not isinstance(text, str) or len(text) > 1000:
            raise PollingError(f"expected a quantity such as 'heavy.mean_wait': {quoted(text)}")
        call = _CALL.fullmatch(text)
        known = {values.plain_word(each): each for each in everything}
        if call is None or (key := values.plain_word(f"{call[1]}.{call[2]}")) not in known:
            word = text.partition("(")[0].strip()
            if word in everything:
                raise PollingError(f"{quoted(text)}: a bracket is not closed")
            alike = [each for each in everything if each.endswith(f".{word.rpartition('.')[2]}")]
            hint = f"did you mean {' or '.join(alike)}?" if alike else suggestion(word, everything)
            raise PollingError(f"there is no quantity {quoted(word)}; {hint}")
        group, name = known[key].split(".")
        names, arguments = list(cls(group, name, {}).kinds), {}
        for position, item in enumerate(_split(call[3] or "")):
            keyed = re.fullmatch(r"(\w+)\s*=\s*(.*)", item, re.DOTALL)
            key, item = keyed.groups() if keyed else ([*names, ""][min(position, len(names))], item)
            if key not in names or key in arguments or not item:
                takes = f"the arguments ({', '.join(names)})" if names else "no arguments"
                raise PollingError(f"{quoted(text)}: {group}.{name} takes {takes}")
            arguments[key] = item
        return cls(group, name, arguments)

    @property
    def kinds(self) -> dict[str, str]:
        """Each argument's kind: queue, type, visit, value, count or option."""
        return dict(each.split(":") for each in QUANTITIES[self.group][self.name].split())

    @property
    def closed_form(self) -> bool:
        """False for what is only computed numerically, and so needs numbers."""
        numerical = self.name in ("wait_quantile", "worst_error")
        return not (numerical or (self.group, self.name) == ("exact", "wait_tail"))

    def values(self, model: Model) -> dict[str, sp.Expr]:
        """The arguments other than indices."""
        found, own = {}, {name_of(atom): atom for atom in model.parameters}
        for name, kind in self.kinds.items():
            if kind in _INDICES or (kind == "option" and name not in self.arguments):
                continue
            if name in self.arguments:
                given = values.value(self.arguments[name], name)
                found[name] = given.xreplace(
                    {s: own.get(name_of(s), s) for s in given.free_symbols}
                )
            elif kind == "count" or name in own:
                example = f"{self.group}.{self.name}(i, {2 if kind == 'count' else name + '0'})"
                raise PollingError(f"{self.group}.{self.name} needs {name}, as in {example}")
            else:
                found[name] = sp.Symbol(name)
        return found

    def choices(self, model: Model) -> Iterator[tuple[list[Any], dict[sp.Symbol, int]]]:
        """The indices of each result, and what the free ones stand for in it."""
        fixed: list[Any] = []
        ranges: dict[sp.Symbol, range] = {}
        names = {queue.name for queue in model.queues}
        for name, kind in self.kinds.items():
            if kind not in _INDICES:
                continue
            text = self.arguments.get(name)
            free = None if text in names - {None} else _FREE.fullmatch(text or name)
            if free is None:
                is_last = text == "N" and text not in names
                fixed.append((model.size or N) if is_last else (text or "").strip("\"'"))
                continue
            size = len(cycle(model).kept) if kind == "type" and model.size else len(model.queues)
            size = len(model.order) if kind == "visit" else size
            laps = 0 if free[3] is None else int(free[3] or 1) * (model.size or N)
            fixed.append(sp.Symbol(free[1]) + int(free[2] or 0) + laps)
            ranges.setdefault(sp.Symbol(free[1]), range(1, size + 1))
        if model.size is None:
            yield fixed, {}
            return
        if len(ranges) > 1 and len(model.order) ** 2 > _MOST_RESULTS:
            raise UnsupportedError(f"there are too many of {self.name} to list; give its indices")
        for numbers in product(*ranges.values()):
            chosen = dict(zip(ranges, numbers, strict=True))
            indices = [
                int(each.subs(chosen)) if isinstance(each, sp.Expr) else each for each in fixed
            ]
            if self.name == "visit_covariance":
                if len(ranges) < 2 or indices[0] <= indices[1]:
                    yield indices, chosen
                continue
            # An index that runs past the last queue or visit wraps around.
            kinds = list(self.kinds.values())
            for k, each in enumerate(fixed):
                if isinstance(each, sp.Add) and kinds[k] != "type":
                    size = len(model.order) if kinds[k] == "visit" else model.size
                    indices[k] = (indices[k] - 1) % size + 1
            yield indices, chosen


def _split(text: str) -> list[str]:
    """At the commas outside brackets and quotes."""
    items, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in "([{") - (piece in ")]}")
        if piece == "," and depth == 0:
            items.append("")
        else:
            items[-1] += piece
    return [item.strip() for item in items] if text.strip() else []


def group_of(model: Model, name: str, *, floats: bool | None = None, insist: bool = False) -> Any:
    """``heavy(model)`` for the name "heavy", and so on."""
    options: dict[str, Any] = {"floats": floats} if name == "exact" else {}
    make = getattr(import_module(f"symbolic_polling.analysis.{name}"), name)
    return make(model, insist=insist, **options)


def evaluate(
    model: Model, *quantities: str, floats: bool | None = None, insist: bool = False
) -> list[Result]:
    """The results for some quantities; one for each queue where an index is free or left out."""
    from symbolic_polling.notation.printing import to_plain

    requests, groups, results = list(map(Request.parse, quantities)), {}, []
    for request in requests:
        if request.group not in groups:
            groups[request.group] = group_of(
                checked(model), request.group, floats=floats, insist=insist
            )
        group, given = groups[request.group], request.values(model)
        attribute = getattr(group, request.name)
        kinds, status = request.kinds, group.status(request.name)
        positional = [item for name, item in given.items() if kinds[name] != "option"]
        options: dict[str, Any] = {k: item for k, item in given.items() if kinds[k] == "option"}
        shown = [*map(to_plain, positional), *(f"{k}={to_plain(v)}" for k, v in options.items())]
        inverted = request.group == "exact" and not request.closed_form and model.size is not None
        for indices, chosen in request.choices(model):
            label, error = f"{request.group}.{request.name}", None
            found = attribute
            if inverted:
                number, error = found(*indices, *positional, with_error=True)
                found = sp.Float(number)
            elif kinds:
                found = found(*indices, *positional, **options)
            if kinds:
                label += f"({', '.join([*map(_label, indices), *shown])})"
            results.append(Result(label, found, status, chosen, error))
    return results


def _label(index: Any) -> str:
    text = str(index)
    plain = not isinstance(index, str) or re.fullmatch(r"[\w -]+", text)
    return text if plain else f'"{text}"'
