"""A review tries the life cycle's moves against a sample of the past: often at first, and after a change."""

from collections.abc import Collection

import numpy as np

from estimators.families.protocol import pooled
from estimators.online import layout, scales
from estimators.online.lifecycle import sample
from estimators.online.lifecycle.assignment import measure_noise, set_blur
from estimators.online.lifecycle.births import absorb_short_runs, give_birth
from estimators.online.lifecycle.borders import redraw_borders
from estimators.online.lifecycle.commit import commit
from estimators.online.lifecycle.components import add_components
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.fixed import repartition, trim_to
from estimators.online.lifecycle.floors import measure_features
from estimators.online.lifecycle.late_features import take_in_late_features, unseen
from estimators.online.lifecycle.merges import merge_clusters
from estimators.online.lifecycle.news import with_news
from estimators.online.lifecycle.retirements import retire_the_forgotten
from estimators.online.lifecycle.sizes import join_the_close
from estimators.online.lifecycle.splits import split_clusters
from estimators.online.model import Model
from estimators.online.traits import find_traits
from estimators.results import Change

_LONGEST_FIXED_PAUSE = 320  # clusters that touch creep into each other, and only `repartition` undoes that


def review(model: Model, kept: Collection[int]) -> tuple[list[Change], bool]:
    """Returns the changes, and whether any row of the window has a new label.

    A full review is due at a set reading. Outliers call one sooner, which only looks for a birth.
    """
    clock, count = model.state.clock, model.settings.clusters
    first, full = not len(model.state.ids), clock[layout.SEQ] >= clock[layout.DUE]
    if first and model.family.fixed_floor is None:
        scales.choose_units(
            model.state.scales, model.state.window[: int(clock[layout.SEQ]), : layout.CONTEXT]
        )
    draft = Draft(model, kept)
    measure_features(draft, model.settings, take_in_late_features(draft, model.state))
    if first:
        usual = ~scales.far_out(draft.rows, draft.scales[layout.GRAIN])
        draft.labels[:] = -1
        draft.make_cluster(np.flatnonzero(usual), None)

    alarmed = give_birth(draft, count)
    absorb_short_runs(draft)
    latest = max(int(clock[layout.PAUSE]), 1, first * draft.seq)
    asked = with_news(draft, latest) if full and draft.can_divide else []
    if count is not None:
        if len(draft.kept & draft.groups.keys()) < count - 1:
            split_clusters(draft, [each for each in asked if each not in draft.kept], any_size=True)
        trim_to(draft, count)
        if full:
            repartition(draft, count)
    else:
        retire_the_forgotten(draft)
        if asked:
            redraw_borders(draft)
            split_clusters(draft, asked)
            # Just after a change, a cluster may still hold readings of a mode that is yet to be found.
            merge_clusters(draft, asked if clock[layout.PAUSE] > draft.rules.shortest_pause else [])
        join_the_close(draft)
        add_components(draft, asked)

    changes = commit(draft, model) if draft.touched else []
    if asked or draft.touched or alarmed:
        measure_noise(draft)
        set_blur(draft, model.state)
    if asked or draft.touched:
        _describe(model, bool(draft.touched))
    model.family.measured(model.state.stats)
    unsettled = bool(changes) or (alarmed and not full)
    _schedule(draft, full, unsettled, layout.WINDOW if count is None else _LONGEST_FIXED_PAUSE)
    model.state = sample.store(model.state, draft.table, draft.seqs, draft.rules.alike)
    return changes, bool(draft.touched)


def open_draft(model: Model) -> Draft:
    """For a change that is no review. The model must be ready."""
    draft = Draft(model, ())
    draft.raw[:, unseen(model.state)] = np.nan
    draft.leave_out_the_inactive()
    return draft


def close_draft(draft: Draft, model: Model) -> list[Change]:
    changes = commit(draft, model)
    set_blur(draft, model.state)
    _describe(model, rearranged=True)
    model.family.measured(model.state.stats)
    model.state = sample.store(model.state, draft.table, draft.seqs, draft.rules.alike)
    return changes


def _describe(model: Model, rearranged: bool) -> None:
    state = model.state
    # Square roots, so that a rare mode still counts in what is common.
    totals = np.bincount(state.owner, state.mass + 1)[state.owner]
    weights = np.sqrt(state.tallies[layout.LIFETIME] + 1)[state.owner] * (state.mass + 1) / totals
    state.scales[[layout.COMMON_MEAN, layout.COMMON_VARIANCE]] = pooled(state.stats, weights)
    if rearranged:
        model.family.rearranged(state.stats, state.scales)
    find_traits(state, model.family)


def _schedule(draft: Draft, full: bool, unsettled: bool, longest: int) -> None:
    clock, rules = draft.clock, draft.rules
    if unsettled or full:
        grown = min(np.ceil(rules.growth * clock[layout.PAUSE]), longest)
        clock[layout.PAUSE] = rules.shortest_pause if unsettled else grown
        soon = draft.seq + max(clock[layout.PAUSE], 1)
        clock[layout.DUE] = soon if full else min(soon, clock[layout.DUE])
    clock[layout.REVIEWED] = draft.seq
    clock[[layout.RUN, layout.PRESSURE, layout.UNLIKELY]] = 0
