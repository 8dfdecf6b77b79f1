"""Tables of the operators, commands and functions that a formula may use."""

import re
from typing import Any

import sympy as sp

from symbolic_polling.notation.alphabet import SUBSCRIPTS, SUPERSCRIPTS

LOWERED = {small: plain for plain, small in SUBSCRIPTS.items()}
RAISED = {small: plain for plain, small in SUPERSCRIPTS.items()}
VARIANTS = {"ϱ": "ρ", "µ": "μ", "ϕ": "φ", "ϵ": "ε", "ϑ": "θ", "𝔼": "E"}

LONG_OPERATORS = ("**", "<=", ">=", "==", "!=", ":=", "->", "...")
OPERATORS = {
    "+": ("SIGN", "+"),
    **dict.fromkeys("-−–‐‑", ("SIGN", "-")),
    **dict.fromkeys("*·⋅×∗", ("TIMES", "*")),
    **dict.fromkeys("/÷∕⁄", ("TIMES", "/")),
    **dict.fromkeys(["=", "==", ":=", "≔", "≡", "->", "→", "≈"], ("RELATION", "=")),
    **dict.fromkeys(["<=", "≤", "⩽"], ("RELATION", "<=")),
    **dict.fromkeys([">=", "≥", "⩾"], ("RELATION", ">=")),
    **dict.fromkeys(["!=", "≠"], ("RELATION", "!=")),
    **dict.fromkeys(["...", "…", "⋯"], ("DOTS", "")),
    **dict.fromkeys(".;", ("STOP", ".")),
    "<": ("RELATION", "<"),
    ">": ("RELATION", ">"),
    "**": ("POWER", "**"),
    "_": ("SUB", ""),
    ",": ("COMMA", ","),
    "!": ("BANG", "!"),
    "√": ("ROOT", ""),
    "∑": ("BIG", "Sum"),
    "∏": ("BIG", "Product"),
}

COMMANDS = {
    **dict.fromkeys(["frac", "dfrac", "tfrac", "cfrac", "nicefrac"], ("FRAC", "")),
    **dict.fromkeys(["binom", "dbinom", "tbinom"], ("FRAC", "binomial")),
    **dict.fromkeys(["cdot", "times", "ast"], ("TIMES", "*")),
    **dict.fromkeys(["hat", "widehat"], ("ACCENT", "hat")),
    **dict.fromkeys(["tilde", "widetilde"], ("ACCENT", "tilde")),
    **dict.fromkeys(["bar", "overline"], ("ACCENT", "bar")),
    **dict.fromkeys(["vec", "underline"], ("ACCENT", "vec")),
    **dict.fromkeys(["le", "leq", "leqslant"], ("RELATION", "<=")),
    **dict.fromkeys(["ge", "geq", "geqslant"], ("RELATION", ">=")),
    **dict.fromkeys(["ne", "neq"], ("RELATION", "!=")),
    **dict.fromkeys(["to", "rightarrow", "longrightarrow", "approx"], ("RELATION", "=")),
    **dict.fromkeys(["equiv", "coloneqq", "triangleq"], ("RELATION", "=")),
    **dict.fromkeys(["dots", "ldots", "cdots", "dotsb"], ("DOTS", "")),
    **dict.fromkeys(["wedge", "land"], ("LOGIC", "&")),
    **dict.fromkeys(["vee", "lor"], ("LOGIC", "|")),
    "lt": ("RELATION", "<"),
    "gt": ("RELATION", ">"),
    "div": ("TIMES", "/"),
    "over": ("OVER", ""),
    "sqrt": ("ROOT", ""),
    "sum": ("BIG", "Sum"),
    "prod": ("BIG", "Product"),
    "ell": ("NAME", "ratio"),
    "top": ("NAME", "⊤"),
}
SYNONYMS = {
    "varrho": "rho",
    "varphi": "phi",
    "varepsilon": "epsilon",
    "vartheta": "theta",
    "lbrace": "{",
    "rbrace": "}",
    "mleft": "left",
    "mright": "right",
}
DELIMITERS = {
    "{": "\\{",
    "}": "\\}",
    "lvert": "|",
    "rvert": "|",
    "lfloor": "⌊",
    "rfloor": "⌋",
    "lceil": "⌈",
    "rceil": "⌉",
}
IGNORED = {
    *",;:!>()[]",
    *(size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")),
    *("left", "right", "middle", "quad", "qquad", "enspace", "thinspace", "limits", "nolimits"),
    *("displaystyle", "textstyle", "scriptstyle", "nonumber", "notag", "allowbreak", "substack"),
    *("displaybreak", "mathstrut", "boxed", "boldsymbol", "bm", "mathclap", "mathop"),
}
IGNORED_WITH_ARGUMENT = {"tag", "label", "hspace", "vspace", "phantom", "hphantom", "vphantom"}
FONTS = {"text", "textrm", "textit", "mathrm", "mathit", "mathbb", "mathbf", "mathsf", "mathds"}
FONTS |= {"operatorname", "mbox"}
TABLES = {"matrix", "pmatrix", "bmatrix", "smallmatrix", "array", "cases", "dcases"}
DISPLAYS = {"equation", "align", "aligned", "alignat", "split", "multline", "multlined", "gather"}
DISPLAYS |= {"gathered", "eqnarray", "displaymath", "dmath", "flalign"}

NULL_DELIMITER = re.compile(r"\s*\.")
ARGUMENT = re.compile(r"\*?\s*\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}")
BEFORE_ARGUMENTS = re.compile(
    r"(?:\s|\\[,;!]|\\left|\\[Bb]igg?l?){0,20}(?:[(\[_^²]|\\\{)|\s*\{(?=\s*\\left\()"
)

# The function, and the fewest and most arguments that it takes.
FUNCTIONS: dict[str, tuple[Any, int, int]] = {
    **{f.__name__: (f, 1, 1) for f in (sp.exp, sp.gamma, sp.factorial, sp.erf, sp.erfc, sp.Ei)},
    **{f.__name__: (f, 1, 1) for f in (sp.Abs, sp.floor, sp.ceiling, sp.sqrt)},
    **{f.__name__: (f, 2, 2) for f in (sp.uppergamma, sp.lowergamma, sp.expint, sp.binomial)},
    **{f.__name__: (f, 2, 2) for f in (sp.Mod, sp.KroneckerDelta)},
    **{f.__name__: (f, 1, 10) for f in (sp.Min, sp.Max)},
    "log": (sp.log, 1, 2),
}
# These have readers of their own.
_FORMS = {"Sum", "Product", "Matrix", "Piecewise", "Rational", "Eq", "Ne", "E", "Var", "Gamma"}
_ALIASES = {"ln": "log", "min": "Min", "max": "Max", "abs": "Abs", "sum": "Sum", "var": "Var"}
LATEX_FUNCTIONS = ("log", "ln", "exp", "min", "max")


def function(name: str) -> str | None:
    """The one spelling of a function's name; None if it is not a function."""
    name = _ALIASES.get(name, name)
    return name if name in FUNCTIONS or name in _FORMS else None
