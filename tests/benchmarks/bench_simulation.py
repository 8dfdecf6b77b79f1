"""The simulator on one core, against a lean SimPy model and a loop that does nothing else.

Gated queues at load 0.8; services and switch-overs are exponential with mean 1.
"""

import random
import time
from collections import deque
from functools import partial

import numba
import numpy as np
import simpy

from symbolic_polling import Model, simulate
from tests.benchmarks.timing import report

LOAD = 0.8


def ours(customers, queues=3, switchover=1):
    model = Model(
        queues=queues,
        load=LOAD,
        rate=1,
        service={"law": "exponential", "mean": 1},
        switchover={"law": "exponential", "mean": switchover},
        discipline="gated",
    )
    return simulate(model, customers=customers, rng=1, workers=1).weighted_wait.value / LOAD


def with_simpy(customers, queues=3):
    env, draw = simpy.Environment(), random.Random(1).expovariate
    lines = [deque() for _ in range(queues)]

    def source(line):
        while True:
            yield env.timeout(draw(LOAD / queues))
            line.append(env.now)

    def server():
        total = served = 0
        while served < customers:
            for line in lines:
                for _ in range(len(line)):
                    total += env.now - line.popleft()
                    served += 1
                    yield env.timeout(draw(1))
                yield env.timeout(draw(1))
        return total / served

    for line in lines:
        env.process(source(line))
    return env.run(env.process(server()))


@numba.njit
def _minimal(rng, customers, queues):
    gap, clock, total, served = queues / LOAD, 0.0, 0.0, 0
    following = gap * rng.standard_exponential(queues)
    while served < customers:
        for q in range(queues):
            gate, arrival = clock, following[q]
            while arrival <= gate:
                total += clock - arrival
                served += 1
                clock += rng.standard_exponential()
                arrival += gap * rng.standard_exponential()
            following[q] = arrival
            clock += rng.standard_exponential()
    return total / served


def minimal(customers):
    return _minimal(np.random.Generator(np.random.SFC64(1)), customers, 3)


def speeds(entrants, rounds=8):
    """Customers per second of CPU time: each entrant's best, taking turns."""
    best = dict.fromkeys(entrants, 0.0)
    for _ in range(rounds):
        for name, (work, customers, truth) in entrants.items():
            start = time.process_time()
            wait = work(customers)
            best[name] = max(best[name], customers / (time.process_time() - start))
            assert abs(wait / truth - 1) < 0.1, f"{name} found a mean wait of {wait}"
    return best


def main():
    def truth(queues=3, switchover=1):
        return switchover / 2 + (2 * LOAD + switchover * (queues + LOAD)) / (2 * (1 - LOAD))

    # About a second each: the best of several short runs would flatter the quicker entrant.
    entrants = {"SimPy": (with_simpy, 3 * 10**5, truth()), "minimal": (minimal, 8 * 10**7, truth())}
    for queues in (3, 10, 30, 100):
        entrants[queues] = partial(ours, queues=queues), 3 * 10**7, truth(queues)
    for short in (1e-3, 1e-9):
        entrants[short] = partial(ours, switchover=short), 10**6, truth(3, short)
    speed = speeds(entrants)

    def note(*names):
        return (
            f"({' against '.join(f'{speed[name] / 1e6:.3g}' for name in names)} million a second)"
        )

    report("Speed over SimPy's", speed[3] / speed["SimPy"], at_least=50, note=note(3, "SimPy"))
    ratio = speed[3] / speed["minimal"]
    report("Speed over a minimal loop's", ratio, at_least=1 / 3, note=note(3, "minimal"))
    for queues in (10, 30, 100):
        ratio = speed[3] / speed[queues]
        report(f"Cost at {queues} queues over that at 3", ratio, at_most=1.5, note=note(queues, 3))
    ratio = speed[1e-3] / speed[1e-9]
    report("Cost of switch-overs of 1e-9 over 1e-3", ratio, at_most=2, note=note(1e-9, 1e-3))


if __name__ == "__main__":
    main()
