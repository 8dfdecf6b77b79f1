"""Derivations, step by step, as a paper would give them."""

from collections.abc import Callable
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
    ``insist`` starts on a model that is thought too large.
    """
    method = values.keyword(method, _METHODS, "", "method")
    if isinstance(model, BranchingProcess):
        if method != "branching":
            raise PollingError(f"{method} needs a polling model: leave out the method")
        return _route("process")(model)
    if not isinstance(model, Model):
        raise PollingError(
            f"derive takes a Model or a BranchingProcess, not {quoted(model)}: see Model.load"
        )
    if model.size is None and method == "branching":
        return _route("any_size")(model)
    return _route(method.replace("-", "_"))(model, insist)


def _route(name: str) -> Callable[..., Derivation]:
    return import_module(f"{__name__}.{name}").derivation
