"""The ``derive`` command."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from symbolic_polling.cli.common import takes_model

if TYPE_CHECKING:
    from symbolic_polling.model.model import Model


@click.command("derive", epilog="\b\nExample:\n  symbolic-polling derive gated -o gated.pdf")
@takes_model
@click.option(
    "--method",
    type=click.Choice(["branching", "mva", "sarkar-zangwill"]),
    default="branching",
    show_default=True,
    help="The route to take.",
)
@click.option(
    "--format",
    "format_",
    type=click.Choice(["text", "latex", "markdown"]),
    help="By default text, or what the suffix of FILE says. latex is a whole document.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write to a .txt, .md or .tex file, or typeset a .pdf.",
)
def command(model: "Model", method: str, format_: str | None, output: Path | None) -> None:
    """Derive a model's heavy-traffic limits, step by step."""
    from symbolic_polling.output.derive import derive
    from symbolic_polling.output.derive.formats import RENDERERS, format_of

    if output is None:
        click.echo(RENDERERS[format_ or "text"](derive(model, method)), nl=False)
        return
    format_of(output, format_)  # refuse before the work, not after it
    derive(model, method).save(output, format=format_)
