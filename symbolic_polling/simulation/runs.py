"""One run: an empty system at time 0, a warm-up, and then customers that count."""

import copy
from dataclasses import dataclass

import numpy as np

from symbolic_polling.errors import UnsupportedError
from symbolic_polling.simulation.records import AHEAD, LAG_CYCLES, MOMENTS, SERVER, State, Tally
from symbolic_polling.simulation.setup import Setup

# Services and visits in one task: about a tenth of a second, so that Ctrl-C is prompt.
STEPS = 2**23
MOST_WAITING = 2_000_000


@dataclass
class Run:
    """What is needed to go on with a run, here or on another machine."""

    rng: np.random.Generator
    warm_up: int  # customers still to be discarded
    quota: int  # customers still to be counted
    state: State | None = None


def advance(setup: Setup, run: Run) -> tuple[Run, Tally]:
    """The run one task further, and what it counted meanwhile.

    The arguments are left as they were, so an executor may safely repeat a task.
    """
    run = copy.deepcopy(run)
    tally = empty_tally(setup)
    if run.warm_up:
        run.warm_up -= _serve(setup, run, empty_tally(setup), run.warm_up)
    if not run.warm_up:
        run.quota -= _serve(setup, run, tally, run.quota)
    return run, tally


def load_kernel(setup: Setup) -> None:
    """Compile the loop, or read it from the cache, so that no run is charged for that."""
    _serve(setup, Run(np.random.default_rng(0), 0, 0), empty_tally(setup), 0)


def empty_tally(setup: Setup) -> Tally:
    """A tally of nothing."""
    queues, entries = len(setup.system.queues), len(setup.system.entries)
    recorded = entries if setup.system.sampled else 0
    return Tally(
        totals=np.zeros(2),
        powers=np.zeros((queues, MOMENTS + 1)),
        atoms=np.zeros((queues, setup.atoms), np.int64),
        bins=np.zeros((queues, len(setup.edges) - 1), np.int64),
        cycles=np.zeros((entries, 3)),
        samples=np.zeros((recorded, 2)),
        lengths=np.zeros((recorded, queues)),
        earlier=np.zeros((recorded, LAG_CYCLES * recorded + 1)),
        products=np.zeros((recorded, LAG_CYCLES * recorded + 1)),
    )


def _serve(setup: Setup, run: Run, tally: Tally, quota: int) -> int:
    """Serve up to ``quota`` customers; the number served."""
    from symbolic_polling.simulation.kernel import serve

    state = run.state or _start(setup, run.rng, tally)
    # Count time from about now, so that it keeps its digits. Whole units keep ties exact.
    server, origin = state.server, np.floor(state.server["clock"][0])
    for times in (server["clock"], server["ended"], state.arrival, state.entries["began"]):
        times -= origin
    server["origin"] += origin
    before, served = int(state.queues["started"].sum()), 0
    while True:
        fits = serve(run.rng, setup.system, state, tally, quota - served, STEPS)
        served = int(state.queues["started"].sum()) - before
        if fits:
            run.state = state
            return served
        state = _with_room(state)


def _start(setup: Setup, rng: np.random.Generator, tally: Tally) -> State:
    system = setup.system
    # A renewal stream's first customer comes at time 0, so that deterministic streams tie.
    poisson = system.sources["stream"] < 0
    due = np.where(poisson, system.sources["first"] * rng.exponential(), 0.0)
    source = np.argsort(due, kind="stable").astype(np.int64)
    server = np.zeros(1, SERVER)
    server["routed"] = -1
    ahead = AHEAD + int(np.diff(system.first).max())
    state = State(
        server=server,
        queues=system.queues.copy(),
        entries=system.entries.copy(),
        arrival=np.zeros(0),
        gates=np.zeros((len(system.queues), system.queues["depth"].max()), np.int64),
        instants=np.full(ahead, np.inf),
        targets=np.zeros(ahead, np.uint32),
        due=due[source],
        source=source,
        exponentials=np.zeros(AHEAD),
        recent=np.zeros(2 * tally.products.shape[1]),
    )
    return _with_room(state)


def _with_room(state: State) -> State:
    """The same customers, in rings that are at most half full."""
    queues = state.queues
    lengths = queues["arrived"] - queues["started"]
    if lengths.sum() > MOST_WAITING:
        raise UnsupportedError(
            f"more than {MOST_WAITING:,} customers are waiting at once, too many to simulate; "
            "lower the load or shorten the switch-overs"
        )
    sizes = 2 ** np.ceil(np.log2(np.maximum(2 * lengths, 32))).astype(np.int64)
    sizes = np.maximum(sizes, queues["mask"] + 1)
    owner = np.repeat(np.arange(len(queues)), lengths)
    number = np.arange(len(owner)) + (queues["arrived"] - np.cumsum(lengths))[owner]
    waiting = state.arrival[queues["offset"][owner] + (number & queues["mask"][owner])]
    queues["offset"], queues["mask"] = np.cumsum(sizes) - sizes, sizes - 1
    arrival = np.zeros(sizes.sum())
    arrival[queues["offset"][owner] + (number & queues["mask"][owner])] = waiting
    return state._replace(arrival=arrival)
