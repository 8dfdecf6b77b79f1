"""The grammar of a formula. It only groups tokens: ``building`` gives them their meaning."""

from functools import cache
from typing import Any, NamedTuple

from symbolic_polling.notation.tokens import Token, located

# A product stays a flat row, since how far a sum sign or a slash reaches is decided on its meaning.
_GRAMMAR = """
?start: logic
?logic: relation (LOGIC relation)*
?relation: over (RELATION over)*
?over: sum (OVER sum)?
?sum: SIGN* row (SIGN+ row)*
?row: item (item | TIMES SIGN* item)*
?item: atom script*
?atom: NUMBER | NAME | BIG | DOTS | group | call | prefixed | fraction | root | accented | table
script: (SUB | SUP) atom | POWER SIGN* item | INDEX logic (COMMA logic)* CLOSE | BANG
group: OPEN logic (COMMA logic)* CLOSE | LBRACE logic (COMMA logic)* RBRACE
call: CALL index* group
index: (SUB | SUP) (NUMBER | NAME | group)
prefixed: PREFIX item
fraction: FRAC atom atom
root: ROOT DEGREE? atom
accented: ACCENT atom
table: BEGIN logic ((COMMA | COMMA? ROW) logic)* END
%declare LOGIC RELATION OVER SIGN TIMES NUMBER NAME BIG DOTS SUB SUP POWER INDEX BANG COMMA
%declare OPEN CLOSE LBRACE RBRACE CALL PREFIX FRAC ROOT DEGREE ACCENT BEGIN ROW END
"""


class Node(NamedTuple):
    """A rule of the grammar (in lower case) with its parts, or a token (in upper case)."""

    type: str
    value: str
    at: int
    parts: tuple["Node", ...] = ()


def parse(text: str, tokens: list[Token]) -> Node:
    from lark import Token as Terminal
    from lark.exceptions import UnexpectedInput

    parser = _parser().parse_interactive()
    for token in _with_degrees(tokens):
        try:
            parser.feed_token(Terminal(token.type, token.value, token.at))
        except UnexpectedInput:
            hint = "; write decimals with a point" if token.type == "COMMA" else ""
            raise located(text, token.at, f"this is not expected here{hint}") from None
    try:
        return _node(parser.feed_eof())
    except UnexpectedInput:
        problem = "the formula ends too soon" if tokens else "the formula is empty"
        raise located(text, len(text.rstrip()), problem) from None


def _with_degrees(tokens: list[Token]) -> list[Token]:
    r"""Makes one token of the option in ``\sqrt[3]{x}``."""
    merged: list[Token] = []
    for token in tokens:
        merged.append(token)
        if token.value == "]" and [t.type for t in merged[-4:-1]] == ["ROOT", "OPEN", "NUMBER"]:
            merged[-3:] = [merged[-2]._replace(type="DEGREE")]
    return merged


def _node(part: Any) -> Node:
    return part if isinstance(part, Node) else Node(part.type, part.value, part.start_pos)


@cache
def _parser() -> Any:
    from lark import Lark, Transformer
    from lark.lexer import Lexer

    class Fed(Lexer):
        """Tokens are fed to the parser one by one."""

        def __init__(self, configuration: Any) -> None:
            pass

        def lex(self, *arguments: Any) -> Any:
            return iter(())

    class Nodes(Transformer):
        def __default__(self, rule: str, children: list[Any], meta: Any) -> Any:
            if rule.startswith("_"):  # a repetition, which lark goes on to inline
                return super().__default__(rule, children, meta)
            parts = tuple(map(_node, children))
            return Node(str(rule), parts[0].value, parts[0].at, parts)

    return Lark(_GRAMMAR, parser="lalr", lexer=Fed, transformer=Nodes(), maybe_placeholders=False)
