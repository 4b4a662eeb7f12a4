import numpy as np
import pytest

from benchmarks.corrections import pumps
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


def rig(seed, warmth, leaks=True):
    """A flow that falls from reading 500 to 800, a temperature that wanders, and a current."""
    noise = np.random.default_rng(seed).normal(size=(1100, 3))
    leak = leaks & (np.arange(1100) >= 500) & (np.arange(1100) < 800)
    noise[:, 1] = warmth + 0.02 * noise[:, 1].cumsum()
    return noise + np.outer(leak, [-8, 0, 0]), leak


def taught_leak(family):
    model, (readings, leak) = OnlineMixture(3, family), rig(0, 20)
    model.learn(readings)
    return model, model.teach(readings[leak], np.flatnonzero(leak) + 1)[0]


@families
def test_a_taught_mode_is_known_at_another_temperature(family):
    model, taught = taught_leak(family)
    for seed, warmth in ((1, 26), (2, 14)):
        readings, leak = rig(seed, warmth)
        found = model.learn(readings).cluster == taught
        assert found[leak].mean() > 0.97
        assert found[~leak].mean() < 0.01


@families
def test_a_feature_that_a_taught_mode_ignores_still_shows_an_outlier_and_a_new_mode(family):
    (model, taught), (readings, leak) = taught_leak(family), rig(0, 20)
    model.learn(readings[:600])
    spike = model.learn(readings[[600]] + [0, 0, 15])
    assert (spike.cluster[0], spike.outlier[0], spike.outlier_features) == (taught, True, [2])
    assert taught not in model.learn(readings[leak] + [0, 0, 15]).cluster[30:]


def test_two_taught_modes_that_are_all_there_is_still_ignore_the_temperature():
    (model, leak_id), (readings, leak) = taught_leak("student"), rig(0, 20)
    usual, _ = model.teach(readings[:500], np.arange(1, 501))
    for other in set(ids(model)) - {usual, leak_id}:
        model.forget(other)
    readings[:, 1] = readings[np.where(leak, 100, 600), 1]
    assert (model.learn(readings).cluster == np.where(leak, leak_id, usual)).mean() > 0.99


def test_a_taught_fault_of_a_real_pump_is_known_in_its_other_runs(real_data):
    """The first and last 50 or so of a fault's 400 readings look normal, and the runs differ in severity."""
    found = list(pumps.pairs(real_data, pumps.FAULTS["a closed inlet valve"], "saliency"))
    right, wrong = np.mean(found, axis=0)
    assert (right > 0.35, wrong < 0.1) == (True, True), (right, wrong)
    (first, _), (second, fault) = (pumps.read(real_data, run) for run in ("valve1-9", "valve1-11"))
    (model := OnlineMixture(8)).learn(first)
    taught, _ = model.teach(first[640:930], np.arange(641, 931))
    called = model.learn(second).cluster == taught
    assert (called[fault].sum() > 270, called[~fault].sum() < 8) == (True, True)


def test_a_real_fault_that_is_taught_twice_is_one_mode_and_takes_no_other_away(real_data):
    for run in (run for runs in pumps.FAULTS.values() for run in runs):
        model, (readings, fault) = OnlineMixture(8), pumps.read(real_data, run)
        model.learn(readings)
        before, lesson = ids(model), (readings[fault], np.flatnonzero(fault) + 1)
        taught, _ = model.teach(*lesson)
        assert model.teach(*lesson, keep=[taught]) == (taught, []), run
        assert set(ids(model)) == {*before, taught}


@pytest.mark.parametrize(
    ("count", "start", "end", "cause"),
    [(900, 1, 900, "all the modes"), (300, 100, 300, "clearly apart"), (900, 300, 600, "clearly apart")],
)
def test_a_stretch_of_several_modes_is_refused(count, start, end, cause):
    model, (readings, _) = OnlineMixture(2), turns(count)
    model.learn(readings)
    before = model.dump()
    with pytest.raises(ValueError, match=cause):
        model.teach(readings[start:end], np.arange(start, end) + 1)
    assert model.dump() == before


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
