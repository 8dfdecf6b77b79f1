"""Typeset a LaTeX document."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from symbolic_polling.errors import UnsupportedError
from symbolic_polling.progress import report

_INSTALL = (
    "install TeX Live (on Debian or Ubuntu: apt install texlive-latex-base "
    "texlive-latex-recommended texlive-fonts-recommended lmodern), or write a .tex file instead"
)
_SECONDS = 300


def require_tex() -> str:
    """The path of pdflatex."""
    if (program := shutil.which("pdflatex")) is None:
        raise UnsupportedError(f"a PDF needs pdflatex, which was not found: {_INSTALL}")
    return program


def typeset(document: str) -> tuple[bytes, str]:
    """The PDF and TeX's log. TeX runs in a directory of its own and may start no programs."""
    options = ["-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"]
    command = [require_tex(), *options, "derivation.tex"]
    report("typesetting")
    with tempfile.TemporaryDirectory() as directory:
        source = Path(directory, "derivation.tex")
        source.write_text(document, encoding="utf-8")
        for _ in range(3):
            try:
                run = subprocess.run(
                    command,
                    cwd=directory,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    timeout=_SECONDS,
                )
            except subprocess.TimeoutExpired:
                raise UnsupportedError(
                    f"pdflatex took more than {_SECONDS} s: write a .tex file instead"
                ) from None
            except OSError as error:
                raise UnsupportedError(f"pdflatex did not start: {error.strerror}") from None
            log = run.stdout.decode(errors="replace")
            if run.returncode or not source.with_suffix(".pdf").exists():
                raise UnsupportedError(_failure(log))
            # A table that runs over several pages finds its column widths on a later pass.
            if "Rerun LaTeX" not in log:
                break
        return source.with_suffix(".pdf").read_bytes(), log


def _failure(log: str) -> str:
    errors = [line.strip("! .") for line in log.splitlines() if line.startswith("!")]
    cause = errors[0] if errors else "it gave no reason"
    if "not found" in cause or "not loadable" in cause:
        return f"pdflatex lacks a package or a font ({cause}): {_INSTALL}"
    return f"pdflatex failed ({cause}): write a .tex file to see the source"
