import json
import os
import signal
import subprocess
import sys

import pytest

from symbolic_polling import Model, examples
from symbolic_polling.cli import main
from symbolic_polling.cli.main import run
from tests.reference import CASES


@pytest.fixture
def cli(capsys):
    return lambda *words: (run(words), *capsys.readouterr())


def test_json_holds_the_exact_value_and_its_status(cli):
    status, out, _ = cli(
        "show", "katayama", "heavy.mean_wait", "approx.mean_wait(1)", "--format", "json"
    )
    records = json.loads(out)
    assert status == 0
    assert [record["expression"] for record in records[:3]] == CASES["katayama"]["heavy.mean_wait"]
    assert records[0] == {
        "quantity": "heavy.mean_wait(1)",
        "expression": "168907/47256",
        "latex": r"\frac{168907}{47256}",
        "value": 168907 / 47256,
        "status": "exact",
    }
    assert (records[3]["value"], records[3]["status"]) == (None, "approximate")


def test_load_set_and_float(cli):
    settings = [
        f"--set={name}_{i}={value}"
        for i in (1, 2)
        for name, value in [("lambda", 1), ("b", 1), ("b2", 1), ("r", 1), ("r2", 1)]
    ]
    assert (
        cli("show", "two-queues", "exact.mean_wait(2)", "--load", "1/2", *settings)[1]
        == "exact.mean_wait(2) = 3\n"
    )
    out = cli("show", "katayama", "exact.mean_wait(3)", "--load", "0.7", "--float")[1]
    assert float(out.split("=")[1]) == pytest.approx(64719281 / 6727863, rel=1e-13)


def test_digits_survive_cancellation_and_underflow(cli):
    asked = "heavy.wait_lst(1, 1e-200)", "heavy.wait_tail(1, 1e20)"
    records = json.loads(cli("show", "katayama", *asked, "--format", "json")[1])
    assert [record["value"] for record in records] == [1, 0]
    # The limit is exponential with mean 1, and exp(-1000) = 5.0759588975e-435.
    one = [f"--set={name}" for name in ("N=1", "lambda_1=1", "b_1=1", "b2_1=2", "r_1=0")]
    assert cli("show", "gated-any", "heavy.wait_tail(1, 1000)", *one)[1].endswith("5.07596e-435\n")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_failure_to_print_is_not_taken_for_a_refutation():
    command = [sys.executable, "-m", "symbolic_polling", "examples"]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


def test_a_fault_of_the_program_is_not_taken_for_a_refutation(monkeypatch, capsys):
    monkeypatch.setattr(main, "run", lambda _: 1 / 0)
    with pytest.raises(SystemExit, match="2"):
        main.main()
    assert "ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.parametrize("style", ["text", "latex"])
def test_a_conjecture_is_labelled(cli, tmp_path, style):
    Model(queues=2, discipline="gated", interarrival={"scv": 2}).save(tmp_path / "m.toml")
    assert (
        "conjectured" in cli("show", str(tmp_path / "m.toml"), "heavy.shape", "--format", style)[1]
    )


def test_floats_are_announced_on_standard_error(cli, tmp_path):
    Model(queues=80, load=0.5, rate=1, service=1, switchover=1, discipline="gated").save(
        tmp_path / "m.json"
    )
    status, out, err = cli("show", str(tmp_path / "m.json"), "exact.mean_wait(1)")
    assert (status, float(out.split("=")[1])) == (0, pytest.approx(81))
    assert "floating point" in err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("show gated heavy.mean_wait(0)", "no queue 0"),
        ("show gated heavy.mean_wait --set b_1", "NAME=VALUE"),
        ("show gated heavy.mean_wait --set lamda_1=2", "did you mean 'lambda_1'"),
        ("show gated heavy.mean_wait --load -1", "load: must not be negative"),
        ("show gated heavy.mean_wait --format xml", "--format"),
        ("show katayama exact.mean_wait --load 1", "without bound"),
        ("show gated", "QUANTITY"),
        ("shwo gated", "did you mean 'show'"),
        ("examples gatd", "did you mean 'gated'"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, words, cause):
    status, out, err = cli(*words.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_examples_are_listed_and_printed(cli):
    assert [line.split()[0] for line in cli("examples")[1].splitlines()] == examples.names()
    assert Model.loads(cli("examples", "katayama")[1]) == Model.load("katayama")


@pytest.mark.parametrize(
    "command", ["derive", "show", "verify", "export", "simulate", "plot", "examples"]
)
def test_help_shows_an_example(cli, command):
    assert f"  symbolic-polling {command} " in cli(command, "--help")[1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_long_work_shows_progress_and_stops_on_an_interrupt(tmp_path):
    queues = [{"rate": 1 + k, "service": 1} for k in range(24)]
    Model(load="rho", queue=queues, switchover=1, discipline="gated").save(tmp_path / "m.toml")
    command = [
        sys.executable,
        "-m",
        "symbolic_polling",
        "show",
        "m.toml",
        "exact.mean_wait",
        "--insist",
    ]
    # A test runner in the background hands its children an ignored SIGINT.
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stderr.readline().startswith("working:")
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 130
    assert "Traceback" not in rest
