"""The three clusters of Hong et al., among features that mean nothing."""

import numpy as np
import pytest

from estimators import OnlineMixture

MEANS = np.array([(0.2792, 0.7082), (0.7298, 0.1873), (0.7553, 0.7075)])


@pytest.mark.parametrize("noise", ["normal", "random"])
@pytest.mark.parametrize("extra", [0, 8, 48])
def test_three_clusters_and_their_features_are_found_among_noise(extra, noise):
    for seed in range(4):
        random = np.random.default_rng(seed)
        truth = random.integers(3, size=5000)
        real = MEANS[truth] + 0.095 * random.normal(size=(5000, 2))
        readings = np.hstack([real, getattr(random, noise)(size=(5000, extra))])
        model = OnlineMixture(2 + extra, "saliency")
        labels = model.learn(readings).cluster[2000:]

        assert len(set(labels)) == len(model.clusters()) == 3
        right = sum(np.bincount(truth[2000:][labels == cluster]).max() for cluster in set(labels))
        assert right / len(labels) >= 0.98
        for cluster in model.clusters():
            assert cluster.figures["saliency"][:2].max() > 0.8
            assert cluster.figures["saliency"][2:].max(initial=0) <= 0.2
        assert {column for traits in model.traits().values() for column, _ in traits} == {0, 1}
