from pathlib import Path

import pytest

from symbolic_polling import Model, verify
from symbolic_polling.notation import limits
from symbolic_polling.notation.symbols import NAMES

PAGE = (Path(__file__).parents[2] / "docs" / "notation.md").read_text(encoding="utf-8")
# A model in which every name means something.
MODEL = Model(
    queues=2,
    discipline="binomial-gated",
    batch=[{"size": [1, 2]}],
    order=[{"queue": 1, "switchover": {}}, 2],
)


@pytest.mark.parametrize(("name", "count"), NAMES)
def test_each_name_has_a_meaning_and_is_on_the_page(name, count):
    entry = NAMES[name, count]
    plain = name + ("", "[i]", "[i, j]")[count]
    assert f"| `{plain}` |" in PAGE
    assert entry.meaning
    assert entry.meaning.lower() in PAGE.replace("`", "").lower()
    numbered = name + ("", "[1]", "[1, 2]")[count]
    assert verify(MODEL, numbered, entry.latex.replace("#", "1,2" if count == 2 else "1"))


@pytest.mark.parametrize(
    "name", [name for name in vars(limits) if name.isupper() and name[0] != "_"]
)
def test_each_limit_is_on_the_page(name):
    assert f"| {getattr(limits, name):,}" in PAGE
