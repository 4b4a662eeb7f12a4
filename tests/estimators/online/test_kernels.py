"""Each kernel agrees with its plain twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import i0e, softmax

from estimators import FAMILIES, OnlineMixture
from estimators.families import dispatch, shape, student
from estimators.online import layout as at
from estimators.online import moments, pointer
from estimators.online.lifecycle import segments, valleys
from estimators.online.scales import floor_of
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
    model._model.family.rearranged(state.stats, floor_of(state.scales), state.scales)  # no stale factor
    x = (model._model.family.embed(reading)[0] - state.scales[at.ORIGIN]) / state.scales[at.UNIT]
    state.scales[at.MARGIN] = 0
    return model, state, reading, x, floor_of(state.scales)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", FAMILIES)
def test_scores(family, seed):
    _, state, _, x, floor = learnt(family, seed)
    evidence = np.empty(len(state.mass))
    dispatch.score(FAMILIES.index(family), state.stats, x, floor, state.scales, evidence)
    plain = np.array(
        [getattr(twins, f"{family}_score")(each, x, floor, state.scales) for each in state.stats]
    )
    assert_allclose(evidence - evidence[0], plain - plain[0], atol=1e-3 if family == "shape" else 1e-8)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", ["uniform", "saliency", "student"])
def test_updates(family, seed):
    _, state, _, x, floor = learnt(family, seed)
    for part in range(len(state.mass)):
        expected = getattr(twins, f"{family}_update")(
            state.stats[part].copy(), x, 0.7, 0.01, floor, state.scales
        )
        dispatch.update(FAMILIES.index(family), state.stats, part, x, 0.7, 0.01, floor, state.scales)
        if family == "student":
            assert_allclose(state.stats[part, student.LOCATION], expected[0])
            assert_allclose(state.stats[part, student.SCALE : student.SCALE + 3], expected[1])
        else:
            assert_allclose(state.stats[part], expected)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("stretch", [1, 3, 20])
def test_moments_and_surprise(seed, stretch):
    _, state, _, x, floor = learnt("saliency", seed)
    x = stretch * x
    assert moments.surprise(state.stats, 1, x, floor, np.empty(3)) == pytest.approx(
        twins.surprise(state.stats[1], x, floor)
    )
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
    state.clock[at.DUE] = 10_000
    before, rate = state.stats.copy(), state.clock[at.RATE]
    likelihood = softmax([getattr(twins, f"{family}_score")(each, x, floor, state.scales) for each in before])
    posterior, table = twins.pointer_step(state.counts[1], state.tallies[at.BELIEF], likelihood, rate / 4)
    winner = posterior.argmax()

    answers = model.learn(reading, [1])

    assert answers.cluster[0] == state.ids[winner]
    assert_allclose(list(answers.probabilities.values()), posterior, atol=1e-3)
    assert answers.outlier_score[0] == pytest.approx(
        1 - 0.1 ** (twins.surprise(before[winner], x, floor) / 25)
    )
    assert_allclose(state.counts[1], table, atol=1e-3)
    won = posterior[winner]
    weight = {"uniform": 1, "student": won**2 / (won**2 + (1 - won) ** 2)}.get(family, won)
    expected = twins.moments_update(before[winner], x, weight, rate, state.scales[at.SLOW])
    assert_allclose(state.stats[winner, :4], expected, atol=1e-3)


@pytest.mark.parametrize("kappa", [0, 0.5, 5, 11.9, 12.1, 800, 1e9])
def test_the_bessel_function_does_not_overflow(kappa):
    assert shape.log_scaled_bessel(float(kappa)) == pytest.approx(np.log(i0e(kappa)), abs=1e-4)


@pytest.mark.parametrize("apart", [4, 9])
def test_valleys(apart):
    random = np.random.default_rng(apart)
    values = np.convolve(random.normal(size=301), [0.8, 0.6], "valid") + apart * random.integers(2, size=300)
    (z,), (cut,) = valleys.deepest(values[:, None].copy())
    assert z == pytest.approx(twins.valley(values) * np.sqrt(twins.independence(values, cut)))
    assert 0.25 * apart < cut < 0.75 * apart


@pytest.mark.parametrize("seed", range(3))
def test_segments(seed):
    random = np.random.default_rng(seed)
    rows, contexts = random.normal(size=(9, 2)), random.integers(2, size=9)
    start, floor = np.arange(9) % 2, np.full(2, 0.1)
    labels, likelihood = segments.segment(rows, contexts, start, 2, floor)
    plain_labels, plain_likelihood = twins.segment(rows, contexts, start, 2, floor, segments.ROUNDS)
    assert labels.tolist() == plain_labels.tolist()
    assert likelihood == pytest.approx(plain_likelihood)
