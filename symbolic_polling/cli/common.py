"""The arguments that the commands share."""

from collections.abc import Callable
from functools import wraps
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


def takes_effort(command: Command) -> Command:
    """Adds --float and --insist, as ``floats`` (True or None) and ``insist``."""
    floats = click.option(
        "--float", "floats", is_flag=True, default=None, help="Give floating-point numbers."
    )
    insist = click.option(
        "--insist", is_flag=True, help="Compute exactly, even if it looks too large to finish."
    )
    return floats(insist(command))
