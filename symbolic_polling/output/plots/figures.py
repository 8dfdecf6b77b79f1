"""Figures of our own, made without pyplot, and their files."""

import io
import math
from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symbolic_polling.errors import PollingError, UnsupportedError
from symbolic_polling.files import write_atomically
from symbolic_polling.output.plots.pictures import KINDS
from symbolic_polling.output.plots.subject import Subject
from symbolic_polling.progress import report

# Without dates, the same picture makes the same file.
_METADATA = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
# One column of a journal, in inches.
_PANEL = (3.5, 3.0)


class _ShownAxes(Axes):
    """Axes that a notebook displays, although pyplot does not know their figure."""

    def _repr_png_(self) -> bytes:
        assert isinstance(self.figure, Figure)
        return _rendered(self.figure, "png", dpi=150)


def panels(count: int) -> list[Axes]:
    """So many axes on a new figure, two to a row."""
    rows, columns = math.ceil(count / 2), min(count, 2)
    figure = Figure((_PANEL[0] * columns, _PANEL[1] * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, n + 1, axes_class=_ShownAxes) for n in range(count)]


def save(subject: Subject, kinds: Sequence[str], path: Path) -> list[str]:
    """Write these pictures, or all that exist, to one file. Returns what was left out, and why."""
    if (format_ := path.suffix[1:].lower()) not in _METADATA:
        raise PollingError(f"cannot tell the format of {path.name!r}: end it in .pdf, .svg or .png")
    if not path.parent.is_dir():
        raise PollingError(f"cannot write {str(path)!r}: there is no such directory")
    drawings, refusals = [], {}
    for kind in dict.fromkeys(kinds or KINDS):
        report(f"the plot of the {kind}")
        try:
            drawings.append(KINDS[kind](subject))
        except UnsupportedError as refusal:
            if kinds:
                raise
            refusals[kind] = refusal
    if not drawings:
        raise refusals["waits"]
    axes = panels(len(drawings))
    for draw, ax in zip(drawings, axes, strict=True):
        draw(ax)
    assert isinstance(axes[0].figure, Figure)
    write_atomically(path, _rendered(axes[0].figure, format_, dpi=300))
    return [f"no plot of the {kind}: {refusal}" for kind, refusal in refusals.items()]


def _rendered(figure: Figure, format_: str, dpi: int) -> bytes:
    data = io.BytesIO()
    # Journals refuse Type 3 fonts, which are Matplotlib's default.
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "polling"}):
        figure.savefig(data, format=format_, dpi=dpi, metadata=_METADATA[format_])
    return data.getvalue()
