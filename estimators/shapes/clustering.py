"""Clusters of tracks, from their angles: the methods of Pires behind one function.

The mixtures also start from a split of one cluster into its core and its fringe, because k-means never
proposes clusters that differ only in concentration. Unless the number is given, two groups are joined if
their angles differ by under 10°, they are about equally rough, and there is no gap between them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from estimators.batch.arrays import Flags, Floats, Ints, Progress, Random, unwatched
from estimators.batch.em import best_of, by_size, one_hot, shares
from estimators.batch.joining import joined
from estimators.shapes.circular import as_vectors, circular_k_means, mean_angles
from estimators.shapes.correlated import reassigned
from estimators.shapes.description import FINEST_CONCENTRATION, shortest
from estimators.shapes.factors import sparse_semi_nmf
from estimators.shapes.von_mises import VonMises

_PROBES = (8, 16, 32)
_NEARBY = 3
_RESTARTS = 10
_FEWEST_TRACKS = 3  # a smaller cluster is no manoeuvre
_ALIKE = np.radians(10)  # the root mean square difference of angles that look the same
_GAP = 3.0  # the distance of two centres, over the sum of the spreads
_ROUGHER = np.log(2)
_FAR = 3.0  # times as far from the typical angles as the cluster's median track


@dataclass(frozen=True)
class Shapes:
    labels: Ints  # from 0, largest cluster first
    centers: Floats  # (clusters, angles)
    concentrations: Floats  # (clusters,)
    outliers: Flags  # the tracks that fit no cluster; each still has the label of the nearest


def _k_means(vectors: Floats, count: int, random: Random) -> Ints:
    runs = (circular_k_means(vectors, count, random) for _ in range(_RESTARTS))
    return min(runs, key=lambda run: run[1])[0]


def _mixture(vectors: Floats, count: int, random: Random, shared: bool) -> Ints:
    guesses = [one_hot(circular_k_means(vectors, count, random)[0], count) for _ in range(_RESTARTS)]
    if count > 1:
        guesses.append(one_hot(_core_and_fringe(vectors, _k_means(vectors, count - 1, random)), count))
    return best_of(
        vectors, ((VonMises.of(vectors, guess, shared), shares(guess)) for guess in guesses)
    ).labels


def _factors(vectors: Floats, count: int, random: Random) -> Ints:
    return sparse_semi_nmf(vectors, _k_means(vectors, count, random), count)


METHODS: dict[str, Callable[[Floats, int, Random], Ints]] = {
    "student": partial(_mixture, shared=False),  # and then `reassigned`
    "shared": partial(_mixture, shared=True),
    "free": partial(_mixture, shared=False),
    "kmeans": _k_means,
    "nmf": _factors,
}


def cluster_shapes(
    angles: Floats,
    method: str = "student",
    clusters: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
) -> Shapes:
    """`angles` are (tracks, angles), and `method` is one of METHODS. Without `clusters`, MDL chooses."""
    random, vectors = np.random.default_rng(seed), as_vectors(angles)

    def partition(count: int) -> Ints:
        return by_size(METHODS[method](vectors, count, random))[0]

    labels = partition(clusters) if clusters else _search(angles, partition, progress)
    if method == "student":
        labels = by_size(reassigned(vectors, labels))[0]
    if not clusters:
        labels = joined(labels, partial(_merit_apart, vectors))
    progress(1.0)
    model = VonMises.of(vectors, one_hot(labels, labels.max() + 1), shared=True)
    return Shapes(labels, model.centers, model.concentrations[:, 0], _outliers(vectors, labels))


def _search(angles: Floats, partition: Callable[[int], Ints], progress: Progress) -> Ints:
    """Try the counts near the best so far, and a few far beyond it.

    Many manoeuvres evenly around the compass look like one cluster until nearly each has its own.
    """
    most = min(_PROBES[-1], max(len(angles) // 2, 1))
    tried: dict[int, Ints] = {}
    wanted = {min(count, most) for count in (*range(1, _NEARBY + 2), *_PROBES)}
    while wanted:
        for count in sorted(wanted):
            tried[count] = partition(count)
            progress(1 - 0.85 ** len(tried))
        labels = shortest(angles, [tried[count] for count in sorted(tried)])
        best = int(labels.max()) + 1
        wanted = set(range(max(best - _NEARBY, 1), min(best + _NEARBY, most) + 1)) - tried.keys()
    return labels


def _merit_apart(vectors: Floats, first: Ints, second: Ints) -> float:
    """Negative for two groups that look the same: as rough, at nearly the same angles, and with no gap.

    With enough tracks MDL cuts any manoeuvre, such as by a slight tilt to the left or the right.
    """
    labels, both = np.repeat([0, 1], [len(first), len(second)]), vectors[:, np.append(first, second)]
    step = -np.diff(as_vectors(mean_angles(both, one_hot(labels, 2))[0]))[:, 0]
    deviations, along = _deviations(both, labels) + 1 / FINEST_CONCENTRATION, step @ both
    (one, other), rough = (along[labels == each] for each in (0, 1)), np.bincount(labels, deviations)
    gap = abs(one.mean() - other.mean()) / (one.std() + other.std() + 1e-9)
    roughness = np.ptp(np.log(rough / np.bincount(labels)))
    return float(max(np.sqrt(2 * (step**2).mean()) / _ALIKE, gap / _GAP, roughness / _ROUGHER)) - 1


def _deviations(vectors: Floats, labels: Ints) -> Floats:
    """Each track's mean squared chord from its cluster's mean angles; about the squared angle."""
    centers = mean_angles(vectors, one_hot(labels, labels.max() + 1))[0]
    return np.asarray(2 * ((vectors - as_vectors(centers)[:, labels]) ** 2).mean(axis=0))


def _core_and_fringe(vectors: Floats, labels: Ints) -> Ints:
    """A start that k-means never gives: the widest cluster's outer half, as a cluster of its own."""
    deviations = _deviations(vectors, labels)
    widest = labels == np.bincount(labels, deviations).argmax()
    return np.where(widest & (deviations > np.median(deviations[widest])), labels.max() + 1, labels)


def _outliers(vectors: Floats, labels: Ints) -> Flags:
    deviations, sizes = _deviations(vectors, labels), np.bincount(labels)
    usual = np.array([np.median(deviations[labels == cluster]) for cluster in range(len(sizes))])
    far = deviations > _FAR**2 * np.maximum(usual, 1 / FINEST_CONCENTRATION)[labels]
    return np.asarray(far | (sizes[labels] < min(_FEWEST_TRACKS, sizes.max())))
