import pytest
from click.testing import CliRunner

from symbolic_polling import Model, PollingError, export
from symbolic_polling.cli.export import command


def run(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def test_the_language_follows_the_suffix_unless_it_is_named(tmp_path):
    model = Model.load("gated")
    assert run("gated", "heavy.delta").stdout == export(model, "heavy.delta", "python")
    run("gated", "heavy.delta", "-o", tmp_path / "a.c")
    assert (tmp_path / "a.c").read_text("utf-8") == export(model, "heavy.delta", "c")
    done = run("gated", "heavy.delta", "heavy.rate", "--language", "octave", "-o", tmp_path / "b")
    assert (tmp_path / "b").read_text("utf-8").count("function result") == 2
    assert "heavy_delta, heavy_rate" in done.stderr


def test_octave_gets_a_function_file_only_under_the_functions_name(tmp_path):
    for name, start in [("heavy_delta.m", "function"), ("other.m", "%")]:
        run("gated", "heavy.delta", "-o", tmp_path / name)
        assert (tmp_path / name).read_text("utf-8").startswith(start)


def test_a_refusal_leaves_no_file(tmp_path):
    with pytest.raises(PollingError):
        run("gated", "heavy.delta", "heavy.wait_quantile", "-o", tmp_path / "a.py")
    assert not list(tmp_path.iterdir())
