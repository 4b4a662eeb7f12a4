import numpy as np

from estimators import Novelty, OnlineMixture


def novel_in(levels, seed=0):
    readings = np.random.default_rng(seed).normal(size=(len(levels), 2)) + np.array(levels)[:, None]
    answers = OnlineMixture(2).learn(readings)
    return Novelty().follow(answers), answers.cluster


def test_only_the_first_stay_in_a_mode_is_novel():
    novel, _ = novel_in([0] * 200 + [10] * 100 + [0] * 100 + [10] * 100 + [-10] * 100)
    first, end, second, last = np.flatnonzero(np.diff(novel, append=False))
    assert (first in range(205, 212), end, second in range(505, 512), last) == (True, 299, True, 599)


def test_the_modes_of_the_warm_up_are_not():
    assert not novel_in(([0] * 25 + [10] * 25) * 8)[0].any()


def test_a_faint_mode_that_is_found_only_after_several_visits_is_not():
    found_late = 0
    for seed in range(6):
        novel, clusters = novel_in(([0] * 25 + [1.3] * 25) * 30, seed)
        found_late += len(set(clusters[100:150])) == 1 < len(set(clusters[150:]))
        assert not novel.any()
    assert found_late >= 4
