"""The mean wait's series in ρ and in 1 − ρ: the moment equations, solved in truncated series."""

from functools import lru_cache, partial
from typing import Any

import sympy as sp

from symbolic_polling.algebra.series import Series, SeriesRing
from symbolic_polling.algebra.stein import by_refinement, stein
from symbolic_polling.analysis import effort
from symbolic_polling.analysis.frame import (
    at_full_load,
    at_no_load,
    is_free,
    load_of,
    with_last_share_fixed,
)
from symbolic_polling.analysis.group import MAX_TERMS, need_disciplines, need_poisson
from symbolic_polling.analysis.moments import Stationary
from symbolic_polling.analysis.presentation import Presenter, arithmetic_for
from symbolic_polling.analysis.system import System
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model import values
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import RHO


def variable(model: Model) -> sp.Expr:
    """The load in a series. It stays a symbol where the model gives it a number."""
    load = load_of(model)
    if model.given_load is not None and load.free_symbols:
        return load
    return RHO if is_free(model, RHO) else load


def coefficients(
    model: Model, queue: Any, terms: Any, *, heavy: bool, insist: bool
) -> list[sp.Expr]:
    """The first coefficients, from that of 1/(1 − ρ) if ``heavy`` and else from the constant."""
    need_poisson(model, "series of the mean wait")
    queue, terms = model.number(queue), values.count(terms, "the number of terms", 1, MAX_TERMS)
    # At load 0 a visit serves a customer or not, so f is all that matters, barring feedback.
    if heavy or terms > 1 or any(i in q.routing for i, q in enumerate(model.queues, 1)):
        need_disciplines(model, "the series of the mean wait")
    powers = range(-heavy, terms - heavy)
    instead = "ask for fewer terms, or give numbers for some symbols"
    with effort.refusing("the series", instead, insist):
        # Divisions by ρ or 1 − ρ cost orders, and the series themselves tell how many.
        for precision in range(terms + 1, terms + 8):
            try:
                solution, presenter = _solution(model, precision, heavy, insist)
                wait: Series = solution.mean_wait(queue)
            except ZeroDivisionError:
                continue
            if wait and wait.valuation < powers.start:
                raise UnsupportedError(
                    f"the wait at queue {queue} grows faster than 1/(1 − ρ), because another queue "
                    "carries all the load and is served exhaustively; ask for exact.mean_wait"
                )
            if wait.precision >= powers.stop:
                return [presenter.by_moments(wait[power]) for power in powers]
    raise UnsupportedError("the moment equations have no series here; ask for exact.mean_wait")


@lru_cache(maxsize=8)
def _solution(
    model: Model, precision: int, heavy: bool, insist: bool
) -> tuple[Stationary, Presenter]:
    # At load 1 the equations are singular only if the shares do sum to 1.
    frame = with_last_share_fixed(at_full_load(model)) if heavy else at_no_load(model)
    base = arithmetic_for(frame)
    if not insist:
        effort.bound_series(frame, base, precision, heavy)
    ring = SeriesRing(base, precision)
    system = System(frame, ring, 1 - ring.variable if heavy else ring.variable)
    solver = stein if heavy else lambda _, matrix: partial(by_refinement, ring, matrix)
    return Stationary(system, solver), Presenter(frame, base)
