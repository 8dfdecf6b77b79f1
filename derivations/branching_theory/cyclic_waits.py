"""Theorem 6 and Sections 3.2.2 and 3.3: the waits under branching-type service."""

from itertools import product
from typing import Any

from derivations.branching_theory.cyclic import ANY, FEW, U
from derivations.branching_theory.globally_gated import LIMIT
from derivations.branching_theory.settings import (
    DOUBLED,
    HALVED,
    INHERITED,
    NAMED,
    NAMES,
    branching_type,
    mean_leavings,
    scale_at_start,
    scaled_leavings,
    setting,
)
from derivations.framework import Claim, Definition, Entry, Setting
from symbolic_polling import Model

MU = r"\mu_i = \delta \frac{b^{(1)}}{b^{(2)}} \frac{\hat{f}_i}{1 - \hat{\rho}_i}"
TRUE_MU = r"\mu_i = \mu \frac{\hat{f}_i}{1 - \hat{\rho}_i}"
ALPHA = r"\alpha = r\delta \frac{b^{(1)}}{b^{(2)}}"
THEOREM_6 = (
    r"\tilde{W}_i^*(s) = \frac{1}{(1 - \hat{\rho}_i)rs} \left\{"
    r"\left(\frac{\mu_i}{\mu_i + s(1 - \hat{f}_i)}\right)^\alpha"
    r" - \left(\frac{\mu_i}{\mu_i + s}\right)^\alpha\right\}"
)
LST = "heavy.wait_lst(i, s)"
LEFT_WORK = r"E[M_i] = \frac{r \rho_i (1 - \rho_i)(1 - f_i)}{f_i (1 - \rho)}"
FOUND = {f"E[X_{k}^{{({k})}}]": f"exact.polling_queue({k}, {k})" for k in "ij"}


def exhaustive_queues(model: Model) -> dict[str, Any]:
    return {"e_i": [int(queue.discipline.name == "exhaustive") for queue in model.queues]}


MIXTURES = Setting(
    "every mixture of gated and exhaustive queues",
    *(
        Model(queue=[{"discipline": rule} for rule in rules])
        for n in (2, 3)
        for rules in product(NAMED[:2], repeat=n)
    ),
    names=exhaustive_queues,
    spelling={r"\sum_{i \in E}": r"\sum_{i=1}^N e_i", r"\sum_{i \in G}": r"\sum_{i=1}^N (1 - e_i)"},
)
OTHER_POLICIES = Setting(
    "multi-gated service, and a mixture of three other policies",
    Model(queues=3, discipline={"name": "multi-gated", "rounds": 2}),
    Model(queue=[{"discipline": rule} for rule in NAMED[1:]]),
    names=NAMES,
)
GATED, EXHAUSTIVE, BINOMIAL_GATED, BINOMIAL_EXHAUSTIVE = (
    setting(f"{rule} service", [rule]) for rule in NAMED
)

ENTRIES: list[Entry] = [
    Claim("Theorem 6, (80), (81)", ANY.formula(THEOREM_6, LST, where=[TRUE_MU]), "proved"),
    Claim(
        "Theorem 6, (82)",
        [
            ANY.formula(ALPHA, "heavy.shape"),
            ANY.formula(MU, "heavy.rate*fhat[i]/(1 - rhohat[i])"),
        ],
        "refuted",
        fault=INHERITED,
        correction=DOUBLED,
    ),
    Claim(
        "(83), (84)",
        [
            ANY.formula(
                r"(1 - \rho)X_1^{(1)} \xrightarrow{d} " + LIMIT + r" \frac{1}{\delta} \hat{u}_1"
                r" \Gamma(\alpha, 1)",
                lambda model: scale_at_start(model, 1),
                where=[U],
            ),
            FEW.formula(
                r"(1 - \rho)Y_1^{(1)} \xrightarrow{d} (1 - \hat{f}_1) "
                + LIMIT
                + r" \frac{1}{\delta}"
                r" \hat{u}_1 \Gamma(\alpha, 1)",
                lambda model: scaled_leavings(model)[0],
                where=[U],
            ),
        ],
        "refuted",
        fault=INHERITED,
        note=r"We read $\hat{u}_1$ for the printed $u_1$.",
        correction=HALVED,
    ),
    Claim(
        "Corollary 5, part 1",
        OTHER_POLICIES.formula(THEOREM_6, LST, where=[TRUE_MU]),
        "proved",
        note="That only the exhaustiveness matters is judged by (81) itself, which holds for the "
        "policies above and for these further ones.",
    ),
    Claim(
        "Corollary 5, part 2",
        ANY.insensitive(
            "The limiting law of the wait does not depend on the visit order.", LST, "order"
        ),
        "proved",
    ),
    Claim(
        "Corollary 5, parts 3 and 4",
        setting("any exhaustiveness", ["branching"], [2, 3]).insensitive(
            "The limiting law of the wait depends on the second moments of the service times only "
            "through $b^{(2)}$, and on the switch-over times only through $r$.",
            LST,
            ["b2[i]", "r[i]", "r2[i]"],
            ["b2", "r"],
        ),
        "proved",
        note="For larger $N$ it can be read from (81) and (82).",
    ),
    Claim(
        "Corollary 6, (85)",
        branching_type(switchover=0).formula(
            r"\lim_{r \downarrow 0} \tilde{W}_i^*(s) = \frac{\delta}{(1 - \hat{\rho}_i)s}"
            r" \frac{b^{(1)}}{b^{(2)}} \log\left(\frac{\mu_i + s}{\mu_i + s(1 - \hat{f}_i)}\right)",
            LST,
            where=[MU],
        ),
        "refuted",
        fault=INHERITED,
        correction=DOUBLED,
    ),
    Claim(
        "Corollary 7, (86)",
        ANY.formula(
            r"E[\tilde{W}_i] = \frac{(1 - \hat{\rho}_i) \left(\frac{2}{\hat{f}_i} - 1\right)}"
            r"{\sum_{j=1}^N \hat{\rho}_j (1 - \hat{\rho}_j) \left(\frac{2}{\hat{f}_j} - 1\right)} "
            + LIMIT
            + r" + \frac{1}{2} r (1 - \hat{\rho}_i) \left(\frac{2}{\hat{f}_i} - 1\right)",
            "heavy.mean_wait(i)",
        ),
        "refuted",
        fault=INHERITED,
        correction=HALVED,
    ),
    Claim(
        "Remark 2, the exhaustiveness",
        [
            GATED.formula(r"f_i = 1 - \rho_i"),
            EXHAUSTIVE.formula("f_i = 1"),
            BINOMIAL_GATED.formula(r"f_i = p_i (1 - \rho_i)"),
            BINOMIAL_EXHAUSTIVE.formula("f_i = q_i", spelling={"q_i": "p_i"}),
        ],
        "proved",
    ),
    Claim(
        "Remark 2, mixtures",
        MIXTURES.formula(
            r"\delta = \left(1 - \sum_{i \in E} \hat{\rho}_i^2"
            r" + \sum_{i \in G} \hat{\rho}_i^2\right)/2",
            "heavy.delta",
        ),
        "proved",
    ),
    Claim(
        "Remark 3, (87), (88)",
        [
            branching_type(["N", 2]).formula(
                r"\sum_{i=1}^N \rho_i E[W_i] = \rho \sum_{i=1}^N \frac{\lambda_i b_i^{(2)}}"
                r"{2(1 - \rho)} + \rho \frac{r^{(2)}}{2r} + \frac{r}{2(1 - \rho)}"
                r" \left[\rho^2 - \sum_{i=1}^N \rho_i^2\right] + \sum_{i=1}^N E[M_i]",
                "exact.weighted_wait",
                where=[LEFT_WORK],
            ),
            FEW.formula(
                LEFT_WORK,
                lambda model: [
                    left * queue.service.mean
                    for left, queue in zip(mean_leavings(model), model.queues, strict=True)
                ],
            ),
        ],
        "proved",
        note="The law holds for every $N$; that (88) is the work left behind is judged for two and "
        "three queues.",
    ),
    Claim(
        "Remark 3, (89)",
        ANY.formula(
            r"\sum_{i=1}^N \hat{\rho}_i E[\tilde{W}_i] = \frac{b^{(2)}}{2b^{(1)}} + \frac{r}{2}"
            r" \sum_{i=1}^N \hat{\rho}_i (1 - \hat{\rho}_i) (1 - \hat{f}_i)"
            r" \left(\frac{2}{\hat{f}_i} - 1\right)",
            "heavy.weighted_wait",
        ),
        "refuted",
        fault=r"The factor $1 - \hat{f}_i$ does not belong. The remark's check of (86) against "
        "this law succeeds only when both are corrected.",
        correction={r" (1 - \hat{f}_i)": ""},
    ),
    Claim(
        "Remark 4, (90), (91)",
        [
            ANY.formula(
                r"E[X_i^{(i)}] = \lambda_i r + \lambda_i \sum_{j \neq i} E[X_j^{(j)}] E[T_j]"
                r" + E[X_i^{(i)}] E[L_i]",
                "exact.polling_queue(i, i)",
                spelling=FOUND,
            ),
            ANY.formula(
                r"E[X_i^{(i)}] = \frac{r}{1 - \rho} \frac{\rho_i}{E[T_i]}"
                r" = \frac{\lambda_i r(1 - \rho_i)}{f_i(1 - \rho)}",
                "exact.polling_queue(i, i)",
            ),
        ],
        "proved",
    ),
    Claim(
        "(92)",
        ANY.formula(
            r"\lim_{\rho \uparrow 1} (1 - \rho)E[X_1^{(1)}] = " + LIMIT + r" \frac{1}{\delta}"
            r" \hat{u}_1 \alpha = "
            + LIMIT
            + r" \frac{\hat{\lambda}_1(1 - \hat{\rho}_1)}{\hat{f}_1}"
            r" r\delta \frac{b^{(1)}}{b^{(2)}}"
            r" = \frac{r\hat{\lambda}_1(1 - \hat{\rho}_1)}{\hat{f}_1(1 - \rho)}",
            "heavy.polling_queue(1, 1)",
            where=[U, ALPHA],
        ),
        "refuted",
        fault=r"The factor $1/\delta$ is lost midway, and a stray $1 - \rho$ appears at the end.",
        note="The missing halves of (73) and (74) cancel here.",
        correction={r"{\hat{f}_1} r": r"{\delta\hat{f}_1} r", r"\hat{f}_1(1 - \rho)": r"\hat{f}_1"},
    ),
    Claim(
        "(93)",
        ANY.formula(
            r"\hat{u}_1 = \frac{\hat{\lambda}_1(1 - \hat{\rho}_1)(1 - \hat{f}_1)}{\hat{f}_1}"
            r" + \hat{\lambda}_1(1 - \hat{\rho}_1)"
            r" = \frac{\hat{\lambda}_1(1 - \hat{\rho}_1)}{\hat{f}_1}",
            where=[U],
        ),
        "proved",
    ),
    Claim(
        "(94)",
        FEW.formula(
            r"E[X_i^{(k)}] = \frac{\lambda_i r(1 - \rho_i)(1 - f_i)}{f_i(1 - \rho)}"
            r" + \frac{\lambda_i r}{1 - \rho} \sum_{j=i+1}^{k-1} \rho_j",
            "exact.polling_queue(i, k)",
            spelling={"k-1": r"i + \operatorname{Mod}(k - 1 - i, N)"},
        ),
        "refuted",
        fault="It omits the arrivals during the switch-overs since queue $i$ was left.",
        note=r"For $k \le i$ the sums run on to $k - 1 + N$.",
        correction={r"\rho_j": r"\rho_j + \lambda_i \sum_{j=i}^{k-1} r_j^{(1)}"},
    ),
    Claim(
        "(95)",
        ANY.formula(
            r"\lim_{\rho \uparrow 1} (1 - \rho)E[X_i^{(1)}] = \frac{1}{\delta} "
            + LIMIT
            + r" \hat{u}_i"
            r" \alpha = r\hat{u}_i = \frac{\hat{\lambda}_i r(1 - \hat{\rho}_i)(1 - \hat{f}_i)}"
            r"{\hat{f}_i} + \hat{\lambda}_i r \sum_{j=i+1}^N \hat{\rho}_j",
            "heavy.polling_queue(i, 1)",
            where=[U, ALPHA],
        ),
        "proved",
        note="The missing halves of (73) and (74) cancel here.",
    ),
    Definition(
        "(96)–(98)",
        "The split of a queue at the global gate, and the approximations that scale the limit back "
        "to the load. The toolkit has those as approx.wait_tail and approx.wait_moment.",
    ),
]
