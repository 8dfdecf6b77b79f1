import inspect
import re
import runpy
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest
import sympy as sp

from symbolic_polling import Model, PollingError, UnsupportedError, exact, export, heavy, numeric
from symbolic_polling.output.export import function_names
from tests.reference import CASES

NASTY = 'a */ b /* ??/ """ \\N{ %{ \' \u2028 队列\nx = 1 \\'
NAMED = [{"name": NASTY}, {"name": "*/ R&D_50%"}]
KEYWORDS = ["int", "end", "lambda", "t1", "result", "μ", "np", "if", "NAN", "size", "队列"]
EDGES = [(0.0,), (1e-9,), (0.4,), (0.999999,)]
UNSTABLE = [(1.0,), (1.5,), (-0.1,), (np.nan,)]
SHARES = [0.2, 0.3, 0.5]


def reference(name):
    return Model(**CASES[name]["model"]).at_load("rho")


def law_points(last):
    """Narrow, wide and degenerate pieces, at shapes from 1 to a million."""
    return [
        (share, 1 - share, r, 2.0, value * (1 + r))
        for share in (0.0, 0.3, 1 - 1e-9, 1.0)
        for r in (0.0, 1e-10, 0.2, 3.0, 1e6)
        for value in last
    ]


def awkward_model():
    switchover = sum((k + 1) * sp.Symbol(name) for k, name in enumerate(KEYWORDS))
    queues = [{"rate": 1, "switchover": switchover}, {"rate": 2, "switchover": 1}]
    return Model(load=0.5, service=1, discipline="gated", queue=queues)


# Whether the wait at queue 2 rises or falls in a visit to queue 1 depends on b.
TANDEM = Model(
    load="rho",
    switchover=1,
    discipline="gated",
    queue=[{"rate": 1, "service": "b", "routing": {2: 1}}, {"rate": 1, "service": 1}],
)

# Each file: its model, and for each quantity the arguments to accept and those to refuse.
FILES = {
    "staged": (
        reference("multi-stage-1"),
        {
            "exact.mean_wait": (EDGES, UNSTABLE),
            "exact.polling_queue": (EDGES, UNSTABLE),
            "approx.mean_wait(1, 3)": (EDGES, UNSTABLE),
            "approx.wait_tail": ([(0.5, 3.0), (0.999999, 1e8)], [(1.0, 1.0), (0.5, np.nan)]),
            "heavy.delta": ([()], []),
        },
    ),
    "laws": (
        Model(queues=2, discipline="gated"),
        {
            "heavy.wait_tail(1)": (
                law_points([-1, 0, 1e-9, 0.5, 1.002, 30]),
                [(0.5, 0.6, 1, 1, 1)],
            ),
            "heavy.wait_density(1)": (
                law_points([0, 1e-9, 0.5, 1.002, 30]),
                [(0.5, 0.5, -1, 1, 1)],
            ),
            "heavy.wait_lst(1)": (law_points([0, 1e-13, 1e-6]), [(0.5, 0.5, 1, 1, -9)]),
            "heavy.wait_moment": ([(0.3, 0.7, 500, 2, 2.5)], [(0.3, 0.7, 1, 1, -1)]),
        },
    ),
    "sums": (
        Model(queues="N", discipline="exhaustive"),
        {
            "heavy.mean_wait": ([(SHARES, 1, 2)], [([0.5, 0.6], 1, 2), ([1.0], 1, 2)]),
            "heavy.wait_tail": ([(SHARES, 1, 2, 3)], []),
            "heavy.left_vector": ([([0.1, 0.2, 0.3], [3, 1, 2])], [([0.1, -0.2], [1, 1])]),
        },
    ),
    "alike": (
        Model(queues="N", load="rho", rate=1, service=1, switchover=2, discipline="globally-gated"),
        {"exact.mean_wait": ([(0.5, 4), (0.999999, 2)], [(1.0, 3), (0.5, 1)])},
    ),
    "text": (
        Model(load="rho", rate=1, service=1, switchover=1, discipline="gated", queue=NAMED),
        {'exact.mean_wait("*/ R&D_50%")': (EDGES, []), "exact.mean_wait(1)": (EDGES, [])},
    ),
    "tandem": (TANDEM, {"heavy.wait_tail(2)": ([(0.125, 1.0), (8.0, 1.0)], [])}),
    "names": (awkward_model(), {"exact.mean_wait": ([tuple(range(1, 12))], [(-1,) * 11])}),
}


@pytest.mark.parametrize("b", [0.125, 8])
def test_a_piece_of_the_law_may_turn_round(b):
    truth = heavy(TANDEM.subs(b=b))
    for name in ("wait_tail", "wait_density", "wait_quantile"):
        value = numeric(TANDEM, f"heavy.{name}(2, 0.3)")(b=b)
        assert value == pytest.approx(float(getattr(truth, name)(2, 0.3)), rel=1e-10)


@cache
def expected(file):
    """Each call as its function's name, its arguments, and its values; None if it is refused."""
    model, quantities = FILES[file]
    calls = []
    for name, quantity in function_names(quantities).items():
        function, (good, bad) = numeric(model, quantity), quantities[quantity]
        calls += [(name, point, np.asarray(function(*point))) for point in good]
        calls += [(name, point, None) for point in bad]
    return calls


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def in_python(folder, source, calls):
    (folder / "exported.py").write_text(source, encoding="utf-8")
    assert not re.search(r"^\s*(import|from) (?!numpy|scipy|typing)", source, re.MULTILINE)
    functions = runpy.run_path(str(folder / "exported.py"))
    for name, point, _ in calls:
        try:
            yield np.ravel(functions[name](*point))
        except ValueError:
            yield None


def numbers(lines):
    for line in lines.splitlines():
        yield None if line == "refused" else np.array(line.split(), dtype=float)


def in_c(folder, source, calls):
    (folder / "exported.c").write_text(source, encoding="utf-8")
    lines = ['#include "exported.c"', "#include <stdio.h>", "int main(void) { double out[99];"]
    for name, point, values in calls:
        arrays = [value for value in point if isinstance(value, list)]
        written = [str(len(array)) for array in arrays[:1]] + [
            f"(double[]){{{str(v)[1:-1]}}}" if isinstance(v, list) else str(v).replace("nan", "NAN")
            for v in point
        ]
        lines += [
            f"if ({name}({', '.join([*written, 'out'])}))",
            'printf(isnan(out[0]) ? "refused" : "unmarked");',
            f'else for (int k = 0; k < {np.size(values)}; k++) printf("%.17g ", out[k]);',
            'puts("");',
        ]
    (folder / "main.c").write_text("\n".join([*lines, "return 0; }\n"]))
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O1"]
    run("gcc", *strict, "-c", folder / "exported.c", "-o", folder / "exported.o")
    run("gcc", "-std=c99", folder / "main.c", "-o", folder / "main", "-lm")
    return numbers(run(folder / "main"))


def octave(folder, script):
    (folder / "main.m").write_text(f"cd('{folder}');\n{script}\n", encoding="utf-8")
    return run("octave", "--no-gui", "--norc", "--quiet", "--no-history", folder / "main.m")


def in_octave(folder, source, calls):
    (folder / "exported.m").write_text(source, encoding="utf-8")
    lines = ["source('exported.m');"]
    for name, point, _ in calls:
        call = f"{name}({', '.join(map(str, point))})"
        refused = (
            f"disp(merge(strncmp(e.message, '{name}:', {len(name) + 1}), 'refused', e.message))"
        )
        lines.append(f"try; printf('%.17g ', {call}.'); disp(''); catch e; {refused}; end")
    return numbers(octave(folder, "\n".join(lines)))


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize(
    ("language", "runner"),
    [
        ("python", in_python),
        pytest.param("c", in_c, marks=needs("gcc")),
        pytest.param("octave", in_octave, marks=needs("octave")),
    ],
)
def test_exported_code_gives_the_same_values_and_refusals(file, language, runner, tmp_path):
    model, quantities = FILES[file]
    calls = expected(file)
    results = runner(tmp_path, export(model, quantities, language, script=True), calls)
    for (name, point, values), found in zip(calls, results, strict=True):
        if values is None:
            assert found is None, (name, point)
        else:
            assert found == pytest.approx(values.ravel(), rel=2e-8, abs=1e-300), (name, point)


def exported(folder, model, quantity):
    (folder / "exported.py").write_text(export(model, quantity), encoding="utf-8")
    return runpy.run_path(str(folder / "exported.py"))[next(iter(function_names(quantity)))]


def test_exported_python_is_accurate_documented_and_broadcasts(tmp_path):
    model = reference("table-1")
    wait = exported(tmp_path, model, "exact.mean_wait")
    for load in (1e-9, 0.999999):
        true = float(exact(model.at_load(sp.Rational(load))).mean_wait(4))
        assert wait(rho=load)[3] == pytest.approx(true, rel=1e-12)
    assert wait(np.zeros((5, 6))).shape == (4, 5, 6)
    moment, grid = exported(tmp_path, model, "approx.wait_moment(1, k)"), np.linspace(0, 0.9, 130)
    for loads, orders in [(grid[:, None], grid), (grid, grid[:, None]), (grid[None], 2), ([], 1)]:
        same = numeric(model, "approx.wait_moment(1, k)")(loads, orders)
        np.testing.assert_allclose(moment(loads, orders), same, rtol=1e-12, strict=True)
    assert "Status: exact" in wait.__doc__
    assert "Status: approximate" in export(model, "approx.mean_wait", "c")
    renewal = Model(queues=2, discipline="exhaustive", interarrival={"scv": 2})
    assert "Status: conjectured" in export(renewal, "heavy.mean_wait", "octave")
    transform = exported(tmp_path, model, "heavy.wait_lst")
    assert transform(s=1j) == pytest.approx(numeric(model, "heavy.wait_lst")(s=1j))


@pytest.mark.parametrize("load", [1e-9, 0.999999])
def test_a_formula_in_many_symbols_is_accurate_too(load, tmp_path):
    model = Model(queue=[{"discipline": "gated"}, {"discipline": "exhaustive"}], switchover=1)
    wait = exported(tmp_path, model, "exact.mean_wait")
    given = {"b_1": 1, "b_2": 2, "b2_1": 2, "b2_2": 5}
    given |= {
        "rho_1": load / 4,
        "rho_2": 3 * load / 4,
        "lambda_1": load / 4,
        "lambda_2": 3 * load / 8,
    }
    numbers = model.subs({p: sp.Rational(given[p.name]) for p in model.parameters})
    found = wait(*(given[name] for name in inspect.signature(wait).parameters))
    assert found == pytest.approx([float(exact(numbers).mean_wait(i)) for i in (1, 2)], rel=1e-9)


@needs("octave")
def test_octave_calls_a_function_file_or_a_script_by_its_name(tmp_path):
    model = reference("classic-1")
    (tmp_path / "exact_mean_wait.m").write_text(export(model, "exact.mean_wait", "octave"))
    (tmp_path / "both.m").write_text(export(model, ["heavy.wait_tail", "heavy.wait_lst"], "octave"))
    script = """printf('%.17g ', exact_mean_wait([0.1, 0.2, 0.3])'); disp('');
        both; printf('%.17g ', heavy_wait_tail([1, 2])'); disp('');
        printf('%.17g ', imag(heavy_wait_lst(1e-9i)));"""
    waits, tails, transforms = numbers(octave(tmp_path, script))
    assert waits == pytest.approx(numeric(model, "exact.mean_wait")([0.1, 0.2, 0.3]).ravel())
    assert tails == pytest.approx(numeric(model, "heavy.wait_tail")([1, 2]).ravel())
    assert transforms * -1e9 == pytest.approx(numeric(model, "heavy.mean_wait")())


def test_names_and_refusals():
    asked = ["exact.mean_wait(1)", "exact.mean_wait(2)", "heavy.delta", "heavy.delta"]
    assert list(function_names(asked)) == ["exact_mean_wait_1", "exact_mean_wait_2", "heavy_delta"]
    model = reference("classic-1")
    for quantity in ("heavy.wait_quantile", "exact.wait_tail"):
        with pytest.raises(UnsupportedError, match="no closed form"):
            export(model, quantity)
    for quantities, language in [([], "c"), (None, "c"), ([1], "c"), ("heavy.delta", "fortran")]:
        with pytest.raises(PollingError):
            export(model, quantities, language)
