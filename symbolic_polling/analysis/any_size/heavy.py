"""Heavy-traffic limits for any number of queues, by Theorem 1 of Van der Mei's unifying theory.

The eigenvectors are guessed: work on the right, the fluid cycle on the left. Each visit changes
one row of the mean matrix, so each guess needs only an identity for one generic visit.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from symbolic_polling.analysis.any_size.branching import mean_entry
from symbolic_polling.analysis.any_size.cycle import Identity, MeanCycle
from symbolic_polling.analysis.any_size.group import AnyGroup
from symbolic_polling.analysis.any_size.names import at, refusal
from symbolic_polling.analysis.any_size.proofs import established
from symbolic_polling.analysis.gamma_mixture import GammaMixture, Piece
from symbolic_polling.analysis.group import Status, argument
from symbolic_polling.errors import UnsupportedError
from symbolic_polling.model.disciplines import OWN, SERVE
from symbolic_polling.model.model import Model
from symbolic_polling.notation.indices import with_indices
from symbolic_polling.notation.symbols import INDEX, N


class AnyHeavy(AnyGroup):
    """Limits as the load tends to 1, scaled by 1 − ρ. A vector is given by its entry i."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.cycle = MeanCycle(self._names, fluid=True)
        self.identities = established(model, self.cycle.balance() | self._identities())

    def _identities(self) -> dict[str, Identity]:
        names, cycle, i = self._names, self.cycle, INDEX
        visit, b = cycle.visit, names("b", i)
        taken = cycle.rate * cycle.found
        others = names.total(cycle.rate * b, i + 1, i + N - 1)
        # The same offspring function at a load below 1, to differentiate the eigenvalue.
        load = sp.Dummy()
        below = names.visit_at(load * cycle.load, names.offspring_at(1))
        k = names.letter(cycle.work, cycle.age(N + 1))
        return {
            "right eigenvector": Identity(visit.duration * others + visit.residue * b, b),
            "work lost": Identity(
                below.duration * load * others + below.residue * b, b - (1 - load) * below.duration
            ),
            "cycle length": Identity(names.total(taken * visit.duration), sp.S.One),
            "variance": Identity(taken * visit.work_square, cycle.rate * names("b2", i)),
            "delta": Identity(names.total(cycle.load * cycle.opening_age), self.delta),
            "constant work": Identity(cycle.work_at(k), self.delta),
            "weighted wait": Identity(names.total(cycle.load * self._wait), self.weighted_wait),
        }

    def status(self, name: str) -> Status:
        """With renewal arrivals only the mean under gated service without switch-overs is proved.

        Van der Mei and Winands, *Polling models with renewal arrivals*, Theorem 1.
        """
        super().status(name)
        rule = self._names.queue.discipline
        gated = rule.offspring == SERVE(OWN) and rule.rounds == 1 and not rule.global_gate
        proved = gated and not self.model.has_switchover and name in ("mean_wait", "weighted_wait")
        return "exact" if self.model.is_poisson or proved else "conjectured"

    @property
    def delta(self) -> sp.Expr:
        """δ, the work in the fluid cycle of length 1: (65)."""
        return self._shortest(_product(sp.S.Half, self.cycle.work))

    @property
    def sigma2(self) -> sp.Expr:
        """σ², the variance rate of the incoming work."""
        return self._names.definition("sigma2", False)

    @property
    def right_vector(self) -> sp.Expr:
        """ŵ_i: (64)."""
        return self._shortest(self._names("b", INDEX) / self._norm)

    @property
    def left_vector(self) -> sp.Expr:
        """v̂_i: (63) and (64)."""
        return self._shortest(
            _product(2, self._norm, self.cycle.rate, self.cycle.opening_age, 1 / self.cycle.work)
        )

    @property
    def A(self) -> sp.Expr:
        """A = ½ Σ v̂_i ŵᵀK̂⁽ⁱ⁾ŵ."""
        return self._shortest(self._scale / self._norm)

    @property
    def xi_prime(self) -> sp.Expr:
        """ξ′(1), the slope of the largest eigenvalue in the load: (72)."""
        return self._shortest(2 / self.cycle.work)

    @property
    def shape(self) -> sp.Expr:
        """α, the shape of the scaled cycle time's gamma law."""
        return self._shortest(self._names("r") * self.rate)

    @property
    def rate(self) -> sp.Expr:
        """μ, the rate of the scaled cycle time's gamma law."""
        self._need_switchover("cycle times")
        return self._rate

    @property
    def scale(self) -> sp.Expr:
        """1/μ."""
        return self._shortest(1 / self.rate)

    def polling_queue(self, i: Any = INDEX, k: Any = None) -> sp.Expr:
        """The mean length of queue i as visit k starts."""
        return self._shortest(self._names("r") * self._polling_queue(self.cycle, i, k))

    def mean_wait(self, i: Any = INDEX) -> sp.Expr:
        """The mean fluid wait times the mean length-biased cycle: Corollaries 3 and 7."""
        return self._at(self._wait, i)

    @property
    def weighted_wait(self) -> sp.Expr:
        """Σ ρ_i E[W_i]."""
        names = self._names
        return names("sigma2") / 2 + self._shortest(names("r") * self.delta)

    def fluid_wait(self, i: Any = INDEX) -> tuple[Piece, ...]:
        """The wait in the fluid cycle: the queue's age, which falls evenly during its visit."""
        return (Piece(sp.S.One, self._at(self.cycle.low, i), self._at(self.cycle.high, i)),)

    def wait_law(self, i: Any = INDEX) -> GammaMixture:
        """The law of the scaled wait: Theorems 4 and 6."""
        shape = self._shortest(self._names("r") * self._rate)
        return GammaMixture(shape + 1, self._rate, self.fluid_wait(i))

    def wait_moment(self, i: Any = INDEX, k: Any = None) -> sp.Expr:
        """E[W^k]."""
        k = argument(sp.Symbol("k") if k is None else k, "k")
        return self.mean_wait(i) if k == 1 else self._of_law(GammaMixture.moment, i, k)

    def wait_lst(self, i: Any = INDEX, s: Any = None) -> sp.Expr:
        """E[exp(−sW)]."""
        s = sp.Symbol("s") if s is None else s if isinstance(s, complex) else argument(s, "s")
        return self._of_law(GammaMixture.lst, i, s)

    def wait_density(self, i: Any = INDEX, x: Any = None) -> sp.Expr:
        """The density of the scaled wait."""
        x = argument(sp.Symbol("x") if x is None else x, "x")
        return self._of_law(GammaMixture.density, i, x)

    def wait_tail(self, i: Any = INDEX, x: Any = None) -> sp.Expr:
        """P(W > x)."""
        x = argument(sp.Symbol("x") if x is None else x, "x")
        return self._of_law(GammaMixture.tail, i, x)

    def wait_quantile(self, i: Any = INDEX, q: Any = None) -> sp.Expr:
        """Refused: a quantile needs numbers."""
        raise refusal("a quantile")

    def visit_covariance(self, i: Any = INDEX, j: Any = None) -> sp.Expr:
        """Cov(V_i, V_j), scaled by (1 − ρ)²: visits are fixed shares of one cycle."""
        self._need_switchover("visit times")
        i = self._index(i)
        j = self._later(i, j)
        variance = with_indices(self._names("r") * self._scale, {sp.Dummy(): j})
        return self._shortest(at(self.cycle.load, i) * at(self.cycle.load, j) * variance)

    def expansion(self, i: Any = INDEX, terms: Any = 2) -> sp.Expr:
        """Refused: beyond its first term the series has no closed form in N."""
        raise refusal("the expansion of the wait, whose first term is heavy.mean_wait")

    @property
    def mean_matrix(self) -> sp.Expr:
        """The entry of M̂ in row i and column j."""
        return mean_entry(self.cycle)

    @property
    def immigration_mean(self) -> sp.Expr:
        """Refused: only its product with ŵ has a short form."""
        raise refusal("the mean immigration")

    def fluid_cycle(self) -> Any:
        """Refused: its length is N."""
        raise refusal("the whole fluid cycle, of which heavy.polling_queue is one entry")

    @property
    def _norm(self) -> sp.Expr:
        """|b|."""
        return self._names.total(self._names("b", INDEX))

    @property
    def _scale(self) -> sp.Expr:
        return self._shortest(self._names("sigma2") / self.cycle.work)

    @property
    def _rate(self) -> sp.Expr:
        if self._scale == 0:
            raise UnsupportedError(
                "arrivals and services are all deterministic, so σ² = 0 and there is no gamma "
                "law; mean_wait still has a limit"
            )
        return self._shortest(1 / self._scale)

    @cached_property
    def _wait(self) -> sp.Expr:
        names, cycle = self._names, self.cycle
        ages = names.neat(cycle.low + cycle.high)
        parts = names("r"), self._scale
        if not ages.has(INDEX):
            return sp.Add(*(names.neat(ages * part / 2) for part in parts))
        return _product(sp.S.Half, ages, sp.Add(*parts))

    def _of_law(self, function: Callable[..., sp.Expr], i: Any, value: Any) -> sp.Expr:
        """A function of the law of the wait, with no sum over a letter of its argument."""
        law, cycle = self.wait_law(i), self.cycle
        width = self._at(self._names.neat(cycle.found - cycle.residue), i)
        result = function(law, value).xreplace({1 / law.pieces[0].width: 1 / width})
        symbolic = isinstance(value, sp.Expr) and not value.is_number
        return with_indices(result, {sp.Dummy(): value}) if symbolic else result

    def _shortest(self, expr: sp.Expr) -> sp.Expr:
        """Where all queues are alike, factors cancel."""
        return expr if expr.has(sp.Indexed, sp.Sum) else self._names.neat(expr)


def _product(*factors: Any) -> sp.Expr:
    """A product whose number is not multiplied into a bracket."""
    spare = sp.Dummy()
    number, rest = sp.Mul(spare, *factors).as_coeff_Mul()
    rest /= spare
    return sp.Mul(number, rest, evaluate=False) if rest.is_Add and number != 1 else number * rest
