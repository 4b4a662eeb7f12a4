"""The picture of `shapes`: all tracks together, then each cluster with its typical path."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from estimators.batch.arrays import Floats
from service.phrases import counted, manoeuvre
from service.reports.plots.style import colour, house_style, new_figure

_MOST_TRACKS = 2000


def plot_tracks(path: str | None, result: dict[str, Any], tracks: Mapping[str, Floats], title: str) -> Figure:
    clusters, odd = result["clusters"], set(result["outliers"])
    every = enumerate(zip(tracks.values(), result["labels"], strict=True))
    drawn = [(points, label, at in odd) for at, (points, label) in every if label]
    drawn = drawn[:: 1 + len(drawn) // _MOST_TRACKS]
    across = math.ceil(math.sqrt(len(clusters) + 1))
    down = math.ceil((len(clusters) + 1) / across)
    with house_style():
        figure = new_figure(4.2 * across, 4 * down)
        figure.suptitle(title, fontweight="bold")
        axes = figure.add_subplot(down, across, 1, title="all tracks; dashed ones fit no common shape")
        _draw(axes, drawn, result)
        for place, cluster in enumerate(clusters, 2):
            axes = figure.add_subplot(down, across, place)
            words = manoeuvre(cluster["angles"], result["ignore_rotation"])
            axes.set_title(f"{cluster['id']}: {counted(cluster['size'], 'track')}\n{words}", size=9)
            typical = cluster["path"]
            axes.plot(*zip(*typical, strict=True), color="black", linewidth=2, marker="o", markevery=[0])
            axes.annotate(
                "", typical[-1], typical[-2], arrowprops={"headwidth": 9, "width": 1, "color": "black"}
            )
            _draw(axes, [each for each in drawn if each[1] == cluster["id"]], result)
        if path:
            figure.savefig(path)
    return figure


def _draw(axes: Axes, tracks: list[tuple[Floats, int, bool]], result: dict[str, Any]) -> None:
    lines = LineCollection(
        [points for points, _, _ in tracks],
        colors=[colour(label) for _, label, _ in tracks],
        linestyles=["dashed" if is_odd else "solid" for _, _, is_odd in tracks] or "solid",
        linewidths=0.9,
        alpha=0.7 if len(tracks) < 100 else 0.35,
        zorder=1,
    )
    axes.add_collection(lines)
    axes.autoscale_view()
    latitude = result["clusters"][0]["path"][0][1] if result["geographic"] else 0.0
    axes.set_aspect(1 / max(math.cos(math.radians(latitude)), 0.01), "datalim")
