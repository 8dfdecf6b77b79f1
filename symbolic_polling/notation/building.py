"""Gives a parsed formula its meaning, and refuses what could be read in two ways."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain, count
from typing import Any

import sympy as sp

from symbolic_polling.errors import FormulaError
from symbolic_polling.notation import calls, limits, scripts, shapes, sums, symbols
from symbolic_polling.notation.cases import over
from symbolic_polling.notation.grammar import Node
from symbolic_polling.notation.indices import with_indices
from symbolic_polling.notation.names import Vocabulary
from symbolic_polling.notation.tokens import is_latex, located

_ENCLOSING = {"|": sp.Abs, "⌊": sp.floor, "⌈": sp.ceiling}


class Builder:
    """Builds one formula. ``divisors`` collects what must not be 0, before anything cancels."""

    def __init__(self, text: str, vocabulary: Vocabulary, *, implicit: bool = True) -> None:
        self.text, self.vocabulary, self.implicit = text, vocabulary, implicit
        self.bound: dict[str, sp.Expr] = {}
        self.ranges: list[tuple[sp.Symbol, list[tuple[sp.Expr, sp.Expr]]]] = []
        self.divisors: list[sp.Expr] = []
        self.terms: list[Any] = []  # of the sum that was built last
        self._expanding: list[tuple[str, int]] = []
        self._resolved: dict[Any, sp.Expr] = {}
        self._placed: FormulaError | None = None
        self._depth = 0
        self._length = len(text)

    def error(self, node: Node, problem: str) -> FormulaError:
        inside = f"in the definition of {self._expanding[-1][0]}: " if self._expanding else ""
        self._placed = located(self.text, node.at, inside + problem)
        return self._placed

    def build(self, node: Node) -> Any:
        """A formula or a matrix."""
        if self._depth > 3 * limits.NESTING:
            raise self.error(node, f"the formula is nested more than {limits.NESTING} deep")
        self._depth += 1
        try:
            return getattr(self, f"_{node.type.lower()}", self._unexpected)(node)
        except FormulaError as error:
            if error is self._placed:
                raise
            raise self.error(node, str(error)) from None
        finally:
            self._depth -= 1

    def scalar(self, node: Node) -> sp.Expr:
        value = self.build(node)
        if isinstance(value, sp.MatrixBase):
            if value.shape == (1, 1):
                return value[0]
            raise self.error(node, "a list cannot stand here; write decimals with a point")
        return value

    def whole(self, node: Node) -> sp.Expr:
        """An index or a limit: whole numbers, N and indices, added and multiplied."""
        value = self.scalar(node)
        if value.is_Integer and abs(value.p) < 10**9:
            return value
        letters = {symbols.N, *(index for index, _ in self.ranges)}
        letters |= set(map(sp.Symbol, self.vocabulary.indices))
        for part in sp.preorder_traversal(value):
            if part.is_Integer and abs(part) >= 10**9:
                raise self.error(node, "this index or limit is too large")
            whole = part.is_Integer or isinstance(part, sp.Add | sp.Mul | sp.Mod | sp.Min | sp.Max)
            if not (whole or part in letters):
                raise self.error(node, "an index is made of whole numbers, N and other indices")
        return value

    def has_value(self, name: str) -> bool:
        known = self.vocabulary
        return name in self.bound or name in known.indices or name == "N"

    def is_queue(self, index: sp.Expr) -> bool:
        """Whether an index is sure to lie between 1 and N."""
        full = [j for j, spans in self.ranges if (spans[0][0], spans[-1][1]) == (1, symbols.N)]
        return index in (1, symbols.N, *full, *map(sp.Symbol, self.vocabulary.indices))

    def fresh(self, letter: str) -> sp.Symbol:
        """An index named as the user did, unless that would hide another."""
        taken = {*self.vocabulary.indices, *self.vocabulary.variables}
        taken |= {index.name for index, _ in self.ranges}
        choices = chain([letter], "jklmn", (f"j{k}" for k in count(1)))
        free = (c for c in choices if c not in taken and not symbols.split(sp.Symbol(c)))
        return sp.Symbol(next(free))

    @contextmanager
    def binding(self, letter: str, spans: list[tuple[sp.Expr, sp.Expr]]) -> Iterator[sp.Symbol]:
        index, outer = self.fresh(letter), self.bound
        self.bound = outer | {letter: index}
        self.ranges.append((index, spans))
        known = len(self.divisors)
        yield index
        inner = self.divisors[known:]
        self.divisors[known:] = [
            over(sp.Product, d, (index, *span)) for d in inner for span in spans
        ]
        self.ranges.pop()
        self.bound = outer

    def nonzero(self, value: sp.Expr) -> None:
        if not value.is_Rational:
            self.divisors.append(value)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.could_extract_minus_sign():
            self.nonzero(base)
        return limits.power(base, exponent)

    def name(self, node: Node, name: str, indices: tuple[sp.Expr, ...]) -> sp.Expr:
        if not indices and name in self.bound:
            return self.bound[name]
        known, key = self.vocabulary, (name, len(indices))
        definitions = known.definitions
        if all(index.is_Integer for index in indices):
            single = "_".join([name, *map(str, indices)]), 0
            if single in definitions and single not in self._expanding[-1:]:
                key, indices = single, ()
        # In its own definition a name keeps the meaning that it had: delta = 2*delta.
        if key in definitions and key not in self._expanding[-1:]:
            value = self._defined(node, key, indices)
            return self.power(value, sp.S.Half) if definitions[key].squared else value
        if key == ("sigma", 0) and ("sigma2", 0) in definitions and name not in known.variables:
            return self.power(self.name(node, "sigma2", ()), sp.S.Half)
        if not indices and name in self.vocabulary.indices:
            return sp.Symbol(name)
        if name == "exp(1)":
            return sp.E
        if "." in name and not indices and not self.vocabulary.open:
            return sp.Symbol(name)
        if (name, indices) not in self._resolved:
            self._resolved[name, indices] = self.vocabulary.resolve(name, indices)
        return self._resolved[name, indices]

    def _defined(self, node: Node, key: tuple[str, int], indices: tuple[sp.Expr, ...]) -> sp.Expr:
        definition = self.vocabulary.definitions[key]
        values = dict(zip(definition.indices, indices, strict=True))
        if not isinstance(definition.body, Node):
            return with_indices(definition.body, {sp.Symbol(k): v for k, v in values.items()})
        if key in self._expanding:
            raise self.error(node, f"{key[0]} is defined in terms of itself")
        self._length += len(definition.text)
        if self._length > limits.LENGTH:
            raise self.error(node, f"written out, the formula exceeds {limits.LENGTH:,} characters")
        hidden = self.bound.keys() & set(shapes.mentioned([definition.body])) - values.keys()
        hidden &= set(self.vocabulary.indices)
        outer = self.text, self.bound
        self.text, self.bound = definition.text, values
        self._expanding.append(key)
        value = self.scalar(definition.body)
        self._expanding.pop()
        self.text, self.bound = outer
        if any(value.has(sp.Symbol(letter)) for letter in hidden):
            problem = f"ambiguous: {key[0]} uses {min(hidden)}, which is also this sum's index"
            raise self.error(node, f"{problem}; define {key[0]} with an index")
        return value

    def _unexpected(self, node: Node) -> None:
        place = node.parts[1] if node.type in ("relation", "logic") else node
        raise self.error(place, "this is not expected here")

    def _number(self, node: Node) -> sp.Expr:
        if len(node.value) < 20 and node.value.isdigit():
            return sp.Integer(int(node.value))
        mantissa, _, exponent = node.value.lower().partition("e")
        if len(mantissa) > limits.DIGITS:
            raise FormulaError(f"a number exceeds the limit of {limits.DIGITS:,} digits")
        if len(exponent) > 9 or abs(int(exponent or 0)) > limits.EXPONENT:
            raise FormulaError(f"an exponent exceeds the limit of {limits.EXPONENT:,}")
        return sp.Rational(*Decimal(node.value).as_integer_ratio())

    def _name(self, node: Node) -> sp.Expr:
        return self.name(node, node.value, ())

    def _item(self, node: Node) -> Any:
        return self.row([node]) if sums.is_sign(node) else scripts.scripted(self, node)

    def _accented(self, node: Node) -> sp.Expr:
        if shapes.named(node) is None:
            raise FormulaError("an accent belongs on a name")
        return scripts.scripted(self, node)

    def _call(self, node: Node) -> Any:
        return calls.called(self, node)

    def _prefixed(self, node: Node) -> sp.Expr:
        return calls.applied(self, node, [node.parts[1]])

    def _transform(self, node: Node) -> sp.Expr:
        return calls.transformed(self, node)

    def _table(self, node: Node) -> Any:
        return calls.table(self, node)

    def _group(self, node: Node) -> Any:
        parts = node.parts[1:-1:2]
        if (norm := shapes.norm(node)) and self.vocabulary.takes(norm, 0):
            return self.name(node, norm, ())
        if norm == "|b|" and not self.vocabulary.open:
            raise FormulaError(r"ambiguous; for the norm write \sum_j b_j, or define |b|")
        if node.value in _ENCLOSING and len(parts) == 1:
            return limits.call(_ENCLOSING[node.value], [self.scalar(parts[0])])
        if len(parts) == 1 and not (
            node.value == "["
            and shapes.bracketed(node, "[")
            in [part for part in parts if part.type == "group" and len(part.parts) > 3]
        ):
            return self.build(parts[0])
        if node.value not in ("(", "["):
            raise self.error(node.parts[2], "this is not expected here")
        return calls.matrix(self, node)

    def _fraction(self, node: Node) -> sp.Expr:
        above, below = map(self.scalar, node.parts[1:])
        if node.value == "binomial":
            return limits.call(sp.binomial, [above, below])
        return limits.product([above, self.power(below, sp.S.NegativeOne)])

    def _over(self, node: Node) -> sp.Expr:
        return self._fraction(node._replace(value="", parts=(node, *node.parts[::2])))

    def _root(self, node: Node) -> sp.Expr:
        degree = self._number(node.parts[1]) if len(node.parts) == 3 else sp.Integer(2)
        return self.power(self.scalar(node.parts[-1]), limits.power(degree, sp.S.NegativeOne))

    def _sum(self, node: Node) -> Any:
        terms: list[Any] = []
        negative, dots = False, None
        for part in node.parts:
            if part.type == "SIGN":
                negative ^= part.value == "-"
                continue
            if part.type == "DOTS" and terms and not dots and part is not node.parts[-1]:
                dots = part
            elif dots:
                last = -self.scalar(part) if negative else self.scalar(part)
                terms = sums.continued(self, dots, terms, last)
                dots = None
            else:
                term = self.build(part)
                terms.append(-term if negative else term)
            negative = False
        self.terms = terms
        sizes = {term.shape if term.is_Matrix else None for term in terms}
        if len(sizes) > 1 or (dots and sizes != {None}):
            raise FormulaError("these terms have different shapes")
        return limits.total(terms) if sizes == {None} else sum(terms[1:], terms[0])

    def _row(self, node: Node) -> Any:
        return self.row(list(node.parts), matrices=True)

    def row(self, parts: list[Node], *, matrices: bool = False) -> Any:
        """A product, with its slashes, its factors side by side and its sum signs."""
        factors: list[Any] = []
        parts = calls.with_transforms(self, parts)
        operator, previous, divided = "*", parts[0], False
        for k, part in enumerate(parts):
            if part.type == "TIMES":
                operator = part.value
                continue
            if part.type == "SIGN":
                factors += [sp.S.NegativeOne] * (part.value == "-")
                continue
            if not operator:
                self._check_adjacent(previous, part, divided)
            divided = operator == "/"
            if last := sums.is_sign(part):
                value = sums.signed_sum(self, part, parts[k + 1 :], divides=divided)
            else:
                value = self.build(part) if matrices and not divided else self.scalar(part)
            try:
                factors.append(self.power(value, sp.S.NegativeOne) if divided else value)
            except FormulaError as error:
                raise self.error(part, str(error)) from None
            if last:
                break
            operator, previous = "", part
        return calls.multiplied(factors)

    def _check_adjacent(self, left: Node, right: Node, divided: bool) -> None:
        """Two factors side by side are a product, unless they could be something else."""
        head, decorations = shapes.split_scripts(right)
        inner = shapes.bracketed(head) or shapes.bracketed(head, "[")
        if not self.implicit:
            raise self.error(right, "an operator is missing; write a product with *")
        if divided:
            raise self.error(right, "a/b c is ambiguous; write a/(b c) or (a/b) c")
        if left.type == "prefixed" and head.type not in ("prefixed", "call"):
            raise self.error(right, f"ambiguous; put the argument of {left.value} in brackets")
        if head.type == "NUMBER" and (not decorations or left.type == "NUMBER"):
            braces = "braces, as in x^{12}, or " * is_latex(self.text)
            raise self.error(right, f"a number after a factor is ambiguous; use {braces}*")
        numbers = all(shapes.unbraced(part).type == "NUMBER" for part in head.parts[1:])
        if left.type == "NUMBER" and head.type == "fraction" and numbers:
            raise self.error(right, "ambiguous: a mixed number or a product; write + or *")
        if inner and inner.type == "NUMBER" and left.type != "NUMBER":
            problem = "ambiguous: a factor, an index or an equation's number; use * or a subscript"
            raise self.error(right, problem)
        name = shapes.named(left)
        indexable = name and not name[1] and self.vocabulary.takes(name[0], 1)
        if head.type == "NAME" and head.value != "N" and not is_latex(self.text):
            # Text from a PDF has lost its subscripts: ρi.
            inner = head if self.text[head.at - 1].isalpha() else None
        if indexable and inner and inner.type == "NAME" and self.has_value(inner.value):
            raise self.error(right, "ambiguous: a factor or an index; use * or a subscript")
