"""Hands one model's knowledge to another, which has more columns, other settings, or a new stream."""

from collections.abc import Collection

import numpy as np

from estimators.online import layout
from estimators.online.borrowing import IGNORED
from estimators.online.corrections import differ, graft, let_last
from estimators.online.layout import Floats, Ints, State
from estimators.online.lifecycle.commit import final_ids
from estimators.online.lifecycle.draft import Draft, Group
from estimators.online.lifecycle.fixed import trim_to
from estimators.online.lifecycle.review import close_draft, open_draft
from estimators.online.model import MERGES_KEPT, Model
from estimators.online.rules import RULES
from estimators.online.scales import moments_of
from estimators.results import Change

# Readings that a template's cluster counts for, so that a new stream's own soon outweigh it
_INHERITED = 20.0
_INHERITED_STAYS = 100.0  # and its row of transitions


def widen(model: Model, blank: Model, sources: Ints) -> Model:
    """`blank` has the new settings. `sources` has the old column of each new one, or -1."""
    old, state = model.state, blank.state
    known, table = sources >= 0, np.append(sources, [layout.CONTEXT, layout.LABEL])
    state.scales[:, known], state.scales[layout.ACTIVE, ~known] = old.scales[:, sources[known]], 0
    stats = np.zeros((len(old.mass), *state.stats.shape[1:]))
    stats[:, : layout.SHARED_ROWS, known] = old.stats[:, : layout.SHARED_ROWS, sources[known]]
    window, archive = (
        np.where(np.append(known, [True, True]), rows[:, table], np.nan) for rows in (old.window, old.archive)
    )
    window[int(old.clock[layout.SEQ]) :] = 0
    state = old._replace(scales=state.scales, stats=stats, window=window.copy(), archive=archive.copy())
    wider = Model(blank.settings._replace(warmup=model.settings.warmup), state, model.merged)
    wider.pin(model.pinned, model.frozen)
    draft = open_draft(wider)
    for cluster, group in draft.groups.items():
        for component in group.stats:
            draft.family.fit(component, draft.rows[draft.members(cluster)])
    close_draft(draft, wider)
    return wider


def inherit(template: Model, blank: Model, same_contexts: bool) -> Model:
    """The template's clusters, lightly held, and none of its readings. Blank rows stand for a warm-up."""
    old, settings = template.state, blank.settings._replace(warmup=2)
    state = State._make(array.copy() for array in old)._replace(
        window=blank.state.window, archive=blank.state.archive, archived=blank.state.archived
    )
    seq, bounds = settings.warmup + 1, [layout.LOWEST, layout.HIGHEST]
    state.window[:seq, : layout.CONTEXT] = np.nan
    state.scales[bounds] = blank.state.scales[bounds]
    state.clock[[layout.RATE, layout.STRIDE]] = blank.state.clock[[layout.RATE, layout.STRIDE]]
    state.clock[[layout.SEQ, layout.REVIEWED, layout.DUE]] = seq, seq, seq + blank.settings.warmup
    state.clock[[layout.PAUSE, layout.RUN, layout.PRESSURE, layout.UNLIKELY]] = RULES.shortest_pause, 0, 0, 0

    state.stats[:, layout.SEEN] = np.minimum(state.stats[:, layout.SEEN], _INHERITED)
    state.stats[:, layout.BIAS] = 0
    state.mass[:] *= _INHERITED / np.maximum(np.bincount(state.owner, state.mass), _INHERITED)[state.owner]
    lifetimes = state.tallies[layout.LIFETIME]
    state.tallies[layout.BELIEF] = (lifetimes + 1) / (lifetimes + 1).sum()
    state.tallies[layout.SHARE] = _INHERITED * state.tallies[layout.BELIEF]
    state.tallies[layout.LAST_SEEN], lifetimes[:] = seq, np.minimum(lifetimes, 2 * RULES.enough)
    counts = state.counts if same_contexts else state.counts.sum(axis=0, keepdims=True)
    counts *= _INHERITED_STAYS / np.maximum(counts.sum(axis=2, keepdims=True), _INHERITED_STAYS)
    return Model(
        settings, state._replace(counts=counts), {**template.merged}, template.pinned, template.frozen
    )


def carry_over(old: Model, new: Model, sources: Ints, labels: Ints, kept: Collection[int]) -> list[Change]:
    """Give `new` the ids of `old`, and those of its clusters that it had no chance to find.

    `labels` has the cluster in `old` of each reading that `new` has learnt, or 0.
    """
    draft, count = open_draft(new), new.settings.clusters
    carrier = _Carrier(draft, old, sources, labels[draft.seqs - 1])
    pinned = old.pinned if count is None else frozenset()
    ranked = sorted(old.state.ids.tolist(), key=lambda each: (each not in pinned, each not in kept))
    for cluster in ranked:
        is_away = np.count_nonzero(carrier.labels == cluster) < draft.fewest
        if cluster in pinned:
            carrier.carry(cluster, pin=True)
            draft.frozen.update(key for key, its in carrier.ids.items() if its in old.frozen)
        elif is_away and (count is None or (cluster in kept and len(carrier.ids) + 1 < count)):
            carrier.carry(cluster)
    if count is not None:
        draft.kept = set(carrier.ids)
        trim_to(draft, count)
    carrier.match(kept)
    for cluster in ranked:
        if count is None and cluster in kept and cluster not in carrier.ids.values():
            carrier.carry(cluster)

    last_id = int(old.state.clock[layout.LAST_ID])
    born = [key for key in sorted(draft.groups) if key not in carrier.ids]
    ids = carrier.ids | {key: last_id + 1 + n for n, key in enumerate(born)}
    heirs = {each: ids.get(carrier.heir(each)) for each in ranked if each not in ids.values()}
    renumbering = {final: ids[key] for key, final in final_ids(draft).items()}
    close_draft(draft, new)
    _renumber(new, renumbering, last_id + len(born))
    for cluster, readings in carrier.stays.items():
        let_last(new, cluster, readings)
    merged = {each: heirs.get(heir, heir) for each, heir in old.merged.items()} | heirs
    new.merged = dict([(each, heir) for each, heir in merged.items() if heir is not None][-MERGES_KEPT:])
    return [Change(0, "born", ids[key]) for key in born] + [
        Change(0, "merged" if heir else "retired", each, heir) for each, heir in heirs.items()
    ]


class _Carrier:
    def __init__(self, draft: Draft, old: Model, sources: Ints, labels: Ints) -> None:
        self.labels = labels  # of the draft's rows, in the old model
        self.ids: dict[int, int] = {}  # the old id that each of the draft's clusters takes
        self.stays: dict[int, float] = {}  # the transitions to itself, of each cluster that was carried
        self._draft, self._old, self._sources = draft, old.state, sources

    def carry(self, cluster: int, pin: bool = False) -> None:
        """As it was; but unless it is pinned, not if the new features fail to tell it from another."""
        draft, place = self._draft, self._old.ids.tolist().index(cluster)
        members = np.flatnonzero((self.labels == cluster) & (draft.labels > 0))
        if (group := self._converted(cluster, members)) is None:
            return
        if len(draft.groups) >= layout.MAX_CLUSTERS or not (pin or self._twin(group) is None):
            return
        sizes = {key: len(draft.members(key)) for key in draft.groups if key not in self.ids}
        key = graft(draft, group.stats, group.mass, members, group.tallies[layout.LIFETIME])
        draft.groups[key].tallies[layout.LAST_SEEN] = draft.seq
        for other, size in sizes.items():
            if 2 * len(draft.members(other)) < size:
                draft.labels[draft.labels == other] = key
                draft.dissolve(other, key)
        self.ids[key], self.stays[cluster] = cluster, self._old.counts[:, place, place].max()
        draft.pinned.update([key] if pin else [])

    def match(self, kept: Collection[int]) -> None:
        """An id goes to a cluster that has most of its readings, or is mostly them. Kept ones go first."""
        draft, both = self._draft, (self.labels > 0) & (self._draft.labels > 0)
        pairs, sizes = np.unique([self.labels[both], draft.labels[both]], axis=1, return_counts=True)
        found = []
        for (cluster, key), size in zip(pairs.T.tolist(), sizes.tolist(), strict=True):
            of_old, of_new = size / sizes[pairs[0] == cluster].sum(), size / sizes[pairs[1] == key].sum()
            if max(of_old, of_new) > 0.5:
                found.append((cluster in kept and min(of_old, of_new) > 0.25, size, cluster, key))
        for *_, cluster, key in sorted(found, reverse=True):
            if key in draft.groups and key not in self.ids and cluster not in self.ids.values():
                self.ids[key] = cluster

    def heir(self, cluster: int) -> int:
        """The draft's cluster that has most of its readings, or that it cannot be told from; or else 0."""
        keys = self._draft.labels[(self.labels == cluster) & (self._draft.labels > 0)]
        if len(keys):
            return int(np.bincount(keys).argmax())
        group = self._converted(cluster, keys)
        return (group and self._twin(group)) or 0

    def _twin(self, group: Group) -> int | None:
        seen = group.stats[:, layout.SEEN].sum(axis=0)
        for key, other in self._draft.groups.items():
            count = np.minimum(seen, other.stats[:, layout.SEEN].sum(axis=0))
            if not differ(self._draft, group.moments(), other.moments(), count):
                return int(key)
        return None

    def _converted(self, cluster: int, members: Ints) -> Group | None:
        """In the new columns and units. None if it has none of those, or lies past the new bounds."""
        draft, old, new = self._draft, self._old, self._draft.scales
        place, width = old.ids.tolist().index(cluster), new.shape[1]
        shared = np.flatnonzero((np.resize(self._sources, width) >= 0) & (new[layout.ACTIVE] > 0))
        columns = shared if width > len(self._sources) else self._sources[shared]  # angles never change
        own = old.stats[old.owner == place][:, :, columns]
        origin, unit = old.scales[[layout.ORIGIN, layout.UNIT]][:, columns]
        centers = own[:, layout.MEAN] * unit + origin
        is_past = (centers < new[layout.LOWEST, shared]) | (centers > new[layout.HIGHEST, shared])
        if not own[:, layout.SEEN].any() or is_past.any(axis=1).all():
            return None

        stats = np.zeros((len(own), draft.family.rows(width), width))
        (count, *of_members), (_, *of_all) = moments_of(draft.raw[members]), moments_of(draft.raw)
        stats[:, [layout.MEAN, layout.VARIANCE]] = np.where(count >= draft.fewest, of_members, of_all)
        stats[:, layout.SEEN] = count * (count >= draft.fewest)
        with np.errstate(over="ignore"):
            means = (centers - new[layout.ORIGIN, shared]) / new[layout.UNIT, shared]
            spreads = np.sqrt(own[:, layout.VARIANCE]) * unit / new[layout.UNIT, shared]
        stats[:, layout.MEAN, shared] = means.clip(-layout.FARTHEST, layout.FARTHEST)
        stats[:, layout.VARIANCE, shared] = np.minimum(spreads, layout.FARTHEST) ** 2
        stats[:, layout.SEEN, shared] = own[:, layout.SEEN]
        if not (stats[:, layout.SEEN] > IGNORED).any():  # it would be as good as any cluster, everywhere
            stats[:, layout.SEEN] *= _INHERITED / IGNORED
        for component in stats:
            draft.family.fit(component, draft.rows[members if len(stats) == 1 else members[:0]])
        return Group(stats, old.mass[old.owner == place], old.tallies[:, place])


def _renumber(model: Model, ids: dict[int, int], last_id: int) -> None:
    """The state has its clusters in the order of their ids."""
    state = model.state
    renamed = np.array([ids[each] for each in state.ids.tolist()], np.int64)
    order = np.argsort(renamed)
    owner = np.argsort(order)[state.owner]
    parts = np.argsort(owner, kind="stable")
    for rows in (state.window, state.archive):
        rows[:, layout.LABEL] = _relabelled(rows[:, layout.LABEL], ids)
    state.clock[layout.LAST_ID] = last_id
    model.pin(*([ids[each] for each in its] for its in (model.pinned, model.frozen)))
    model.state = state._replace(
        **{name: getattr(state, name)[parts] for name in ("stats", "blur", "mass")},
        owner=owner[parts],
        ids=renamed[order],
        tallies=np.ascontiguousarray(state.tallies[:, order]),
        counts=np.ascontiguousarray(state.counts[:, order][:, :, order]),
        traits=state.traits[order],
    )


def _relabelled(labels: Floats, ids: dict[int, int]) -> Floats:
    return np.array([ids.get(each, -ids.get(-each, 0)) for each in labels.astype(int).tolist()], float)
