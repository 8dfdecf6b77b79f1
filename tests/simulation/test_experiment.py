"""Intervals, seeds, executors and refusals."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import Executor, Future
from fractions import Fraction

import numpy as np
import pytest

from symbolic_polling import Discipline, Model, PollingError
from symbolic_polling.simulation import runs
from symbolic_polling.simulation.experiment import Experiment, estimate
from tests.reference import CASES
from tests.simulation.models import agrees, gated_wait, run, symmetric


def test_intervals_cover_at_their_rate_in_every_family():
    """At the shortest length that is trusted, where they are most likely to fail."""
    hits = {}
    for name, case in CASES.items():
        model, rng = Model(**case["model"]), np.random.default_rng(len(hits))
        enough = Experiment(model, None, None, rng).enough
        results = estimate([model] * 4, customers=enough, rng=rng, workers=1)
        assert all(result.trusted for result in results)
        hits.setdefault(name, []).extend(
            Fraction(wait) in result.mean_wait(i)
            for result in results
            for i, wait in enumerate(case["exact.mean_wait"], 1)
        )
    assert 0.9 < np.mean([np.mean(each) for each in hits.values()]) < 0.985
    assert min(np.mean(each) for each in hits.values()) > 0.6


def test_load_099():
    result = run(symmetric(2, 0.99, switchover=0.5), customers=2.6e7)
    assert result.trusted
    assert agrees(result.mean_wait(1), gated_wait(2, 0.99, 0.5), within=0.12)


def test_a_short_run_says_what_would_do():
    result = run(symmetric(load=0.9), 1000)
    assert not result.trusted
    assert "too short to trust" in repr(result.mean_wait(1))
    needed = float(result.doubt.split()[-2])
    assert run(symmetric(load=0.9), needed).trusted


def test_a_tail_that_was_hardly_seen_is_not_trusted():
    result = run(symmetric())
    assert result.wait_tail(1, 20).trusted
    assert not result.wait_tail(1, 1000).trusted
    assert not result.wait_quantile(1, 1 - 1e-9).trusted


def test_customers_is_the_total():
    assert run(symmetric(), 12345).customers == 12345


def test_precision_is_reached_unless_the_customers_run_out():
    result = run(symmetric(load=0.5), None, precision=0.004)
    assert 0.001 < result.precision <= 0.004
    assert run(symmetric(load=0.5), 15e4, precision=1e-4).customers == 15e4


def test_a_seed_is_as_in_numpy():
    def wait(rng):
        return run(symmetric(), 1000, rng).mean_wait(1)

    generator = np.random.default_rng(7)
    assert wait(7) == wait(generator) != wait(generator)
    assert wait(np.random.SeedSequence(7)) == wait(7) != wait(8)
    assert wait(None) != wait(None)


def outcome(**options):
    result = run(symmetric(load=0.5), None, precision=0.008, **options)
    return result.customers, result.mean_wait(1), result.visit_covariance(1, 2)


def test_any_number_of_workers_gives_the_same_result():
    assert outcome(workers=1) == outcome(workers=5)


class Pickling(Executor):
    """Sends everything as a process pool would, and does each task twice."""

    def submit(self, *call):
        function, *arguments = pickle.loads(pickle.dumps(call))
        function(*arguments)
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(function(*arguments))))
        return future


def test_any_executor_gives_the_same_result():
    assert outcome() == outcome(executor=Pickling())


def test_dask_gives_the_same_result(tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        processes=False,
        n_workers=2,
        threads_per_worker=1,
        local_directory=tmp_path,
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        assert outcome() == outcome(executor=client.get_executor())


def test_ctrl_c_keeps_what_there_is(monkeypatch):
    monkeypatch.setattr(runs, "STEPS", 10_000)

    def impatient(done, total):
        if done > 5e5:
            raise KeyboardInterrupt

    result = run(symmetric(), 1e12, progress=impatient)
    assert result.interrupted
    assert 4e5 < result.customers < 6e5
    assert agrees(result.mean_wait(1), gated_wait(3, 0.8, 1))


def test_ctrl_c_before_anything_is_counted_is_passed_on():
    def at_once(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(symmetric(), progress=at_once)


def test_numba_is_imported_late_and_needs_no_writable_cache(tmp_path):
    """The only place where Numba may keep its cache is under a file, so it cannot be made."""
    (tmp_path / "file").touch()
    settings = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache"),
    }
    code = (
        "import sys; from symbolic_polling import plot, simulate; "
        "assert not {'matplotlib', 'numba'} & set(sys.modules); "
        "from symbolic_polling.simulation.kernel import serve; print(serve.stats.cache_path)"
    )
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("None", "")


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (Model(queues=1, discipline="gated", service=1), "numbers for lambda_1, r_1, r2_1"),
        (symmetric(load="rho"), r"numbers for rho \(use --load"),
        (Model(queues=1, rate=2, service=1, switchover=1, discipline="gated"), "unstable.* 2,"),
        (Model(queues="N", discipline="gated"), "set N"),
        (symmetric(discipline={"name": "branching", "f": 0.5}), "'branching' at queue 1.*gated"),
        (symmetric(discipline=Discipline("gated", lambda exhaust: exhaust)), "in which order"),
        (symmetric(2, batch="general"), r"\[\[batch\]\]"),
        (symmetric(load=0), "no customer"),
        (symmetric(load=1e-12), "use light"),
        (symmetric(switchover=1e-200), "from 1e-30"),
        (symmetric(switchover=1e9), "waiting at once"),
        (symmetric(discipline={"name": "binomial-gated", "p": 1e-9}), "use exact"),
        ("katayama", "expected a Model"),
    ],
)
def test_models_that_are_refused(model, cause):
    with pytest.raises(PollingError, match=cause):
        run(model, workers=1)


@pytest.mark.parametrize(
    "options",
    [
        {"customers": 0},
        {"customers": 100.5},
        {"customers": float("nan")},
        {"customers": "many"},
        {"precision": 0},
        {"precision": 5},
        {"precision": 1e-300, "customers": None},
        {"workers": 0},
        {"executor": 4},
        {"rng": -1},
        {"rng": "seed"},
        {"progress": True},
    ],
)
def test_options_that_are_refused(options):
    with pytest.raises(PollingError, match=next(iter(options)).replace("rng", "seed")):
        run(symmetric(), **options)


def test_quantities_that_are_refused():
    queues = [{"name": "used", "rate": 1}, {"rate": 0}]
    result = run(Model(load=0.5, queue=queues, service=1, switchover=0, discipline="gated"), 1e4)
    assert result.mean_wait("used") == result.mean_wait(1)
    assert result.mean_queue(2).value == 0
    for ask, cause in [
        (lambda: result.mean_wait(2), "rate 0"),
        (lambda: result.mean_wait(0), "queue"),
        (lambda: result.cycle_variance(1), "without switch-over"),
        (lambda: result.polling_queue(1, 1), "without switch-over"),
        (lambda: result.wait_moment(1, 5), "from 0 to 4"),
        (lambda: result.wait_tail(1, float("nan")), "needs a number"),
        (lambda: result.wait_quantile(1, 1), "between 0 and 1"),
        (lambda: run(symmetric(), 1e4).visit_covariance(1, 11), "3 cycles"),
    ]:
        with pytest.raises(PollingError, match=cause):
            ask()
