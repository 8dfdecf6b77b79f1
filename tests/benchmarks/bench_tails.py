"""Exact tails against simulating them: 100 points for 10 queues at load 0.9.

The points run up to the 99th percentile. The simulator needs minutes to get them all to 1%, so its
time is scaled up from a shorter run by the square of the precision; --full makes the whole run.
"""

import sys

import numpy as np

from symbolic_polling import Model, exact, simulate
from symbolic_polling.analysis.distribution import tails
from tests.benchmarks.timing import report, seconds

PILOT = 100_000_000


def model(disciplines, service, **keys):
    queues = [
        {
            "rate": 1 + j % 3,
            "service": {**service, "mean": (2 + j % 4) / 4},
            "discipline": disciplines[j % len(disciplines)],
        }
        for j in range(10)
    ]
    return Model(load=0.9, switchover=0.5, queue=queues, **keys)


MODELS = {
    "gated, exponential": model(["gated"], {"law": "exponential"}),
    "exhaustive, exponential": model(["exhaustive"], {"law": "exponential"}),
    "mixed, gamma": model(["gated", "exhaustive"], {"law": "gamma", "scv": 2}),
    "gated, constant": model(["gated"], {"law": "deterministic"}),
    "gated, batches": model(
        ["gated"], {"law": "exponential"}, batch=[{"rate": 1, "size": [1] * 10}]
    ),
}


def compare(name, model):
    x = np.linspace(0.01, 1, 100) * exact(model).wait_quantile(1, 0.99)

    def invert():
        tails._distribution.cache_clear()
        return exact(model).wait_tail(1, x, with_error=True)

    inverting, (values, errors) = seconds(invert), invert()
    assert (errors <= 1e-6 * values).all()

    def run(customers):
        result = simulate(model, customers=customers, rng=1, workers=1)
        estimates = [result.wait_tail(1, each) for each in x]
        widths = np.array([estimate.half_width for estimate in estimates])
        assert (np.abs([estimate.value for estimate in estimates] - values) <= 2 * widths).all()
        return result, (widths / values).max() / 0.01

    result, excess = run(PILOT)
    if "--full" in sys.argv:
        result, excess = run(round(PILOT * excess**2))
    simulating = result.seconds * excess**2
    note = f"{inverting:.3f} s against {simulating:.0f} s"
    return report(f"tails, {name}", simulating / inverting, at_least=100, note=note)


if __name__ == "__main__":
    met = [compare(name, model) for name, model in MODELS.items()]
    sys.exit(not all(met))
