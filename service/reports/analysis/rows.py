"""From readings and their field names to the result of `saliency`, `hierarchy`, `views` or `subspaces`."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from estimators.batch.arrays import Floats, Progress, unwatched
from estimators.batch.grouping import Grouping
from estimators.batch.hierarchy import DEFAULT_SPLITS, grow_tree
from estimators.batch.saliency import find_saliency
from estimators.batch.subspaces import find_subspaces
from estimators.batch.sweep import MOST_CLUSTERS
from estimators.batch.views import find_views
from service.errors import Problem
from service.reports.analysis.request import Request
from service.reports.analysis.sheet import Sheet

Result = dict[str, Any]


def analyse_rows(
    request: Request,
    rows: Floats,
    names: Sequence[str],
    progress: Progress = unwatched,
    angles: Collection[str] = (),
) -> Result:
    """`rows` are (readings, names), with NaN for a missing value. Unusable data raises Problem."""
    if request.kind not in _KINDS:
        raise Problem(422, f"{request.kind} is an analysis of tracks, and these are readings")
    sheet = Sheet.of(rows, names, request.clusters, angles)
    return {
        "kind": request.kind,
        "method": request.chosen_method,
        "seed": request.seed,
        "features": sheet.names,
        "ignored": sheet.ignored,
        **_KINDS[request.kind](request, sheet, progress),
    }


def _saliency(request: Request, sheet: Sheet, progress: Progress) -> Result:
    found = find_saliency(sheet.rows, request.chosen_method, request.clusters, request.seed, progress)
    clusters = []
    for cluster, saliency in enumerate(found.saliency):
        members = found.labels == cluster
        parts = range(int(found.sublabels[members].max()) + 1)
        finer = [{"id": part + 1, **sheet.describe(members & (found.sublabels == part))} for part in parts]
        clusters.append(
            {
                "id": cluster + 1,
                **sheet.describe(members),
                "saliency": sheet.by_name(saliency.round(4)),
                "subclusters": finer if len(finer) > 1 else [],
            }
        )
    return {
        "notes": _notes(request, sheet, found.fitted, [len(clusters)]),
        "bic": found.bic,
        "saliency": sheet.by_name(found.overall.round(4)),
        "clusters": clusters,
        "anomalies": sheet.positions(found.anomalies),
        "labels": sheet.labels(found.labels),
        "sublabels": sheet.labels(found.sublabels),
    }


def _hierarchy(request: Request, sheet: Sheet, progress: Progress) -> Result:
    splits, background = request.splits or DEFAULT_SPLITS, request.chosen_method == "background"
    tree = grow_tree(sheet.rows, request.clusters, splits, background, request.seed, progress)
    nodes = [
        {
            "id": node + 1,
            "parent": None if parent is None else parent + 1,
            "own": int((tree.labels == node).sum()),
            **sheet.describe(tree.members(node)),
        }
        for node, parent in enumerate(tree.parents)
    ]
    stopped = len(set(tree.parents) - {None}) == splits
    notes = [f"the tree stopped at its limit on splits, {splits}, so leaves may have sub-modes"] * stopped
    return {"notes": notes, "nodes": nodes, "labels": sheet.labels(tree.labels)}


def _views(request: Request, sheet: Sheet, progress: Progress) -> Result:
    found = find_views(sheet.rows, request.chosen_method, request.clusters, request.seed, progress)
    views = [_grouping(sheet, view) for view in found.views]
    for view in views:
        view["settings"] = {"model": "student", "features": view["features"], "clusters": view["clusters"]}
    return {
        "notes": _notes(request, sheet, found.fitted, [view["clusters"] for view in views]),
        "bic": found.bic,
        "single_bic": found.single_bic,
        "views": views,
        "labels": views[0]["labels"],
    }


def _subspaces(request: Request, sheet: Sheet, progress: Progress) -> Result:
    found = find_subspaces(sheet.rows, request.clusters, request.seed, progress)
    subspaces = [_grouping(sheet, subspace) for subspace in found.subspaces]
    return {
        "notes": _notes(request, sheet, found.fitted, [each["clusters"] for each in subspaces]),
        "tried": found.tried,
        "subspaces": subspaces,
        "labels": subspaces[0]["labels"] if subspaces else sheet.labels(np.zeros(len(sheet.rows), np.intp)),
    }


def _grouping(sheet: Sheet, grouping: Grouping) -> Result:
    return {
        "features": [sheet.names[feature] for feature in grouping.features],
        "clusters": grouping.clusters,
        "gain": grouping.gain,
        "profiles": [
            {"id": cluster + 1, **sheet.describe(grouping.labels == cluster, grouping.features)}
            for cluster in range(grouping.clusters)
        ],
        "labels": sheet.labels(grouping.labels),
    }


def _notes(request: Request, sheet: Sheet, fitted: int, counts: list[int]) -> list[str]:
    notes = []
    if fitted < len(sheet.rows):
        notes.append(f"the model was fitted on {fitted:,} rows drawn at random, and then labelled every row")
    if MOST_CLUSTERS in counts and not request.clusters:
        notes.append(
            f"the search ends at {MOST_CLUSTERS} clusters and reached that; there may be more, or the data"
            " may drift rather than fall into modes"
        )
    if request.clusters and any(count < request.clusters for count in counts):
        notes.append(f"of the {request.clusters} clusters asked for, some were left with no rows")
    return notes


_KINDS: dict[str, Callable[[Request, Sheet, Progress], Result]] = {
    "saliency": _saliency,
    "hierarchy": _hierarchy,
    "views": _views,
    "subspaces": _subspaces,
}
