r"""The parts of a derivation, for writing a document of one's own in the same formats.

>>> step = Step("Work is conserved:", [Equation(r"\delta", r"\hat{u}^{\top} b")], heading="Lemma.")
>>> print(Derivation("Notes", [Section("Work", [step])], numbered=False).to_markdown())
# Notes
<BLANKLINE>
## Work
<BLANKLINE>
**Lemma.** Work is conserved:
...
"""

from symbolic_polling.output.derive.steps import (
    Derivation,
    Equation,
    Section,
    Sentence,
    Step,
    Table,
)

__all__ = ["Derivation", "Equation", "Section", "Sentence", "Step", "Table"]
