"""Random small models with rational parameters."""

from fractions import Fraction

from hypothesis import strategies as st

from symbolic_polling import Model

_MEANS = st.sampled_from([Fraction(1, 4), Fraction(1, 2), 1, Fraction(3, 2), 2])
_CHANCES = st.sampled_from([Fraction(1, 3), Fraction(1, 2), Fraction(3, 4)])

times = st.one_of(
    _MEANS,
    st.fixed_dictionaries({"law": st.just("exponential"), "mean": _MEANS}),
    st.fixed_dictionaries({"law": st.just("gamma"), "mean": _MEANS, "scv": _MEANS}),
)
classic = st.sampled_from(["gated", "exhaustive"])
disciplines = st.one_of(
    classic,
    st.just("globally-gated"),
    st.fixed_dictionaries({"name": st.just("binomial-gated"), "p": _CHANCES}),
    st.fixed_dictionaries({"name": st.just("binomial-exhaustive"), "p": _CHANCES}),
    st.fixed_dictionaries({"name": st.just("multi-stage-gated"), "stages": st.integers(2, 3)}),
    st.fixed_dictionaries({"name": st.just("multi-gated"), "rounds": st.integers(2, 3)}),
)


@st.composite
def models(draw, discipline=disciplines, routing=True, batches=True, tables=True, most=3):
    """Two or more queues with positive rates, in any combination of the features allowed."""
    size = draw(st.integers(2, most))
    numbers = st.integers(1, size)
    still = draw(st.integers(0, 5)) == 5
    keys = {"load": draw(_CHANCES), "queue": []}
    for _ in range(size):
        queue = {"rate": draw(st.integers(1, 5)), "service": draw(times)}
        queue |= {"switchover": 0 if still else draw(times), "discipline": draw(discipline)}
        if routing:
            shares = st.sampled_from([Fraction(1, 10), Fraction(2, 5)])
            queue["routing"] = draw(st.dictionaries(numbers, shares, max_size=2))
        keys["queue"].append(queue)
    if batches:
        sizes = st.lists(st.integers(0, 2), min_size=size, max_size=size).filter(any)
        stream = st.fixed_dictionaries({"rate": st.integers(1, 3), "size": sizes})
        keys["batch"] = draw(st.lists(stream, max_size=2))
    if tables:
        visits = draw(st.permutations([*range(1, size + 1), *draw(st.lists(numbers, max_size=2))]))
        keys["order"] = [{"queue": i, "gate": draw(st.integers(0, 3)) == 3} for i in visits]
    return Model(**keys)
