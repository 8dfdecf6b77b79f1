"""The paper's two families of models, and how its symbols are read in them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy as sp

from derivations.framework import Setting
from symbolic_polling import Model, branching, exact, heavy

INDEX = sp.Symbol("i")
NAMED = ("gated", "exhaustive", "binomial-gated", "binomial-exhaustive")
INHERITED = "It inherits the missing 1/2 of (14)."
HALVED = {r"\frac{b^{(2)}}{b^{(1)}}": r"\frac{b^{(2)}}{2b^{(1)}}"}
DOUBLED = {r"\frac{b^{(1)}}{b^{(2)}}": r"\frac{2b^{(1)}}{b^{(2)}}"}

# A limit c Γ(α, 1) is judged by c, which is its mean over α.
SPELLING = {r"\Gamma(\alpha, 1)": "", r"|\underline{b}|": r"\left(\sum_{l=1}^N b_l\right)"}
NAMES = {
    "alpha": "heavy.shape",
    "mu": "heavy.rate",
    "A": "heavy.A",
    r"\hat{\rho}": "1",
    r"\hat{\Lambda}": "Sum(lambdahat[j], (j, 1, N))",
    "E[T_i]": "f[i]*b[i]/(1 - rho[i])",  # (57), which is judged by itself
    "E[L_i]": "1 - f[i]",
}


def vectors(model: Model) -> dict[str, Any]:
    """The eigenvectors as the toolkit derives them, and for a fixed N also ĝ and M̂."""
    limit = heavy(model)
    found = {r"\hat{v}_i": limit.left_vector, r"\hat{w}_i": limit.right_vector}
    if model.size is None:
        return found
    found = {name: list(vector) for name, vector in found.items()}
    return found | {
        r"\hat{g}_i": list(limit.immigration_mean),
        r"\hat{m}_{i,j}": limit.mean_matrix.tolist(),
    }


def setting(
    description: str,
    disciplines: Iterable[str],
    sizes: Iterable[int | str] = ("N",),
    *more_names: Callable[[Model], Mapping[str, Any]],
    **keys: Any,
) -> Setting:
    """A model for each size and discipline, in which the paper's symbols have a meaning."""

    def names(model: Model) -> dict[str, Any]:
        return NAMES | {name: x for more in more_names for name, x in more(model).items()}

    models = [Model(queues=n, discipline=rule, **keys) for n in sizes for rule in disciplines]
    return Setting(description, *models, names=names, spelling=SPELLING)


def globally_gated(sizes: Iterable[int | str] = ("N",), *names: Any, **keys: Any) -> Setting:
    return setting("globally gated service", ["globally-gated"], sizes, *names, **keys)


def branching_type(sizes: Iterable[int | str] = ("N",), *names: Any, **keys: Any) -> Setting:
    return setting("branching-type service", ["branching", *NAMED], sizes, *names, **keys)


def queues(model: Model) -> range:
    return range(1, len(model.queues) + 1)


def immigrating_work(model: Model) -> sp.Expr:
    """ĝᵀŵ."""
    limit = heavy(model)
    if model.size is None:
        return limit.shape * limit.A
    return limit.immigration_mean.dot(limit.right_vector)


def scale_at_start(model: Model, i: Any = INDEX) -> sp.Expr:
    """The scale of the limit of (1 − ρ)X_i as a cycle starts."""
    limit = heavy(model)
    return limit.polling_queue(i, 1) / limit.shape


def scaled_leavings(model: Model) -> list[sp.Expr]:
    """The scale of Y_i's limit. A switch-over vanishes there, so the next visit finds Y_i."""
    limit, size = heavy(model), len(model.queues)
    return [limit.polling_queue(i, i % size + 1) / limit.shape for i in queues(model)]


def mean_leavings(model: Model) -> list[sp.Expr]:
    """E[Y_i]: what the next visit finds at queue i, less the arrivals of the switch-over."""
    size = len(model.queues)
    return [
        exact(model).polling_queue(i, i % size + 1) - queue.rate * queue.switchover.mean
        for i, queue in enumerate(model.queues, 1)
    ]


def mean_matrix(model: Model) -> dict[str, Any]:
    """m_{i,j}, at the model's load."""
    matrix = branching(model).mean_matrix
    return {"m_{i,j}": matrix if model.size is None else matrix.tolist()}
