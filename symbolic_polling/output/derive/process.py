"""The limit of a user's own branching process, by Theorem 1 of Van der Mei's unifying theory."""

import sympy as sp

from symbolic_polling.analysis.process import BranchingProcess
from symbolic_polling.output.derive.display import HALF_FORM, IN_LAW, with_bars
from symbolic_polling.output.derive.steps import (
    Check,
    Derivation,
    Equation,
    Label,
    Section,
    Sentence,
    Step,
)

_LETTERS = {"A", "M", "Z", "g", "alpha", "epsilon", "mu", "xi"}


def derivation(process: BranchingProcess) -> Derivation:
    """From the generating functions to the gamma law."""
    sections = [
        Section("The process", _process(process)),
        Section("The critical process", _critical(process)),
        Section("The limit", _limit(process)),
    ]
    symbols = sp.Tuple(*process.offspring, process.immigration).free_symbols
    clashes = list(sp.ordered(symbol for symbol in symbols if symbol.name in _LETTERS))
    return Derivation("A branching process near criticality", with_bars(sections, clashes))


def _process(process: BranchingProcess) -> list[Step]:
    types = range(1, len(process.variables) + 1)
    return [
        Step(
            "In each generation, every individual of type $i$ is replaced independently by "
            "offspring with generating function $f^{(i)}$, and immigrants join with generating "
            "function $g$:",
            [
                *(Equation(f"f^{{({i})}}", f) for i, f in enumerate(process.offspring, 1)),
                Equation("g", process.immigration),
            ],
        ),
        Step(
            "Their first derivatives, where all variables are 1, are the mean matrix and the mean "
            "numbers of immigrants:",
            [Equation("M", process.mean_matrix), Equation("g'(1)", process.immigration_mean)],
        ),
        Step(
            "The second derivatives of the offspring functions are",
            [Equation(f"K^{{({i})}}", process.second_moments(i)) for i in types],
        ),
    ]


def _critical(process: BranchingProcess) -> list[Step]:
    parameter, left, right = process.parameter, process.left_vector, process.right_vector
    matrix = process.mean_matrix
    opening = Sentence("A hat marks a value at criticality, which this process has.")
    if parameter is not None:
        matrix = matrix.subs(parameter, process.critical)
        opening = Sentence("A hat marks a value at {} = {}.", parameter, process.critical)

    def vanishes(difference: sp.Expr) -> bool:
        return bool(sp.expand(sp.numer(sp.together(difference))) == 0)

    steps = [
        Step(
            Sentence(
                r"{} The matrix $\hat{M}$ is irreducible and aperiodic, and has the eigenvalue 1, "
                "with right and left eigenvectors",
                opening,
            ),
            [Equation(r"\hat{w}", right), Equation(r"\hat{v}", left)],
            checks=[
                Check(r"$\hat{M}\hat{w} = \hat{w}$", matrix * right, right, zero=vanishes),
                Check(r"$\hat{M}^{\top}\hat{v} = \hat{v}$", matrix.T * left, left, zero=vanishes),
                Check(
                    r"$\hat{w}^{\top} 1 = \hat{v}^{\top}\hat{w} = 1$",
                    [sum(right), left.dot(right)],
                    [1, 1],
                    zero=vanishes,
                ),
            ],
        ),
        Step(
            r"A positive eigenvector belongs to the largest eigenvalue $\xi$, so that "
            r"$\hat{\xi} = 1$"
            + ("" if all(x.is_positive for x in right) else r" wherever $\hat{w}$ is positive")
            + ". The variability of the offspring enters through",
            [Equation("A", HALF_FORM, process.A)],
        ),
    ]
    if parameter is not None:
        steps.append(
            Step(
                Sentence(r"The derivative of $\xi$ in {} follows from that of $M$:", parameter),
                [Equation(r"\hat{\xi}'", r"\hat{v}^{\top}\hat{M}'\hat{w}", process.xi_prime)],
            )
        )
    return steps


def _limit(process: BranchingProcess) -> list[Step]:
    if process.parameter is None:
        distance, rate = Label(r"\xi"), r"\frac{1}{A}"
        epsilon = Equation(r"\varepsilon", 1 - distance)
    else:
        rate = r"\frac{|\hat{\xi}'|}{A}"
        gap, sign = process.critical - process.parameter, sp.sign(process.xi_prime)
        epsilon = Equation(r"\varepsilon", sign * gap if sign.is_Integer else sp.Abs(gap))
    return [
        Step(
            r"By Quine's theorem, the stationary population $Z$ becomes a fixed vector times one "
            r"gamma variable as $\xi \uparrow 1$:",
            [Equation(r"\varepsilon Z", r"\hat{v}\,\Gamma(\alpha, \mu)", relation=IN_LAW)],
            where=[epsilon],
        ),
        Step(
            r"With $\hat{g}$ the mean immigration, the shape and the rate of the gamma law are",
            [
                Equation(r"\alpha", r"\frac{\hat{g}^{\top}\hat{w}}{A}", process.shape),
                Equation(r"\mu", rate, process.rate),
            ],
        ),
        Step(
            "The mean of the limit is",
            [Equation(r"\frac{\alpha}{\mu}\,\hat{v}", process.limit_mean)],
        ),
    ]
