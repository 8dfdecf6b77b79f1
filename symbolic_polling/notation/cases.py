"""Cases inside nested sums, which SymPy would move out of the reach of their index."""

from typing import Any

import sympy as sp


class Cases(sp.Function):
    """A Piecewise that ``Sum`` leaves in its place. Its arguments are value, condition, …"""

    is_commutative = True

    @property
    def pairs(self) -> list[tuple[Any, Any]]:
        return list(zip(self.args[::2], self.args[1::2], strict=True))


def over(operator: Any, term: sp.Expr, limit: tuple[Any, ...]) -> sp.Expr:
    """``Sum(term, limit)`` or the same for a product, safe for cases in sums within the term."""
    if not term.has(sp.Piecewise):
        return operator(term, limit)
    inner = (term.function if type(term) is operator else term).atoms(sp.Sum, sp.Product)
    hidden = {part: _hidden(part) for part in inner if part.has(sp.Piecewise)}
    return operator(term.xreplace(hidden), limit)


def _hidden(expr: sp.Basic) -> sp.Basic:
    if isinstance(expr, sp.Piecewise):
        return Cases(*(_hidden(part) for case in expr.args for part in case.args))
    return expr.func(*map(_hidden, expr.args)) if expr.has(sp.Piecewise) else expr
