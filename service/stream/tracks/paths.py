"""From angles back to the user's coordinates, and a shape stream's clusters as `GET /model` has them."""

from typing import Any

import numpy as np

from estimators.batch.arrays import Floats
from service.settings import StreamSettings
from service.stream.admit.schema import Schema
from service.stream.learner import Learner
from service.stream.log import Rows
from service.stream.tracks.rows import ANGLES, COLUMNS, GEOGRAPHIC, REACH, START, angles_to_learn, headings
from service.stream.views.model import describe_look, describe_movement

_MODELS = 25  # tracks, the most like a cluster's own angles, from which its path takes its place and size


def retraced(values: Floats, geographic: bool) -> Floats:
    """The smoothed track that a row stands for."""
    from estimators.shapes.track import typical_path, unproject

    path = typical_path(values[:ANGLES])
    path *= values[REACH] / np.hypot(*path.T).max()
    return unproject(path, values[START]) if geographic else np.asarray(path + values[START])


def describe_tracks(
    learner: Learner | None, schema: Schema, settings: StreamSettings, rows: Rows, unfinished: int
) -> dict[str, Any]:
    """For a shape stream, whose retained tracks are `rows`."""
    geographic = settings.geographic or bool(len(rows) and rows["values"][-1, GEOGRAPHIC])
    return {
        "features": settings.features or (["lon", "lat"] if geographic else ["x", "y"]),
        "ignored": {**schema.ignored},
        "geographic": geographic,
        "open_tracks": unfinished,
        "clusters": _describe_shapes(learner, rows, settings.ignore_rotation) if learner else [],
        **(describe_movement(learner, schema) if learner else {"transitions": [], "merged": {}}),
    }


def _describe_shapes(learner: Learner, rows: Rows, ignore_rotation: bool) -> list[dict[str, Any]]:
    """`rows` are the retained tracks."""
    merged, clusters = learner.model.merged(), learner.model.clusters()
    labels = [merged.get(cluster, cluster) for cluster in rows["cluster"].tolist()]
    values = rows["values"]
    angles = angles_to_learn(values, ignore_rotation)
    likeness = np.array([np.cos(angles - each.figures["center"]).sum(axis=1) for each in clusters])
    described = []
    for place, cluster in enumerate(clusters):
        members = np.flatnonzero(likeness.argmax(axis=0) == place)
        members = members if len(members) else np.arange(len(rows))
        models = values[members[np.argsort(-likeness[place, members], kind="stable")[:_MODELS]]]
        described.append(
            {
                **describe_look(learner, cluster.id),
                "weight": float(cluster.weight),
                "size": labels.count(cluster.id),
                "path": _placed(cluster.figures["center"], models, ignore_rotation).tolist(),
                "angles": cluster.figures["center"].tolist(),
                "concentration": float(np.median(cluster.figures["concentration"])),
                "parts": [],
            }
        )
    return described


def _placed(angles: Floats, models: Floats, ignore_rotation: bool) -> Floats:
    """A shape has no place or size. It is given a central track's start, and the median reach."""
    typical = np.zeros(len(COLUMNS))
    typical[:ANGLES], typical[REACH] = angles, 1
    if len(models):
        central = models[np.hypot(*(models[:, START] - np.median(models[:, START], axis=0)).T).argmin()]
        typical[ANGLES:] = central[ANGLES:]
        typical[REACH] = np.median(models[:, REACH])
        typical[:ANGLES] += headings(central[None])[0] if ignore_rotation else 0
    return retraced(typical, bool(typical[GEOGRAPHIC]))
