"""The equations of Sarkar and Zangwill (1989), derived from the recursion of the visit times.

Here θ_i is the service period of gated queue i and the switch-over after it, and the i-cycle
C_i = θ_{i−N} + … + θ_{i−1} ends as θ_i starts. Two facts give everything:

    θ_i = ρ_i C_i + noise of variance H_i, uncorrelated with the past,
    C_{i+1} = C_i + θ_i − θ_{i−N}.

The numbers in brackets are those of Van der Mei and Winands (2007). Queues count from 0.
"""

from collections.abc import Sequence
from typing import Any


class Equations:
    """The covariances of the visit times in terms of the cycle variances, in any arithmetic.

    For j ≤ i, ``same[i, j]`` is E_{i,j} = Cov[θ_i, θ_j] and ``next[i, j]`` is
    F_{i,j} = Cov[θ_i, θ_{j+N}].
    """

    def __init__(self, load: Sequence[Any], noise: Sequence[Any], variance: Sequence[Any]) -> None:
        size = len(load)
        self.same = {(j, j): load[j] ** 2 * variance[j] + noise[j] for j in range(size)}
        # Cov[θ_{j−N}, C_j], from Var[C_{j+1} + θ_{j−N}] = Var[C_j + θ_j].
        self.oldest = [
            ((1 + 2 * load[j]) * variance[j] + 2 * self.same[j, j] - variance[(j + 1) % size])
            / (2 * (1 + load[j]))
            for j in range(size)
        ]
        self.next = {(j, j): load[j] * self.oldest[j] for j in range(size)}
        near = [load[j] * variance[j] for j in range(size)]  # Cov[θ_j, C_i]
        far = list(self.oldest)  # Cov[θ_{i−N}, C_j]
        for lag in range(1, size):
            for j in range(size - lag):
                i = j + lag
                near[j] = near[j] + self.same[i - 1, j] - self.next[i - 1, j]
                self.same[i, j] = load[i] * near[j]
                far[j] = (far[j + 1] + self.same[i, j]) / (1 + load[j])
                self.next[i, j] = load[j] * far[j]

    def row(self, i: int) -> Any:
        """Zero, because Cov[θ_i, C_{i+N}] is the sum over the visits of that cycle: (7)."""
        later = [self.same[k, i] for k in range(i, len(self.oldest))]
        return self.oldest[i] - sum(later + [self.next[i, k] for k in range(i)], 0)
