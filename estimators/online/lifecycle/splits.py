"""Looks for two modes inside one cluster."""

from collections.abc import Iterator

import numpy as np

from estimators.online import layout
from estimators.online.layout import Floats, Ints, Mask
from estimators.online.lifecycle.draft import RECENT, Draft
from estimators.online.lifecycle.evidence import TO_PART, Bar, Evidence
from estimators.online.lifecycle.segments import segment
from estimators.online.lifecycle.valleys import blurred, deepest
from estimators.online.scales import moments_of

_LEAST_SIDE = 8
_STRETCH = 8  # readings that are averaged to see what lasts
_MOST_FEATURES = 8


def split_clusters(draft: Draft, since: int) -> None:
    """Try each cluster that has had readings among the last `since`, and then each of its halves."""
    waiting = np.unique(draft.labels[-since:]).tolist()
    while waiting and len(draft.groups) < layout.MAX_CLUSTERS:
        cluster = waiting.pop()
        if cluster not in draft.groups:
            continue
        members = draft.members(cluster)
        side = _two_modes(draft, members)
        if side is None and draft.family.fixed_floor is not None:
            side = _gulf_side(draft, members)
        if side is None and draft.drifts(members):
            side = _valley_side(draft, members[-RECENT:], *draft.standardised(members[-RECENT:]))
            if side is not None:
                draft.labels[members[:-RECENT]], members = 0, members[-RECENT:]
        if side is not None:
            # The id stays with the larger half, where older readings count for more.
            keeps = np.average(side, weights=np.linspace(2, 1, len(side))) > 0.5
            waiting += [cluster, draft.divide(cluster, members[side != keeps])]


def _two_modes(draft: Draft, members: Ints) -> Mask | None:
    if len(members) < 3 * _LEAST_SIDE:
        return None
    rows, unit = draft.standardised(members)
    for side in _lasting_sides(draft, members, rows, unit):
        if _proven(draft, members, side, TO_PART):
            return side
    return _valley_side(draft, members, rows, unit)


def _gulf_side(draft: Draft, members: Ints) -> Mask | None:
    """Where values have a scale of their own, a wide gap is proof, though there are too few for a valley."""
    rows = draft.rows[members]
    if not 6 <= len(rows) <= 100 or np.isnan(rows).any():
        return None
    rows = (rows - rows.mean(axis=0)) / np.sqrt(draft.floor)
    along = rows @ np.linalg.eigh(rows.T @ rows)[1][:, -1]
    ordered = np.sort(along)
    gaps = np.diff(ordered)[2:-2]  # with three on each side at least
    if not gaps.any():
        return None
    side: Mask = along > ordered[2 + gaps.argmax()]
    # The narrower side, since the other may hold several modes.
    return side if gaps.max() > 5 * np.sqrt(1 + min(along[side].var(), along[~side].var())) else None


def _proven(draft: Draft, members: Ints, side: Mask, bar: Bar) -> bool:
    if min(side.sum(), (~side).sum()) < max(_LEAST_SIDE, 0.02 * len(side)):
        return False
    # A slow feature shows little by being in two places once, and more with each return.
    visits = 1 + np.count_nonzero(side[1:] != side[:-1])
    reach = draft.scales[layout.SLOW] ** 4 * np.minimum(
        draft.scales[layout.RANGE_VARIANCE], 1000 * draft.floor
    )
    return Evidence(draft, members, side, reach / visits**2).shows_two(bar)


def _valley_side(draft: Draft, members: Ints, rows: Floats, unit: Floats) -> Mask | None:
    """Cut at the deepest valley along a feature or a principal axis."""
    rows = blurred(rows, draft.floor / unit**2, draft.scales[layout.GRAIN] / unit)
    lines = rows
    if rows.shape[1] > 1:
        whole = np.where(np.isnan(rows), 0, rows)
        axes = np.linalg.eigh(whole.T @ whole)[1][:, -4:]
        along = whole @ axes
        along[np.isnan(rows) @ axes**2 > 0.1] = np.nan
        lines = np.hstack([rows, along])
    z, cut = deepest(np.ascontiguousarray(lines))
    # Of many lines, tried again and again, some show a valley by chance.
    tries = len(z) * min(1 + draft.seq / 200, 20)
    for line in np.argsort(-z, kind="stable")[:2]:
        if z[line] ** 2 <= TO_PART.valley**2 + 2 * np.log(tries / 2):
            break
        side: Mask = lines[:, line] > cut[line]
        if (unknown := np.isnan(lines[:, line])).any():
            centres = [moments_of(rows[each & ~unknown])[1] for each in (side, ~side)]
            above, below = (np.nansum((rows[unknown] - centre) ** 2, axis=1) for centre in centres)
            side[unknown] = above < below
        if _proven(draft, members, side, TO_PART._replace(valley=3)):  # this valley was found already
            return side
    return None


def _lasting_sides(draft: Draft, members: Ints, rows: Floats, unit: Floats) -> Iterator[Mask]:
    """Partitions by level, by spread and by context, each improved by EM."""
    whole, contexts = np.where(np.isnan(rows), 0, rows), draft.contexts[members]
    floor = draft.floor / unit**2 + 1e-4
    stretches = len(rows) // _STRETCH
    blocks = whole[-stretches * _STRETCH :].reshape(stretches, _STRETCH, -1)
    levels = np.einsum("ijk->ik", blocks) / _STRETCH
    spreads = np.log(np.einsum("ijk,ijk->ik", blocks, blocks) / _STRETCH - levels**2 + floor)

    starts = []
    for summary, chance in ((levels, 1 / _STRETCH), (spreads, 0.4)):
        summary = summary - summary.mean(axis=0)
        # Features are chosen by what neighbouring stretches share, which is nothing for noise.
        lasting = np.einsum("ij,ij->j", summary[1:], summary[:-1]) / stretches
        if lasting.max() > 0.7 * chance:
            chosen = np.argsort(-lasting, kind="stable")[:_MOST_FEATURES]
            chosen = chosen[lasting[chosen] > lasting.max() / 10]
            along = summary[:, chosen] @ np.linalg.eigh(summary[:, chosen].T @ summary[:, chosen])[1][:, -1]
            for cut in _cuts(along):
                start = np.repeat(along > cut, _STRETCH)
                starts.append((np.concatenate([np.full(len(rows) - len(start), start[0]), start]), chosen))
    if (contexts != contexts[0]).any():
        starts.append((contexts == np.bincount(contexts).argmax(), np.arange(rows.shape[1])))
    for start, chosen in starts:
        labels, _ = segment(
            np.ascontiguousarray(rows[:, chosen]), contexts, start.astype(np.int64), 2, floor[chosen]
        )
        yield labels == 1


def _cuts(values: Floats) -> Iterator[float]:
    """For values whose mean is zero: Otsu's threshold and, for a rare mode, the start of a long tail."""
    ordered, below = np.sort(values), np.arange(1, len(values))
    yield ordered[(np.cumsum(ordered)[:-1] ** 2 / (below * (len(values) - below))).argmax()]
    skew = np.mean(values**3) / (np.mean(values**2) + 1e-12) ** 1.5
    if abs(skew) > 0.5:
        yield ordered[int(len(values) * (0.88 if skew > 0 else 0.08))]
