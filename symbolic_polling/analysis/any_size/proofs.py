"""Formulas in a model's own parameters, and proofs modulo the relations between its names."""

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import sympy as sp

from symbolic_polling.algebra.sums import Prover, Ranges, free_indices
from symbolic_polling.analysis.any_size.cycle import Identity, MeanCycle
from symbolic_polling.analysis.any_size.names import FIX_SIZE, Names, names_of, renumbered
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.model import Model
from symbolic_polling.notation.indices import Writer
from symbolic_polling.notation.symbols import INDEX, N, atoms, split, symbol

# ρ̂ under a name that no parameter can have, and the load that the written rates add up to.
_SHARE = sp.IndexedBase(sp.Dummy("share"))
_WRITTEN = sp.Dummy("load")


class _Unfolding:
    """Replaces names by their definitions until only parameters, or given stand-ins, remain."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._values: dict[sp.Expr, sp.Expr] = {}

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        expr = self._unshadowed(expr)
        return expr.xreplace({atom: self._replacement(atom) for atom in atoms(expr)})

    def _unshadowed(self, expr: sp.Expr) -> sp.Expr:
        """Rename a summation index that is spelled like a parameter or a name of the notation."""

        def renamed(node: sp.Sum | sp.Product) -> sp.Expr:
            body = node.function
            for index, *ends in node.limits:
                own = sp.Dummy() if index in self._names.parameters or split(index) else index
                body = node.func(body.xreplace({index: own}), (own, *ends))
            return body

        return expr.replace(lambda node: isinstance(node, sp.Sum | sp.Product), renamed)

    def _replacement(self, atom: sp.Expr) -> sp.Expr:
        parts = split(atom)
        indices = atom.indices if isinstance(atom, sp.Indexed) else parts[1] if parts else ()
        if len(indices) != 1 or (atom.is_Symbol and not atom.is_Indexed and self._is_free(atom)):
            return self._value(atom)
        generic = symbol(parts[0], INDEX) if parts else atom.base[INDEX]
        return self._value(generic).xreplace({INDEX: sp.S.One * indices[0]})

    def _is_free(self, atom: sp.Expr) -> bool:
        return atom in self._names.parameters

    def _value(self, atom: sp.Expr) -> sp.Expr:
        if atom not in self._values:
            value = None if self._is_free(atom) else _definition(self._names, atom)
            # Until it is known, it stands for itself: that ends the descent at an open moment.
            self._values[atom] = atom
            if value is not None:
                self._values[atom] = self(value)
        return self._values[atom]

    def rescale(self) -> None:
        """Trade the rates, or else the mean service times, for ρ̂ and a total.

        It is a change of coordinates, after which the only relation left is Σρ̂ = 1.
        """
        names = self._names
        load = names.written_load
        for pivot in sorted(load.atoms(sp.Indexed), key=lambda term: term != names.queue.rate):
            if not (rest := load / pivot).has(pivot):
                share = _SHARE[INDEX]
                self._values[pivot] = _WRITTEN * share / rest
                if not self._is_free(hat := symbol("rhohat", INDEX)):
                    self._values[hat] = share
                if names.model.given_load is None and not self._is_free(symbol("rho")):
                    self._values[symbol("rho")] = _WRITTEN
                return


def _definition(names: Names, atom: sp.Expr) -> sp.Expr | None:
    parts = split(atom)
    if parts is None or len(parts[1]) > 1:
        return None
    if parts[0] == "delta":
        return MeanCycle(names, fluid=True).work / 2
    return names.definition(parts[0], bool(parts[1]))


def meaning(model: Model, atom: sp.Expr) -> sp.Expr:
    """A name of the notation in the parameters of a model with any number of queues."""
    names = names_of(model)
    parts = split(atom)
    if parts is None or atom == N or atom in names.parameters:
        return atom
    name, indices = parts
    if len(indices) == 2:  # no routing and no batches
        return sp.S.Zero
    generic = symbol(name, *[INDEX][: len(indices)])
    if generic not in names.parameters and _definition(names, generic) is None:
        raise UnsupportedError(f"{atom} has no meaning in this model")
    value = _Unfolding(names)(generic)
    return renumbered(value, {INDEX: sp.S.One * (indices or (INDEX,))[0]})


@lru_cache(maxsize=32)
def _setting(names: Names) -> tuple[_Unfolding, Prover]:
    unfold = _Unfolding(names)
    unfold.rescale()
    chances = names.queue.discipline.parameters.values()
    bounded = {getattr(c, "base", c) for c in chances if c in names.parameters}
    facts = [names("sigma2"), 1 - names("rho")]
    with suppress(UnsupportedError):  # an exhaustiveness that has no value at load 1
        facts.append(MeanCycle(names, fluid=True).work)
    positive = tuple(unfold(fact) for fact in facts if not fact.is_number)
    return unfold, Prover(N, {_SHARE: 1}, frozenset({_SHARE, *bounded}), positive)


def proves_zero(model: Model, expr: Any, *, ranges: Ranges | None = None) -> bool:
    """True only with a proof that a formula, or each entry of a matrix, is zero for every N ≥ 2.

    The proof covers all values of the free indices: 1 to N, unless ``ranges`` gives an index its
    limits, as in ``{i: (1, N), j: (i, oo)}``. It may use the model's relations, such as Σρ̂ = 1.
    """
    if isinstance(expr, sp.MatrixBase):
        return all(proves_zero(model, entry, ranges=ranges) for entry in expr)
    try:
        names = names_of(model)
    except UnsupportedError:
        return False
    expr = sp.S.One * expr
    indices = free_indices(expr) - {N}
    if any(index in names.parameters or split(index) for index in indices):
        return False
    # An index keeps its range when the names that carry it unfold to constants.
    plain = (indices | ({INDEX} & expr.free_symbols)) - set(ranges or {})
    limits = dict.fromkeys(sp.ordered(plain), (sp.S.One, N)) | dict(ranges or {})
    unfold, prover = _setting(names)
    try:
        return prover.proves_zero(unfold(expr), limits)
    except UnsupportedError:
        return False


def holds(model: Model, identity: Identity) -> bool:
    """Whether an identity is proved."""
    return proves_zero(model, identity.left - identity.right, ranges=dict(identity.ranges))


def established(model: Model, identities: Mapping[str, Identity]) -> dict[str, Identity]:
    """The identities that a guessed form rests on. Without their proof there is no result."""
    for name, identity in identities.items():
        if not holds(model, identity):
            raise UnsupportedError(
                f"the {name!r} equation of this model is not proved for every N; {FIX_SIZE}"
            )
    return dict(identities)


def specialise(expr: Any, n: int, **indices: int) -> Any:
    """A formula for any N, written out for N = n and the given values of its free indices."""
    return Writer(n)(expr, {sp.Symbol(name): value for name, value in indices.items()})
