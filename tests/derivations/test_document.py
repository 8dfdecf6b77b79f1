import doctest

from symbolic_polling import document


def notes(**options):
    step = document.Step("Work is kept.", [document.Equation("x", "y")], heading="R&D *1*:")
    return document.Derivation("Notes", [document.Section("Work", [step])], **options)


def test_a_heading_opens_its_step_and_stays_text():
    assert "R&D *1*: Work is kept." in str(notes())
    assert r"**R&amp;D \*1\*:** Work is kept." in notes().to_markdown()
    assert r"\textbf{R\&D" in notes().to_latex()


def test_numbers_can_be_left_out():
    numbered, plain = notes(), notes(numbered=False)
    assert "## 1. Work" in numbered.to_markdown()
    assert "## Work" in plain.to_markdown()
    assert "\nWork\n" in str(plain)
    assert r"\section{Work}" in numbered.to_latex()
    assert r"\section*{Work}" in plain.to_latex()
    assert r"\begin{align}" not in plain.to_latex()


def test_the_example_of_the_module():
    assert doctest.testmod(document, optionflags=doctest.ELLIPSIS) == (0, 2)
