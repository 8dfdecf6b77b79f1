"""What importing and displaying the package does, seen from a fresh interpreter."""

import subprocess
import sys
from textwrap import dedent

import pytest


def output(code):
    command = [sys.executable, "-c", dedent(code)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def test_help_imports_no_heavy_library():
    code = """
        import contextlib, io, sys
        from symbolic_polling.cli.main import run
        with contextlib.redirect_stdout(io.StringIO()):
            for command in "derive show verify export simulate plot examples".split():
                assert run([command, "--help"]) == run(["--help"]) == 0
        print({"sympy", "numpy", "numba", "matplotlib", "flint", "lark"} & set(sys.modules))
    """
    assert output(code) == "set()"


def test_using_the_package_changes_no_global_state():
    code = """
        import decimal, os, random, signal, sys, warnings
        import flint, mpmath, numpy, scipy.special, scipy.stats, sympy

        def state():
            return (
                list(warnings.filters), sys.getrecursionlimit(), sys.get_int_max_str_digits(),
                mpmath.mp.prec, flint.ctx.prec, numpy.geterr(), numpy.get_printoptions(),
                random.getstate(), str(numpy.random.get_state()), dict(os.environ),
                decimal.getcontext().prec, signal.getsignal(signal.SIGINT),
                sympy.latex(sympy.Symbol("sigma2")), str(sympy.Symbol("rho_1")),
            )

        before = state()
        from symbolic_polling import *
        model = Model.load("katayama")
        str(derive(model)), verify(model, "heavy.delta", "delta"), approx(model).mean_wait(1, 2)
        numeric(model, "heavy.wait_tail(1, x)")(x=2.0)
        print([k for k, (a, b) in enumerate(zip(before, state())) if a != b])
    """
    assert output(code) == "[]"


def test_models_and_results_display_in_a_real_kernel(tmp_path, monkeypatch):
    pytest.importorskip("ipykernel")
    from jupyter_client.manager import KernelManager

    for name in ("JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    manager = KernelManager()
    manager.start_kernel()
    client = manager.client()

    def shown(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=120)
        assert reply["content"]["status"] == "ok", reply["content"]
        data = [m["content"]["data"] for m in messages if m["msg_type"] == "execute_result"]
        return " ".join(
            text for each in data for kind, text in each.items() if kind != "text/plain"
        )

    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        shown("from symbolic_polling import *\nmodel = Model.load('two-queues')")
        assert "| Queue | Rate |" in shown("model")
        assert r"\hat{\rho}_{1}" in shown("heavy(model).mean_wait(1)")
        assert r"\sigma^{2}" in shown("heavy(model)")
        assert r"\sigma^{2}" in shown("derive(model)")
        assert "refuted" in shown("verify(model, 'heavy.mean_wait(1)', 'r')").lower()
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
