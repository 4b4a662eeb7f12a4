import itertools
import math
from collections import Counter

import numpy as np
import pytest

from benchmarks.papers import tables
from benchmarks.papers.scores import accuracy
from estimators.batch.partitions import SEARCHES, visit
from estimators.batch.sweep import Sweep
from estimators.batch.views import find_views

WANTED = {(0, 1): 3, (2, 3): 2, (4, 5, 6): 1}


def counts(found):
    return {view.features: view.clusters for view in found.views}


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_data_set_iii_falls_into_its_three_views(gaps):
    random = np.random.default_rng(0)
    rows, (first, _) = tables.data_set_iii(random)
    rows[random.random(rows.shape) < gaps] = np.nan
    found = find_views(rows)
    assert counts(found) == WANTED
    assert found.bic < found.single_bic
    labels = next(view.labels for view in found.views if view.features == (0, 1))
    assert ((labels < 0) == np.isnan(rows[:, :2]).all(axis=1)).all()
    assert accuracy(first[labels >= 0], labels[labels >= 0]) > 0.99


def test_features_that_depend_on_each_other_without_correlation_share_a_view():
    random = np.random.default_rng(0)
    centers = np.array([(8, 0, 0), (-8, 0, 0), (0, 8, 0), (0, -8, 0)]).repeat(100, axis=0)
    assert counts(find_views(random.normal(centers))) == {(0, 1): 4, (2,): 1}


def test_the_bic_is_in_the_users_units():
    rows = np.random.default_rng(0).normal(5000, 30, (200, 1))
    expected = 200 * math.log(2 * math.pi * math.e * rows.var()) + 2 * math.log(200)
    assert find_views(rows).bic == pytest.approx(expected, abs=0.01)


def test_the_search_fits_no_subset_twice(monkeypatch):
    fitted, climb = Counter(), Sweep.climb

    def counting(sweep, data, random, clusters=None):
        fitted[tuple(data.scale)] += sweep.patience == 1 and clusters is None
        return climb(sweep, data, random, clusters)

    monkeypatch.setattr(Sweep, "climb", counting)
    find_views(tables.data_set_iii(np.random.default_rng(0))[0])
    assert max(fitted.values()) == 1


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize("start", [[(each,) for each in range(7)], [tuple(range(7))]])
def test_every_search_reaches_the_cheapest_partition_from_either_extreme(method, start):
    def pairs(partition):
        return {pair for subset in partition for pair in itertools.combinations(subset, 2)}

    def cost(partition):
        assert sorted(itertools.chain(*partition)) == list(range(7))
        return 5.0 * len(pairs(partition) ^ pairs(WANTED))

    schedule = iter(np.linspace(0, 1, 1000))
    assert visit(SEARCHES[method], frozenset(start), cost, schedule, np.random.default_rng(0)) == set(WANTED)


def test_wine_is_described_as_briefly_as_in_the_thesis(real_data):
    assert find_views(tables.real(real_data, "wine")[0]).bic <= 6934.42
