"""The distribution of the wait at any load, for Poisson models without routing."""

from symbolic_polling.analysis.distribution.moments import wait_moment
from symbolic_polling.analysis.distribution.tails import wait_quantile, wait_tail

__all__ = ["wait_moment", "wait_quantile", "wait_tail"]
