"""Results at any load below 1, for any number of queues."""

from functools import cached_property
from typing import Any, NoReturn

import sympy as sp

from symbolic_polling.analysis.any_size.cycle import Identity, MeanCycle
from symbolic_polling.analysis.any_size.group import AnyGroup
from symbolic_polling.analysis.any_size.names import FIX_SIZE, refusal
from symbolic_polling.analysis.any_size.proofs import established
from symbolic_polling.analysis.group import need_poisson
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.model import Model
from symbolic_polling.notation.symbols import INDEX, N


class AnyExact(AnyGroup):
    """First moments and the conservation law; waits under a global gate or full symmetry."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        need_poisson(model, "exact solution")
        if (load := self._names("rho")).is_number and load >= 1:
            raise UnsupportedError(f"at load {load} the model is unstable; heavy gives its limit")
        self.cycle = MeanCycle(self._names, fluid=False)
        guesses = self.cycle.balance() | self._decomposition() if model.has_switchover else {}
        self.identities = established(model, guesses)

    @property
    def _residual_service(self) -> sp.Expr:
        """Σ λ_i b_i⁽²⁾/2."""
        names = self._names
        per_work = names.neat(names("b2", INDEX) / names("b", INDEX))
        if not per_work.has(INDEX):
            return names("rho") * per_work / 2
        return names.total(names("lambda", INDEX) * names("b2", INDEX)) / 2

    @cached_property
    def idle_work(self) -> sp.Expr:
        """The mean work present at an arbitrary moment of a switch-over, in its guessed form."""
        if not self.model.has_switchover:
            return sp.S.Zero
        names, cycle = self._names, self.cycle
        rho, load = names("rho"), cycle.load
        arrived = rho * names.residual_switchover
        if cycle.global_gate:
            earlier = names.total(cycle.switchover, 1, INDEX - 1)
            return arrived + rho**2 * cycle.length + names.total(load * earlier)
        # Van der Mei's (87) and (88); under gated service their two sums are alike.
        squares, left = names.total(load**2), names.total(load * cycle.residue)
        if (left / squares).is_number:
            squares, left = squares - 2 * left, sp.S.Zero
        between = sp.Mul(sp.S.Half, cycle.length, rho**2 - squares)
        return arrived + names.neat(between) + names.neat(cycle.length * left)

    def _decomposition(self) -> dict[str, Identity]:
        """Switch-over k takes a share r_k/r of the idle time, and leads up to visit k + 1."""
        names, cycle = self._names, self.cycle
        k = names.letter(cycle.age(N + 1), cycle.work_at(INDEX + 1))
        mean, second = (names(name, k) for name in ("r", "r2"))
        # The work at its end, less what arrives in its residual part.
        weighted = mean * cycle.work_at(k + 1) - names("rho") * (mean**2 - second / 2)
        idle = sp.Sum(weighted, (k, 1, N)) / names("r")
        return {"idle work": Identity(idle, self.idle_work)}

    @property
    def weighted_wait(self) -> sp.Expr:
        """Σ ρ_i E[W_i]: the work is that of the M/G/1 queue plus that present while switching."""
        rho = self._names("rho")
        return rho * self._residual_service / (1 - rho) + self.idle_work

    def polling_queue(self, i: Any = INDEX, k: Any = None) -> sp.Expr:
        """The mean length of queue i as visit k starts."""
        return self._polling_queue(self.cycle, i, k)

    def mean_wait(self, i: Any = INDEX) -> sp.Expr:
        """The mean wait at queue i."""
        return self._at(self._wait, i)

    def mean_queue(self, i: Any = INDEX) -> sp.Expr:
        """The mean number waiting at queue i, by Little's law."""
        return self._at(self.cycle.rate * self._wait, i)

    @cached_property
    def _wait(self) -> sp.Expr:
        names = self._names
        if names.queue.discipline.only_means:
            raise UnsupportedError(
                "the exhaustiveness does not fix the exact wait; name a discipline, or ask for "
                "exact.weighted_wait or heavy.mean_wait"
            )
        if self.cycle.global_gate:
            return self._proved_globally_gated_wait()
        visit = names.queue.discipline.offspring
        if sp.Tuple(visit, *(names(n, INDEX) for n in ("rho", "b", "b2", "r", "r2"))).has(INDEX):
            raise UnsupportedError(
                'with queues = "N" the exact wait has a closed form only for symmetric = true or '
                f"globally gated service; ask for exact.weighted_wait, or {FIX_SIZE}"
            )
        # All queues are alike, so each has its share of the conservation law.
        rho = names("rho")
        terms = sp.Add.make_args(self.weighted_wait)
        return sp.Add(*(names.neat(term / rho) for term in terms))

    @cached_property
    def residual_cycle(self) -> sp.Expr:
        """E[C²]/(2E[C]) for the time between two closings of a global gate, in its guessed form."""
        names = self._names
        rho = names("rho")
        parts = names.residual_switchover, rho * self.cycle.length
        return sp.Add(*(part / (1 + rho) for part in parts)) + self._residual_service / (1 - rho**2)

    def globally_gated_wait(self, residual_cycle: sp.Expr) -> sp.Expr:
        """The rest of the cycle of arrival, then all who are ahead behind the same gate.

        The past of that cycle has the same mean as its rest.
        """
        total, cycle, i = self._names.total, self.cycle, INDEX
        ahead = 1 + 2 * total(cycle.load, 1, i - 1) + cycle.load
        return ahead * residual_cycle + total(cycle.switchover, 1, i - 1)

    def _proved_globally_gated_wait(self) -> sp.Expr:
        names, cycle = self._names, self.cycle
        rho, length, residual = names("rho"), cycle.length, self.residual_cycle
        wait = self.globally_gated_wait(residual)
        # A cycle is the switch-overs plus the work that arrived in the previous one.
        square = 2 * length * residual
        work_square = rho**2 * square + 2 * self._residual_service * length
        guesses = {
            "cycle": Identity(square, names("r2") + 2 * names("r") * rho * length + work_square),
            "conservation": Identity(names.total(cycle.load * wait), self.weighted_wait),
        }
        self.identities |= established(self.model, guesses)
        return wait

    def _refuse(self, *arguments: Any, **named: Any) -> NoReturn:
        """Refused: it needs a fixed number of queues."""
        raise refusal("exact results beyond the means")

    wait_moment = wait_tail = wait_quantile = visit_covariance = cycle_variance = _refuse


def conservation_law(model: Model) -> sp.Expr:
    """Σ ρ_i E[W_i] for any number of queues, by work decomposition."""
    return AnyExact(model).weighted_wait
