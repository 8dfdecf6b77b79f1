"""The ``examples`` command."""

import click

from symbolic_polling import examples
from symbolic_polling.errors import ModelError, quoted, suggestion


@click.command("examples", epilog="\b\nExample:\n  symbolic-polling examples katayama > mine.toml")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List the bundled models, or print one."""
    names = examples.names()
    if name is None:
        width = max(map(len, names))
        for each in names:
            click.echo(f"{each:{width}}  {examples.text(each).splitlines()[0].removeprefix('# ')}")
    elif (wanted := name.lower().removesuffix(".toml")) in names:
        click.echo(examples.text(wanted), nl=False)
    else:
        raise ModelError(f"there is no example {quoted(name)}; {suggestion(wanted, names)}")
