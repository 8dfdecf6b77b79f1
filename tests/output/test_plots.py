import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from symbolic_polling import Model, PollingError, exact, heavy, plot
from symbolic_polling.cli.main import run
from tests.simulation.models import gated_wait, symmetric


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_waits_are_drawn_on_the_given_axes_and_nothing_global_changes():
    ax, before = Figure().add_subplot(), matplotlib.rcParams.copy()
    assert plot(symmetric(2, "rho"), ax=ax, queues=[1], customers=2e4, rng=1) is ax
    assert dict.__eq__(matplotlib.rcParams, before)
    loads, waits = ax.lines[0].get_data()
    assert waits == pytest.approx((1 - loads) * gated_wait(2, loads, 1))
    loads, waits = ax.containers[0][0].get_data()
    assert list(waits) == pytest.approx(list((1 - loads) * gated_wait(2, loads, 1)), rel=0.15)
    assert {"exact", "simulated, 95% interval", "too short to trust"} <= set(labels(ax))


def test_absolute_rates_are_rescaled():
    model = Model.load("traffic-light")
    loads, waits = (
        plot(model, queues=["left turn"], scaled=False, simulate=False).lines[0].get_data()
    )
    assert np.interp(0.75, loads, waits) == pytest.approx(float(exact(model).mean_wait(3)))


def test_errors():
    ax = plot(symmetric(2, "rho", switchover=0), "errors")
    loads, errors = ax.lines[0].get_data()
    assert errors == pytest.approx(100 * (1 / loads - 1))
    assert [text.get_text() for text in ax.texts] == ["below the scale: order 1, 2, 3"]


def test_the_density_and_the_histogram():
    model = symmetric(2, 0.6)
    ax = plot(model, "density", customers=4e5, rng=1)
    x, density = ax.lines[0].get_data()
    assert density[50] == pytest.approx(float(heavy(model).wait_density(1, x[50])))
    heights, edges, _ = ax.patches[0].get_data()
    truth = -np.diff(exact(model).wait_tail(1, edges / 0.4)) / np.diff(edges)
    assert heights == pytest.approx(truth, abs=0.01)


def test_the_fluid_cycle():
    ax = plot(symmetric(2, discipline="exhaustive"), "fluid")
    assert ax.lines[-2].get_xydata().tolist() == [[0, 0.25], [0.5, 0], [1, 0.25]]


def test_names_stay_text(recwarn):
    queues = [{"name": name} for name in ("R&D_50%", r"$x^^\oops$", "_a\nb", "待ち行列")]
    model = Model(load=0.5, queue=queues, rate=1, service=1, switchover=1, discipline="gated")
    ax = plot(model, "fluid")
    assert labels(ax) == ["1: R&D_50%", r"2: $x^^\oops$", "3: _a b", "queue 4"]
    assert ax._repr_png_().startswith(b"\x89PNG")
    assert not recwarn.list


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (symmetric(load="rho", switchover="s"), {}, "numbers for s "),
        (Model(queues="N"), {}, "set N"),
        (symmetric(), {"kind": "wait"}, "did you mean 'waits'"),
        (symmetric(), {"queues": [4]}, "queue"),
        (symmetric(), {"ax": "left"}, "Matplotlib axes"),
        (symmetric(interarrival={"scv": 2}), {"kind": "errors"}, "renewal"),
    ],
)
def test_refusals(model, options, cause):
    with pytest.raises(PollingError, match=cause):
        plot(model, **options)


@pytest.mark.parametrize(("name", "start"), [("a.pdf", b"%PDF"), ("a.SVG", b"<?xml")])
def test_formats(tmp_path, name, start):
    assert run(["plot", "katayama", "--kind", "fluid", "-o", str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_command_draws_what_exists_and_says_what_does_not(tmp_path, capsys):
    symmetric(2, interarrival={"scv": 2}).save(model := tmp_path / "renewal.toml")
    assert run(["plot", str(model), "--no-simulate", "-o", str(tmp_path / "a.svg")]) == 0
    assert "no plot of the errors" in capsys.readouterr().err
    picture = (tmp_path / "a.svg").read_text()
    assert picture.count('id="axes_') == 3
    assert "conjectured" in picture


def test_a_refusal_writes_nothing(tmp_path):
    for arguments in (["katayama", "-o", tmp_path / "a.doc"], ["gated", "-o", tmp_path / "a.png"]):
        assert run(["plot", *map(str, arguments)]) == 2
    assert not list(tmp_path.iterdir())


def test_exact_waits_are_drawn_where_there_is_no_gamma_law():
    staged = {"name": "multi-stage-gated", "stages": 2}
    model = Model(queues=1, rate=1, service=1, switchover=1, discipline=staged)
    assert "exact" in labels(plot(model, simulate=False))
