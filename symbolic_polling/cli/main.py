"""The program: its commands, its messages and its exit status."""

import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from symbolic_polling import progress
from symbolic_polling.cli.console import Ticker, say
from symbolic_polling.errors import PollingError, quoted, suggestion

_COMMANDS = ("derive", "show", "verify", "export", "simulate", "plot", "examples")
# As for a program that SIGPIPE ends.
_READER_GONE = 141
_EPILOG = """\b
Examples:
  symbolic-polling derive gated
  symbolic-polling show katayama exact.mean_wait --load 0.8 --float
  symbolic-polling verify gated "heavy.mean_wait(i)" "(1 + rhohat[i])*r/2"
  symbolic-polling export katayama exact.mean_wait -o waits.py
  symbolic-polling simulate katayama --load 0.8 --seed 1
  symbolic-polling plot katayama -o waits.pdf
  symbolic-polling examples

\b
MODEL is a model file or the name of a bundled example.
Exit status: 0 done or proved, 1 refuted, 2 bad or unsupported, 3 undecided.
"""


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            ctx.fail(f"there is no command {quoted(cmd_name)}; {suggestion(cmd_name, _COMMANDS)}")
        return import_module(f"symbolic_polling.cli.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:  # click would print a line of its own
            raise click.Abort from None
        except BrokenPipeError:  # click would exit with 1, which means refuted
            return _READER_GONE


@click.group(cls=_Program, epilog=_EPILOG, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="symbolic-polling")
def program() -> None:
    """Derive, verify and evaluate the formulas of polling systems."""


def run(arguments: Sequence[str]) -> int:
    """Carry out a command line, and return its exit status."""
    try:
        with warnings.catch_warnings(), Ticker() as ticker, progress.watching(ticker):
            warnings.showwarning = lambda message, *_, **__: say("note", message)
            warnings.filterwarnings("default", module="symbolic_polling")
            status = program.main(list(arguments), "symbolic-polling", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        say("error", f"{error.format_message()} (see --help)")
    except PollingError as error:
        say("error", error)
    except MemoryError:
        say("error", "out of memory; give numbers for some symbols, or ask for less")
    except (click.Abort, KeyboardInterrupt):
        say("stopped", "interrupted")
        return 128 + signal.SIGINT
    except OSError as error:
        say("error", f"{error.filename or 'cannot write the results'}: {error.strerror or error}")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 0
    else:
        return status if isinstance(status, int) else 0
    return 2


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # Formulas need Unicode, whatever the locale says.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        status = run(sys.argv[1:])
    except Exception as error:  # Python would exit with 1, which means refuted
        if sys.flags.dev_mode:
            raise
        say("error", f"a fault of this program, {quoted(error)}; PYTHONDEVMODE=1 shows where")
        status = 2
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:  # reported already, and Python would try once more as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
