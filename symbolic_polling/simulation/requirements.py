"""What a model must be like to be simulated."""

import sympy as sp

from symbolic_polling.errors import ModelError, UnsupportedError, quoted
from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import traffic
from symbolic_polling.simulation import records

RULES = {
    "gated": records.GATED,
    "exhaustive": records.EXHAUSTIVE,
    "globally-gated": records.GLOBAL,
    "binomial-gated": records.GATED,
    "binomial-exhaustive": records.EXHAUSTIVE,
    "multi-stage-gated": records.STAGED,
    "multi-gated": records.GATED,
}
LARGEST_BATCH = 10**5
# Below this, the gaps between customers are too long for a float to place a service in them.
LIGHTEST_LOAD = 1e-9
# A customer waits about 1/p cycles.
LEAST_CHANCE = 1e-6


def check(model: Model) -> None:
    """Refuse a model that cannot be simulated, naming what it lacks."""
    if not isinstance(model, Model):
        raise ModelError(f"expected a Model, such as Model.load('katayama'), not {quoted(model)}")
    if lacking := _lacking(model):
        raise UnsupportedError(f"simulation needs {'; and '.join(lacking)}")
    flow = traffic(model)
    if flow.load >= 1:
        raise ModelError(f"the model is unstable: its load is {float(flow.load):.6g}, not below 1")
    if not any(flow.throughput):
        raise UnsupportedError("no customer ever arrives: give a positive rate and load")
    if flow.load < LIGHTEST_LOAD:
        raise UnsupportedError(f"a load below {LIGHTEST_LOAD:g} cannot be simulated; use light")
    if any(sum(batch.size) > LARGEST_BATCH for batch in model.batches):
        raise UnsupportedError(f"simulation takes batches of at most {LARGEST_BATCH:,} customers")
    if any(queue.discipline.parameters.get("p", 1) < LEAST_CHANCE for queue in model.queues):
        raise UnsupportedError(f"p below {LEAST_CHANCE:g} cannot be simulated; use exact")
    times = {entry.switchover for entry in model.order} | {q.service for q in model.queues}
    for time in times | {queue.interarrival for queue in model.queues if queue.interarrival}:
        _in_range(time.mean, "a mean time", 1e30)
        _in_range(time.scv, "an scv", 1e12)
    for rate in {queue.rate for queue in model.queues} | {batch.rate for batch in model.batches}:
        _in_range(rate * flow.scale, "a rate", 1e30)


def _lacking(model: Model) -> list[str]:
    if model.size is None:
        return ["a number of queues: set N, as in --set N=3"]
    lacking = []
    for number, queue in enumerate(model.queues, 1):
        if not queue.discipline.is_named or queue.discipline.name not in RULES:
            lacking.append(
                f"a discipline that says in which order customers are served, which "
                f"{quoted(queue.discipline.name)} at queue {number} does not "
                f"({', '.join(RULES)} do)"
            )
            break
    if model.general_batch:
        lacking.append("the batches' rates and sizes, in [[batch]] tables")
    if names := [str(parameter) for parameter in model.parameters]:
        listed = ", ".join(names[:30]) + (f" and {len(names) - 30} more" if names[30:] else "")
        how = "--load" if model.parameters == (model.given_load,) else "--set NAME=VALUE"
        lacking.append(f"numbers for {listed} (use {how}, or Model.subs)")
    return lacking


def _in_range(number: sp.Expr, what: str, most: float) -> None:
    if number != 0 and not 1 / most <= float(number) <= most:
        raise UnsupportedError(
            f"{what} of {number.evalf(3)} cannot be simulated: "
            f"it must be 0, or from {1 / most:g} to {most:g}"
        )
