"""Exact quantities without a closed form, by solving the model at each point."""

from collections import defaultdict
from typing import Any

import numpy as np
import sympy as sp

from symbolic_polling.analysis.exact import exact
from symbolic_polling.analysis.quantities import Request
from symbolic_polling.errors import PollingError
from symbolic_polling.model.model import Model
from symbolic_polling.model.substitution import free_symbols
from symbolic_polling.output.evaluation.formulas import VARIABLES, layout, title
from symbolic_polling.output.evaluation.plan import describe
from symbolic_polling.output.evaluation.relations import Relations, spelling
from symbolic_polling.output.numeric.function import (
    ArgumentError,
    NumericFunction,
    as_array,
    common_shape,
    listed,
)
from symbolic_polling.progress import report


class Pointwise(NumericFunction):
    """Takes the model's parameters. Points that differ only in x or q share one solution."""

    def __init__(self, model: Model, quantity: str, *, insist: bool) -> None:
        self._model, self._insist = model, insist
        self._request = request = Request.parse(quantity)
        status, given = exact(model).status(request.name), request.values(model)
        self._layout = layout(request, model)
        # The k-th moment of a wait needs k + 1 moments of the times.
        self._order = [given.pop("k")] if "k" in given else []
        moments = int(self._order[0]) + 1 if self._order and self._order[0].is_Integer else 2
        self._parameters = list(free_symbols(model, max(moments, 2)))
        self._variable = next(iter(given.values()), None)
        if self._variable is not None and not (
            self._variable.is_Symbol or self._variable.is_number
        ):
            raise PollingError(
                f"{title(request)}: give a number or one symbol for {''.join(given)}"
            )
        relations, meanings = Relations(model), {v: VARIABLES[name] for name, v in given.items()}
        atoms = relations.ordered({*self._parameters, *(v for v in given.values() if v.is_Symbol)})
        self._arguments = {atom: describe(atom, relations, meanings) for atom in atoms}
        self._known = {key: a for a in atoms for key in (a.name, spelling(a))}
        super().__init__(title(request), status, list(self._arguments.values()))

    def _symbol(self, name: str) -> sp.Expr | None:
        return self._known.get(name)

    def _evaluate(self, given: dict[sp.Expr, Any]) -> np.ndarray:
        if missing := [each.name for atom, each in self._arguments.items() if atom not in given]:
            raise ArgumentError(f"{self._title} lacks {listed(missing)}")
        arrays = {atom: as_array(given[atom], each) for atom, each in self._arguments.items()}
        shape = common_shape({spelling(atom): array.shape for atom, array in arrays.items()})
        flat = {atom: np.broadcast_to(array, shape).ravel() for atom, array in arrays.items()}
        indices, order, axes = self._layout
        results = np.empty((len(indices), int(np.prod(shape))))
        alike = defaultdict(list)
        for point in range(results.shape[1]):
            alike[tuple(float(flat[atom][point]) for atom in self._parameters)].append(point)
        for count, (numbers, points) in enumerate(alike.items(), 1):
            report(f"point {count} of {len(alike)}")
            model = self._model.subs(dict(zip(self._parameters, numbers, strict=True)))
            found = getattr(exact(model, floats=True, insist=self._insist), self._request.name)
            last = list(self._order)
            if self._variable is not None:
                last.append(
                    flat[self._variable][points] if self._variable in flat else self._variable
                )
            for row, each in enumerate(indices):
                results[row, points] = found(*each, *last) if self._request.kinds else found
        return results[order].reshape(axes + shape)
