import numpy as np
import pytest

from benchmarks.outlook.errors import moments, scores
from estimators.stays import COVERAGE, DAY, remaining, share_of_the_time


@pytest.mark.parametrize("count", [8, 40])
def test_the_range_covers_what_it_claims_for_stays_at_random_times(count):
    random, covered = np.random.default_rng(count), []
    for _ in range(400):
        lengths = random.lognormal(6, 1, count + 1)
        starts, age = np.cumsum(2 * lengths), 200
        if lengths[-1] > age and (found := remaining(starts[:-1], lengths[:-1], starts[-1] + age, age)):
            covered.append(found.low <= lengths[-1] - age <= found.high)
    assert np.mean(covered) == pytest.approx(COVERAGE, abs=0.06)


def test_stays_that_end_at_a_time_of_day_are_told_by_that():
    begins = np.random.default_rng(0).uniform(6, 16, 30) * 3600
    found = remaining(np.arange(30) * DAY + begins, 18 * 3600 - begins, 30 * DAY + 17 * 3600, 1800)
    assert found.median == pytest.approx(3600)


def test_a_stay_of_several_days_counts_on_each():
    starts, ends = np.array([0, 3 * DAY]), np.array([3 * DAY, 4.6 * DAY])
    assert share_of_the_time(starts, ends, np.array([False, True]), 4.5 * DAY) == (0.25, 4)


def test_on_real_stations_it_is_far_better_than_the_markov_forecast(real_data):
    found = scores(
        np.concatenate([moments(path, 61) for path in sorted(real_data.glob("corpus/traffic/*.csv"))])
    )
    assert found["mean error"] < 0.6 * found["Markov's mean error"]
    assert found["covered"] == pytest.approx(COVERAGE, abs=0.06)
