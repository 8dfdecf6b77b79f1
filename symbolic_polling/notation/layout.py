"""What all printers share: the order of terms and factors, signs, fractions and brackets."""

from decimal import Decimal
from math import gcd
from typing import Any

import sympy as sp
from sympy.printing.printer import Printer

from symbolic_polling.notation import symbols
from symbolic_polling.notation.cases import Cases
from symbolic_polling.notation.transforms import split_transform

# A longer sum keeps the order in which it is stored: nobody reads it, and sorting costs time.
_SORTED_TERMS = 300
_FAMILIES = ("N", "rho", "lambda", "ratio", "gamma", "p", "f", "delta", "sigma", "b", "r", "t")
# These are small, so the papers write 1 - rho and never rho - 1.
_SMALL = frozenset({"rho", "rhohat", "lambda", "lambdahat", "gamma", "gammahat", "p", "f", "fhat"})
_COUNTERS = frozenset("ijklmnN")


def digits(number: int) -> str:
    """``str(number)``, without Python's cap on the number of digits."""
    return str(number) if number.bit_length() < 2000 else str(Decimal(number))


class Layout(Printer):
    """Arranges a formula as the papers do. A subclass supplies the spelling."""

    def __init__(self) -> None:
        super().__init__()
        self._factors: dict[sp.Basic, tuple[Any, Any, bool, str]] = {}
        self._ranks: dict[sp.Basic, tuple[Any, ...]] = {}

    def name(self, atom: sp.Expr) -> str:
        raise NotImplementedError

    def transform(self, name: str, index: Any) -> str:
        return self.name(sp.Symbol(name) if index is None else sp.IndexedBase(name)[index])

    def bracket(self, text: str) -> str:
        raise NotImplementedError

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        raise NotImplementedError

    def raised(self, base: str, exponent: sp.Expr) -> str:
        raise NotImplementedError

    def quotient(self, above: list[str], below: list[str]) -> str:
        raise NotImplementedError

    def whole(self, number: int) -> str:
        """A long power of ten is shown as one."""
        text = digits(number)
        if len(text) > 12 and text.rstrip("0") == "1":
            return self.raised("10", sp.Integer(len(text) - 1))
        return text

    def is_open(self, factor: sp.Expr) -> bool:
        """Whether a factor would swallow the factors printed after it."""
        return isinstance(factor, sp.Sum | sp.Product)

    def _print(self, expr: Any, **options: Any) -> str:
        if type(expr) in (sp.Symbol, symbols.Symbol, sp.Indexed):
            return self.name(expr)
        if isinstance(expr, Cases):
            return self._print(sp.Piecewise(*expr.pairs, evaluate=False))
        if call := split_transform(expr):
            arguments = self.bracket(", ".join(map(self._print, call[2])))
            return self.transform(call[0], call[1]) + arguments
        if isinstance(expr, sp.Rational | int) and not isinstance(expr, bool):
            return self._print_Mul(sp.Integer(expr) if isinstance(expr, int) else expr)
        return super()._print(expr, **options)

    def _print_Add(self, expr: sp.Expr, order: None = None) -> str:
        return self._sum(expr.args)

    def _print_Mul(self, expr: sp.Expr) -> str:
        negative, text = self._term(expr)
        return "-" + text if negative else text

    def _print_Pow(self, expr: sp.Expr) -> str:
        if _is_negative(expr.exp) or expr.base.is_Add:
            return self._print_Mul(expr)
        return self.power(expr.base, expr.exp)

    def index(self, expr: Any) -> str:
        return self._print(expr).replace(" ", "")

    def operand(self, expr: sp.Expr) -> str:
        """The base of a power, or anything else that must hold together."""
        whole = expr.is_Integer and 0 <= expr < 10**12
        named = isinstance(expr, sp.Symbol | sp.Indexed | sp.NumberSymbol)
        return self._print(expr) if whole or named else self.bracket(self._print(expr))

    def summand(self, expr: sp.Expr) -> str:
        """The body of a sum or product sign, which reaches to the next plus or minus."""
        body, text = expr.function, self._print(expr.function)
        loose = body.is_Add or text.startswith("-")
        compound = body.is_Mul or body.is_Pow or body.is_Number or self.is_open(body)
        return self.bracket(text) if loose or (isinstance(expr, sp.Product) and compound) else text

    def _sum(self, terms: Any, *, negated: bool = False) -> str:
        if len(terms) <= _SORTED_TERMS:
            counting = all(_is_counter(term) for term in terms)
            terms = sorted(terms, key=_counter_order if counting else self._term_order)
        printed = [self._term(term) for term in terms]
        if terms[0].is_Number and printed[0][0] != negated:  # x + y - 1
            printed.append(printed.pop(0))
        lead = next((k for k, (negative, _) in enumerate(printed) if negative == negated), 0)
        printed.insert(0, printed.pop(lead))
        text = "".join((" + " if minus == negated else " - ") + term for minus, term in printed)
        return text[3:] if text[1] == "+" else "-" + text[3:]

    def _term(self, term: sp.Expr) -> tuple[bool, str]:
        """The sign of a product, and its text without the sign."""
        numerator = denominator = 1
        above: list[Any] = []
        below: list[Any] = []
        for factor in _factors_of(term):
            if factor.is_Rational:
                numerator, denominator = numerator * factor.p, denominator * factor.q
                continue
            if (known := self._factors.get(factor)) is None:
                known = self._factors[factor] = self._factor(factor)
            rank, number, inverted, text = known
            if number != 1:
                number = sp.Rational(numerator, denominator) * number
                numerator, denominator = number.p, number.q
            (below if inverted else above).append((rank, text, factor))
        texts = self._row(abs(numerator), above) or ["1"]
        return numerator < 0, self.quotient(texts, self._row(denominator, below))

    def _row(self, number: int, factors: list[Any]) -> list[str]:
        factors.sort(key=lambda entry: entry[:2])
        texts = [text for _, text, _ in factors]
        for k, (rank, text, factor) in enumerate(factors[:-1]):
            if rank[0] == 5 and (self.is_open(factor) or factor.exp == -1):
                texts[k] = self.bracket(text)
        return texts if number == 1 else [self.whole(number), *texts]

    def _factor(self, factor: sp.Expr) -> tuple[Any, Any, bool, str]:
        """A factor's place, the number taken out of it, whether it divides, and its text."""
        if factor.is_Float:
            return (0,), -1 if factor < 0 else 1, False, self._print(abs(factor))
        if factor is sp.S.NegativeInfinity:
            return (0,), -1, False, self._print(sp.oo)
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        if inverted := _is_negative(exponent):
            exponent = -exponent
        number = 1
        if base.is_Add and exponent.is_Integer:
            negated = _reads_backwards(base)
            content = _content(base) if exponent < 10 else sp.S.One
            terms = base.args if content == 1 else [term / content for term in base.args]
            if negated or content != 1:
                number = (-content if negated else content) ** (-exponent if inverted else exponent)
            text = self.raised(self.bracket(self._sum(terms, negated=negated)), exponent)
        elif exponent != 1:
            text = self.power(base, exponent)
        elif base.is_Mul or base.is_Pow or base.is_Number:
            text = self.operand(base)
        else:
            text = self._print(base)
        return self._rank(base), number, inverted, text

    def _rank(self, base: sp.Expr) -> tuple[Any, ...]:
        """Numbers, then names, brackets, functions, and last what has a sum sign."""
        if (rank := self._ranks.get(base)) is None:
            if isinstance(base, sp.Symbol | sp.Indexed):
                rank = (2, *_name_order(base))
            elif not base.is_commutative:
                rank = (6, len(self._ranks))
            elif base.is_Add:
                rank = (3, len(base.args))
            else:
                rank = (1,) if base.is_Atom else (5,) if self.is_open(base) else (4,)
            self._ranks[base] = rank
        return rank

    def _term_order(self, term: sp.Expr) -> tuple[Any, ...]:
        """Rising degree, as in 1 + rho + rho**2."""
        degree, ranks = 0, []
        for factor in _factors_of(term):
            if not factor.is_Number:
                base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
                count = exponent.p if exponent.is_Integer else 1
                degree += abs(count)
                ranks.append((self._rank(base), -count))
        ranks.sort()
        return bool(ranks) and ranks[-1][0][0] == 5, degree, ranks


def _factors_of(term: sp.Expr) -> Any:
    if not term.is_Mul:
        return (term,)
    if any(factor.is_Mul for factor in term.args):  # built with evaluate=False
        return [inner for factor in term.args for inner in _factors_of(factor)]
    return term.args


def _is_negative(exponent: sp.Expr) -> bool:
    return bool(exponent.is_Rational and exponent.p < 0)


def _is_counter(term: sp.Expr) -> bool:
    rest = term.as_coeff_Mul()[1] if len(term.args) < 3 else term
    return bool(term.is_Integer or (isinstance(rest, sp.Symbol) and rest.name in _COUNTERS))


def _counter_order(term: sp.Expr) -> tuple[bool, str]:
    """As in i + N - 1."""
    return bool(term.is_Integer), str(term.as_coeff_Mul()[1]).swapcase()


def _name_order(atom: sp.Expr) -> tuple[Any, ...]:
    name, indices = symbols.split(atom) or (getattr(atom, "name", ""), ())
    stem = name.rstrip("0123456789").removesuffix("hat").removesuffix("tilde")
    family = _FAMILIES.index(stem) if stem in _FAMILIES else len(_FAMILIES)
    return family, stem, [str(index).rjust(9) for index in indices], name


def _content(total: sp.Expr) -> sp.Rational:
    """The number that SymPy has multiplied into a bracket: the 2 of 2*(1 - rho)."""
    numbers = [term.args[0] if term.is_Mul else term for term in total.args]
    if len(numbers) > _SORTED_TERMS or not all(number.is_Rational for number in numbers):
        return sp.S.One
    denominators = {number.q for number in numbers}
    shared = denominators.pop() if len(denominators) == 1 else 1
    return sp.Rational(gcd(*(number.p for number in numbers)) or 1, shared)


def _reads_backwards(total: sp.Expr) -> bool:
    """Whether a bracket such as (rho - 1) is better printed as -(1 - rho)."""
    signs = [(term.args[0] if term.is_Mul else term) for term in total.args]
    if all(sign.is_Number and sign < 0 for sign in signs):
        return True
    if not any(term.is_Number and term < 0 for term in total.args):
        return False
    return all(term.is_Number or any(map(_is_small, _factors_of(term))) for term in total.args)


def _is_small(factor: sp.Expr) -> bool:
    if isinstance(factor, sp.Sum):
        return any(map(_is_small, _factors_of(factor.function)))
    if factor.is_Pow:
        return not _is_negative(factor.exp) and _is_small(factor.base)
    return (symbols.split(factor) or ("",))[0] in _SMALL
