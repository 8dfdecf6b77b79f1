"""A cycle as a list of steps that act on customer types.

Every model is this one thing. Batches and routing change only what one service leaves behind, a
polling table is a longer list, and gates add types.
"""

from dataclasses import dataclass
from functools import lru_cache

from symbolic_polling.model.model import Model
from symbolic_polling.model.times import Time


@dataclass(frozen=True)
class Serve:
    """Each customer of ``type`` is replaced as its queue's discipline says."""

    visit: int
    queue: int
    type: int


@dataclass(frozen=True)
class Switch:
    """Customers arrive during ``time``."""

    visit: int
    time: Time


@dataclass(frozen=True)
class Relabel:
    """A gate: for each (source, target) in turn, the customers of one type join another."""

    visit: int
    moves: tuple[tuple[int, int], ...]


Step = Serve | Switch | Relabel


@dataclass(frozen=True)
class Cycle:
    """Queues and visits count from 1; types and steps are positions in these tuples.

    ``types`` holds (queue, stage), by queue and from the newest stage on. Newcomers to a queue
    have the first of its ``queue_types``. Only the types ``kept`` can be present as a cycle starts,
    so they are the types of the branching process. Visit k begins at step ``starts[k - 1]``.
    """

    types: tuple[tuple[int, int], ...]
    steps: tuple[Step, ...]
    queue_types: tuple[range, ...]
    kept: tuple[int, ...]
    starts: tuple[int, ...]

    def entry(self, queue: int) -> int:
        """The type of a newcomer to ``queue``."""
        return self.queue_types[queue - 1][0]


@lru_cache(maxsize=32)
def cycle(model: Model) -> Cycle:
    """The steps of one cycle of a model with a fixed number of queues."""
    types: list[tuple[int, int]] = []
    queue_types = []
    for number, queue in enumerate(model.queues, 1):
        discipline = queue.discipline
        # Behind an explicit gate, those about to be served wait in a type of their own.
        count = discipline.stages + (discipline.global_gate or discipline.stages > 1)
        queue_types.append(range(len(types), len(types) + count))
        types += [(number, stage) for stage in range(1, count + 1)]
    global_gate = tuple(
        (own[0], own[1])
        for own, queue in zip(queue_types, model.queues, strict=True)
        if queue.discipline.global_gate
    )
    steps: list[Step] = []
    starts = []
    for visit, entry in enumerate(model.order, 1):
        starts.append(len(steps))
        own, discipline = queue_types[entry.queue - 1], model.queues[entry.queue - 1].discipline
        if entry.gate and global_gate:
            steps.append(Relabel(visit, global_gate))
        if discipline.stages > 1:
            steps.append(Relabel(visit, tuple((k, k + 1) for k in reversed(own[:-1]))))
        steps += [Serve(visit, entry.queue, own[-1])] * discipline.rounds
        steps.append(Switch(visit, entry.switchover))
    served = {own[-1] for own in queue_types if len(own) > 1}
    empty: set[int] = set()
    for step in steps:
        if isinstance(step, Relabel):
            empty.difference_update(target for _, target in step.moves)
        elif isinstance(step, Serve) and step.type in served:
            empty.add(step.type)
    kept = tuple(k for k in range(len(types)) if k not in empty)
    return Cycle(tuple(types), tuple(steps), tuple(queue_types), kept, tuple(starts))
