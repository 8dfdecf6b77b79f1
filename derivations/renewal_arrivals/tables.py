"""Tables 1 and 2 of the paper on renewal arrivals."""

from collections.abc import Iterator
from typing import Any

from derivations.framework import Recomputed, beside
from symbolic_polling import Model, approx, exact, simulate

# Each load with the customers to simulate at it.
LOADS = {"0.80": 1e6, "0.85": 2e6, "0.90": 4e6, "0.95": 1e7, "0.98": 4e7}
ARRIVALS = {
    "deterministic": {"law": "deterministic"},
    "Erlang-2": {"law": "erlang", "phases": 2},
    "exponential": {"law": "exponential"},
}
# The approximations, the waits and the errors, as printed.
TABLE_1 = {
    "deterministic": (
        "2.50 3.33 5.00 10.00 25.00",
        "2.02 2.84 4.49 9.43 24.41",
        "23.8 17.3 11.4 6.0 2.4",
    ),
    "Erlang-2": (
        "3.75 5.00 7.50 15.00 37.50",
        "2.91 4.13 6.65 14.15 36.72",
        "28.9 21.1 12.8 6.0 2.1",
    ),
    "exponential": (
        "5.00 6.67 10.00 20.00 50.00",
        "4.00 5.67 9.00 19.00 49.00",
        "25.0 17.6 11.1 5.3 2.0",
    ),
}
TABLE_2 = {
    1: ("5.38 7.18 10.77 21.54 53.85", "4.25 6.04 9.63 20.39 52.70", "26.6 18.9 11.8 5.6 2.2"),
    2: ("3.85 5.13 7.69 15.38 38.46", "3.25 4.55 7.13 14.84 37.93", "18.5 12.7 7.9 3.6 1.4"),
}
HEADER = [r"$\rho$", "(24)", "ours", r"$\mathbb{E}[W_i]$", "ours", r"$\Delta\%$", "ours"]


def printed(columns: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    return zip(LOADS, *(column.split() for column in columns), strict=True)


def table_1() -> Iterator[list[Any]]:
    keys = Model.load("renewal-1").to_dict()
    for name, columns in TABLE_1.items():
        for load, near, wait, error in printed(columns):
            model = Model(**keys | {"interarrival": ARRIVALS[name], "load": load})
            ours = approx(model).scaled_heavy_wait(1)
            if model.is_poisson:
                true = exact(model).mean_wait(1)
                waits, ratio = beside(wait, true), ours / true
            else:
                # By symmetry, Σ ρ_i E[W_i] is ρ times the wait of either queue.
                run = simulate(model, customers=LOADS[load], rng=1).weighted_wait
                value, width = run.value / float(load), run.half_width / float(load)
                waits = beside(wait, value, within=width + float(wait) / 200)
                ratio = float(near) / float(wait)
            yield [name, load, *beside(near, ours), *waits, *beside(error, 100 * (ratio - 1))]


def table_2() -> Iterator[list[Any]]:
    for i, columns in TABLE_2.items():
        for load, near, wait, error in printed(columns):
            model = Model.load("renewal-2").at_load(load)
            ours, true = approx(model).scaled_heavy_wait(i), exact(model).mean_wait(i)
            errors = beside(error, 100 * (ours / true - 1), extra=1)
            yield [i, load, *beside(near, ours), *beside(wait, true, extra=3), *errors]


TABLES = [
    Recomputed(
        "Table 1",
        "Symmetric queues: each printed value, and ours after it.",
        ["Arrivals", *HEADER],
        table_1,
        assumptions="The paper does not state $N$. We take two queues, whose streams start "
        "together. Our waits for deterministic and Erlang arrivals are simulated, and agree if the "
        "two 95% intervals overlap; there the error is recomputed from the printed waits.",
    ),
    Recomputed(
        "Table 2",
        "Two queues with Poisson arrivals in the ratio 3 to 1, set out as Table 1.",
        ["$i$", *HEADER],
        table_2,
        differing=8,
        fault="Three waits are one too high in the last digit. The printed errors were computed "
        "from the rounded columns, which changes the last digit of five of them.",
    ),
]
