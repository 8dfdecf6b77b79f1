import pytest

from symbolic_polling import Model, PollingError, exact, heavy
from symbolic_polling.analysis.quantities import QUANTITIES, Request, evaluate

MODEL = Model.load("production-line")
GIVEN = {"value": "2", "count": "2"}


@pytest.mark.parametrize(
    "name", [f"{group}.{name}" for group in QUANTITIES for name in QUANTITIES[group]]
)
def test_every_quantity_answers_with_its_status(name):
    kinds = Request.parse(name).kinds
    arguments = [
        "0.5" if key == "q" else GIVEN.get(kind, "1")
        for key, kind in kinds.items()
        if kind != "option"
    ]
    (result,) = evaluate(MODEL, f"{name}({', '.join(arguments)})")
    assert result.quantity.startswith(name)
    assert result.status == ("approximate" if name.startswith("approx") else "exact")


def test_indices_are_numbers_names_or_free():
    def values(text):
        return [result.expression for result in evaluate(MODEL, text)]

    waits = [heavy(MODEL).mean_wait(i) for i in (1, 2, 3)]
    assert values("heavy.mean_wait") == values(" Heavy.Mean-Wait ( j ) ") == waits
    assert values("heavy.mean_wait(hinges)") == values("heavy.mean_wait('hinges')") == waits[1:2]
    assert values("heavy.mean_wait(N)") == waits[2:]
    assert values("heavy.mean_wait(i + 1)") == waits[1:] + waits[:1]
    assert values("exact.polling_queue(i, i)") == [
        exact(MODEL).polling_queue(i, i) for i in (1, 2, 3)
    ]
    assert len(values("heavy.visit_covariance")) == 6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("heavy.mean_wiat", "did you mean 'heavy.mean_wait'"),
        ("shape", "did you mean heavy.shape"),
        ("heavy.mean_wait(1", "not closed"),
        ("heavy.mean_wait(0)", "no queue 0"),
        ("heavy.mean_wait(1, 2)", r"takes the arguments \(i\)"),
        ("heavy.mean_wait(hinge)", "did you mean 'hinges'"),
        ("heavy.shape(1)", "no arguments"),
        ("light.expansion(1)", "needs terms"),
        ("light.expansion(1, 10000)", "from 1 to 30"),
        ("exact.cycle_variance(4)", "from 1 to 3"),
    ],
)
def test_a_bad_quantity_names_its_fault(text, cause):
    with pytest.raises(PollingError, match=cause):
        evaluate(MODEL, text)
