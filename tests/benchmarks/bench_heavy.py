"""Whole commands against the time of ``import sympy``."""

import random
import tempfile
from pathlib import Path

from symbolic_polling import Model
from tests.benchmarks.timing import import_sympy_seconds, process_seconds, report


def uneven(size, load):
    """Gated queues that all differ, with one decimal in each time."""
    chance = random.Random(size)

    def time():
        return {"mean": chance.randint(1, 20) / 10, "scv": chance.randint(1, 20) / 10}

    queues = [
        {"rate": chance.randint(1, 9), "service": time(), "switchover": time()} for _ in range(size)
    ]
    return Model(load=load, discipline="gated", queue=queues)


def command_seconds(model, *arguments, repeats=3):
    """Of ``symbolic-polling show``, start-up and printing included."""
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder, "model.toml"))
        return process_seconds(
            "-m", "symbolic_polling", "show", str(path), *arguments, repeats=repeats
        )


def main():
    base = import_sympy_seconds()
    print(f"import sympy: {base:.2f} s")
    report(
        "import symbolic_polling",
        process_seconds("-c", "import symbolic_polling") / base,
        at_most=1.3,
    )
    report("--help", process_seconds("-m", "symbolic_polling", "--help") / base, at_most=1)
    for work, model, target in [
        ("10 gated queues, all symbols", Model(queues=10, discipline="gated"), 10),
        ("10 branching queues, all symbols", Model(queues=10), 10),
        ("1,000 numeric queues", uneven(1000, "rho"), 20),
    ]:
        report(
            f"heavy.mean_wait, {work}",
            command_seconds(model, "heavy.mean_wait") / base,
            at_most=target,
        )
    for work, model, quantity in [
        ("10 queues, all symbols", Model(queues=10, discipline="gated"), "light.expansion(i, 2)"),
        ("30 numeric queues", uneven(30, "rho"), "light.expansion(i, 4)"),
        ("30 numeric queues", uneven(30, "rho"), "heavy.expansion(i, 4)"),
    ]:
        print(f"{quantity}, {work}: {command_seconds(model, quantity, repeats=1) / base:.3g}")


if __name__ == "__main__":
    main()
