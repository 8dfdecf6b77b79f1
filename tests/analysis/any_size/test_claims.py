"""The papers' formulas, corrected where they need it, as claims about every N.

Numbers are those of Van der Mei, *Towards a unifying theory on branching-type polling systems*.
"""

from functools import cache

import pytest
import sympy as sp

from symbolic_polling.analysis.any_size import (
    AnyBranching,
    AnyExact,
    AnyHeavy,
    AnyLight,
    conservation_law,
    meaning,
    proves_zero,
    specialise,
)
from symbolic_polling.errors import PollingError, UnsupportedError
from symbolic_polling.model.model import Model
from symbolic_polling.notation.names import Vocabulary
from symbolic_polling.notation.printing import to_latex, to_plain
from symbolic_polling.notation.reading import read_formula
from symbolic_polling.notation.symbols import INDEX, N, symbol

i, j, k, s, x = sp.symbols("i j k s x")
VOCABULARY = Vocabulary({name: sp.Symbol(name) for name in "sad"}, indices=("i", "k"))
LOCAL = ["gated", "exhaustive", "binomial-gated", "binomial-exhaustive", "branching"]
BOUND = "(1 - rhohat[{0}])*(2/fhat[{0}] - 1)"
COROLLARY_7 = (
    f"{BOUND.format('i')}/Sum(rhohat[j]*{BOUND.format('j')}, (j, 1, N))*b2/b/{{}}"
    f" + r*{BOUND.format('i')}/2"
)
U = "(lambdahat[i]*((1 - rhohat[i])*(1 - fhat[i])/fhat[i] + Sum(rhohat[j], (j, i + 1, N))))"
MU = "(2*delta*b/b2*fhat[i]/(1 - rhohat[i]))"
ALPHA = "(2*r*delta*b/b2)"
WORK = "rho*Sum(lambda[i]*b2[i], (i, 1, N))/(2*(1 - rho)) + rho*r2/(2*r)"


@cache
def model(discipline="branching", **keys):
    return Model(queues="N", discipline=discipline, **keys)


def formula(text):
    return read_formula(text, VOCABULARY).expression


def claim(system, result, text):
    """Proved, and no longer so once it is slightly off."""
    difference = result - formula(text)
    return proves_zero(system, difference) and not proves_zero(system, difference + result / 10**40)


@pytest.mark.parametrize("discipline", LOCAL)
def test_limits_of_branching_disciplines(discipline):
    system = model(discipline)
    limit = AnyHeavy(system)
    assert claim(system, limit.mean_wait(), COROLLARY_7.format(2))
    assert not proves_zero(system, limit.mean_wait() - formula(COROLLARY_7.format(1)))
    assert claim(system, limit.left_vector, f"Sum(b[j], (j, 1, N))*{U}/delta")  # (64)
    assert claim(system, limit.delta, f"Sum(b[i]*{U}, (i, 1, N))")  # (65)
    assert claim(system, limit.A, "b2/b/(2*delta*Sum(b[j], (j, 1, N)))")  # (68)
    assert claim(system, limit.xi_prime, "1/delta")  # (72)
    assert claim(system, limit.shape, ALPHA)  # (74)
    assert claim(system, limit.polling_queue(i, 1), f"r*{U}")  # (95)
    weighted = f"b2/(2*b) + r/2*Sum(rhohat[j]*{BOUND.format('j')}, (j, 1, N))"
    assert claim(system, limit.weighted_wait, weighted)  # (89)


@pytest.mark.parametrize("discipline", LOCAL)
def test_transforms_of_branching_disciplines(discipline):
    system, resting = model(discipline), model(discipline, switchover=0)
    theorem_6 = (
        f"(({MU}/({MU} + s*(1 - fhat[i])))**{ALPHA} - ({MU}/({MU} + s))**{ALPHA})"
        "/((1 - rhohat[i])*r*s)"
    )
    assert claim(system, AnyHeavy(system).wait_lst(i, s), theorem_6)
    corollary_6 = f"2*delta*b/b2/((1 - rhohat[i])*s)*log(({MU} + s)/({MU} + s*(1 - fhat[i])))"
    assert claim(resting, AnyHeavy(resting).wait_lst(i, s), corollary_6)


@pytest.mark.parametrize("discipline", LOCAL)
def test_any_load_under_branching_disciplines(discipline):
    system = model(discipline)
    law = (
        f"{WORK} + r/(2*(1 - rho))*(rho**2 - Sum(rho[i]**2, (i, 1, N)))"
        " + Sum(r*rho[i]*(1 - rho[i])*(1 - f[i])/(f[i]*(1 - rho)), (i, 1, N))"
    )
    assert claim(system, conservation_law(system), law)  # (87)
    found = "lambda[i]*r*(1 - rho[i])/(f[i]*(1 - rho))"
    assert claim(system, AnyExact(system).polling_queue(i, i), found)  # (91)


def test_globally_gated_service():
    system = model("globally-gated")
    limit = AnyHeavy(system)
    mean = "(1 + 2*Sum(rhohat[j], (j, 1, i - 1)) + rhohat[i])*(b2/(2*b) + r)/2"
    assert claim(system, limit.mean_wait(), mean)  # (49)
    powers = [
        f"(2*b/b2/(2*b/b2 + s*({age})))**(2*r*b/b2)"
        for age in ("Sum(rhohat[j], (j, 1, i))", "1 + Sum(rhohat[j], (j, 1, i - 1))")
    ]
    assert claim(system, limit.wait_lst(), f"({' - '.join(powers)})/((1 - rhohat[i])*r*s)")  # (43)
    queue = "r*lambdahat[i]*(Sum(rhohat[j], (j, 1, k - 1)) + Piecewise((1, i >= k), (0, True)))"
    assert claim(system, limit.polling_queue(i, k), queue)  # (38)
    law = f"{WORK} + rho**2*r/(1 - rho) + Sum(rho[i]*Sum(r[j], (j, 1, i - 1)), (i, 2, N))"
    assert claim(system, conservation_law(system), law)  # (50)


@pytest.mark.parametrize(("discipline", "sign"), [("gated", "+"), ("exhaustive", "-")])
def test_takagis_symmetric_waits(discipline, sign):
    system = model(discipline, symmetric=True)
    wait = f"(r2[1] - r[1]**2)/(2*r[1]) + (N*lambda[1]*b2 + r[1]*(N {sign} rho))/(2*(1 - rho))"
    assert claim(system, AnyExact(system).mean_wait(), wait)


def test_higher_moments_and_tails_of_gated_service():
    system = model("gated")
    limit = AnyHeavy(system)
    moment = (
        f"(1 - rhohat[i]**(k + 1))/((k + 1)*(1 - rhohat[i]))*(sigma2/(2*delta))**k"
        f"*Gamma({ALPHA} + k + 1)/Gamma({ALPHA} + 1)"
    )
    assert claim(system, limit.wait_moment(i, k), moment)
    assert proves_zero(system, limit.wait_moment(i, 1) - limit.mean_wait())
    assert proves_zero(system, limit.wait_tail(i, x).diff(x) + limit.wait_density(i, x))


def test_light_traffic_needs_only_the_exhaustiveness():
    assert claim(model(), AnyLight(model()).mean_wait(), "r2/(2*r) + r*(1/f[i] - 1)")
    moving = Model(queues="N", discipline={"name": "branching", "f": "(1 - rho[i])/2"})
    assert claim(moving, AnyLight(moving).mean_wait(), "r2/(2*r) + r")


def test_renewal_arrivals():
    system = Model(queues="N", discipline="gated", switchover=0, interarrival={})
    limit = AnyHeavy(system)
    variance = "Sum(lambdahat[j]*(b2[j] - b[j]**2 + ca2[j]*b[j]**2), (j, 1, N))"
    theorem = f"(1 + rhohat[i])*{variance}/(2*Sum(rhohat[j]*(1 + rhohat[j]), (j, 1, N)))"
    assert claim(system, limit.mean_wait(), theorem)
    assert not proves_zero(system, limit.sigma2 - formula("b2/b"))
    assert (limit.status("mean_wait"), limit.status("wait_lst")) == ("exact", "conjectured")
    for keys in ({"discipline": "gated"}, {"discipline": "exhaustive", "switchover": 0}):
        other = AnyHeavy(Model(queues="N", interarrival={}, **keys))
        assert other.status("mean_wait") == "conjectured"
    for group in (AnyExact, AnyLight, AnyBranching):
        with pytest.raises(UnsupportedError, match="renewal"):
            group(system)


def test_results_are_as_short_as_the_papers():
    wait = AnyHeavy(model("gated")).mean_wait()
    assert to_plain(wait) == "(1 + rhohat[i])*(r + sigma2/(1 + Sum(rhohat[j]**2, (j, 1, N))))/2"


@pytest.mark.parametrize("discipline", ["globally-gated", "binomial-gated"])
def test_what_is_printed_reads_back(discipline):
    system = model(discipline)
    limit = AnyHeavy(system)
    results = [limit.delta, limit.left_vector, limit.wait_lst(), limit.polling_queue()]
    for result in [*results, limit.mean_wait(3), conservation_law(system)]:
        for printed in (to_plain(result), to_latex(result)):
            assert proves_zero(system, formula(printed) - result)


@pytest.mark.parametrize(
    ("keys", "zero", "proved"),
    [
        ({}, "r2 - r**2 - Sum(r2[j] - r[j]**2, (j, 1, N))", True),
        ({}, "rho[i] - lambda[i]*b[i] + rho*rhohat[2] - gamma[2]*b[2]", True),
        ({}, "lambda*b - rho + sigma2 - b2/b", True),
        ({}, "r2 - r**2", False),
        ({}, "f[i] - fhat[i]", False),
        ({}, "rhohat[i] - 1/N", False),
        ({}, "Sum(rhohat[r]*Sum(r[j], (j, 1, N)), (r, 1, N)) - r", True),
        ({"symmetric": True}, "rhohat[i] - 1/N + r - N*r[i]", True),
        ({"switchover": "d"}, "r3 - (N*d)**3", True),
        ({"load": "9/10"}, "Sum(lambda[j]*b[j], (j, 1, N)) - 9/10", True),
        ({"rate": "a"}, "rhohat[i]*Sum(b[j], (j, 1, N)) - b[i]", True),
        ({"service": "k"}, "Sum(b[k], (k, 1, N)) - N*k", True),
        ({"service": "k"}, "Sum(b[k], (k, 1, N)) - N*(N + 1)/2", False),
        ({"service": "r"}, "r - Sum(r[j], (j, 1, N))", False),
        ({"rate": "rhohat[i]", "service": 1}, "Sum(rhohat[j], (j, 1, N)) - 1", False),
        ({"routing": "general"}, "gamma[i] - lambda[i]", False),
        ({"batch": "general"}, "sigma2 - b2/b", False),
    ],
)
def test_relations_are_those_of_the_model(keys, zero, proved):
    assert proves_zero(model(**keys), formula(zero)) is proved


def test_meanings():
    system = model("gated")
    share = specialise(meaning(system, symbol("rhohat", 2)), 2)
    assert share == formula("lambda[2]*b[2]/(lambda[1]*b[1] + lambda[2]*b[2])")
    assert meaning(system, symbol("b", INDEX)) == symbol("b", INDEX)
    assert meaning(model(symmetric=True), symbol("r")) == N * symbol("r", 1)
    with pytest.raises(UnsupportedError, match="no meaning"):
        meaning(system, symbol("p", INDEX))


def test_a_wrong_guess_gives_no_result(monkeypatch):
    from symbolic_polling.analysis.any_size.cycle import MeanCycle

    monkeypatch.setattr(MeanCycle, "found", sp.S.One)
    with pytest.raises(UnsupportedError, match="not proved"):
        AnyHeavy(Model(queues="N", discipline="exhaustive", service="c"))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: AnyHeavy(model(batch="general")), "batch.*fixed number"),
        (lambda: AnyHeavy(model(routing="general")), "routed.*fixed number"),
        (lambda: AnyHeavy(model(rate="i")), "index.*fixed number"),
        (lambda: AnyHeavy(Model(queues=2)), '"N"'),
        (lambda: AnyHeavy(model()).mean_wait(0), "from 1 up"),
        (lambda: AnyHeavy(model()).mean_wait("lathe"), "from 1 up"),
        (lambda: AnyHeavy(model()).mean_wait(i + 1), "free index"),
        (lambda: AnyHeavy(model(service="k")).polling_queue(i, k), "another index"),
        (lambda: AnyHeavy(model(switchover=0)).rate, "without switch-over"),
        (lambda: AnyHeavy(model()).status("mean_weight"), "mean_wait"),
        (lambda: AnyHeavy(model()).wait_quantile(1, 0.5), "fixed number"),
        (lambda: AnyHeavy(model(switchover=0)).polling_queue(), "without switch-over"),
        (lambda: AnyExact(model("gated")).mean_wait(), "symmetric"),
        (lambda: AnyExact(model(symmetric=True)).mean_wait(), "name a discipline"),
        (lambda: AnyExact(model("gated", load=1)), "unstable"),
        (lambda: AnyExact(model("gated")).wait_moment(1, 2), "fixed number"),
        (lambda: AnyBranching(model("gated")).immigration, "fixed number"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(PollingError, match=message):
        ask()
