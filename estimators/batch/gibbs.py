"""Gibbs sampling of a mixture with feature saliency: Hong et al., (25) to (28).

It starts from the EM fit, and averages 150 sweeps after a burn-in of 50. It samples the choice of density,
where the paper picks the likelier one. Non-zero saliencies have a Beta(50, 1) prior: with a flat one,
clusters take each other's readings, and accuracy on the paper's example falls to about 93%.
"""

from dataclasses import replace

import numpy as np

from estimators.batch.arrays import Floats, Progress, Random
from estimators.batch.em import Fit, em, one_hot, posterior
from estimators.batch.readings import Readings
from estimators.batch.salient import PRIOR_SCATTER, Normals, Salient

_BURN_IN, _DRAWS = 50, 150
_PRIOR_ROWS = 0.01  # τ: what the prior centre, that of all readings, counts for
_PRIOR_SHAPE = 1.0
# ν. Under a flat prior the chain drifts along a ridge on which one cluster lends readings to another.
_PRIOR_SALIENT = 50.0


def posterior_mean(data: Readings, start: Fit[Salient], random: Random, progress: Progress) -> Fit[Salient]:
    """The mean of a chain that starts from a fit. A saliency that starts at zero stays there."""
    state, weights = start.components, start.weights
    draws = []
    for sweep in range(_BURN_IN + _DRAWS):
        state, weights = _draw(data, state, weights, random)
        draws.append((weights, state.saliency, *state.own, *state.common))
        progress((sweep + 1) / (_BURN_IN + _DRAWS))
    weights, saliency, *normals = (np.mean(each, axis=0) for each in zip(*draws[_BURN_IN:], strict=True))
    return em(data, Salient(Normals(*normals[:2]), Normals(*normals[2:]), saliency), weights, steps=0)


def _draw(data: Readings, state: Salient, weights: Floats, random: Random) -> tuple[Salient, Floats]:
    densities, rows = state.weigh(data), np.arange(len(data))
    memberships, _ = posterior(densities.with_outliers + np.log(weights)[:, None])
    labels = (memberships.cumsum(axis=0)[:-1] < random.random(len(data))).sum(axis=0)
    belongs = (
        random.random(len(data)) < np.exp(densities.log_densities - densities.with_outliers)[labels, rows]
    )
    counted = data.seen & belongs
    # The paper takes the likelier of the two densities here; a sampler has to draw.
    is_own = random.random(data.values.shape) < densities.own[labels, :, rows].T
    members = one_hot(labels, len(weights))
    own, rest = (counted & is_own).astype(np.float64), (counted & ~is_own).astype(np.float64)
    saliency = random.beta(_PRIOR_SALIENT + members @ own.T, 1 + members @ rest.T)  # (26)
    powers = [data.values**power for power in range(3)]
    common = _normals(data, [(rest * power).sum(axis=1) for power in powers], random)  # (28)
    drawn = replace(
        state,
        own=_normals(data, [members @ (own * power).T for power in powers], random),  # (27)
        common=common.where(state.shared, state.common),
        saliency=np.where(state.saliency > 0, saliency, 0.0),
    )
    return drawn, random.dirichlet(1 + members.sum(axis=1))  # (25)


def _normals(data: Readings, moments: list[Floats], random: Random) -> Normals:
    """A draw from the normal-gamma posterior, given the counts, the sums and the sums of squares."""
    count, total, squares = moments
    mass = count + _PRIOR_ROWS
    rate = (PRIOR_SCATTER + np.maximum(squares - total**2 / mass, 0.0)) / 2
    variances = np.maximum(rate / random.gamma(_PRIOR_SHAPE + count / 2), data.floor**2)
    return Normals(random.normal(total / mass, np.sqrt(variances / mass)), variances)
