"""A multi-type branching process with immigration, and its limit near criticality.

This is Theorem 1 of Van der Mei, *Towards a unifying theory on branching-type polling systems in
heavy traffic* (due to Quine), with no polling model behind it. Equation numbers are that paper's.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import gcd
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from symbolic_polling.analysis.generating import exact_value, moments_at_one, require_coefficients
from symbolic_polling.errors import ModelError, UnsupportedError, quoted


@dataclass(frozen=True, init=False)
class BranchingProcess:
    """A branching process with immigration, given by SymPy generating functions.

    ``offspring`` has one function for each of the ``variables``, in their order. If the process
    depends on a ``parameter``, ``critical`` is the value at which the largest eigenvalue ξ of the
    mean matrix is 1; without one, ξ must be 1 as it is. Other symbols are taken to keep the
    functions generating functions.

    Near criticality the stationary population Z satisfies ε Z → ``left_vector`` · Γ(``shape``,
    ``rate``), where ε is the parameter's distance from its critical value, or else 1 − ξ.

    >>> z, m = sp.symbols("z m")
    >>> process = BranchingProcess([1 / (1 + m - m * z)], z, [z], parameter=m, critical=1)
    >>> process.shape, process.rate
    (1, 1)
    """

    offspring: tuple[sp.Expr, ...]
    immigration: sp.Expr
    variables: tuple[sp.Symbol, ...]
    parameter: sp.Symbol | None
    critical: sp.Expr | None

    def __init__(
        self,
        offspring: Iterable[sp.Expr] | sp.Expr,
        immigration: sp.Expr,
        variables: Iterable[sp.Symbol] | sp.Symbol,
        *,
        parameter: sp.Symbol | None = None,
        critical: Any = None,
    ) -> None:
        symbols, functions = _listed(variables), _listed(offspring)
        if not symbols or not all(isinstance(z, sp.Symbol) for z in symbols):
            raise ModelError("variables: expected SymPy symbols, one for each type")
        if len(set(symbols)) < len(symbols):
            raise ModelError("variables: each type needs a symbol of its own")
        if len(functions) != len(symbols):
            raise ModelError(f"offspring: {len(functions)} functions for {len(symbols)} variables")
        if (parameter is None) != (critical is None):
            raise ModelError("give both the parameter and its critical value, or neither")
        functions = tuple(exact_value(f, f"offspring {i}") for i, f in enumerate(functions, 1))
        immigration = exact_value(immigration, "immigration")
        if parameter is not None:
            critical = exact_value(critical, "critical")
            present = sp.Tuple(*functions).free_symbols - set(symbols)
            if not isinstance(parameter, sp.Symbol) or parameter not in present:
                raise ModelError(f"parameter: the offspring do not depend on {quoted(parameter)}")
            if critical.has(parameter, *symbols):
                raise ModelError("critical: the value cannot hold the parameter or a variable")
        values = (functions, immigration, symbols, parameter, critical)
        for name, value in zip(self.__dataclass_fields__, values, strict=True):
            object.__setattr__(self, name, value)
        for (place, function), moments in zip(self._functions.items(), self._moments, strict=True):
            if self._hat(sp.Tuple(function, *moments)).has(sp.nan, sp.zoo, sp.oo, -sp.oo):
                raise ModelError(f"{place} is not defined at {parameter} = {critical}")
            require_coefficients(self._hat(function), symbols, place)

    @cached_property
    def mean_matrix(self) -> sp.ImmutableMatrix:
        """M, by (6): entry (i, j) is the mean number of type-j children of a type-i parent."""
        return sp.ImmutableMatrix([list(moments[0]) for moments in self._moments[:-1]])

    def second_moments(self, i: int) -> sp.ImmutableMatrix:
        """K⁽ⁱ⁾, by (7): the second factorial moments of the children of type i, counted from 1."""
        count = len(self.variables)
        if isinstance(i, bool) or not isinstance(i, int | sp.Integer) or not 1 <= i <= count:
            raise ModelError(f"there is no type {quoted(i)}: types are numbered 1 to {count}")
        return self._moments[i - 1][1]

    @property
    def immigration_mean(self) -> sp.ImmutableMatrix:
        """g, by (5): the mean number of immigrants of each type in a generation."""
        return self._moments[-1][0]

    @cached_property
    def right_vector(self) -> sp.ImmutableMatrix:
        """ŵ, with M̂ŵ = ŵ and entries that sum to 1."""
        vector = self._eigenvector(self._critical_matrix)
        return _tidy(vector / sum(vector))

    @cached_property
    def left_vector(self) -> sp.ImmutableMatrix:
        """v̂, with v̂ᵀM̂ = v̂ᵀ and v̂ᵀŵ = 1."""
        vector = self._eigenvector(self._critical_matrix.T)
        return _tidy(vector / vector.dot(self.right_vector))

    @cached_property
    def A(self) -> sp.Expr:
        """½ Σ v̂_i ŵᵀK̂⁽ⁱ⁾ŵ. This is (14) with the factor ½ that the preprint leaves out."""
        right = self.right_vector
        forms = [right.dot(self._hat(moments[1]) * right) for moments in self._moments[:-1]]
        total = sp.factor(self.left_vector.dot(forms) / 2)
        if total == 0:
            raise UnsupportedError(
                "A = 0: every individual has exactly one child, so there is no gamma limit"
            )
        return total

    @cached_property
    def xi_prime(self) -> sp.Expr:
        """The derivative of ξ in the parameter at its critical value, v̂ᵀM̂′ŵ."""
        if self.parameter is None:
            raise UnsupportedError("xi_prime is a derivative: give parameter= and critical=")
        slope = self._hat(self.mean_matrix.diff(self.parameter))
        if slope.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise UnsupportedError(
                f"the mean matrix has no derivative at {self.parameter} = {self.critical}: "
                "put that value in and leave out the parameter, to scale by 1 − ξ"
            )
        return sp.factor(self.left_vector.dot(slope * self.right_vector))

    @cached_property
    def shape(self) -> sp.Expr:
        """α = ĝᵀŵ / A, by (14)."""
        shape = sp.factor(self._hat(self.immigration_mean).dot(self.right_vector) / self.A)
        if shape == 0:
            raise UnsupportedError("there are no immigrants, so the population dies out")
        return shape

    @cached_property
    def scale(self) -> sp.Expr:
        """The scale of the gamma law: A / |ξ′|, or A if there is no parameter."""
        if self.parameter is None:
            return self.A
        if self.xi_prime == 0:
            raise UnsupportedError(
                f"ξ′ = 0 at {self.parameter} = {self.critical}: "
                "put that value in and leave out the parameter, to scale by 1 − ξ"
            )
        return sp.factor(self.A / sp.Abs(self.xi_prime))

    @property
    def rate(self) -> sp.Expr:
        """The rate of the gamma law, 1 / ``scale``."""
        return 1 / self.scale

    @property
    def limit_mean(self) -> sp.ImmutableMatrix:
        """The mean of the limit of ε Z."""
        return _tidy(self.left_vector * self.shape * self.scale)

    def limit_lst(self, *s: Any) -> sp.Expr:
        """The joint Laplace transform of the limit of ε Z, with one argument for each type."""
        if len(s) != len(self.variables):
            raise ModelError(f"limit_lst takes {len(self.variables)} arguments, one for each type")
        weighted = self.left_vector.dot([exact_value(value, "limit_lst") for value in s])
        return (1 + self.scale * weighted) ** -self.shape

    @cached_property
    def _functions(self) -> dict[str, sp.Expr]:
        named = {f"offspring {i}": f for i, f in enumerate(self.offspring, 1)}
        return named | {"immigration": self.immigration}

    @cached_property
    def _moments(self) -> list[tuple[sp.ImmutableMatrix, ...]]:
        # The theorem asks nothing of the immigrants' second moments.
        return [
            moments_at_one(function, self.variables, place, second=place != "immigration")
            for place, function in self._functions.items()
        ]

    def _hat(self, value: Any) -> Any:
        return value if self.parameter is None else value.subs(self.parameter, self.critical)

    @cached_property
    def _critical_matrix(self) -> sp.ImmutableMatrix:
        matrix = _tidy(self._hat(self.mean_matrix))
        if matrix.is_zero_matrix:
            raise UnsupportedError("the process is not critical: nobody has children")
        _require_primitive(matrix)
        return matrix

    def _eigenvector(self, matrix: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
        # Algebraic numbers need their minimal polynomials for a zero to be seen.
        system = DomainMatrix.from_Matrix(matrix - sp.eye(matrix.rows), extension=True)
        solutions = system.to_field().nullspace().to_Matrix()
        at = "" if self.parameter is None else f" at {self.parameter} = {self.critical}"
        if solutions.rows == 0:
            advice = "check the critical value" if at else "give parameter= and critical="
            raise UnsupportedError(
                f"the process is not critical{at}: 1 is no eigenvalue of its mean matrix; {advice}"
            )
        # By Perron and Frobenius, only the largest eigenvalue has a positive eigenvector.
        first, *others = _tidy(solutions.row(0))
        if solutions.rows > 1 or first == 0 or any((x / first).is_nonpositive for x in others):
            raise UnsupportedError(
                f"the process is not critical{at}: its mean matrix has an eigenvalue above 1"
            )
        return sp.ImmutableMatrix([first, *others])


def _listed(values: Any) -> tuple[Any, ...]:
    many = isinstance(values, Iterable | sp.MatrixBase) and not isinstance(values, str)
    return tuple(values) if many else (values,)


def _tidy(matrix: sp.MatrixBase) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix(matrix.applyfunc(sp.factor))


def _require_primitive(matrix: sp.ImmutableMatrix) -> None:
    """Refuse unless some power of the matrix is positive, as the theorem assumes."""
    types = range(matrix.rows)
    children = [[j for j in types if matrix[i, j] != 0] for i in types]
    for start in types:
        depth, order = {start: 0}, [start]
        for parent in order:
            for child in children[parent]:
                if child not in depth:
                    depth[child] = depth[parent] + 1
                    order.append(child)
        if missing := [j for j in types if j not in depth]:
            raise UnsupportedError(
                f"the process is reducible: type {start + 1} has no descendants of type "
                f"{missing[0] + 1}; the theorem needs every type to lead to every other"
            )
    period = gcd(*(depth[i] + 1 - depth[j] for i in types for j in children[i]))
    if period > 1:
        raise UnsupportedError(
            f"the process has period {period}, and the theorem needs an aperiodic one: "
            f"take one class of types, with {period} generations as one"
        )
