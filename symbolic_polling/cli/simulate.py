"""The ``simulate`` command."""

import json
import secrets
import signal
import sys
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import click

from symbolic_polling.cli.common import one_of, takes_model
from symbolic_polling.cli.console import say

if TYPE_CHECKING:
    from symbolic_polling.model.model import Model
    from symbolic_polling.simulation.estimates import Estimates
    from symbolic_polling.verification.comparison.report import Report

_EPILOG = """\b
Examples:
  symbolic-polling simulate katayama --load 0.8 --customers 1e7 --seed 1
  symbolic-polling simulate katayama --load 0.8 --quantity "wait_tail(i, 20)"
  symbolic-polling simulate katayama --load 0.8 --formula "r/(2*(1 - rho))"

The exit status is 1 if the simulation contradicts the formula, and 3 if it cannot tell.
"""


@click.command("simulate", epilog=_EPILOG)
@takes_model
@click.option("--customers", type=float, metavar="N", help="The total over all runs, such as 1e7.")
@click.option(
    "--precision",
    type=float,
    metavar="X",
    help="Go on until every mean wait has this relative half-width, or --customers is reached.",
)
@click.option("--seed", type=int, metavar="S", help="Fixes the result, whatever --workers is.")
@click.option("--workers", type=int, metavar="W", help="Threads; by default one for each core.")
@click.option(
    "--quantity",
    "quantities",
    multiple=True,
    help="Any quantity of the group exact; may be repeated. By default mean_wait.",
)
@click.option("--formula", help="Your own formula for the quantity, plain or LaTeX.")
@click.option("--format", "format_", type=one_of("text", "json"), default="text", show_default=True)
def command(
    model: "Model",
    customers: float | None,
    precision: float | None,
    seed: int | None,
    workers: int | None,
    quantities: tuple[str, ...],
    formula: str | None,
    format_: str,
) -> int:
    """Simulate a model, and set the estimates beside the closed forms."""
    from symbolic_polling.simulation.experiment import estimate
    from symbolic_polling.simulation.requirements import check
    from symbolic_polling.verification.comparison.claims import claims
    from symbolic_polling.verification.comparison.report import compare

    # The closed forms come first: a slip in a formula should not cost a long run.
    check(model)
    asked = claims(model, quantities, formula)
    waits = claims(model, (), None) if quantities and format_ == "json" else asked
    seed = secrets.randbelow(10**9) if seed is None else seed
    with _Bar() as bar:
        (run,) = estimate(
            [model],
            customers=customers,
            precision=precision,
            rng=seed,
            workers=workers,
            progress=bar,
        )
    report = compare([(run, asked)])
    if format_ == "text":
        click.echo(f"{report}\nSeed {seed}.")
    else:
        click.echo(json.dumps(_document(run, seed, compare([(run, waits)]), report), indent=2))
        if run.doubt:
            say("note", f"the simulation is {run.doubt}")
    if run.interrupted:
        return 128 + signal.SIGINT
    return 0 if formula is None else {True: 0, False: 1, None: 3}[report.formula_agrees]


def _document(run: "Estimates", seed: int, waits: "Report", report: "Report") -> dict[str, Any]:
    facts = "customers", "seconds", "load", "runs", "trusted", "doubt", "interrupted", "fitted"
    queues = []
    for queue, row in zip(run.model.queues, waits.rows, strict=True):
        fields = row.to_dict()
        kept = "half_width", "trusted", "exact", "exact_agrees", "approximations"
        queues.append({"name": queue.name, "mean_wait": fields["value"]})
        queues[-1] |= {key: fields[key] for key in kept}
    return {
        **{key: getattr(run, key) for key in facts},
        "seed": seed,
        "exact_agrees": report.exact_agrees,
        "formula_agrees": report.formula_agrees,
        "queues": queues,
        "quantities": [row.to_dict() for row in report.rows],
    }


class _Bar(ExitStack):
    """A progress bar on a terminal's standard error; elsewhere, a line now and then."""

    _bar: Any = None

    def __call__(self, done: int, total: int) -> None:
        from symbolic_polling.progress import report

        if not sys.stderr.isatty():
            report(f"simulating, {done / total:.0%} done")
            return
        if self._bar is None:
            report("")  # the bar takes over
            bar = click.progressbar(length=total, label="simulating", file=sys.stderr)
            self._bar = self.enter_context(bar)
        self._bar.length, self._bar.finished = total, False  # a precision may call for more
        self._bar.update(done - self._bar.pos)
