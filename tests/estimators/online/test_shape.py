"""Von Mises components on rows of angles."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from estimators import OnlineMixture
from tests.estimators.online.streams import ids_of


@pytest.mark.parametrize("noise", [0, 0.05, 0.25])
def test_manoeuvres_are_found_where_the_angles_wrap(noise):
    random = np.random.default_rng(0)
    truth = random.integers(4, size=1000)
    turns = np.pi + np.array([-1, 0, 1, 2])[:, None] * np.linspace(0, np.pi / 2, 12)
    angles = np.angle(np.exp(1j * (turns[truth] + noise * random.normal(size=(1000, 12)))))
    model = OnlineMixture(12, "shape")
    answers = model.learn(angles)
    assert len(ids_of(answers)) == 4
    assert adjusted_rand_score(truth[50:], answers.cluster[50:]) >= 0.95
    for cluster in model.clusters():
        assert np.cos(cluster.figures["center"] - turns).min(axis=1).max() > 0.98


def test_the_concentration_is_that_of_the_angles():
    model = OnlineMixture(2, "shape", clusters=1, memory=None)
    model.learn(np.random.default_rng(0).vonmises(3, [2, 10], (5000, 2)))
    assert model.clusters()[0].figures["concentration"] == pytest.approx([2, 10], rel=0.12)
