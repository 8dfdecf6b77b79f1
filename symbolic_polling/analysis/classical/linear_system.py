"""Linear equations that can be read, typeset and solved."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mat

from symbolic_polling.algebra.arithmetic import Number
from symbolic_polling.algebra.linear import solve_sparse
from symbolic_polling.analysis.group import Group, Status
from symbolic_polling.notation.printing import to_latex, to_unicode

# No parameter of a model can have one of these names. A star marks the limit after scaling.
_TERMS = {
    "E[L_#]": r"\mathbb{E}[L_{#}]",
    "E[L*_#]": r"\mathbb{E}[L^{*}_{#}]",
    "E[G_#]": r"\mathbb{E}[G_{#}]",
    "E[G*_#]": r"\mathbb{E}[G^{*}_{#}]",
    "E[R_#]": r"\mathbb{E}[R_{\theta_{#}}]",
    "E[R*_#]": r"\mathbb{E}[R^{*}_{\theta_{#}}]",
    "E[RB_#]": r"\mathbb{E}[R_{B_{#}}]",
    "E[RS_#]": r"\mathbb{E}[R_{S_{#}}]",
    "E[S_#]": r"\mathbb{E}[S_{#}]",
    "Var[S_#]": r"\mathrm{Var}[S_{#}]",
    "E[C]": r"\mathbb{E}[C]",
    "Var[C_#]": r"\mathrm{Var}[C_{#}]",
    "Var[C*_#]": r"\mathrm{Var}[C^{*}_{#}]",
    "D[#]": "D_{#}",
    "D*[#]": "D^{*}_{#}",
    "H[#]": "H_{#}",
    "q[#]": "q_{#}",
}
_INDICES = re.compile(r"[0-9][0-9,]*")


class Term(sp.Symbol):
    """An unknown or an abbreviation, such as ``E[L_1,2]``, that is typeset as in the papers."""

    __slots__ = ()

    def _latex(self, printer: Any) -> str:
        indices = "".join(_INDICES.findall(self.name))
        return _TERMS[_INDICES.sub("#", self.name)].replace("#", indices)


def term(template: str, *indices: int) -> Term:
    """The term with these indices in place of ``#``."""
    return Term(template.replace("#", ",".join(map(str, indices))))


class Form:
    """A linear combination. An ``int`` key numbers an unknown, and the key None is the constant.

    Any other key is a second moment. Those enter only linearly, so as keys they stay out of the
    field in which the elimination runs.
    """

    __slots__ = ("parts",)

    def __init__(self, parts: dict[Hashable, Number]) -> None:
        self.parts = parts

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __add__(self, other: Any) -> "Form":
        parts = dict(self.parts)
        for key, item in other.parts.items() if isinstance(other, Form) else [(None, other)]:
            if total := (parts.pop(key) + item if key in parts else item):
                parts[key] = total
        return Form(parts)

    def __mul__(self, factor: Number) -> "Form":
        return Form({key: item * factor for key, item in self.parts.items()} if factor else {})

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> "Form":
        return self * (fmpq(1, divisor) if isinstance(divisor, int) else 1 / divisor)

    def __neg__(self) -> "Form":
        return self * -1

    def __sub__(self, other: Any) -> "Form":
        return self + -other

    def __rsub__(self, other: Any) -> "Form":
        return -self + other

    @property
    def coefficients(self) -> dict[int, Number]:
        """Those of the unknowns."""
        return {key: item for key, item in self.parts.items() if isinstance(key, int)}

    @property
    def known(self) -> "Form":
        """What is left without the unknowns."""
        return Form({key: item for key, item in self.parts.items() if not isinstance(key, int)})

    def at(self, values: Sequence["Form"]) -> "Form":
        """The form with values for its unknowns."""
        return sum((values[k] * item for k, item in self.coefficients.items()), self.known)


def solve(rows: Sequence[Form]) -> list[Form]:
    """The unknowns that make as many forms zero. Raises ZeroDivisionError unless unique."""
    # Dividing by one coefficient takes out whatever the whole row has in common.
    rows = [row / next(iter(row.coefficients.values()), 0) for row in rows]
    matrix, right = [row.coefficients for row in rows], [-row.known for row in rows]
    if not all(isinstance(item, fmpq) for row in rows for item in row.parts.values()):
        return solve_sparse(matrix, right)
    size, keys = len(rows), list(dict.fromkeys(key for side in right for key in side.parts))
    square = fmpq_mat(size, size, [row.get(k, 0) for row in matrix for k in range(size)])
    sides = fmpq_mat(size, len(keys), [side.parts.get(key, 0) for side in right for key in keys])
    return [
        Form({key: item for key, item in zip(keys, values, strict=True) if item})
        for values in square.solve(sides).tolist()
    ]


def null_vector(rows: Sequence[Form], normalisation: Form) -> list[Form]:
    """The solution of n homogeneous equations that also makes ``normalisation`` zero.

    To return is to prove that their rank is n − 1: without one of them the solution is unique,
    and it satisfies that one too.
    """
    for spare in reversed(range(len(rows))):
        try:
            vector = solve([*rows[:spare], *rows[spare + 1 :], normalisation])
        except ZeroDivisionError:
            continue
        if not rows[spare].at(vector):
            return vector
        break
    raise ArithmeticError(f"the scaled equations do not have rank {len(rows) - 1}")


@dataclass(frozen=True)
class Listing:
    """Equations as a paper prints them, and what their abbreviations stand for."""

    equations: tuple[sp.Eq, ...]
    definitions: dict[sp.Expr, sp.Expr]


def listing(equations: tuple[sp.Eq, ...], definitions: dict[sp.Expr, sp.Expr]) -> Listing:
    """The equations with those of the definitions that they need. Each may use later ones."""
    used, needed = set().union(*(equation.free_symbols for equation in equations)), {}
    for name, value in definitions.items():
        if name in used:
            needed[name] = value
            used |= value.free_symbols
    return Listing(equations, needed)


def equalities(sides: Iterable[tuple[Any, Any]]) -> tuple[sp.Eq, ...]:
    """Equations that stay equations, whatever their sides."""
    return tuple(sp.Eq(left, right, evaluate=False) for left, right in sides)


class LinearSystem(Group):
    """What the systems of equations share: they print and typeset themselves."""

    _title: str
    _relation = ("=", "=")  # for a terminal and for LaTeX

    @property
    def listing(self) -> Listing:
        """The equations in the paper's abbreviations, with their definitions."""
        raise NotImplementedError

    def status(self, name: str) -> Status:
        """Whether a quantity is ``"exact"``, ``"conjectured"`` or ``"approximate"``."""
        super().status(name)
        return self._status(name)

    def _status(self, name: str) -> Status:
        return "exact"

    def to_latex(self) -> str:
        """The equations and their abbreviations, as an ``aligned`` environment."""
        shown, sign = self.listing, self._relation[1]
        lines = [f"{to_latex(e.lhs)} &{sign} {to_latex(e.rhs)}" for e in shown.equations]
        named = [f"{to_latex(k)} &= {to_latex(v)}" for k, v in shown.definitions.items()]
        if named:
            named[0] = r"\text{where} \quad " + named[0]
        return "\\begin{aligned}\n" + " \\\\\n".join(lines + named) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$$\n{self.to_latex()}\n$$"

    def __str__(self) -> str:
        shown, sign = self.listing, self._relation[0]
        lines = [f"  {to_unicode(e.lhs)} {sign} {to_unicode(e.rhs)}" for e in shown.equations]
        named = [f"  {to_unicode(k)} = {to_unicode(v)}" for k, v in shown.definitions.items()]
        return "\n".join([self._title, *lines, *(["where", *named] if named else [])])

    def __repr__(self) -> str:
        return f"<{self._title}>"
