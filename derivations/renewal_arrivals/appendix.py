"""The appendix of the paper on renewal arrivals: the coefficients of Sarkar and Zangwill."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

from derivations.framework import Claim, Definition, Entry, Setting
from derivations.framework.indexed import ranged, tabulated
from derivations.framework.statements import Formula
from symbolic_polling import Model, sarkar_zangwill

CONSTANTS = {
    "a_i": "rho[i]*(1 + rho[i - 1])/rho[i - 1]",
    "e_i": "rho[i]/(1 + rho[i])",
    "f_i": "1/a[i + 1]",
}


def gated(size: int | str, **keys: Any) -> Model:
    """As in the paper's analysis, the setup times are constant."""
    return Model(
        **{"switchover": {"law": "deterministic"}, **keys}, queues=size, discipline="gated"
    )


@cache
def coefficients(model: Model) -> dict[str, Any]:
    """E and F, under the names X and Y, and H."""
    size, system = len(model.queues), sarkar_zangwill(model)
    queues = range(1, size + 1)
    keys = [(i, j, k) for i, j, k in product(queues, queues, range(size + 1)) if j <= i]
    return {
        "X_{i,j,k}": tabulated({key: system.E(*key) for key in keys}, "ijK", size),
        "Y_{i,j,k}": tabulated({key: system.F(*key) for key in keys}, "ijK", size),
        "H_i": tabulated({(i,): system.H(i) for i in queues}, "I", size),
    }


def spelling(text: str) -> dict[str, str]:
    """E_{i,j}^{(k)} as X_{i,j,k}, and F as Y."""
    found = re.finditer(r"([EF])_\{([^}]*)\}\^\{\(([^)]*)\)\}", text)
    return {m[0]: f"{'X' if m[1] == 'E' else 'Y'}_{{{m[2]},{m[3]}}}" for m in found}


def stated(text: str, lags: range, *, constant: bool | None, sizes: Any = (3, 4)) -> Formula:
    """For each i − j in ``lags``, and for k = 0 if ``constant``, or k > 0 if not, or all k."""

    def choices(size: int) -> Iterator[dict[str, int]]:
        for lag, j in product(lags, range(1, size + 1)):
            # Counting k from j on lets the cases j + 1 and j + 2 wrap.
            columns = [0] * (constant is not False) + [*range(j, j + size)] * (not constant)
            indices = {"i": j + lag, "j": j} if lag > 1 else {"j": j}
            yield from (
                indices | ({} if constant else {"k": k}) for k in columns if j + lag <= size
            )

    models = map(gated, sizes)
    setting = Setting("gated service", *models, names=lambda model: coefficients(model) | CONSTANTS)
    return ranged(setting.formula(text, spelling=spelling(text)), choices)


def recursion(letter: str, k: str) -> str:
    return (
        rf"{letter}_{{i,j}}^{{({k})}} = (a_i - \rho_i e_j) {letter}_{{i-1,j}}^{{({k})}}"
        rf" - a_i f_j {letter}_{{i-1,j+1}}^{{({k})}} + f_j {letter}_{{i,j+1}}^{{({k})}}"
    )


SAME, NEXT, TWO = range(1), range(1, 2), range(2, 3)
APPENDIX: list[Entry] = [
    Claim(
        "(29)",
        stated(
            recursion("E", "0") + r" + \frac{H_{i-1} \rho_i}{a_{i-1} \rho_{i-1}}",
            TWO,
            constant=True,
        ),
        "proved",
        note="For $i - j = 2$.",
    ),
    Claim(
        "(30)",
        stated(recursion("E", "k"), TWO, constant=False),
        "proved",
        note=r"For $i - j = 2$ and $k \ge 1$.",
    ),
    Claim(
        "(31)",
        stated(recursion("E", "k"), range(3, 5), constant=None, sizes=(4, 5)),
        "proved",
        note=r"For $i - j \ge 3$.",
    ),
    Claim(
        "(32)",
        stated(recursion("F", "k"), range(2, 4), constant=None),
        "proved",
        note=r"For $i - j \ge 2$.",
    ),
    Definition("(33)", "A number without an equation."),
    Claim(
        "(34)–(35)",
        [
            stated("E_{j,j}^{(0)} = H_j", SAME, constant=True),
            stated(
                r"E_{j,j}^{(k)} = {\begin{cases} \rho_j^2, & k = j, \\"
                r" 0, & \text{else} \end{cases}}",
                SAME,
                constant=False,
            ),
        ],
        "proved",
    ),
    Claim(
        "(36)",
        stated(r"E_{j+1,j}^{(0)} = \frac{H_j \rho_{j+1}}{1 + \rho_j}", NEXT, constant=True),
        "proved",
    ),
    Claim(
        "(37)",
        stated(
            r"E_{j+1,j}^{(k)} = {\begin{cases} \frac{\rho_j(1+2\rho_j)\rho_{j+1}}{2(1+\rho_j)},"
            r" & k = j + 1, \\ \frac{\rho_j \rho_{j+1}}{2(1+\rho_j)}, & k = j, \\"
            r" 0, & \text{else} \end{cases}}",
            NEXT,
            constant=False,
        ),
        "refuted",
        fault="The two cases are swapped; (41) uses them the right way round.",
        correction={"k = j + 1,": "k = j,", "k = j,": "k = j + 1,"},
    ),
    Claim(
        "(38)",
        stated(r"F_{j,j}^{(0)} = \frac{H_j \rho_j}{1 + \rho_j}", SAME, constant=True),
        "proved",
    ),
    Claim(
        "(39)",
        stated(
            r"F_{j,j}^{(k)} = {\begin{cases} \frac{\rho_j(1+2\rho_j+2\rho_j^3)}{2(1+\rho_j)},"
            r" & k = j, \\ -\frac{\rho_j}{2(1+\rho_j)}, & k = j + 1, \\"
            r" 0, & \text{else} \end{cases}}",
            SAME,
            constant=False,
        ),
        "refuted",
        fault="The cube stands for a square, as in (41).",
        correction={r"2\rho_j^3": r"2\rho_j^2"},
    ),
    Claim(
        "(40)",
        stated(
            r"F_{j+1,j}^{(0)} = \frac{e_j \rho_{j+1}}{1 + \rho_j} H_j"
            r" + \frac{f_j \rho_{j+1}}{1 + \rho_{j+1}} H_{j+1}",
            NEXT,
            constant=True,
        ),
        "proved",
    ),
    Claim(
        "(41)",
        stated(
            r"F_{j+1,j}^{(k)} = {\begin{cases} \frac{e_j \rho_j (1+2\rho_j) \rho_{j+1}}"
            r"{2(1+\rho_j)}, & k = j, \\ \frac{e_j \rho_j \rho_{j+1}}{2(1+\rho_j)} + \frac{f_j"
            r" \rho_{j+1} (1+2\rho_{j+1}+2\rho_{j+1}^2)}{2(1+\rho_{j+1})}, & k = j + 1, \\"
            r" -\frac{f_j \rho_{j+1}}{2(1+\rho_{j+1})}, & k = j + 2, \\"
            r" 0, & \text{else} \end{cases}}",
            NEXT,
            constant=False,
        ),
        "proved",
        note="For $N = 2$ the first and the third case coincide, and must be added.",
    ),
    Definition(
        "(42)",
        r"$a_i = \rho_i (1 + \rho_{i-1})/\rho_{i-1}$, $e_i = \rho_i/(1 + \rho_i)$ and "
        r"$f_i = 1/a_{i+1}$.",
    ),
]
