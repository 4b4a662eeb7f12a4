"""Each move of the life cycle, on a draft whose rows and labels are given."""

import numpy as np
import pytest

from benchmarks.quality.streams import wander
from estimators import OnlineMixture
from estimators.online import layout
from estimators.online.lifecycle.births import absorb_short_runs, give_birth
from estimators.online.lifecycle.borders import redraw_borders
from estimators.online.lifecycle.criterion import Question
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.merges import merge_clusters
from estimators.online.lifecycle.proposals import propose
from estimators.online.lifecycle.retirements import make_room
from estimators.online.lifecycle.splits import split_clusters
from estimators.online.rules import RULES

COUNT = 400
NOISE = np.random.default_rng(0).normal(size=COUNT)
SECOND = np.arange(COUNT) // 50 % 2 == 1


def drafted(values, labels, kept=()):
    """Labels are 1, 2 and so on, or -1 for an outlier."""
    model = OnlineMixture(1, warmup=COUNT)
    model.learn(values[:, None])
    draft = Draft(model._model, kept)
    for label in range(1, labels.max() + 1):
        draft.make_cluster(np.flatnonzero(labels == label), None)
    draft.labels[labels < 0], draft.last_id = -1, labels.max()
    draft.touched.clear()
    return draft


def with_outliers(places, value):
    values, labels = NOISE.copy(), np.ones(COUNT, int)
    values[places] += value
    labels[places] = -1
    return drafted(values, labels)


@pytest.mark.parametrize("places", [slice(-6, None), slice(200, None, 10)], ids=["a run", "a crowd"])
def test_far_outliers_found_a_cluster(places):
    draft = with_outliers(places, 40)
    assert give_birth(draft, None)
    assert draft.members(2).tolist() == np.arange(COUNT)[places].tolist()


def test_rare_outliers_found_none():
    draft = with_outliers(slice(40, None, 50), 40)
    assert not give_birth(draft, None)
    assert list(draft.groups) == [1]


def test_outliers_that_only_carry_on_a_slow_wander_widen_their_cluster():
    values = np.concatenate([wander(np.random.default_rng(0), 0.99, 1, COUNT - 20)[:, 0], np.zeros(20)])
    values[-20:] = values[-21] + np.linspace(0.1, 2, 20)
    draft = drafted(values, np.where(np.arange(COUNT) < COUNT - 12, 1, -1))
    give_birth(draft, None)
    assert (list(draft.groups), len(draft.members(1))) == ([1], COUNT)


@pytest.mark.parametrize(("distance", "members"), [(7, COUNT), (70, COUNT - 4)])
def test_a_short_run_that_has_passed_is_absorbed_unless_it_was_far(distance, members):
    draft = with_outliers(slice(300, 304), distance)
    absorb_short_runs(draft)
    assert len(draft.members(1)) == members


def test_a_split_gives_the_new_id_to_the_smaller_half():
    rare = np.arange(COUNT) % 100 >= 75
    draft = drafted(NOISE + 8 * rare, np.ones(COUNT, int))
    split_clusters(draft, [1])
    assert draft.labels.tolist() == (1 + rare).tolist()


def test_one_mode_is_not_split():
    draft = drafted(np.exp(NOISE), np.ones(COUNT, int))
    split_clusters(draft, [1])
    assert not draft.touched


@pytest.mark.parametrize(("kept", "left"), [((), [2]), ((1,), [1, 2]), ((2,), [1, 2])])
def test_two_parts_of_one_mode_merge_into_the_larger_unless_one_is_kept(kept, left):
    draft = drafted(NOISE, 1 + (NOISE > -0.5), kept)
    merge_clusters(draft, [1, 2])
    assert list(draft.groups) == left


def test_within_the_margin_modes_are_neither_parted_nor_merged():
    outcomes = set()
    for apart in np.linspace(0, 2, 21):
        as_one, as_two = (drafted(NOISE + apart * SECOND, 1 + SECOND * two) for two in (0, 1))
        split_clusters(as_one, [1])
        merge_clusters(as_two, [1, 2])
        outcomes.add((len(as_one.groups), len(as_two.groups)))
    assert outcomes == {(1, 1), (1, 2), (2, 2)}


def test_a_border_that_was_drawn_through_a_slow_mode_moves_to_the_gap():
    jam = np.arange(COUNT) % 100 >= 65
    values = wander(np.random.default_rng(0), 0.8, 1, COUNT)[:, 0] - 9 * jam
    draft = drafted(values, 1 + (values < -1))
    draft.scales[layout.SLOW] = 0.8
    assert (draft.labels != 1 + jam).sum() > 20
    redraw_borders(draft)
    assert draft.labels.tolist() == (1 + jam).tolist()


@pytest.mark.parametrize(("kept", "left"), [((), [2]), ((1,), [1]), ((1, 2), [1, 2])])
def test_room_is_made_by_retiring_the_cluster_that_is_longest_away_and_not_kept(kept, left):
    draft = drafted(NOISE, 1 + (np.arange(COUNT) >= 100), kept)
    assert make_room(draft) == (len(left) == 1)
    assert list(draft.groups) == left


def test_modes_that_no_single_one_of_many_features_shows_are_proposed():
    random = np.random.default_rng(0)
    side = random.random(400) < 0.5
    rows, scales = random.normal(size=(400, 200)) + 0.7 * side[:, None], layout.blank(200, 0).scales
    best = propose(Question(rows, np.zeros(400, np.int64), 1, 0, scales, RULES), 6)[0]
    assert (best == side).all() or (best != side).all()
