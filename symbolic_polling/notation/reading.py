"""Reads formulas in plain text, Unicode or LaTeX. Nothing is evaluated as code."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import sympy as sp

from symbolic_polling.errors import FormulaError, quoted
from symbolic_polling.notation import calls, limits, scripts, shapes, symbols
from symbolic_polling.notation.building import Builder
from symbolic_polling.notation.grammar import Node, parse
from symbolic_polling.notation.indices import Writer
from symbolic_polling.notation.names import NOT_A_NAME, Definition, Vocabulary
from symbolic_polling.notation.tokens import is_latex, located, tokenise

_SIMPLE_NUMBER = re.compile(r"-?[0-9]{1,40}(\.[0-9]{1,40}|/[1-9][0-9]{0,40})?")
_COMMENT = re.compile(r"(?<![^\s{}])%.*")
_SWALLOWED = re.compile(r"[\a\b\f\v][a-z]|\r(?:ho|ight)|\t(?:frac|ilde|imes|ext)")
_GAP = r"(?:\s|\\[,;: ]|\\q?quad|~|&)"
_WORDS = r"(?:for all|for each|for|as)"
_LEAD = rf"(?:\\(?:text|textrm|mbox)\{{ ?{_WORDS} ?\}}|{_WORDS}|\\forall|∀)?{_GAP}{{0,9}}"
_LETTERS = r"[a-z](?:, ?[a-z])? ?"
_ALL_QUEUES = r"1 ?,(?: ?2 ?,)? ?(?:\\l?dots|\\cdots|\.\.\.|…) ?, ?N"
_AT_MOST = r" ?(?:\\leq?|<=|≤) ?"
# What papers put after a formula: its number, the range of i, the limit taken, the domain of s.
# And what we put there: its status.
_REMARK = re.compile(
    rf"(?:\\q?quad|[.,;]|\s\s){_GAP}{{0,20}}(?:\((?:[A-Z]\.?)?[0-9]+(?:\.[0-9]+)*[a-z]?\)"
    r"|(\\text\{)?[(\[](?:approximate|conjectured)[)\]](?(1)\})"
    rf"|\(?{_LEAD}(?:{_LETTERS}= ?{_ALL_QUEUES}|1{_AT_MOST}{_LETTERS}{_AT_MOST}N"
    rf"|{_LETTERS}(?:\\in|∈) ?\\?\{{{_ALL_QUEUES}\\?\}}"
    r"|(?:\\rho|ρ) ?(?:\\uparrow|\\downarrow|\\to|\\rightarrow|[↑↓→]) ?[01]"
    r"|(?:Re|\\Re|\\text\{Re\}) ?\(s\) ?> ?0)\)?"
    r"|(?:\\(?:text|mbox)\{ ?for all ?\}|\\forall|∀) ?[ij])"
    r"(?=(?:[\s.,;$]|\\\]|\\end\{[a-z*]+\}|\\(?:tag|label)\{[^{}]*\})*$)"
)
# In "r b_i, \quad N = 2" the formula is not a left-hand side, and 2 is not the formula.
_CONDITION = re.compile(
    r"\S\s*(?:(?<!\\)[,;]|\\q?quad|\b(?:for|if|when|where|with)\b)\W*(?!quad)\w"
)
_RELATION = re.compile(
    r"\\[{}]|\\[A-Za-z]+(?:\{cases\})?|\\.|[<>!]=|:=|==|->|[=≔≡→≈{}()\[\]]", re.DOTALL
)
_ROUNDED = re.compile(r"(?:≈|\\approx) *-?[0-9.]+(?:e[+-]?[0-9]+)?[\s.,;$]*")
_OPENING = re.compile(r"\\begin\{[a-z*]+\}|\\[\[(]|\\(?:label|tag)\{[^{}]*\}")
_EQUALS = {"=", ":=", "==", "->", *"≔≡→≈", "\\to", "\\rightarrow", "\\longrightarrow", "\\approx"}
_EQUALS |= {"\\equiv", "\\coloneqq", "\\triangleq"}


@dataclass(frozen=True)
class Reading:
    """A formula or matrix, and what it divides by, which includes what has cancelled."""

    expression: Any
    divisors: tuple[sp.Expr, ...] = ()
    terms: tuple[Any, ...] = ()  # of the outermost sum, in the order written


def read_value(text: str) -> sp.Expr:
    """A number or formula of a model file. A new name becomes a symbol, a decimal is exact."""
    if _SIMPLE_NUMBER.fullmatch(text.strip()):  # spares most files the parser's start-up
        return sp.Rational(*Fraction(text).as_integer_ratio())
    vocabulary = Vocabulary(open=True, indices=("i",) if "[i" in text or "_i" in text else ())
    with _depth_guard():
        tokens = tokenise(text, vocabulary.is_name, latex="\\" in text)
        builder = Builder(text, vocabulary, implicit="\\" in text)
        value = builder.scalar(parse(text, tokens))
        return value if value.has(symbols.N, symbols.INDEX) else Writer(None)(value)


def read_formula(formula: Any, vocabulary: Vocabulary | None = None) -> Reading:
    """A text, number, list or SymPy expression, with every name resolved or refused."""
    vocabulary = vocabulary or Vocabulary()
    with _depth_guard():
        if not isinstance(formula, str):
            from symbolic_polling.notation.adopting import adopt

            return Reading(*adopt(formula, vocabulary))
        left, right = _sides(formula)
        outside = _outside_brackets(re.sub(r"\\(?:text[a-z]*|mbox)\{([^{}]*)\}", r" \1 ", left))
        if _CONDITION.search(outside.lstrip("$& \n")):
            problem = "a condition cannot follow a formula; put it in the model or the quantity"
            raise located(formula, len(left), problem)
        if re.search(r"[-+−/]|\\[dt]?frac|^[\s$]*[0-9]", outside):
            raise located(formula, len(left), NOT_A_NAME)
        builder = Builder(formula, vocabulary)
        tree = shapes.unbraced(_parsed(formula, right, vocabulary))
        value = builder.build(tree)
        terms = tuple(builder.terms) if tree.type == "sum" else ()
        return Reading(value, tuple(dict.fromkeys(builder.divisors)), terms)


def with_definitions(
    vocabulary: Vocabulary, definitions: Mapping[Any, Any] | Iterable[str] | str | None
) -> Vocabulary:
    """Adds a user's names, given as ``{"mu_i": "…"}`` or as texts ``"mu_i = …"``."""
    if isinstance(definitions, Mapping):
        pairs = [(str(name), body) for name, body in definitions.items()]
    elif isinstance(definitions, Iterable | None):
        texts = [definitions] if isinstance(definitions, str) else list(definitions or ())
        pairs = [_split_definition(text) for text in texts]
    else:
        raise FormulaError("definitions are a dict, or a list of texts such as 'beta = b/b2'")
    with _depth_guard():
        heads = [_head(name) for name, _ in pairs]
        known = {(name, len(indices)): Definition(indices, sp.S.Zero) for name, indices, _ in heads}
        if len(known) < len(heads):
            raise FormulaError("a name is defined twice")
        extended = replace(vocabulary, definitions=dict(known))
        for (name, indices, squared), (_, body) in zip(heads, pairs, strict=True):
            if isinstance(body, str):
                tree = _parsed(body, _blanked(body), extended)
                known[name, len(indices)] = Definition(indices, tree, body, squared)
            else:
                value = read_formula(body, replace(vocabulary, indices=indices)).expression
                if value.is_Matrix:
                    raise FormulaError(f"{name} is defined as a matrix; define its entries")
                known[name, len(indices)] = Definition(indices, value, squared=squared)
    return replace(vocabulary, definitions=known)


@contextmanager
def _depth_guard() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise FormulaError(f"the formula is nested more than {limits.NESTING} deep") from None


def _parsed(text: str, blanked: str, vocabulary: Vocabulary) -> Node:
    """Parses what is left of a text; blanking keeps the places of errors right."""
    tokens = tokenise(blanked, vocabulary.is_name, latex=is_latex(text))
    while tokens and tokens[-1].type in ("STOP", "COMMA"):
        tokens.pop()
    return parse(text, tokens)


def _blanked(text: str) -> str:
    """Without its comments, and the remarks at its end."""
    if len(text) > limits.LENGTH:
        raise FormulaError(f"a formula has at most {limits.LENGTH:,} characters, not {len(text):,}")
    if swallowed := _SWALLOWED.search(text):
        raise located(text, swallowed.start(), 'a backslash was lost; in Python write r"…"')
    if is_latex(text) or text.startswith("%"):
        text = _COMMENT.sub(lambda comment: " " * len(comment[0]), text)
    while remark := _REMARK.search(text, max(0, len(text) - 300)):
        if remark[0].isspace() or (
            remark[0][0].isspace() and text[: remark.start()].rstrip()[-1:] in "*/+-"
        ):
            break
        text = text[: remark.start()] + " " * len(remark[0]) + text[remark.end() :]
    return text


def _sides(text: str) -> tuple[str, str]:
    """The left-hand side, and the text with that side blanked out."""
    blanked, depth, found = _blanked(text), 0, []
    for match in _RELATION.finditer(blanked):
        sign = match[0]
        depth += sign in ("{", "(", "[", "\\{", "\\begin{cases}")
        depth -= sign in ("}", ")", "]", "\\}", "\\end{cases}")
        if depth == 0 and sign in _EQUALS:
            found.append(match)
    if not found:
        return "", blanked
    if len(found) > 1 and _ROUNDED.fullmatch(blanked, found[-1].start()):
        blanked = blanked[: found.pop().start()]
    if len(found) > 1:
        raise located(text, found[1].start(), "give one equality at a time")
    start, end = found[0].span()
    left = _OPENING.sub(lambda opening: " " * len(opening[0]), blanked[:start])
    return left, " " * end + blanked[end:]


def _outside_brackets(text: str) -> str:
    depth, outside = 0, ""
    for character in text[:1000]:
        depth += (character in "{([") - (character in "})]")
        outside += character * (depth == 0)
    return outside


def _split_definition(text: Any) -> tuple[str, str]:
    left, right = _sides(text) if isinstance(text, str) else ("", "")
    if not left.strip():
        raise FormulaError(f"write a definition as 'name = formula', not {quoted(text)}")
    latex = is_latex(text) and not is_latex(right) and "[" not in right  # as in \beta = rs
    return left, right.strip() + "\\," * latex


def _head(text: str) -> tuple[str, tuple[str, ...], bool]:
    r"""The plain name and index letters of ``\hat\mu_i`` or ``E[S_i^2]``; whether it is squared."""
    tokens = tokenise(text, _is_word, latex=is_latex(text))
    tree, builder = parse(text, tokens), Builder(text, Vocabulary())
    subscripts: list[Node] = []
    rest: list[Node] = []
    if tree.type == "call" and tree.value in ("E", "Var") and len(tree.parts) == 2:
        name, subscripts = calls.expectation(builder, tree.value, shapes.items(tree.parts[1])[0])
    elif named := shapes.named(tree):
        name, subscripts, rest = scripts.decorated(builder, tree, *named, defining=True)
    elif norm := shapes.norm(tree):
        name = norm
    else:
        raise located(text, 0, "only a name can be defined, such as beta, mu_i or c_B^2")
    if len(subscripts) == 1 and subscripts[0].type == "row":  # m_{ij}
        subscripts = list(subscripts[0].parts)
    kinds = {subscript.type for subscript in subscripts}
    letters = tuple(subscript.value for subscript in subscripts)
    powers = [shapes.unbraced(part)[:2] for script in rest for part in script.parts[1:]]
    simple = powers in ([], [("NUMBER", "2")]) and kinds in (set(), {"NAME"}, {"NUMBER"})
    if not simple or name == "N" or "N" in letters:
        raise located(text, 0, "only a name other than N can be defined, such as mu_i or c_B^2")
    if kinds == {"NUMBER"}:
        name, letters = "_".join([name, *letters]), ()
    return name, letters, bool(rest)


def _is_word(letters: str) -> bool:
    return letters.isalnum() and letters not in ("E", "ij", "ji", "jk", "ik", "kl")
