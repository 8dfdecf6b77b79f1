r"""What a paper's module is written in.

A claim is the paper's own LaTeX, which is both shown and judged::

    GATED = Setting("gated service", Model(queues="N", discipline="gated"))
    Claim(
        "(7)",
        GATED.formula(r"\delta = \sum_j \hat\rho_j (1 + \hat\rho_j)", "heavy.delta"),
        "refuted",
        fault="A factor 1/2 is missing.",
        correction={r"\sum_j": r"\frac{1}{2} \sum_j"},
    )

Prose is plain text in which ``$…$`` is LaTeX.
"""

from derivations.framework.findings import Finding, combined, finding
from derivations.framework.paper import Claim, Definition, Entry, NotCheckable, Paper, Part
from derivations.framework.statements import Fact, Setting
from derivations.framework.tables import Figure, Recomputed, beside

__all__ = [
    "Claim",
    "Definition",
    "Entry",
    "Fact",
    "Figure",
    "Finding",
    "NotCheckable",
    "Paper",
    "Part",
    "Recomputed",
    "Setting",
    "beside",
    "combined",
    "finding",
]
