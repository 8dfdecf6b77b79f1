"""The arguments that the commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from symbolic_polling.errors import ModelError, quoted

Command = Callable[..., Any]


def takes_model(command: Command) -> Command:
    """Adds MODEL, --load and --set, and passes the command their ``model``."""

    @click.argument("source", metavar="MODEL")
    @click.option("--load", metavar="X", help="Scale all rates to this load, a number or a symbol.")
    @click.option(
        "--set",
        "settings",
        metavar="NAME=VALUE",
        multiple=True,
        help="Give a symbol a value. May be repeated.",
    )
    @wraps(command)
    def with_model(source: str, load: str | None, settings: tuple[str, ...], **options: Any) -> Any:
        from symbolic_polling.model.model import Model

        model, given = Model.load(source), {}
        for setting in settings:
            name, equals, value = (part.strip() for part in setting.partition("="))
            if not (name and equals and value):
                raise ModelError(f"--set takes NAME=VALUE, as in b_1=0.5, not {quoted(setting)}")
            given[name] = value
        model = model.subs(given) if given else model
        return command(model=model if load is None else model.at_load(load), **options)

    return with_model


takes_insist = click.option(
    "--insist", is_flag=True, help="Compute exactly, even if it looks too large to finish."
)


def takes_output(about: str) -> Callable[[Command], Command]:
    """Adds -o, as ``output``: a path, or None for standard output."""
    return click.option(
        "-o",
        "--output",
        type=click.Path(dir_okay=False, allow_dash=True),
        callback=lambda _, __, name: None if name in (None, "-") else Path(name),
        metavar="FILE",
        help=about,
    )


def one_of(*words: str) -> click.Choice[str]:
    """An option's values, in any letter case."""
    return click.Choice(words, case_sensitive=False)
