import numpy as np
import pytest
from scipy import stats

from estimators.batch.elliptical import Gaussians, Students
from estimators.batch.em import bic, em, one_hot, shares
from estimators.batch.readings import Readings
from estimators.batch.sweep import Sweep


def correlated(rows, width, random):
    return random.normal(size=(rows, width)) + 2 * random.normal(size=(rows, 1))


def fit_one(family, rows):
    data = Readings.of(rows)
    return data, em(data, family.start(data, np.ones((1, len(data)))), np.ones(1))


def covariance(gaussians):
    return np.linalg.inv(gaussians.whiteners[0].T @ gaussians.whiteners[0])


@pytest.mark.parametrize("family", [Gaussians, Students])
def test_a_row_with_gaps_has_the_density_of_the_features_that_it_has(family):
    random = np.random.default_rng(0)
    rows = correlated(80, 8, random)
    rows[:, 1:][random.random((80, 7)) < np.linspace(0, 0.9, 80)[:, None]] = np.nan
    data, fit = fit_one(family, rows)
    shapes = getattr(fit.components, "shapes", fit.components)
    expected = []
    for values, seen in zip(data.values.T, data.seen.T, strict=True):
        marginal = shapes.centers[0, seen], covariance(shapes)[np.ix_(seen, seen)]
        if family is Gaussians:
            expected.append(stats.multivariate_normal(*marginal).logpdf(values[seen]))
        else:
            expected.append(stats.multivariate_t(*marginal, fit.components.freedom[0]).logpdf(values[seen]))
    np.testing.assert_allclose(fit.components.expect(data)[0][0], expected, rtol=1e-8)


def test_gaps_bias_neither_the_mean_nor_the_covariance():
    rows = correlated(4000, 2, np.random.default_rng(0))
    rows[rows[:, 0] > 0.5, 1] = np.nan  # so the second's own values have a mean near -1.1
    data, fit = fit_one(Gaussians, rows)
    assert fit.components.centers[0] * data.scale + data.offset == pytest.approx([0, 0], abs=0.15)
    found = covariance(fit.components) * np.outer(data.scale, data.scale)
    np.testing.assert_allclose(found, [[5, 4], [4, 5]], rtol=0.1)


def test_the_degrees_of_freedom_are_learnt():
    rows = stats.multivariate_t(np.zeros(3), df=4, seed=0).rvs(3000)
    assert fit_one(Students, rows)[1].components.freedom[0] == pytest.approx(4, abs=0.7)


@pytest.mark.parametrize("family", [Gaussians, Students])
def test_each_step_raises_the_likelihood(family):
    random = np.random.default_rng(1)
    rows = correlated(300, 3, random) + 6 * random.integers(2, size=(300, 1))
    rows[:, 1:][random.random((300, 2)) < 0.2] = np.nan
    data, guess = Readings.of(rows), one_hot((rows[:, 0] > 0).astype(int), 2)
    likelihoods = [
        em(data, family.start(data, guess), shares(guess), steps).log_likelihood for steps in range(5)
    ]
    assert (np.diff(likelihoods) > 0).all()


@pytest.mark.parametrize(
    ("column", "clusters"),
    [
        pytest.param(lambda random: random.normal(0, 1.5, 2000).round(), 1, id="a rounded measurement"),
        pytest.param(lambda random: random.integers(2, size=500) * 1.0, 2, id="a switch"),
    ],
)
def test_the_floor_on_spread_tells_rounding_from_states(column, clusters):
    random = np.random.default_rng(0)
    data = Readings.of(column(random)[:, None])
    assert Sweep(Gaussians.start, bic).choose(data, random).fit.count == clusters
