"""Small models for the simulator's tests."""

from symbolic_polling import Model
from symbolic_polling.simulation.experiment import estimate


def exponential(mean):
    return {"law": "exponential", "mean": mean}


def symmetric(queues=3, load=0.8, **keys):
    plain = {"rate": 1, "service": exponential(1), "switchover": 1, "discipline": "gated"}
    return Model(queues=queues, load=load, **{**plain, **keys})


def gated_wait(queues, load, mean, variance=0):
    """The classical mean wait of symmetric gated queues with exponential(1) service."""
    residual = variance / (2 * mean) if mean else 0
    return residual + (2 * load + mean * (queues + load)) / (2 * (1 - load))


def run(model, customers=2e5, rng=1, **options):
    return estimate([model], customers=customers, rng=rng, **options)[0]


def agrees(found, truth, within=0.05):
    """Whether the truth lies within about four standard errors, and these are small."""
    close = abs(found.value - float(truth)) <= 2 * found.half_width + 1e-9 * abs(found.value)
    return close and found.half_width <= within * abs(float(truth))
