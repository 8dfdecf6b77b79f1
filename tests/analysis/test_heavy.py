import pytest
import sympy as sp

from symbolic_polling import Discipline, Model, UnsupportedError, exact, heavy, unfold
from symbolic_polling.algebra.rational import is_zero

r, sigma2, rho = sp.symbols("r sigma2 rho")
shares = sp.symbols("rhohat_1:4")
HALF = sp.Rational(1, 2)


def same(model, first, second):
    return is_zero(unfold(model, first - second))


@pytest.mark.parametrize(("discipline", "sign"), [("gated", 1), ("exhaustive", -1)])
def test_the_classic_limits_come_out_as_short_as_the_papers(discipline, sign):
    found = heavy(Model(queues=3, discipline=discipline)).mean_wait(2)
    claim = HALF * (1 + sign * shares[1]) * (r + sigma2 / (1 + sign * sum(x**2 for x in shares)))
    assert is_zero(found - claim)
    assert sp.count_ops(found) <= sp.count_ops(claim)


def test_the_globally_gated_limit_depends_on_the_position():
    model = Model(queues=3, discipline="globally-gated")
    for i in range(3):
        claim = HALF * (1 + 2 * sum(shares[:i]) + shares[i]) * (sigma2 / 2 + r)
        assert same(model, heavy(model).mean_wait(i + 1), claim)


def test_the_exhaustiveness_counts_with_its_value_at_load_1():
    gated = [{"discipline": {"name": "branching", "f": f"1 - rho[{i}]"}} for i in (1, 2)]
    model, named = Model(queue=gated), Model(queues=2, discipline="gated")
    assert same(model, heavy(model).mean_wait(1), heavy(named).mean_wait(1))
    assert same(model, exact(model).weighted_wait, exact(named).weighted_wait)
    moving = Model(queues=2, load="u", discipline={"f": "1 - u/2"}).subs(u=0.3)
    assert heavy(moving).mean_wait(1) == heavy(Model(queues=2, discipline={"f": 0.5})).mean_wait(1)


@pytest.mark.parametrize(("order", "waits"), [([1, 2, 3], "10/3 5/3 5/3"), ([1, 3, 2], "3 3 3")])
def test_with_routing_the_order_matters(order, waits):
    tandem = [{"rate": 1, "routing": {2: 1}}, {"rate": 0, "routing": {3: 1}}, {"rate": 0}]
    service = {"law": "exponential", "mean": 1}
    model = Model(queue=tandem, order=order, service=service, switchover=1, discipline="gated")
    assert [str(heavy(model).mean_wait(i)) for i in (1, 2, 3)] == waits.split()
    assert all(piece.low == piece.high for piece in heavy(model).fluid_wait(2))


def test_the_symbolic_law_of_a_gated_network_specialises_to_the_numeric_one():
    model = Model(queues=2, discipline="gated", routing="general")
    numbers = dict(
        zip(model.parameters, [sp.Rational(k % 5 + 1, 13) for k in range(99)], strict=False)
    )
    numbers |= {atom: 2 for atom in model.parameters if atom.name[1] == "2"}
    for i in (1, 2):
        general = unfold(model, heavy(model).wait_moment(i, 3)).xreplace(numbers)
        assert general == heavy(model.subs(numbers)).wait_moment(i, 3)


def test_one_exhaustive_queue_has_an_exponential_wait_and_no_gamma_cycle():
    model = Model(
        queues=1, load="rho", service={"mean": 2, "scv": 2}, switchover=1, discipline="exhaustive"
    )
    limit, x = heavy(model), sp.Symbol("x", positive=True)
    assert (limit.delta, limit.mean_wait(1), limit.wait_tail(1, x)) == (0, 3, sp.exp(-x / 3))
    assert limit.expansion_coefficients(1, 1) == [3]
    with pytest.raises(UnsupportedError, match="δ = 0"):
        _ = limit.shape
    feedback = Model(**{**model.to_dict(), "routing": {1: 0.25}})
    assert [heavy(feedback).mean_wait(1)] == heavy(feedback).expansion_coefficients(1, 1)


def test_a_periodic_process_is_refused_and_its_series_still_answers():
    stages = {"name": "multi-stage-gated", "stages": 2}
    model = Model(queues=1, load="rho", service=1, switchover=1, discipline=stages)
    with pytest.raises(UnsupportedError, match="not primitive"):
        heavy(model).mean_wait(1)
    closed = sp.cancel((1 - rho) * exact(model).mean_wait(1)).subs(rho, 1)
    assert heavy(model).expansion_coefficients(1, 1) == [closed]


def test_without_switchovers_the_waits_remain_and_the_cycle_goes():
    model = Model(queues=3, discipline="gated", switchover=0)
    full = heavy(Model(queues=3, discipline="gated"))
    assert is_zero(heavy(model).wait_moment(1, 2) - full.wait_moment(1, 2).subs(r, 0))
    for ask in (
        lambda h: h.shape,
        lambda h: h.polling_queue(1, 1),
        lambda h: h.visit_covariance(1, 2),
    ):
        with pytest.raises(UnsupportedError, match="without switch-over"):
            ask(heavy(model))


def test_renewal_arrivals_change_the_variance_and_the_status():
    keys = {"queues": 2, "rate": 1, "service": {"mean": 2, "scv": 0.5}, "discipline": "gated"}
    smooth = {"interarrival": {"law": "erlang", "phases": 4}}
    proved, open_ = (heavy(Model(**keys, **smooth, switchover=time)) for time in (0, 1))
    # λ̂(Var B + b²c²) with λ̂ = 1/2.
    assert proved.sigma2 == HALF * (2 + 1)
    assert (proved.status("mean_wait"), proved.status("wait_tail")) == ("exact", "conjectured")
    assert open_.status("mean_wait") == "conjectured"
    with pytest.raises(UnsupportedError, match="scaled_heavy_wait"):
        exact(Model(**keys, interarrival={"scv": 1}, load=0.5))


def test_a_users_own_symbols_and_names_are_kept():
    a, c = sp.symbols("a c", positive=True)
    model = Model(queue=[{"rate": a}, {"rate": c}], service=1, switchover="r", discipline="gated")
    wait = heavy(model).mean_wait(1)
    assert wait.free_symbols == {a, c, r}
    assert wait.subs({a: 1, c: 3, r: 2}) == heavy(model.subs(a=1, c=3, r=2)).mean_wait(1)


def test_a_users_discipline_goes_through_the_whole_engine():
    keys = {"queue": [{"rate": 1}, {"rate": 2}], "load": 0.5, "service": 1, "switchover": 1}
    twice = Model(**keys, discipline=Discipline("twice", lambda z, serve: serve(serve(z))))
    named = Model(**keys, discipline={"name": "multi-gated", "rounds": 2})
    for group in (heavy, exact):
        assert group(twice).mean_wait(1) == group(named).mean_wait(1)
    assert heavy(twice).wait_moment(1, 3) == heavy(named).wait_moment(1, 3)
    q = sp.Symbol("q")
    recursive = Discipline("bernoulli", lambda z, serve, itself: serve(q * itself + (1 - q) * z))
    model = Model(**keys, discipline=recursive)
    wait = exact(model).mean_wait(1)
    for value, name in ((0, "gated"), (1, "exhaustive")):
        assert wait.subs(q, value) == exact(Model(**keys, discipline=name)).mean_wait(1)
    middle = heavy(model.subs(q=0.5))
    assert [middle.mean_wait(2)] == middle.expansion_coefficients(2, 1)


def test_classes_that_take_turns_at_the_visits_of_a_table_are_refused():
    staged = {"name": "multi-stage-gated", "stages": 2}
    model = Model(queues=1, order=[1, 1], rate=1, service=1, switchover=1, discipline=staged)
    with pytest.raises(UnsupportedError, match="not primitive"):
        heavy(model).mean_wait(1)


@pytest.mark.parametrize(("order", "status"), [([2, 3, 1], "exact"), ([1, 2, 1, 3], "conjectured")])
def test_the_renewal_theorem_holds_in_any_cyclic_order(order, status):
    keys = {"discipline": "gated", "switchover": 0, "interarrival": {"scv": 2}}
    assert heavy(Model(queues=3, order=order, **keys)).status("mean_wait") == status
