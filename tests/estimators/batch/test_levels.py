import numpy as np
import pytest

from estimators.batch.views import find_views


def clusters(column):
    return find_views(column[:, None]).views[0].clusters


@pytest.mark.parametrize("spread", [1, 2.5])
@pytest.mark.parametrize("jitter", ["a few values", "every reading", "some readings"])
def test_the_jittered_levels_of_a_rounded_measurement_are_one_cluster(spread, jitter):
    random = np.random.default_rng(0)
    offsets = {
        "a few values": random.choice([-0.02, -0.01, 0, 0.01, 0.02], 1000),
        "every reading": random.normal(0, 0.04, 1000),
        "some readings": random.normal(0, 0.04, 1000) * (random.random(1000) < 0.3),
    }
    assert clusters(127 + (random.normal(0, spread, 1000).round() + offsets[jitter]) / 3) == 1


def test_two_modes_of_a_jittered_measurement_stay_two():
    random = np.random.default_rng(0)
    levels = random.normal(10 * random.integers(2, size=1000), 1.2).round()
    assert clusters(levels + random.normal(0, 0.02, 1000)) == 2


@pytest.mark.parametrize(("states", "shuffled"), [(3, True), (6, True), (6, False)])
def test_evenly_spaced_set_points_are_clusters(states, shuffled):
    random = np.random.default_rng(0)
    column = random.normal(np.arange(states).repeat(100), 0.03)
    assert clusters(random.permutation(column) if shuffled else column) == states
