"""Closed-form approximations at any load, from the light- and heavy-traffic limits."""

import warnings
from functools import cached_property
from typing import Any

import flint
import sympy as sp

from symbolic_polling.analysis.exact_curve import ExactCurve, scaled_alone
from symbolic_polling.analysis.frame import load_of, require_stable
from symbolic_polling.analysis.gamma_mixture import GammaMixture
from symbolic_polling.analysis.group import Group, Status, argument, checked, need_poisson
from symbolic_polling.analysis.heavy import heavy
from symbolic_polling.analysis.interpolation import Ratio, X, hermite, hermite_basis, rational_forms
from symbolic_polling.analysis.light import light
from symbolic_polling.errors import AccuracyWarning, PollingError, UnsupportedError
from symbolic_polling.model import values
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import INDEX
from symbolic_polling.progress import report

MAX_ORDER = 12


def approx(model: Model, *, insist: bool = False) -> "Approx":
    """Approximations at the model's load. ``insist`` starts a series that is thought too large.

    >>> model = Model(queues=2, load="rho", rate=1, service=1, switchover=1, discipline="gated")
    >>> approx(model).scaled_heavy_wait(1)
    2/(1 - rho)
    """
    require_stable(checked(model))
    return Approx(model, insist)


class Approx(Group):
    """The approximate quantities of a model."""

    def __init__(self, model: Model, insist: bool) -> None:
        super().__init__(model)
        self._insist, self._load = insist, load_of(model)
        self._best: dict[tuple[int, int], tuple[Ratio, float]] = {}

    def status(self, name: str) -> Status:
        """Every quantity of this group is approximate."""
        super().status(name)
        return "approximate"

    @cached_property
    def _heavy(self) -> Any:
        return heavy(self.model, insist=self._insist)

    @cached_property
    def _light(self) -> Any:
        return light(self.model, insist=self._insist)

    def mean_wait(self, i: Any = INDEX, order: Any = 1, *, tolerance: Any = None) -> sp.Expr:
        """A closed form for E[W_i] that matches ``order`` terms at load 0 and at load 1.

        Order 1 is (5) of Boon, Van der Mei and Winands, *Queueing networks with a single shared
        server*. With a ``tolerance``, the order is raised until the relative error is within it at
        every load.
        """
        order = self._order(order)
        if tolerance is not None:
            order = self._order_for(self.model.number(i), order, tolerance)
        load = self._load
        if order == 1:
            start, end = self._light.mean_wait(i), self._heavy.mean_wait(i)
            return (start + (end - start) * load) / (1 - load)
        if self._curve is None:
            return self._polynomial_wait(i, order)
        form, _ = self._chosen(self.model.number(i), order)
        top, bottom = (_written(part, load) for part in form)
        wait = sp.Mul(top, 1 / bottom, 1 / (1 - load))
        return wait if self._curve.is_rational else sp.nfloat(wait)

    def worst_error(self, i: Any, order: Any = 1) -> sp.Expr:
        """The largest relative error of ``mean_wait(i, order)`` over all loads from 0 to 1."""
        order = self._order(order)
        self._need_curve("the worst error")
        error = self._chosen(self.model.number(i), order)[1]
        return sp.Float(error) if error else sp.S.Zero

    def _order(self, order: Any) -> int:
        need_poisson(self.model, "light-traffic limit to interpolate from")
        return values.count(order, "the order", 1, MAX_ORDER)

    @cached_property
    def _curve(self) -> ExactCurve | None:
        model = scaled_alone(self.model)
        return None if model is None else ExactCurve(model)

    def _need_curve(self, what: str) -> ExactCurve:
        if self._curve is None:
            raise UnsupportedError(
                f"{what} needs a fixed number of queues and numbers for everything but the load; "
                "set those, or ask for approx.mean_wait at an order"
            )
        return self._curve

    def _order_for(self, i: int, least: int, tolerance: Any) -> int:
        self._need_curve("a tolerance")
        allowed = values.value(tolerance, "the tolerance")
        if not (allowed.is_number and allowed > 0):
            raise PollingError(f"the tolerance must be a positive number, not {allowed}")
        errors = []
        for order in range(least, MAX_ORDER + 1):
            errors.append(self._chosen(i, order)[1])
            if errors[-1] <= allowed:
                return order
        raise UnsupportedError(
            f"no order up to {MAX_ORDER} is known to be within {float(allowed):.2g} at queue {i}; "
            f"the best is within {min(errors):.2g}; ask for that, or for exact.mean_wait"
        )

    def _series(self, model: Model, i: Any, terms: int) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The coefficients of (1 − ρ)E[W_i], in ρ and in 1 − ρ."""
        at_zero = light(model, insist=self._insist).expansion_coefficients(i, terms)
        at_one = heavy(model, insist=self._insist).expansion_coefficients(i, terms)
        return [c - before for c, before in zip(at_zero, [0, *at_zero], strict=False)], at_one

    def _chosen(self, i: int, order: int) -> tuple[Ratio, float]:
        """The form of (1 − ρ)E[W_i] of this order with the least worst error, and that error."""
        if (i, order) not in self._best:
            report(f"the approximation of order {order} at queue {i}")
            curve = self._need_curve("the choice of a form")
            at_zero, at_one = (
                [*map(_rational, end)] for end in self._series(curve.model, i, order)
            )
            polynomial = hermite(at_zero, at_one)
            forms = [Ratio(polynomial, X**0)]
            if order > 1:
                forms = list(rational_forms(polynomial, (X * (1 - X)) ** order)) or forms
            scored = ((form, curve.worst_error(i, form)) for form in forms)
            self._best[i, order] = min(scored, key=lambda pair: pair[1])
        return self._best[i, order]

    def _polynomial_wait(self, i: Any, order: int) -> sp.Expr:
        """With symbols in the model, only a polynomial is sure to have no pole."""
        if self.model.size is None:
            raise UnsupportedError(
                'with queues = "N" there is only order 1; give a fixed number of queues for more'
            )
        if any(queue.discipline.stages > 1 for queue in self.model.queues):
            raise UnsupportedError(
                "with symbols only the polynomial form is free of poles, and under multi-stage "
                "gates it can be off many times over; give numbers for all but the load, or use "
                "order 1"
            )
        load, terms = self._load, []
        for series, x in zip(self._series(self.model, i, order), (load, 1 - load), strict=True):
            for n, (c, basis) in enumerate(zip(series, hermite_basis(order), strict=True)):
                rest = _written(basis // (X**n * (1 - X) ** order), x)
                terms.append(sp.Mul(c, x**n, (1 - x) ** order, rest, 1 / (1 - load)))
        warnings.warn(
            f"with symbols besides the load, order {order} is a polynomial of unknown error, "
            "which can be far off where the queues differ much; numbers give the best form",
            AccuracyWarning,
            stacklevel=3,
        )
        return sp.Add(*terms)

    def scaled_heavy_wait(self, i: Any = INDEX) -> sp.Expr:
        """The heavy-traffic limit of the mean wait, over 1 − ρ."""
        return self._scaled(self._heavy.mean_wait(i), 1)

    def wait_moment(self, i: Any, k: Any) -> sp.Expr:
        """The limit of E[W_i^k], over (1 − ρ)^k: (98) of Van der Mei's unifying theory."""
        k = argument(k, "k")
        return self._scaled(self._heavy.wait_moment(i, k), k)

    def wait_law(self, i: Any = INDEX) -> GammaMixture:
        """The limiting law of the wait, stretched by 1/(1 − ρ): (97) of the same paper."""
        return self._heavy.wait_law(i).scaled(1 / (1 - self._load))

    def wait_tail(self, i: Any, x: Any) -> sp.Expr:
        """P(W_i > x) under that law."""
        return self.wait_law(i).tail(argument(x, "x"))

    def wait_quantile(self, i: Any, q: Any) -> sp.Expr:
        """The q-quantile of that law: a float, over 1 − ρ."""
        return self._scaled(self._heavy.wait_quantile(i, q), 1)

    def visit_covariance(self, i: Any, j: Any) -> sp.Expr:
        """The limit of the covariance, over (1 − ρ)².

        ρ² times this is (25) of Van der Mei and Winands, *Mean value analysis for polling systems
        in heavy traffic*, which has the same limit.
        """
        return self._scaled(self._heavy.visit_covariance(i, j), 2)

    def _scaled(self, limit: sp.Expr, power: Any) -> sp.Expr:
        return limit / (1 - self._load) ** power


def _rational(number: sp.Expr) -> flint.fmpq:
    exact = number if number.is_Rational else sp.Rational(number.evalf(60))
    return flint.fmpq(exact.p, exact.q)


def _written(polynomial: Any, x: sp.Expr) -> sp.Expr:
    return sp.Add(
        *(sp.Rational(int(c.p), int(c.q)) * x**n for n, c in enumerate(polynomial.coeffs()))
    )
