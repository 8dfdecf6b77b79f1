"""Formulas as plain text, Unicode and LaTeX. Each of the three reads back equal."""

import re
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from symbolic_polling.errors import FormulaError
from symbolic_polling.notation import symbols
from symbolic_polling.notation.alphabet import (
    ACCENTS,
    GREEK,
    SUBSCRIPTS,
    SUPERSCRIPTS,
    latex_text,
)
from symbolic_polling.notation.layout import Layout, digits
from symbolic_polling.notation.transforms import TRANSFORMS

__all__ = ["latex_text", "to_latex", "to_plain", "to_unicode"]

# As letters these would read back as a function, a sum, a constant or the root of sigma2.
_GREEK = {k: v for k, v in GREEK.items() if k not in ("Gamma", "Sigma", "Pi", "pi", "sigma")}
_TALL = re.compile(r"\\(?:frac|sum|prod|begin)")
_NUMBERED = re.compile(r"([A-Za-z]+)((?:_(?:0|[1-9][0-9]*))*)")


def to_plain(expr: Any) -> str:
    """A formula or matrix in the plain notation: ``r*(1 + rhohat[2])/2``."""
    return _Plain().doprint(expr)


def to_unicode(expr: Any) -> str:
    """A formula or matrix on one line, for a terminal: ``r (1 + ρ̂₂)/2``."""
    return _Unicode().doprint(expr)


def to_latex(formula: Any) -> str:
    """A formula or matrix in LaTeX, as the papers write it, without surrounding dollars."""
    if isinstance(formula, str):
        raise FormulaError("latex takes a SymPy expression, not text; unfold(model, text) reads it")
    return _Latex().doprint(formula)


def _parts(atom: sp.Expr) -> tuple[str, tuple[Any, ...]]:
    """The name and indices of any symbol, of the notation or not."""
    if isinstance(atom, sp.Indexed):
        return atom.base.name, atom.indices
    if parts := symbols.split(atom):
        return parts
    numbered = _NUMBERED.fullmatch(atom.name)
    if numbered and (len(numbered[1]) == 1 or numbered[1] in _GREEK):
        return numbered[1], tuple(map(int, numbered[2].split("_")[1:]))
    return atom.name, ()


def _rows(printer: Layout, matrix: sp.MatrixBase) -> list[list[str]]:
    return [[printer._print(entry) for entry in row] for row in matrix.tolist()]


class _Plain(Layout, StrPrinter):
    times = "*"

    def name(self, atom: sp.Expr) -> str:
        if isinstance(atom, sp.Symbol) and not symbols.split(atom):
            return atom.name
        name, indices = _parts(atom)
        return f"{name}[{', '.join(map(self._print, indices))}]" if indices else name

    def bracket(self, text: str) -> str:
        return f"({text})"

    def whole(self, number: int) -> str:
        return digits(number)

    def is_open(self, factor: sp.Expr) -> bool:
        return False

    def raised(self, base: str, exponent: sp.Expr) -> str:
        return base if exponent == 1 else f"{base}**{self.operand(exponent)}"

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent is sp.S.Half:
            return f"sqrt({self._print(base)})"
        called = isinstance(base, sp.Function | sp.Sum | sp.Product) and not self.is_open(base)
        return self.raised(self._print(base) if called else self.operand(base), exponent)

    def quotient(self, above: list[str], below: list[str]) -> str:
        top, bottom = self.times.join(above), self.times.join(below)
        if not below:
            return top
        return f"{top}/{bottom if len(below) == 1 else self.bracket(bottom)}"

    def _print_Float(self, expr: sp.Float) -> str:
        return sp.sstr(expr, full_prec=False)

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_Sum(self, expr: sp.Expr) -> str:
        limits = (f"({', '.join(map(self._print, limit))})" for limit in expr.limits)
        return f"{type(expr).__name__}({self._print(expr.function)}, {', '.join(limits)})"

    _print_Product = _print_Sum

    def _print_MatrixBase(self, expr: sp.MatrixBase) -> str:
        return f"Matrix([{', '.join('[' + ', '.join(row) + ']' for row in _rows(self, expr))}])"


class _Unicode(_Plain):
    times = " "
    whole = Layout.whole

    def doprint(self, expr: Any) -> str:
        return super().doprint(expr).replace("\n", " ")

    def name(self, atom: sp.Expr) -> str:
        name, indices = _parts(atom)
        index = ",".join(map(self.index, indices))
        small = all(character in SUBSCRIPTS or character == "," for character in index)
        below = "".join(SUBSCRIPTS.get(c, c) for c in index) if small else f"[{index}]"
        entry = symbols.lookup(name, len(indices))
        if entry is None or name in ("ca2", "ratio"):
            return _GREEK.get(name, name) + below
        text = re.sub(r"\\(hat|tilde)\{(.*?)\}", lambda m: m[2] + ACCENTS[m[1]], entry.latex)
        text = re.sub(r"\\([a-z]+)", lambda m: GREEK[m[1]], text)
        text = re.sub(r"\^\{(.*?)\}", lambda m: "".join(SUPERSCRIPTS[c] for c in m[1]), text)
        return text.replace("_{#}", below)

    def is_open(self, factor: sp.Expr) -> bool:
        return isinstance(factor, sp.Sum | sp.Product)

    def operand(self, expr: sp.Expr) -> str:
        text = super().operand(expr)
        return self.bracket(text) if text[-1:] in ("⁾", "²") else text

    def raised(self, base: str, exponent: sp.Expr) -> str:
        if exponent == 1:
            return base
        if exponent.is_Integer:
            return base + "".join(SUPERSCRIPTS[c] for c in self._print(exponent))
        text = self._print(exponent)
        return f"{base}^{text if len(text) == 1 else self.bracket(text)}"

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent is sp.S.Half:
            return f"√({self._print(base)})"
        return super().power(base, exponent)

    def quotient(self, above: list[str], below: list[str]) -> str:
        if below and above[-1][0] in "ΣΠ":
            above = [*above[:-1], self.bracket(above[-1])]
        if len(below) == 1 and below[0][0] in "ΣΠ":
            below = [self.bracket(below[0])]
        return super().quotient(_apart(above, "·"), _apart(below, "·"))

    def _print_Pi(self, expr: sp.Expr) -> str:
        return "π"

    def _print_gamma(self, expr: sp.Expr) -> str:
        return f"Γ({', '.join(map(self._print, expr.args))})"

    _print_uppergamma = _print_gamma

    def _print_Sum(self, expr: sp.Expr) -> str:
        sign = "Σ" if isinstance(expr, sp.Sum) else "Π"
        signs = (
            f"{sign}_{{{self._print(j)}={self.index(low)}}}^{{{self.index(high)}}} "
            for j, low, high in reversed(expr.limits)
        )
        return "".join(signs) + self.summand(expr)

    _print_Product = _print_Sum

    def _print_Relational(self, expr: sp.Rel) -> str:
        sign = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥"}.get(expr.rel_op, expr.rel_op)
        return f"{self._print(expr.lhs)} {sign} {self._print(expr.rhs)}"

    def _print_MatrixBase(self, expr: sp.MatrixBase) -> str:
        rows = [", ".join(row) for row in _rows(self, expr)]
        return f"[{', '.join(rows if expr.cols == 1 else (f'[{row}]' for row in rows))}]"


def _apart(factors: list[str], dot: str) -> list[str]:
    """Puts a dot before each factor that starts with a digit, but the first."""
    return [f"{dot} {f}" if k and f[0].isdigit() else f for k, f in enumerate(factors)]


class _Latex(Layout, LatexPrinter):
    def doprint(self, expr: Any) -> str:
        return self._print(expr)

    def name(self, atom: sp.Expr) -> str:
        name, indices = _parts(atom)
        index = ",".join(map(self.index, indices))
        if entry := symbols.lookup(name, len(indices)):
            return entry.latex.replace("#", index)
        if name in _GREEK:
            name = "\\" + name
        elif not re.fullmatch("[A-Za-z]", name):
            font = "mathit" if re.fullmatch(r"[A-Za-z0-9_]+", name) else "text"
            name = rf"\{font}{{{latex_text(name)}}}"
        return f"{name}_{{{index}}}" if indices else name

    def index(self, expr: Any) -> str:
        return re.sub(" ([+-]) ", r"\1", self._print(expr))

    def transform(self, name: str, index: Any) -> str:
        return TRANSFORMS[name].replace("#", "" if index is None else self.index(index))

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)"

    def operand(self, expr: sp.Expr) -> str:
        text = super().operand(expr)
        named = isinstance(expr, sp.Symbol | sp.Indexed)
        return self.bracket(text) if named and "^" in text else text

    def raised(self, base: str, exponent: sp.Expr) -> str:
        return base if exponent == 1 else f"{base}^{{{self._print(exponent)}}}"

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent is sp.S.Half:
            return rf"\sqrt{{{self._print(base)}}}"
        return self.raised(self.operand(base), exponent)

    def quotient(self, above: list[str], below: list[str]) -> str:
        if not below:
            return " ".join(_apart(above, r"\cdot"))
        # What is tall itself goes beside the fraction, unless the denominator is tall too.
        tall = [] if any(map(_TALL.search, below)) else [f for f in above if _TALL.search(f)]
        above = [factor for factor in above if factor not in tall] or ["1"]
        top, bottom = (" ".join(_apart(_bare(row), r"\cdot")) for row in (above, below))
        return " ".join(_apart([rf"\frac{{{top}}}{{{bottom}}}", *tall], r"\cdot"))

    def _call(self, head: str, *arguments: sp.Expr) -> str:
        return head + self.bracket(", ".join(map(self._print, arguments)))

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return self.name(sp.Symbol(expr.name))

    def _print(self, expr: Any, **options: Any) -> str:
        if expr is sp.E:
            return r"\mathrm{e}"
        name = type(expr).__name__
        # SymPy's spellings of these would read back as other names of the notation.
        if name in ("lowergamma", "KroneckerDelta", "Mod") or "." in name:
            return self._call(rf"\operatorname{{{latex_text(name)}}}", *expr.args)
        return super()._print(expr, **options)

    def _print_exp(self, expr: sp.Expr) -> str:
        power = self._print(expr.exp)
        return self._call(r"\exp", expr.exp) if r"\frac" in power else rf"\mathrm{{e}}^{{{power}}}"

    def _print_log(self, expr: sp.Expr) -> str:
        return self._call(r"\log", *expr.args)

    def _print_Abs(self, expr: sp.Expr) -> str:
        return rf"\left|{self._print(expr.args[0])}\right|"

    def _print_Sum(self, expr: sp.Expr) -> str:
        sign = r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
        signs = (
            f"{sign}_{{{self._print(j)}={self.index(low)}}}^{{{self.index(high)}}} "
            for j, low, high in reversed(expr.limits)
        )
        return "".join(signs) + self.summand(expr)

    _print_Product = _print_Sum

    def _print_MatrixBase(self, expr: sp.MatrixBase) -> str:
        rows = r" \\ ".join(" & ".join(row) for row in _rows(self, expr))
        if expr.cols <= 10:  # amsmath's matrices take no more
            return rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"
        return self.bracket(rf"\begin{{array}}{{{'c' * expr.cols}}} {rows} \end{{array}}")


def _bare(row: list[str]) -> list[str]:
    """A numerator or denominator without a bracket that encloses all of it."""
    if len(row) != 1 or not (row[0].startswith(r"\left(") and row[0].endswith(r"\right)")):
        return row
    inner, depth = row[0][6:-7], 0
    for delimiter in re.findall(r"\\left|\\right", inner):
        depth += 1 if delimiter == r"\left" else -1
        if depth < 0:
            return row
    return [inner]
