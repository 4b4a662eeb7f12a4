"""Writes a draft back into the model, and says what has changed."""

import numpy as np

from estimators.online import layout
from estimators.online.layout import Floats, State
from estimators.online.lifecycle.draft import Draft
from estimators.online.model import MERGES_KEPT, Model
from estimators.results import Change

_ENOUGH_TO_RECOUNT = 4


def final_ids(draft: Draft) -> dict[int, int]:
    """The id that each of the draft's clusters gets."""
    born = sorted(key for key in draft.groups if key > draft.last_id)
    return {key: key for key in draft.groups} | {key: draft.last_id + 1 + n for n, key in enumerate(born)}


def commit(draft: Draft, model: Model) -> list[Change]:
    old, keys, ids = model.state, sorted(draft.groups), final_ids(draft)
    born = [key for key in keys if key > draft.last_id]
    model.pin(*([ids[key] for key in its if key in ids] for its in (draft.pinned, draft.frozen)))
    heirs: dict[int, int] = {}
    for gone, kept in draft.merges:
        heirs = {each: kept if heir == gone else heir for each, heir in heirs.items()} | {gone: kept}

    changes = [Change(0, "born", ids[key]) for key in born]
    for cluster in old.ids.tolist():
        if heirs.get(cluster) in ids:
            changes.append(Change(0, "merged", cluster, ids[heirs[cluster]]))
        elif cluster not in ids:
            changes.append(Change(0, "retired", cluster))
    leads = {change.cluster: change.into for change in changes if change.kind != "born"}
    merged = {each: leads.get(heir, heir) for each, heir in model.merged.items()} | leads
    model.merged = dict([(each, heir) for each, heir in merged.items() if heir is not None][-MERGES_KEPT:])

    places = np.full(len(draft.labels), -1)  # of each row's cluster in the new state
    labels = np.minimum(draft.labels, 0)
    for place, key in enumerate(keys):
        members = draft.members(key)
        places[members], labels[members] = place, ids[key]
    draft.table[:, layout.LABEL] = labels
    places, contexts = places[-layout.WINDOW :], draft.contexts[-layout.WINDOW :]
    old.window[(draft.seqs[-layout.WINDOW :] - 1) % layout.WINDOW, layout.LABEL] = labels[-layout.WINDOW :]
    old.clock[layout.LAST_ID] += len(born)

    groups = [draft.groups[key] for key in keys]
    tallies = np.ascontiguousarray(np.array([group.tallies for group in groups]).T)
    if places[-1] >= 0 and keys[places[-1]] in draft.touched:
        tallies[layout.BELIEF] = np.arange(len(keys)) == places[-1]
    tallies[layout.BELIEF] = (tallies[layout.BELIEF] + 1e-12) / (tallies[layout.BELIEF] + 1e-12).sum()
    model.state = old._replace(
        stats=np.concatenate([group.stats for group in groups]),
        blur=np.zeros((sum(len(group.mass) for group in groups), draft.rows.shape[1])),
        mass=np.concatenate([group.mass for group in groups]),
        owner=np.repeat(np.arange(len(keys)), [len(group.mass) for group in groups]),
        ids=np.array([ids[key] for key in keys], np.int64),
        tallies=tallies,
        counts=_transitions(old, keys, heirs, places, contexts),
        traits=np.full((len(keys), layout.TRAITS, 2), -1, np.int64),
    )
    return changes


def _transitions(
    old: State, keys: list[int], heirs: dict[int, int], places: layout.Ints, contexts: layout.Ints
) -> Floats:
    """Counted afresh for clusters that are in the window, and carried over for those that are away."""
    carry = np.array([[heirs.get(each, each) == key for key in keys] for each in old.ids.tolist()], float)
    carry = carry.reshape(len(old.ids), len(keys))
    counts: Floats = carry.T @ old.counts @ carry
    known = places >= 0
    places, contexts = places[known], contexts[known]
    fresh = np.zeros_like(counts)
    np.add.at(fresh, (contexts[1:], places[:-1], places[1:]), 1)
    present = fresh.sum(axis=(0, 2)) >= _ENOUGH_TO_RECOUNT
    counts[:, present] = fresh[:, present]
    return np.ascontiguousarray(counts)
