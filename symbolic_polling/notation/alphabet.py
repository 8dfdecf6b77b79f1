"""The characters that printing and reading share."""

import unicodedata

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
GREEK = dict(
    zip(f"{_LOWER} {_UPPER}".split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True),
)
LETTER_NAMES = {letter: name for name, letter in GREEK.items()} | {"ℓ": "ratio"}
ACCENTS = {"hat": "\u0302", "tilde": "\u0303", "bar": "\u0304"}
SUBSCRIPTS = dict(zip("0123456789+-=ijklmn", "₀₁₂₃₄₅₆₇₈₉₊₋₌ᵢⱼₖₗₘₙ", strict=True))
SUPERSCRIPTS = dict(zip("0123456789+-()inN", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁱⁿᴺ", strict=True))

_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # Braced, so that neither is taken for the option of a line break before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": "{`}",
}


def latex_text(text: str) -> str:
    """A user's text, escaped so that LaTeX's text mode shows it and executes none of it."""
    unprintable = ("Cc", "Zl", "Zp")
    return "".join(
        " " if unicodedata.category(c) in unprintable else _ESCAPES.get(c, c) for c in text
    )
