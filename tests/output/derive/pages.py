"""What the tests of derivations ask of a rendered page."""

import re
import shutil

import pytest

from symbolic_polling.output.derive.pdf import typeset
from symbolic_polling.output.derive.text import cells

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def assert_typesets(derivation):
    pdf, log = typeset(derivation.to_latex())
    assert pdf.startswith(b"%PDF")
    assert re.findall(r"Overfull.*|Missing character.*", log) == []


def assert_fits_terminal(derivation):
    assert [line for line in str(derivation).splitlines() if cells(line) > 100] == []
