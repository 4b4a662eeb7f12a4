"""Which features tell a taught mode from the others, each counted at its effective sample size."""

import numpy as np

from estimators.online import layout
from estimators.online.borrowing import IGNORED
from estimators.online.layout import Floats, Ints, Mask
from estimators.online.lifecycle.draft import Draft, Group
from estimators.online.scales import moments_of

_APART, _CLEAR = 4.0, 6.0  # deviations in some feature: modes do not overlap, and have a gap between them
_PRICE = 8.0  # nats, at which a feature tells two modes apart
_LEAST_SAY = 0.25  # of the best feature's nats; with fewer, a difference is the drift of the day
_FLICKER = 0.2  # changes for each reading; modes that take turns so quickly are one state


def heeded_by(group: Group) -> Mask:
    return np.asarray((group.stats[:, layout.SEEN] > IGNORED).any(axis=0))


def slowness_of(draft: Draft, taught: Mask) -> Floats:
    """By feature, how many readings are worth an independent one. A cluster's taught rows count apart."""
    labels = np.where(draft.seqs > draft.seq - layout.WINDOW, draft.labels, 0)
    sets = [draft.raw[(labels == key) & side] for key in draft.groups for side in (taught, ~taught)]
    residuals = np.concatenate([rows - moments_of(rows)[1] for rows in sets])
    series = (each[~np.isnan(each)] for each in residuals.T)
    slow = np.array([each[1:] @ each[:-1] / (each @ each + layout.TINIEST) for each in series])
    slow = slow.clip(0, layout.SLOWEST)
    return np.asarray((1 + slow) / (1 - slow))


def refuse_several(draft: Draft, modes: set[int], hosts: Ints, slowness: Floats) -> None:
    """Modes are parts of one if they touch, or if others among the `hosts` lead from one to the other."""
    reached, present = sorted(modes)[:1], set(hosts.tolist()) - {0}
    for cluster in reached:
        for other in sorted(present.difference(reached)):
            gaps, nats = _contrast(draft, cluster, other, slowness)
            turns = np.diff(hosts[(hosts == cluster) | (hosts == other)]) != 0
            if turns.mean() > _FLICKER or not (gaps[nats > _PRICE] > _CLEAR).any():
                reached.append(other)
    if apart := modes.difference(reached):
        raise ValueError(
            f"the readings are of modes {reached[0]} and {min(apart)}, which are clearly apart;"
            " teach a range that has one of them, or merge them first"
        )


def heed_what_tells(draft: Draft, cluster: int, parts: set[int], slowness: Floats) -> None:
    """Make it ignore the other features, and freeze it if it overlaps. `parts` are modes of its own stretch.

    The nearest clusters go first, so that a far one adds nothing if it is told apart already.
    """
    group, others = draft.groups[cluster], sorted(draft.groups.keys() - {cluster})
    contrasts = {other: _contrast(draft, cluster, other, slowness) for other in others}
    rest = [contrasts[other] for other in others if other not in parts]
    telling = np.zeros(len(slowness), bool)
    for gaps, nats in sorted(rest, key=lambda its: its[1].max()):
        if not (gaps[telling] > _APART).any():
            telling |= nats > max(_PRICE, _LEAST_SAY * nats.max()) if nats.max() > _PRICE else gaps > _CLEAR
    heeded = telling if telling.any() and draft.family.fixed_floor is None else heeded_by(group)
    if any(gaps[heeded].max(initial=0) < _APART for gaps, _ in contrasts.values()):
        draft.frozen.add(cluster)
    ignored = ~heeded & heeded_by(group)
    members = draft.members(cluster)[: None if len(group.stats) == 1 else 0]
    for component in group.stats if ignored.any() else ():
        component[layout.SEEN, ignored] = IGNORED
        draft.family.fit(component, np.where(heeded, draft.rows[members], np.nan))


def _contrast(draft: Draft, cluster: int, other: int, slowness: Floats) -> tuple[Floats, Floats]:
    """By feature that the first heeds: the deviations between two clusters, and the nats that show them."""
    groups = draft.groups[cluster], draft.groups[other]
    means, variances = np.array([group.moments() for group in groups]).transpose(1, 0, 2)
    own, theirs = (group.stats[:, layout.SEEN].sum(axis=0) for group in groups)
    count = np.where(heeded_by(groups[1]), np.minimum(own, theirs), own)
    variances, shift = variances + draft.floor, np.abs(means[0] - means[1])
    saved = np.log(variances.mean(axis=0) + shift**2 / 4) - np.log(variances).mean(axis=0)
    known = heeded_by(groups[0]) * (theirs > 0) * draft.scales[layout.ACTIVE]
    return known * shift / np.sqrt(variances.mean(axis=0)), known * saved * count / slowness
