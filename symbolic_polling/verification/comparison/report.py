"""A table of estimates and closed forms, with a verdict on whether they agree."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from symbolic_polling.errors import UnsupportedError
from symbolic_polling.simulation.estimates import Estimate, Estimates, rounded, student
from symbolic_polling.verification.comparison.claims import Claim

# The chance that a column of right values is said to disagree, shared out over its rows.
FALSE_ALARM = 0.001


@dataclass(frozen=True)
class Row:
    """One quantity at one load. A verdict is None without a value or a trusted estimate."""

    quantity: str
    load: float
    estimate: Estimate | None
    exact: float | None
    exact_agrees: bool | None
    approximations: dict[str, float]
    formula: float | None
    formula_agrees: bool | None

    def to_dict(self) -> dict[str, Any]:
        fields = dict(vars(self))
        found = fields.pop("estimate")
        return fields | {key: found and getattr(found, key) for key in Estimate.__annotations__}


@dataclass(frozen=True, repr=False)
class Report:
    """Estimates beside closed forms; ``print`` it, or look at it in a notebook."""

    rows: tuple[Row, ...]
    notes: tuple[str, ...]

    @property
    def exact_agrees(self) -> bool | None:
        """Whether the simulation bears out every exact value; None if it cannot tell."""
        return _overall(self._judgements("exact"))

    @property
    def formula_agrees(self) -> bool | None:
        """The same for the user's formula."""
        return _overall(self._judgements("formula"))

    def _judgements(self, column: str) -> list[bool | None]:
        both = (row for row in self.rows if row.estimate and getattr(row, column) is not None)
        return [getattr(row, f"{column}_agrees") for row in both]

    def _verdicts(self) -> list[str]:
        found = []
        for column, subject in (("exact", "the exact values"), ("formula", "your formula")):
            if False in (each := self._judgements(column)):
                found.append(f"The simulation DISAGREES with {subject}.")
            elif True in each:
                where = ", where it is long enough to judge" * (None in each)
                found.append(f"The simulation agrees with {subject}{where}.")
            elif each:
                found.append(f"The simulation is too short to judge {subject}.")
        return found

    def _columns(self) -> dict[str, list[str]]:
        rows = self.rows
        columns = {"load": [f"{row.load:.6g}" for row in rows]}
        if len(set(columns["load"])) == 1:
            del columns["load"]
        columns["quantity"] = [row.quantity for row in rows]
        columns["simulated, 95%"] = [_simulated(row.estimate) for row in rows]
        columns["exact"] = [_judged(row.exact, row.exact_agrees, row) for row in rows]
        columns["your formula"] = [_judged(row.formula, row.formula_agrees, row) for row in rows]
        for label in dict.fromkeys(label for row in rows for label in row.approximations):
            columns[f"≈ {label}"] = [_off(row.approximations.get(label), row) for row in rows]
        return {title: cells for title, cells in columns.items() if set(cells) != {"-"}}

    def __repr__(self) -> str:
        columns = [[title, *cells] for title, cells in self._columns().items()]
        padded = [[cell.ljust(max(map(len, cells))) for cell in cells] for cells in columns]
        table = ["  ".join(line).rstrip() for line in zip(*padded, strict=True)]
        text = [textwrap.fill(line, 88, subsequent_indent="  ") for line in self.notes]
        return "\n".join([*table, "", *self._verdicts(), *text])

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Any) -> str:
            start = f'<{tag} style="text-align: left">'
            return f"<tr>{''.join(f'{start}{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

        columns = self._columns()
        body = "".join(line("td", cells) for cells in zip(*columns.values(), strict=True))
        text = [
            *(f"<b>{verdict}</b>" for verdict in self._verdicts()),
            *map(html.escape, self.notes),
        ]
        return (
            f'<div class="tex2jax_ignore"><table><thead>{line("th", columns)}</thead>'
            f"<tbody>{body}</tbody></table><p>{'<br>'.join(text)}</p></div>"
        )


def compare(cases: Sequence[tuple[Estimates, Sequence[Claim]]]) -> Report:
    """Judge the claims about each simulation, all at once (Bonferroni)."""
    count = sum(len(claims) for _, claims in cases)
    rows, notes = [], []
    for run, claims in cases:
        widening = student(run.runs, FALSE_ALARM / count) / student(run.runs)
        for claim in claims:
            try:
                found = claim.of(run)
            except UnsupportedError as refusal:
                found = None
                notes.append(f"No estimate: {refusal}.")
            if claim.refusal:
                notes.append(f"No exact value: {claim.refusal}.")
            exact = claim.exact, _agrees(found, claim.exact, widening)
            formula = claim.formula, _agrees(found, claim.formula, widening)
            rows.append(
                Row(claim.quantity, run.load, found, *exact, claim.approximations, *formula)
            )
        if run.doubt:
            notes.append(f"? At load {run.load:.6g} the simulation is {run.doubt}.")
        elif any(row.estimate and not row.estimate.trusted for row in rows[-len(claims) :]):
            notes.append("? Too noisy for its interval to be trusted: ask for more customers.")
        notes += [f"Fitted {law}." for law in run.fitted]
    runs = [run for run, _ in cases]
    at = f"at load {runs[0].load:.6g}" if len(runs) == 1 else f"at {len(runs)} loads"
    effort = (
        f"{sum(run.customers for run in runs):,} customers {at} "
        f"in {max(run.seconds for run in runs):.2f} s{', until interrupted' * runs[0].interrupted}."
    )
    if any(row.approximations for row in rows):
        notes.append("≈ marks approximations. Percentages are relative to the simulated value.")
    return Report(tuple(rows), (effort, *dict.fromkeys(notes)))


def _agrees(found: Estimate | None, value: float | None, widening: float) -> bool | None:
    if found is None or value is None or not found.trusted:
        return None
    # The last term is for rounding, where nothing is random.
    return abs(found.value - value) <= widening * found.half_width + 1e-8 * abs(value)


def _overall(verdicts: list[bool | None]) -> bool | None:
    return False if False in verdicts else None if None in verdicts or not verdicts else True


def _simulated(found: Estimate | None) -> str:
    if found is None:
        return "-"
    width = rounded(found.half_width, found.half_width)
    return f"{rounded(found.value, found.half_width)} ± {width}{' ?' * (not found.trusted)}"


def _judged(value: float | None, agrees: bool | None, row: Row) -> str:
    if value is None:
        return "-"
    if agrees is False:
        return f"{_off(value, row, digits=6)} DISAGREES"
    return f"{value:.6g}{' agrees' * bool(agrees)}"


def _off(value: float | None, row: Row, digits: int = 4) -> str:
    if value is None:
        return "-"
    text = f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"
    if row.estimate is None or not row.estimate.value:
        return text
    error = (value - row.estimate.value) / abs(row.estimate.value)
    return f"{text} ({error:+.1%})" if abs(error) < 10 else text
