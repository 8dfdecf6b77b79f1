"""Sections 2 to 4: the main result, its proof and the approximation."""

from derivations.framework import (
    Claim,
    Definition,
    Entry,
    Fact,
    NotCheckable,
    Setting,
)
from derivations.renewal_arrivals.appendix import coefficients, gated, spelling
from derivations.renewal_arrivals.settings import (
    ANY,
    BURSTY,
    CUBE,
    GRANTED,
    LAW,
    NO_SETUPS,
    POISSON,
    RATIO,
    RENEWAL,
    ROUTE,
    SIGMA,
    SYMMETRIC,
    WAIT,
    at_limit,
    at_load,
    correlations,
    equal_variances,
    reordered,
    right_side,
    sums,
    system,
    unique,
)
from derivations.renewal_arrivals.tables import TABLES
from symbolic_polling import Model

RESULT: list[Entry] = [
    NotCheckable(
        "(1), Remark 3.3",
        "The wait has a pole of the first order. With renewal arrivals this rests on (16), "
        "(17) and (21), and there is no exact solution to test it on.",
    ),
    Claim(
        "Theorem 1, (2)–(3)", RENEWAL.formula(WAIT, "heavy.mean_wait(i)", where=[SIGMA]), "proved"
    ),
    Claim(
        "After (3)",
        ANY.formula(r"\sigma^2 = b^{(2)}/b^{(1)}", where=[SIGMA]),
        "proved",
    ),
    Claim(
        "Corollary 1",
        [
            RENEWAL.insensitive(
                r"The scaled wait depends on the interarrival times only through $\sigma^2$.",
                "heavy.mean_wait",
                "ca2[i]",
                "sigma2",
            ),
            Fact(
                "It does not depend on the order.",
                Setting(GRANTED, *ROUTE.models[1:]).identity("", reordered).judge,
            ),
            RENEWAL.insensitive(
                "It depends on the second moments of the service times only through $b^{(2)}$.",
                "heavy.mean_wait",
                "b2[i]",
                "b2",
            ),
        ],
        "proved",
        note="We hold the rates fixed, since they also set the loads.",
    ),
]

ROW_SUM = rf"\frac{{2\rho_i - \rho_i^3}}{{2(1 + \rho_i)}} - \sum_{{k=1}}^N \left({sums('k')}\right)"
SINGLE = (
    r"\left(\frac{2\hat{\rho}_1 - \hat{\rho}_1^3}{2(1 + \hat{\rho}_1)}"
    r" - \sum_{k=1}^N \sum_{l=2}^N E_{l,1}^{(k)} \right) \mathrm{Var}[C_i^*] = 0"
)
RANDOM = Setting(
    "random setups, with the variance of the one after queue $i$ added to $H_i$",
    *(Model(queues=n, discipline="gated") for n in (2, 3)),
    names=at_load,
)

POISSON_CASE: list[Entry] = [
    Claim(
        "(4)",
        POISSON.formula(
            r"E[W_i] = \frac{1 + \rho_i}{2} \left(\frac{\mathrm{Var}[C_i]}{E[C_i]} + E[C_i] \right)"
        ),
        "proved",
    ),
    Claim(
        "(5)–(6)",
        [ANY.formula(r"E[C_i] = \frac{r}{1 - \rho}"), ANY.formula(r"\rho E[C_i] = E[C_i] - r")],
        "proved",
    ),
    Claim(
        "(7)",
        system(r"\rho_i", "="),
        "refuted",
        note="The names $P_i$, $Q_i$ and $U_i$ are ours.",
        fault=CUBE,
        correction=[system(r"\rho_i", "=", setting, "2") for setting in (POISSON, RANDOM)],
    ),
    Claim(
        "(8)",
        POISSON.formula(
            r"H_i = \lambda_i E[C_i] b_i^{(2)}",
            "exact.visit_covariance(i, i) - rho[i]^2*exact.cycle_variance(i)",
        ),
        "proved",
        note=r"We take $H_i$ to be the variance of a visit less $\rho_i^2 \mathrm{Var}[C_i]$.",
    ),
    Claim(
        "(9)",
        Setting("Poisson arrivals", *map(gated, (2, 3, 4)), names=coefficients).formula(
            ROW_SUM + r" = \rho_i (1 - \rho)", spelling=spelling(ROW_SUM)
        ),
        "refuted",
        fault=CUBE,
        correction={r"\rho_i^3": r"2\rho_i^3"},
    ),
    Definition("(10)", r"The scaled variance of a cycle."),
    Claim(
        "After (10), the scaling",
        right_side(1),
        "refuted",
        fault="The $H_i$ have a pole of the first order and the variances one of the second, so "
        "the factor must be squared.",
        correction=right_side(2),
    ),
    Claim(
        "(11)",
        Setting("Poisson arrivals", *map(gated, (2, 3, 4)), names=at_limit).formula(
            SINGLE, spelling=spelling(SINGLE)
        ),
        "refuted",
        fault=CUBE,
        correction={r"\hat{\rho}_1^3": r"2\hat{\rho}_1^3"},
    ),
    Claim(
        "(12)",
        equal_variances("Poisson arrivals"),
        "proved",
        note="As functions of the loads, the scaled equations have rank $N - 1$.",
    ),
    Claim("(13)", ANY.formula(RATIO), "proved"),
    Claim("(14)", NO_SETUPS.formula(LAW), "proved"),
    Claim("(15)", NO_SETUPS.formula(WAIT), "proved"),
    Claim(
        "Remark 3.1",
        Fact(r"The equations (7), corrected, have one solution whenever $\rho < 1$.", unique),
        "proved",
        note="The paper observes this, and knows of no proof.",
    ),
]

SPECIAL = (
    r"We judge it for Poisson arrivals, which are renewal arrivals, and read $\rho_i$ for "
    r"$\hat{\rho}_i$."
)

RENEWAL_CASE: list[Entry] = [
    Claim(
        "(16)",
        POISSON.formula(
            r"E[W_i] \sim (1 + \hat{\rho}_i) \left(\frac{\mathrm{Var}[C_i]}{E[C_i]} + E[C_i]"
            r" \right) + \frac{(c_{A_i}^2 - 1)b_i^{(1)}}{2}",
            spelling={r"\hat{\rho}_i": r"\rho_i"},
        ),
        "refuted",
        note=SPECIAL,
        fault="The first term lacks the factor 1/2 of (4), so the ratio of the sides tends to 2.",
        correction={r"(1 + \hat{\rho}_i)": r"\frac{1 + \hat{\rho}_i}{2}"},
    ),
    Claim(
        "(17)",
        system(r"\hat{\rho}_i", r"\sim"),
        "refuted",
        note=f"{SPECIAL} With hats throughout, the matrix would be singular.",
        fault=CUBE,
        correction={r"\hat{\rho}_i^3": r"2\hat{\rho}_i^3"},
    ),
    NotCheckable(
        "(16)–(17) for other arrivals",
        "They are quoted from Bertsimas and Mourtzinou (1997), and there is no exact solution to "
        "test them on. Table 1 tests their consequence.",
    ),
    Definition("(18)", "The constants $H_i$ for renewal arrivals."),
    Claim("(19)", equal_variances("renewal arrivals, granted (17)", **BURSTY), "proved"),
    Claim("(20), (23)", ROUTE.formula(RATIO), "proved"),
    NotCheckable(
        "(21)",
        "The conservation law in heavy traffic, quoted from the same source. It is Kingman's limit "
        "for the work in a single queue, which the toolkit takes as given.",
    ),
    Claim("(22)", ROUTE.formula(WAIT, where=[SIGMA]), "proved"),
    NotCheckable(
        "Remark 3.2",
        "That no conservation law is known for renewal arrivals with switch-over times is a "
        "statement about the literature. The toolkit marks its results there as conjectured.",
    ),
    Claim(
        "Remark 3.4",
        Fact("The correlations between successive visit times tend to 1.", correlations),
        "confirmed",
        note="The paper's argument uses two equations of its source that it does not print.",
    ),
]

APPROXIMATION: list[Entry] = [
    Claim(
        "(24)",
        RENEWAL.formula(
            r"E[W_i^{(app)}] := \frac{1}{1 - \rho} \left\{ \frac{1 + \hat{\rho}_i}{2 \sum_{j=1}^N"
            r" \hat{\rho}_j (1 + \hat{\rho}_j)} \left(\sum_{i=1}^N \hat{\lambda}_i \left("
            r"\mathrm{Var}[B_i] + \hat{\rho}_i^2 \mathrm{Var}[\hat{A}_i] \right) \right) \right\}",
            "heavy.mean_wait(i)/(1 - rho)",
        ),
        "proved",
        note=r"We judge that it is the limit over $1 - \rho$.",
    ),
    Definition("(25)", "The relative error, in percent."),
    Claim("(26)", SYMMETRIC.formula(r"E[W_i] = \frac{\rho b^{(2)}/b^{(1)}}{2(1-\rho)}"), "proved"),
    Claim(
        "(27)",
        SYMMETRIC.formula(
            r"E[W_i^{(app)}] = \frac{b^{(2)}/b^{(1)}}{2(1-\rho)}", "heavy.mean_wait(i)/(1 - rho)"
        ),
        "proved",
    ),
    Claim(
        "(28)",
        SYMMETRIC.formula(
            r"\Delta\% := \left(\frac{1}{\rho} - 1\right) \times 100\%",
            "100*(heavy.mean_wait(i)/(1 - rho)/exact.mean_wait(i) - 1)",
            spelling={r"\%": ""},
        ),
        "proved",
    ),
    *TABLES,
]
