"""What must hold for every family."""

import doctest
import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.metrics import adjusted_rand_score

import estimators
from estimators import FAMILIES, MAX_CLUSTERS, OnlineMixture
from tests.estimators.online.streams import ids_of, regimes, suited
from tests.support.readings import SENSOR_FAMILIES

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=FAMILIES)
def family(request):
    return request.param


def eventful(family):
    """Longer than the window, with gaps, outliers, a late third regime and late contexts."""
    readings, _ = regimes(1500)
    readings[1200:1300] += [0, 9]
    readings[::37, 0] = np.nan
    readings[90::100] = 14
    return suited(readings, family), np.arange(1500) // 400


def test_the_documented_example():
    assert doctest.testmod(estimators) == (0, 8)


@pytest.mark.parametrize("clusters", [None, 3])
def test_batches_reads_and_reloads_change_no_answer(family, clusters):
    readings, contexts = eventful(family)
    whole = OnlineMixture(2, family, clusters=clusters)
    expected = whole.learn(readings, contexts)

    model, stored, answers = OnlineMixture(2, family, clusters=clusters), {}, []
    cuts = np.unique([0, 49, 50, 51, *np.random.default_rng(1).integers(1500, size=90), 1500])
    for turn, (start, end) in enumerate(itertools.pairwise(cuts)):
        model.predict(readings[end - 1 : end], [9]), model.forecast(3), model.clusters(), model.transitions()
        answers.append(model.learn(readings[start:end], contexts[start:end]))
        stored |= model.flush()
        if turn % 3 == 0:
            model = OnlineMixture.load(stored)
        elif turn % 7 == 0:
            model = OnlineMixture.from_plain(json.loads(json.dumps(model.to_plain(), allow_nan=False)))

    for column in range(4):
        assert np.concatenate([each[column] for each in answers]).tolist() == expected[column].tolist()
    assert stored == model.dump() == whole.dump()


def test_no_cluster_before_warm_up_ends(family):
    readings = suited(regimes()[0], family)
    model = OnlineMixture(2, family, warmup=80)
    assert not model.learn(readings[:79]).cluster.any()
    assert not model.predict(readings[:3]).cluster.any()
    assert not model.learn(readings[79:80]).cluster.any()
    assert (model.ready, model.clusters(), model.forecast(), model.transitions()) == (False, [], {}, [])
    assert model.learn(readings[80:]).cluster.all()


@pytest.mark.parametrize("seq", [80, 999])
def test_predict_gives_the_answer_that_learn_would(family, seq):
    readings = suited(regimes()[0], family)
    model = OnlineMixture(2, family, warmup=80)
    model.learn(readings[:seq])
    before, predicted = model.dump(), model.predict(readings[seq : seq + 1])
    assert model.dump() == before
    learnt = model.learn(readings[seq : seq + 1])
    assert (predicted.cluster, predicted.probabilities) == (learnt.cluster, learnt.probabilities)


def test_a_reading_is_clustered_on_the_features_that_it_has(family):
    readings, truth = regimes(2000)
    readings[np.arange(2000), np.arange(2000) % 2] *= np.where(np.arange(2000) % 5 < 2, np.nan, 1)
    answers = OnlineMixture(2, family).learn(suited(readings, family))
    assert ids_of(answers) == [1, 2]
    assert adjusted_rand_score(truth[100:], answers.cluster[100:]) > 0.97


def test_chances_sum_to_one_and_the_forecast_tends_to_the_shares(family):
    model = OnlineMixture(2, family)
    answers = model.learn(suited(regimes(2000)[0], family))
    assert sum(answers.probabilities.values()) == pytest.approx(1)
    assert sum(step.probability for step in model.transitions()) == pytest.approx(2)
    assert model.forecast()[2] == pytest.approx(0.98, abs=0.01)
    assert model.forecast(1000) == pytest.approx({1: 0.5, 2: 0.5}, abs=0.05)
    assert [cluster.weight for cluster in model.clusters()] == pytest.approx([0.5, 0.5], abs=0.05)


@pytest.mark.parametrize("at", [0, 20, 333])
@pytest.mark.parametrize("family", SENSOR_FAMILIES)
def test_a_huge_reading_harms_nothing(family, at):
    readings, truth = regimes()
    readings[at] = 1e308, -1e308
    model = OnlineMixture(2, family)
    answers = model.learn(readings)
    assert answers.outlier[at] == (at > 50)
    assert adjusted_rand_score(truth[400:], answers.cluster[400:]) == 1
    centres = [cluster.figures["center"] for cluster in model.clusters()]
    np.testing.assert_allclose(centres, [[-5, -5], [5, 5]], atol=0.5)


def test_an_outlier_names_the_features_that_made_it_one(family):
    model = OnlineMixture(3, family)
    readings = np.column_stack([regimes()[0], np.random.default_rng(1).normal(size=1000)])
    model.learn(suited(readings, family))
    answers = model.predict(suited(np.array([[5.0, 5.0, 0.0], [5.0, 5.0, 12.0]]), family))
    assert answers.outlier.tolist() == [False, True]
    assert answers.outlier_features == [2]


@settings(max_examples=25)
@given(
    st.sampled_from(FAMILIES),
    arrays(float, (12, 3), elements=st.floats(allow_infinity=False)),
    st.sampled_from([None, 1, 2]),
    st.sampled_from([2, 10, 50]),
    st.sampled_from([1, 9, 30]),
)
def test_any_finite_readings_give_sound_answers_and_a_state_that_loads(
    family, values, clusters, warmup, stay
):
    readings = np.tile(np.repeat(values, stay, axis=0), (30 // stay, 1))
    model = OnlineMixture(3, family, clusters=clusters, warmup=warmup)
    answers = model.learn(readings)
    for column in (answers.probability, answers.outlier_score):
        assert ((column >= 0) & (column <= 1)).all()
    assert answers.cluster[warmup:].all()
    assert clusters in (None, len(model.clusters()))
    assert OnlineMixture.from_plain(model.to_plain()).dump() == model.dump()


@pytest.mark.parametrize("family", ["uniform", "saliency"])
@pytest.mark.slow
def test_the_state_is_the_same_size_after_a_million_readings(family):
    model, sizes = OnlineMixture(2, family), []
    for count in (100_000, 900_000):
        model.learn(regimes(count, seed=count)[0])
        sizes.append(sum(map(len, model.dump().values())))
    assert sizes[0] == sizes[1]


def test_there_are_never_more_clusters_than_the_limit():
    levels = np.repeat(np.arange(40) * 7 % 41, 30)[:, None] * [30, -30]
    model = OnlineMixture(2)
    answers = model.learn(levels + np.random.default_rng(0).normal(size=levels.shape))
    assert len(model.clusters()) == MAX_CLUSTERS
    born = [change.cluster for change in answers.changes if change.kind == "born"]
    assert born == list(range(1, len(born) + 1))
    assert any(change.kind == "retired" for change in answers.changes)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1.0, 2.0],), "shape"),
        (([[1.0, np.inf]],), "infinite"),
        (([[1.0, 2.0]], [64]), "context"),
        (([[1.0, 2.0]], [-1]), "context"),
        (([[1.0, 2.0]], [0, 0]), "one code for each"),
    ],
)
def test_bad_readings_are_refused_and_change_nothing(arguments, cause):
    model = OnlineMixture(2)
    model.learn(regimes(60)[0])
    before = model.dump()
    with pytest.raises(ValueError, match=cause):
        model.learn(*arguments)
    assert model.dump() == before


@pytest.mark.parametrize(
    "setting", [{"family": "x"}, {"clusters": 33}, {"warmup": 1}, {"memory": 0}, {"bounds": [(1, 0), (0, 1)]}]
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        OnlineMixture(2, **setting)
