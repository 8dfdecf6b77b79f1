"""The traffic equations: how many customers each queue sees, and the load."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symbolic_polling.errors import ModelError, UnsupportedError
from symbolic_polling.model.model import Model

# With more symbols than this in the routing, its determinant has too many terms to write.
_MAX_ROUTING_SYMBOLS = 49


@dataclass(frozen=True)
class Traffic:
    """Rates and loads, in the model's parameters. ``scale`` multiplies every written rate."""

    scale: sp.Expr
    external: tuple[sp.Expr, ...]
    throughput: tuple[sp.Expr, ...]
    loads: tuple[sp.Expr, ...]
    load: sp.Expr

    def scaled(self, factor: sp.Expr, load: sp.Expr) -> "Traffic":
        rates = (self.external, self.throughput, self.loads)
        external, throughput, loads = (tuple(factor * rate for rate in each) for each in rates)
        return Traffic(self.scale * factor, external, throughput, loads, load)


def traffic(model: Model) -> Traffic:
    """The traffic at the model's own load."""
    written = written_traffic(model)
    if model.given_load is None:
        return written
    return written.scaled(model.given_load / written.load, model.given_load)


@lru_cache(maxsize=32)
def written_traffic(model: Model) -> Traffic:
    """The traffic if the rates were absolute."""
    if model.size is None:
        raise UnsupportedError('this needs a fixed number of queues, not "N"')
    external = [queue.rate for queue in model.queues]
    for batch in model.batches:
        external = [rate + batch.rate * k for rate, k in zip(external, batch.size, strict=True)]
    throughput = along_routes(model, external, forward=True)
    _check_general_batch(model)
    loads = [rate * q.service.mean for rate, q in zip(throughput, model.queues, strict=True)]
    return Traffic(sp.S.One, tuple(external), throughput, tuple(loads), sp.Add(*loads))


def along_routes(model: Model, source: Sequence[sp.Expr], *, forward: bool) -> tuple[sp.Expr, ...]:
    """Solve y = source + yP if ``forward``, and otherwise y = source + Py."""
    if not model.has_routing:
        return tuple(source)
    from symbolic_polling.algebra.linear import solve_sparse
    from symbolic_polling.algebra.rational import exact_arithmetic

    chances = [chance for queue in model.queues for _, chance in queue.routes]
    if len(set().union(*(chance.free_symbols for chance in chances))) > _MAX_ROUTING_SYMBOLS:
        raise UnsupportedError(
            f"routing with more than {_MAX_ROUTING_SYMBOLS} symbols has no formula of a usable "
            "size; give numbers for some of the probabilities"
        )
    numbers = exact_arithmetic([*chances, *source])
    rows = [{i: numbers.one} for i in range(len(source))]
    for i, queue in enumerate(model.queues):
        for target, chance in queue.routes:
            row, column = (target - 1, i) if forward else (i, target - 1)
            rows[row][column] = rows[row].get(column, numbers.zero) - numbers.convert(chance)
    solution = solve_sparse(rows, [numbers.convert(item) for item in source])
    return tuple(map(numbers.to_sympy, solution))


def _check_general_batch(model: Model) -> None:
    """No count has a second factorial moment below what its mean allows."""
    if (general := model.general_batch) is None:
        return
    means = [queue.rate / general.rate for queue in model.queues]
    covariance = (
        sp.Matrix(general.moments) + sp.diag(*means) - sp.Matrix(means) * sp.Matrix([means])
    )
    for i, mean in enumerate(means):
        least = (whole := sp.floor(mean)) * (2 * mean - whole - 1) if mean.is_number else 0
        if (general.moments[i][i] - least).is_negative:
            raise ModelError(f"batch: K[{i + 1}, {i + 1}] is impossible with a mean size of {mean}")
    if not covariance.free_symbols and covariance.is_positive_semidefinite is False:
        raise ModelError("batch: no batch law has these moments K[i, j] and these rates")
