"""Give names to the parts of a formula until what is left fits on a line."""

import re
from collections import deque
from typing import Any

import sympy as sp

from symbolic_polling.notation.symbols import N
from symbolic_polling.output.derive.medium import Medium
from symbolic_polling.output.derive.steps import Derivation, Equation, Label, Table

_LETTERS = ("D", "J", r"\Phi", r"\Psi", r"\Omega", r"\mathcal{D}")
_TALLEST = 24  # rows of a matrix that fit on a page, with a fraction in each
_FEW_FACTORS = 6


class Folder:
    """Folds formulas, and keeps the definitions that have yet to be shown in ``pending``."""

    def __init__(self, medium: Medium, derivation: Derivation) -> None:
        self.pending: deque[Equation] = deque()
        self._medium = medium
        self._letter = _unused_letter(derivation)
        self._names: dict[Any, Label] = {}
        self._indices: dict[Label, set[sp.Symbol]] = {}
        self._short = medium.size(Label(self._letter + "_{100}"))

    def name(self, expr: Any, bound: frozenset[sp.Symbol] = frozenset()) -> Label:
        """The name of a part. It shows the indices that the part depends on."""
        if expr not in self._names:
            indices = self._free_indices(expr, bound)
            arguments = ",".join(sorted(map(sp.latex, indices)))
            text = f"{self._letter}_{{{len(self._names) + 1}}}"
            label = self._names[expr] = Label(f"{text}({arguments})" if indices else text)
            self._indices[label] = indices
            self.pending.append(Equation(label, expr))
        return self._names[expr]

    def narrow(self, expr: Any, width: float) -> Any:
        """An equal formula that is no wider than ``width``, as far as names can make it so."""
        while self._medium.size(expr) > width:
            if isinstance(expr, Label) or self._medium.size(expr) <= self._short:
                break
            folded = None if expr.is_Add else self.fold(expr)
            expr = self.name(expr) if folded is None else folded
        return expr

    def fold(self, expr: Any) -> Any | None:
        """The formula with its widest part named, or None if it has no part worth a name."""
        if expr.is_Rational and expr.q > 1:
            top, bottom = (self._named_if_long(sp.Integer(k)) for k in (abs(expr.p), expr.q))
            return None if top.is_Integer and bottom.is_Integer else sp.sign(expr) * top / bottom
        if expr.is_Mul:
            return self._fold_product(expr)
        part = max(_parts(expr), key=self._medium.size, default=None)
        if part is None or not self._is_long(part):
            return None
        if expr.is_Pow and part is expr.base:
            return self.name(part) ** expr.exp
        return expr.xreplace({part: self.name(part, frozenset(getattr(expr, "variables", ())))})

    def matrix(self, matrix: sp.ImmutableMatrix, width: float) -> sp.ImmutableMatrix:
        """An equal matrix that fits: its long entries named, and then its blocks."""
        size = self._medium.size
        if matrix.rows > _TALLEST:
            return self._blocks(matrix.T, _TALLEST, transposed=True).T
        if size(matrix) <= width:
            return matrix
        if matrix.cols == 1:
            return matrix.applyfunc(lambda entry: self.narrow(entry, 0.8 * width))
        if size(matrix) > 2 * width or max(map(size, matrix)) > width / 4:
            room = max(width / matrix.cols - self._medium.gap, width / 6)
            matrix = matrix.applyfunc(
                lambda entry: (
                    self.name(entry) if size(entry) > room and self._is_long(entry) else entry
                )
            )
        if size(matrix) <= width:
            return matrix
        count = 2
        while all(
            size(matrix[:, start : start + count + 1]) <= 0.9 * width
            for start in range(0, matrix.cols, count + 1)
        ):
            count += 1
        return self.matrix(
            self._blocks(matrix, min(count, matrix.cols - 1), transposed=False), width
        )

    def _blocks(self, matrix: Any, count: int, *, transposed: bool) -> sp.ImmutableMatrix:
        """A row of names for blocks of at most so many columns."""
        count = -(-matrix.cols // -(-matrix.cols // count))
        blocks = (matrix[:, start : start + count] for start in range(0, matrix.cols, count))
        return sp.ImmutableMatrix([[self.name(b.T if transposed else b) for b in blocks]])

    def _fold_product(self, product: sp.Mul) -> Any | None:
        factors = list(product.args)
        if len(factors) <= _FEW_FACTORS or any(
            self._medium.size(factor) > self._medium.width / 3 for factor in factors
        ):
            widest = max(factors, key=self._medium.size)
            if self._is_long(widest):
                factors.remove(widest)
                if widest.is_Pow and self._is_long(widest.base):
                    return sp.Mul(*factors, self.name(widest.base) ** widest.exp)
                return sp.Mul(*factors, self.name(widest))
        top, bottom = sp.fraction(product, exact=True)
        if bottom != 1 and top.is_Mul and self._medium.size(top) > self._medium.size(bottom):
            return self.name(top) / bottom
        if bottom.is_Mul:
            return top / self.name(bottom)
        if bottom == 1 and len(factors) > 2:
            half = (len(factors) + 1) // 2
            return sp.Mul(*factors[half:], self.name(sp.Mul(*factors[:half])))
        return None

    def _is_long(self, expr: Any) -> bool:
        return expr not in self._indices and self._medium.size(expr) > 1.5 * self._short

    def _named_if_long(self, expr: Any) -> Any:
        return self.name(expr) if self._medium.size(expr) > self._medium.width / 4 else expr

    def _free_indices(self, expr: Any, bound: frozenset[sp.Symbol]) -> set[sp.Symbol]:
        found = set(bound)
        summed = set()
        for atom in expr.atoms(sp.Indexed):
            found |= sp.Tuple(*atom.indices).free_symbols
        for total in expr.atoms(sp.Sum, sp.Product):
            found |= sp.Tuple(*total.limits).free_symbols
            summed |= set(total.variables)
        named = {index for label in expr.atoms(Label) for index in self._indices.get(label, ())}
        return ((found & expr.free_symbols) | (named - summed)) - {N}


def _parts(expr: Any) -> list[sp.Expr]:
    """The largest formulas inside a power, a function, a sum over an index or a list of cases."""
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
        return [expr.function]
    if isinstance(expr, sp.Indexed):
        return []
    return [
        part
        for argument in expr.args
        for part in ([argument] if isinstance(argument, sp.Expr) else _parts(argument))
    ]


def _unused_letter(derivation: Derivation) -> str:
    formulas: list[Any] = []
    for step in derivation.steps:
        sentences = [step.sentence]
        for block in (*step.blocks, *step.where):
            if isinstance(block, Table):
                sentences += [cell for row in (block.header, *block.rows) for cell in row]
            else:
                formulas += block.sides
        formulas += [part for s in sentences for part in s.parts if not isinstance(part, str)]
    names = " ".join(atom.name for atom in sp.Tuple(*formulas).atoms(sp.Symbol))
    words = set(re.findall(r"[A-Z][a-z]*", names))
    return next((letter for letter in _LETTERS if letter.lstrip("\\") not in words), _LETTERS[-1])
