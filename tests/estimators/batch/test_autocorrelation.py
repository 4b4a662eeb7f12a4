import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.papers.scores import accuracy
from estimators.batch.elliptical import Gaussians
from estimators.batch.em import bic
from estimators.batch.hierarchy import grow_tree
from estimators.batch.readings import Readings
from estimators.batch.saliency import find_saliency
from estimators.batch.subspaces import find_subspaces
from estimators.batch.sweep import Sweep
from estimators.batch.views import find_views


def wandering(random, rows, width, rho):
    """First-order autoregression with unit variance."""
    shocks = random.normal(size=(rows + 1000, width))
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks, axis=0)[1000:]


def subspace_labels(rows):
    found = find_subspaces(rows).subspaces
    return found[0].labels if found else np.zeros(len(rows), int)


every_analysis = pytest.mark.parametrize(
    "labels_of",
    [
        pytest.param(lambda rows: find_saliency(rows).labels, id="saliency"),
        pytest.param(lambda rows: grow_tree(rows).labels, id="hierarchy"),
        pytest.param(lambda rows: find_views(rows).views[0].labels, id="views"),
        pytest.param(subspace_labels, id="subspaces"),
    ],
)


def worth(rows):
    return (
        Sweep(Gaussians.start, bic).choose(Readings.of(rows), np.random.default_rng(0), 1).persistence.worth
    )


@pytest.mark.parametrize("rho", [0.5, 0.9])
def test_a_first_order_series_has_the_textbook_effective_size_and_a_shuffled_one_its_own(rho):
    random = np.random.default_rng(0)
    rows = wandering(random, 20_000, 2, rho)
    assert worth(rows) == pytest.approx((1 - rho) / (1 + rho), rel=0.25)
    assert (worth(random.permutation(rows)) == 1).all()


def test_a_channel_that_reports_on_every_other_row_is_still_seen_to_drift():
    rows = wandering(np.random.default_rng(0), 2000, 2, 0.98)
    rows[::2, 0] = np.nan
    assert worth(rows).max() < 0.1


@every_analysis
def test_channels_that_only_wander_have_one_mode(labels_of):
    assert len(set(labels_of(wandering(np.random.default_rng(0), 1000, 2, 0.98)))) == 1


@every_analysis
def test_modes_are_found_under_slow_noise(labels_of):
    random = np.random.default_rng(0)
    truth = np.tile([0, 1, 2], 4).repeat(100)
    rows = np.array([(0, 0), (10, 8), (20, 30)])[truth] + wandering(random, 1200, 2, 0.95)
    assert accuracy(truth, labels_of(rows)) > 0.98


@every_analysis
def test_a_table_sorted_by_class_keeps_its_classes(labels_of):
    truth = np.arange(6).repeat(60)
    centers = np.array([(0, 0), (9, 1), (11, 12), (20, 10), (23, 21), (33, 26)])
    assert accuracy(truth, labels_of(np.random.default_rng(0).normal(centers[truth]))) > 0.98


def test_a_drifting_channel_neither_hides_quick_modes_nor_is_salient_to_them():
    random = np.random.default_rng(0)
    truth = np.tile([0, 1], 3).repeat(200)
    found = find_saliency(np.column_stack([random.normal(8 * truth), wandering(random, 1200, 1, 0.99)]))
    assert accuracy(truth, found.labels) > 0.99
    assert found.overall == pytest.approx([1, 0], abs=0.05)
    assert not found.sublabels.any()


def test_a_long_table_of_more_sorted_classes_than_a_search_reaches_still_gets_its_tree():
    truth = np.arange(16).repeat(50)
    rows = np.random.default_rng(0).normal(12 * np.column_stack([truth % 4, truth // 4]))
    assert accuracy(truth, grow_tree(rows, splits=20).labels) > 0.95


def test_a_tree_does_not_follow_a_random_walk_down_to_its_limit():
    assert len(grow_tree(np.random.default_rng(2).normal(size=(1500, 4)).cumsum(axis=0)).parents) <= 4


def test_a_wide_and_slow_view_has_the_modes_that_it_plainly_shows():
    random = np.random.default_rng(0)
    truth = np.arange(2).repeat(120)
    rows = wandering(random, 240, 1, 0.9) + wandering(random, 240, 8, 0.8)
    rows[:, :3] += 9 * truth[:, None]
    view = max(find_views(rows).views, key=lambda view: len(view.features))
    assert (len(view.features), view.clusters) == (8, 2)
    assert accuracy(truth, view.labels) > 0.98
