"""Any quantity or formula as a function of NumPy arrays."""

from typing import Any

from symbolic_polling.analysis.effort import TooLargeError
from symbolic_polling.analysis.group import checked
from symbolic_polling.analysis.quantities import Request
from symbolic_polling.analysis.steps import cycle
from symbolic_polling.model.model import Model
from symbolic_polling.output.evaluation.formulas import of_expression, of_quantity
from symbolic_polling.output.evaluation.relations import Relations
from symbolic_polling.output.numeric.function import ClosedForm, NumericFunction
from symbolic_polling.output.numeric.pointwise import Pointwise

__all__ = ["NumericFunction", "numeric"]

# Beyond this many customer types, a closed form takes many seconds to derive.
_MOST_TYPES = 16


def numeric(model: Model, quantity: Any, *, insist: bool = False) -> NumericFunction:
    """A quantity such as ``"exact.mean_wait"``, or a SymPy expression, as a function of arrays.

    Its arguments are the symbols of the formula, or the model's parameters from which they follow.
    An exact quantity that has no closed form, or too large a one, is solved point by point;
    ``insist`` derives the closed form however large.

    >>> model = Model(queues=2, load="rho", rate=1, service=1, switchover=1, discipline="gated")
    >>> numeric(model, "exact.mean_wait")(rho=[0.5, 0.75])
    array([[3., 7.],
           [3., 7.]])
    """
    if not isinstance(quantity, str):
        return ClosedForm(model, of_expression(Relations(checked(model)), quantity))
    request = Request.parse(quantity)
    solvable = request.group == "exact" and checked(model).size is not None
    if solvable and not (request.closed_form and (insist or _is_quick(model, request))):
        return Pointwise(model, quantity, insist=insist)
    try:
        return ClosedForm(model, of_quantity(checked(model), quantity, insist=insist))
    except TooLargeError:
        if not solvable:
            raise
        return Pointwise(model, quantity, insist=insist)


def _is_quick(model: Model, request: Request) -> bool:
    """Whether an exact quantity's closed form is worth trying."""
    means_only = request.name in ("polling_queue", "weighted_wait")
    return means_only or not model.parameters or len(cycle(model).kept) <= _MOST_TYPES
