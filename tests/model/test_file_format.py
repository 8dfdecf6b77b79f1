import contextlib
import random

import pytest
import sympy as sp

from symbolic_polling import Model, ModelError, PollingError, examples

CLEAN = """\
# Fräsen
symmetric = false
load = "rho"
discipline = "globally-gated"

[[queue]]
name = "Fräse"
rate = 0.5
service = { law = "exponential", mean = "1/3" }

[[queue]]
rate = 2
routing = { "Fräse" = 0.25 }
"""


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(encoding, ending, tmp_path):
    (tmp_path / "m").write_bytes(CLEAN.replace("\n", ending).encode(encoding))
    assert Model.load(tmp_path / "m") == Model.loads(CLEAN)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("globally-gated", "Globally Gated"),
        ("globally-gated", "GLOBALLY_GATED"),
        ("[[queue]]", "[[Queue]]"),
        ("rate = 0.5", 'RATE = "0.5"'),
        ("0.5", ".5"),
        ('"1/3"', "1/3"),
        ("false", "False"),
        ('"rho"', "“Rho”"),
        ('"Fräse" =', "fräse ="),
        ('"Fräse" =', '"Fra\u0308se" ='),
        ("rate = 2", "rate\u00a0=\u00a02."),
        ("discipline", "Disci pline"),
        ('"1/3" }', '"1/3", }'),
        ('"rho"', '"ｒｈｏ"'),
    ],
)
def test_a_file_reads_the_same_however_it_was_typed(old, new):
    assert Model.loads(CLEAN.replace(old, new)) == Model.loads(CLEAN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("queues = 2\nrate = 0,5", "line 2: .*decimal comma"),
        ('queues = 2\n\nrate = "1,000"', "line 3: .*decimal comma"),
        ("queues = 2\nservice = { mean = 0,5, scv = 1 }", "line 2: .*decimal comma"),
        ("queues = 2\ndiscipline = gated", 'line 2: .*needs quotes, as in "gated"'),
        ("queues = 2\nqueues = 3", "line 2: .*twice"),
        ("queues = 2\nQueues = 3", "twice"),
        ('{"queues": 2, "queues": 3}', "twice"),
        ('{"queues": 2,\n"rate": }', "line 2: not valid JSON"),
        ("queues = 2\nrate = " + "[" * 5000, "nested at most"),
        ("a" + ".a" * 50_000 + " = 1", "nested at most"),
        ("queues = " + "9" * 5000, "too many digits"),
        ("queues = 2\nrate = 1e99999999999999999999999", "exponent"),
        ("queues = 2\nrate = 2024-01-01", "expected a number"),
        ("queues = 2\nrate = \"__import__('os').getcwd()\"", "queue 1, rate"),
        ("", "no queues"),
        ('queues = 2\nrate = "(a + b + c + d)**300"', "at most 10,000 terms"),
        ("[[queue]]\nload = 0.5", "queue 1: 'load' is a key of the whole model"),
        ("[queue]\n[queue]", "line 2: .*double brackets"),
        ("queues = 2\nservice = {\nmean = 1 }", "line 2: .*must end on the line"),
        ("queues = 2\nrate = [1, 2]", "rate: expected one for all queues"),
        ("queues = 2\nrouting = [0, 0.5]", r"\[0, 0.5\]"),
        ('queues = 2\nservice = "exponentail"', 'law = "exponential"'),
        ('queues = 2\nservice = "Erlang(2, 1)"', 'law = "erlang"'),
        ('queues = 2\nservice = "n/a"', "not a finite number"),
        ('queues = 2\ndiscipline = "k-limited"', "lacks the branching property"),
    ],
    ids=lambda text: text[:25],
)
def test_an_ambiguous_or_broken_file_names_its_fault(text, message):
    with pytest.raises(ModelError, match=message):
        Model.loads(text)


def test_json_is_forgiven_its_trailing_comma():
    assert Model.loads('{"queues": 2, "rate": .5,}') == Model(queues=2, rate=0.5)


@pytest.mark.parametrize(("name", "encoding"), [("Токарь", "cp1251"), ("プレス機能", "cp932")])
def test_another_code_page_costs_only_the_names(name, encoding, tmp_path):
    text = f'queues = 1\nname = "{name}"\nrate = 2'
    (tmp_path / "m").write_bytes(text.encode(encoding))
    with pytest.warns(UnicodeWarning, match="misspelt"):
        assert Model.load(tmp_path / "m").queues[0].rate == 2


def test_a_constant_time_that_looks_like_a_law():
    with pytest.warns(UserWarning, match="a power of e"):
        assert Model(queues=1, service="exp(1)").queues[0].service.mean == sp.E
    for time in (sp.Symbol("erlang"), sp.E):
        model = Model(queues=1, service=time)
        assert Model.loads(model.to_toml()) == model


def test_files_that_cannot_be_models(tmp_path):
    (tmp_path / "big").write_bytes(b"#" * 5_000_001)
    for path, message in [
        (tmp_path / "big", "at most 5 MB"),
        (tmp_path, "cannot be read"),
        ("katyama", "did you mean 'katayama'"),
    ]:
        with pytest.raises(ModelError, match=message):
            Model.load(path)


def test_a_failed_save_leaves_nothing_behind(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(PollingError, match="cannot write"):
        Model(queues=1).save(tmp_path / "taken")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
def test_a_damaged_file_gives_a_model_or_our_own_error(tmp_path):
    chance, read = random.Random(1), 0
    pieces = [
        *(bytes([c]) for c in b"[]{}=,.\"'\n-0\xff\x00#"),
        b"true",
        b"1e9",
        b'"N"',
        b"[1]",
        b"{}",
        b'"general"',
        b"nan",
    ]
    samples = [examples.text(name).encode() for name in examples.names()] + [CLEAN.encode()]
    for _ in range(1500):
        words = chance.choice(samples).split(b" ")
        for _ in range(chance.randint(1, 2)):
            k = chance.randrange(len(words))
            tail = b"\n" + words[k].partition(b"\n")[2] if b"\n" in words[k] else b""
            words[k] = chance.choice(
                [chance.choice(pieces) + tail, chance.choice(words), words[k][1:]]
            )
        (tmp_path / "m").write_bytes(b" ".join(words))
        with contextlib.suppress(ModelError):
            model = Model.load(tmp_path / "m")
            read += 1
            assert Model(**model.to_dict()) == model
    assert 100 < read < 1400
