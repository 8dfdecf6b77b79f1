"""Just enough of LaTeX's mathematics syntax to measure a formula and to spell it in Unicode."""

import re
from collections import deque
from dataclasses import dataclass, field

ACCENTS = {
    r"\hat": "\u0302",
    r"\widehat": "\u0302",
    r"\tilde": "\u0303",
    r"\widetilde": "\u0303",
    r"\bar": "\u0304",
    r"\overline": "\u0304",
    r"\dot": "\u0307",
    r"\vec": "\u20d7",
}
FRACTIONS = {r"\frac", r"\tfrac", r"\dfrac", r"\binom"}
TEXTS = {r"\text", r"\textrm", r"\textit", r"\texttt", r"\mbox"}
FONTS = {
    *(r"\math" + face for face in ("bb", "rm", "bf", "cal", "sf", "it", "tt", "op")),
    *(r"\boldsymbol", r"\operatorname", r"\underline", r"\substack"),
}
_ARGUMENTS = dict.fromkeys([*ACCENTS, *TEXTS, *FONTS, r"\sqrt", r"\xrightarrow", r"\pmod"], 1)
_ARGUMENTS |= dict.fromkeys([*FRACTIONS, r"\overset", r"\stackrel"], 2)
_TOKEN = re.compile(r"\\(?:begin|end)\{[a-zA-Z*]+\}|\\[a-zA-Z]+\s*|\\.|.", re.DOTALL)
_SIZES = re.compile(r"\\(?:[bB]igg?[lrm]?|middle)")
_IGNORED = {r"\displaystyle", r"\textstyle", r"\limits", r"\nolimits"}


@dataclass
class Atom:
    r"""A token with its arguments and scripts.

    A group is the token ``{`` and a pair of delimiters is ``\left``, with the contents as the first
    argument. An environment is its ``\begin{…}``; ``&`` and ``\\`` stay in the contents.
    """

    token: str
    arguments: list[list["Atom"]] = field(default_factory=list)
    below: list["Atom"] = field(default_factory=list)
    above: list["Atom"] = field(default_factory=list)
    large: bool = False


def parse(latex: str) -> list[Atom]:
    """The atoms of a formula. Unbalanced input is read as far as it makes sense."""
    tokens = deque(
        token.rstrip() if token[1:2].isalpha() else token for token in _TOKEN.findall(latex)
    )
    atoms: list[Atom] = []
    while tokens:
        atoms += _sequence(tokens)
    return atoms


def _sequence(tokens: deque[str]) -> list[Atom]:
    atoms: list[Atom] = []
    while tokens:
        token = tokens.popleft()
        if token in ("}", r"\right") or token.startswith(r"\end{"):
            break
        if token in ("_", "^"):
            while atoms and atoms[-1].token == " ":
                atoms.pop()
            if not atoms:
                atoms.append(Atom("{", [[]]))
            (atoms[-1].below if token == "_" else atoms[-1].above).extend(_argument(tokens))
        elif token not in _IGNORED:
            atoms.append(_atom(token, tokens))
    return atoms


def _atom(token: str, tokens: deque[str]) -> Atom:
    if token == "{" or token.startswith(r"\begin{"):
        return Atom(token, [_sequence(tokens)])
    if token == r"\left":
        opening = _argument(tokens)
        return Atom(token, [_sequence(tokens), opening, _argument(tokens)])
    if _SIZES.fullmatch(token) and tokens:
        return Atom(tokens.popleft(), large=True)
    if token == r"\sqrt" and tokens and tokens[0] == "[":
        degree = []
        tokens.popleft()
        while tokens and (digit := tokens.popleft()) != "]":
            degree.append(Atom(digit))
        return Atom(token, [_argument(tokens), degree])
    return Atom(token, [_argument(tokens) for _ in range(_ARGUMENTS.get(token, 0))])


def _argument(tokens: deque[str]) -> list[Atom]:
    while tokens and tokens[0].isspace():
        tokens.popleft()
    if not tokens:
        return []
    token = tokens.popleft()
    return _sequence(tokens) if token == "{" else [_atom(token, tokens)]
