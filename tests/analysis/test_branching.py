import pytest
import sympy as sp

from symbolic_polling import Model, UnsupportedError, branching

KEYS = {
    "queue": [
        {
            "rate": 0.1,
            "service": {"law": "erlang", "mean": 1, "phases": 2},
            "routing": {2: 0.5, 1: 0.1},
        },
        {"rate": 0.2, "service": {"law": "hyperexponential", "mean": 0.5, "scv": 3}},
    ],
    "switchover": 1,
    "batch": [{"rate": 0.05, "size": [2, 1]}],
}


@pytest.mark.parametrize(
    "discipline",
    [
        "gated",
        "globally-gated",
        {"name": "binomial-gated", "p": 0.5},
        {"name": "multi-stage-gated", "stages": 2},
        {"name": "multi-gated", "rounds": 2},
    ],
)
def test_the_moments_are_the_derivatives_of_the_generating_functions(discipline):
    process = branching(Model(**KEYS, discipline=discipline))
    z = sp.symbols(f"z_1:{len(process.types) + 1}")
    ones = dict.fromkeys(z, 1)

    def gradient(function):
        return [function.diff(x).xreplace(ones) for x in z]

    assert gradient(process.immigration) == list(process.immigration_mean)
    last = process.offspring(len(z))
    assert last.xreplace(ones) == 1
    assert gradient(last) == list(process.mean_matrix[-1, :])
    assert gradient(last.diff(z[0])) == list(process.second_moments(len(z))[0, :])
    assert gradient(process.offspring(1)) == list(process.mean_matrix[0, :])


def test_types_run_by_queue_from_the_newest_stage():
    queues = [
        {"discipline": {"name": "multi-stage-gated", "stages": 3}},
        {"discipline": "globally-gated"},
    ]
    assert branching(Model(queue=queues)).types == ((1, 1), (1, 2), (1, 3), (2, 1))


def test_an_exhaustive_visit_is_a_busy_period():
    function = branching(Model(queues=2, discipline="exhaustive")).visit_offspring(1)
    assert function == sp.Function("theta_1")(sp.Symbol("lambda_2") * (1 - sp.Symbol("z_2")))


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: branching(Model(queues=2)).second_moments(1), "exhaustiveness"),
        (lambda: branching(Model(queues=25, discipline="gated")).mean_matrix, "too large"),
        (lambda: branching(Model(queues=25, discipline="gated")).offspring(1), "too long"),
        (
            lambda: branching(Model(queues=1, load=1, discipline="exhaustive")).mean_matrix,
            "need not end",
        ),
        (lambda: branching(Model(queues=2, interarrival={"scv": 2})), "renewal"),
    ],
)
def test_refusals(ask, cause):
    with pytest.raises(UnsupportedError, match=cause):
        ask()
