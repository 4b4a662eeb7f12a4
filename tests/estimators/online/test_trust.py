"""What a user relies on: scale plays no part, ids keep their meaning, and chances are honest."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from benchmarks.quality.corpus import FORMS
from benchmarks.quality.streams import episodes, wander
from estimators import OnlineMixture
from tests.estimators.online.streams import ids_of, main_ids, regimes, washer
from tests.support.readings import SENSOR_FAMILIES

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("family", SENSOR_FAMILIES)]


@pytest.mark.parametrize("clusters", [None, 5])
def test_modes_of_very_different_scale_are_kept_apart_and_each_id_keeps_its_meaning(family, clusters):
    for seed in range(5):
        readings, truth = washer(6, seed)
        model = OnlineMixture(1, family, clusters=clusters)
        labels = model.learn(readings).cluster
        ids = main_ids(labels, truth)
        assert sorted(ids) == [cluster.id for cluster in model.clusters()]
        assert np.mean(labels[446:] == np.take(ids, truth[446:])) > 0.99  # after two cycles
        for cluster in set(labels) - {0}:
            assert np.bincount(truth[labels == cluster]).max() > 0.75 * np.sum(labels == cluster)


def test_each_of_five_levels_has_a_word_of_its_own(family):
    readings, truth = washer(6, 0)
    model = OnlineMixture(1, family)
    ids = main_ids(model.learn(readings).cluster, truth)
    assert [model.traits()[cluster] for cluster in ids] == [
        [(0, word)] for word in ("very low", "very high", "mid", "high", "low")
    ]


def test_many_levels_are_ranked(family):
    truth = np.arange(4200) // 60 % 7
    model = OnlineMixture(1, family)
    ids = main_ids(
        model.learn((30 * truth + np.random.default_rng(0).normal(size=4200))[:, None]).cluster, truth
    )
    words = ["lowest", "2nd lowest", "3rd lowest", "4th lowest", "3rd highest", "2nd highest", "highest"]
    assert [model.traits()[cluster] for cluster in ids] == [[(0, word)] for word in words]


@pytest.mark.parametrize("size", [1e-10, 1e-30, 1e20])
def test_a_warm_up_of_zeros_sets_no_scale(family, size):
    for seed in range(3):
        readings, truth = regimes(1500, seed)
        model = OnlineMixture(1, family)
        model.learn(np.zeros((80, 1)))
        labels = model.learn(size * (readings[:, :1] + 15)).cluster
        assert adjusted_rand_score(truth[300:], labels[300:]) > 0.97
        assert 1 not in labels[300:]


@pytest.mark.parametrize(
    ("levels", "factor"), [((200, 800, 2000), 1e-3), ((0, 500, 1500), 1e-3), ((200, 800, 2000), 1e3)]
)
def test_modes_are_found_again_after_a_change_of_unit(family, levels, factor):
    for seed in range(4):
        random = np.random.default_rng(seed)
        truth = np.concatenate([episodes(random, [1, 1, 1], 60), episodes(random, [1, 1, 1], 60)])
        watts = (np.take(levels, truth) + 20 * random.normal(size=len(truth))).round()
        watts[4000:] *= factor
        labels = OnlineMixture(1, family).learn(watts[:, None]).cluster
        assert adjusted_rand_score(truth[6000:], labels[6000:]) > 0.95, seed


@pytest.mark.parametrize("form", FORMS)
def test_the_same_process_has_the_same_modes_in_every_form(family, form):
    for seed in range(3):
        random = np.random.default_rng(seed)
        truth = np.arange(2000) % 130 > 80
        readings, truth = FORMS[form]((60 - 35 * truth)[:, None] + 3 * wander(random, 0.8, 1, 2000), truth)
        model = OnlineMixture(1, family)
        labels = model.learn(readings).cluster
        assert len(model.clusters()) == 2
        assert adjusted_rand_score(truth[len(truth) // 5 :], labels[len(truth) // 5 :]) > 0.85


@pytest.mark.parametrize("day", [24, 288, 1440])
def test_a_counter_that_resets_each_day_is_left_out(family, day):
    readings, truth = regimes(4320)
    energy = (readings[:, 0] + 10).reshape(-1, day).cumsum(axis=1).ravel()
    model = OnlineMixture(3, family)
    answers = model.learn(np.column_stack([readings, energy]))
    assert (model.counters(), ids_of(answers)) == ([2], [1, 2])
    assert adjusted_rand_score(truth[100:], answers.cluster[100:]) > 0.99


def test_a_level_that_has_often_fallen_is_no_counter_while_it_rises_or_rests(family):
    day = np.concatenate([np.arange(300), np.arange(300)[::-1], np.zeros(1500)])
    light = np.concatenate([day, day, np.arange(200)])
    model = OnlineMixture(2, family)
    readings = np.column_stack([light, np.random.default_rng(0).normal(size=len(light))])
    model.learn(readings[:1000])
    for block in np.array_split(readings[1000:], 20):
        model.learn(block)
        assert model.counters() == []


@pytest.mark.parametrize("kept", [[1], [2], [1, 2]])
def test_a_kept_mode_is_not_merged(family, kept):
    readings, truth = regimes(8000)
    readings -= (10 * truth - 5)[:, None] * np.linspace(0, 2, 8000).clip(0, 1)[:, None]
    model = OnlineMixture(2, family)
    model.learn(readings[:500])
    changes = model.learn(readings[500:], keep=kept).changes
    assert not [change for change in changes if {change.cluster, change.into} & set(kept)]


def test_a_kept_mode_is_not_retired(family):
    readings = regimes(7000)[0]
    readings[500:510] += [60, 0]
    model = OnlineMixture(2, family)
    model.learn(readings[:600])
    assert model.learn(readings[600:], keep=[3]).changes == []
    assert [cluster.id for cluster in model.clusters()] == [1, 2, 3]


@pytest.mark.parametrize("kept", [[1], [1, 2]])
def test_a_fixed_number_makes_no_room_at_a_kept_modes_cost(family, kept):
    model = OnlineMixture(2, family, clusters=2)
    model.learn(regimes()[0])
    before = [cluster.figures["center"] for cluster in model.clusters() if cluster.id in kept]
    model.learn(np.array([90, -90]) + np.random.default_rng(1).normal(size=(1500, 2)), keep=kept)
    assert len(model.clusters()) == 2
    np.testing.assert_allclose(
        [each.figures["center"] for each in model.clusters() if each.id in kept], before
    )


@pytest.mark.parametrize("correlation", [0, 0.7, 0.9, 0.97])
@pytest.mark.parametrize(("apart", "clusters"), [(2.5, 2), (3.5, 2), (3.5, None)])
def test_the_probability_is_honest(family, apart, clusters, correlation):
    wrong = doubt = 0
    for seed in range(6):
        random = np.random.default_rng(seed)
        truth = episodes(random, [1, 1], 50)
        readings = wander(random, correlation, 2) + apart / np.sqrt(2) * truth[:, None]
        answers = OnlineMixture(2, family, clusters=clusters).learn(readings)
        labels, truth = answers.cluster[1500:], truth[1500:]
        assert len(set(labels)) > 1
        wrong += sum(np.bincount(truth[labels == each], minlength=2).min() for each in set(labels))
        doubt += (1 - answers.probability[1500:]).sum()
    assert wrong <= 1.5 * doubt
