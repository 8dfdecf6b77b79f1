"""Which names may be given for a formula, and how the ones that it needs follow from them."""

import keyword
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import cached_property

import sympy as sp

from symbolic_polling.analysis import any_size, definitions
from symbolic_polling.errors import PollingError
from symbolic_polling.model.model import Model
from symbolic_polling.model.traffic import traffic
from symbolic_polling.notation.indices import with_indices
from symbolic_polling.notation.symbols import INDEX, RHO, N, lookup, split, symbol

_ANY = sp.Symbol("j")


def spelling(atom: sp.Expr) -> str:
    """A symbol as a Python keyword: ``lambda_`` for λ, and ``b_i`` for the array ``b[i]``."""
    if isinstance(atom, sp.Indexed):
        name = atom.base.label.name
        return f"{name}_i" if lookup(name, 0) else name
    letters = unicodedata.normalize("NFKC", atom.name)  # as Python reads a keyword
    name = "".join(letter if f"_{letter}".isidentifier() else "_" for letter in letters)
    name = name if name.isidentifier() else f"_{name}"
    return f"{name}_" if keyword.iskeyword(name) else name


class Relations:
    """The relations between a model's parameters and the names of the notation."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._own = set(model.parameters)
        self._families: dict[str, list[sp.Expr]] = {}
        self._rules: dict[sp.Expr, list[tuple[sp.Expr, list[sp.Expr]]]] = {}

    def symbols(self, formula: sp.Basic) -> set[sp.Expr]:
        """A formula's free symbols. An array counts once, as its entry i."""
        indexed = formula.atoms(sp.Indexed)
        plain = formula.free_symbols - indexed - {atom.base.label for atom in indexed}
        found = {atom.base[INDEX] for atom in indexed}
        for atom in plain:
            name, indices = split(atom) or ("", ())
            entry = self.model.size is None and len(indices) == 1 and not self.is_parameter(atom)
            found.add(symbol(name, INDEX) if entry else atom)
        return {atom for atom in found if atom != INDEX or self.model.size is not None}

    def is_parameter(self, atom: sp.Expr) -> bool:
        return atom in self._own

    def is_notation(self, atom: sp.Expr) -> bool:
        """Whether a symbol has its meaning from the notation, and not from the model's author."""
        return split(atom) is not None and not self.is_parameter(atom)

    def family(self, name: str) -> list[sp.Expr]:
        """A name's symbols for all the queues, unless the model uses one for something else."""
        if name not in self._families:
            size = self.model.size
            atoms = [symbol(name, k) for k in (range(1, size + 1) if size else [INDEX])]
            self._families[name] = atoms if all(map(self.is_notation, atoms)) else []
        return self._families[name]

    def total(self, terms: Iterable[sp.Expr]) -> sp.Expr:
        """The sum over the queues, of one term each or of a term in the free index."""
        total = sp.Add(*terms)
        if self.model.size is not None:
            return total
        return sp.Sum(with_indices(total, {INDEX: _ANY}), (_ANY, 1, N))

    @cached_property
    def loads(self) -> list[sp.Expr]:
        """Terms whose `total` is the load, in the model's parameters."""
        if self.model.size is None:
            return [self.model.queues[0].rate * self.model.queues[0].service.mean]
        return list(traffic(self.model).loads)

    @cached_property
    def load(self) -> sp.Expr:
        """The load, in the model's parameters."""
        given = self.model.given_load
        return self.total(self.loads) if given is None else given

    def rules(self, atom: sp.Expr) -> list[tuple[sp.Expr, list[sp.Expr]]]:
        """The formulas that equal a symbol, each with its own symbols."""
        if atom not in self._rules:
            found = ((rule, self.ordered(self.symbols(rule))) for rule in self._formulas(atom))
            self._rules[atom] = [(rule, uses) for rule, uses in found if atom not in uses]
        return self._rules[atom]

    def _formulas(self, atom: sp.Expr) -> Iterator[sp.Expr]:
        name, indices = split(atom) or ("", ())
        load = RHO if self.is_notation(RHO) else self.load
        if self.is_notation(atom):
            with suppress(PollingError):  # z has no value, nor has p under gated service
                yield (definitions if self.model.size else any_size).meaning(self.model, atom)
        if atom in (load, self.model.given_load) and (loads := self.family("rho")):
            yield self.total(loads)
        if indices and name in ("rho", "rhohat") and self.family("rho") and self.family("rhohat"):
            own, share = symbol("rho", *indices), symbol("rhohat", *indices)
            yield load * share if name == "rho" else own / load

    def definitions(
        self, needed: Iterable[sp.Expr], given: Collection[sp.Expr]
    ) -> tuple[dict[sp.Expr, sp.Expr], list[sp.Expr]]:
        """Formulas for the needed symbols that follow from those given, and the symbols left."""
        found: dict[sp.Expr, sp.Expr] = {}

        def follows(atom: sp.Expr, waiting: tuple[sp.Expr, ...]) -> bool:
            if atom in given or atom in found:
                return True
            if atom == N and any(isinstance(other, sp.Indexed) for other in given):
                return True
            for rule, uses in [] if atom in waiting else self.rules(atom):
                if all(follows(other, (*waiting, atom)) for other in uses):
                    found[atom] = rule
                    return True
            return False

        return found, [atom for atom in self.ordered(needed) if not follows(atom, ())]

    def choices(self, needed: set[sp.Expr]) -> list[list[sp.Expr]]:
        """Sets of arguments that determine a formula: in its own terms, and in the model's."""
        own = set(needed)
        for atom in self.ordered(needed):
            if not self.is_parameter(atom) and not self.definitions([atom], own - {atom})[1]:
                own.remove(atom)
        theirs: set[sp.Expr] = set()
        for atom in needed:
            rules = [] if self.is_parameter(atom) else self.rules(atom)
            basic = rules and all(self.is_parameter(x) or not self.rules(x) for x in rules[0][1])
            theirs.update(rules[0][1] if basic else [atom])
        if any(isinstance(atom, sp.Indexed) for atom in theirs):
            theirs.discard(N)
        # The model's terms come first if they are fewer, or as few and named by its author.
        named = any(split(atom) is None for atom in theirs - own)
        sets = [theirs, own] if len(theirs) < len(own) + named else [own, theirs]
        return [self.ordered(atoms) for atoms in sets[: 1 if own == theirs else 2]]

    def ordered(self, atoms: Iterable[sp.Expr]) -> list[sp.Expr]:
        """Loads first and arguments such as x last; otherwise by name and queue."""

        def key(atom: sp.Expr) -> tuple[object, ...]:
            name, indices = split(atom) or (spelling(atom), ())
            numbers = [k for k in indices if isinstance(k, int)]
            extra = not self.is_parameter(atom) and (name == "z" or not split(atom))
            early = ("N", "rho", "rhohat", "lambda", "ratio")
            rank = early.index(name) if name in early else len(early)
            return atom != self.model.given_load, extra, rank, name, len(indices), numbers

        return sorted(atoms, key=key)

    def keywords(self, atoms: Collection[sp.Expr]) -> dict[str, sp.Expr]:
        """Every accepted spelling of some symbols and of the model's parameters."""
        everything = [*self.ordered(atoms), *self.model.parameters, *[N] * (not self.model.size)]
        known = {spelling(atom): atom for atom in everything}
        for atom in everything:
            indexed = isinstance(atom, sp.Indexed)
            known.setdefault(f"{atom.base.label.name}_i" if indexed else atom.name, atom)
        for atom in atoms:  # b for b[i], where no average b could be meant
            if isinstance(atom, sp.Indexed):
                known.setdefault(spelling(sp.Symbol(atom.base.label.name)), atom)
        return known

    def load_named(self, name: str) -> sp.Expr | None:
        """ρ, a ρ_i or a ρ̂_i, which may be given even where a formula does not show it."""
        loads = [RHO] * self.is_notation(RHO) + self.family("rho") + self.family("rhohat")
        found = (atom for atom in loads if name in (spelling(atom), f"{spelling(atom)}_i"))
        # One that the model fixes is no argument: a value for it could only be ignored.
        return next((atom for atom in found if all(uses for _, uses in self.rules(atom))), None)
