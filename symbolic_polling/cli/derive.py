"""The ``derive`` command."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from symbolic_polling.cli.common import one_of, takes_insist, takes_model, takes_output

if TYPE_CHECKING:
    from symbolic_polling.model.model import Model


@click.command("derive", epilog="\b\nExample:\n  symbolic-polling derive gated -o gated.pdf")
@takes_model
@click.option(
    "--method",
    type=one_of("branching", "mva", "sarkar-zangwill"),
    default="branching",
    show_default=True,
    help="The route to take.",
)
@click.option(
    "--format",
    "format_",
    type=one_of("text", "latex", "markdown"),
    help="By default text, or what the suffix of FILE says. latex is a whole document.",
)
@takes_output("Write to a .txt, .md or .tex file, or typeset a .pdf.")
@takes_insist
def command(
    model: "Model", method: str, format_: str | None, output: Path | None, insist: bool
) -> None:
    """Derive a model's heavy-traffic limits, step by step."""
    from symbolic_polling.output.derive import derive
    from symbolic_polling.output.derive.formats import RENDERERS, format_of

    if output is not None:
        format_of(output, format_)  # refuse before the work, not after it
    derivation = derive(model, method, insist=insist)
    if output is None:
        click.echo(RENDERERS[format_ or "text"](derivation), nl=False)
    else:
        derivation.save(output, format=format_)
