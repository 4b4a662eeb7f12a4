"""Components in which each feature follows a density of the cluster's own, or one common to all clusters.

Hong et al., component-based feature saliency: the density (6), EM (12 to 23), and Law's global saliency (24).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from estimators.batch.arrays import Flags, Floats
from estimators.batch.em import TINY
from estimators.batch.readings import Readings

PRIOR_SCATTER = 0.02  # added to each density's scatter, so that two equal rows are no cluster
_OUTLIERS = 1e-3  # the prior share of readings that belong to no cluster
_FIRST_SALIENCY = 0.98
_BROADER = 1.7  # a ratio of variances at which a density reads as a background to another


class Normals(NamedTuple):
    """One Gaussian for each feature, or for each cluster and feature."""

    centers: Floats
    variances: Floats

    @classmethod
    def of(cls, data: Readings, values: Floats, weights: Floats) -> "Normals":
        """`weights` are (features, rows) or (clusters, features, rows)."""
        mass = weights.sum(axis=-1) + TINY
        centers = np.einsum("...dn,dn->...d", weights, values) / mass
        scatter = np.einsum("...dn,dn->...d", weights, values**2) - mass * centers**2
        return cls(centers, np.maximum((scatter + PRIOR_SCATTER) / np.maximum(mass, 0.02), data.floor**2))

    def at(self, values: Floats, factor: Floats) -> Floats:
        """The densities times `factor`, never quite zero. Single precision halves the time of a fit."""
        found: Floats = values.astype(np.float32) - self.centers.astype(np.float32)[..., None]
        found *= found
        found *= (-0.5 / self.variances).astype(np.float32)[..., None]
        np.exp(np.maximum(found, -60.0, out=found), out=found)
        found *= (factor / np.sqrt(2 * math.pi * self.variances)).astype(np.float32)[..., None]
        return found

    def where(self, chosen: Flags, other: "Normals") -> "Normals":
        return Normals(*(np.where(chosen, mine, theirs) for mine, theirs in zip(self, other, strict=True)))


class Densities(NamedTuple):
    log_densities: Floats  # (clusters, rows), of the paper's model
    with_outliers: Floats  # the same, with a wide floor under it, so that an outlier moves nothing
    own: Floats  # (clusters, features, rows): the probability that a value is from the cluster's own density


@dataclass(frozen=True)
class Salient:
    own: Normals
    common: Normals
    saliency: Floats  # ρ, (clusters, features); a zero stays zero
    tied: bool = False  # one saliency for each feature, as Law et al. have it
    held: bool = False  # whether EM leaves the saliencies as they are

    @classmethod
    def start(
        cls, data: Readings, memberships: Floats, tied: bool, final: bool = False, worth: Floats | float = 1.0
    ) -> "Salient":
        """Until the clusters are `final` the saliencies are held, or one cluster could pose as two.

        `worth` is what a row counts for in each feature.
        """
        weights = memberships[:, None] * data.seen
        own = Normals.of(data, data.tamed, weights)
        mass = weights.sum(axis=2) + TINY
        sharing = _who_shares(own, mass * worth, np.log(len(data) * np.asarray(worth)))
        if final:
            sharing &= _is_common(own, mass, sharing)
        if tied:
            sharing = np.broadcast_to(sharing.all(axis=0), sharing.shape)
        common = _pooled(own, mass * (sharing | ~sharing.any(axis=0)))
        return cls(own, common, np.where(sharing, 0.0, _FIRST_SALIENCY), tied, held=not final)

    @property
    def shared(self) -> Flags:
        """The features whose common density is some cluster's only one.

        Elsewhere it stays that of all readings: left free, it would shrink onto a cluster and hide it.
        """
        return np.asarray((self.saliency == 0).any(axis=0))

    @property
    def parameters(self) -> int:
        salient = self.saliency > 0
        saliencies = salient.any(axis=0) if self.tied else salient
        return int(2 * salient.sum() + saliencies.sum() + 2 * self.shared.sum())

    def weigh(self, data: Readings) -> Densities:
        own = self.own.at(data.values, self.saliency)  # (12)
        common = self.common.at(data.values, np.ones(data.width))
        either = common * (1 - self.saliency).astype(np.float32)[:, :, None]  # (13)
        either += own  # (14)
        own /= either
        np.log(either, out=either)
        log_densities = np.einsum("kdn,dn->kn", either, data.seen.astype(np.float32)).astype(np.float64)
        cauchy = -(np.log(math.pi * (1 + data.values**2)) * data.seen).sum(axis=0)
        return Densities(log_densities, np.logaddexp(log_densities, math.log(_OUTLIERS) + cauchy), own)

    def expect(self, data: Readings) -> tuple[Floats, Callable[[Floats], "Salient"]]:
        densities = self.weigh(data)

        def maximise(memberships: Floats) -> "Salient":
            members = memberships * np.exp(densities.log_densities - densities.with_outliers)
            own = densities.own * members[:, None]  # (16)
            own *= data.seen
            rest = np.maximum(members.sum(axis=0) * data.seen - own.sum(axis=0), 0.0)  # (17)
            salient, mass = own.sum(axis=2), members @ data.seen.T + TINY
            saliency = salient.sum(axis=0) / mass.sum(axis=0) if self.tied else salient / mass  # (24), (23)
            saliency = np.where(self.saliency > 0, np.clip(saliency, TINY, 1.0), 0.0)
            return replace(
                self,
                own=Normals.of(data, data.values, own),  # (19), (20)
                common=Normals.of(data, data.values, rest).where(self.shared, self.common),  # (21), (22)
                saliency=self.saliency if self.held else saliency,
            )

        return densities.with_outliers, maximise


def _pooled(own: Normals, mass: Floats) -> Normals:
    total = mass.sum(axis=0) + TINY
    centers = (mass * own.centers).sum(axis=0) / total
    variances = (mass * (own.variances + (own.centers - centers) ** 2)).sum(axis=0) / total
    return Normals(centers, np.maximum(variances, own.variances.min(axis=0)))


def _who_shares(own: Normals, mass: Floats, log_rows: Floats) -> Flags:
    """Which clusters have no density of their own for each feature.

    Where the two densities coincide the likelihood cannot tell a saliency of 0 from 1. So an own density
    must pay for its three parameters, at BIC's price.
    """
    price = 1.5 * log_rows

    def losses(common: Normals) -> Floats:
        ratio = own.variances / common.variances
        loss: Floats = (
            mass / 2 * (ratio - 1 - np.log(ratio) + (own.centers - common.centers) ** 2 / common.variances)
        )
        return loss

    options, costs = [], []
    for common in (_pooled(own, mass), *map(Normals, own.centers, own.variances)):
        for _ in range(2):
            common = _pooled(own, mass * ((losses(common) < price) + 1e-9))
        options.append(losses(common) < price)
        # Between choices that cost the same, the broadest density is the common one.
        costs.append(np.minimum(losses(common), price).sum(axis=0) - np.log(common.variances))
    sharing: Flags = np.array(options)[np.argmin(costs, axis=0), :, np.arange(mass.shape[1])].T
    return sharing


def _is_common(own: Normals, mass: Floats, sharing: Flags) -> Flags:
    """For each feature, whether the shared density deserves the name.

    Any cluster's density can be called the common one, at no cost. It counts as such only if it is a
    background that spans the others, or if at least half of the clusters plainly have it. One cluster
    alone does not make it so: a broad mode, such as a jam, is told by that feature as much as the rest are.
    """
    common = _pooled(own, mass * sharing)
    is_broad = common.variances > _BROADER * np.where(sharing, np.inf, own.variances).min(axis=0)
    spans = ((own.centers - common.centers) ** 2 < 4 * common.variances).all(axis=0)
    sharers = sharing.sum(axis=0)
    featureless = (sharing & sharing.all(axis=1, keepdims=True)).any(axis=0)
    is_plain = is_broad | (sharers > 2) | ((sharers == 2) & ~featureless)
    is_shared = (is_broad & spans) | (is_plain & (2 * sharers >= len(sharing)))
    return np.asarray(sharing.all(axis=0) | (is_shared & (sharers > 1)))
