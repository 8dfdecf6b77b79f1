"""Which format a derivation is written in."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from symbolic_polling.errors import PollingError, quoted, suggestion
from symbolic_polling.files import write_atomically
from symbolic_polling.output.derive.pdf import require_tex, typeset
from symbolic_polling.output.derive.steps import Derivation

RENDERERS: dict[str, Callable[[Derivation], str]] = {
    "text": str,
    "markdown": Derivation.to_markdown,
    "latex": Derivation.to_latex,
}
_SUFFIXES = {
    "": "text",
    ".txt": "text",
    ".md": "markdown",
    ".markdown": "markdown",
    ".tex": "latex",
}


def format_of(path: str | PathLike[str], given: str | None) -> str:
    """The format of a file: ``"pdf"`` or a key of RENDERERS. Refuses what cannot be written."""
    suffix = Path(path).suffix.lower()
    if given is not None and given not in RENDERERS:
        raise PollingError(f"unknown format {quoted(given)}: {suggestion(str(given), RENDERERS)}")
    if suffix == ".pdf":
        if given not in (None, "latex"):
            raise PollingError(f"a PDF is typeset from LaTeX, not {given}: leave out the format")
        require_tex()
        return "pdf"
    if given is None and suffix not in _SUFFIXES:
        raise PollingError(
            f"no format goes with {quoted(suffix)}: use .txt, .md, .tex or .pdf, or name a format"
        )
    return given or _SUFFIXES[suffix]


def save(derivation: Derivation, path: str | PathLike[str], given: str | None) -> None:
    """Write a derivation to a file."""
    chosen = format_of(path, given)
    data = typeset(derivation.to_latex())[0] if chosen == "pdf" else RENDERERS[chosen](derivation)
    write_atomically(Path(path), data)
