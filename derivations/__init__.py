"""Five papers on polling systems, stated as printed and judged by the toolkit.

Each module holds one ``PAPER``. ``python -m derivations`` judges them and writes their pages.
"""

PAPERS = (
    "branching_theory",
    "mean_value_analysis",
    "renewal_arrivals",
    "shared_server_network",
    "batch_arrivals",
)
