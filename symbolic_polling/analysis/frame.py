"""The symbols in which results are computed and written.

Where a model leaves its rates open, the papers' ρ_i or ρ̂_i replace them; where it leaves its
switch-overs open, the total r replaces one of them. A name that the model itself uses is avoided.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from symbolic_polling.algebra.rational import tidy
from symbolic_polling.analysis.offspring import chances
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.model import Model
from symbolic_polling.model.reading import rate_symbol
from symbolic_polling.model.substitution import moves_with_load, name_of
from symbolic_polling.model.times import Time
from symbolic_polling.model.traffic import Traffic, traffic, written_traffic
from symbolic_polling.model.values import shown
from symbolic_polling.notation.symbols import RHO, moment_symbol, split, symbol


@dataclass(frozen=True)
class Frame:
    """A model's rates and times at one load. ``shares`` are the ρ_i or ρ̂_i, if they are used."""

    model: Model
    traffic: Traffic
    shares: tuple[sp.Expr, ...]
    offspring: tuple[sp.Expr, ...]
    batch_moments: tuple[tuple[sp.Expr, ...], ...] | None
    """The rate at which pairs of customers arrive together: λ K[i, j]."""
    switch_means: tuple[sp.Expr, ...]
    switch_variances: tuple[sp.Expr, ...]
    stand_ins: tuple[tuple[sp.Expr, sp.Expr], ...]
    """Each symbol that stands for an open variance, with that variance."""

    def expressions(self) -> list[sp.Expr]:
        """Everything that an arithmetic for this frame must hold."""
        found = [*self.traffic.external, *self.traffic.throughput, self.traffic.load]
        found += [*self.switch_means, *self.switch_variances]
        for queue in self.model.queues:
            found += [queue.service.mean, queue.service.moment(2), *queue.routing.values()]
        found += [chance for each in set(self.offspring) for chance in chances(each)]
        return found + [moment for row in self.batch_moments or () for moment in row]


def is_free(model: Model, *names: sp.Expr) -> bool:
    """Whether the model leaves these names of the notation their meaning."""
    return _taken(model).isdisjoint(map(name_of, names))


@lru_cache(maxsize=32)
def _taken(model: Model) -> frozenset[str]:
    return frozenset(map(name_of, model.parameters))


def is_open(time: Time, order: int) -> bool:
    """Whether the model leaves this moment to its own symbol."""
    return time.moment(order) == moment_symbol(time.family[0], order, *time.family[1:])


def _open_rates(model: Model) -> bool:
    relative = model.given_load is not None
    return not model.batches and all(
        queue.rate == rate_symbol(queue.switchover.family[1], relative) for queue in model.queues
    )


def _shares(model: Model, name: str) -> tuple[sp.Expr, ...]:
    """The queues' loads as symbols, if the model lets them vary freely."""
    shares = tuple(symbol(name, i) for i in range(1, len(model.queues) + 1))
    if model.symmetric or model.batches or len(shares) == 1 or not is_free(model, *shares):
        return ()
    plain = not (model.has_routing or model.general_batch)
    open_services = all(
        is_open(queue.service, 1) and queue.rate.is_number and queue.rate != 0
        for queue in model.queues
    )
    return shares if _open_rates(model) or (plain and open_services) else ()


@lru_cache(maxsize=32)
def load_of(model: Model) -> sp.Expr:
    """The load as results show it: a number, a symbol, or else a formula in the parameters."""
    if model.given_load is not None:
        return model.given_load
    if model.size is None:
        return RHO
    if is_free(model, RHO) and (_open_rates(model) or _shares(model, "rho")):
        return RHO
    return written_traffic(model).load


def require_stable(model: Model) -> None:
    """Refuse a model whose load is known to be 1 or more."""
    load = model.given_load
    if load is None:
        if model.size is None:
            return
        load = sp.Add(*(part for part in written_traffic(model).loads if part.is_number))
    if (load - 1).is_nonnegative:
        raise UnsupportedError(
            f"the load is {shown(load)}, so the queues grow without bound; set a load below 1 "
            "(--load 0.9, or subs(rho=0.9)), or ask for the heavy-traffic limit"
        )


def _traffic_of_shares(model: Model, shares: tuple[sp.Expr, ...], load: sp.Expr) -> Traffic:
    queues = model.queues
    throughput = [share / queue.service.mean for share, queue in zip(shares, queues, strict=True)]
    terms = [[rate] for rate in throughput]
    for rate, queue in zip(throughput, queues, strict=True):
        for target, chance in queue.routes:
            terms[target - 1].append(-(rate * chance))
    return Traffic(sp.nan, tuple(sp.Add(*each) for each in terms), tuple(throughput), shares, load)


def _rescaled(model: Model, load: sp.Expr) -> Traffic:
    written = written_traffic(model)
    alike = model.symmetric or len(model.queues) == 1
    return written.scaled(load / (tidy(written.load) if alike else written.load), load)


@lru_cache(maxsize=32)
def at_load(model: Model) -> Frame:
    """The model at its own load."""
    if shares := _shares(model, "rho"):
        flows = _traffic_of_shares(model, shares, sp.Add(*shares))
    elif load_of(model) == RHO:
        flows = _rescaled(model, RHO)
    else:
        flows = traffic(model)
    return _frame(model, flows, shares, limit=False)


@lru_cache(maxsize=32)
def at_full_load(model: Model) -> Frame:
    """The model with all rates scaled to load 1. Its shares sum to 1, which is not built in."""
    shares = _shares(model, "rhohat")
    flows = _traffic_of_shares(model, shares, sp.S.One) if shares else _rescaled(model, sp.S.One)
    return _frame(model, flows, shares, limit=True)


def at_no_load(model: Model) -> Frame:
    """The rates at load 1, to be scaled down, with each exhaustiveness at its value at load 0."""
    full, span = at_full_load(model), range(len(model.queues))
    return replace(full, offspring=tuple(_offspring(model, i, full.traffic, 0) for i in span))


def _frame(model: Model, flows: Traffic, shares: tuple[sp.Expr, ...], *, limit: bool) -> Frame:
    times = [entry.switchover for entry in model.order]
    stand_ins = {
        time.variance: sp.Dummy() for time in times if time.law is None and is_open(time, 2)
    }
    means = [time.mean for time in times]
    variances = [stand_ins.get(variance := time.variance, variance) for time in times]
    if total_is_open(model) and all(v == 0 or isinstance(v, sp.Dummy) for v in variances):
        last = next(mean for mean in reversed(means) if mean != 0)
        rest = sp.Add(*(mean for mean in means if mean != last))
        means = [(symbol("r") - rest) / means.count(last) if m == last else m for m in means]
    return Frame(
        model,
        flows,
        shares,
        tuple(_offspring(model, i, flows, 1 if limit else None) for i in range(len(model.queues))),
        _batch_moments(model, flows, limit),
        tuple(means),
        tuple(variances),
        tuple((dummy, variance) for variance, dummy in stand_ins.items()),
    )


def total_is_open(model: Model) -> bool:
    """Whether the total switch-over time deserves the name r."""
    times = [entry.switchover for entry in model.order if entry.switchover.mean != 0]
    return (
        len(times) > 1 and all(is_open(time, 1) for time in times) and is_free(model, symbol("r"))
    )


def _offspring(model: Model, position: int, flows: Traffic, limit: int | None) -> sp.Expr:
    """A queue's generating function, with any f taken at the load ``limit``, if one is given."""
    discipline = model.queues[position].discipline
    if not discipline.only_means:
        return discipline.offspring
    place = f"queue {position + 1}, f"
    given = discipline.given[-1 if limit else 0][1]
    factor, load = 1 if limit is None else limit, model.given_load
    known = {load: factor * flows.load} if isinstance(load, sp.Symbol) else {}
    for atom in filter(moves_with_load, given.free_symbols):
        name, indices = split(atom) or ("", ())
        rates = {"rho": flows.loads, "lambda": flows.external, "gamma": flows.throughput}
        index = (indices[0] - 1) % len(model.queues) if indices else None
        value = flows.load if index is None else rates[name.removesuffix("hat")][index]
        known[atom] = value / flows.load if name.endswith("hat") else factor * value
    value = given.xreplace(known)
    value = tidy(value) if known and value.is_finite is not False and value is not sp.nan else value
    if value.is_number and not (value.is_real and value.is_finite and 0 < value <= 1):
        where = "at this load" if limit is None else f"at load {limit}"
        raise UnsupportedError(f"{place}: it must lie in (0, 1], but is {value} {where}")
    return discipline.with_parameter(value)


def _batch_moments(
    model: Model, flows: Traffic, limit: bool
) -> tuple[tuple[sp.Expr, ...], ...] | None:
    span = range(len(model.queues))
    if (general := model.general_batch) is not None:
        rate = general.rate * flows.scale
        if flows.scale is sp.nan:
            name = symbol("lambdahat" if limit else "lambda")
            named = is_free(model, name) or general.rate == name
            scale = flows.load / written_traffic(model).load
            rate = name if named else general.rate * scale
        return tuple(tuple(rate * general.moments[i][j] for j in span) for i in span)
    if not model.batches:
        return None
    moments = [[sp.S.Zero for _ in span] for _ in span]
    for batch in model.batches:
        present = [(i, count) for i, count in enumerate(batch.size) if count]
        rate = batch.rate * flows.scale
        for i, first in present:
            for j, second in present:
                moments[i][j] += rate * (first * (second - (i == j)))
    return tuple(map(tuple, moments))


def with_last_share_fixed(frame: Frame) -> Frame:
    """A frame at load 1 in which the shares sum to 1 identically."""
    if not frame.shares:
        return frame
    shares = (*frame.shares[:-1], 1 - sp.Add(*frame.shares[:-1]))
    return replace(frame, traffic=_traffic_of_shares(frame.model, shares, sp.S.One))
