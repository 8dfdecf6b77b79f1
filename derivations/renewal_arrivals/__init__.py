"""Van der Mei and Winands, *Polling models with renewal arrivals*."""

from derivations.framework import Paper, Part
from derivations.renewal_arrivals.appendix import APPENDIX
from derivations.renewal_arrivals.claims import APPROXIMATION, POISSON_CASE, RENEWAL_CASE, RESULT

PAPER = Paper(
    title="Polling models with renewal arrivals: a new method to derive heavy-traffic asymptotics",
    authors="R.D. van der Mei and E.M.M. Winands",
    version="BETA working paper 208, of 22 February 2007.",
    equations=42,
    results=[
        "Theorem 1",
        "Corollary 1",
        *(f"Remark 3.{n}" for n in range(1, 5)),
        *(f"Table {n}" for n in (1, 2)),
    ],
    preface=[
        "All queues are gated. Where there are setup times they are constant, as in the paper's "
        "analysis. Renewal arrivals have no exact solution, so what is proved for them is that it "
        "follows from the results that the paper quotes: (16) and (17), as corrected, and (21).",
        r"The toolkit derives the coefficients $E$ and $F$ from the recursion of the visit times: "
        r"$\mathrm{Cov}[\theta_i, \theta_j]$ is $E_{i,j}^{(0)} + \sum_k E_{i,j}^{(k)} "
        r"\mathrm{Var}[C_k]$, and $F$ is the same with $\theta_j$ a cycle later. The appendix is "
        "judged against these, and (7) with these against the variances of the branching process.",
    ],
    parts=[
        Part("The main result", RESULT),
        Part("Poisson arrivals", POISSON_CASE),
        Part("Renewal arrivals", RENEWAL_CASE),
        Part("The approximation", APPROXIMATION),
        Part("The appendix", APPENDIX),
    ],
)
