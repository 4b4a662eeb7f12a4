"""Decides which features count, and the least variance of each."""

import numpy as np

from estimators.online import layout
from estimators.online.layout import Mask
from estimators.online.lifecycle import sensors
from estimators.online.lifecycle.copies import find_copies
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.waves import YOUNG, find_waves
from estimators.online.model import Settings
from estimators.online.scales import moments_of


def measure_features(draft: Draft, settings: Settings, lacking: Mask) -> None:
    """`lacking` marks the features that have had too few values to count."""
    rules, scales = draft.rules, draft.scales
    if draft.family.fixed_floor is not None:
        scales[layout.FLOOR] = draft.family.fixed_floor
        return
    fresh = draft.seq - int(draft.clock[layout.REVIEWED])
    sensors.measure(draft.raw[-layout.WINDOW :], fresh, rules.longest_hold, scales)
    _choose_features(draft, settings, lacking)
    # So that a flicker between two neighbouring values is not two modes.
    floor = rules.grain_floor * scales[layout.GRAIN] ** 2 + layout.TINIEST
    if settings.least_spreads:
        floor += np.minimum(settings.least_spreads / scales[layout.UNIT], layout.FARTHEST) ** 2
    # Nor are a few steps of the resolution, where they are nothing beside the range.
    whole = moments_of(draft.rows[draft.views[0].rows & (draft.labels >= 0)])[2]
    scales[layout.FLOOR] = floor + np.minimum(rules.steps * scales[layout.GRAIN] ** 2, rules.trifle * whole)


def _choose_features(draft: Draft, settings: Settings, lacking: Mask) -> None:
    """Counters are left out and copies have no say, unless nothing else is left. Waveforms never have."""
    active = draft.scales[layout.ACTIVE]
    before, rising = active > 0, sensors.only_rising(draft.scales) & settings.skip_counters
    # A feature may be constant in the sample, and still tell a cluster that is away.
    means = [group.stats[:, layout.MEAN] for group in draft.groups.values()]
    copies = find_copies(np.concatenate([draft.raw, *means]), ~lacking)
    usable = ~lacking if (rising | lacking | copies).all() else ~(rising | lacking)
    active[:] = np.where(usable & copies & (usable & ~copies).any(), layout.COPY, usable)
    waves = draft.scales[layout.WAVE] < 0
    among = usable & (waves | (draft.seq <= YOUNG)) & settings.skip_waves
    waves = find_waves(draft.raw[-layout.WINDOW :], draft.scales[layout.GRAIN], among, waves)
    waves &= 2 * waves.sum() >= (usable & ~copies).sum()  # one of many is more likely a loop that hunts
    active[waves], draft.scales[layout.WAVE] = layout.COPY, -1.0 * waves
    draft.leave_out_the_inactive()
    if (usable & ~before).any():  # the clusters know nothing recent of that feature
        for cluster in sorted(draft.groups.keys() - draft.pinned):
            if len(members := draft.in_window(cluster)) >= draft.rules.fewest:
                draft.refit(cluster, [members])
