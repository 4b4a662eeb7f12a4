"""Full covariances and heavy tails."""

import numpy as np

from estimators import OnlineMixture
from tests.estimators.online.streams import ids_of


def test_the_covariance_is_in_the_readings_units():
    covariance = np.array([[4e4, -160], [-160, 1]])
    model = OnlineMixture(2, "student", clusters=1, memory=None)
    model.learn(np.random.default_rng(0).multivariate_normal([1000, 3], covariance, 5000))
    np.testing.assert_allclose(model.clusters()[0].figures["covariance"], covariance, rtol=0.1)


def test_heavy_tails_found_no_clusters():
    random = np.random.default_rng(0)
    truth = np.arange(5000) // 50 % 2
    answers = OnlineMixture(2, "student").learn(random.standard_t(2, (5000, 2)) + 12 * truth[:, None])
    assert ids_of(answers) == [1, 2]
    assert np.mean(answers.cluster[200:] == truth[200:] + 1) > 0.99
