"""A review tries the life cycle's moves against the window: often at first, and after a change."""

import numpy as np

from estimators.families.protocol import pooled, shares_of
from estimators.online import layout, scales
from estimators.online.layout import Floats
from estimators.online.lifecycle.births import give_birth
from estimators.online.lifecycle.commit import commit
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.fixed import deal_again, trim_to
from estimators.online.lifecycle.merges import merge_clusters
from estimators.online.lifecycle.retirements import retire_the_forgotten
from estimators.online.lifecycle.shaping import shape_clusters
from estimators.online.lifecycle.splits import split_clusters
from estimators.online.model import Model
from estimators.online.traits import find_traits
from estimators.results import Change

_SHORTEST_PAUSE = 24
_LONGEST_PAUSE = layout.WINDOW
_LONGEST_FIXED_PAUSE = 320  # clusters that touch creep into each other, and only a new deal undoes that


def review(model: Model) -> tuple[list[Change], bool]:
    """Returns the changes, and whether any row of the window has a new label."""
    clock, count = model.state.clock, model.settings.clusters
    first, full = not len(model.state.ids), clock[layout.SEQ] >= clock[layout.DUE]
    if first and model.family.fixed_floor is None:
        scales.choose_units(
            model.state.scales, model.state.window[: int(clock[layout.SEQ]), : layout.CONTEXT]
        )
    draft = Draft(model)
    if first:
        far = scales.far_out(draft.raw)
        draft.labels[:] = -1
        scales.start_range(draft.scales, draft.raw[~far])
        draft.found(np.flatnonzero(~far), None)
    _measure(draft, model, int(clock[layout.SEQ] - clock[layout.REVIEWED]))

    give_birth(draft)
    if count is not None:
        trim_to(draft, count)
        if full:
            deal_again(draft, count)
    elif full:
        retire_the_forgotten(draft)
        split_clusters(draft, max(int(clock[layout.PAUSE]), draft.seq * first))
        merge_clusters(draft)
        shape_clusters(draft)

    changes = commit(draft, model) if draft.touched else []
    if draft.touched and model.family.fixed_floor is None:
        if changes:
            _measure_slowness(draft, len(draft.rows))
        _set_floor(draft)
    _describe(model, bool(draft.touched))
    _schedule(clock, full, bool(changes), _LONGEST_PAUSE if count is None else _LONGEST_FIXED_PAUSE)
    return changes, bool(draft.touched)


def _measure(draft: Draft, model: Model, fresh: int) -> None:
    if model.family.fixed_floor is not None:
        draft.scales[layout.FLOOR] = model.family.fixed_floor
        return
    if model.settings.skip_counters:
        before = draft.scales[layout.ACTIVE].copy()
        scales.find_counters(draft.scales, draft.raw)
        draft.rows[:, draft.scales[layout.ACTIVE] == 0] = np.nan
        if (draft.scales[layout.ACTIVE] > before).any():  # the clusters know nothing recent of that feature
            scales.start_range(draft.scales, draft.raw[draft.labels > 0])
            for cluster in draft.groups:
                if len(members := draft.members(cluster)) >= 8:
                    draft.refit(cluster, [members])
    draft.scales[layout.GRAIN] = scales.resolution(draft.rows, draft.scales[layout.GRAIN])
    scales.follow_jumps(draft.scales, draft.rows, fresh)
    _measure_slowness(draft, fresh)
    _set_floor(draft)


def _measure_slowness(draft: Draft, fresh: int) -> None:
    residuals = np.full(draft.rows.shape, np.nan)
    for cluster in draft.groups:
        members = draft.members(cluster)
        if len(members) > 1:
            rows = draft.rows.take(members, axis=0)
            _, mean, variance = scales.moments_of(rows)
            residuals[members] = (rows - mean) / np.sqrt(variance + draft.scales[layout.FLOOR])
    scales.follow_slowness(draft.scales, residuals, fresh)


def _set_floor(draft: Draft) -> None:
    groups = draft.groups.values()
    shares = shares_of(np.array([group.tallies[layout.LIFETIME] + 1 for group in groups]))
    scales.set_floor(draft.scales, shares @ np.array([group.moments()[1] for group in groups]))


def _describe(model: Model, rearranged: bool) -> None:
    state = model.state
    # Square roots, so that a rare mode still counts in what is common.
    totals = np.bincount(state.owner, state.mass + 1)[state.owner]
    weights = np.sqrt(state.tallies[layout.LIFETIME] + 1)[state.owner] * (state.mass + 1) / totals
    state.scales[[layout.COMMON_MEAN, layout.COMMON_VARIANCE]] = pooled(state.stats, weights)
    if rearranged:
        model.family.rearranged(
            state.stats, scales.floor_of(state.scales) + state.scales[layout.MARGIN], state.scales
        )
    find_traits(state, model.family)


def _schedule(clock: Floats, full: bool, changed: bool, longest: int) -> None:
    seq = clock[layout.SEQ]
    if changed or full:
        clock[layout.PAUSE] = _SHORTEST_PAUSE if changed else min(np.ceil(1.3 * clock[layout.PAUSE]), longest)
        soon = seq + max(clock[layout.PAUSE], 1)
        clock[layout.DUE] = soon if full else min(soon, clock[layout.DUE])
    clock[layout.REVIEWED] = seq
    clock[[layout.RUN, layout.PRESSURE, layout.UNEASE]] = 0
