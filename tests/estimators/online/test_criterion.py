"""The criterion, put to divisions whose right answer is known."""

import numpy as np
import pytest

from benchmarks.quality.streams import wander
from estimators.online import layout
from estimators.online.lifecycle.criterion import Question, weigh
from estimators.online.rules import RULES

COUNT = 600
LASTING = np.arange(COUNT) // 60 % 2 == 1
SHUFFLED = np.random.default_rng(9).permutation(LASTING)


def noise(width=1, coefficient=0):
    return wander(np.random.default_rng(0), coefficient, width, COUNT)


def evidence(rows, side, others=0, contexts=None, hold=1, steadiness=0):
    scales = layout.blank(rows.shape[1], 0).scales
    scales[layout.HOLD] = hold
    scales[layout.COMMON_VARIANCE] = np.ma.masked_invalid(rows).var(axis=0).filled(0)
    contexts = np.zeros(len(rows), np.int64) if contexts is None else contexts
    return weigh(Question(np.ascontiguousarray(rows), contexts, 1, others, scales, RULES, steadiness), side)


TWO_MODES = {
    "a valley, in random order": (noise() + 6 * SHUFFLED[:, None], SHUFFLED),
    "overlapping levels that last": (noise() + 2 * LASTING[:, None], LASTING),
    "quiet and loud": (noise() * (1 + 5 * LASTING[:, None]), LASTING),
    "steps in slow noise": (noise(1, 0.95) + 6 * LASTING[:, None], LASTING),
    "parallel slants": (noise(2) @ [[4, 4], [0.3, -0.3]] + np.outer(SHUFFLED, [1.5, -1.5]), SHUFFLED),
}
ONE_MODE = {
    "a Gaussian": noise(),
    "a long tail": np.exp(noise()),
    "slow noise": noise(1, 0.99),
    "a random walk": noise().cumsum(axis=0),
    "a vibration": np.sin(1.2 * np.arange(COUNT))[:, None] + 0.1 * noise(),
    "a trend": noise() + np.linspace(0, 6, COUNT)[:, None],
    "copies of one feature": noise() + 0.01 * np.random.default_rng(1).normal(size=(COUNT, 6)),
}


@pytest.mark.parametrize("case", TWO_MODES)
def test_two_modes_are_worth_parting_whichever_side_is_first_and_in_any_unit(case):
    rows, side = TWO_MODES[case]
    worth = evidence(rows, side).worth
    assert worth > 1
    assert evidence(1e-9 * rows + 1e-6, ~side).worth == pytest.approx(worth, rel=0.02)


@pytest.mark.parametrize("cut", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("case", ONE_MODE)
def test_no_cut_through_one_mode_is(case, cut):
    rows = ONE_MODE[case]
    assert evidence(rows, rows[:, 0] > np.quantile(rows[:, 0], cut)).worth < 1


def test_overlapping_levels_in_random_order_need_a_context():
    rows = noise() + 2 * SHUFFLED[:, None]
    assert evidence(rows, SHUFFLED).worth < RULES.margin
    assert evidence(rows, SHUFFLED, contexts=SHUFFLED.astype(np.int64)).worth > 1


def test_a_few_readings_are_a_mode_only_beyond_a_wide_gap():
    side = np.arange(24) % 4 == 0
    assert evidence(noise(20)[:24] + np.outer(side, [25] + [0] * 19), side, others=2).worth > 1
    assert evidence(noise(20)[:24] + np.outer(side, [6] + [0] * 19), side, others=2).worth < 1


def test_repeating_each_reading_adds_no_evidence():
    rows, side = TWO_MODES["overlapping levels that last"]
    held = evidence(rows.repeat(4, axis=0), side.repeat(4), hold=4)
    assert held.worth == pytest.approx(evidence(rows, side).worth, rel=0.15)


def test_other_modes_raise_the_bar_for_what_lasts_and_not_for_a_valley_in_random_order():
    lasting, valley = TWO_MODES["quiet and loud"], TWO_MODES["a valley, in random order"]
    assert evidence(*lasting, others=3).worth < evidence(*lasting).worth / 2
    assert evidence(*valley, others=3).worth > 0.8 * evidence(*valley).worth


def test_other_modes_raise_the_bar_for_flicker_inside_a_mode_that_lasts():
    valley = TWO_MODES["a valley, in random order"]
    assert evidence(*valley, others=3, steadiness=0.95).worth < evidence(*valley, others=3).worth / 2
    assert evidence(*valley, steadiness=0.95).worth == evidence(*valley).worth


def test_only_telling_features_are_used_and_missing_values_are_borne():
    rows = noise(5) + np.outer(LASTING, [0, 0, 3, 0, 0])
    rows[::3, 2] = rows[:, 4] = np.nan
    found = evidence(rows, LASTING)
    assert found.worth > 1
    assert np.flatnonzero(found.weights).tolist() == [2]


def test_a_side_with_no_readings_is_worth_nothing():
    assert evidence(noise(), np.zeros(COUNT, bool)).worth == -np.inf
