"""The ``show`` command."""

from typing import TYPE_CHECKING

import click

from symbolic_polling.cli.common import one_of, takes_insist, takes_model

if TYPE_CHECKING:
    from symbolic_polling.model.model import Model

_EPILOG = """\b
Examples:
  symbolic-polling show gated heavy.mean_wait heavy.shape --format latex
  symbolic-polling show katayama "exact.mean_wait(3)" --load 0.8 --float

\b
A quantity is GROUP.NAME or GROUP.NAME(ARGUMENTS); without a queue, every queue.
  branching  offspring mean_matrix second_moments immigration
  heavy      mean_wait wait_moment wait_lst wait_density wait_tail wait_quantile
             weighted_wait polling_queue visit_covariance expansion shape rate
             scale A delta sigma2 xi_prime left_vector right_vector
  exact      mean_wait wait_moment wait_tail wait_quantile weighted_wait
             mean_queue polling_queue visit_covariance cycle_variance
  light      mean_wait expansion
  approx     mean_wait worst_error scaled_heavy_wait wait_moment wait_tail
             wait_quantile visit_covariance
"""


@click.command("show", epilog=_EPILOG)
@takes_model
@click.argument("quantities", metavar="QUANTITY...", nargs=-1, required=True)
@click.option("--float", "floats", is_flag=True, help="Give floating-point numbers.")
@takes_insist
@click.option(
    "--format",
    "style",
    type=one_of("text", "latex", "json"),
    default="text",
    help="How to write the results.",
)
def command(
    model: "Model", quantities: tuple[str, ...], floats: bool, insist: bool, style: str
) -> None:
    """Print results alone."""
    from symbolic_polling.analysis.quantities import evaluate
    from symbolic_polling.output import results

    found = evaluate(model, *quantities, floats=floats or None, insist=insist)
    write = {"text": results.as_text, "latex": results.as_latex, "json": results.as_json}[style]
    click.echo(write([results.in_floats(each) for each in found] if floats else found))
