"""A polling system, as immutable data."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sympy as sp

from symbolic_polling.errors import ModelError
from symbolic_polling.files import write_atomically
from symbolic_polling.model import file_format, substitution, summary, values
from symbolic_polling.model.parts import Batch, Entry, GeneralBatch, Queue
from symbolic_polling.model.reading import MAX_QUEUES, QUEUE_KEYS, queue_number, read_parts
from symbolic_polling.model.writing import describe, mapped, spell_out
from symbolic_polling.notation.symbols import INDEX, N


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Model:
    """One server and the queues that it visits.

    The keywords are the keys of a model file, and what they leave out stays a symbol. A value is
    a number, a formula as text, or a SymPy expression.

    >>> Model(queues=2, discipline="gated").parameters
    (lambda_1, b_1, b2_1, r_1, r2_1, lambda_2, b_2, b2_2, r_2, r2_2)
    >>> plant = Model(load="rho", service=1, switchover=0.5, queue=[{"rate": 1}, {"rate": 3}])
    >>> plant.subs(rho=0.9).given_load
    9/10
    """

    size: int | None
    """The number of queues; None for any number."""
    queues: tuple[Queue, ...]
    """For any number of queues, one that stands for them all."""
    order: tuple[Entry, ...]
    batches: tuple[Batch, ...]
    general_batch: GeneralBatch | None
    given_load: sp.Expr | None
    """The load, where the model gives one and its rates are only ratios."""
    symmetric: bool
    parameters: tuple[sp.Expr, ...]
    """The free symbols."""

    def __init__(self, /, **keys: Any) -> None:
        self.__dict__.update(read_parts(keys))
        found = substitution.free_symbols(self)
        if self.size and self._mentions_indices(found):
            self.__dict__.update(read_parts(substitution.per_queue(spell_out(self), self.size)))
            found = substitution.free_symbols(self)
            if self._mentions_indices(found):
                raise ModelError("i is a queue's number, so it can stand only in a key of a queue")
        self.__dict__["parameters"] = tuple(atom for atom in found if atom != N)

    def _mentions_indices(self, found: tuple[sp.Expr, ...]) -> bool:
        given = (item for queue in self.queues for item in queue.discipline.parameters.values())
        atoms = set(found).union(*(item.atoms(sp.Indexed) for item in given))
        return any(isinstance(atom, sp.Indexed) or atom in (INDEX, N) for atom in atoms)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        if vars(self) != vars(other):
            return False
        # Caches compare models at every call. Once the parts are shared, that costs nothing.
        vars(other).update(vars(self))
        return True

    def __hash__(self) -> int:
        return hash((self.size, self.given_load, self.queues[0], self.queues[-1]))

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Model":
        """Read a model file, TOML or JSON, or the bundled example of that name."""
        text, label = file_format.read_text(source)
        try:
            return cls.loads(text)
        except ModelError as error:
            raise ModelError(f"{label}: {error}") from None

    @classmethod
    def loads(cls, text: str) -> "Model":
        """Read a model from the text of its file."""
        return cls(**file_format.parse(text))

    def to_dict(self) -> dict[str, Any]:
        """The keys that build this model: ``Model(**model.to_dict()) == model``."""
        return describe(self)

    def to_toml(self) -> str:
        """The text of this model's file."""
        return file_format.as_toml(self._written())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file: JSON if the name ends in .json, otherwise TOML."""
        as_json = Path(path).suffix.lower() == ".json"
        write_atomically(path, file_format.as_json(self._written()) if as_json else self.to_toml())

    def _written(self) -> dict[str, Any]:
        for number, queue in enumerate(self.queues, 1):
            if not queue.discipline.is_named:
                raise ModelError(
                    f"queue {number}: a discipline defined in Python has no form in a model file; "
                    "keep the program that builds the model, or pickle it"
                )
        return mapped(describe(self), values.readable)

    def subs(self, mapping: Mapping[Any, Any] | None = None, /, **by_name: Any) -> "Model":
        """The model with values for some of its symbols. ``rho`` sets the load, ``N`` the size."""
        if mapping is not None and not isinstance(mapping, Mapping):
            raise ModelError("give subs a dictionary or keywords, as in subs(rho=0.9)")
        given = {**(mapping or {}), **by_name}
        if self.size is None and (sizes := [given.pop(k) for k in ("N", N) if k in given]):
            return self.sized(sizes[0]).subs(given)
        description, load = substitution.substituted(self, given)
        changed = Model(**description)
        return changed if load is None else changed.at_load(load)

    def at_load(self, load: Any) -> "Model":
        """The model with all rates scaled together to give this load."""
        base = self
        if any(queue.discipline.only_means for queue in self.queues):
            base = Model(**substitution.with_notation_load(self))
        return Model(**{**describe(base), "load": load})

    def sized(self, size: int) -> "Model":
        """A model for any number of queues, with this number."""
        if self.size is not None:
            raise ModelError(f'the model has {self.size} queues; only queues = "N" can be sized')
        keys = describe(self)
        table = {key: keys.pop(key) for key in QUEUE_KEYS if key in keys}
        size = keys["queues"] = values.count(size, "queues", 1, MAX_QUEUES)
        return Model(**substitution.per_queue({**keys, "queue": [table] * size}, size))

    def number(self, queue: Any) -> int:
        """The number of the queue that has this number or name."""
        if self.size is None:
            return values.count(queue, "queue", 1, 10**9)
        if type(queue) is int and 1 <= queue <= self.size:
            return queue
        return queue_number(queue, [each.name for each in self.queues], "")

    @property
    def is_poisson(self) -> bool:
        """Whether no queue has renewal arrivals."""
        return all(queue.interarrival is None for queue in self.queues)

    @property
    def has_routing(self) -> bool:
        return any(queue.routes for queue in self.queues)

    @property
    def has_switchover(self) -> bool:
        return any(entry.switchover.mean != 0 for entry in self.order)

    @property
    def is_cyclic(self) -> bool:
        """Whether the server visits 1, …, N in turn, with any global gate at the first."""
        if [entry.queue for entry in self.order] != list(range(1, len(self.queues) + 1)):
            return False
        gated = any(queue.discipline.global_gate for queue in self.queues)
        return not (gated and any(entry.gate for entry in self.order[1:]))

    def __repr__(self) -> str:
        keys = ", ".join(f"{key}={item!r}" for key, item in summary.keys(self).items())
        return f"Model({keys})" if len(keys) < 5000 else f"<Model of {self.size} queues>"

    def _repr_markdown_(self) -> str:
        return summary.markdown(self)
