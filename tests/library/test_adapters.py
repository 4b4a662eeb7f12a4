import numpy as np
import pytest
from river import checks, metrics, preprocessing
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, check_estimator

from modewatch import Stream, river, sklearn
from tests.support.readings import regimes


def test_scikit_learns_checks():
    results = check_estimator(sklearn.ModeClusterer(), on_fail=None, on_skip=None)
    assert {each["check_name"]: each["exception"] for each in results if each["status"] == "failed"} == {}
    assert "check_clustering" in [each["check_name"] for each in results if each["status"] == "passed"]
    check_dataframe_column_names_consistency("ModeClusterer", sklearn.ModeClusterer())


def test_in_a_scikit_learn_pipeline(frame):
    truth = [n // 50 % 2 if n < 600 else (2, 0)[n // 50 % 2] for n in range(900)]
    pipeline = make_pipeline(StandardScaler(), sklearn.ModeClusterer())
    assert adjusted_rand_score(truth, pipeline.fit_predict(frame)) == 1
    chances = pipeline.predict_proba(frame)
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert (chances.argmax(axis=1) == pipeline.predict(frame)).all()


def test_partial_fit_has_the_streams_labels(frame):
    frame.iloc[700] = np.nan
    model, stream = sklearn.ModeClusterer().partial_fit(frame[:10]), Stream()
    assert model.labels_.tolist() == [-1] * 10
    stream.learn(frame)
    labels = model.partial_fit(frame[10:]).predict(frame)
    assert (
        np.append(model.cluster_ids_, 0)[labels].tolist()
        == stream.predict(frame)["cluster"].fillna(0).tolist()
    )
    assert labels[700] == -1
    np.testing.assert_allclose(model.cluster_centers_, [(-5, -5), (5, 5), (25, -20)], atol=0.3)


def test_rivers_checks():
    checks.check_estimator(river.ModeClusterer())
    assert river.ModeClusterer(warmup=20).clone().stream.settings()["warmup"] == 20


@pytest.mark.parametrize("keys", ["xy", (0, 1)])
def test_rivers_metric_takes_the_centers(keys):
    model, metric = river.ModeClusterer(), metrics.Silhouette()
    for reading in regimes(300, modes=(0, 1, 2)):
        model.learn_one(x := dict(zip(keys, reading.values(), strict=True)))
        metric.update(x, model.predict_one(x), model.centers)
    assert [list(center) for center in model.centers.values()] == [list(keys)] * 3
    assert 0 < metric.get() < 0.2


@pytest.mark.parametrize("keys", ["xy", (0, 1)])
def test_after_a_river_scaler(keys):
    model, labels = preprocessing.StandardScaler() | river.ModeClusterer(), []
    for reading in regimes(1500):
        model.learn_one(x := dict(zip(keys, reading.values(), strict=True)))
        labels.append(model.predict_one(x))
    assert labels[:49] == [0] * 49
    assert adjusted_rand_score(np.arange(500, 1500) // 50 % 2, labels[500:]) > 0.95
