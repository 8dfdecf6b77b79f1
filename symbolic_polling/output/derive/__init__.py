"""Derivations, step by step, as a paper would give them."""

from importlib import import_module

from symbolic_polling.analysis.process import BranchingProcess
from symbolic_polling.errors import PollingError, quoted
from symbolic_polling.model import values
from symbolic_polling.model.model import Model
from symbolic_polling.output.derive.steps import Derivation

_METHODS = ("branching", "mva", "sarkar-zangwill")


def derive(
    model: Model | BranchingProcess, method: str = "branching", *, insist: bool = False
) -> Derivation:
    """Derive a model's heavy-traffic limits, or the limit of a branching process.

    ``method`` is ``"branching"``, which covers every model, ``"mva"`` or ``"sarkar-zangwill"``.
    ``insist`` starts the last two on a model that is thought too large for them.
    """
    method = values.keyword(method, _METHODS, "", "method")
    if isinstance(model, BranchingProcess):
        if method != "branching":
            raise PollingError(f"{method} needs a polling model: leave out the method")
        route = "process"
    elif not isinstance(model, Model):
        raise PollingError(
            f"derive takes a Model or a BranchingProcess, not {quoted(model)}: see Model.load"
        )
    elif method == "branching":
        route = "any_size" if model.size is None else "branching"
    else:
        return import_module(f"{__name__}.{method.replace('-', '_')}").derivation(model, insist)
    return import_module(f"{__name__}.{route}").derivation(model)
