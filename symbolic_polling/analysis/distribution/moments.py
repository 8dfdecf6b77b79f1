"""Moments of the wait: the Taylor series of its transform, exactly or in floating point."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from symbolic_polling.algebra.arithmetic import Floats, Number
from symbolic_polling.algebra.factored import grouped
from symbolic_polling.algebra.rational import Field, generators_of
from symbolic_polling.analysis.distribution import wait
from symbolic_polling.analysis.distribution.closure import (
    Closure,
    require_float_range,
    series_system,
    stacked,
)
from symbolic_polling.analysis.distribution.series import Series
from symbolic_polling.analysis.distribution.stationary import Stationary
from symbolic_polling.analysis.distribution.system import (
    System,
    check,
    ingredients,
    open_parameters,
)
from symbolic_polling.analysis.frame import at_load
from symbolic_polling.analysis.group import MAX_MOMENT
from symbolic_polling.analysis.steps import Relabel, Serve, cycle
from symbolic_polling.errors import FloatWarning, UnsupportedError
from symbolic_polling.model import values
from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import written_traffic
from symbolic_polling.progress import report

# In estimated seconds: when floats are cheaper, when they take over, and when we refuse.
_INSTANT, _PATIENCE, _LIMIT = 0.2, 10.0, 60.0


def wait_moment(
    model: Model, i: Any, k: Any, *, floats: bool | None = None, insist: bool = False
) -> sp.Expr:
    """E[W_i^k], in which moments of times up to order k + 1 appear.

    ``floats=None`` is exact unless that would take long, and then warns and uses floats.
    ``insist`` computes exactly, or at all, however long it takes.
    """
    number, k = model.number(i), values.count(k, "the order of a moment", 0, MAX_MOMENT)
    check(model, number)
    if k == 0:
        return sp.Float(1) if floats else sp.S.One
    amounts, times = ingredients(model, number)
    means = amounts + [time.mean for time in times]
    amounts += [time.moment(n) for time in times for n in range(1, k + 2)]
    free = open_parameters(model, amounts)
    seconds = _exact_seconds(model, k, amounts)
    if not free and (
        seconds > _INSTANT if floats else floats is None and not insist and seconds > _PATIENCE
    ):
        require_float_range(means)
        closure = Closure(model, number)
        slow = _float_seconds(model, number, k, closure)
        if slow < seconds and (insist or slow < _LIMIT):
            if floats is None:
                warnings.warn(
                    f"moment {k} of the wait is in floating point, since the exact fraction would "
                    "take long; insist (--insist) to get it",
                    FloatWarning,
                    stacklevel=3,
                )
            return sp.Float(_in_floats(model, number, k, closure))
    if seconds > _LIMIT and not insist:
        remedy = "use heavy for a load so close to 1"
        if free or floats is False:
            remedy = f"give numbers for {free}" if free else "allow floats"
        raise UnsupportedError(
            f"moment {k} of the wait would take too long to compute for this model; {remedy}, "
            "or insist (--insist)"
        )
    result = _exactly(model, number, k, amounts)
    return sp.nfloat(result) if floats else result


def _present(model: Model) -> list[int]:
    """The types that can be present as a cycle starts."""
    steps, rates = cycle(model), written_traffic(model).external
    return [kind for kind in steps.kept if rates[steps.types[kind][0] - 1] != 0]


def _exactly(model: Model, number: int, k: int, amounts: list[sp.Expr]) -> sp.Expr:
    present, generators = _present(model), generators_of(amounts)
    field = Field([*(sp.Dummy() for _ in present), *generators])
    system = series_system(model, number, k + 1, field.convert)
    s = Series.linear(field.one, k + 1)
    terms = list(wait.terms(system, s))
    exponents = Stationary(system, field, present).exponents([t.marks for t in terms], k + 1)
    moment = field.zero + _highest_moment(system, s, terms, exponents)
    if outer := set(generators) - set(_in_matrix(model)):
        return grouped(moment, outer) if len(moment.numerator) < 5000 else moment.to_sympy()
    return moment.to_sympy()


def _in_floats(model: Model, number: int, k: int, closure: Closure) -> float:
    report("summing over earlier cycles")
    with np.errstate(all="ignore"):
        try:
            system = series_system(model, number, k + 1, Floats().convert)
            s = Series.linear(1.0, k + 1)
            terms = list(wait.terms(system, s))
            moment = float(_highest_moment(system, s, terms, _summed(system, closure, terms)))
        except OverflowError:
            moment = math.inf
    if not (1e-200 < moment < 1e300 or moment == system.load == 0):
        raise UnsupportedError(f"moment {k} is beyond floating point; change the time unit")
    return moment


def _summed(system: System, closure: Closure, terms: list[wait.Term]) -> list[Series]:
    """Each term's −log E[Y]. The terms go through the cycles together, as rows of coefficients."""
    width = len(terms)

    def together(series: list[Series]) -> Series:
        return Series([None, *stacked(series, 1)[1:, :, 0]])

    def polynomial(marks: Sequence[Series]) -> Series:
        y = Series([None, *stacked(marks, width)[1:]])
        form = y * (y.map(closure.quadratic.__matmul__) + closure.mean[:, None])
        return form.map(lambda rows: rows.sum(axis=0))

    def settled(error: Series, total: Series) -> bool:
        sizes = np.abs(stacked([error, total], width))
        return not (sizes[:, 0] > 1e-14 * sizes[:, 1]).any()

    marks = [together([t.marks.values[kind] for t in terms]) for kind in range(system.types)]
    start = together([term.marks.exponent for term in terms])
    table = stacked([closure.exponent(system, marks, start, polynomial, settled)], width)
    return [Series([None, *column]) for column in table[1:, 0].T]


def _highest_moment(
    system: System, s: Series, terms: list[wait.Term], exponents: list[Series]
) -> Number:
    """The highest moment that series of this order give, from each term's −log E[Y]."""

    def change(exponent: Series) -> Series:
        total = power = -exponent
        for n in range(2, 2 if system.rests else s.order + 1):
            power = power * exponent / -n
            total = total + power
        return total.lowered()

    service, k = wait.own_service(system, s).lowered(), s.order - 1
    transform = wait.total(system, terms, map(change, exponents), service)
    return transform.coefficient(k) * ((-1) ** k * math.factorial(k))


def _in_matrix(model: Model) -> list[sp.Expr]:
    """The symbols on which the mean offspring essentially depend."""
    free = (queue.discipline.offspring for queue in model.queues)
    chances = [x for offspring in free for x in offspring.free_symbols if x in model.parameters]
    return generators_of([*at_load(model).traffic.loads, *chances])


def _exact_seconds(model: Model, k: int, amounts: list[sp.Expr]) -> float:
    """A rough estimate, fitted to timings. The linear system of degree k + 1 dominates."""
    steps, size, degree = cycle(model), len(_present(model)), k + 1
    unknowns = math.comb(size + k, degree)
    if unknowns > 10**6:
        return math.inf
    inner = len(_in_matrix(model))
    outer = max(0, len(generators_of(amounts)) - inner)
    loads = [load.as_coeff_Mul(rational=True)[0] for load in at_load(model).traffic.loads]
    length = max(1, sum(load.q.bit_length() for load in loads) / len(loads) / 12)
    seconds = (3e-8 * unknowns**3 * degree + 1.6e-7 * unknowns**2 * degree**3) * length**1.5
    if inner:
        # The determinants' degree follows the rank of the mean matrix: one for each gate.
        gates = sum(
            isinstance(step, Relabel)
            or (isinstance(step, Serve) and step.type == steps.entry(step.queue))
            for step in steps.steps
        )
        rank = min(size, gates)
        height = sum(d * math.comb(rank + d - 1, d) for d in range(1, degree + 1))
        height *= max(1, gates // len(model.queues))
        seconds += 1.2e-8 * unknowns**3 * min(math.comb(height + inner, inner), 10**50) ** 2
    # Moments that stay symbols multiply up to this degree.
    return seconds * max(1.0, min(math.comb(outer // degree + degree, degree), 10**50) / 30)


def _float_seconds(model: Model, number: int, k: int, closure: Closure) -> float:
    system = series_system(model, number, 1, Floats().convert)
    return 1e-6 * (k + 2) ** 2 * system.work(lambda _: 1 + k / 4, k + 2) * closure.laps
