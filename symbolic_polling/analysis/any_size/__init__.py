"""Results for ``queues = "N"``: formulas with sums and a free index, proved for every N ≥ 2."""

from symbolic_polling.analysis.any_size.branching import AnyBranching
from symbolic_polling.analysis.any_size.exact import AnyExact, conservation_law
from symbolic_polling.analysis.any_size.heavy import AnyHeavy
from symbolic_polling.analysis.any_size.light import AnyLight
from symbolic_polling.analysis.any_size.proofs import meaning, proves_zero, specialise

__all__ = [
    "AnyBranching",
    "AnyExact",
    "AnyHeavy",
    "AnyLight",
    "conservation_law",
    "meaning",
    "proves_zero",
    "specialise",
]
