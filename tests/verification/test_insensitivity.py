import json

import pytest

from symbolic_polling import Model, depends_on, exact, heavy
from symbolic_polling.errors import PollingError

GATED = Model(queues="N", discipline="gated")
EITHER = pytest.mark.parametrize("model", [GATED, GATED.sized(3)], ids=["any N", "N = 3"])


@EITHER
@pytest.mark.parametrize(
    ("quantity", "what", "through"),
    [
        ("heavy.mean_wait", "order", ()),
        ("heavy.mean_wait", "r2[i]", ()),
        ("heavy.mean_wait", "r[i]", "r"),
        ("heavy.mean_wait", "b2[i]", r"b^{(2)}"),
        ("heavy.mean_wait", ["lambda[i]", "b[i]", "b2[i]"], ["rhohat[i]", "sigma2"]),
        ("exact.weighted_wait", ["r[i]", "r2[i]"], ["r", "r2"]),
    ],
)
def test_insensitivities_are_proved(model, quantity, what, through):
    answer = depends_on(model, quantity, what, through=through)
    assert (answer.depends, bool(answer)) == (False, False)
    assert answer.scope == ("this model" if model.size else "every N ≥ 2")


@EITHER
def test_witnesses_share_the_aggregate_and_differ_in_the_quantity(model):
    first, second = depends_on(model, "exact.mean_wait", "r[i]", through="r").witnesses
    totals = [sum(q.switchover.mean for q in each.model.queues) for each in (first, second)]
    assert totals[0] == totals[1]
    assert first.value != second.value
    for each in (first, second):
        assert exact(each.model).mean_wait(each.indices["i"]) == each.value


@pytest.mark.parametrize(
    "model",
    [
        Model(queues="N", discipline="globally-gated"),
        Model(
            discipline="gated",
            load="rho",
            service=1,
            switchover=1,
            queue=[{"rate": 1, "routing": {2: 1}}, {"rate": 0, "routing": {3: 1}}, {"rate": 0}],
        ),
    ],
    ids=["global gate", "tandem"],
)
def test_the_order_can_matter_in_heavy_traffic(model):
    answer = depends_on(model, "heavy.mean_wait", "order")
    first, second = answer.witnesses
    assert first.model.order != second.model.order
    assert heavy(second.model).mean_wait(second.indices["i"]) == second.value != first.value
    assert json.loads(answer.to_json())["verdict"] == "refuted"
    assert "with      order" in str(answer)


def test_two_queues_do_not_settle_every_n():
    assert depends_on(GATED, "exact.mean_wait", "order").scope == "N = 3"


def test_a_shared_parameter_is_not_overlooked():
    symmetric = Model(queues="N", discipline="gated", symmetric=True)
    assert depends_on(symmetric, "heavy.mean_wait", "r_1")
    assert not depends_on(symmetric, "heavy.mean_wait", "r2_1")


def test_an_undecided_answer_is_no_truth_value():
    ring = Model.load("token-ring")
    assert depends_on(ring, "heavy.delta", "order").depends is False
    mixed = Model(**ring.to_dict(), queue=[{"discipline": "exhaustive"}] + [{}] * 7)
    answer = depends_on(mixed, "heavy.delta", "order")
    assert answer.verdict == "undecided"
    with pytest.raises(PollingError, match="undecided"):
        bool(answer)


def test_questions_without_a_meaning_are_refused():
    three = GATED.sized(3)
    for quantity, what, problem in [
        ("heavy.mean_wait", "rho", "not a free parameter"),
        ("heavy.mean_wait", "2*r_1", "about parameters"),
        ("exact.cycle_variance", "order", "counts visits"),
    ]:
        with pytest.raises(PollingError, match=problem):
            depends_on(three, quantity, what)


def test_a_limit_depends_on_the_exhaustiveness_through_its_value_at_load_one():
    assert depends_on(Model(queues=2), "heavy.mean_wait", "f[i]").depends
