import pytest

from symbolic_polling import exact, simulate
from tests.analysis.distribution.models import FAMILIES


# The simulator takes only the named disciplines.
@pytest.mark.parametrize("name", sorted(FAMILIES.keys() - {"others recursive"}))
def test_moments_and_tails_agree_with_the_simulator(name):
    analysis = exact(FAMILIES[name])
    simulated = simulate(FAMILIES[name], customers=3_000_000, rng=1, workers=1)
    mean = float(analysis.mean_wait(1))
    requests = [("wait_moment", 2), ("wait_tail", 0), ("wait_tail", mean), ("wait_tail", 2 * mean)]
    for quantity, argument in requests:
        value = float(getattr(analysis, quantity)(1, argument))
        estimate = getattr(simulated, quantity)(1, argument)
        assert abs(estimate.value - value) <= 2 * estimate.half_width + 1e-12
        assert estimate.half_width < 0.05 * value
