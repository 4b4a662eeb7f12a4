"""The boxes of Nagy and Suzdaleva, and the traps in the printed method."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from estimators import OnlineMixture
from tests.estimators.online.streams import boxes

LAYOUTS = {
    "apart": [(0, 0), (3, 0), (1.5, 3)],
    "nearly touching": [(0, 0), (1.05, 0), (0.5, 1.05)],
    "nearly touching, in a row": [(0, 0), (1.1, 0.1), (2.2, 0)],
    "nearly touching, in a level row": [(0, 0), (1.1, 0), (2.2, 0)],
}


def worst_bound(model, corners, side=1.0):
    """As a share of the side."""
    found = np.array([[c.figures["lower"], c.figures["upper"] - side] for c in model.clusters()])
    return max(np.abs(found - corner).max(axis=(1, 2)).min() for corner in corners) / side


@pytest.mark.parametrize("warmup", [50, 400])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_three_boxes_are_found(layout, warmup):
    for seed in range(5):
        readings, truth = boxes(LAYOUTS[layout], 3000, seed)
        model = OnlineMixture(2, "uniform", clusters=3, warmup=warmup)
        answers = model.learn(readings)
        assert adjusted_rand_score(truth[warmup:], answers.cluster[warmup:]) >= 0.9
        assert worst_bound(model, LAYOUTS[layout]) <= 0.15


@pytest.mark.parametrize("layout", ["apart", "nearly touching"])
def test_forgetting_follows_a_shift(layout):
    shifted = np.array(LAYOUTS[layout]) + 0.4
    for seed in range(5):
        readings = np.vstack([boxes(LAYOUTS[layout], 3000, seed)[0], boxes(shifted, 3000, seed + 9)[0]])
        forgetful, retentive = (OnlineMixture(2, "uniform", clusters=3, **m) for m in ({}, {"memory": None}))
        forgetful.learn(readings), retentive.learn(readings)
        assert worst_bound(forgetful, shifted) <= 0.15
        assert worst_bound(retentive, shifted) > 1.5 * worst_bound(forgetful, shifted)


@pytest.mark.parametrize("clusters", [2, None])
def test_a_context_tells_overlapping_boxes_apart(clusters):
    for seed in range(3):
        readings, truth = boxes([(0, 0), (0.5, 0.3)], 3000, seed)
        context = truth ^ (np.random.default_rng(seed + 9).random(3000) > 0.97)
        without, with_it = (
            adjusted_rand_score(
                truth[50:], OnlineMixture(2, "uniform", clusters=clusters).learn(readings, each).cluster[50:]
            )
            for each in (None, context)
        )
        assert with_it >= without + 0.1
        assert with_it > 0.8


def one_box():
    model = OnlineMixture(2, "uniform", clusters=1)
    model.learn(boxes([(0, 0)], 1000, 0)[0])
    return model


def test_a_reading_past_a_bound_moves_it_outward():
    model = one_box()
    lower = model.clusters()[0].figures["lower"][0]
    model.learn([[lower - 0.01, 0.5]])
    assert model.clusters()[0].figures["lower"][0] == pytest.approx(lower - 0.01)


def test_an_untouched_bound_creeps_in_and_never_crosses():
    model = one_box()
    sides = []
    for _ in range(30):
        model.learn(np.full((100, 2), 0.5))
        figures = model.clusters()[0].figures
        sides.append((figures["upper"] - figures["lower"]).min())
    assert sides[0] < 0.9
    assert 0 <= sides[-1] < 0.1


def test_the_creep_does_not_depend_on_the_units():
    readings = boxes([(0, 0)], 1000, 0, side=1e-4)[0]
    model = OnlineMixture(2, "uniform", clusters=1)
    model.learn(readings)
    assert worst_bound(model, [(0, 0)], 1e-4) < 0.1


@pytest.mark.parametrize("outlier", [1.6, 50])
def test_one_outlier_does_not_stretch_a_box(outlier):
    model = one_box()
    model.learn([[outlier, 0.5]])
    assert worst_bound(model, [(0, 0)]) < 0.12


def test_an_absent_box_does_not_shrink():
    model = OnlineMixture(2, "uniform")
    model.learn(boxes([(0, 0), (3, 3)], 1000, 0)[0])
    model.learn(boxes([(0, 0)], 5000, 1)[0])
    assert worst_bound(model, [(0, 0), (3, 3)]) < 0.12


def test_a_rare_box_is_as_wide_as_a_common_one():
    corners = [(0, 0)] * 9 + [(3, 3)]
    model = OnlineMixture(2, "uniform")
    model.learn(boxes(corners, 4000, 0)[0])
    assert worst_bound(model, corners) < 0.15


def test_the_pointer_forgets():
    random = np.random.default_rng(0)
    truth = np.concatenate([np.arange(4000) // 50 % 2, np.arange(12_000) % 2])
    model = OnlineMixture(2, "uniform")
    model.learn(random.random((len(truth), 2)) + 3 * truth[:, None])
    assert max(step.probability for step in model.transitions() if step.source == step.target) < 0.05


def test_no_box_reaches_past_the_physical_bounds_and_a_reading_past_them_is_an_outlier():
    model = OnlineMixture(2, "uniform", bounds=[(0, np.inf), (0, 100)])
    model.learn(np.random.default_rng(0).exponential(size=(1000, 2)))
    assert all((part["lower"] >= 0).all() for cluster in model.clusters() for part in cluster.parts)
    answers = model.learn([[1, 1], [1, -0.01]])
    assert (answers.outlier.tolist(), answers.outlier_score[1], answers.outlier_features) == (
        [False, True],
        1,
        [1],
    )
