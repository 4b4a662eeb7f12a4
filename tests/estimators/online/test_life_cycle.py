"""Clusters find and keep themselves."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from benchmarks.quality.streams import wander
from estimators import OnlineMixture
from tests.estimators.online.streams import ids_of, regimes
from tests.support.readings import SENSOR_FAMILIES

pytestmark = pytest.mark.parametrize("family", SENSOR_FAMILIES)

DISGUISES = {
    "as it is": lambda x: x,
    "a large offset": lambda x: x + np.array([1e9, 0]),
    "tiny": lambda x: x * 1e-6,
    "mixed units": lambda x: x * [1e6, 1e-3],
    "a constant and a duplicate": lambda x: np.column_stack([x, np.full(len(x), 7.1), x[:, 0]]),
    "rounded": lambda x: np.round(x / 5) * 5,
}


@pytest.mark.parametrize("spread", [0.3, 1, 1.5])
@pytest.mark.parametrize("disguise", DISGUISES)
def test_units_offsets_and_useless_columns_change_nothing(family, disguise, spread):
    for seed in range(3):
        readings, truth = regimes(seed=seed, spread=spread)
        readings = DISGUISES[disguise](readings)
        answers = OnlineMixture(readings.shape[1], family).learn(readings)
        assert ids_of(answers) == [1, 2]
        assert adjusted_rand_score(truth[200:], answers.cluster[200:]) > 0.97


@pytest.mark.parametrize("scatter", [0, 300])
@pytest.mark.parametrize("first", [0, 99])
def test_a_far_outlier_every_hundred_readings_founds_no_cluster(family, scatter, first):
    readings, _ = regimes(5000)
    readings[first::100] = [400, -400] + scatter * np.random.default_rng(1).normal(size=(50, 2))
    answers = OnlineMixture(2, family).learn(readings)
    assert ids_of(answers) == [1, 2]
    assert answers.outlier[first + 100 :: 100].all()


@pytest.mark.parametrize("place", [(5, -5), (15, -15), (0, 0), (1000, 1000)])
def test_a_third_regime_gets_a_new_id_and_the_old_ones_return(family, place):
    model = OnlineMixture(2, family)
    model.learn(regimes()[0])
    third = model.learn(place + np.random.default_rng(1).normal(size=(8000, 2))).cluster
    assert np.mean(third[100:] == 3) > 0.999
    readings, truth = regimes(seed=2)
    assert np.mean(model.learn(readings).cluster == truth + 1) > 0.99


@pytest.mark.parametrize("width", [1, 2, 5])
def test_a_wandering_mode_stays_one_cluster(family, width):
    for seed in range(5):
        readings = wander(np.random.default_rng(seed), 0.9, width, 5000)
        assert ids_of(OnlineMixture(width, family).learn(readings)) == [1]


@pytest.mark.parametrize("draw", ["normal", "random", "exponential", "laplace", "poisson"])
def test_noise_of_any_shape_is_one_cluster(family, draw):
    readings = getattr(np.random.default_rng(0), draw)(size=(4000, 4))
    assert ids_of(OnlineMixture(4, family).learn(readings)) == [1]


def test_a_counter_is_left_out_even_after_a_reset(family):
    readings, truth = regimes(3000)
    uptime = np.cumsum(np.random.default_rng(1).integers(28, 33, size=3000))
    uptime[2000:] -= uptime[2000]
    model = OnlineMixture(3, family)
    answers = model.learn(np.column_stack([readings, uptime]))
    assert (model.counters(), ids_of(answers)) == ([2], [1, 2])
    assert adjusted_rand_score(truth[100:], answers.cluster[100:]) > 0.99


@pytest.mark.parametrize("stay", [4, 8, 50])
def test_a_gear_that_steps_up_and_starts_again_is_no_counter(family, stay):
    gear = 1 + np.arange(1500) // stay % 6
    model = OnlineMixture(2, family)
    model.learn(np.column_stack([gear, np.random.default_rng(0).normal(size=1500)]))
    assert model.counters() == []


def test_a_feature_that_only_rose_at_first_comes_back(family):
    level = np.concatenate([np.linspace(-9, -5, 100), regimes()[0][:, 0]])
    model = OnlineMixture(2, family)
    model.learn(np.column_stack([level, np.random.default_rng(1).normal(size=1100)])[:90])
    assert model.counters() == [0]
    answers = model.learn(np.column_stack([level, np.random.default_rng(1).normal(size=1100)])[90:])
    assert model.counters() == []
    assert adjusted_rand_score(regimes()[1][-500:], answers.cluster[-500:]) > 0.97


def test_modes_that_flow_together_merge_and_the_old_id_stands_for_the_survivor(family):
    readings, truth = regimes(8000)
    readings -= (10 * truth - 5)[:, None] * np.linspace(0, 2, 8000).clip(0, 1)[:, None]
    model = OnlineMixture(2, family)
    answers = model.learn(readings)
    (survivor,) = model.clusters()
    assert model.merged() == {3 - survivor.id: survivor.id}
    assert answers.changes[-1][1:] == ("merged", 3 - survivor.id, survivor.id)


def test_a_mode_that_parts_is_split_and_one_half_keeps_the_id(family):
    random = np.random.default_rng(0)
    truth = random.integers(2, size=5000)
    readings = random.normal(size=(5000, 2)) + (truth * np.linspace(0, 12, 5000).clip(0, 6))[:, None]
    answers = OnlineMixture(2, family).learn(readings)
    assert ids_of(answers) == [1, 2]
    assert adjusted_rand_score(truth[-1000:], answers.cluster[-1000:]) > 0.99


def test_a_brief_episode_is_retired_and_its_id_is_not_used_again(family):
    readings = regimes(7000)[0]
    readings[500:510] += [60, 0]
    readings[6900:] += [0, 60]
    changes = OnlineMixture(2, family).learn(readings).changes
    assert [change[1:3] for change in changes][2:5] == [("born", 3), ("retired", 3), ("born", 4)]


def test_a_fixed_number_holds_and_makes_way_for_a_late_mode(family):
    readings, truth = regimes(2000)
    readings[1000:][truth[1000:] == 1] += [0, -20]
    truth[1000:] *= 2
    model = OnlineMixture(2, family, clusters=3)
    answers = model.learn(readings)
    assert len(model.clusters()) == 3
    assert adjusted_rand_score(truth[1200:], answers.cluster[1200:]) > 0.99


def test_sliding_clusters_keep_their_ids(family):
    for seed in range(3):
        random = np.random.default_rng(seed)
        truth = random.integers(2, size=8000)
        readings = random.normal(size=(8000, 2)) + (3.2 * truth + np.linspace(0, 16, 8000))[:, None]
        answers = OnlineMixture(2, family).learn(readings)
        assert ids_of(answers) == [1, 2]
        assert adjusted_rand_score(truth[500:], answers.cluster[500:]) > 0.88


def test_a_flag_that_lasts_is_a_mode_and_one_that_flickers_is_not(family):
    lasting, flickering = regimes()[1], np.random.default_rng(0).integers(2, size=1000)
    assert ids_of(OnlineMixture(1, family).learn(lasting[:, None])) == [1, 2]
    assert ids_of(OnlineMixture(1, family).learn(flickering[:, None])) == [1]


def test_traits_say_what_sets_a_cluster_apart(family):
    readings = regimes()[0] * [1, -1] + [0, 2] * np.random.default_rng(2).normal(size=(1000, 2))
    model = OnlineMixture(3, family)
    model.learn(np.column_stack([np.random.default_rng(1).normal(size=1000), readings]))
    assert model.traits() == {1: [(1, "low"), (2, "high")], 2: [(1, "high"), (2, "low")]}
