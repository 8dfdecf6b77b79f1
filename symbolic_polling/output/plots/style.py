"""Colours, labels and legends, all set on the artists and none in rcParams."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from symbolic_polling.model.model import Model

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "os^DvP<X"
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (6, 1)), (0, (3, 1, 1, 1, 1, 1)), "-", "--")
INK = "0.25"
# What fits in two columns above a panel.
_LEGEND_POINTS = 150


def queue_keys(
    model: Model, queues: Sequence[int], *, markers: bool = False, dashed: bool = False
) -> list[Line2D]:
    """A legend's entries for the queues."""
    return [
        Line2D(
            [],
            [],
            color=COLOURS[n],
            linewidth=1.2,
            linestyle=DASHES[n] if dashed else "-",
            marker=MARKERS[n] if markers else "",
            markersize=3.5,
            label=_label(i, model.queues[i - 1].name),
        )
        for n, i in enumerate(queues)
    ]


def _label(number: int, name: str | None) -> str:
    """The number alone, where the font cannot write the name."""
    name, font = " ".join((name or "").split()), get_font(findfont(FontProperties()))
    if not name or not all(font.get_char_index(ord(letter)) for letter in name):
        return f"queue {number}"
    return f"{number}: {name if len(name) <= 20 else name[:19] + '…'}"


def _width(keys: Sequence[Any]) -> float:
    """Of the widest label, in points. Only those of the queues start with a digit."""
    measure, font = text_to_path.get_text_width_height_descent, FontProperties(size=7.5)
    labels = [key.get_label() for key in keys]
    return max((measure(text, font, not text[0].isdigit())[0] for text in labels), default=0)


def finish(ax: Axes, x: str, y: str, left: Sequence[Any], right: Sequence[Any]) -> None:
    """Label the axes, and put a legend above them, clear of the curves."""
    ax.set_xlabel(x, fontsize=9)
    ax.set_ylabel(y, fontsize=9)
    ax.tick_params(labelsize=8, length=3, width=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["bottom", "left"]].set_linewidth(0.6)
    if not right:
        left, right = left[: (len(left) + 1) // 2], left[(len(left) + 1) // 2 :]
    columns = 2 if _width(left) + _width(right) <= _LEGEND_POINTS else 1
    blank = [Line2D([], [], linestyle="", label=" ")] * (columns - 1)
    keys = [*left, *blank * (len(right) - len(left)), *right, *blank * (len(left) - len(right))]
    legend = ax.legend(
        handles=keys,
        ncols=columns,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        frameon=False,
        fontsize=7.5,
        borderaxespad=0.2,
        borderpad=0.2,
        columnspacing=1.2,
        labelspacing=0.25,
    )
    for text in legend.get_texts():
        if text.get_text()[0].isdigit():  # a queue's name stays text
            text.set(parse_math=False, usetex=False)
