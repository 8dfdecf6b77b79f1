"""Results alone, as text, LaTeX or JSON."""

import json
import math
from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_polling.analysis.quantities import Result
from symbolic_polling.notation.printing import latex_text, to_latex, to_plain
from symbolic_polling.output.digits import digits
from symbolic_polling.progress import report


def in_floats(result: Result) -> Result:
    """The result with its numbers in floating point."""
    return replace(result, expression=_floats(result.expression))


def _floats(part: Any) -> Any:
    if part.is_Matrix:
        return part.applyfunc(_floats)
    if not part.free_symbols and part.is_number:
        return digits(part, 15)
    fractions = {x for x in part.atoms(sp.Rational) if not x.is_Integer or abs(x) > 10**6}
    return part.xreplace({x: sp.Float(x, 15) for x in fractions})


def _value(expression: Any) -> Any:
    """A float, or rows of them; None while symbols remain."""
    if expression.is_Matrix:
        rows = [[_value(entry) for entry in row] for row in expression.tolist()]
        return None if any(None in row for row in rows) else rows
    if not expression.is_number:
        return None
    number = digits(expression, 20)
    return float(number) if number.is_real and math.isfinite(number) else None


def _rounded(number: sp.Expr) -> str:
    if not number.is_Number or not number.is_finite:
        return ""
    fits = number.is_zero or 1e-300 < abs(number) < 1e300
    return f" ≈ {float(number):.6g}" if fits else f" ≈ {number.evalf(6)!s}"


def _remarks(result: Result) -> list[str]:
    remarks = [] if result.status == "exact" else [str(result.status)]
    return remarks if result.error is None else [*remarks, f"numerical, ±{result.error:.0e}"]


def as_text(results: list[Result]) -> str:
    lines = []
    for result in results:
        report(f"writing {result.quantity}")
        text, value = to_plain(result.expression), result.expression
        if not value.is_Matrix and value.is_number and not (value.is_Float or len(text) < 4):
            text += _rounded(digits(value, 20))
        remarks = "".join(f"  [{remark}]" for remark in _remarks(result))
        lines.append(f"{result.quantity} = {text}{remarks}")
    return "\n".join(lines)


def as_latex(results: list[Result]) -> str:
    """Each formula on a line of its own, ready to paste, under a comment that names it."""
    lines = []
    for result in results:
        name = "".join(c if c.isprintable() else " " for c in result.quantity)
        remarks = "".join(rf" \quad \text{{({latex_text(text)})}}" for text in _remarks(result))
        lines += [f"% {name}", to_latex(result.expression) + remarks]
    return "\n".join(lines)


def as_json(results: list[Result]) -> str:
    records = [
        {
            "quantity": result.quantity,
            "expression": to_plain(result.expression),
            "latex": to_latex(result.expression),
            "value": _value(result.expression),
            "status": result.status,
            **({} if result.error is None else {"error": float(result.error)}),
        }
        for result in results
    ]
    return json.dumps(records, indent=2, ensure_ascii=False)
