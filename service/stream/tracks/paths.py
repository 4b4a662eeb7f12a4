"""From angles back to the user's coordinates, and a shape stream's clusters as `GET /model` has them."""

from typing import Any

import numpy as np

from estimators.batch.arrays import Floats
from service.config.stream_settings import StreamSettings
from service.stream.admit.schema import Schema
from service.stream.learner import Learner
from service.stream.record.rows import Rows
from service.stream.tracks.rows import ANGLES, GEOGRAPHIC, REACH, START, angles_to_learn, headings
from service.stream.views.model import describe_look, describe_movement

_MODELS = 25  # tracks, the most like a cluster's own angles, from which its path takes its place and size


def retraced(values: Floats, geographic: bool) -> Floats:
    """The smoothed track that a row stands for."""
    from estimators.shapes.track import placed_path

    return placed_path(values[:ANGLES], values[START], values[REACH], geographic)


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
                "path": _typical_track(cluster.figures["center"], models, ignore_rotation).tolist(),
                "angles": cluster.figures["center"].tolist(),
                "concentration": float(np.median(cluster.figures["concentration"])),
                "parts": [],
            }
        )
    return described


def _typical_track(angles: Floats, models: Floats, ignore_rotation: bool) -> Floats:
    """From the start of the most central of these rows, and with their median reach."""
    from estimators.shapes.track import most_central, placed_path

    if not len(models):
        return placed_path(angles, np.zeros(2), 1.0, geographic=False)
    central = models[most_central(models[:, START])]
    if ignore_rotation:
        angles = angles + headings(central[None])[0]
    return placed_path(angles, central[START], float(np.median(models[:, REACH])), bool(central[GEOGRAPHIC]))
