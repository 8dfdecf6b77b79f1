"""The model file as people save and type it: encodings, TOML and JSON."""

import codecs
import json
import os
import re
import tomllib
import warnings
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

from symbolic_polling import examples
from symbolic_polling.errors import ModelError, quoted
from symbolic_polling.model.values import DECIMAL_COMMA, comma_cause

MAX_BYTES = 5_000_000
MAX_NESTING = 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Strings and comments, inside which nothing is repaired or counted.
_OPAQUE = r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|\#[^\n]*+"""
_TOKEN = re.compile(
    _OPAQUE
    + r"""
    |(?P<curly>[“„”][^“”"\n]{0,999}[”“"]|[‘‚][^‘’\n]{0,999}[’‘])
    |(?P<space>[^\S\n\t ]|[\u200b\ufeff\x1a])
    |(?P<fraction>(?<![\w.])[0-9.]++[ ]?/[ ]?[0-9.]++)
    |(?P<point>(?<![\w.])(?:\.[0-9]++|[0-9]++\.(?![\w"'])))
    |(?P<comma>,(?=\s*+[]}]))
    |(?P<key>\w[\w\u0300-\u036f-]*+(?:[ ][\w\u0300-\u036f-]++){0,9}+(?=[ \t]*+=))
    |\w[\w\u0300-\u036f-]*+
    """,
    re.VERBOSE,
)
_WESTERN = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]
# Read as Windows-1252, other scripts show as runs of accents or ƒ, and damaged UTF-8 as Ã.
_GARBLED = re.compile(r"[^\x00-\x7f‘’“”„\xa0]{3}|Ã[^\x00-\x7f]|ƒ")


class _Decimal(Decimal):
    """Exact, and shown in a message as it was typed."""

    __repr__ = Decimal.__str__


def read_text(source: str | os.PathLike[str]) -> tuple[str, str]:
    """The text of a model file or bundled example, and what to call it in messages."""
    if not isinstance(source, str | os.PathLike):
        raise ModelError(f"expected a path or the name of an example, not {quoted(source)}")
    label = os.fspath(source)
    label = label if label.isprintable() and 0 < len(label) < 300 else quoted(label)
    try:
        path = Path(source)
        if not path.is_file() and label.lower() in examples.names():
            return examples.text(label.lower()), label
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        close = get_close_matches(path.stem[:100], examples.names(), n=1)
        hint = f"did you mean {close[0]!r}?" if close else "`symbolic-polling examples` lists them"
        raise ModelError(f"{label}: no such file or bundled example; {hint}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ModelError(f"{label}: cannot be read: {cause}") from None
    if len(data) > MAX_BYTES:
        raise ModelError(f"{label}: a model file may have at most {MAX_BYTES // 10**6} MB")
    return _decode(data, label), label


def _decode(data: bytes, label: str) -> str:
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    if not marked and b"\0" in data:
        marked = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    try:
        return data.decode(marked[0] if marked else "utf-8-sig")
    except UnicodeDecodeError:
        if marked:
            raise ModelError(f"{label}: this is not a text file; save it as UTF-8") from None
    # Only names and comments can hold letters on which the Windows code pages differ. In the
    # Asian ones, the second half of a letter may be the byte of a backslash.
    data = re.sub(rb"(?<=[\x81-\xfe])\\", b"\xa5", data.removeprefix(codecs.BOM_UTF8))
    text = "".join(map(_WESTERN.__getitem__, data))
    if _GARBLED.search(text):
        warnings.warn(f"{label} is not UTF-8, so its names may be misspelt", UnicodeWarning, 4)
    return text


def parse(text: str) -> dict[str, Any]:
    """The keys of a model file. Decimals stay exact."""
    if not isinstance(text, str) or len(text) > MAX_BYTES:
        raise ModelError(f"expected the text of a model file, of at most {MAX_BYTES // 10**6} MB")
    text = re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff"))
    _check(text)
    is_json = text.lstrip().startswith("{")
    read: Any = partial(json.loads, object_pairs_hook=_unique) if is_json else tomllib.loads
    try:
        try:
            return read(text, parse_float=_Decimal)
        except (json.JSONDecodeError, tomllib.TOMLDecodeError):
            return read(_TOKEN.sub(_repair, text), parse_float=_Decimal)
    except json.JSONDecodeError as error:
        raise _syntax_error(text, error.lineno, error.msg, "JSON") from None
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        line = int(found[1]) if found else text.rstrip().count("\n") + 1
        raise _syntax_error(text, line, cause, "TOML") from None
    except ModelError:
        raise
    except RecursionError:
        raise ModelError(f"brackets may be nested at most {MAX_NESTING} deep") from None
    except (ValueError, InvalidOperation):
        raise ModelError("a number has too many digits, or too large an exponent") from None


def _check(text: str) -> None:
    """Refuse deep nesting before a parser recurses, and name the line of a quoted comma."""
    depth = 0
    for found in re.finditer(_OPAQUE + r"|[][{}]|(?:\.[\w-]++){20}", text):
        token = found[0]
        depth += (token in "[{") - (token in "]}")
        if depth > MAX_NESTING or token[0] == ".":
            cause = f"keys and brackets may be nested at most {MAX_NESTING} deep"
        elif token[0] in "\"'" and len(token) < 99 and DECIMAL_COMMA.fullmatch(token[1:-1]):
            if re.search(r"(?i)name\W*$", text[max(0, found.start() - 20) : found.start()]):
                continue
            cause = comma_cause(token[1:-1])
        else:
            continue
        raise ModelError(f"line {text.count(chr(10), 0, found.start()) + 1}: {cause}")


def _repair(found: re.Match[str]) -> str:
    """Mend what the parsers reject but can mean one thing only."""
    token = found[0]
    if found["curly"]:
        return json.dumps(token[1:-1], ensure_ascii=False)
    if found["space"] or found["comma"]:
        return " "
    if found["fraction"]:
        return f'"{token}"'
    if found["point"]:
        return f"0{token}" if token[0] == "." else f"{token}0"
    if found["key"]:
        return f'"{token}"'
    return token.lower() if token.lower() in ("true", "false") else token


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, item in pairs:
        if key in table:
            raise ModelError(f"the key {quoted(key)} is given twice")
        table[key] = item
    return table


def _syntax_error(text: str, number: int, cause: str, language: str) -> ModelError:
    line = text.split("\n")[number - 1]
    code = re.sub(_OPAQUE, '""', line[:2000])
    if comma := re.search(r"[=:]\s*([+-]?[0-9.]+,[0-9]+)(?![0-9]*\s*=)", code):
        return ModelError(f"line {number}: {comma_cause(comma[1])}")
    if bare := re.search(r"=\s*(?!true\b|false\b)([^\W\d][\w -]*)", code):
        cause = f'text needs quotes, as in "{bare[1].strip()[:40]}"'
    elif "overwrite" in cause:
        cause = "this key is given twice"
    elif re.fullmatch(r"(?i)\s*\[(queue|batch)\]\s*", line):
        cause = "each one starts with double brackets"
    elif language == "TOML" and code.count("{") > code.count("}"):
        cause = "a table in braces must end on the line where it starts"
    return ModelError(f"line {number}: not valid {language} ({cause}): {quoted(line.strip())}")


def as_json(keys: dict[str, Any]) -> str:
    return json.dumps(keys, indent=2, ensure_ascii=False) + "\n"


def as_toml(keys: dict[str, Any]) -> str:
    """TOML with each value on one line, as people write it."""
    listed = [key for key in ("queue", "batch") if isinstance(keys.get(key), list)]
    lines = [f"{key} = {_inline(item)}" for key, item in keys.items() if key not in listed]
    for key in listed:
        for table in keys[key]:
            lines += ["", f"[[{key}]]", *(f"{k} = {_inline(item)}" for k, item in table.items())]
    return "\n".join(lines).lstrip() + "\n"


def _inline(item: Any) -> str:
    if isinstance(item, dict):
        pairs = ", ".join(f"{key} = {_inline(each)}" for key, each in item.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(item, list):
        return "[" + ", ".join(map(_inline, item)) + "]"
    return json.dumps(item, ensure_ascii=False).replace("\x7f", "\\u007f")
