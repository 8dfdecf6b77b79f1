"""The examples of the manual and of the docstrings run, and print what they say."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

import symbolic_polling
from symbolic_polling.analysis.quantities import QUANTITIES
from symbolic_polling.cli.main import run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def console(block, capsys):
    for entry in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        line, _, expected = entry.replace("\\\n", "").partition("\n")
        program, *words = shlex.split(line, comments=True)
        assert program == "symbolic-polling"
        target = words[-1] if words[-2:-1] == [">"] else None
        capsys.readouterr()
        status = run(words[:-2] if target else words)
        out, err = capsys.readouterr()
        if target:
            Path(target).write_text(out, encoding="utf-8")
            out = ""
        found = out + err if status == 2 else out
        assert doctest.OutputChecker().check_output(expected, found, FLAGS), f"{line}\n{found}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_from_top_to_bottom(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        assert kind != "python", "write it as pycon, so that it runs"
        if kind == "toml":
            symbolic_polling.Model.loads(block)
            if named := re.match(r"# (\S+\.toml)\n", block):
                Path(named[1]).write_text(block, encoding="utf-8")
        elif kind == "console":
            console(block, capsys)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            failures = []
            doctest.DocTestRunner(optionflags=FLAGS).run(
                test, out=failures.append, clear_globs=False
            )
            assert not failures, "".join(failures)
            names = test.globs
    for link in re.findall(r"\]\((?!https?:|#)([\w./-]+\.\w+)[^)]*\)", text):
        assert (page.parent / link).exists(), link


def test_the_docstrings_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public = {name: getattr(symbolic_polling, name) for name in symbolic_polling.__all__}
    attempted = 0
    for found in pkgutil.walk_packages(symbolic_polling.__path__, "symbolic_polling."):
        if not found.name.endswith("__main__"):
            module = importlib.import_module(found.name)
            outcome = doctest.testmod(module, globs=public | vars(module), optionflags=FLAGS)
            assert not outcome.failed, found.name
            attempted += outcome.attempted
    assert attempted > 10


def test_the_reference_leaves_nothing_out():
    api, quantities, readme = (
        path.read_text(encoding="utf-8")
        for path in (ROOT / "docs/api.md", ROOT / "docs/quantities.md", ROOT / "README.md")
    )
    assert [name for name in symbolic_polling.__all__ if f"`{name}" not in api] == []
    assert [n for names in QUANTITIES.values() for n in names if f"`{n}" not in quantities] == []
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
