"""Splits plain, Unicode and LaTeX formulas into the tokens of one grammar."""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from symbolic_polling.errors import FormulaError, suggestion
from symbolic_polling.notation import limits, spelling
from symbolic_polling.notation.alphabet import ACCENTS, GREEK, LETTER_NAMES


class Token(NamedTuple):
    type: str
    value: str
    at: int


def located(text: str, at: int, problem: str) -> FormulaError:
    """An error that shows the place in the text with a mark."""
    line, column = text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)
    before = ("…" if at > 20 else "") + text[max(0, at - 20) : at]
    after = text[at : at + 20] + ("…" if at + 20 < len(text) else "")
    shown = "".join(c if c.isprintable() else " " for c in f"{before}▸{after}")
    place = f"line {line}, column {column}" if "\n" in text.strip() else f"column {column}"
    return FormulaError(f"{problem} (at {place}: {shown})")


def is_latex(text: str) -> bool:
    return "\\" in text or "$" in text or ("{" in text and text.isascii())


def tokenise(text: str, is_name: Callable[[str], bool], *, latex: bool) -> list[Token]:
    """``is_name`` says which runs of letters are one name, and not a product of letters."""
    if len(text) > limits.LENGTH:
        raise FormulaError(f"a formula has at most {limits.LENGTH:,} characters, not {len(text):,}")
    upright = _MATH_ITALIC.sub(lambda letter: unicodedata.normalize("NFKC", letter[0]), text)
    return _Scanner(upright, is_name, latex).scan()


_MATH_ITALIC = re.compile("[\U0001d434-\U0001d467\U0001d6e2-\U0001d71b\u210e]")  # as a PDF has it
_OLD_FONT = re.compile(r"\{\\(?:rm|sf|bf|it) *([A-Za-z]+) *\}")
_NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]+|\.(?=[*/)eE]))?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# A long number as it is typeset: 12\,345, perhaps across lines.
_DIGIT_GROUPS = re.compile(
    r"(?:(?:\\,|\s*(?:\\notag\s*)?\\\\\s*&?\s*(?:\\quad\s*)?)(?:[0-9]{5}|[0-9]{3})(?![0-9.]))+"
)
_COMMAND = re.compile(r"\\(?:[A-Za-z]+|.|$)", re.DOTALL)
_BRACED = re.compile(r"\*?\s*\{((?:\\.|[^{}\\])*)\}|\s*([A-Za-z0-9])")
_SPACE = re.compile(r"[\s\u200b\u2061\u2062\ufeff]+")
_ASCII_WORD = re.compile(r"[A-Za-z0-9_]{0,200}")
_LETTERS = re.compile(r"[A-Za-z]+[0-9]*")
_SUFFIX = re.compile(r"(?:_(?:0|[1-9][0-9]*|[A-Za-z])(?![A-Za-z0-9]))+")
_QUANTITY = re.compile(r"(?:branching|heavy|exact|light|approx)\.[A-Za-z](?:\w|\\_)*", re.ASCII)
_ROW_SPACING = re.compile(r"\*?(?:\[\s*-?[0-9.]+\s*[a-z]{2}\s*\])?")
_MARKS = {mark: name for name, mark in ACCENTS.items()}
_CLOSES = {"(": ")", "[": "]", "{": "}", "\\{": "\\}", "|": "|", "⌊": "⌋", "⌈": "⌉"}
_ENDS_OPERAND = ("NAME", "NUMBER", "CLOSE", "RBRACE", "END", "BANG")


class _Scanner:
    def __init__(self, text: str, is_name: Callable[[str], bool], latex: bool) -> None:
        self.text, self.is_name, self.latex = text, is_name, latex
        self.at = self.start = 0
        self.has_cases = "Piecewise" in text  # only there do & and | join conditions
        self.tokens: list[Token] = []
        self.open: list[Token] = []
        # For each open bracket, how many arguments TeX still expects: those are one character.
        self.expected = [0]

    def scan(self) -> list[Token]:
        while self.at < len(self.text):
            self.start = self.at
            character = self.text[self.at]
            if self.take(_SPACE):
                continue
            if character == "\\":
                self.command()
            elif character == "{" and (word := self.take(_OLD_FONT)):
                self.name(word[1])
            elif character in spelling.LOWERED or character in spelling.RAISED:
                self.script(character in spelling.LOWERED)
            elif self.expected[-1] and character.isascii() and character.isalnum():
                self.at += 1
                self.emit("NUMBER" if character.isdigit() else "NAME", character)
            elif number := self.take(_NUMBER):
                groups = self.take(_DIGIT_GROUPS) if number[0].isdigit() else None
                self.emit("NUMBER", number[0] + (re.sub(r"\D", "", groups[0]) if groups else ""))
            elif character.isidentifier() and character != "_":
                self.word()
            else:
                self.operator(character)
        if self.open:
            self.start = self.open[-1].at
            raise self.error("this bracket is never closed")
        return self.tokens

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.at):
            self.at = match.end()
        return match

    def error(self, problem: str) -> FormulaError:
        return located(self.text, self.start, problem)

    def last(self) -> str:
        return self.tokens[-1].type if self.tokens else ""

    def emit(self, kind: str, value: str = "") -> None:
        if kind in ("SUB", "SUP", "FRAC") and self.latex:
            self.expected[-1] = 2 if kind == "FRAC" else 1
        elif self.expected[-1] and kind not in ("ACCENT", "CLOSE", "RBRACE"):
            self.expected[-1] -= 1
        if kind == "TIMES" and self.latex and self.tokens and self.tokens[-1][:2] == (kind, value):
            return  # repeated across a line break
        if kind == "SIGN" and self.latex and self.tokens and self.tokens[-1][:2] == (kind, "-"):
            raise self.error("two signs in a row are ambiguous; drop one or use brackets")
        self.tokens.append(Token(kind, value, self.start))

    def push(self, kind: str, value: str) -> None:
        self.emit(kind, value)
        self.open.append(self.tokens[-1])
        self.expected.append(0)
        if len(self.open) > limits.NESTING:
            raise self.error(f"the formula is nested more than {limits.NESTING} deep")

    def pop(self, kind: str, value: str) -> None:
        if not self.open or _CLOSES.get(self.open[-1].value, self.open[-1].value) != value:
            raise self.error("this bracket closes none that is open")
        self.open.pop()
        self.expected.pop()
        if kind == "RBRACE" and self.last() == "LBRACE":
            self.tokens.pop()
        else:
            self.tokens.append(Token(kind, value, self.start))

    def in_table(self) -> bool:
        return bool(self.open) and self.open[-1].type == "BEGIN"

    def operator(self, character: str) -> None:
        text = self.text
        pair = next((op for op in spelling.LONG_OPERATORS if text.startswith(op, self.at)), None)
        self.at += len(sign := pair or character)
        if sign in ("(", "[", "⌊", "⌈"):
            glued = self.start > 0 and not text[self.start - 1].isspace()
            index = sign == "[" and not self.latex and glued and self.last() == "NAME"
            self.push("INDEX" if index else "OPEN", sign)
        elif sign in (")", "]", "⌋", "⌉"):
            self.pop("CLOSE", sign)
        elif sign == "{":
            self.push("LBRACE", sign)
        elif sign == "}":
            self.pop("RBRACE", sign)
        elif sign in "&|" and self.has_cases:
            self.emit("LOGIC", sign)
        elif sign == "|":
            closes = self.last() in _ENDS_OPERAND and self.open and self.open[-1].value == sign
            self.pop("CLOSE", sign) if closes else self.push("OPEN", sign)
        elif sign == "&":
            if self.in_table() and self.last() != "COMMA":
                self.emit("COMMA", sign)
        elif sign == "^":
            self.emit(
                "SUP" if self.latex or text.startswith(("{", "*"), self.at) else "POWER", sign
            )
        elif (
            sign == "*"
            and "SUP" in [token.type for token in self.tokens[-2:]]
            and self.last() in ("SUP", "LBRACE")
        ):
            self.emit("NAME", "star")
        elif sign in spelling.OPERATORS:
            self.emit(*spelling.OPERATORS[sign])
        elif "⁄" in (fraction := unicodedata.normalize("NFKC", sign)) and fraction[-1].isdigit():
            above, below = fraction.split("⁄")
            for kind, value in (("FRAC", ""), ("NUMBER", above), ("NUMBER", below)):
                self.emit(kind, value)
        elif sign not in "$~" or not self.latex:
            raise self.error(f"{sign!r} has no meaning in a formula")

    def script(self, lowered: bool) -> None:
        """A run of Unicode subscripts or superscripts."""
        table = spelling.LOWERED if lowered else spelling.RAISED
        text, run = self.text, ""
        while self.at < len(text):
            if text[self.at] in table:
                run += table[text[self.at]]
            elif lowered and text[self.at] == "," and text[self.at + 1 : self.at + 2] in table:
                run += ","
            else:
                break
            self.at += 1
        self.emit("SUB" if lowered else "SUP")
        self.group(run)

    def group(self, inner: str) -> None:
        self.push("LBRACE", "{")
        try:
            scanned = _Scanner(inner, lambda word: False, latex=True).scan()
        except FormulaError:
            raise self.error("this index or exponent cannot be read") from None
        self.tokens += [token._replace(at=self.start) for token in scanned]
        self.pop("RBRACE", "}")

    def word(self) -> None:
        text = self.text
        if quantity := self.take(_QUANTITY):
            name = quantity[0].replace("\\", "")
            return self.emit("CALL" if text.startswith("(", self.at) else "NAME", name)
        end = self.at
        while (end := _ASCII_WORD.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            if not _continues_word(text[end]) or end - self.at >= 200:
                break
            end += 1
        whole = text[self.at : end]
        stem = whole.split("_")[0]
        marked = any(mark in stem for mark in _MARKS) and not self.is_name(stem)
        numbered = _SUFFIX.fullmatch(whole, len(stem)) and not whole[-1].isalpha()
        single = len(stem.rstrip("".join(_MARKS))) == 1
        if self.expected[-1] or single or marked:
            self.at += 1
        if whole != stem and not numbered and not self.latex and self.keeps(whole, stem):
            self.at = end
            return self.emit("NAME", whole)
        if self.at > self.start:
            name = text[self.start]
        elif self.is_name(stem) or (self.latex and spelling.function(stem)):
            name = stem
        elif self.latex or not stem.isascii():
            name = self.first_letters(stem)
        else:
            name = stem
        self.at = self.start + len(name)
        self.name(name)
        if not self.latex and self.last() == "NAME" and (suffix := self.take(_SUFFIX)):
            self.emit("SUB")
            self.group(suffix[0][1:].replace("_", ","))
        return None

    def keeps(self, whole: str, stem: str) -> bool:
        """Whether a word with underscores is one name, and not a name with indices."""
        rest = whole[len(stem) :]
        if rest == "_" or not stem.isascii():
            return rest != "_" and self.is_name(whole) and not _SUFFIX.fullmatch(rest)
        return self.is_name(whole) or not _SUFFIX.fullmatch(rest)

    def first_letters(self, stem: str) -> str:
        """The first name in a run of letters that is not itself a name."""
        if len(stem) > 100:
            raise self.error("unknown name")
        if self.latex or stem[0] in LETTER_NAMES or stem[0] in spelling.VARIANTS:
            return stem[0]
        latin = _LETTERS.match(stem)
        return latin[0] if latin and stem[latin.end()] in LETTER_NAMES else stem

    def name(self, name: str) -> None:
        name = spelling.VARIANTS.get(name, name)
        if name in ("Σ", "Π"):
            return self.emit("BIG", "Sum" if name == "Σ" else "Product")
        name = LETTER_NAMES.get(name, name)
        while (mark := self.text[self.at : self.at + 1]) in _MARKS:
            name, self.at = name + _MARKS[mark], self.at + 1
        ahead = spelling.BEFORE_ARGUMENTS.match(self.text, self.at)
        function = spelling.function(name)
        if name == "gamma":  # as a letter it is a rate, unless two arguments follow
            spelt = self.text.startswith("gamma(", self.start) and not self.latex
            function = name if spelt else None
        elif name in ("E", "Gamma") and (not ahead or self.is_name(name)):
            verbatim = self.text.startswith(
                ("\\mathbb", "\\operatorname", "\\Gamma", "Γ"), self.start
            )
            function = function if verbatim else None
        elif function and self.is_name(name) and not (ahead and ahead[0] == "("):
            function = None if self.text[self.start] != "\\" else function
        if function:
            return self.emit("CALL" if ahead else "PREFIX", function)
        return self.emit("NAME", name)

    def command(self) -> None:
        match = self.take(_COMMAND)
        command = (match and match[0][1:]) or " "
        command = spelling.SYNONYMS.get(command, command)
        if command in spelling.IGNORED or command.isspace():
            if command in ("left", "right") or command.lower().startswith("big"):
                self.take(spelling.NULL_DELIMITER)
        elif command in spelling.IGNORED_WITH_ARGUMENT:
            self.take(spelling.ARGUMENT)
        elif command == "\\":
            self.take(_ROW_SPACING)
            if self.in_table():
                self.emit("ROW")
            elif self.open and self.text.endswith("substack", 0, self.open[-1].at):
                self.emit("COMMA", ",")
        elif command in ("{", "lvert", "lfloor", "lceil"):
            self.push("OPEN", spelling.DELIMITERS[command])
        elif command in ("}", "rvert", "rfloor", "rceil"):
            self.pop("CLOSE", spelling.DELIMITERS[command])
        elif command in ("begin", "end"):
            self.environment(command)
        elif command in spelling.FONTS:
            self.font(command)
        elif command in spelling.COMMANDS:
            self.emit(*spelling.COMMANDS[command])
        elif command in GREEK or command in spelling.LATEX_FUNCTIONS:
            self.name(command)
        else:
            choices = [*spelling.COMMANDS, *GREEK, *spelling.LATEX_FUNCTIONS, *spelling.FONTS]
            hint = suggestion(command, choices)
            raise self.error(f"unknown command \\{command[:30]}" + f"; {hint}" * ("?" in hint))

    def environment(self, command: str) -> None:
        match = self.take(_BRACED)
        name = (match[1] or "").rstrip("*") if match else ""
        if name not in spelling.TABLES and name not in spelling.DISPLAYS:
            raise self.error(f"unknown environment {name[:30]!r}")
        if command == "begin" and name in ("array", "alignat"):
            self.take(_BRACED)
        if name in spelling.TABLES and command == "begin":
            self.push("BEGIN", name)
        elif name in spelling.TABLES:
            while self.last() in ("ROW", "COMMA", "STOP"):
                self.tokens.pop()
            self.pop("END", name)

    def font(self, command: str) -> None:
        """Text in another font is one name."""
        match = self.take(_BRACED)
        word = (match[1] or match[2] or "").replace("\\_", "_").strip() if match else ""
        word = word.rstrip(".,") or word
        if not match or (word.strip("1.,") and not word.replace(".", "_").isidentifier()):
            if command.startswith(("text", "mbox")):
                raise self.error("text has no meaning in a formula")
            self.at, word = match.start() if match else self.at, ""  # a formula in another font
        if word in ("if", "for") and not (self.in_table() and self.last() == "COMMA"):
            raise self.error("a condition cannot follow a formula; put it in the model or quantity")
        if word in ("if", "for", ""):
            return
        if word in ("otherwise", "else"):
            self.emit("NAME", "True")
        elif word in ("1", ".", ","):
            self.emit({"1": "NUMBER", ".": "STOP", ",": "COMMA"}[word], word)
        elif _QUANTITY.fullmatch(word):
            self.emit("CALL" if command == "operatorname" else "NAME", word)
        elif command in ("mathit", "text") and self.is_name(word):
            self.emit("NAME", word)
        elif word == "e":
            self.emit("NAME", "exp(1)")
        else:
            self.name(word)


def _continues_word(character: str) -> bool:
    special = character in spelling.LOWERED or character in spelling.RAISED or character == "·"
    return not special and ("a" + character).isidentifier()
