import numpy as np
import pytest

from benchmarks.papers import tables
from benchmarks.papers.scores import tree_f_measure
from estimators.batch.hierarchy import Tree, grow_tree


def blobs_in_noise(centers, seed):
    random = np.random.default_rng(seed)
    truth = np.repeat(np.arange(len(centers)), 120)
    return tables.with_noise(random.normal(np.array(centers)[truth], 0.4), truth, random)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("centers", [[(0, 0), (20, 0), (10, 17)], [(0, 0), (0, 3), (20, 17), (20, 20)]])
def test_modes_reach_the_leaves_and_noise_stays_above(centers, seed):
    rows, truth = blobs_in_noise(centers, seed)
    tree = grow_tree(rows, seed=seed)
    on_inner_node = np.isin(tree.labels, [parent for parent in tree.parents if parent is not None])
    assert on_inner_node[truth < 0].mean() > 0.85
    assert on_inner_node[truth >= 0].mean() < 0.1
    assert tree_f_measure(truth, tree) > 0.93


def test_sub_modes_hang_below_their_mode():
    truth = np.repeat(np.arange(4), 100)
    rows = np.random.default_rng(0).normal(np.array([(0, 0), (0, 4), (30, 0), (30, 4)])[truth], 0.4)
    tree = grow_tree(rows)
    assert tree.parents == [None, 0, 0, 1, 1, 2, 2]
    assert {tuple(np.unique(truth[tree.members(node)])) for node in (1, 2)} == {(0, 1), (2, 3)}


def test_one_gaussian_is_not_split():
    assert grow_tree(np.random.default_rng(0).normal(size=(500, 3))).parents == [None]


def test_without_a_background_nothing_stays_on_an_inner_node():
    tree = grow_tree(blobs_in_noise([(0, 0), (9, 9)], 0)[0], children=2, splits=3, background=False)
    assert len(tree.parents) == 7
    assert not set(tree.labels) & set(tree.parents)


def test_the_f_measure_counts_noise_against_precision_only():
    tree = Tree([None, 0, 0], np.array([1, 1, 1, 2, 0, 0]))
    assert tree_f_measure(np.array([0, 0, -1, 1, 1, -1]), tree) == pytest.approx((4 / 5 + 2 / 3) / 2)


def test_the_background_helps_on_noisy_iris(real_data):
    sets = [
        tables.with_noise(*tables.real(real_data, "iris"), np.random.default_rng(seed)) for seed in range(5)
    ]
    ours, plain = (
        np.mean([tree_f_measure(truth, grow_tree(rows, 2, 3, background)) for rows, truth in sets])
        for background in (True, False)
    )
    assert ours >= 0.75
    assert ours > plain


def test_a_wide_mode_that_stands_apart_is_no_noise():
    random = np.random.default_rng(0)
    rows = np.vstack([random.normal(0, 0.2, (400, 6)), random.normal(0, 1, (100, 6)) + 10 * np.eye(6)[0]])
    assert grow_tree(rows).labels.tolist() == [1] * 400 + [2] * 100


@pytest.mark.parametrize("step", [8, 0])
def test_modes_in_a_few_of_many_features(step):
    random = np.random.default_rng(0)
    truth, rows = random.integers(3, size=600), random.normal(size=(600, 48))
    rows[:, 20:23] += step * truth[:, None]
    labels = grow_tree(rows).labels
    assert len(set(zip(truth * step, labels, strict=True))) == len(set(labels)) == (3 if step else 1)
