"""Derive, verify and evaluate the formulas of polling systems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symbolic_polling.analysis.approx import approx
    from symbolic_polling.analysis.branching import branching
    from symbolic_polling.analysis.classical.mva import mva
    from symbolic_polling.analysis.classical.sarkar_zangwill import sarkar_zangwill
    from symbolic_polling.analysis.conservation import conservation_law
    from symbolic_polling.analysis.definitions import unfold
    from symbolic_polling.analysis.exact import exact
    from symbolic_polling.analysis.heavy import heavy
    from symbolic_polling.analysis.light import light
    from symbolic_polling.analysis.process import BranchingProcess
    from symbolic_polling.errors import (
        AccuracyWarning,
        FloatWarning,
        FormulaError,
        ModelError,
        PollingError,
        UnsupportedError,
    )
    from symbolic_polling.model.disciplines import Discipline
    from symbolic_polling.model.model import Model
    from symbolic_polling.notation.printing import to_latex as latex
    from symbolic_polling.output import document
    from symbolic_polling.output.derive import derive
    from symbolic_polling.output.export import export
    from symbolic_polling.output.numeric import numeric
    from symbolic_polling.output.plots import plot
    from symbolic_polling.verification.comparison import simulate, sweep
    from symbolic_polling.verification.insensitivity import depends_on
    from symbolic_polling.verification.verify import verify

# Each name is imported on first use, so that `--help` need not wait for SymPy.
_HOMES = {
    "AccuracyWarning": "errors:AccuracyWarning",
    "BranchingProcess": "analysis.process:BranchingProcess",
    "Discipline": "model.disciplines:Discipline",
    "FloatWarning": "errors:FloatWarning",
    "FormulaError": "errors:FormulaError",
    "Model": "model.model:Model",
    "ModelError": "errors:ModelError",
    "PollingError": "errors:PollingError",
    "UnsupportedError": "errors:UnsupportedError",
    "approx": "analysis.approx:approx",
    "branching": "analysis.branching:branching",
    "conservation_law": "analysis.conservation:conservation_law",
    "depends_on": "verification.insensitivity:depends_on",
    "derive": "output.derive:derive",
    "document": "output.document",
    "exact": "analysis.exact:exact",
    "export": "output.export:export",
    "heavy": "analysis.heavy:heavy",
    "latex": "notation.printing:to_latex",
    "light": "analysis.light:light",
    "mva": "analysis.classical.mva:mva",
    "numeric": "output.numeric:numeric",
    "plot": "output.plots:plot",
    "sarkar_zangwill": "analysis.classical.sarkar_zangwill:sarkar_zangwill",
    "simulate": "verification.comparison:simulate",
    "sweep": "verification.comparison:sweep",
    "unfold": "analysis.definitions:unfold",
    "verify": "verification.verify:verify",
}

__all__ = [
    "AccuracyWarning",
    "BranchingProcess",
    "Discipline",
    "FloatWarning",
    "FormulaError",
    "Model",
    "ModelError",
    "PollingError",
    "UnsupportedError",
    "approx",
    "branching",
    "conservation_law",
    "depends_on",
    "derive",
    "document",
    "exact",
    "export",
    "heavy",
    "latex",
    "light",
    "mva",
    "numeric",
    "plot",
    "sarkar_zangwill",
    "simulate",
    "sweep",
    "unfold",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("symbolic-polling")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, _, attribute = _HOMES[name].partition(":")
    home = import_module(f"{__name__}.{module}")
    return getattr(home, attribute) if attribute else home


def __dir__() -> list[str]:
    return sorted(__all__)
