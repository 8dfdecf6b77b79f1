"""Van der Mei and Winands, *Mean value analysis for polling systems in heavy traffic*."""

from derivations.framework import Paper, Part
from derivations.mean_value_analysis.equations import EQUATIONS, MEASURES, SCALED
from derivations.mean_value_analysis.limits import APPROXIMATIONS, RESULTS

PAPER = Paper(
    title="Mean value analysis for polling systems in heavy traffic",
    authors="R.D. van der Mei and E.M.M. Winands",
    version="The preprint of 10 April 2006.",
    equations=25,
    results=[
        "Lemma 3.1",
        *(f"Theorem 4.{n}" for n in (1, 2)),
        *(f"Corollary 4.{n}" for n in (3, 5)),
        *(f"Property 4.{n}" for n in (4, 6)),
        *(f"Remark 4.{n}" for n in range(7, 12)),
        *(f"{kind}{n}" for kind in ("Example 5.", "Figure ") for n in (1, 2)),
    ],
    preface=[
        r"The setup $S_i$ comes before queue $i$, so it is the toolkit's switch-over after queue "
        r"$i - 1$, and the visit $\theta_i$ includes it. The paper's $\delta$ is twice the "
        r"toolkit's. The paper allows $N = 1$, where its limits are $0/0$; we take $N \ge 2$.",
        r"The queue lengths $\mathbb{E}[L_{i,n}]$ are the toolkit's solution of mean value "
        "analysis. The waits and the residual periods come from the branching process, without "
        "it, so that no equation is judged by itself.",
    ],
    parts=[
        Part("Performance measures", MEASURES),
        Part("The equations", EQUATIONS),
        Part("The equations in heavy traffic", SCALED),
        Part("The limits", RESULTS),
        Part("Approximations", APPROXIMATIONS),
    ],
)
