"""Verification from a cold start, and printing a polynomial of 100,000 terms."""

from itertools import product

import sympy as sp

from symbolic_polling.notation.printing import to_latex
from symbolic_polling.notation.symbols import symbol
from tests.benchmarks.timing import import_sympy_seconds, process_seconds, report, seconds
from tests.verification.claims import CORRECTED


def polynomial(variables):
    powers = [[symbol("rho", k + 1) ** n for n in range(1, 11)] for k in range(variables)]
    return sp.Add(*(sp.Mul(7, *row, evaluate=False) for row in product(*powers)), evaluate=False)


def main():
    command = ["verify", "branching-any", "heavy.mean_wait(i)", CORRECTED]
    taken = process_seconds("-m", "symbolic_polling", *command)
    ratio = taken / import_sympy_seconds()
    report("Corollary 7 for every N / import sympy", ratio, at_most=10, note=f"{taken:.2f} s")
    small, large = polynomial(3), polynomial(5)
    ours, theirs = seconds(lambda: to_latex(large)), seconds(lambda: sp.latex(small))
    note = f"100,000 terms in {ours:.2f} s"
    report("LaTeX per term, sympy.latex / ours", 100 * theirs / ours, at_least=10, note=note)


if __name__ == "__main__":
    main()
