"""Clusters, and the features that matter to each (Hong et al.), with a second layer and anomalies.

Differences from the paper, besides those in `salient`, `joining` and `gibbs`:

- BIC chooses the number of clusters, while the saliencies are held fixed. The paper takes the highest
  likelihood, which always grows with the number. With free saliencies, one cluster can pose as two.
- Each cluster includes a wide Cauchy density with weight 0.001. Outliers then neither move a cluster nor form
  one.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from estimators.batch.arrays import Flags, Floats, Ints, Progress, Random, stage, unwatched
from estimators.batch.em import Fit, bic, by_size, em, one_hot, posterior
from estimators.batch.gibbs import posterior_mean
from estimators.batch.joining import joined, merit_apart
from estimators.batch.readings import Readings
from estimators.batch.salient import Salient
from estimators.batch.sweep import Sweep

METHODS = ("em", "gibbs", "global")
_MOST_ROWS = 5000
_HELD_STEPS = 5
_SIMULATED_ROWS = 20_000
_ANOMALY_RATE = 1e-3  # of readings that do follow the model
_RARE = 0.05  # a cluster with a smaller share may be nothing but anomalies, so it sets no standard


@dataclass(frozen=True)
class Saliencies:
    labels: Ints  # from 0, largest cluster first
    sublabels: Ints  # the second layer: from 0 within each cluster
    saliency: Floats  # (clusters, features)
    overall: Floats  # (features,), Law's global saliency
    anomalies: Flags
    bic: float  # in the data's own units, on the rows fitted
    fitted: int  # rows


def find_saliency(
    rows: Floats,
    method: str = "em",
    clusters: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
) -> Saliencies:
    """`method` is one of METHODS. Without `clusters`, BIC chooses the components, and some are joined."""
    if method not in METHODS:
        raise ValueError(f"the method must be one of {', '.join(METHODS)}")
    random = np.random.default_rng(seed)
    data = Readings.of(rows)
    sample = data.sample(_MOST_ROWS, random)
    tied = method == "global"
    sweep = Sweep(partial(Salient.start, tied=tied), bic)
    choice = sweep.choose(sample, random, clusters, stage(progress, 0.0, 0.6))
    fit = _settled(sample, choice.fit, tied, worth := choice.persistence.worth)
    if method == "gibbs":
        fit = posterior_mean(sample, fit, random, stage(progress, 0.6, 0.8))
    assigned = data.assign(fit)
    labels, used = by_size(assigned)
    saliency, overall = fit.components.saliency[used], fit.weights @ fit.components.saliency
    if not clusters and (modes := _modes(sample, fit, worth)).max() + 1 < len(np.unique(fit.labels)):
        labels, used = by_size(modes[assigned])
        saliency = _saliency_of(sample, one_hot(modes[fit.labels], modes.max() + 1), tied, worth)[used]
        overall = np.bincount(labels) / len(labels) @ saliency
    sublabels = np.zeros_like(labels)
    for cluster in range(len(used)):
        members = data.take(np.flatnonzero(labels == cluster))
        some = members.sample(_MOST_ROWS, random)
        finer = sweep.judge(some, replace(sweep, patience=1).climb(some, random), whole=choice.persistence)
        sublabels[labels == cluster] = by_size(members.assign(finer.fit))[0]
        progress(0.8 + 0.2 * (cluster + 1) / len(used))
    anomalies = _log_density(_filled(data, fit.components, assigned), fit) < _low_density(data, fit, random)
    score = fit.bic + 2 * sample.log_units
    return Saliencies(labels, sublabels, saliency, overall, anomalies, score, len(sample))


def _settled(data: Readings, fit: Fit[Salient], tied: bool, worth: Floats) -> Fit[Salient]:
    """Which features are salient was decided on a first guess at the clusters. Decide again on the fit."""
    for _ in range(2):
        densities = fit.components.weigh(data)
        # Through the common density a cluster holds a sliver of far rows, which would make it look broad.
        members = one_hot(fit.labels, fit.count) * np.exp(densities.log_densities - densities.with_outliers)
        fit = em(data, Salient.start(data, members, tied, final=True, worth=worth), fit.weights)
    return fit


def _modes(data: Readings, fit: Fit[Salient], worth: Floats) -> Ints:
    """For each component, the cluster that it is a part of."""
    modes = np.zeros(fit.count, np.intp)
    modes[fit.labels] = joined(fit.labels, partial(merit_apart, data, worth))
    return modes


def _saliency_of(data: Readings, members: Floats, tied: bool, worth: Floats) -> Floats:
    """By EM, with each row held in its cluster."""
    model = Salient.start(data, members, tied, final=True, worth=worth)
    for _ in range(_HELD_STEPS):
        model = model.expect(data)[1](members)
    return model.saliency


def _log_density(data: Readings, fit: Fit[Salient]) -> Floats:
    joints = (
        fit.components.weigh(block).log_densities + np.log(fit.weights)[:, None] for block in data.blocks()
    )
    return np.concatenate([posterior(joint)[1] for joint in joints])


def _filled(data: Readings, model: Salient, labels: Ints) -> Readings:
    """Put a missing value one spread from its centre, where the density is typical, so that rows compare."""
    likelier = model.own.where(model.saliency > 0.5, model.common)
    typical = (likelier.centers + np.sqrt(likelier.variances))[labels].T
    return replace(data, values=np.where(data.seen, data.values, typical), seen=np.ones_like(data.seen))


def _low_density(data: Readings, fit: Fit[Salient], random: Random) -> float:
    """The log density that few readings drawn from the clusters' main densities fall below."""
    model = fit.components
    weights = fit.weights * (fit.weights >= min(_RARE, fit.weights.max()))
    labels = random.choice(fit.count, _SIMULATED_ROWS, p=weights / weights.sum())
    likelier = model.own.where(model.saliency > 0.5, model.common)
    values = random.normal(likelier.centers[labels], np.sqrt(likelier.variances)[labels]).T
    simulated = replace(data, values=values, seen=np.ones(values.shape, np.bool_))
    return float(np.quantile(_log_density(simulated, fit), _ANOMALY_RATE))
