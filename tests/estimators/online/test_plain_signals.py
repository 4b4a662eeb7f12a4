"""Signals whose modes anyone can see."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from benchmarks.quality.streams import generated, wander
from estimators import OnlineMixture
from estimators.online.lifecycle import splits
from tests.estimators.online.streams import ids_of, regimes, washer
from tests.support.readings import SENSOR_FAMILIES

families = pytest.mark.parametrize("family", SENSOR_FAMILIES)


def labels_of(readings, family="saliency"):
    return OnlineMixture(readings.shape[1], family).learn(readings).cluster


@pytest.mark.parametrize("noise", [0, 0.01, 0.05])
@pytest.mark.parametrize("levels", [(0, 1), (10, 20, 30), (40, 900, 2100), (1, 2, 3, 4, 5, 6)])
def test_levels_that_take_turns_are_modes_at_any_stay(levels, noise):
    for seed, stay in enumerate([5, 6, 7, 8, 10, 10, 13, 16, 20, 35]):
        truth = (np.arange(700) + seed) // stay % len(levels)
        readings = np.random.default_rng(seed).normal(np.take(levels, truth), noise * np.diff(levels).min())
        labels, start = labels_of(readings[:, None], SENSOR_FAMILIES[seed % 3]), 110 + 2 * stay * len(levels)
        assert adjusted_rand_score(truth[start:], labels[start:]) == 1, stay


@families
def test_a_constant_a_copy_or_another_unit_changes_no_label(family):
    streams = [stream.readings[:1300] for stream in generated(0)[1::3]] + [washer(4, 0)[0]]
    for readings in streams:
        labels, constant = labels_of(readings, family), np.full((len(readings), 1), 7.1)
        assert labels.max() > 1
        for columns in (
            [constant, readings, readings[:, :1]],
            [1e-3 * readings, 32 - 1.8 * readings[:, -1:]],
        ):
            assert labels_of(np.hstack(columns), family).tolist() == labels.tolist()


@families
@pytest.mark.parametrize("column", [2, 3], ids=["the constant", "the copy"])
def test_one_that_goes_its_own_way_is_an_outlier_at_once_and_then_a_mode(family, column):
    readings = regimes(1200)[0]
    readings = np.column_stack([readings, np.zeros(1200), readings[:, 0]])
    readings[1150:, column] += np.random.default_rng(1).normal(30, 1, 50)
    model = OnlineMixture(4, family)
    model.learn(readings[:1150])
    centres = np.array([cluster.figures["center"] for cluster in model.clusters()])
    np.testing.assert_allclose(centres[:, 3], centres[:, 0])
    answers = model.learn(readings[1150:])
    assert answers.outlier[0]
    assert set(answers.cluster[10:]) == {3}


@families
@pytest.mark.parametrize("every", [2, 5, 10])
def test_a_reading_that_lacks_the_telling_feature_is_no_evidence_of_a_change(family, every):
    stay = 300
    truth = np.arange(10 * stay) // stay % 2
    readings = np.random.default_rng(every).normal(size=(len(truth), 3)) + np.outer(truth, [10, 0, 0])
    readings[np.arange(len(truth)) % every > 0, 0] = np.nan
    labels = labels_of(readings, family)[2 * stay :]
    assert adjusted_rand_score(truth[2 * stay :], labels) > 0.9
    assert np.count_nonzero(np.diff(labels)) < 12


@pytest.mark.parametrize(("slowness", "modes"), [(0, range(8, 9)), (0.98, range(2, 6))])
def test_small_steps_are_modes_unless_other_features_wander_further(slowness, modes):
    random, phase = np.random.default_rng(0), np.arange(6400) // 100 % 8
    machine = random.normal(np.column_stack([phase >= 4] * 3 + [phase % 4]), 0.01)
    answers = OnlineMixture(10).learn(np.hstack([machine, wander(random, slowness, 6, 6400)]))
    assert len(ids_of(answers)) in modes


def test_a_steady_stream_is_seldom_searched_for_a_split(monkeypatch):
    model, searches = OnlineMixture(2), []
    readings = regimes(40_000)[0]
    model.learn(readings[:8000])
    monkeypatch.setattr(splits, "propose", lambda *question: searches.append(question) or [])
    model.learn(readings[8000:])
    assert 0 < len(searches) < 32  # in 31 reviews of two clusters, at three time scales
