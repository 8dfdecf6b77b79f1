"""The names of the notation, and the SymPy symbols that stand for them."""

import re
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import sympy as sp


@dataclass(frozen=True)
class Name:
    """How a name is typeset, with ``#`` for its indices, and what it means."""

    latex: str
    meaning: str


# Keyed by the plain name and its number of indices.
NAMES: dict[tuple[str, int], Name] = {
    ("N", 0): Name("N", "number of queues"),
    ("rho", 0): Name(r"\rho", "total load"),
    ("rho", 1): Name(r"\rho_{#}", "load of a queue"),
    ("rhohat", 1): Name(r"\hat{\rho}_{#}", "load of a queue at total load 1"),
    ("lambda", 0): Name(r"\lambda", "rate of arrival instants"),
    ("lambda", 1): Name(r"\lambda_{#}", "rate of customers from outside, batches included"),
    ("lambdahat", 0): Name(r"\hat{\lambda}", "rate of arrival instants at load 1"),
    ("lambdahat", 1): Name(r"\hat{\lambda}_{#}", "rate of customers from outside at load 1"),
    ("gamma", 1): Name(r"\gamma_{#}", "rate of all customers, routed ones included"),
    ("gammahat", 1): Name(r"\hat{\gamma}_{#}", "rate of all customers at load 1"),
    ("ratio", 0): Name(r"\ell", "rate of arrival instants before scaling to a given load"),
    ("ratio", 1): Name(r"\ell_{#}", "a queue's rate before scaling to a given load"),
    ("nu", 1): Name(r"\nu_{#}", "rate of a stream of batches, as the model gives it"),
    ("ca2", 1): Name(r"c_{A_{#}}^{2}", "squared coefficient of variation of an interarrival time"),
    ("b", 0): Name("b^{(1)}", "mean service time, averaged with weights gamma[i]"),
    ("b", 1): Name("b_{#}", "mean service time"),
    ("btilde", 0): Name(r"\tilde{b}^{(1)}", "mean total service, averaged with weights lambda[i]"),
    ("btilde", 1): Name(r"\tilde{b}_{#}", "mean of all the service still ahead of a customer"),
    ("btilde2", 0): Name(r"\tilde{b}^{(2)}", "second moment of the total service, averaged"),
    ("btilde2", 1): Name(r"\tilde{b}_{#}^{(2)}", "second moment of the service still ahead"),
    ("p", 1): Name("p_{#}", "parameter of binomial service"),
    ("p", 2): Name("p_{#}", "routing probability"),
    ("K", 2): Name("K_{#}", "second factorial moment of what arrives at one instant"),
    ("r", 0): Name("r", "mean total switch-over time of a cycle"),
    ("r", 1): Name("r_{#}", "mean switch-over time after a queue"),
    ("t", 1): Name("t_{#}", "mean switch-over time that an entry of the polling table sets"),
    ("f", 1): Name("f_{#}", "exhaustiveness"),
    ("fhat", 1): Name(r"\hat{f}_{#}", "exhaustiveness at load 1"),
    ("sigma2", 0): Name(r"\sigma^{2}", "variance rate of the incoming work at load 1"),
    ("delta", 0): Name(r"\delta", "work in the fluid cycle of length 1"),
    ("z", 1): Name("z_{#}", "argument of a generating function"),
}
# Moments of any order: b2, b3[i], r2, ...
_MOMENT = re.compile(r"([brt])([2-9]|[1-9][0-9])")
_MOMENT_OF = {
    ("b", 0): "the service time, averaged with weights gamma[i]",
    ("b", 1): "the service time",
    ("r", 0): "the total switch-over time of a cycle",
    ("r", 1): "the switch-over time after a queue",
    ("t", 1): "the switch-over time that an entry of the polling table sets",
}


def lookup(name: str, indices: int) -> Name | None:
    """The notation's entry for a plain name with so many indices, if it has one."""
    moment = _MOMENT.fullmatch(name)
    if moment and (of := _MOMENT_OF.get((moment[1], indices))):
        subscript = "_{#}" if indices else ""
        return Name(f"{moment[1]}{subscript}^{{({moment[2]})}}", f"moment {moment[2]} of {of}")
    return NAMES.get((name, indices))


class Symbol(sp.Symbol):
    """Equal to the plain SymPy symbol of the same name, but typeset as in the papers.

    SymPy alone would show ``sigma2`` as σ₂ in a notebook. Staying equal to the plain symbol keeps
    ``formula.subs("rho", 0.5)`` working; SymPy hashes the class's name, so that must not change.
    """

    __slots__ = ()
    __hash__ = sp.Symbol.__hash__

    def __eq__(self, other: object) -> bool:
        plain = type(other) in (Symbol, sp.Symbol)
        return plain and self._hashable_content() == sp.Symbol._hashable_content(other)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # SymPy's subs also compares classes, and would skip the plain symbol without a word.
        return sp.Symbol

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return partial(Symbol, self.name, **self._assumptions_orig), ()

    def _latex(self, printer: Any) -> str:
        name, indices = split(self) or (self.name, ())
        entry = lookup(name, len(indices))
        if entry is None or self.is_real:  # the label of an indexed name: SymPy adds the index
            return (lookup(name, 1) or NAMES[name, 2]).latex.replace("_{#}", "")
        return entry.latex.replace("#", ",".join(map(str, indices)))


@cache
def symbol(name: str, *indices: Any) -> sp.Expr:
    """A name of the notation: a Symbol such as ``rhohat_2``, or Indexed if an index is free."""
    if lookup(name, len(indices)) is None:
        raise KeyError(f"{name} with {len(indices)} indices is not in the notation")
    if all(isinstance(index, int | sp.Integer) for index in indices):
        return Symbol("_".join([name, *map(str, indices)]))
    # The assumption keeps the label of b[i] apart from the average b.
    return sp.IndexedBase(Symbol(name, real=True))[indices]


def moment_symbol(family: str, order: int, *indices: Any) -> sp.Expr:
    """``b[i]``, ``b2[i]``, ``b3[i]``, … for the family ``b``."""
    return symbol(family if order == 1 else f"{family}{order}", *indices)


def split(atom: sp.Basic) -> tuple[str, tuple[Any, ...]] | None:
    """The plain name and the indices of a symbol of the notation; None for anything else."""
    if isinstance(atom, sp.Indexed):
        name, indices = atom.base.label.name, tuple(atom.indices)
    elif isinstance(atom, sp.Symbol) and not isinstance(atom, sp.Dummy):
        name, *digits = atom.name.split("_")
        if not all(part.isascii() and part.isdigit() and len(part) < 10 for part in digits):
            return None
        indices = tuple(map(int, digits))
    else:
        return None
    return (name, indices) if lookup(name, len(indices)) else None


def atoms(formula: sp.Basic) -> set[sp.Expr]:
    """The free symbols of a formula, with ``rhohat[j]`` as one atom and without its label."""
    indexed = formula.atoms(sp.Indexed)
    labels = {atom.base.label for atom in indexed}
    plain = {atom for atom in formula.free_symbols if isinstance(atom, sp.Symbol)}
    return indexed | (plain - labels)


N = symbol("N")
RHO = symbol("rho")
# The free index of a result for any number of queues.
INDEX = sp.Symbol("i")
