"""From named tracks to the result of `shapes`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from estimators.batch.arrays import Floats, Progress, stage, unwatched
from estimators.shapes.clustering import cluster_shapes
from estimators.shapes.corners import angle_count
from estimators.shapes.track import (
    DEFAULT_SMOOTHING,
    NoShape,
    most_central,
    path_angles,
    placed_path,
    project,
    reach_of,
    smooth_path,
)
from service.errors import Problem
from service.phrases import counted, listed
from service.reports.analysis.request import Request


class _Track(NamedTuple):
    start: Floats  # in the user's coordinates
    reach: float  # the distance from there to the farthest point
    path: Floats


def analyse_tracks(
    request: Request, tracks: Mapping[str, Floats], geographic: bool = False, progress: Progress = unwatched
) -> dict[str, Any]:
    """Each track is (points, 2): x and y, or if `geographic` longitude and latitude. Raises Problem."""
    smoothing = DEFAULT_SMOOTHING if request.smoothing is None else request.smoothing
    usable, skipped = _smoothed(tracks, geographic, smoothing, stage(progress, 0.0, 0.3))
    if len(usable) < (fewest := max(request.clusters or 0, 2)):
        why = listed([f"{name!r} {reason}" for name, reason in skipped.items()], 3)
        cause = f"too few tracks: this needs at least {fewest} that move, and has {len(usable)}"
        raise Problem(422, f"{cause}; {why}" if why else cause)
    kept, relative = list(usable.values()), bool(request.ignore_rotation)
    count = request.angles or angle_count([track.path for track in kept])
    angles = np.array([path_angles(track.path, count, relative) for track in kept])
    found = cluster_shapes(
        angles, request.chosen_method, request.clusters, request.seed, stage(progress, 0.3, 1)
    )
    clusters = []
    for cluster, center in enumerate(found.centers):
        members = [kept[index] for index in np.flatnonzero(found.labels == cluster)]
        clusters.append(
            {
                "id": cluster + 1,
                "size": len(members),
                "weight": len(members) / len(kept),
                "concentration": float(found.concentrations[cluster]),
                "angles": center.tolist(),
                "path": _cluster_path(center, members, relative, geographic).tolist(),
            }
        )
    labels = dict(zip(usable, (found.labels + 1).tolist(), strict=True))
    outliers = {name for name, is_outlier in zip(usable, found.outliers, strict=True) if is_outlier}
    is_short = len(clusters) < (request.clusters or 0)
    return {
        "kind": "shapes",
        "method": request.chosen_method,
        "seed": request.seed,
        "angles": count,
        "smoothing": smoothing,
        "ignore_rotation": relative,
        "geographic": geographic,
        "notes": [f"the tracks fill only {counted(len(clusters), 'cluster')}"] * is_short,
        "skipped": skipped,
        "clusters": clusters,
        "outliers": [position for position, name in enumerate(tracks) if name in outliers],
        "tracks": list(tracks),
        "labels": [labels.get(name) for name in tracks],
    }


def _smoothed(
    tracks: Mapping[str, Floats], geographic: bool, smoothing: float, progress: Progress
) -> tuple[dict[str, _Track], dict[str, str]]:
    """The tracks that have a shape, and the reason for each that has none."""
    usable, skipped = {}, {}
    for done, (name, points) in enumerate(tracks.items(), 1):
        try:
            flat = project(points) if geographic else np.asarray(points, np.float64)
            path = smooth_path(flat, smoothing)
            usable[name] = _Track(np.asarray(points[0]), reach_of(flat), path)
        except NoShape as flaw:
            skipped[name] = str(flaw)
        progress(done / len(tracks))
    return usable, skipped


def _cluster_path(angles: Floats, members: list[_Track], relative: bool, geographic: bool) -> Floats:
    """A shape has no place or size. It is given a central member's start, and the members' median reach."""
    model = members[most_central(np.array([track.start for track in members]))]
    if relative:
        angles = angles + path_angles(model.path, 2)[0] - path_angles(model.path, 2, ignore_rotation=True)[0]
    return placed_path(angles, model.start, float(np.median([track.reach for track in members])), geographic)
