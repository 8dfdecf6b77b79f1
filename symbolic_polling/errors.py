"""What the library raises and warns about."""

from collections.abc import Iterable
from difflib import get_close_matches


class PollingError(ValueError):
    """Bad input, or a request that cannot be answered. The message is one line for the user."""


class ModelError(PollingError):
    """A model, or its file, is not valid."""


class FormulaError(PollingError):
    """A formula cannot be read."""


class UnsupportedError(PollingError):
    """The request is well formed, but there is no answer for this model."""


class FloatWarning(UserWarning):
    """A result was computed in floating point although exact arithmetic is the default."""


class AccuracyWarning(UserWarning):
    """A numerical result may be less accurate than usual."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    known = list(choices)
    if close := get_close_matches(word[:100], known, n=1):
        return f"did you mean {close[0]!r}?"
    if not known:
        return "there is none to choose from"
    return "choose from " + ", ".join(known[:16]) + (", …" if len(known) > 16 else "")


def quoted(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
