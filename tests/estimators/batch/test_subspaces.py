import numpy as np
import pytest

from benchmarks.papers import tables
from benchmarks.papers.scores import accuracy
from estimators.batch.subspaces import find_subspaces


def test_subspaces_overlap_and_leave_out_what_has_no_clusters():
    random = np.random.default_rng(0)
    first, second = 8 * random.integers(2, size=(2, 400))
    rows = random.normal(np.column_stack([first, first, first + second, second, second, 0 * first]))
    found = {each.features: each for each in find_subspaces(rows).subspaces}
    assert [found[features].clusters for features in ((0, 1), (0, 1, 2), (2, 3, 4))] == [2, 4, 4]
    assert accuracy(first // 8, found[0, 1].labels) == 1
    assert not any(5 in features for features in found)


def test_heavy_tails_make_no_further_clusters():
    random = np.random.default_rng(0)
    truth = random.integers(2, size=600)
    rows = 14 * truth[:, None] + random.normal(size=(600, 2)) / np.sqrt(random.chisquare(3, (600, 1)) / 3)
    (found,) = find_subspaces(rows).subspaces
    assert found.clusters == 2
    assert accuracy(truth, found.labels) > 0.99


def test_a_feature_that_has_modes_and_no_partner_is_a_subspace():
    random = np.random.default_rng(0)
    rows = random.normal(size=(300, 3))
    rows[:, 1] += 9 * random.integers(2, size=300)
    assert [(each.features, each.clusters) for each in find_subspaces(rows).subspaces] == [((1,), 2)]


@pytest.mark.parametrize("name", ["iris", "wine"])
def test_some_subspace_shows_the_classes(real_data, name):
    rows, truth = tables.real(real_data, name)
    assert max(accuracy(truth, each.labels) for each in find_subspaces(rows).subspaces) >= 0.93
