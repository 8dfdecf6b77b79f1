"""Models of every family that has an exact waiting-time distribution."""

from symbolic_polling import Discipline, Model

EXPONENTIAL = {"law": "exponential", "mean": 1}
BERNOULLI = Discipline("bernoulli", lambda z, serve, itself: serve(z / 3 + 2 * itself / 3))


def queues(*disciplines, **keys):
    """Unlike queues at load 0.6, the first of which is the one under test."""
    services = [
        {"law": "erlang", "mean": 1, "phases": 2},
        {"law": "uniform", "low": 0.25, "high": 1},
        {"law": "hyperexponential", "mean": 0.5, "scv": 3},
    ]
    rests = keys.pop("rests", False)
    switchovers = [0, 0, 0] if rests else [0.5, EXPONENTIAL, 0.25]
    rates = keys.pop("rates", [2, 3, 1])
    columns = zip(disciplines, services, switchovers, rates, strict=False)
    tables = [{"discipline": d, "service": b, "switchover": r, "rate": a} for d, b, r, a in columns]
    return Model(load=keys.pop("load", 0.6), queue=tables, **keys)


def single(service, load, *, switchover=0, discipline="exhaustive", size=None):
    """M/G/1, with vacations or batches if asked."""
    batch = {"batch": [{"rate": 1, "size": [size]}]} if size else {}
    queue = {"rate": 0 if size else 1, "service": service, "switchover": switchover}
    return Model(load=load, discipline=discipline, queue=[queue], **batch)


BATCHES = [{"rate": 1, "size": [2, 1, 0]}, {"rate": 0.5, "size": [1, 3, 2]}]
STAGES = {"name": "multi-stage-gated", "stages": 3}
ROUNDS = {"name": "multi-gated", "rounds": 2}
BINOMIAL_GATED = {"name": "binomial-gated", "p": 0.4}
BINOMIAL_EXHAUSTIVE = {"name": "binomial-exhaustive", "p": 0.6}
GLOBAL = "globally-gated"
ELEVATOR = [{"queue": 1, "gate": True}, 2, 3, {"queue": 3, "gate": True}, 2, 1]

FAMILIES = {
    "exhaustive": queues("exhaustive", "gated", "exhaustive"),
    "batches, gated": queues("gated", "exhaustive", "gated", batch=BATCHES),
    "batches, exhaustive": queues("exhaustive", ROUNDS, STAGES, batch=BATCHES),
    "batches alone": queues(STAGES, "exhaustive", GLOBAL, batch=BATCHES, rates=[0, 0, 1]),
    "batches, others binomial": queues("gated", BINOMIAL_GATED, BINOMIAL_EXHAUSTIVE, batch=BATCHES),
    "table": queues("gated", "exhaustive", "gated", order=[1, 2, 1, 3, 2]),
    "table, batches": queues(
        "exhaustive", "gated", "exhaustive", order=[2, 1, 3, 1], batch=BATCHES
    ),
    "global gate": queues(GLOBAL, GLOBAL, "exhaustive", order=[2, 3, 1]),
    "elevator": queues(GLOBAL, GLOBAL, GLOBAL, order=ELEVATOR, batch=BATCHES),
    "stages": queues(STAGES, "gated", order=[1, 2, 1]),
    "rounds": queues(ROUNDS, "exhaustive", BINOMIAL_GATED, batch=BATCHES),
    "no switch-overs": queues("gated", "exhaustive", STAGES, rests=True),
    "no switch-overs, batches": queues(
        STAGES, "exhaustive", GLOBAL, order=[2, 1, 3], batch=BATCHES, rests=True
    ),
    "others recursive": queues("gated", BERNOULLI, "gated", batch=BATCHES),
    "lognormal": Model(
        load=0.5,
        discipline="gated",
        service={"law": "lognormal", "mean": 1, "scv": 0.5},
        queue=[{"rate": 1, "switchover": {"law": "lognormal", "mean": 2, "scv": 0.2}}],
    ),
}
