"""The ``verify`` command."""

import re
import sys
from typing import TYPE_CHECKING, Any

import click

from symbolic_polling.cli.common import takes_model

if TYPE_CHECKING:
    from symbolic_polling.model.model import Model

_EXIT_STATUS = {"proved": 0, "refuted": 1, "undecided": 3}
_EXAMPLES = """\b
Examples:
  symbolic-polling verify gated-any "heavy.mean_wait(i)" '\\frac{1+\\hat\\rho_i}{2} r'
  symbolic-polling verify gated heavy.shape "r*mu" --define "mu = heavy.rate"
  symbolic-polling verify gated-any heavy.mean_wait --insensitive-to "r[i]" --through r
"""


class _TakesFormulas(click.Command):
    """An argument such as ``-r/(rho - 1)`` is a formula, not an option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        own = {name for parameter in self.get_params(ctx) for name in parameter.opts}
        formulas = [re.match("-[^-]", arg) and arg not in own for arg in args]
        spaced = [" " * bool(formula) + arg for arg, formula in zip(args, formulas, strict=True)]
        return super().parse_args(ctx, spaced)


@click.command("verify", cls=_TakesFormulas, epilog=_EXAMPLES)
@takes_model
@click.argument("quantity")
@click.argument("formula", required=False)
@click.option(
    "--define",
    "definitions",
    metavar="NAME=FORMULA",
    multiple=True,
    help="Give a name a meaning, also one of the notation. May be repeated.",
)
@click.option(
    "--insensitive-to",
    "varied",
    metavar="WHAT",
    multiple=True,
    help="In place of FORMULA: claim that QUANTITY does not depend on 'order', or on a "
    "parameter such as 'b2[i]'. May be repeated.",
)
@click.option(
    "--through",
    metavar="AGGREGATE",
    multiple=True,
    help="With --insensitive-to: other than through this formula. May be repeated.",
)
@click.option(
    "--insist", is_flag=True, help="Compute exactly, even if it looks too large to finish."
)
@click.option(
    "--format", "format_", type=click.Choice(["text", "json"], case_sensitive=False), default="text"
)
def command(
    model: "Model",
    quantity: str,
    formula: str | None,
    definitions: tuple[str, ...],
    varied: tuple[str, ...],
    through: tuple[str, ...],
    insist: bool,
    format_: str,
) -> int:
    """Prove a formula, or refute it with a counterexample.

    FORMULA is LaTeX, plain text or Unicode; - reads it from standard input. QUANTITY is a name
    such as heavy.mean_wait(i), or another formula.

    Exit status: 0 proved, 1 refuted, 2 bad input, 3 undecided.
    """
    if (formula is None) == (not varied):
        raise click.UsageError("give either a FORMULA or --insensitive-to")
    if (through and not varied) or (definitions and varied):
        raise click.UsageError("--through goes with --insensitive-to, and --define with a FORMULA")
    answer: Any
    if formula is None:
        from symbolic_polling.verification.insensitivity import depends_on

        answer = depends_on(model, quantity, varied, through=through, insist=insist)
    else:
        from symbolic_polling.notation.limits import LENGTH
        from symbolic_polling.verification.verify import verify

        if formula == "-":
            data = sys.stdin.buffer.read(4 * LENGTH + 4) if sys.stdin else b""
            formula = data.decode("utf-8-sig", errors="replace")
        answer = verify(model, quantity, formula.strip(), definitions=definitions, insist=insist)
    click.echo(answer.to_json() if format_ == "json" else str(answer))
    return _EXIT_STATUS[answer.verdict]
