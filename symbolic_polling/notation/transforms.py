"""The named functions in generating functions, such as B_1 for a service time's transform."""

import re
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

# How each is typeset, with # for its index.
TRANSFORMS = {
    "B": "B_{#}^{*}",
    "R": "R_{#}^{*}",
    "T": "T_{#}^{*}",
    "theta": r"\theta_{#}^{*}",
    "Theta": r"\Theta_{#}",
    "h": "h_{#}",
    "K": "K",
}
_NUMBERED = re.compile(r"([A-Za-z]+)(?:(_)([0-9]{0,9}))?")


def transform(name: str, index: Any, arguments: Any) -> sp.Expr:
    """An index that is not a number goes first among the arguments, so that sums can bind it."""
    if index is None:
        return sp.Function(name)(*arguments)
    if isinstance(index, int | sp.Integer) and index >= 0:
        return sp.Function(f"{name}_{index}")(*arguments)
    return sp.Function(f"{name}_")(index, *arguments)


def split_transform(call: sp.Basic) -> tuple[str, Any, tuple[sp.Expr, ...]] | None:
    """The name, index and arguments of a transform; None for anything else."""
    match = _NUMBERED.fullmatch(call.name) if isinstance(call, AppliedUndef) else None
    if not match or match[1] not in TRANSFORMS or bool(match[2]) == (match[1] == "K"):
        return None
    if match[2] and not match[3]:
        return match[1], call.args[0], call.args[1:]
    return match[1], sp.Integer(match[3]) if match[3] else None, call.args
