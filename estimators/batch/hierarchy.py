"""A tree of Gaussian mixtures in which sparse readings stay on inner nodes (Olech and Paradowski).

A node's children compete with a background component, which is the node's own Gaussian and is never
refitted (5, 6). What the background wins stays on the node.

Differences from the paper, of which only the first applies to a fixed number of children:

- A node drops its background if that adds no likelihood or takes half of the rows, unless a fit without it
  shows noise. On a node without noise, the background only takes the children's outer rows.
- A node is split only if BIC favours it. For large enough children, the Hannan-Quinn criterion is enough. The
  paper splits a single Gaussian as readily as two.
- A node gets more children as long as its background hides a mode. It gets one child if it is a single mode
  in noise. With only two children, a third mode is mistaken for noise.
- If a child holds only noise, its rows stay on the node. A Gaussian background fits uniform noise badly, so a
  child often takes the noise.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from estimators.batch.arrays import Flags, Floats, Ints, Progress, Random, unwatched
from estimators.batch.autocorrelation import Persistence
from estimators.batch.elliptical import Gaussians
from estimators.batch.em import Fit, best_of, bic, by_size, effective_rows, em, one_hot, shares
from estimators.batch.readings import Readings
from estimators.batch.salient import Salient
from estimators.batch.sweep import MOST_CLUSTERS, Sweep
from estimators.k_means import k_means

DEFAULT_SPLITS = 10
_MOST_ROWS = 5000
_RESTARTS = 4  # of each kind
_BOX_CORNER = 3.0  # a uniform box reaches so many variances from its centre along each feature
_DENSER = math.log(5)  # how much denser than the noise a child must be
_LEAST_ROWS = 10  # in a node that is split
_PROBE = Sweep(Gaussians.start, bic, restarts=1)
_SALIENT = Sweep(partial(Salient.start, tied=True), bic, restarts=4)
_FEW_FEATURES = 6


@dataclass(frozen=True)
class Tree:
    parents: list[int | None]  # of each node, breadth first; node 0 is the root
    labels: Ints  # the node on which each row stays

    def members(self, node: int) -> Ints:
        """The rows on a node or below it."""
        below = {node}
        for child, parent in enumerate(self.parents):
            if parent in below:
                below.add(child)
        return np.flatnonzero(np.isin(self.labels, list(below)))


@dataclass(frozen=True)
class _Brood:
    """A node's children, after its background if it has one."""

    children: Gaussians
    background: Gaussians | None

    @property
    def parameters(self) -> int:
        return self.children.parameters + (self.background.parameters if self.background else 0)

    def expect(self, data: Readings) -> tuple[Floats, Callable[[Floats], "_Brood"]]:
        log_densities, maximise = self.children.expect(data)
        count = len(log_densities)
        if self.background:
            log_densities = np.vstack([self.background.expect(data)[0], log_densities])
        return log_densities, lambda memberships: _Brood(maximise(memberships[-count:]), self.background)


def grow_tree(
    rows: Floats,
    children: int | None = None,
    splits: int = DEFAULT_SPLITS,
    background: bool = True,
    seed: int = 0,
    progress: Progress = unwatched,
) -> Tree:
    """Split at most `splits` nodes, breadth first.

    With `children`, every node that is large enough gets so many, as in the paper. Without, a node is split
    only if an information criterion favours it.
    """
    random = np.random.default_rng(seed)
    data = Readings.of(rows)
    tree = Tree([None], np.zeros(len(data), np.intp))
    waiting, done = deque([0]), 0
    series = None if children else _persistence_of_all(data, np.random.default_rng([seed, 1]))
    while waiting and done < splits:
        node = waiting.popleft()
        members = np.flatnonzero(tree.labels == node)
        own = data.take(members)
        if len(own) < max(_LEAST_ROWS, children or 0):
            continue
        sample = own.sample(_MOST_ROWS, random)
        fit = _split(sample, children, background, series, random)
        if fit is None and series and (telling := _telling_features(sample, aside := random.spawn(1)[0])):
            own, narrow = own.select(telling), replace(series, worth=series.worth[telling])
            fit = _split(sample.select(telling), children, background, narrow, aside)
        if fit is None:
            continue
        chosen = own.assign(fit)
        # With their number fixed, a wide child may hold modes as well as noise, so it has to be a node.
        leaving = chosen >= bool(fit.components.background) if children else ~_sparse(fit)[chosen]
        if not leaving.any() or (chosen == chosen[0]).all():
            continue
        labels, used = by_size(chosen[leaving])
        tree.labels[members[leaving]] = len(tree.parents) + labels
        waiting.extend(range(len(tree.parents), len(tree.parents) + len(used)))
        tree.parents.extend([node] * len(used))
        done += 1
        progress(done / splits)
    progress(1.0)
    return tree


def _split(
    data: Readings, children: int | None, background: bool, series: Persistence | None, random: Random
) -> Fit[_Brood] | None:
    whole = em(data, Gaussians.start(data, np.ones((1, len(data)))), np.ones(1))

    def fitted(count: int, inherit: bool) -> Fit[_Brood]:
        weights = np.full(count + inherit, 1 / (count + inherit))  # (7)
        starts = _starts(data, whole.components, count, random)
        return best_of(
            data, ((_Brood(start, whole.components if inherit else None), weights) for start in starts)
        )

    plain = fitted(children or 2, False)
    if children:
        persistence = None
    elif not _is_better(plain, whole, 1.0):
        return None
    else:
        persistence = _persistence(data, whole, plain, random).within(series)
        if not _is_better(plain, whole, persistence.between(plain, whole)):
            return None
    if not background:
        return plain
    fit = fitted(children or 2, True)
    is_noisy = _are_wide(plain.components.children, whole.components).any()
    if persistence:
        if is_noisy and not _is_better(fit, single := fitted(1, True), persistence.between(fit, single)):
            fit = single
        while fit.count <= MOST_CLUSTERS and (
            wider := _with_another_child(persistence, fit, whole.components, random)
        ):
            fit = wider
    # Where there is no noise the background would only take the children's fringes, or most of a mode.
    is_needed = fit.log_likelihood > plain.log_likelihood + math.log(len(data)) and fit.weights[0] < 0.5
    return fit if is_noisy or is_needed else plain


def _telling_features(data: Readings, random: Random) -> list[int]:
    """The few that a cut in two narrows most, if it pays with features taken as independent.

    Each child pays for a full covariance, which in many features costs more than the plainest modes gain.
    """
    if data.width <= _FEW_FEATURES:
        return []
    whole, halves = _SALIENT.climb(data, random, 2)
    if halves.bic >= whole.bic:
        return []
    widths = halves.weights @ np.log(halves.components.own.variances / whole.components.own.variances)
    is_salient = (halves.components.saliency > 0).any(axis=0)
    return sorted([int(each) for each in widths.argsort() if is_salient[each]][:_FEW_FEATURES])


def _persistence_of_all(data: Readings, random: Random) -> Persistence:
    sample = data.sample(_MOST_ROWS, random)
    plain = Persistence.of(sample, _PROBE.climb(sample, random, 1))
    return plain if plain.is_absent else _PROBE.choose(sample, random).persistence


def _persistence(data: Readings, whole: Fit[Gaussians], halves: Fit[_Brood], random: Random) -> Persistence:
    """What looks like drift within two children may be their own sub-modes, so finer fits have a say."""
    coarse = Persistence.of(data, [whole, halves])
    if coarse.is_absent:
        return coarse
    finer = _PROBE.climb(data, random.spawn(1)[0])[2:]
    return Persistence.of(data, [whole, halves, *finer])


def _is_better(finer: Fit[_Brood], coarser: Fit[Any], worth: float) -> bool:
    """By BIC, or by Hannan and Quinn's milder criterion, which finds sub-modes of a few dozen readings.

    That is not trusted with a child that has hardly more rows than features.
    """
    count, width = finer.components.children.centers.shape
    smallest = finer.memberships[-count:].sum(axis=1).min() * worth
    is_large = smallest >= max(2 * _LEAST_ROWS, 5 * width)
    return bic(finer, worth) < bic(coarser, worth) or (
        is_large and _hannan_quinn(finer, worth) < _hannan_quinn(coarser, worth)
    )


def _starts(data: Readings, whole: Gaussians, count: int, random: Random) -> Iterator[Gaussians]:
    for _ in range(_RESTARTS):
        yield Gaussians.start(data, one_hot(k_means(data.tamed, count, random), count))
        # The paper's start: rows drawn at random, each with the node's covariance.
        centers = data.values[:, random.choice(len(data), count, replace=False)].T
        yield Gaussians(centers, whole.whiteners.repeat(count, axis=0), whole.log_volumes.repeat(count))


def _with_another_child(
    persistence: Persistence, fit: Fit[_Brood], background: Gaussians, random: Random
) -> Fit[_Brood] | None:
    """With too few children a whole mode is left to the background, and would pass for noise."""
    data, labels, sparse = persistence.data, fit.labels, _sparse(fit)
    left = np.flatnonzero(sparse[labels])
    if len(left) < _LEAST_ROWS:
        return None

    def start() -> tuple[_Brood, Floats]:
        points = data.tamed[:, left]
        nearest = ((points - points[:, [random.integers(len(left))]]) ** 2).sum(axis=0).argsort()
        guess = labels.copy()
        guess[left[nearest[: len(left) // random.integers(1, 4)]]] = fit.count
        memberships = one_hot(guess, fit.count + 1)
        return _Brood(Gaussians.start(data, memberships[1:]), background), shares(memberships)

    wider = best_of(data, (start() for _ in range(2 * _RESTARTS)))
    won, now_sparse = wider.labels == fit.count, _sparse(wider)
    worth = persistence.between(wider, fit)
    if bic(wider, worth) >= bic(fit, worth) or won.sum() < _LEAST_ROWS:
        return None
    # One sparse child is welcome as a better model of the noise; more would only tile it.
    is_of_use = now_sparse.sum() <= 2 if now_sparse[-1] else sparse[labels[won]].mean() > 0.5
    return wider if is_of_use else None


def _sparse(fit: Fit[_Brood]) -> Flags:
    """The components whose readings stay on the node: the background, and children that only hold noise."""
    children, background = fit.components.children, fit.components.background
    if background is None:
        return np.zeros(fit.count, np.bool_)
    wide = np.append(True, _are_wide(children, background))
    # A Gaussian fits even noise badly, so a child may settle on a patch of it.
    densities = np.log(fit.weights[1:]) + (background.log_volumes - children.log_volumes) / 2
    noise = math.log(fit.weights[wide].sum())
    is_patch = (densities < noise + _DENSER) & (densities < densities.max() - _DENSER)
    return np.asarray(wide | np.append(True, is_patch))


def _are_wide(children: Gaussians, node: Gaussians) -> Flags:
    """Those spread over a sibling, and either as wide as the node or half so and twice as wide as it."""
    spreads = np.exp((children.log_volumes - node.log_volumes) / (2 * node.centers.size))[:, None]
    offsets = children.whiteners @ (children.centers.T - children.centers[:, :, None])
    covers = ((offsets**2).mean(axis=1) < _BOX_CORNER) & (spreads > spreads.T)
    return np.asarray((covers & ((spreads >= 1) | (spreads > np.maximum(0.5, 2 * spreads.T)))).any(axis=1))


def _hannan_quinn(fit: Fit[Any], worth: float) -> float:
    rows = effective_rows(fit, worth)
    return -2 * worth * fit.log_likelihood + 2 * fit.parameters * math.log(math.log(rows))
