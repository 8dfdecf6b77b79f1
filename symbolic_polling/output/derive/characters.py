"""Let pdflatex set a name in any script, with only the fonts that every TeX has.

Latin, Greek and Cyrillic letters are set as they are. Any other character shows as its code.
"""

import unicodedata

from symbolic_polling.output.derive.spelling import GREEK, OPERATIONS, RELATIONS

# LaTeX itself knows these, in the T1 encoding.
_NATIVE = {*map(chr, range(0xA1, 0x17F)), *"–—‘’“”„…•€™†‰"} - {*"ĦħĸĿŀŉŦŧ"}
_MATH = {v: k for table in (RELATIONS, OPERATIONS, GREEK) for k, v in table.items()}
_MATH |= {"∞": r"\infty", "ς": r"\varsigma", "ο": "o", "ℓ": r"\ell"}
_MATH |= {g: rf"\mathrm{{{a}}}" for g, a in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "ABEZHIKMNOPTYX", strict=True)}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030c\u0323\u0326",
        "`'^~=u.\"vdc",
        strict=True,
    )
)
# Places in the AMS's Cyrillic font.
_CYRILLIC = dict(
    zip(
        "АБВГДЕЗИКЛМНОПРСТУФХЦЧШЩЫЈабвгдезиклмнопрстуфхцчшщыјЁЖЙЪЬЭЮЯІЄёжйъьэюяіє",
        b"ABVGDEZIKLMNOPRSTUFHCQXWYJabvgdeziklmnoprstufhcqxwyj"
        b"\x13\x11\x12\x5f\x5e\x03\x10\x17\x04\x05\x1b\x19\x1a\x7f\x7e\x0b\x18\x1f\x0c\x0d",
        strict=True,
    )
)


def glyph(character: str) -> str | None:
    """LaTeX that sets a character outside ASCII, or None if the fonts lack it."""
    if character in _NATIVE:
        return character
    if character in _MATH:
        return rf"\ensuremath{{{_MATH[character]}}}"
    if character in _CYRILLIC:
        return rf"{{\usefont{{OT2}}{{wncyr}}{{m}}{{n}}\char{_CYRILLIC[character]}\kern0pt}}"
    if character.isspace():
        return "~"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    if base in _MATH and marks == ["\u0301"]:
        return rf"\ensuremath{{\acute{{{_MATH[base]}}}}}"
    return None


def declarations(document: str) -> str:
    """The lines of a preamble that teach pdflatex the characters of a document."""
    foreign = sorted(c for c in set(document) - _NATIVE if not c.isascii())
    if not foreign:
        return ""
    lines = [
        rf"\DeclareUnicodeCharacter{{{ord(c):04X}}}{{{glyph(c) or _code(c)}}}" for c in foreign
    ]
    if any(c in _CYRILLIC for c in foreign):
        lines[:0] = [
            r"\DeclareFontEncoding{OT2}{}{}\DeclareFontFamily{OT2}{wncyr}{}",
            r"\DeclareFontShape{OT2}{wncyr}{m}{n}{<->wncyr10}{}",
            r"\DeclareFontSubstitution{OT2}{wncyr}{m}{n}",
        ]
    return "\n".join([r"\ifdefined\DeclareUnicodeCharacter", *lines, "\\fi\n"])


def _code(character: str) -> str:
    return rf"\mbox{{\scriptsize[U+{ord(character):04X}]}}"
