"""Van der Mei, *Towards a unifying theory on branching-type polling systems in heavy traffic*."""

from derivations.branching_theory import appendices, cyclic, cyclic_waits, globally_gated, processes
from derivations.framework import Paper, Part

PAPER = Paper(
    title="Towards a unifying theory on branching-type polling systems in heavy traffic",
    authors="R.D. van der Mei",
    version="The undated preprint with 113 numbered equations; the journal version is Queueing "
    "Systems 57 (2007), 29–46.",
    equations=113,
    results=[
        *(f"{kind} {n}" for kind in ("Theorem", "Lemma") for n in range(1, 7)),
        *(f"Corollary {n}" for n in (1, 2, 3, 5, 6, 7)),
        *(f"Remark {n}" for n in range(1, 5)),
    ],
    preface=[
        "Most refutations have one cause: (14) lacks a factor 1/2, so that the later results have "
        "$b^{(2)}/b^{(1)}$ where $b^{(2)}/(2b^{(1)})$ belongs. The forms of the limits are right.",
        "A vector or a matrix is shown by its entry. Unless a claim shows another definition, "
        r"$\alpha$, $\mu$, $\delta$, $A$, $\hat{v}$ and $\hat{w}$ have their true values, so that "
        "a formula is not faulted for an error in its parameters. That a limit has a gamma law is "
        "Theorem 1, which we take as given; what is judged is its shape and its scale. This "
        "version has no Corollary 4.",
    ],
    parts=[
        Part("Branching processes", processes.ENTRIES),
        Part("Globally gated service: the branching process", globally_gated.PROCESS),
        Part("Globally gated service: the limits", globally_gated.LIMITS),
        Part(
            "Branching-type service: the branching process",
            cyclic.ENTRIES,
            "Branching-type service stands for five models: all queues gated, exhaustive, "
            "binomial-gated or binomial-exhaustive, and each queue known only by its own "
            "exhaustiveness $f_i$.",
        ),
        Part("Branching-type service: the waits", cyclic_waits.ENTRIES),
        Part(
            "The descendant sets of the appendices",
            appendices.ENTRIES,
            r"The mean contributions are $\alpha_{i,c} = (\mathbf{M}^{c+1})_{i,1}$, with the "
            "model's own mean matrix. A recursion is judged from any values at $c - 1$.",
        ),
    ],
)
