"""The LaTeX of labels and inline mathematics, spelt in Unicode for a terminal."""

import re
import unicodedata
from functools import lru_cache

from symbolic_polling.output.derive.syntax import ACCENTS, FONTS, FRACTIONS, TEXTS, Atom, parse


def _table(pairs: str) -> dict[str, str]:
    return {"\\" + pair[:-1]: pair[-1] for pair in pairs.split()}


GREEK = _table(
    "alphaα betaβ gammaγ deltaδ epsilonε varepsilonε zetaζ etaη thetaθ varthetaϑ iotaι kappaκ "
    "lambdaλ muμ nuν xiξ piπ rhoρ varrhoϱ sigmaσ tauτ upsilonυ phiφ varphiφ chiχ psiψ omegaω "
    "GammaΓ DeltaΔ ThetaΘ LambdaΛ XiΞ PiΠ SigmaΣ PhiΦ PsiΨ OmegaΩ"
)
RELATIONS = {sign: sign for sign in "=<>"} | _table(
    "le≤ leq≤ ge≥ geq≥ ne≠ neq≠ lt< gt> approx≈ sim∼ simeq≃ equiv≡ propto∝ in∈ notin∉ subset⊂ "
    "to→ rightarrow→ longrightarrow→ mapsto↦ uparrow↑ downarrow↓ Rightarrow⇒ implies⇒ iff⇔ mid|"
)
OPERATIONS = {"+": "+", "-": "-"} | _table("pm± mp∓ times× cdot· circ∘ cup∪ cap∩ setminus∖")
OPERATORS = _table("sumΣ prodΠ int∫")
_OTHERS = _table(
    "infty∞ partial∂ nabla∇ ellℓ dots… ldots… cdots⋯ vdots⋮ ddots⋱ top⊤ prime′ ast* star* "
    "langle⟨ rangle⟩ lvert| rvert| vert| |‖ lbrace{ rbrace} lfloor⌊ rfloor⌋ lceil⌈ rceil⌉ "
    "forall∀ emptyset∅"
) | {"'": "′", r"\!": "", r"\quad": "  ", r"\qquad": "    ", r"\\": "; ", "&": " "}
_SPACES = {"~", r"\,", r"\;", r"\:", "\\ "}
_SIGNS = GREEK | RELATIONS | OPERATIONS | OPERATORS | _OTHERS | dict.fromkeys(_SPACES, " ")
_BELOW = dict(
    zip("0123456789+-=()aehijklmnoprstuvx,", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ,", strict=True)
)
_ABOVE = dict(
    zip(
        "0123456789+-=()abcdehijklmnprstxN⊤T*′α",
        "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ᵃᵇᶜᵈᵉʰⁱʲᵏˡᵐⁿᵖʳˢᵗˣᴺᵀᵀ*′ᵅ",
        strict=True,
    )
)


@lru_cache(maxsize=4096)
def spell(latex: str) -> str:
    r"""One line of Unicode for a formula: ``\hat{M}\hat{w} = \hat{w}`` is ``M̂ŵ = ŵ``."""
    return _line(parse(latex))


def _line(atoms: list[Atom], *, script: bool = False) -> str:
    atoms = [atom for atom in atoms if not atom.token.isspace()]
    text = ""
    for place, atom in enumerate(atoms):
        word = _nucleus(atom)
        after = atoms[place + 1].token if place + 1 < len(atoms) else ""
        operand = text.rstrip()[-1:] not in ("", *"([{,", *RELATIONS.values())
        follows = after not in ("", *",.;)]/|", *RELATIONS, *OPERATIONS, *_SPACES)
        if atom.token in FRACTIONS and word != "½" and (follows or after in _SPACES):
            word = f"({word})"
        if atom.token in FRACTIONS and text[-1:] not in ("", *" ([{-"):
            word = " " + word
        word += _script(atom.below, _BELOW, "_") + _script(atom.above, _ABOVE, "^")
        if script:
            text += word
        elif atom.token in RELATIONS or atom.token in (r"\xrightarrow", r"\overset", r"\stackrel"):
            text = text.removesuffix(":").rstrip() + (" :" if text.endswith(":") else " ")
            text += word + " "
        elif atom.token in OPERATIONS and operand:
            text = f"{text.rstrip()} {word} "
        elif atom.token in OPERATORS or _is_function(atom):
            before = " " if text[-1:] not in ("", *" ([{-") else ""
            text += before + word + ("" if after in ("(", r"\left") and not atom.below else " ")
        else:
            # Scripts and fractions run into the next factor unless a space parts them.
            crowded = atom.below or atom.token in FRACTIONS or word.endswith("⁾")
            parted = crowded and follows and after not in ("(", r"\left", "[")
            text += word + (" " if parted or atom.token in (",", ";") else "")
    return re.sub(r"(?<=\S)  (?=\S)", " ", text).strip()


def _is_function(atom: Atom) -> bool:
    return atom.token[1:].isalpha() and not atom.arguments and atom.token not in _SIGNS


def _nucleus(atom: Atom) -> str:
    token = atom.token
    if token in TEXTS:
        return "".join(
            part.token if part.token == " " else _nucleus(part) for part in atom.arguments[0]
        )
    parts = [_line(argument) for argument in atom.arguments]
    if token in ACCENTS:
        return unicodedata.normalize("NFC", parts[0][:1] + ACCENTS[token] + parts[0][1:])
    if token == r"\binom":
        return f"C({parts[0]}, {parts[1]})"
    if token in FRACTIONS:
        return (
            "½" if parts == ["1", "2"] else f"{_bracketed(parts[0])}/{_factor(atom.arguments[1])}"
        )
    if token == r"\left":
        return parts[1].strip(".") + parts[0] + parts[2].strip(".")
    if token == r"\sqrt":
        return (
            "".join(_script(d, _ABOVE, "") for d in atom.arguments[1:])
            + "√"
            + _factor(atom.arguments[0])
        )
    if token == r"\xrightarrow":
        return "→" + _script(atom.arguments[0], _ABOVE, "^")
    if token in (r"\overset", r"\stackrel"):
        return parts[1] + _script(atom.arguments[0], _ABOVE, "^")
    if token == r"\pmod":
        return f" (mod {parts[0]})"
    if token.startswith(r"\begin"):
        return f"[{parts[0]}]"
    if token == "{" or token in FONTS:
        return parts[0]
    return _SIGNS.get(token, token.removeprefix("\\"))


def _bracketed(text: str) -> str:
    outside = text
    while (shorter := re.sub(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}", "", outside)) != outside:
        outside = shorter
    return f"({text})" if re.search(r"[ /]", outside) else text


def _factor(atoms: list[Atom]) -> str:
    """A denominator: in brackets unless it is a single name or number."""
    text = _line(atoms)
    single = len(atoms) == 1 and " " not in text
    return text if single or re.fullmatch(r"\d+|\|[^|]+\|", text) else f"({text})"


def _script(atoms: list[Atom], small: dict[str, str], sign: str) -> str:
    text = _line(atoms, script=True)
    if all(letter in small for letter in text):
        return "".join(small[letter] for letter in text)
    return sign + (text if len(text) == 1 else f"{{{text}}}")
