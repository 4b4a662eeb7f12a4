import numpy as np
import pytest

from benchmarks.papers.scores import accuracy
from benchmarks.papers.tables import three_clusters
from estimators.batch.em import em, one_hot, shares
from estimators.batch.readings import Readings
from estimators.batch.saliency import METHODS, find_saliency
from estimators.batch.salient import Salient
from service.cli.demo.simulator import Detector


def own_features(random, spread=0.4):
    """Three clusters, each set apart by two features of its own; the last two features are noise."""
    truth, rows = np.repeat(np.arange(3), [250, 200, 150]), random.normal(size=(600, 8))
    for cluster in range(3):
        own = rows[truth == cluster, 2 * cluster : 2 * cluster + 2]
        rows[truth == cluster, 2 * cluster : 2 * cluster + 2] = 4 + spread * own
    return rows, truth


@pytest.mark.parametrize("method", METHODS)
def test_it_finds_the_papers_three_clusters_among_noise_features(method):
    random = np.random.default_rng(0)
    rows, truth = map(np.concatenate, zip(*(three_clusters(random) for _ in range(4)), strict=True))
    found = find_saliency(np.hstack([rows, random.normal(size=(1200, 4))]), method)
    assert accuracy(truth, found.labels) >= 0.985
    assert (found.saliency[:, :2] > 0.9).all()
    assert (found.overall[2:] < 0.05).all()


@pytest.mark.parametrize("method", ["em", "gibbs"])
@pytest.mark.parametrize("spread", [0.4, 1.0])
def test_each_cluster_has_its_own_salient_features(method, spread):
    found = find_saliency(own_features(np.random.default_rng(0), spread)[0], method)
    np.testing.assert_allclose(found.saliency, np.eye(4)[:3].repeat(2, axis=1), atol=0.1)


def test_global_saliency_is_the_same_in_every_cluster():
    found = find_saliency(own_features(np.random.default_rng(0))[0], "global")
    assert len(found.saliency) == 3
    assert np.ptp(found.saliency, axis=0).max() == 0


def test_the_likelihood_alone_leaves_an_irrelevant_features_saliency_where_it_began():
    rows, truth = own_features(np.random.default_rng(0))
    data, memberships = Readings.of(rows), one_hot(truth, 3)
    start = Salient.start(data, memberships, tied=False, final=True)
    assert not start.saliency[:, 6:].any()
    unpenalised = Salient(start.own, start.common, np.full((3, 8), 0.5))
    assert (em(data, unpenalised, shares(memberships)).components.saliency[:, 6:] > 0.4).all()


def test_the_broadest_of_many_clusters_is_not_taken_for_the_background():
    random = np.random.default_rng(0)
    rows = np.concatenate([random.normal(10 * step, 0.5 * step, (150, 1)) for step in range(1, 5)])
    found = find_saliency(rows)
    assert found.saliency.shape == (4, 1)
    assert (found.saliency > 0.9).all()


def test_the_second_layer_finds_the_lanes_of_a_route():
    random = np.random.default_rng(0)
    route, lane = random.integers(2, size=(2, 400))
    rows = random.normal(size=(400, 2)) + np.column_stack([60 * route + 7 * lane, 40 * route])
    found = find_saliency(rows, clusters=2)
    assert accuracy(route, found.labels) == 1
    assert accuracy(2 * route + lane, 2 * found.labels + found.sublabels) > 0.99


@pytest.mark.parametrize("method", ["em", "gibbs"])
def test_outliers_are_anomalies_and_make_no_cluster(method):
    random = np.random.default_rng(0)
    rows, truth = own_features(random)
    rows[:, 1:][random.random((600, 7)) < 0.1] = np.nan
    rows[5, 7], rows[300, 0], rows[500] = 15, -1e9, 12
    found = find_saliency(rows, method)
    assert len(found.saliency) == 3
    assert accuracy(truth, found.labels) > 0.98
    assert found.anomalies[[5, 300, 500]].all()
    assert found.anomalies.sum() <= 7


@pytest.mark.parametrize("method", METHODS)
def test_a_mode_whose_features_move_together_is_one_cluster(method):
    detector = Detector(seed=3)
    rows, truth = zip(*((detector.read(), detector.regime) for _ in range(1500)), strict=True)
    found = find_saliency(np.array([[row["flow"], row["occupancy"], row["speed"]] for row in rows]), method)
    assert accuracy(np.unique(truth, return_inverse=True)[1], found.labels) > 0.99
    assert (found.overall > 0.5).all()


@pytest.mark.parametrize(("levels", "width", "each"), [(8, 1, 200), (3, 48, 40)])
def test_modes_with_a_gap_between_them_are_not_joined(levels, width, each):
    truth = np.arange(levels).repeat(each)
    rows = np.random.default_rng(0).normal(size=(len(truth), width))
    rows[:, :3] += 6 * truth[:, None]
    assert accuracy(truth, find_saliency(rows).labels) > 0.99


def test_a_broad_mode_is_told_by_the_features_that_set_it_apart():
    """Free flow is narrow in speed, and lies in the tail of the jam. Both have the same flow."""
    random = np.random.default_rng(0)
    rows = np.vstack(
        [random.normal((63, 500), (3, 80), (700, 2)), random.normal((35, 500), (14, 80), (300, 2))]
    )
    np.testing.assert_allclose(find_saliency(rows).saliency, [[1, 0], [1, 0]], atol=0.1)
