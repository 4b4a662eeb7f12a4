"""What a user may tell a model: these two modes are one, forget that one, and those readings are a mode."""

from collections.abc import Collection

import numpy as np

from estimators.online import layout
from estimators.online.layout import Floats, Ints
from estimators.online.lifecycle.commit import final_ids
from estimators.online.lifecycle.draft import Draft
from estimators.online.lifecycle.review import close_draft, open_draft
from estimators.online.model import Model
from estimators.online.scales import far_out, moments_of
from estimators.online.taught import heed_what_tells, heeded_by, refuse_several, slowness_of
from estimators.results import Change

FEWEST_TO_TEACH = 10  # readings

_LEAST_PIECE = 0.1  # of the readings taught; fewer in some cluster are a range that was drawn too wide
_SHIFT, _RATIO = 0.5, 2.0  # in deviations, and of variances; within these, two sets are of one mode
_REMAINDER = 0.2  # of a cluster's readings; with fewer outside the range, it is the mode that is taught
_LATEST = 400  # rows of a cluster, to which it is fitted when others are taken from it


def merge(model: Model, gone: int, survivor: int) -> list[Change]:
    """The survivor keeps the components of both."""
    draft = _opened(model, gone, survivor)
    if gone == survivor:
        raise ValueError(f"cluster {gone} cannot be merged into itself")
    draft.join(gone, survivor, layout.MAX_COMPONENTS)
    draft.pinned.add(survivor)
    draft.frozen.discard(survivor)
    return close_draft(draft, model)


def forget(model: Model, cluster: int) -> list[Change]:
    draft = _opened(model, cluster)
    if len(draft.groups) == 1:
        raise ValueError(f"cluster {cluster} is the only one")
    draft.retire(cluster)
    return close_draft(draft, model)


def teach(
    model: Model, rows: Floats, hosts: Ints, seqs: Ints, kept: Collection[int]
) -> tuple[int, list[Change]]:
    """`rows` are raw; `hosts` has the cluster that each gets now, or 0; `seqs` its number, or 0.

    If they are plainly of one cluster that there is, that is the answer; but not if it is in `kept`, and has
    other readings too. No cluster is merged or retired.
    """
    draft = _opened(model)
    rows, usable = _in_units(draft, rows)
    if usable.sum() < FEWEST_TO_TEACH:
        raise ValueError(f"a mode needs at least {FEWEST_TO_TEACH} usable readings, not {usable.sum()}")
    taught = np.isin(draft.seqs, seqs[usable])
    rows, hosts, seqs = rows[usable], hosts[usable], seqs[usable]

    sizes = dict(zip(*(each.tolist() for each in np.unique(hosts, return_counts=True)), strict=True))
    large = sorted((h for h in sizes if sizes[h] >= _LEAST_PIECE * len(rows)), key=lambda h: -sizes[h])
    whole = [h for h in sizes if h and _lives_in(draft, h, seqs[hosts == h])]
    new = [h for h in large if not h or _lives_in(draft, h, seqs[hosts == h], 0.5)]
    if 2 * sum(sizes[h] for h in new) <= len(rows):  # or else the others are its edges
        new = [h for h in large if h in new or _stands_out(draft, rows[hosts == h], h, ~taught)]
    main = (new or [h for h in large if 2 * sizes[h] > len(rows)])[: layout.MAX_COMPONENTS]
    slowness = slowness_of(draft, taught)
    notable = [h for h in whole if h in large or sizes[h] >= draft.rules.enough]
    if len(whole) == len(draft.groups) > 1:
        raise ValueError(
            "the readings are of all the modes, so nothing sets them apart; teach a shorter range"
        )
    refuse_several(draft, {*notable, *(h for h in main or large if h and h not in new)}, hosts, slowness)

    pieces = [rows[hosts == host] for host in main] or [rows]
    pieces = [piece[~far_out(piece, draft.scales[layout.GRAIN])] for piece in pieces]
    stats, mass = draft.components(pieces, None)
    for key in sorted(draft.pinned):
        is_free = key not in kept or _lives_in(draft, key, seqs)
        if is_free and any(_is_like(draft, key, each) for each in (np.concatenate(pieces), rows)):
            return key, []
    if len(main) == 1 and (main[0] in whole or not (new or main[0] in kept)):
        key = main[0]
    elif len(draft.groups) >= layout.MAX_CLUSTERS:
        raise ValueError(f"there are {layout.MAX_CLUSTERS} clusters, which is the most; forget one first")
    else:
        members = np.flatnonzero(np.isin(draft.seqs, seqs[np.isin(hosts, main)]) if main else taught)
        key = graft(draft, stats, mass, members, sum(map(len, pieces)))

    heed_what_tells(draft, key, set(whole).difference(kept), slowness)
    draft.pinned.add(key)
    cluster, changes = final_ids(draft)[key], close_draft(draft, model)
    if changes:
        let_last(model, cluster, len(rows))
    return cluster, changes


def graft(draft: Draft, stats: Floats, mass: Floats, members: Ints, lifetime: float) -> int:
    """Add a cluster, and fit those that its rows were in to what they have left."""
    losers = np.unique(draft.labels[members]).tolist()
    key = draft.add(stats, mass, members, lifetime)
    for cluster in losers:
        rest = draft.members(cluster)[-_LATEST:]
        if cluster in draft.groups and cluster not in draft.pinned and len(rest) >= 2 * draft.fewest:
            draft.refit(cluster, [rest])
    return key


def let_last(model: Model, cluster: int, readings: float) -> None:
    """For a new cluster whose stays the window does not show: they are about that long."""
    counts, place = model.state.counts, model.state.ids.tolist().index(cluster)
    counts[:, place, place] = np.maximum(counts[:, place, place], min(readings, layout.WINDOW))


def differ(draft: Draft, one: tuple[Floats, Floats], other: tuple[Floats, Floats], count: Floats) -> bool:
    """By their means and variances, which rest on at least `count` values of each feature."""
    chance, first, second = 3 / np.sqrt(count + 1), one[1] + draft.floor, other[1] + draft.floor
    shifted = np.abs(one[0] - other[0]) > (_SHIFT + chance) * np.sqrt((first + second) / 2)
    spread = np.abs(np.log(first / second)) > np.log(_RATIO) + 2 * chance
    return bool(((shifted | spread) & (count > 0) & (draft.scales[layout.ACTIVE] > 0)).any())


def _opened(model: Model, *clusters: int) -> Draft:
    if not len(model.state.ids):
        raise ValueError("the model is still warming up")
    for cluster in clusters:
        if cluster not in model.state.ids:
            raise ValueError(f"the model has no cluster {cluster}")
    if model.settings.clusters is not None:
        raise ValueError(f"the number of clusters is fixed at {model.settings.clusters}; change that first")
    assert len(model.state.window) == layout.WINDOW, "a correction needs the sample"
    return open_draft(model)


def _in_units(draft: Draft, rows: Floats) -> tuple[Floats, layout.Mask]:
    """And which of them have a value that counts, and none that is past its bounds."""
    scales = draft.scales
    past = ((rows < scales[layout.LOWEST]) | (rows > scales[layout.HIGHEST])).any(axis=1)
    with np.errstate(over="ignore"):
        rows = ((rows - scales[layout.ORIGIN]) / scales[layout.UNIT]).clip(-layout.FARTHEST, layout.FARTHEST)
    rows[:, scales[layout.ACTIVE] == 0] = np.nan
    return rows, ~past & ~np.isnan(rows).all(axis=1)


def _is_like(draft: Draft, cluster: int, rows: Floats) -> bool:
    group, (count, mean, variance) = draft.groups[cluster], moments_of(rows)
    return not differ(draft, (mean, variance), group.moments(), count * heeded_by(group))


def _lives_in(draft: Draft, cluster: int, seqs: Ints, share: float = 1 - _REMAINDER) -> bool:
    return bool(np.count_nonzero(seqs) > share * draft.groups[cluster].tallies[layout.LIFETIME])


def _stands_out(draft: Draft, piece: Floats, host: int, elsewhere: layout.Mask) -> bool:
    count, *own = moments_of(piece)
    rest = draft.raw[(draft.labels == host) & elsewhere][-_LATEST:]
    others = moments_of(rest)[1:] if len(rest) >= 2 * draft.fewest else draft.groups[host].moments()
    return differ(draft, (own[0], own[1]), others, count)
