"""One run: an empty system at time 0, a warm-up, and then customers that count."""

import copy
from dataclasses import dataclass

import numpy as np

from symbolic_polling.errors import UnsupportedError
from symbolic_polling.simulation.records import CROWDED, LAG_CYCLES, MOMENTS, State, Tally
from symbolic_polling.simulation.setup import Setup

# Services and visits in one task: about a tenth of a second, so that Ctrl-C is prompt.
STEPS = 2**23
MOST_WAITING = 2**22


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
    queues, entries = len(setup.names), len(setup.system.visited)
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
    origin = np.floor(state.times[0])
    for times in (state.times, state.due, state.arrival, state.began):
        times -= origin
    before, served = int(state.started.sum()), 0
    while True:
        status = serve(run.rng, setup.system, state, tally, quota - served, STEPS)
        served = int(state.started.sum()) - before
        if status != CROWDED:
            run.state = state
            return served
        state = _with_room(setup, state)


def _start(setup: Setup, rng: np.random.Generator, tally: Tally) -> State:
    system, queues = setup.system, len(setup.names)
    # A renewal stream's first customer comes at time 0, so that deterministic streams tie.
    due = np.where(system.stream < 0, rng.exponential(size=len(system.stream)), 0.0)
    due *= system.interarrival[:, 1]
    source = np.argsort(due, kind="stable").astype(np.int64)
    none = np.zeros(queues, np.int64)
    state = State(
        times=np.zeros(2),
        server=np.array([0, 0, 0, -1, 0, 0, 0], np.int64),
        due=due[source],
        source=source,
        arrival=np.zeros(0),
        offset=none,
        mask=none,
        room=none,
        arrived=none.copy(),
        started=none.copy(),
        gates=np.zeros((queues, setup.stages), np.int64),
        began=np.zeros(len(system.visited)),
        recent=np.zeros(2 * tally.products.shape[1]),
    )
    return _with_room(setup, state)


def _with_room(setup: Setup, state: State) -> State:
    """The same customers, in rings that are at most half full after the largest batch."""
    lengths = state.arrived - state.started
    if lengths.sum() > MOST_WAITING:
        raise UnsupportedError(
            f"more than {MOST_WAITING:,} customers are waiting at once, too many to simulate; "
            "lower the load or shorten the switch-overs"
        )
    needed = np.maximum(2 * (lengths + setup.largest_batch), 64)
    sizes = np.maximum(2 ** np.ceil(np.log2(needed)).astype(np.int64), state.mask + 1)
    offset, mask = np.cumsum(sizes) - sizes, sizes - 1
    arrival = np.zeros(sizes.sum())
    queue = np.repeat(np.arange(len(sizes)), lengths)
    number = np.arange(len(queue)) + (state.arrived - np.cumsum(lengths))[queue]
    old = state.offset[queue] + (number & state.mask[queue])
    arrival[offset[queue] + (number & mask[queue])] = state.arrival[old]
    room = sizes - setup.largest_batch
    return state._replace(arrival=arrival, offset=offset, mask=mask, room=room)
