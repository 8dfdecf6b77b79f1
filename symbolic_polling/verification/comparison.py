"""Simulate a model, and set the estimates beside its closed forms."""

from typing import Any

from symbolic_polling.model.model import Model
from symbolic_polling.simulation.estimates import Estimates
from symbolic_polling.simulation.experiment import estimate


def simulate(model: Model, **options: Any) -> Estimates:
    """Simulate a model whose parameters are all numbers."""
    return estimate([model], **options)[0]
