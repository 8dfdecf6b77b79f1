"""The four pictures. Each computes first, so that a refusal leaves the axes untouched."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from symbolic_polling.analysis.gamma_floats import piece_density
from symbolic_polling.analysis.gamma_mixture import GammaMixture
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.output.plots.style import COLOURS, DASHES, INK, MARKERS, finish, queue_keys
from symbolic_polling.output.plots.subject import Subject
from symbolic_polling.simulation.estimates import Estimates
from symbolic_polling.simulation.records import Floats

Drawing = Callable[[Axes], None]

SIMULATED_LOADS = (0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95)
LOAD = r"load $\rho$"


def waits(subject: Subject) -> Drawing:
    """Mean waits against the load: whichever of exact, approximate and simulated exist."""
    curves: list[tuple[str, str, Floats]] = []
    with suppress(UnsupportedError):
        curves.append(("exact", "-", subject.exact))
    try:
        curves.append(("interpolation (approx.)", "--", subject.interpolated(1)))
    except UnsupportedError:
        try:
            limits = subject.scaled_heavy
            doubt = " (conjectured)" * (subject.heavy.status("mean_wait") == "conjectured")
            curves.append((f"heavy traffic{doubt}", ":", limits))
        except UnsupportedError:
            if not curves:
                raise
    results: list[Estimates] = []
    if subject.simulates:
        try:
            results = subject.simulated(SIMULATED_LOADS, precision=0.02)
        except UnsupportedError as refusal:
            warnings.warn(f"the plot has no simulated values: {refusal}", RuntimeWarning, 4)
    points = [_simulated_waits(results, i) for i in subject.queues]

    def factor(loads: Any) -> Any:
        return 1 - loads if subject.scaled else 1

    def draw(ax: Axes) -> None:
        shown = subject.loads <= (1 if subject.scaled else SIMULATED_LOADS[-1])
        for n, colour in zip(range(len(subject.queues)), COLOURS, strict=False):
            for _, dashes, rows in curves:
                heights = rows[n] * factor(subject.loads)
                ax.plot(subject.loads[shown], heights[shown], dashes, color=colour, linewidth=1.1)
            for trusted in (True, False):
                if len(found := points[n][points[n][:, 3] == trusted]):
                    x = found[:, 0]
                    y, half = found[:, 1] * factor(x), found[:, 2] * factor(x)
                    face = colour if trusted else "white"
                    marker: Any = {"marker": MARKERS[n], "ms": 3.5, "mfc": face}
                    ax.errorbar(x, y, half, color=colour, linestyle="", elinewidth=0.8, **marker)
        keys = queue_keys(subject.model, subject.queues, markers=bool(results))
        kinds = [Line2D([], [], color=INK, lw=1.1, ls=ls, label=text) for text, ls, _ in curves]
        for trusted, label in ((True, "simulated, 95% interval"), (False, "too short to trust")):
            if any(trusted in found[:, 3] for found in points):
                face = INK if trusted else "white"
                kinds.append(
                    Line2D([], [], c=INK, ls="", marker="o", ms=3.5, mfc=face, label=label)
                )
        ax.set_xlim(0, 1)
        if not subject.scaled:
            ax.set_ylim(bottom=0)
        mean = r"\mathrm{E}[W_i]"
        label = rf"scaled mean wait $(1-\rho)\,{mean}$" if subject.scaled else f"mean wait ${mean}$"
        finish(ax, LOAD, label, keys, kinds)

    return draw


def _simulated_waits(results: list[Estimates], i: int) -> Floats:
    """Rows of load, value, half-width and whether it is trusted."""
    rows = []
    for load, result in zip(SIMULATED_LOADS, results, strict=False):
        with suppress(UnsupportedError):  # nobody came
            wait = result.mean_wait(i)
            rows.append((load, wait.value, wait.half_width, wait.trusted))
    return np.array(rows, np.float64).reshape(-1, 4)


def errors(subject: Subject) -> Drawing:
    """Each approximation's relative error at the worst of the queues shown."""
    truth, curves = subject.exact, {"heavy traffic": subject.scaled_heavy}
    with suppress(UnsupportedError):
        # Higher orders need the exact solution in the load, which is slow for many queues.
        for order in (1, 2, 3) if len(subject.model.order) <= 8 else (1,):
            curves[f"order {order}"] = subject.interpolated(order)
    least = 1e-4  # per cent

    def draw(ax: Axes) -> None:
        keys: list[Any] = []
        unseen = []
        for (label, rows), colour, dashes in zip(curves.items(), COLOURS, DASHES, strict=False):
            error = 100 * (abs(rows - truth) / np.where(truth > 0, truth, np.inf)).max(axis=0)
            if error.max() < least:
                unseen.append(label)
                continue
            line = {"color": colour, "linestyle": dashes, "linewidth": 1.2, "label": label}
            keys += ax.plot(subject.loads, np.maximum(error, least / 10), **line)
        ax.set_yscale("log")
        ax.set(xlim=(0, 1), ylim=(least, 1e3))
        ax.set_yticks([1e-4, 1e-2, 1, 100], ["0.0001%", "0.01%", "1%", "100%"])
        ax.minorticks_off()
        which = ", ".join(map(str, subject.queues))
        some = f"\nover $i$ = {which}" if len(subject.queues) < len(subject.model.queues) else ""
        if unseen:
            names = re.sub(r"(?<=\d), order", ",", ", ".join(unseen))
            ax.text(0.02, 0.02, f"below the scale: {names}", transform=ax.transAxes, fontsize=7.5)
        finish(ax, LOAD, r"largest error in $\mathrm{E}[W_i]$" + some, keys[:2], keys[2:])

    return draw


def density(subject: Subject) -> Drawing:
    """The limiting density of the scaled wait, over its simulated histogram."""
    queues = subject.queues if subject.chosen else subject.queues[:1]
    laws = [subject.heavy.wait_law(i) for i in queues]
    if not (end := max(float(law.quantile(0.98)) for law in laws)):
        raise UnsupportedError("the scaled waits tend to 0, so they have no limiting density")
    x, edges = np.linspace(0, end, 401)[1:], np.linspace(0, end, 41)
    curves = [_density(law, x) for law in laws]
    conjectured = subject.heavy.status("wait_density") == "conjectured"
    histograms, load, note = {}, float(subject.own_load), ""
    if subject.simulates:
        try:
            (result,) = subject.simulated([subject.own_load], precision=0.005)
            note = "" if result.trusted else " (too short)"
            for i in queues:
                tails = [result.wait_tail(i, edge / (1 - load)).value for edge in edges]
                histograms[i] = -np.diff(tails) / np.diff(edges)
        except UnsupportedError as refusal:
            warnings.warn(f"the plot lacks a histogram: {refusal}", RuntimeWarning, 4)

    def draw(ax: Axes) -> None:
        for i, curve in zip(queues, curves, strict=True):
            colour = COLOURS[subject.queues.index(i)]
            if i in histograms:
                alone = len(queues) == 1  # overlapping fills would be unreadable
                bars: Any = {
                    "fill": alone,
                    "alpha": 0.25 if alone else 0.6,
                    "linewidth": 0.6 * (not alone),
                }
                ax.stairs(histograms[i], edges, color=colour, **bars)
            ax.plot(x, curve, color=colour, linewidth=1.2)
        keys = queue_keys(subject.model, subject.queues)
        limit = r"limit as $\rho\uparrow 1$" + (" (conjectured)" if conjectured else "")
        kinds: list[Any] = [Line2D([], [], color=INK, linewidth=1.2, label=limit)]
        if histograms:
            label = rf"simulated at $\rho = {load:.4g}${note}"
            kinds.append(
                Patch(
                    color=INK,
                    alpha=0.25 if len(queues) == 1 else 0.6,
                    fill=len(queues) == 1,
                    linewidth=0.6,
                    label=label,
                )
            )
        ax.set_xlim(0, end)
        ax.set_ylim(bottom=0)
        shown = [keys[subject.queues.index(i)] for i in queues]
        finish(ax, r"scaled wait $(1-\rho)\,W_i$", "density", shown, kinds)

    return draw


def _density(law: GammaMixture, x: Floats) -> Floats:
    alpha, rate = float(law.shape) - 1, float(law.rate)
    rows = [[float(value) for value in (p.weight, p.low, p.high)] for p in law.pieces]
    return rate * np.sum([w * piece_density(alpha, rate * x, *ends) for w, *ends in rows], axis=0)


def fluid(subject: Subject) -> Drawing:
    """The number of customers at each queue over a fluid cycle of length 1."""
    steps = subject.heavy.fluid_cycle()
    times = [float(time) for time, _ in steps]

    def draw(ax: Axes) -> None:
        if len(times) <= 30:
            for time in times[1:-1]:
                ax.axvline(time, color="0.85", linewidth=0.6, zorder=0)
        for i, colour, dashes in zip(subject.queues, COLOURS, DASHES, strict=False):
            levels = [float(level[i - 1]) for _, level in steps]
            ax.plot(times, levels, color=colour, linestyle=dashes, linewidth=1.3)
        ax.set_xlim(0, 1)
        ax.set_ylim(bottom=0)
        keys = queue_keys(subject.model, subject.queues, dashed=True)
        finish(ax, "time, as a fraction of the cycle", "customers / cycle time", keys, [])

    return draw


KINDS = {"waits": waits, "errors": errors, "density": density, "fluid": fluid}
