"""A question as it was asked: the quantity, the formula, and the names that they may use."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_polling.analysis.quantities import QUANTITIES, Request, Result, evaluate
from symbolic_polling.errors import FormulaError, PollingError, UnsupportedError
from symbolic_polling.model.model import Model
from symbolic_polling.notation import symbols
from symbolic_polling.notation.indices import with_indices
from symbolic_polling.notation.names import Vocabulary
from symbolic_polling.notation.printing import to_plain
from symbolic_polling.notation.reading import Reading, read_formula, with_definitions

_ARRAYS = {"left_vector": 1, "right_vector": 1, "immigration_mean": 1}
_ARRAYS |= {"mean_matrix": 2, "second_moments": 2}
_ONE_QUANTITY = re.compile(
    r"\s*(?P<group>[A-Za-z][\w -]*)\.\s*(?P<name>[A-Za-z]\w*)(?P<rest>(?:[ -]\w\w+)*)"
    r"\s*(?:[(\[].*)?",
    re.DOTALL,
)
_BINDS_J = re.compile(r"(?:sum|prod|[Σ∑Π∏])[\W_]{0,5}j|,\s*\(j\s*,")
_STATUSES = ("exact", "conjectured", "approximate")


@dataclass(frozen=True)
class Question:
    """Is ``formula`` equal to ``quantity``, for all values of the free ``indices``?"""

    model: Model
    label: str
    quantity: Request | Reading
    formula: Reading
    indices: tuple[sp.Symbol, ...]
    entries: tuple[sp.Symbol, ...]
    """The further indices by which a formula may give a vector's or matrix's entries."""
    variables: frozenset[sp.Symbol]
    insist: bool = False
    _results: dict[tuple[Model, str], list[Result]] = field(default_factory=dict, compare=False)

    @property
    def status(self) -> str:
        """The weakest status among the quantities that have been looked up."""
        found = (result.status for results in self._results.values() for result in results)
        return max(found, key=_STATUSES.index, default="exact")

    @property
    def solved_for_each_size(self) -> bool:
        """Whether a result at any load has had to be computed for a fixed number of queues."""
        groups = (Request.parse(text).group for model, text in self._results if model.size)
        return any(group in ("exact", "approx", "branching") for group in groups)

    def about(self, formula: Any) -> "Question":
        return replace(self, formula=Reading(formula))

    def results(self, model: Model, quantity: str) -> list[Result]:
        if (model, quantity) not in self._results:
            if not Request.parse(quantity).closed_form:
                raise UnsupportedError(
                    f"{quantity} is only computed numerically, so there is no formula to compare "
                    "with; verify a mean, a moment or heavy.wait_tail"
                )
            if model.size is None:
                results = _for_any_size(model, quantity)
            else:
                results = evaluate(model, quantity, floats=False, insist=self.insist)
            if any(result.expression.has(sp.Float) for result in results):
                raise UnsupportedError(f"{quantity} has no exact form in this model")
            self._results[model, quantity] = results
        return self._results[model, quantity]

    def resolved(self, model: Model, formula: Any) -> Any:
        """A formula with the results in place of the quantities that it names."""
        named = formula.atoms(AppliedUndef, sp.Symbol)
        found = {part: self._result(model, part) for part in named if _is_quantity(part)}
        return formula.xreplace(found) if found else formula

    def _result(self, model: Model, part: sp.Expr) -> sp.Expr:
        request = Request.parse(part.name)
        if request.name in _ARRAYS:
            raise FormulaError(f"{part.name} is not a number; it cannot stand inside a formula")
        places = [kind in ("queue", "type", "visit") for kind in request.kinds.values()]
        if len(part.args) < sum(places):
            raise FormulaError(f"inside a formula {part.name} needs its indices")
        arguments, letters = list(part.args), {}
        taken = {name.name for name in (*model.parameters, *part.free_symbols)}
        spare = [sp.Symbol(letter) for letter in "uvwyUVWY" if letter not in taken]
        for k, (index, kind) in enumerate(zip(part.args, request.kinds.values(), strict=False)):
            if places[k] and model.size is None and (k == 0 or index != part.args[0]):
                arguments[k] = letter = spare[k]
                letters[letter] = index
            elif places[k] and model.size is None:
                arguments[k] = arguments[0]
            elif places[k] and not index.is_Integer:
                raise FormulaError(f"an index of {part.name} is not a whole number")
            elif kind == "queue":
                arguments[k] = (index - 1) % model.size + 1
        chosen = 0
        if model.size and sum(places) == 1 and next(iter(request.kinds.values())) == "queue":
            chosen, arguments[0] = arguments[0] - 1, spare[0]  # one solution serves all
        if len(letters) > 1:  # their order, which the result presumes, is not known here
            raise UnsupportedError(f"{part.name} with two indices needs a fixed number of queues")
        text = part.name + f"({', '.join(map(to_plain, arguments))})" * bool(arguments)
        return with_indices(self.results(model, text)[chosen].expression, letters)

    def choices(self, size: int) -> list[dict[sp.Symbol, int]]:
        """The values of the free indices, where the quantity does not list them itself."""
        numbers = product(range(1, size + 1), repeat=len(self.indices))
        wanted = (each for each in numbers if not self.is_ordered or each[0] <= each[1])
        return [dict(zip(self.indices, each, strict=True)) for each in wanted]

    @property
    def is_ordered(self) -> bool:
        """Whether the second index is never below the first."""
        return getattr(self.quantity, "name", "") == "visit_covariance" and len(self.indices) == 2

    @property
    def fewest_queues(self) -> int:
        """For any N: a queue's number presumes that many queues, and the papers presume two."""
        if not isinstance(request := self.quantity, Request):
            return 2
        places = (
            ("queue", "type") if request.name == "visit_covariance" else ("queue", "type", "visit")
        )
        given = (text for key, text in request.arguments.items() if request.kinds[key] in places)
        return max([2, *(int(text) for text in given if re.fullmatch("[0-9]{1,9}", text))])


@lru_cache(maxsize=32)
def _for_any_size(model: Model, quantity: str) -> list[Result]:
    """Short, but each rests on proofs that a series of questions should not repeat."""
    return evaluate(model, quantity)


def _is_quantity(part: sp.Expr) -> bool:
    group, dot, _ = part.name.partition(".")
    return bool(dot) and group in QUANTITIES


def ask(model: Model, quantity: Any, formula: Any, definitions: Any, insist: bool) -> Question:
    own = [name for name in model.parameters if name.is_Symbol and not name.is_Indexed]
    own = [name for name in own if name != symbols.N]

    def reader(indices: Any, variables: Any) -> Vocabulary:
        known = {name.name: name for name in (*sp.ordered(variables), *own)}
        base = Vocabulary(known, tuple(index.name for index in indices), size=model.size)
        return with_definitions(base, definitions)

    if isinstance(quantity, str) and _names_one_quantity(quantity):
        request = Request.parse(quantity)
        indices = _free_indices(request, model)
        variables = {
            name for value in request.values(model).values() for name in value.free_symbols
        }
        spare = [letter for letter in sp.symbols("i j k l") if letter not in indices]
        entries = tuple(spare[: _ARRAYS.get(request.name, 0)])
        if clash := {letter.name for letter in (*indices, *entries)} & {n.name for n in own}:
            raise FormulaError(f"{min(clash)} is both an index here and a parameter of the model")
        if clash := {letter.name for letter in indices} & {name.name for name in variables}:
            raise FormulaError(f"{min(clash)} is both an index here and a variable; rename one")
        vocabulary = reader((*indices, *entries), variables)
        right = read_formula(formula, vocabulary)
        for name in sp.ordered({*indices, *variables} - right.expression.free_symbols):
            if vocabulary.defines(name.name, 0):
                raise FormulaError(
                    f"a definition does not reach the {name} in {quantity.strip()}; write its "
                    "value there"
                )
        return Question(
            model, quantity.strip(), request, right, indices, entries, frozenset(variables), insist
        )
    variables, ladder = _identity_names(quantity, formula, own)
    for indices in ladder:
        vocabulary = reader(indices, variables)
        try:
            left, right = read_formula(quantity, vocabulary), read_formula(formula, vocabulary)
        except FormulaError as error:
            if indices == ladder[-1] or "unknown index" not in str(error):
                raise _hinted(error, quantity) from None
            continue
        break
    whole, entries = left.expression, ()
    if whole.is_Matrix and not (right.expression.is_Matrix or _mentions(whole, indices)):
        entries = tuple(sp.symbols("i j"))[: 1 + (min(whole.shape) > 1)] if indices else ()
        indices = tuple(letter for letter in indices if letter not in entries)
    label = to_plain(whole)
    return Question(model, label, left, right, indices, entries, frozenset(variables), insist)


def _mentions(formula: Any, letters: tuple[sp.Symbol, ...]) -> bool:
    return not formula.free_symbols.isdisjoint(letters)


def _names_one_quantity(text: str) -> bool:
    """As against a formula, which may hold quantities."""
    depth, closed = 0, False
    for character in text.strip()[:1001]:
        if closed:
            return False
        depth += (character in "([") - (character in ")]")
        closed = depth == 0 and character in ")]"
    if not (match := _ONE_QUANTITY.fullmatch(text[:1001])):
        return False
    # heavy.mean-wait is a misspelt name, and heavy.rate-rho a formula.
    return not (match["rest"] and match["name"] in QUANTITIES.get(match["group"], ()))


def _hinted(error: FormulaError, quantity: Any) -> PollingError:
    """A quantity without its group is not a formula with an unknown name."""
    word = quantity.partition("(")[0].strip() if isinstance(quantity, str) else ""
    alike = [f"{group}.{word}" for group, names in QUANTITIES.items() if word in names]
    if alike and word in str(error).partition("(at")[0]:
        return PollingError(f"there is no quantity {word!r}; did you mean {' or '.join(alike)}?")
    return error


def _free_indices(request: Request, model: Model) -> tuple[sp.Symbol, ...]:
    given, chosen = next(request.choices(model))
    letters = (sorted(k.free_symbols, key=str) for k in given if isinstance(k, sp.Expr))
    found = dict.fromkeys([*chosen, *(letter for each in letters for letter in each)])
    return tuple(letter for letter in found if letter != symbols.N)


def _identity_names(
    quantity: Any, formula: Any, own: list[sp.Symbol]
) -> tuple[set[sp.Symbol], list[tuple[sp.Symbol, ...]]]:
    """The variables of an identity, and the free indices to try, the fewest first."""
    variables, taken = set(sp.symbols("s x")), {name.name for name in own}
    letters = ["i", "j"]
    if any(isinstance(side, str) and _BINDS_J.search(side) for side in (quantity, formula)):
        letters = ["i"]  # a j outside its sum is then a slip
    first: set[str] = set()
    if isinstance(quantity, sp.Basic | sp.MatrixBase):
        if any(
            len(str(x).strip("0.-").partition("e")[0].rstrip("0")) > 13
            for x in quantity.atoms(sp.Float)
        ):
            raise UnsupportedError(
                "the quantity holds rounded numbers; compute it with floats=False"
            )
        indexed = quantity.atoms(sp.Indexed)
        inside = [k for atom in indexed for k in atom.indices]
        inside += [
            end for s in quantity.atoms(sp.Sum, sp.Product) for x in s.limits for end in x[1:]
        ]
        free = {name for name in quantity.free_symbols if not name.is_Indexed}
        free -= {atom.base.label for atom in indexed}
        first = {n.name for k in inside for n in k.free_symbols & free} | {"i"} & {
            n.name for n in free
        }
        variables |= {name for name in free if not symbols.split(name) and name.name not in first}
        variables |= {
            sp.Symbol("_".join([atom.base.name, *"1" * len(atom.indices)]))
            for atom in indexed
            if not symbols.split(atom)
        }
        taken |= {name.name for name in variables}
    first -= {"N", *taken}
    ladder = [sorted(first | set(letters[:k]) - taken) for k in range(len(letters) + 1)]
    return variables, list(dict.fromkeys(tuple(map(sp.Symbol, names)) for names in ladder))
