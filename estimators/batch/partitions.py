"""Metropolis-Hastings searches over the partitions of the features: section 3.5 of the thesis on subsets.

`annealing` divides the change in BIC by a temperature that falls from 20 to 1. Equation 3-24 multiplies the
odds by exp(T) instead, so they never fall below those of the plain walk.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from estimators.batch.arrays import Random
from estimators.batch.grouping import Subset

Partition = frozenset[Subset]


class Search(NamedTuple):
    walking: float  # the share of proposals that move one feature; the others split or merge
    heat: float  # the first temperature, which falls to 1


SEARCHES = {
    "annealing": Search(0.8, 20.0),
    "hybrid": Search(0.5, 1.0),
    "walk": Search(1.0, 1.0),
    "split-merge": Search(0.0, 1.0),
}


def visit(
    search: Search,
    start: Partition,
    cost: Callable[[Partition], float],
    schedule: Iterator[float],
    random: Random,
) -> Partition:
    """The cheapest partition met, in one step for each share of the way that `schedule` yields."""
    best = current = start
    least = now = cost(start)
    for done in schedule:
        propose = _move_one if random.random() < search.walking else _split_or_merge
        proposal, log_odds = propose(sorted(current), random)
        then = cost(proposal)
        if (now - then) / search.heat ** (1 - done) + log_odds > -random.exponential():  # (3-20), (3-24)
            current, now = proposal, then
            if now < least:
                best, least = current, now
    return best


def _move_one(subsets: list[Subset], random: Random) -> tuple[Partition, float]:
    """Algorithm 1. The proposal is symmetric."""
    feature = int(random.integers(sum(map(len, subsets))))
    targets = [subset for subset in subsets if feature not in subset]
    if (feature,) not in subsets:
        targets.append(())
    if not targets:
        return frozenset(subsets), 0.0
    target = targets[random.integers(len(targets))]
    rest = [tuple(each for each in subset if each != feature) for subset in subsets if subset != target]
    return frozenset([*filter(None, rest), tuple(sorted((*target, feature)))]), 0.0


def _split_or_merge(subsets: list[Subset], random: Random) -> tuple[Partition, float]:
    """Algorithm 2, with the log of the reverse move's probability over this one's (3-23)."""
    whole = frozenset(subsets)
    if random.random() < 0.5:
        if len(subsets) < 2:
            return whole, 0.0
        first, second = (subsets[index] for index in random.choice(len(subsets), 2, replace=False))
        joined = tuple(sorted(first + second))
        merged = whole - {first, second} | {joined}
        return merged, -_log_odds_of_split(merged, joined)
    wide = [subset for subset in subsets if len(subset) > 1]
    if not wide:
        return whole, 0.0
    chosen = wide[random.integers(len(wide))]
    first = ()
    while not 0 < len(first) < len(chosen):
        first = tuple(feature for feature in chosen if random.random() < 0.5)
    second = tuple(feature for feature in chosen if feature not in first)
    return whole - {chosen} | {first, second}, _log_odds_of_split(whole, chosen)


def _log_odds_of_split(before: Partition, chosen: Subset) -> float:
    splits = sum(len(subset) > 1 for subset in before) * (2 ** (len(chosen) - 1) - 1)
    return math.log(splits) - math.log(math.comb(len(before) + 1, 2))
