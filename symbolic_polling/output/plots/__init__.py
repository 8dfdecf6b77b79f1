"""Pictures of a model: waits and errors against the load, the limiting density, the fluid cycle."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from symbolic_polling.errors import PollingError, quoted
from symbolic_polling.model import values
from symbolic_polling.model.model import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    model: Model,
    kind: str = "waits",
    *,
    ax: "Axes | None" = None,
    queues: Sequence[int | str] | None = None,
    scaled: bool = True,
    simulate: bool = True,
    customers: float | None = None,
    rng: Any = None,
) -> "Axes":
    """Draw one picture on ``ax``, or on a new figure outside pyplot, and return the axes.

    Everything in the model but its load must be a number. The kinds:

    - ``waits``: (1 − ρ)E[W_i] against the load, or E[W_i] if not ``scaled``; exact, approximate
      and simulated;
    - ``errors``: the approximations' largest relative error against the load;
    - ``density``: the limiting density of (1 − ρ)W_i over a histogram simulated at the model's
      ``load``, or at 0.95 if it gives no number;
    - ``fluid``: the queues' fluid levels over a cycle in heavy traffic.

    ``queues`` are numbers or names; by default a few are chosen. ``customers`` is the length of
    each simulation and ``rng`` its seed.
    """
    from matplotlib.axes import Axes

    from symbolic_polling.output.plots import figures, pictures
    from symbolic_polling.output.plots.subject import Subject

    if ax is not None and not isinstance(ax, Axes):
        raise PollingError(f"ax must be Matplotlib axes, not {quoted(ax)}")
    picture = pictures.KINDS[values.keyword(kind, pictures.KINDS, "", "kind of plot")]
    draw = picture(Subject(model, queues, scaled, simulate, customers, rng))
    ax = ax or figures.panels(1)[0]
    draw(ax)
    return ax
