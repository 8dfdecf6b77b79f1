"""Service disciplines, each given by the generating function of what one customer leaves behind."""

import inspect
import re
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from symbolic_polling.errors import ModelError
from symbolic_polling.model import values
from symbolic_polling.model.values import refusal
from symbolic_polling.notation.symbols import symbol

MAX_STAGES = 100


class SERVE(sp.Function):
    """What one service leaves behind; its argument marks the newcomers to the same queue."""

    nargs = 1


# The assumption keeps these apart from any symbol of the user's.
OWN = sp.Symbol("z", complex=True, polar=False)
EXHAUST = sp.Symbol("theta", complex=True, polar=False)
ITSELF = sp.Symbol("h", complex=True, polar=False)
_SLOT = sp.Symbol("p", complex=True, polar=False)
_WASTEFUL = (
    "it does not conserve work: every customer must stay or be served, once, "
    "with probabilities that sum to 1, as in p*serve(z) + (1 - p)*z"
)
_ARGUMENTS = {"z": OWN, "serve": SERVE, "exhaust": EXHAUST, "itself": ITSELF}


@dataclass(frozen=True, init=False, repr=False)
class Discipline:
    """A service discipline with the branching property.

    A visit replaces each customer that it finds, independently, by a random population.
    ``generating_function`` returns that population's generating function. It takes, by name,
    whichever of these it needs:

    - ``z``: the customer stays;
    - ``serve(y)``: it is served, and each newcomer to its queue is replaced as ``y`` says;
    - ``exhaust``: it is served, and so are all its descendants at this queue;
    - ``itself``: the function being defined, for a discipline that is recursive.

    >>> Discipline("gated", lambda z, serve: serve(z))
    Discipline('gated')
    >>> Discipline("bernoulli", lambda z, serve, itself: serve(z / 3 + 2 * itself / 3))
    Discipline('bernoulli')
    """

    name: str
    template: sp.Expr
    given: tuple[tuple[str, sp.Expr], ...] = ()
    stages: int = 1
    rounds: int = 1
    global_gate: bool = False
    is_named: bool = False

    def __init__(self, name: str, generating_function: Callable[..., Any]) -> None:
        place = f"discipline {values.quoted(name)}"
        if not isinstance(name, str) or not callable(generating_function):
            raise refusal(place, "give a name and a function, such as lambda z, serve: serve(z)")
        wanted = inspect.signature(generating_function).parameters
        for argument, about in wanted.items():
            if about.default is about.empty:
                values.keyword(argument, _ARGUMENTS, place, "argument")
        try:
            traced = generating_function(**{a: _ARGUMENTS[a] for a in wanted if a in _ARGUMENTS})
        except TypeError as error:
            raise refusal(place, f"its function cannot be applied to symbols: {error}") from None
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "template", _checked(values.value(traced, place), place))

    def __repr__(self) -> str:
        return f"Discipline({self.name!r})"

    @property
    def parameters(self) -> dict[str, sp.Expr]:
        """``p`` for binomial service; ``f``, and perhaps ``fhat``, for ``branching``."""
        return dict(self.given)

    @property
    def only_means(self) -> bool:
        """Whether only the exhaustiveness is known, so that ``offspring`` is a stand-in."""
        return "f" in self.parameters

    @property
    def offspring(self) -> sp.Expr:
        """The generating function of one round, in OWN, SERVE, EXHAUST and ITSELF."""
        return self.with_parameter(self.given[0][1]) if self.given else self.template

    @property
    def limit_offspring(self) -> sp.Expr:
        """The same with ``fhat`` for ``f``, where the model tells them apart."""
        return self.with_parameter(self.given[-1][1]) if self.given else self.template

    def with_parameter(self, value: sp.Expr) -> sp.Expr:
        """The generating function with this value for p or f."""
        return self.template.xreplace({_SLOT: value})

    @property
    def symbols(self) -> set[sp.Expr]:
        """The free symbols of a user's own generating function."""
        return self.template.free_symbols - {OWN, EXHAUST, ITSELF, _SLOT}

    def _with(self, **fields: Any) -> "Discipline":
        changed = copy(self)
        for field, content in fields.items():
            object.__setattr__(changed, field, content)
        return changed

    def replaced(self, mapping: Mapping[sp.Expr, sp.Expr]) -> "Discipline":
        """A user's discipline with values for its symbols."""
        place = f"discipline {values.quoted(self.name)}"
        return self._with(template=_checked(self.template.xreplace(mapping), place))

    def description(self, index: Any) -> Any:
        """The discipline as a model file gives it, without the symbols of queue ``index``."""
        if not self.is_named:
            return self
        keys: dict[str, Any] = {
            key: item for key, item in self.given if index is None or item != symbol(key, index)
        }
        keys |= {key: getattr(self, key) for key in _NAMED[self.name][1] if key in _COUNTS}
        return {"name": self.name, **keys} if keys else self.name


@lru_cache(maxsize=8192)
def mixture(function: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """A generating function as {fate: probability}, each fate OWN, EXHAUST, ITSELF or SERVE(…)."""
    fates = _weights(function)
    excess = sp.Add(*fates.values()) - 1
    if excess != 0 and sp.cancel(excess) != 0:
        raise ModelError(_WASTEFUL)
    return {fate: fates[fate] for fate in sp.ordered(fates) if fates[fate] != 0}


def _weights(function: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    if function in (OWN, EXHAUST, ITSELF) or isinstance(function, SERVE):
        return {function: sp.S.One}
    factor, rest = function.as_independent(OWN, EXHAUST, ITSELF, SERVE, as_Add=False)
    if rest == 1 or not (rest.is_Add or factor != 1):
        raise ModelError(_WASTEFUL)
    weights: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(rest):
        for fate, weight in _weights(term).items():
            weights[fate] = weights.get(fate, 0) + factor * weight
    return weights


def _checked(function: sp.Expr, place: str) -> sp.Expr:
    try:
        outer = mixture(function)
        inner = [mixture(call.args[0]) for call in function.atoms(SERVE)]
    except ModelError as error:
        raise refusal(place, str(error)) from None
    for fates in (outer, *inner):
        for weight in fates.values():
            values.probability(weight, f"{place}, a probability")
    if set(outer) <= {OWN, ITSELF}:
        raise refusal(place, "it never serves anyone")
    return function


_GATED = Discipline("gated", lambda z, serve: serve(z))
_EXHAUSTIVE = Discipline("exhaustive", lambda exhaust: exhaust)
_BINOMIAL_GATED = Discipline("", lambda z, serve: _SLOT * serve(z) + (1 - _SLOT) * z)
_BINOMIAL_EXHAUSTIVE = Discipline("", lambda z, exhaust: _SLOT * exhaust + (1 - _SLOT) * z)
_NAMED: dict[str, tuple[Discipline, tuple[str, ...]]] = {
    "gated": (_GATED, ()),
    "exhaustive": (_EXHAUSTIVE, ()),
    "globally-gated": (_GATED._with(global_gate=True), ()),
    "binomial-gated": (_BINOMIAL_GATED, ("p",)),
    "binomial-exhaustive": (_BINOMIAL_EXHAUSTIVE, ("p",)),
    "multi-stage-gated": (_GATED, ("stages",)),
    "multi-gated": (_GATED, ("rounds",)),
    # Work conservation fixes all mean offspring from f alone, so any discipline with that
    # exhaustiveness stands in for the unknown one wherever only means matter.
    "branching": (_BINOMIAL_EXHAUSTIVE, ("f", "fhat")),
}
_COUNTS = ("stages", "rounds")


def read_discipline(raw: Any, index: Any, place: str) -> Discipline:
    """A discipline from its description; ``index`` numbers the symbols for what is left out."""
    if isinstance(raw, Discipline):
        return raw
    if not isinstance(raw, Mapping):
        raw = {"name": raw}
    keys = values.table(raw, ("name", "p", "f", "fhat", *_COUNTS), place)
    if re.search(r"(?i)(?<!un)limited|decrementing", str(keys.get("name"))):
        cause = f"{values.quoted(keys['name'])} lacks the branching property that all methods need"
        raise refusal(place, f"{cause}; binomial-gated is the nearest that has it")
    name = values.keyword(keys.pop("name", "branching"), _NAMED, place, "discipline")
    base, allowed = _NAMED[name]
    fields: dict[str, Any] = {"name": name, "is_named": True}
    for key in keys:
        if key not in allowed:
            takes = f"takes {allowed[0]!r}" if allowed else "has no parameters"
            raise refusal(place, f"{name} service {takes}, so {key!r} has no place here")
    given = {}
    for key in allowed:
        if key in _COUNTS:
            if key not in keys:
                raise refusal(place, f'give the number of {key}: {{ name = "{name}", {key} = 2 }}')
            fields[key] = values.count(keys[key], f"{place}, {key}", 1, MAX_STAGES)
        elif key in keys:
            given[key] = values.probability(keys[key], f"{place}, {key}")
            if given[key] == 0:
                raise refusal(place, f"with {key} = 0 no one is ever served")
        elif key != "fhat" or given["f"] == symbol("f", index):
            given[key] = symbol(key, index)
    if (
        "f" in keys
        and given.get("fhat") == symbol("fhat", index)
        and given["f"] != symbol("f", index)
    ):
        del given["fhat"]  # a given f fixes its own value at load 1
    return base._with(given=tuple(given.items()), **fields)
