"""Closed forms as standalone source code."""

from collections import Counter
from collections.abc import Iterable

from symbolic_polling.analysis.group import checked
from symbolic_polling.analysis.quantities import Request
from symbolic_polling.errors import ModelError, PollingError, UnsupportedError, quoted
from symbolic_polling.model import values
from symbolic_polling.model.model import Model
from symbolic_polling.output.evaluation.formulas import of_quantity, title
from symbolic_polling.output.evaluation.plan import plan
from symbolic_polling.output.evaluation.relations import Relations
from symbolic_polling.output.export.c import C
from symbolic_polling.output.export.octave import Octave
from symbolic_polling.output.export.python import Python
from symbolic_polling.output.export.source import Writer, identifier

__all__ = ["export"]

_LANGUAGES: dict[str, type[Writer]] = {"python": Python, "c": C, "octave": Octave, "matlab": Octave}
_MOST_LINES_OF_MODEL = 80


def export(
    model: Model,
    quantities: str | Iterable[str],
    language: str = "python",
    *,
    script: bool = False,
    insist: bool = False,
) -> str:
    """The source of a file in ``"python"``, ``"c"`` or ``"octave"``, a function for each quantity.

    In Octave one quantity makes a function file, to be saved under the function's name. Several
    quantities, or ``script``, make a script that defines its functions. ``insist`` derives a
    closed form that is thought too large.

    >>> model = Model(queues=2, load="rho", rate=1, service=1, switchover=1, discipline="gated")
    >>> "int exact_mean_wait(double rho, double *result)" in export(model, "exact.mean_wait", "c")
    True
    """
    writer = _LANGUAGES[values.keyword(language, _LANGUAGES, "", "language")]
    relations, writers = Relations(checked(model)), []
    for name, quantity in function_names(quantities).items():
        if not Request.parse(quantity).closed_form:
            raise UnsupportedError(
                f"{quantity} has no closed form to export; `numeric` and `show` compute it"
            )
        formulas = of_quantity(model, quantity, insist=insist)
        steps = plan(formulas, relations, relations.choices(relations.symbols(formulas.parts))[0])
        if steps.hopeless:
            raise UnsupportedError(
                f"{quantity} has too high a degree to be accurate in floating point; "
                "export approx.mean_wait with a tolerance, or use `numeric`"
            )
        writers.append(writer(name, steps))
    if writer is Octave and (script or len(writers) > 1):
        return Octave.script(writers, _about(model))
    return writer.file(writers, _about(model))


def function_names(quantities: str | Iterable[str]) -> dict[str, str]:
    """The quantity under each function's name. Arguments join a name only to make it unique."""
    if isinstance(quantities, str) or not isinstance(quantities, Iterable):
        quantities = [quantities]
    requests = {title(request := Request.parse(each)): (request, each) for each in quantities}
    if not requests:
        raise PollingError(f"expected a quantity such as 'exact.mean_wait': {quoted(quantities)}")
    counts = Counter((request.group, request.name) for request, _ in requests.values())
    names: dict[str, str] = {}
    for request, quantity in requests.values():
        words = [request.group, request.name]
        if counts[request.group, request.name] > 1:
            words += [text.strip("\"'") for text in request.arguments.values()]
        names[identifier("_".join(words), "", names)] = quantity
    return names


def _about(model: Model) -> list[str]:
    """The model, for the file's opening comment."""
    try:
        lines = model.to_toml().strip().split("\n")
    except ModelError:
        return ["The model was built in Python, and has no form as a file."]
    shown = lines[:_MOST_LINES_OF_MODEL] + ["..."] * (len(lines) > _MOST_LINES_OF_MODEL)
    return ["The model:", "", *(f"    {line}".rstrip() for line in shown)]
