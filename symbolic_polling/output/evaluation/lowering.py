"""From SymPy formulas to the nodes of a program."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from fractions import Fraction

import flint
import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_polling.analysis.gamma_mixture import GammaMixture
from symbolic_polling.errors import UnsupportedError, quoted
from symbolic_polling.notation.symbols import INDEX, N, split, symbol
from symbolic_polling.output.evaluation.polynomials import (
    HIGHEST_DEGREE,
    Scaled,
    Univariate,
    as_ratio,
    fraction,
    size_of,
    to_flint,
)
from symbolic_polling.output.evaluation.program import SIZE, Builder, Index, Range

# The indices that are bound at a place in a formula.
Scope = tuple[tuple[sp.Symbol, Index], ...]
# A product of powers of nodes.
Monomial = frozenset[tuple[int, int]]

_FUNCTIONS = {"exp", "log", "gamma", "uppergamma", "lowergamma", "expint", "erf", "erfc", "Abs"}
_EACH_QUEUE: Scope = ((INDEX, Index(((0, 1),))),)


def generic(atom: sp.Expr) -> sp.Expr:
    """``b[i]`` for ``b[j + 1]``: an array is known by its entry at the free index."""
    return atom.base[INDEX] if isinstance(atom, sp.Indexed) and atom.rank == 1 else atom


class Lowering:
    """Turns formulas into nodes.

    ``names`` has the arguments, and ``definitions`` the symbols that follow from them. With
    ``sized``, N is the length of the arrays. ``load`` is a symbol known to lie from 0 to a bound.
    """

    def __init__(
        self,
        names: Mapping[sp.Expr, str],
        definitions: Mapping[sp.Expr, sp.Expr],
        *,
        sized: bool,
        load: tuple[sp.Expr, Fraction] | None,
    ) -> None:
        self.build = Builder()
        self._names, self._definitions, self._sized = names, definitions, sized
        self._known: dict[tuple[sp.Expr, Scope], Scaled] = {}
        self._load = load
        self._polynomials: Univariate | None = None
        # Whether a sum has been met that might cancel, for all that is known here.
        self._unchecked = False

    @property
    def safe(self) -> bool:
        """Whether everything so far is known to be free of cancellation."""
        return not self._unchecked and not self.hopeless

    @property
    def hopeless(self) -> bool:
        """Whether a polynomial is known to lose its digits in floating point."""
        return self._polynomials is not None and not self._polynomials.safe

    def condition(self, formula: sp.Expr) -> int:
        """The node of one side of a condition, whose last digits do not matter."""
        unchecked, known = self._unchecked, dict(self._known)
        node = self.node(formula)
        self._unchecked, self._known = unchecked, known
        return node

    def node(self, formula: sp.Expr, scope: Scope | None = None) -> int:
        if scope is None:
            scope = _EACH_QUEUE if self._sized else ()
        scale, node = self._scaled(formula, scope)
        return self.build.times(self.build.constant(scale), node)

    def law(self, law: GammaMixture, function: str, argument: sp.Expr) -> int:
        """A law's tail, density, lst or quantile, through the functions of `gamma_floats`."""
        build, at = self.build, self.node(argument)
        alpha, rate = self.node(law.shape - 1), self.node(law.rate)
        pieces = [[self.node(p.weight), *self._ends(p.low, p.high)] for p in law.pieces]
        if function == "quantile":
            flat = (node for piece in pieces for node in piece)
            return build("div", build("quantile", alpha, at, *flat), rate)
        y = build("div", at, rate) if function == "lst" else build.times(rate, at)
        total = build.constant(0)
        for weight, low, high in pieces:
            term = build(f"piece_{function}", alpha, y, low, high)
            total = build.plus(total, build.times(weight, term))
        return build.times(rate, total) if function == "density" else total

    def _ends(self, first: sp.Expr, second: sp.Expr) -> list[int]:
        """A piece's ends, the lower first. Which that is may depend on the symbols."""
        ends = [self.node(first), self.node(second)]
        if first in (0, second) or (second - first).is_nonnegative:
            return ends
        return [self.build("min", *ends), self.build("max", *ends)]

    def _scaled(self, formula: sp.Expr, scope: Scope) -> Scaled:
        if (key := (formula, scope)) not in self._known:
            self._known[key] = self._convert(formula, scope)
        return self._known[key]

    def _convert(self, formula: sp.Expr, scope: Scope) -> Scaled:
        build, one = self.build, Fraction(1)
        if formula.is_Rational or formula.is_Float:
            return fraction(formula), build.constant(1)
        if formula.is_NumberSymbol:
            return fraction(formula.evalf(60)), build.constant(1)
        if formula.is_Symbol or isinstance(formula, sp.Indexed):
            return one, self._symbol(formula, scope)
        if isinstance(formula, sp.UnevaluatedExpr):
            return self._scaled(formula.args[0], scope)
        if self._load and (ratio := as_ratio(formula, self._load[0])):
            return self._univariate().ratio(*ratio)
        if formula.is_Add:
            self._unchecked = True
            return self._sum(formula, scope)
        if formula.is_Mul or (formula.is_Pow and formula.exp.is_Integer):
            return self._product(formula, scope)
        self._unchecked = True
        if isinstance(formula, sp.Sum | sp.Product):
            return one, self._loop(formula, scope)
        name = type(formula).__name__
        if name == "Ei":
            return -one, self.node(sp.expint(1, -formula.args[0], evaluate=False), scope)
        if formula.is_Pow or name in _FUNCTIONS:
            return one, build(name.lower(), *(self.node(arg, scope) for arg in formula.args))
        if isinstance(formula, AppliedUndef):
            raise UnsupportedError(
                f"the function {name} is known only by name; for the transform of a time, give the "
                "time's law in the model, and for a busy period ask for its moments"
            )
        what = name if formula.args else quoted(formula)
        raise UnsupportedError(
            f"{what} cannot be evaluated here, where formulas are made of sums, products, powers "
            f"and {', '.join(sorted(_FUNCTIONS))}"
        )

    def _univariate(self) -> Univariate:
        assert self._load is not None
        if self._polynomials is None:
            self._polynomials = Univariate(self.build, self.node(self._load[0]), self._load[1])
        return self._polynomials

    def _symbol(self, atom: sp.Expr, scope: Scope) -> int:
        if atom in dict(scope) or (atom == N and self._sized):
            return self.build("index", data=self._index(atom, scope))
        if atom.is_Symbol and atom in self._names:
            return self.build("input", data=self._names[atom])
        if atom.is_Symbol and atom in self._definitions:
            return self.node(self._definitions[atom], ())
        if isinstance(atom, sp.Indexed):
            array, position = generic(atom), self._index(atom.indices[0], scope)
        else:  # rhohat_2 among the arrays of a model with any number of queues
            name, (number,) = split(atom) or ("", (0,))
            array, position = symbol(name, INDEX), Index(offset=number)
        if array in self._names:
            return self.build("element", data=(self._names[array], position))
        return self.node(self._definitions[array], ((INDEX, position),))

    def _index(self, formula: sp.Expr, scope: Scope) -> Index:
        known = {sp.S.One: Index(offset=1), N: Index(((SIZE, 1),)), **dict(scope)}
        terms: dict[int, int] = defaultdict(int)
        offset = 0
        for part, times in sp.expand(formula).as_coefficients_dict().items():
            if part not in known or not times.is_Integer:
                raise UnsupportedError(f"{formula} is not an index: use i, N and whole numbers")
            offset += int(times) * known[part].offset
            for variable, inner in known[part].terms:
                terms[variable] += int(times) * inner
        return Index(tuple(sorted((v, t) for v, t in terms.items() if t)), offset)

    def _loop(self, formula: sp.Sum | sp.Product, scope: Scope) -> int:
        *inner, (dummy, low, high) = formula.limits
        body = formula.func(formula.function, *inner) if inner else formula.function
        free = formula.free_symbols
        scope = tuple(pair for pair in scope if pair[0] in free)
        # The least depth that hides no index in use: equal sums then become the same node.
        variable = 1 + max((v for _, index in scope for v in index.variables), default=0)
        values = Range(variable, self._index(low, scope), self._index(high, scope))
        inside = (*(pair for pair in scope if pair[0] != dummy), (dummy, Index(((variable, 1),))))
        op = "sum" if isinstance(formula, sp.Sum) else "product"
        return self.build(op, self.node(body, inside), data=values)

    def _product(self, formula: sp.Expr, scope: Scope) -> Scaled:
        build, scale = self.build, Fraction(1)
        above: list[int] = []
        below: list[int] = []
        factors = [_as_power(factor) for factor in sp.Mul.make_args(formula)]
        gammas = [pair for pair in factors if isinstance(pair[0], sp.gamma)]
        if len(gammas) > 1 and all(_is_shape(base.args[0]) for base, _ in gammas):
            # Γ(α + k)/Γ(α) is of a modest size long after both have overflowed.
            self._unchecked, total = True, build.constant(0)
            for base, times in gammas:
                factors.remove((base, times))
                log = build("loggamma", self.node(base.args[0], scope))
                total = build.plus(total, build.times(build.constant(times), log))
            above.append(build("exp", total))
        for base, times in factors:
            part, node = self._scaled(base, scope)
            if abs(times) > HIGHEST_DEGREE or part == 0:
                part, node = Fraction(1), self.node(base, scope)
            scale *= part**times
            (above if times > 0 else below).append(build.power(node, abs(times)))
        top, bottom = build.product(sorted(above)), build.product(sorted(below))
        return scale, top if build.value(bottom) == 1 else build("div", top, bottom)

    def _sum(self, formula: sp.Add, scope: Scope) -> Scaled:
        """A sum as a polynomial in the factors of its terms, with coefficients in the load."""
        grouped: dict[Monomial, dict[int, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
        for term in formula.args:
            scale, degree, powers = Fraction(1), 0, Counter[int]()
            factors = [_as_power(factor) for factor in sp.Mul.make_args(term)]
            if not all(0 < times <= HIGHEST_DEGREE for _, times in factors):
                factors = [(term, 1)]
            for base, times in factors:
                if self._load and base == self._load[0]:
                    degree = times
                    continue
                part, node = self._scaled(base, scope)
                scale *= part**times
                if self.build.value(node) != 1:
                    powers[node] += times
            grouped[frozenset(powers.items())][degree] += scale
        terms = []
        for monomial, by_degree in grouped.items():
            scale, factor = by_degree[0], {}
            if highest := max(by_degree):
                polynomial = flint.fmpq_poly([to_flint(by_degree[k]) for k in range(highest + 1)])
                scale, node = self._univariate().polynomial(polynomial)
                factor = {node: 1}
            terms.append((scale, Counter(dict(monomial)) + Counter(factor)))
        unit = size_of(max(abs(scale) for scale, _ in terms))
        return unit, self._horner([(scale / unit, powers) for scale, powers in terms])

    def _horner(self, terms: list[tuple[Fraction, Counter[int]]]) -> int:
        """Horner's rule in several variables: the most frequent factor is taken out first."""
        build = self.build
        total = build.constant(0)
        while terms:
            counts = Counter(node for _, powers in terms for node in powers)
            x, count = counts.most_common(1)[0] if counts else (0, 0)
            if count < 2:
                break
            by_power = defaultdict(list)
            for scale, powers in terms:
                by_power[powers.pop(x, 0)].append((scale, powers))
            terms = by_power.pop(0, [])
            degrees = sorted(by_power, reverse=True)
            part = build.constant(0)
            for degree, following in zip(degrees, [*degrees[1:], 0], strict=True):
                part = build.plus(part, self._horner(by_power[degree]))
                part = build.times(part, build.power(x, degree - following))
            total = build.plus(total, part)
        for scale, powers in terms:
            monomial = build.product(build.power(x, powers[x]) for x in sorted(powers))
            total = build.plus(total, build.times(build.constant(scale), monomial))
        return total


def _as_power(factor: sp.Expr) -> tuple[sp.Expr, int]:
    return (
        (factor.base, int(factor.exp)) if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
    )


def _is_shape(argument: sp.Expr) -> bool:
    """Whether the argument of a gamma function is a sum without minus signs, and so positive."""
    return not any(term.could_extract_minus_sign() for term in sp.Add.make_args(argument))
