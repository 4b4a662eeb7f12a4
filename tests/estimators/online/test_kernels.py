"""Each kernel agrees with its plain twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import i0e, softmax
from scipy.stats import chi2, norm

from benchmarks.quality.streams import wander
from estimators import FAMILIES, OnlineMixture
from estimators.families import dispatch, shape, student
from estimators.online import layout as at
from estimators.online import moments, pointer
from estimators.online.lifecycle import segments, viterbi
from estimators.online.lifecycle.criterion import autocorrelation, contrast, prediction, valleys
from tests.estimators.online import twins


def learnt(family, seed):
    """A model with three overlapping clusters, and a reading among them that may lack a value."""
    random = np.random.default_rng(seed)
    readings = 0.3 * (
        random.normal(size=(301, 3)) @ random.normal(size=(3, 3)) + random.integers(3, size=(301, 1))
    )
    model = OnlineMixture(3, family, clusters=3, warmup=200)
    model.learn(readings[:300], random.integers(2, size=300))
    reading = readings[300:]
    reading[0, 1] = np.nan if seed % 2 else reading[0, 1]
    state = model._model.state
    model._model.family.measured(state.stats)  # no stale factor
    x = (model._model.family.embed(reading)[0] - state.scales[at.ORIGIN]) / state.scales[at.UNIT]
    state.blur[:] = state.scales[at.FLOOR]
    state.clock[[at.NEWS, at.TEMPERATURE]] = 1
    return model, state, reading, x, state.scales[at.FLOOR]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", FAMILIES)
def test_scores(family, seed):
    _, state, _, x, floor = learnt(family, seed)
    evidence = np.empty(len(state.mass))
    dispatch.score(FAMILIES.index(family), state.stats, x, state.blur, state.scales, evidence)
    plain = np.array([twins.of(family, "score")(each, x, floor, state.scales) for each in state.stats])
    assert_allclose(evidence - evidence[0], plain - plain[0], atol=1e-3 if family == "shape" else 1e-8)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", FAMILIES)
def test_updates(family, seed):
    _, state, _, x, floor = learnt(family, seed)
    for part in range(len(state.mass)):
        expected = twins.of(family, "update")(state.stats[part].copy(), x, 0.7, 0.01, floor, state.scales)
        dispatch.update(FAMILIES.index(family), state.stats, part, x, 0.7, 0.01, floor, state.scales)
        if family == "student":
            assert_allclose(state.stats[part, student.LOCATION], expected[0])
            assert_allclose(state.stats[part, student.SCALE : student.SCALE + 3], expected[1])
        else:
            assert_allclose(state.stats[part], expected)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("stretch", [1, 3, 20])
@pytest.mark.parametrize("family", FAMILIES)
def test_distances(family, seed, stretch):
    _, state, _, x, floor = learnt(family, seed)
    number, x = FAMILIES.index(family), stretch * x
    assert dispatch.distance(
        number, state.stats, 1, x, floor, state.scales, np.empty(len(x))
    ) == pytest.approx(twins.of(family, "distance")(state.stats[1], x, floor, state.scales))


@pytest.mark.parametrize(("square", "freedom"), [(30, 2), (60, 10), (150, 48)])
def test_a_chi_square_becomes_a_deviate_that_is_as_rare(square, freedom):
    deviate = np.sqrt(moments.as_one_deviate(float(square), float(freedom)))
    assert deviate == pytest.approx(norm.isf(chi2.sf(square, freedom)), rel=0.06)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("stretch", [1, 3, 20])
def test_moments(seed, stretch):
    _, state, _, x, _ = learnt("saliency", seed)
    x = stretch * x
    expected = twins.moments_update(state.stats[1].copy(), x, 0.6, 0.01, state.scales[at.SLOW])
    moments.update(state.stats, 1, x, 0.6, 0.01, state.scales)
    assert_allclose(state.stats[1, :4], expected)


def test_pointer():
    random = np.random.default_rng(0)
    table, belief, evidence = 9 * random.random((4, 4)), random.dirichlet(np.ones(4)), random.normal(size=6)
    owner = np.array([0, 1, 1, 2, 3, 3])
    expected, expected_table = twins.pointer_step(table, belief, np.bincount(owner, softmax(evidence)), 0.01)
    prior, weights, posterior = np.empty(4), np.empty(6), np.empty(4)
    pointer.look_ahead(table, belief, prior)
    winner = pointer.weigh(prior, evidence - 5000, owner, weights, posterior)  # exp() of that is zero
    pointer.count(table, belief, prior, posterior, 0.01)
    assert_allclose(posterior, expected)
    assert_allclose(table, expected_table)
    assert owner[winner] == expected.argmax()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", FAMILIES)
def test_one_step_of_the_recursion(family, seed):
    model, state, reading, x, floor = learnt(family, seed)
    state.clock[[at.DUE, at.REDUNDANCY]] = 10_000
    before, rate = state.stats.copy(), state.clock[at.RATE]
    likelihood = softmax([twins.of(family, "score")(each, x, floor, state.scales) for each in before])
    posterior, table = twins.pointer_step(state.counts[1], state.tallies[at.BELIEF], likelihood, rate / 4)
    winner = posterior.argmax()

    answers = model.learn(reading, [1])

    assert answers.cluster[0] == state.ids[winner]
    assert_allclose(list(answers.probabilities.values()), posterior, atol=1e-3)
    distance = twins.of(family, "distance")(before[winner], x, floor, state.scales)
    assert answers.outlier_score[0] == pytest.approx(1 - 0.1 ** (distance / 25))
    assert_allclose(state.counts[1], table, atol=1e-3)
    weight = twins.of(family, "credit")(posterior[winner])
    expected = twins.moments_update(before[winner], x, weight, rate, state.scales[at.SLOW])
    assert_allclose(state.stats[winner, :4], expected, atol=1e-3)


@pytest.mark.parametrize("kappa", [0, 0.5, 5, 11.9, 12.1, 800, 1e9])
def test_the_bessel_function_does_not_overflow(kappa):
    assert shape.log_scaled_bessel(float(kappa)) == pytest.approx(np.log(i0e(kappa)), abs=1e-4)


def test_a_valley_is_the_likelihood_ratio_of_an_empty_stretch():
    side = np.arange(40) % 2 == 0
    line = np.where(side, 100.0, 0.0) + np.tile([-1.4, -1.4, 1.4, 1.4, 0, 0, 0, 0], 5) / 0.99
    # Each peak has 20 values within a width of 4, and the widest valley that is tried has none in 90.
    assert valleys.valley(line, side, 0.0) == pytest.approx(20 * np.log(94 / 4), rel=0.01)
    assert valleys.valley(np.linspace(0, 1, 400), np.arange(400) >= 200, 0.0) < 0.5


@pytest.mark.parametrize("coefficient", [0, 0.5, 0.9])
def test_the_correlation_time_is_that_of_the_process(coefficient):
    series = wander(np.random.default_rng(0), coefficient, 1, 100_000)[:, 0]
    exact = (1 + coefficient) / (1 - coefficient)
    assert 0.95 * exact < autocorrelation.correlation_time(series.copy(), 1000.0) < 1.6 * exact
    assert autocorrelation.correlation_time(series.copy(), 2.0) <= 2


@pytest.mark.parametrize("level_price", [0, 1000])
@pytest.mark.parametrize("lag", [1, 3])
def test_the_predictive_gain(lag, level_price):
    side = np.arange(400) // 40 % 2 == 1
    line = wander(np.random.default_rng(0), 0.6, 1, 400)[:, 0] * (1 + side) + 3 * side
    found, _ = prediction.predictive_gain(line, side, lag, 0.0, float(level_price))
    assert found == pytest.approx(twins.predictive_gain(line, side, lag, level_price))


def test_the_contrast_of_independent_rows_is_that_of_full_covariances():
    random = np.random.default_rng(0)
    side = random.random(500) < 0.3
    rows = random.normal(size=(500, 2)) @ [[1, 0.8], [0, 0.6]] + np.outer(side, [3, -1])
    rows, weights = np.column_stack([rows, random.normal(size=500)]), np.zeros(3)
    arguments = at.blank(3, 0).scales, 1.0, 1.0, 0.0, 4, weights, np.empty(3), np.empty(500)
    gain, _, lead = contrast.contrast(rows, side, *arguments)
    assert (lead, weights.tolist()) == (0, [1, 1, 0])
    assert gain == pytest.approx(twins.gaussian_gain(rows[:, :2], side), rel=0.01)


def test_viterbi_training_finds_lasting_sides_from_a_noisy_start_and_labels_the_unknown_rows():
    truth = np.arange(600) // 100 % 2 == 1
    rows = (np.random.default_rng(0).normal(size=600) + 2.5 * truth)[:, None]
    known, start = np.arange(600) < 400, rows[:, 0] > 1.25
    found = viterbi.improve(rows, start & known, known, np.zeros(600, np.int64), np.full(1, 1e-6), np.ones(1))
    assert np.mean(start == truth) < 0.92 < 0.98 < np.mean(found == truth)


@pytest.mark.parametrize("seed", range(3))
def test_segments(seed):
    random = np.random.default_rng(seed)
    rows, contexts = random.normal(size=(9, 2)), random.integers(2, size=9)
    start, floor = np.arange(9) % 2, np.full(2, 0.1)
    labels, likelihood = segments.segment(rows, contexts, start, 2, floor)
    plain_labels, plain_likelihood = twins.segment(rows, contexts, start, 2, floor, segments.ROUNDS)
    assert labels.tolist() == plain_labels.tolist()
    assert likelihood == pytest.approx(plain_likelihood)
