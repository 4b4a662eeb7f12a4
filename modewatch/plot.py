"""The picture of a stream's retained readings."""

from datetime import UTC
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib.figure import Figure

from modewatch.base import File
from modewatch.errors import BadInput, public_errors
from service.reports.plots.stream import STRIPS, Points, draw_stream, legend_height
from service.reports.plots.style import house_style, new_figure
from service.times import local, parse_time


def history_figure(
    path: File | None, rows: list[dict[str, Any]], model: dict[str, Any], zone: str | None
) -> Figure:
    if model["model"] == "shape":
        raise BadInput('a shape stream retains no points; plot the tracks with analyze("shapes", ...)')
    if not rows:
        raise BadInput("there are no readings to draw")
    when = np.array([row["seq"] for row in rows])
    if model["time"]:
        place = ZoneInfo(zone) if zone else UTC
        times = [local(parse_time(row["time"]), place).replace(tzinfo=None) for row in rows]
        when = np.array(times, "datetime64[us]")
    # A feature that has the name of an answer's column is the one that gives way.
    values = {name: [row.get(f"reading.{name}", row.get(name)) for row in rows] for name in model["features"]}
    points = Points.of(
        model, when, values, [row["cluster"] for row in rows], [row["outlier"] for row in rows]
    )
    for kind, key in zip(STRIPS, ("unusual", "novel", "health"), strict=True):
        if (where := np.array([bool(row.get(f"answer.{key}", row[key])) for row in rows])).any():
            points.trouble[kind] = where
    with house_style(), public_errors():
        figure = new_figure(14, 6 + legend_height(points, model, 14))
        figure.suptitle(model["stream"], fontweight="bold")
        draw_stream(figure.subfigures(1, squeeze=False)[0, 0], points, model, most_series=4)
        if path:
            figure.savefig(path)
    return figure
