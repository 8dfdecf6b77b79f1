"""What the names in a formula stand for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from symbolic_polling.errors import FormulaError, quoted, suggestion
from symbolic_polling.notation import symbols
from symbolic_polling.notation.grammar import Node

NOT_A_NAME = "a left-hand side may only name the quantity; give each side as a formula"
_CONSTANTS = {"pi": sp.pi, "e": sp.E}
_NOT_NUMBERS = {"inf", "infinity", "nan", "oo", "zoo", "true", "false", "none", "null"}
_HINTS = {"alpha": "heavy.shape", "mu": "heavy.rate", "A": "heavy.A", "E[W]": "exact.mean_wait(i)"}
_EXPECTATION = re.compile(r"E\[(B|Btilde|R|S)(?:\^([0-9]+))?\]")


@dataclass(frozen=True)
class Definition:
    """A user's name: the letters of its indices, and a parsed text or a SymPy expression."""

    indices: tuple[str, ...]
    body: Node | sp.Expr
    text: str = ""
    squared: bool = False  # the body is the name's square


@dataclass(frozen=True)
class Vocabulary:
    """The names that a formula may use besides those of the notation.

    A definition comes first, then a variable, then the notation. In an open vocabulary, as for
    the values of a model file, any other name is a new variable.
    """

    variables: Mapping[str, sp.Symbol] = field(default_factory=dict)
    indices: tuple[str, ...] = ()
    definitions: Mapping[tuple[str, int], Definition] = field(default_factory=dict)
    size: int | None = None
    open: bool = False

    @cached_property
    def _stems(self) -> set[str]:
        own = [*self.variables, *(name for name, _ in (*self.definitions, *symbols.NAMES))]
        return {*own, *(re.sub(r"(_[0-9]+)+$", "", name) for name in own)}

    def is_name(self, word: str) -> bool:
        if self.open:  # but r_j is still r with an index, and mu_i is not one value for all
            stem, _, index = word.partition("_")
            return index != "i" and not (index in tuple("jklmnN") and self.takes(stem, 1))
        return word in self._stems or any(symbols.lookup(word, count) for count in (0, 1))

    def defines(self, name: str, count: int) -> bool:
        """Whether the user has defined a name with so many indices, for all or for some."""
        numbered = re.compile(re.escape(name) + "_[0-9]+" * count)
        return (name, count) in self.definitions or any(
            numbered.fullmatch(own) for own, indices in self.definitions if not indices
        )

    def takes(self, name: str, count: int) -> bool:
        """Whether a name can have so many indices."""
        return bool(
            (name, count) in self.definitions
            or symbols.lookup(name, count)
            or "_".join([name, *"1" * count]) in self.variables
        )

    def resolve(self, name: str, indices: tuple[sp.Expr, ...]) -> sp.Expr:
        """The expression for a name that the user has not defined."""
        numbered = all(index.is_Integer for index in indices)
        joined = "_".join([name, *map(str, indices)]) if numbered else ""
        if joined in self.variables:
            return self.variables[joined]
        if symbols.lookup(name, len(indices)):
            if numbered and any(index < 0 for index in indices):  # r_-1 would not be a name
                return symbols.symbol(name, *(k if k >= 0 else symbols.N + k for k in indices))
            return symbols.symbol(name, *indices)
        if not indices and name in _CONSTANTS and not (self.open and name == "e"):
            return _CONSTANTS[name]
        if self.open and joined and joined.isidentifier():
            if name.lower() in _NOT_NUMBERS:
                raise FormulaError(f"{name} is not a finite number")
            return symbols.Symbol(joined) if symbols.split(sp.Symbol(joined)) else sp.Symbol(joined)
        if indices and not numbered and self.takes(name, len(indices)):
            return sp.IndexedBase(sp.Symbol(name, real=True))[indices]
        if (value := self._derived(name, indices)) is not None:
            return value
        raise FormulaError(self._unknown(name, len(indices)))

    def _derived(self, name: str, indices: tuple[sp.Expr, ...]) -> sp.Expr | None:
        """Other spellings of the notation, such as E[B_i^2] for b2[i]."""
        if moment := _EXPECTATION.fullmatch(name):
            if moment[1] == "S" and indices:
                raise FormulaError(
                    "E[S_i] is ambiguous: papers put S_i before or after queue i; write r_i for "
                    "the switch-over after it, or define E[S_i]"
                )
            family = moment[1].lower().replace("s", "r")
            plain = family if moment[2] in (None, "1") else family + moment[2]
            return self.resolve(plain, indices) if symbols.lookup(plain, len(indices)) else None
        if name in ("Var[B]", "Var[Btilde]", "Var[R]", "Var[S]"):
            mean, second = (self.resolve(f"E[{name[4:-1]}^{k}]", indices) for k in (1, 2))
            return second - mean**2
        if name in ("Var[A]", "Var[Ahat]") and len(indices) == 1:
            rate = symbols.symbol("lambda" + name[5:-1], *indices)
            return symbols.symbol("ca2", *indices) / rate**2
        if name == "sigma" and not indices:
            return sp.sqrt(symbols.symbol("sigma2"))
        return None

    def _unknown(self, name: str, count: int) -> str:
        if count and self.takes(name, count):
            return f"the model has no parameter {name} with this index"
        if counts := [k for k in range(3) if k != count and self.takes(name, k)]:
            wanted = " or ".join(("no index", "one index", "two indices")[k] for k in counts)
            return f"{name} takes {wanted}"
        if len(name) == 1 and name in "ijklmn" and not count:
            return (
                f"unknown index {name}: it is not the quantity's, and a sum's index reaches only "
                "to the next + or - outside brackets"
            )
        if self.open and count:
            return f"only a name of the notation takes the index i; write {name}_1 and so on"
        if name in _HINTS:
            return f"unknown name {name}; define it, for instance as {_HINTS[name]}"
        hint = suggestion(name, sorted(stem for stem in self._stems if len(stem) > 1))
        if len(name) > 1 and all(map(self.is_name, name)):
            hint = f"for a product write {'*'.join(name[:10])}"
        elif "?" not in hint:
            hint = "it is neither in the notation, nor a parameter of the model, nor defined"
        return f"unknown name {quoted(name)}; {hint}"
