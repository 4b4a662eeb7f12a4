import numpy as np
import pytest

from benchmarks.faults import health, sets
from estimators import Health


def noise(count=600, features=3):
    return np.random.default_rng(0).normal(50, 5, (count, features)).round(1)


def named(readings):
    """The rows in which each feature has each problem."""
    codes = Health(readings.shape[1]).follow(readings)
    found = {}
    for row, column in zip(*np.nonzero(codes), strict=True):
        found.setdefault((column, Health.problems[codes[row, column]]), []).append(row)
    return {key: (rows[0], rows[-1], len(rows)) for key, rows in found.items()}


@pytest.mark.parametrize(("value", "problem"), [(55, "stuck"), (999, "stuck"), (np.nan, "missing")])
def test_a_problem_is_named_and_cleared_and_named_again(value, problem):
    readings = noise()
    readings[100:200, 1] = readings[400:500, 1] = value
    ((key, (first, last, count)),) = named(readings).items()
    assert (key, first, last) == ((1, problem), 115, 499)
    assert 2 * (100 - 24) <= count < 2 * (100 - 14)


def test_features_that_fall_to_zero_together_are_named_until_that_recurs():
    readings = noise()
    readings[50:53, :2] = readings[100:200, :2] = readings[400:500, :2] = 0
    assert named(readings) == {(0, "zero"): (105, 199, 95), (1, "zero"): (105, 199, 95)}


HEALTHY = {
    "off all night": lambda column: np.where(np.arange(600) > 300, 0, column),
    "on standby": lambda column: np.where(np.arange(600) > 300, 2, column),
    "constant": lambda column: np.full(600, 7),
    "updated slowly": lambda column: column[:15].repeat(40),
    "sent seldom": lambda column: np.where(np.arange(600) % 25, np.nan, column),
    "begun late": lambda column: np.where(np.arange(600) < 300, np.nan, column),
    "a switch": lambda column: 1 + np.arange(600) // 25 % 2,
    "often at its ceiling": lambda column: np.where(np.arange(600) > 300, 55, np.minimum(column, 55)),
}


@pytest.mark.parametrize("habit", HEALTHY)
def test_a_habit_is_healthy(habit):
    readings = noise()
    readings[:, 0] = HEALTHY[habit](readings[:, 0])
    assert named(readings) == {}


def test_the_short_way_and_predict_agree_with_a_batch():
    readings, singly, codes = noise(), Health(3), []
    readings[100:200, 0], readings[300:400, 1:] = 55, 0
    for row in readings[:, None]:
        codes.append(singly.predict(row)[0])
        assert singly.follow_if_well(row, moving=True) == (not codes[-1].any())
        if codes[-1].any():
            singly.follow(row)
    assert np.array_equal(codes, Health(3).follow(readings))


def test_freeway_stations_and_the_corpus(real_data):
    for path in (real_data / "corpus/traffic").glob("*.csv"):
        for column in range(3):
            readings = sets.read(path)[0]
            readings[1500:1600, column] = readings[1499, column]
            ((key, (first, last, _)),) = named(readings).items()
            assert key == (column, "stuck") and first < 1524 and last == 1599
    assert max(health.flagged(real_data).values()) <= 0.01
