import numpy as np
import pytest

from estimators import OnlineMixture
from tests.support.readings import SENSOR_FAMILIES

families = pytest.mark.parametrize("family", SENSOR_FAMILIES)


def turns(count, modes=3, seed=0):
    truth = np.arange(count) // 100 % modes
    return np.random.default_rng(seed).normal(size=(count, 2)) + 8.0 * truth[:, None], truth


def learnt(family="saliency"):
    model = OnlineMixture(2, family)
    return model, model.learn(turns(900)[0]).cluster[[650, 750, 850]].tolist()


def ids(model):
    return [cluster.id for cluster in OnlineMixture.load(model.dump()).clusters()]


@families
def test_merged_modes_stay_merged_though_another_lies_between_and_one_is_long_away(family):
    model, (low, middle, high) = learnt(family)
    assert model.merge(high, into=low) == [(0, "merged", high, low)]
    model = OnlineMixture.from_plain(model.to_plain())
    model.learn(turns(5000, modes=2, seed=1)[0])
    readings, truth = turns(3000, seed=2)
    answers = model.learn(readings)
    assert (answers.cluster == np.array([low, middle, low])[truth]).mean() > 0.995
    assert answers.outlier.mean() < 0.005
    assert (ids(model), model.merged()[high]) == (sorted([low, middle]), low)


def test_more_modes_can_be_merged_than_a_cluster_has_components():
    model, (readings, _) = OnlineMixture(2), turns(2100, modes=7)
    model.learn(readings)
    first, *others = ids(model)
    assert len(others) == 6
    for other in others:
        model.merge(other, first)
    assert set(model.learn(turns(2100, modes=7, seed=1)[0]).cluster) == {first}


def test_a_forgotten_mode_stays_away_until_it_returns_and_then_has_a_new_id():
    model, (low, middle, high) = learnt()
    model.forget(high)
    assert not model.learn(turns(2000, modes=2, seed=1)[0]).changes
    assert model.learn(turns(300, seed=2)[0]).cluster[-1] not in (low, middle, high)


@families
@pytest.mark.parametrize(("features", "lateness"), [(1, 0), (3, 200), (3, 1500)])
def test_a_taught_mode_of_one_and_a_half_deviations_is_known_when_it_returns(family, features, lateness):
    for seed in range(3):
        readings, leak = np.random.default_rng(seed).normal(size=(8000, features)), np.zeros(8000, bool)
        for start in (400, 2600, 7500):
            leak[start : start + 200] = True
        readings[leak, 0] += 1.5
        model, now = OnlineMixture(features, family), 600 + lateness
        model.learn(readings[:now])
        taught, _ = model.teach(readings[400:600], np.arange(401, 601))
        found = (
            np.append(np.zeros(now), OnlineMixture.load(model.dump()).learn(readings[now:]).cluster) == taught
        )
        assert min(found[2600:2800].mean(), found[7500:7700].mean()) > 0.8
        assert found[~leak].mean() < 0.02


def test_to_teach_a_known_mode_gives_its_id_even_from_a_loose_range():
    model, (_, middle, _) = learnt()
    assert model.teach(turns(900)[0][385:510], np.arange(386, 511)) == (middle, [])
    assert model.teach(turns(900)[0][400:500], np.arange(401, 501), keep=[middle])[0] != middle


def test_a_taught_mode_that_stands_apart_follows_drift():
    model, _ = learnt()
    noise = np.random.default_rng(1).normal(size=(3100, 2))
    taught, _ = model.teach(noise[:100] - 20)
    assert set(model.learn(noise[100:] - 20 - np.linspace(0, 10, 3000)[:, None]).cluster) == {taught}


def test_a_refusal_changes_nothing():
    model, (low, *_) = learnt()
    fixed, lone, before = OnlineMixture(2, clusters=2), OnlineMixture(2), model.dump()
    fixed.learn(turns(300)[0])
    lone.learn(turns(100)[0])
    for correction, cause in [
        (lambda: model.merge(low, low), "itself"),
        (lambda: model.merge(low, 99), "no cluster 99"),
        (lambda: model.teach(np.zeros((9, 2))), "at least 10"),
        (lambda: model.teach(np.full((50, 2), np.nan)), "at least 10"),
        (lambda: model.teach(np.zeros((50, 2)), [1]), "one number for each"),
        (lambda: fixed.forget(1), "fixed at 2"),
        (lambda: lone.forget(1), "the only one"),
        (lambda: OnlineMixture(2).forget(1), "warming up"),
    ]:
        with pytest.raises(ValueError, match=cause):
            correction()
    assert model.dump() == before


@families
@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (20, 1e6), (20, 1e-6)])
def test_a_feature_that_starts_late_disturbs_no_mode(family, shift, scale):
    readings, truth = turns(2400)
    late = (np.random.default_rng(1).normal(size=2400) + 50 + shift * truth) * scale
    late[:930] = np.nan
    model, readings = OnlineMixture(3, family), np.column_stack([readings, late])
    model.learn(readings[:900])
    answers = model.learn(readings[900:])
    assert (answers.changes, answers.outlier.sum(), model.counters()) == ([], 0, [])
    centers = sorted(cluster.figures["center"][2] / scale for cluster in model.clusters())
    assert centers == pytest.approx(50 + shift * np.arange(3), abs=0.4)
