"""The ``plot`` command."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from symbolic_polling.cli.common import one_of, takes_model
from symbolic_polling.cli.console import say

if TYPE_CHECKING:
    from symbolic_polling.model.model import Model


@click.command("plot", epilog="\b\nExample:\n  symbolic-polling plot katayama -o katayama.pdf")
@takes_model
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    metavar="FILE",
    help="A .pdf, .svg or .png file.",
)
@click.option(
    "--kind",
    "kinds",
    type=one_of("waits", "errors", "density", "fluid"),
    multiple=True,
    help="A picture to draw; may be repeated. By default, all that exist for the model.",
)
@click.option(
    "--queue", "queues", metavar="Q", multiple=True, help="A queue to show; may be repeated."
)
@click.option("--scaled/--unscaled", default=True, help="Whether waits are times 1 − ρ.")
@click.option("--simulate/--no-simulate", default=True, help="Whether to add simulated values.")
@click.option("--customers", type=float, metavar="N", help="The length of each simulation.")
@click.option(
    "--seed", type=int, metavar="S", default=0, show_default=True, help="Of the simulations."
)
def command(
    model: "Model",
    output: Path,
    kinds: tuple[str, ...],
    queues: tuple[str, ...],
    scaled: bool,
    simulate: bool,
    customers: float | None,
    seed: int,
) -> None:
    """Draw waits, errors, the limiting density and the fluid cycle."""
    from symbolic_polling.output.plots.figures import save
    from symbolic_polling.output.plots.subject import Subject

    subject = Subject(model, queues or None, scaled, simulate, customers, seed)
    for omission in save(subject, kinds, output):
        say("note", omission)
