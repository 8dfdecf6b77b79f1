"""Derive, verify and evaluate the formulas of polling systems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symbolic_polling.errors import (
        FloatWarning,
        FormulaError,
        ModelError,
        PollingError,
        UnsupportedError,
    )

# Each name is imported on first use, so that `--help` need not wait for SymPy.
_HOMES = {
    "FloatWarning": "errors",
    "FormulaError": "errors",
    "ModelError": "errors",
    "PollingError": "errors",
    "UnsupportedError": "errors",
}

__all__ = [
    "FloatWarning",
    "FormulaError",
    "ModelError",
    "PollingError",
    "UnsupportedError",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
