"""The exact (1 − ρ)E[W_i] over all loads, as the measure of an approximation's error."""

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

import flint
import numpy as np
import sympy as sp

from symbolic_polling.algebra.rational import Field
from symbolic_polling.analysis.effort import TooLargeError
from symbolic_polling.analysis.exact import exact
from symbolic_polling.analysis.interpolation import Ratio, X, worst_relative_error
from symbolic_polling.analysis.steps import cycle
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.model import Model
from symbolic_polling.model.writing import mapped, spell_out
from symbolic_polling.notation.symbols import RHO
from symbolic_polling.progress import report

# Up to this many customer types, the exact rational function takes about a second.
_MOST_TYPES = 10
# Each set of Chebyshev points contains the one before it.
_POINT_COUNTS = (27, 81, 243)
_SETTLED = 1e-10


def scaled_alone(model: Model) -> Model | None:
    """The model at load ρ, if ρ is then its only symbol. A factor common to all rates is none."""
    if model.size is None:
        return None
    keys: dict[str, Any] = {**spell_out(model), "load": None}
    if model.general_batch is None:
        streams = [*keys["queue"], *(keys.get("batch") or ())]
        unit = next(stream["rate"] for stream in streams if stream["rate"] != 0)
        for stream in streams if unit.free_symbols else ():
            stream["rate"] = stream["rate"] / unit
    symbols: set[sp.Expr] = set()
    mapped(keys, lambda value: symbols.update(value.free_symbols))
    if symbols or any(queue.discipline.symbols for queue in model.queues):
        return None
    return Model(**{**keys, "load": RHO})


class ExactCurve:
    """Of a model whose only symbol is the load: a rational function, or else a fit to floats."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._ratios: dict[int, Ratio | None] = {}
        self._fits: dict[int, tuple[Any, float]] = {}
        self._solutions: dict[float, Any] = {}

    @cached_property
    def is_rational(self) -> bool:
        """Whether the model's numbers are all rational."""
        others: list[bool] = []
        mapped({**spell_out(self.model), "load": None}, lambda x: others.append(not x.is_Rational))
        return not any(others)

    def worst_error(self, i: int, form: Ratio) -> float:
        """The maximum of |form/exact − 1|: proved for a small model, and else estimated."""
        if (truth := self._ratio(i)) is None:
            return self._sampled_error(i, form)
        error = worst_relative_error(form, truth)
        if error is None:
            return math.inf
        return math.nextafter(float(error), math.inf) if error else 0.0

    @cached_property
    def _exact(self) -> Any:
        small = self.is_rational and len(cycle(self.model).kept) <= _MOST_TYPES
        return exact(self.model) if small else None

    def _ratio(self, i: int) -> Ratio | None:
        if i not in self._ratios:
            self._ratios[i] = None
            with suppress(TooLargeError):
                if self._exact is not None:
                    wait = Field([RHO]).convert(self._exact.mean_wait(i))
                    top, bottom = map(_univariate, (wait.numerator, wait.denominator))
                    self._ratios[i] = Ratio(top * (1 - X), bottom)
        return self._ratios[i]

    def _sampled_error(self, i: int, form: Ratio) -> float:
        # Where a lone customer does not wait, both curves start at 0: divide them by the load.
        vanishes = form.top[0] == 0
        fit, noise = self._fit(i, vanishes)
        # A pole close to the interval makes a spike that a grid could step over.
        spikes = np.array([complex(root.mid()) for root, _ in form.bottom.complex_roots()])
        around = (spikes.real + np.outer(np.linspace(-3, 3, 61), spikes.imag)).ravel()
        loads = np.concatenate([(1 - np.cos(np.linspace(0, np.pi, 4001))) / 2, around])
        loads = loads[(loads >= 0) & (loads <= 1)]
        top = form.top // X if vanishes else form.top
        with flint.ctx.workprec(256):
            points = [flint.arb(load) for load in loads]
            above, below = (
                flint.arb_poly(part.coeffs()).evaluate(points, "iter")
                for part in (top, form.bottom)
            )
            found = np.array([float(a / b) for a, b in zip(above, below, strict=True)])
        error = float(np.max(np.abs(found / np.exp(fit(loads)) - 1)))
        # The grid may miss a peak by a millionth of its height.
        return error * (1 + 1e-5) + noise

    def _fit(self, i: int, divided: bool) -> tuple[Any, float]:
        """The logarithm of the curve as a Chebyshev series, and an estimate of that one's error."""
        if i not in self._fits:
            for count in _POINT_COUNTS:
                loads = (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
                loads = loads.round(12)
                waits = np.array([self._wait(i, float(load)) for load in loads])
                logs = np.log(waits * (1 - loads) / loads**divided)
                fit = np.polynomial.Chebyshev.fit(loads, logs, count - 1, domain=[0, 1])
                if (noise := 10 * float(np.abs(fit.coef[-6:]).sum())) < _SETTLED:
                    break
            if not noise < 1e-4:
                raise UnsupportedError(
                    f"the wait at queue {i} bends too sharply for its error to be measured in "
                    "floats; use approx.mean_wait at order 1, or exact.mean_wait"
                )
            self._fits[i] = fit, max(noise, _SETTLED)
        return self._fits[i]

    def _wait(self, i: int, load: float) -> float:
        if load not in self._solutions:
            report(f"the exact waits at load {load:.4f}")
            solution = exact(self.model.at_load(load), floats=True)
            queues = range(1, len(self.model.queues) + 1)
            self._solutions[load] = [float(solution.mean_wait(k)) for k in queues]
        return self._solutions[load][i - 1]


def _univariate(polynomial: Any) -> Any:
    terms = {int(degree): c for (degree,), c in polynomial.terms()}
    return flint.fmpq_poly([terms.get(k, 0) for k in range(max(terms, default=0) + 1)])
