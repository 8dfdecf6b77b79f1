"""Exact mean waits of gated queues, against sympy.linsolve and against line-solver."""

import subprocess
import sys
import tempfile
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import sympy as sp

from symbolic_polling import Model, exact
from tests.benchmarks.bench_heavy import command_seconds, uneven
from tests.benchmarks.timing import report, seconds


def buffer_occupancy(size):
    """The textbook's linear equations for the first two moments at every polling instant."""
    span = range(size)
    rate, b, b2, r, r2 = (
        sp.symbols(f"{name}_1:{size + 1}") for name in ("l", "b", "b2", "r", "r2")
    )
    cycle = sum(r) / (1 - sum(rate[i] * b[i] for i in span))
    pairs = list(combinations_with_replacement(span, 2))
    second = {(i, j, k): sp.Symbol(f"f_{i}_{j}_{k}") for i in span for j, k in pairs}

    def first(i, j):
        since = [(j + m) % size for m in range((i - j - 1) % size + 1)]
        return rate[j] * sum(rate[m] * b[m] * cycle + r[m] for m in since)

    def kept(i, j, k):
        return second[(i, *sorted((j, k)))]

    equations = []
    for i in span:
        served = rate[i] * cycle
        square = b[i] ** 2 * kept(i, i, i) + served * (b2[i] + 2 * b[i] * r[i]) + r2[i]
        for j, k in pairs:
            right = rate[j] * rate[k] * square + (kept(i, j, k) if i not in (j, k) else 0)
            for stays, joins in ((j, k), (k, j)):
                if stays != i:
                    right += rate[joins] * (b[i] * kept(i, i, stays) + r[i] * first(i, stays))
            equations.append(kept((i + 1) % size, j, k) - right)
    return equations, list(second.values())


def waits(model, **options):
    solution = exact(model, **options)
    return [solution.mean_wait(i) for i in range(1, model.size + 1)]


def exponential(size, seed):
    rates, means, switchovers = np.random.default_rng(seed).uniform(0.5, 2, (3, size))
    rates *= 0.9 / (rates @ means)
    queues = [
        {
            "rate": rate,
            "service": {"law": "exponential", "mean": mean},
            "switchover": {"law": "exponential", "mean": time},
        }
        for rate, mean, time in zip(rates, means, switchovers, strict=True)
    ]
    processes = [
        [(np.array([[-x]]), np.array([[x]])) for x in each]
        for each in (rates, 1 / means, 1 / switchovers)
    ]
    return Model(queue=queues, discipline="gated"), processes


def megabytes(model):
    """The peak memory of the whole command, on Linux. ru_maxrss would count this process's too."""
    code = (
        "import sys; from symbolic_polling.cli.main import run; run(sys.argv[1:]);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder, "model.toml"))
        command = [sys.executable, "-c", code, "show", str(path), "exact.mean_wait", "--float"]
        return (
            int(subprocess.run(command, check=True, capture_output=True).stdout.split()[-1]) / 1024
        )


def floats():
    from line_solver.api.polling import polling_qsys_gated

    model, processes = exponential(60, 0)
    found = []
    peer = seconds(lambda: found.append(polling_qsys_gated(*processes)), repeats=1)
    np.testing.assert_allclose(np.array(waits(model, floats=True), float), found[0], rtol=1e-8)
    print(f"line-solver, 60 queues: {peer:.3g} s")
    # A new model each time, so that nothing is found in a cache.
    fresh = [exponential(60, seed)[0] for seed in range(1, 6)]
    report(
        "floats, 60 queues",
        peer / seconds(lambda: waits(fresh.pop(), floats=True), 5),
        at_least=300,
    )
    half, whole = (
        command_seconds(exponential(size, 0)[0], "exact.mean_wait", "--float")
        for size in (500, 1000)
    )
    report("floats, 1,000 queues, whole command", peer / whole, at_least=1)
    report("the same, against 500 queues", whole / half, at_most=8)
    report("the same, in MB", megabytes(exponential(1000, 0)[0]), at_most=500)


def symbols():
    peer = seconds(lambda: sp.linsolve(*buffer_occupancy(3)), repeats=1)
    print(f"sympy.linsolve, 3 queues: {peer:.3g} s")
    report(
        "all symbols, 3 queues",
        peer / seconds(lambda: waits(Model(queues=3, discipline="gated")), 1),
        at_least=100,
    )
    printed = command_seconds(Model(queues=5, discipline="gated"), "exact.mean_wait", repeats=1)
    report("all symbols, 5 queues, whole command", peer / printed, at_least=1)
    report(
        "only the load a symbol, 15 queues",
        peer / seconds(lambda: waits(uneven(15, "rho")), 1),
        at_least=10,
    )


if __name__ == "__main__":
    floats()
    symbols()
