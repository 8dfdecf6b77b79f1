"""The ``export`` command."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from symbolic_polling.cli.common import one_of, takes_insist, takes_model, takes_output
from symbolic_polling.cli.console import say

if TYPE_CHECKING:
    from symbolic_polling.model.model import Model

_SUFFIXES = {".py": "python", ".c": "c", ".h": "c", ".m": "octave"}


@click.command(
    "export",
    epilog="\b\nExample:\n  symbolic-polling export katayama exact.mean_wait --load rho -o wait.c",
)
@takes_model
@click.argument("quantities", metavar="QUANTITY...", nargs=-1, required=True)
@click.option(
    "--language",
    type=one_of("python", "c", "octave"),
    help="By default what the suffix of FILE says, or else python.",
)
@takes_output("Write to this file, not to standard output.")
@takes_insist
def command(
    model: "Model",
    quantities: tuple[str, ...],
    language: str | None,
    output: Path | None,
    insist: bool,
) -> None:
    """Write closed forms as standalone Python, C or Octave functions."""
    from symbolic_polling.files import write_atomically
    from symbolic_polling.output.export import export, function_names

    suffix = output.suffix.lower() if output else ""
    guessed = language is None and suffix not in ("", *_SUFFIXES)
    language = language or _SUFFIXES.get(suffix, "python")
    names = list(function_names(quantities))
    # Octave finds a function file by its name; under any other name only a script will do.
    script = language == "octave" and output is not None and names != [output.stem]
    source = export(model, quantities, language, script=script, insist=insist)
    if output is None:
        click.echo(source, nl=False)
        return
    write_atomically(output, source)
    if script:
        say("note", f"in Octave, `source` the file to define {', '.join(names)}")
    if guessed:
        say("note", f"{output.name} holds Python; --language chooses c or octave")
