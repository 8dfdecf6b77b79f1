"""A model's cycle with numbers of one kind in it, and what the method cannot take."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import sympy as sp

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.analysis import steps
from symbolic_polling.analysis.frame import at_load, require_stable
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.disciplines import EXHAUST, ITSELF, OWN, SERVE, mixture
from symbolic_polling.model.model import Model
from symbolic_polling.model.times import Time
from symbolic_polling.model.traffic import written_traffic

# What becomes of a customer, as (probability, fate). A fate is OWN, EXHAUST, ITSELF, or else a
# service, given by the rule for those who join the same queue meanwhile.
Rule = tuple[tuple[Number, Any], ...]

_NO_TIME, _UNIT_TIME = (
    Time("deterministic", (("mean", sp.Integer(mean)),), ("r",)) for mean in (0, 1)
)


@dataclass(frozen=True)
class Visit:
    """One round of service. Queues count from 0 here."""

    queue: int
    type: int
    law: Any
    load: Number
    rule: Rule
    # The symbols that the rule mentions.
    fates: frozenset[sp.Expr]


@dataclass(frozen=True)
class Pause:
    law: Any


@dataclass(frozen=True)
class Stream:
    """Poisson batches, of ``sizes[j]`` customers at each queue j that they reach."""

    rate: Number
    sizes: dict[int, int]


@dataclass(frozen=True)
class System:
    """The steps of a cycle, seen from the queue ``own``, whose wait is wanted.

    Without switch-over times the cycle ends in a pause of length ε → 0, in which the server rests.
    All that is proportional to ε, the ``mean_cycle`` among it, is then given for ε = 1.
    """

    own: int
    types: int
    entry: tuple[int, ...]
    steps: tuple[Visit | Pause | steps.Relabel, ...]
    rates: dict[int, Number]
    streams: tuple[Stream, ...]
    # The rates that feed the own queue, over their total: of its single arrivals and its batches.
    single_share: Number
    batch_shares: tuple[Stream, ...]
    own_rate: Number
    load: Number
    mean_cycle: Number
    rests: bool
    # (function, bound on its slope, zero) -> its fixed point
    solve: Callable[..., Any]

    def without_own_arrivals(self) -> "System":
        """The system as a waiting customer sees it: those behind it do not matter."""
        rates = {j: rate for j, rate in self.rates.items() if j != self.own}
        streams = tuple(s for s in map(self._others, self.streams) if s.sizes)
        return replace(self, rates=rates, streams=streams)

    def work(self, cost: Callable[[Any], float], iterations: int) -> float:
        """The effort of a lap, from each law's ``cost`` and the iterations for a fixed point."""
        batches, total = sum(len(stream.sizes) for stream in self.streams), 0.0
        for step in self.steps:
            if isinstance(step, Visit):
                gated = len(step.rule) == 1 and isinstance(step.rule[0][1], tuple)
                each = cost(step.law) + 1 + len(self.streams) / 3
                total += each * (1 if gated else iterations) + batches / 3
            elif isinstance(step, Pause):
                total += cost(step.law)
        return total

    def _others(self, stream: Stream) -> Stream:
        return Stream(stream.rate, {j: k for j, k in stream.sizes.items() if j != self.own})


def check(model: Model, number: int) -> None:
    """Refuse a model whose waiting-time distribution at this queue is out of reach."""
    subject = "the exact waiting-time distribution"
    if model.size is None:
        raise UnsupportedError(f'{subject} needs a fixed number of queues, not "N"')
    if not model.is_poisson:
        raise UnsupportedError(f"{subject} needs Poisson arrivals; approx and simulate do not")
    if model.has_routing:
        raise UnsupportedError(
            f"{subject} is not known with routing; exact.mean_wait is, and approx and simulate "
            "estimate the rest"
        )
    if model.general_batch is not None:
        raise UnsupportedError(
            f"{subject} needs the law of the batches, not just two moments; list their sizes, "
            "or ask for exact.mean_wait"
        )
    for j, queue in enumerate(model.queues, 1):
        if queue.discipline.only_means:
            raise UnsupportedError(
                f"{subject} needs the discipline of queue {j}, not just its exhaustiveness; "
                'name one, such as "gated"'
            )
        rule = _rounds(queue.discipline.offspring)[0]
        if j == number and rule not in (SERVE(OWN), EXHAUST):
            raise UnsupportedError(
                f"at queue {j} chance decides how many are served, so later arrivals change a "
                f"wait and {subject} is not known; exact.mean_wait is, and approx and simulate "
                "estimate the rest"
            )
        joint = any(batch.size[j - 1] and batch.size[number - 1] for batch in model.batches)
        newcomers = {call.args[0] for call in rule.atoms(SERVE)} | rule.atoms() & {EXHAUST}
        if joint and len(newcomers) > 1:
            raise UnsupportedError(
                f"queues {j} and {number} share batches, and queue {j} treats those who arrive "
                f"during its visit in several ways, so {subject} is not known; "
                "simulate estimates it"
            )
    require_stable(model)


def _rounds(offspring: sp.Expr) -> tuple[sp.Expr, int]:
    """A discipline as so many rounds of another, gated or exhaustive if chance plays no part."""
    inner, depth = offspring, 0
    while isinstance(inner, SERVE):
        inner, depth = inner.args[0], depth + 1
    if inner in (EXHAUST, ITSELF):
        return EXHAUST, 1
    return (SERVE(OWN), depth) if inner == OWN else (offspring, 1)


def build(
    model: Model,
    number: int,
    convert: Callable[[sp.Expr], Number],
    law: Callable[[Time, str], Any],
    solve: Callable[..., Any],
) -> System:
    """The system for queue ``number``. ``law`` takes a time and its name in a message."""
    cycle, flow, own = steps.cycle(model), at_load(model).traffic, number - 1
    joining = written_traffic(model).external

    @cache
    def rule(function: sp.Expr) -> Rule:
        return tuple(
            (convert(chance), rule(fate.args[0]) if isinstance(fate, SERVE) else fate)
            for fate, chance in mixture(function).items()
        )

    actions: list[Visit | Pause | steps.Relabel] = []
    for step in cycle.steps:
        if isinstance(step, steps.Relabel):
            actions.append(step)
        elif isinstance(step, steps.Serve):
            j, queue = step.queue - 1, model.queues[step.queue - 1]
            offspring, rounds = _rounds(queue.discipline.offspring)
            service = _NO_TIME if joining[j] == 0 else queue.service
            transform = law(service, f"the service time of queue {step.queue}")
            load, fates = convert(flow.loads[j]), frozenset(offspring.free_symbols)
            visit = Visit(j, step.type, transform, load, rule(offspring), fates)
            actions += [visit] * rounds
        elif step.time.mean != 0:
            after = model.order[step.visit - 1].queue
            actions.append(Pause(law(step.time, f"the switch-over time after queue {after}")))
    rests = not model.has_switchover
    if rests:
        actions.append(Pause(law(_UNIT_TIME, "")))
    switching = sp.S.One if rests else sp.Add(*(entry.switchover.mean for entry in model.order))

    def streams(factor: sp.Expr, everywhere: bool) -> tuple[Stream, ...]:
        return tuple(
            Stream(convert(factor * batch.rate), {j: k for j, k in enumerate(batch.size) if k})
            for batch in model.batches
            if batch.rate != 0 and (everywhere or batch.size[own])
        )

    singles = [queue.rate for queue in model.queues]
    written = joining[own]
    rates = [flow.scale * rate for rate in singles] if model.batches else flow.external
    return System(
        own=own,
        types=len(cycle.types),
        entry=tuple(types[0] for types in cycle.queue_types),
        steps=tuple(actions),
        rates={j: convert(rate) for j, rate in enumerate(rates) if singles[j] != 0},
        streams=streams(flow.scale, everywhere=True),
        # At a queue that no one joins, the wait is that of a lone customer who did.
        single_share=convert(singles[own] / written if written != 0 else sp.S.One),
        batch_shares=streams(1 / written, everywhere=False) if written != 0 else (),
        own_rate=convert(flow.external[own]),
        load=convert(flow.load),
        mean_cycle=convert(switching / (1 - flow.load)),
        rests=rests,
        solve=solve,
    )


def ingredients(model: Model, number: int) -> tuple[list[sp.Expr], dict[Time, str]]:
    """The values and the named times on which the wait depends."""
    values: list[sp.Expr] = []
    times: dict[Time, str] = {}
    build(model, number, values.append, times.setdefault, min)
    return values, times


def open_parameters(model: Model, values: list[sp.Expr]) -> str:
    """For a message: the symbols that keep ``values`` from being numbers, if any."""
    free = set().union(*(value.free_symbols for value in values))
    # Results name the queues' loads where the model has symbols for its rates.
    named = free if free <= set(model.parameters) or not at_load(model).shares else model.parameters
    names = sorted(map(str, named)) if free else []
    return ", ".join(names[:6]) + (", …" if len(names) > 6 else "")
