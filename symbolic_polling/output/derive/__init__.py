"""Derivations, step by step, as a paper would give them.

The classes below are what a derivation is made of. They also serve to write a document of one's
own, with the same line breaking and the same formats.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from symbolic_polling.errors import PollingError, quoted, suggestion
from symbolic_polling.output.derive.steps import (
    Check,
    Derivation,
    Equation,
    Label,
    Section,
    Sentence,
    Step,
    Table,
)

if TYPE_CHECKING:
    from symbolic_polling.analysis.process import BranchingProcess
    from symbolic_polling.model.model import Model

__all__ = [
    "Check",
    "Derivation",
    "Equation",
    "Label",
    "Section",
    "Sentence",
    "Step",
    "Table",
    "derive",
]

_ROUTES = {"branching": "branching", "mva": "mva", "sarkar-zangwill": "sarkar_zangwill"}


def derive(model: "Model | BranchingProcess", method: str = "branching") -> Derivation:
    """Derive a model's heavy-traffic limits, or the limit of a branching process.

    ``method`` is ``"branching"``, which covers every model, ``"mva"`` or ``"sarkar-zangwill"``.
    """
    from symbolic_polling.analysis.process import BranchingProcess
    from symbolic_polling.model.model import Model

    if not isinstance(method, str) or method not in _ROUTES:
        raise PollingError(f"unknown method {quoted(method)}: {suggestion(str(method), _ROUTES)}")
    route = _ROUTES[method]
    if isinstance(model, BranchingProcess):
        if method != "branching":
            raise PollingError(f"{method} needs a polling model: leave out the method")
        route = "process"
    elif not isinstance(model, Model):
        raise PollingError(
            f"derive takes a Model or a BranchingProcess, not {quoted(model)}: see Model.load"
        )
    elif model.size is None and method == "branching":
        route = "any_size"
    return import_module(f"{__name__}.{route}").derivation(model)
