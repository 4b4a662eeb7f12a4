"""Steady noise is one mode, and its readings are no outliers."""

import numpy as np
import pytest

from benchmarks.quality.corpus import interpolated, smoothed
from benchmarks.quality.streams import wander
from estimators import OnlineMixture
from tests.estimators.online.streams import ids_of
from tests.support.readings import SENSOR_FAMILIES

LENGTH = 3000
NOISES = {
    "white": lambda random, width: random.normal(size=(LENGTH, width)),
    "slow": lambda random, width: wander(random, 0.99, width, LENGTH),
    "a random walk": lambda random, width: random.normal(size=(LENGTH, width)).cumsum(axis=0),
    "exponential": lambda random, width: random.exponential(size=(LENGTH, width)),
    "log-normal": lambda random, width: random.lognormal(size=(LENGTH, width)),
    "counts": lambda random, width: random.poisson(random.choice([0.2, 2, 20]), (LENGTH, width)),
    "held for 15": lambda random, width: random.normal(size=(LENGTH // 15, width)).repeat(15, axis=0),
    "held for 4": lambda random, width: random.normal(size=(LENGTH // 4, width)).repeat(4, axis=0),
    "a vibration": lambda random, width: random.normal(
        np.sin(random.uniform(0.2, 1.4) * np.arange(LENGTH)[:, None] + random.uniform(0, 6, width)), 0.2
    ),
    "smoothed": lambda random, width: smoothed(random.normal(size=(LENGTH, width))),
    "interpolated": lambda random, width: interpolated(random.normal(size=(LENGTH // 4, width))),
}


def correlated(random, count, width, correlation):
    shared, own = random.normal(size=(count, 1)), random.normal(size=(count, width))
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own


@pytest.mark.parametrize("noise", NOISES)
def test_steady_noise_stays_one_mode(noise):
    for seed in range(18):
        readings = NOISES[noise](np.random.default_rng(seed), [1, 2, 4][seed // 3 % 3])
        model = OnlineMixture(readings.shape[1], SENSOR_FAMILIES[seed % len(SENSOR_FAMILIES)])
        assert ids_of(model.learn(readings)) == [1], seed


@pytest.mark.parametrize("correlation", [0, 0.5, 0.95, 0.999])
@pytest.mark.parametrize("width", [1, 2, 8, 48])
@pytest.mark.parametrize("family", SENSOR_FAMILIES)
def test_one_gaussian_mode_has_hardly_any_outliers(family, width, correlation):
    answers = OnlineMixture(width, family).learn(
        correlated(np.random.default_rng(0), 4000, width, correlation)
    )
    assert answers.outlier.mean() < 0.002
    assert ids_of(answers) == [1]


@pytest.mark.parametrize("family", SENSOR_FAMILIES)
def test_slow_noise_has_hardly_any_outliers(family):
    runs = [wander(np.random.default_rng(seed), 0.99, 4, LENGTH) for seed in range(4)]
    assert np.mean([OnlineMixture(4, family).learn(readings).outlier for readings in runs]) < 0.002


@pytest.mark.parametrize("family", SENSOR_FAMILIES)
def test_a_reading_that_is_somewhat_off_in_every_feature_is_an_outlier(family):
    model = OnlineMixture(20, family)
    model.learn(np.random.default_rng(0).normal(size=(1000, 20)))
    assert model.predict([np.full(20, 1.0), np.full(20, 3.0)]).outlier.tolist() == [False, True]


@pytest.mark.parametrize("modes", [1, 2])
@pytest.mark.parametrize("correlation", [0.99, 0.999])
def test_student_flags_a_reading_that_breaks_a_correlation(correlation, modes):
    readings = correlated(np.random.default_rng(0), 2000, 2, correlation)
    model = OnlineMixture(2, "student")
    model.learn(readings + 20 * (np.arange(2000) // 100 % modes)[:, None])
    assert len(model.clusters()) == modes
    assert model.predict([[1, 1], [0.7, -0.7]]).outlier.tolist() == [False, True]
