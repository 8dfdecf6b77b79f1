"""The transform of the wait as a sum over the steps of a cycle.

Let Y(t) = E[exp(−sW) | state] for a customer who would arrive at time t. Within a step its drift is
(s − β(1 − B(s))) Y, where B is the transform of the own service time and

    β = Σ rate · Π_{j ≠ own} z_j^{K_j} · (1 − B^{K_own}) / (1 − B)

runs over the arrival streams, with the marks z_j that arrivals get in that step. The real customers
who arrive in the step contribute β ∫ Y dt, since they take their places in a batch at random. So

    E[exp(−sW)] = Σ_steps β / (s − β(1 − B)) · (E[Y at its end] − E[Y at its start]) / (λ E[C]).

Without simultaneous arrivals β = λ throughout, and the sum telescopes to the distributional form of
Little's law. Y is a product of marks, found by going backward from the start of the customer's
service; this needs later arrivals to its queue not to matter.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from symbolic_polling.analysis.distribution.marks import Marks, batch_mark, lap
from symbolic_polling.analysis.distribution.system import System, Visit
from symbolic_polling.analysis.steps import Relabel
from symbolic_polling.model.disciplines import EXHAUST


@dataclass(frozen=True)
class Term:
    """E[Y] between two steps, as marks on the start of a cycle.

    ``before`` and ``after`` are β/λ in those steps, or None where a step's arrivals are not served
    in the visit that this Y looks ahead to.
    """

    marks: Marks
    before: Any
    after: Any


def terms(system: System, s: Any) -> Iterator[Term]:
    """The terms that are left when equal neighbours have cancelled."""
    steps, served = system.steps, own_service(system, s)
    companions = sorted({j for share in system.batch_shares for j in share.sizes} - {system.own})

    def term(values: list[Any], exponent: Any, position: int, before: Any, after: Any) -> Term:
        return Term(lap(system, values, exponent, position % len(steps)), before, after)

    for visit, (first, last) in _served_in(system).items():
        marks = _at_service(system, visit, s, served)
        seen = marks.newcomers()
        # Whoever arrives as an exhaustive visit ends has Y = 1, and ones add up to nothing.
        after = weight(system, seen, served) if last == visit else None
        for k in range(visit - 1, first - 1, -1):
            step, values, exponent = steps[k % len(steps)], list(marks.values), marks.exponent
            newcomers = marks.newcomers()
            arrival = marks.back(step)
            if k > last or isinstance(step, Relabel):
                continue
            if isinstance(step, Visit):
                newcomers[step.queue] = arrival
            if after is None or any(newcomers[j] is not seen[j] for j in companions):
                before, seen = weight(system, newcomers, served), newcomers
                yield term(values, exponent, k + 1, before, after)
                after = before
        yield term(marks.values, marks.exponent, first, None, after)


def total(system: System, terms: Sequence[Term], changes: Iterable[Any], service: Any) -> Any:
    """s·E[exp(−sW)], from each term's E[Y] − 1 and from ``service`` = (1 − B(s))/s."""

    def factor(share: Any) -> Any:
        return 0 if share is None else share / (1 - share * service * system.own_rate)

    pairs = zip(terms, changes, strict=True)
    parts = ((factor(term.before) - factor(term.after)) * change for term, change in pairs)
    return sum(parts) / system.mean_cycle


def count(system: System) -> int:
    """The number of terms, at most."""
    companions = {j for share in system.batch_shares for j in share.sizes} - {system.own}
    changes = sum(isinstance(step, Visit) and step.queue in companions for step in system.steps)
    return 2 * len(_served_in(system)) + changes


def weight_at_rest(system: System, s: Any) -> Any:
    """β/λ in the last step of the cycle."""
    steps, served = system.steps, own_service(system, s)
    for visit, (first, last) in _served_in(system).items():
        rest = last - (last + 1) % len(steps)
        if rest >= first:
            marks = _at_service(system, visit, s, served)
            for k in range(visit - 1, rest, -1):
                marks.back(steps[k % len(steps)])
            return weight(system, marks.newcomers(), served)
    raise AssertionError("every step's arrivals are served in some visit")


def _at_service(system: System, visit: int, s: Any, served: Any) -> Marks:
    """Y as the visit starts in which the customer is served: only those ahead of it count."""
    zero = 0 * s
    marks = Marks(system.without_own_arrivals(), [zero] * system.types, zero, s)
    marks.set(_own_visits(system)[visit].type, served)
    return marks


def own_visit(system: System) -> Visit:
    return next(iter(_own_visits(system).values()))


def own_service(system: System, s: Any) -> Any:
    """1 − B(s)."""
    return own_visit(system).law.complement(s)


def weight(system: System, newcomers: dict[int, Any], served: Any) -> Any:
    """β/λ: the transform of the work that a customer's own batch puts ahead of it."""
    result = system.single_share + 0 * served
    for share in system.batch_shares:
        places = _geometric(1 - served, share.sizes[system.own])[0] * share.rate
        others = batch_mark(share, newcomers, system.own)
        result = result + (places if others is None else places * (1 - others))
    return result


def _geometric(z: Any, count: int) -> tuple[Any, Any]:
    """1 + z + … + z^(count − 1), and z^count."""
    if count == 1:
        return 1 + 0 * z, z
    head, power = _geometric(z, count // 2)
    head, power = head * (1 + power), power * power
    return (head + power, power * z) if count % 2 else (head, power)


def _own_visits(system: System) -> dict[int, Visit]:
    visits = ((k, step) for k, step in enumerate(system.steps) if isinstance(step, Visit))
    return {k: visit for k, visit in visits if visit.queue == system.own}


def _served_in(system: System) -> dict[int, tuple[int, int]]:
    """For each own visit, the first and last step whose arrivals it serves.

    Steps of earlier cycles have negative numbers.
    """
    steps, visits = system.steps, _own_visits(system)
    events = [k for k, step in enumerate(steps) if k in visits or isinstance(step, Relabel)]
    origins = defaultdict(list)
    for start, step in enumerate(steps):
        if isinstance(step, Relabel):
            continue
        if start in visits and visits[start].rule[0][1] == EXHAUST:
            origins[start].append(start)
            continue
        kind, cycles, ahead = system.entry[system.own], 0, [k for k in events if k > start]
        while True:
            if not ahead:
                cycles, ahead = cycles + 1, list(events)
            event = steps[k := ahead.pop(0)]
            if isinstance(event, Relabel):
                for source, target in event.moves:
                    kind = target if kind == source else kind
            elif visits[k].type == kind:
                origins[k].append(start - cycles * len(steps))
                break
    return {visit: (min(starts), max(starts)) for visit, starts in origins.items()}
