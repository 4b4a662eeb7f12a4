"""Decides which features count, and the least variance of each."""

import numpy as np

from estimators.families.protocol import shares_of
from estimators.online import layout
from estimators.online.layout import Mask
from estimators.online.lifecycle import sensors
from estimators.online.lifecycle.draft import Draft
from estimators.online.model import Settings
from estimators.online.scales import moments_of

_JUMPIEST = 3  # deviations, which is how far white noise jumps


def measure_features(draft: Draft, settings: Settings, lacking: Mask) -> None:
    """`lacking` marks the features that have had too few values to count."""
    rules, scales = draft.rules, draft.scales
    if draft.family.fixed_floor is not None:
        scales[layout.FLOOR] = draft.family.fixed_floor
        return
    fresh = draft.seq - int(draft.clock[layout.REVIEWED])
    sensors.measure(draft.raw[-layout.WINDOW :], fresh, rules.longest_hold, scales)
    _choose_features(draft, settings.skip_counters, lacking)
    # So that a flicker between two neighbouring values is not two modes.
    floor = rules.grain_floor * scales[layout.GRAIN] ** 2 + layout.TINIEST
    if settings.least_spreads:
        floor += np.minimum(settings.least_spreads / scales[layout.UNIT], layout.FARTHEST) ** 2
    # A feature that glides while others jump, such as a temperature, differs on each visit to a mode.
    whole = moments_of(draft.rows[draft.views[0].rows & (draft.labels >= 0)])[2]
    # Nor are a few steps of the resolution, where they are nothing beside the range.
    floor += np.minimum(rules.steps * scales[layout.GRAIN] ** 2, rules.trifle * whole)
    jumps = np.minimum(scales[layout.JUMP] / np.sqrt(whole + floor), _JUMPIEST) * scales[layout.ACTIVE]
    gliding = (2 - jumps / (rules.glide * jumps.max())).clip(0, 1) if jumps.any() else 0
    if draft.groups and np.any(gliding):  # one that rests between its glides does define them
        groups = draft.groups.values()
        shares = shares_of(np.array([group.tallies[layout.LIFETIME] + 1 for group in groups]))
        within = shares @ np.array([group.moments()[1] for group in groups])
        gliding *= np.minimum(1, rules.resting * within / (whole + floor)) ** 2
    scales[layout.FLOOR] = floor + rules.glide_floor * gliding * whole


def _choose_features(draft: Draft, skip_counters: bool, lacking: Mask) -> None:
    """Counters are left out, unless nothing else is left."""
    active = draft.scales[layout.ACTIVE]
    before, rising = active.copy(), sensors.only_rising(draft.scales) & skip_counters
    active[:] = ~lacking if (rising | lacking).all() else ~(rising | lacking)
    draft.leave_out_the_inactive()
    if (active > before).any():  # the clusters know nothing recent of that feature
        for cluster in sorted(draft.groups.keys() - draft.pinned):
            if len(members := draft.in_window(cluster)) >= draft.rules.fewest:
                draft.refit(cluster, [members])
