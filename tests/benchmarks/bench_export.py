"""Exported Python against the same formulas written by hand in NumPy, on a million points."""

import runpy
import tempfile
from pathlib import Path

import numpy as np
import sympy as sp

from symbolic_polling import Model, exact, export, numeric
from tests.benchmarks.timing import report, seconds

POINTS = 1_000_000


def exported(model, quantity):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "exported.py")
        path.write_text(export(model, quantity), encoding="utf-8")
        return runpy.run_path(str(path))[quantity.replace(".", "_")]


def network_wait(model):
    """Horner's rule for each queue's numerator, over the common denominator."""
    rho = model.given_load
    parts = [sp.fraction(sp.cancel(exact(model).mean_wait(i))) for i in (1, 2, 3)]
    common = sp.lcm([bottom for _, bottom in parts])
    tops = [sp.Poly(sp.cancel(top * common / bottom), rho) for top, bottom in parts]
    *tops, common = [[*map(float, p.all_coeffs())] for p in (*tops, sp.Poly(common, rho))]

    def horner(coefficients, x):
        value = coefficients[0] * x + coefficients[1]
        for coefficient in coefficients[2:]:
            value *= x
            value += coefficient
        return value

    def wait(rho):
        bottom = horner(common, rho)
        return np.array([horner(top, rho) / bottom for top in tops])

    return wait


def gated_limit(rhohat_1, rhohat_2, rhohat_3, r, sigma2):
    cycle = 0.5 * (r + sigma2 / (1 + rhohat_1**2 + rhohat_2**2 + rhohat_3**2))
    return np.array([(1 + rhohat_1) * cycle, (1 + rhohat_2) * cycle, (1 + rhohat_3) * cycle])


def compare(title, model, quantity, by_hand, arguments):
    functions = [exported(model, quantity), numeric(model, quantity), by_hand]
    for function in functions[:2]:
        np.testing.assert_allclose(function(*arguments), by_hand(*arguments), rtol=1e-9)
    # In turns, so that a busy moment of the machine hits all three alike.
    rounds = [[seconds(lambda f=f: f(*arguments), 1) for f in functions] for _ in range(15)]
    ours, direct, theirs = np.min(rounds, axis=0)
    note = f"{1000 * ours:.0f} ms; numeric takes {direct / theirs:.2g} times"
    return report(f"{title}, exported / by hand", ours / theirs, at_most=1.5, note=note)


def main():
    network = Model.load("katayama").at_load("rho")
    loads = [np.linspace(0.001, 0.999, POINTS)]
    met = compare(
        "exact wait in a network", network, "exact.mean_wait", network_wait(network), loads
    )
    random = np.random.default_rng(1)
    arguments = [*random.dirichlet([1, 1, 1], POINTS).T.copy(), *random.random((2, POINTS))]
    gated = Model(queues=3, discipline="gated")
    return met & compare("gated limit, 5 arrays", gated, "heavy.mean_wait", gated_limit, arguments)


if __name__ == "__main__":
    raise SystemExit(not main())
