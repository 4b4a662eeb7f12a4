"""A review asks only about the clusters whose answers may have changed."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online import layout
from estimators.online.layout import Floats, Ints
from estimators.online.lifecycle.draft import Draft
from estimators.online.scales import moments_of

_AT_THE_LATEST = 4096  # of its own readings; a cluster may change too slowly for any one review to notice


def with_news(draft: Draft, latest: int) -> list[int]:
    """Of those with readings among the `latest` rows: the ones that have changed, or have grown by much."""
    found, start = [], len(draft.labels) - latest
    for cluster, group in draft.groups.items():
        members, now = draft.members(cluster), int(group.tallies[layout.LIFETIME])
        fresh = len(members) - int(np.searchsorted(members, start))
        if fresh and (
            cluster in draft.touched
            or _stage(max(now - fresh, 0), draft.rules.grown) < _stage(now, draft.rules.grown)
            or _has_changed(draft.rows.take(members, axis=0), fresh, draft.floor, draft.informative)
        ):
            found.append(cluster)
    return found


def _stage(readings: int, factor: float) -> int:
    return int(math.log(min(readings, layout.WINDOW) + 1, factor)) + readings // _AT_THE_LATEST


@kernel
def _has_changed(rows: Floats, fresh: int, floor: Floats, features: Ints) -> bool:
    """Whether the last rows differ from the others in mean or variance, by more than chance."""
    old, new, worst = moments_of(rows[:-fresh]), moments_of(rows[-fresh:]), 0.0
    for j in features:
        if old[0][j] and new[0][j]:
            size, one, other = 1 / (1 / old[0][j] + 1 / new[0][j]), old[2][j] + floor[j], new[2][j] + floor[j]
            shift = (old[1][j] - new[1][j]) ** 2 / max(one, other)
            worst = max(worst, size * shift, size * math.log(one / other) ** 2 / 2)
    return 5 * fresh > 4 * len(rows) or worst > 8 + 2 * math.log(len(features))
