"""The picture that `cluster --plot` draws: readings over time by mode, beside a scatter with the clusters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse, Rectangle
from numpy.typing import NDArray

from service.cli.cluster.labelling import Labeller, Sampled
from service.cli.cluster.summary import living_id
from service.cli.terminal import say
from service.errors import Problem
from service.intake.table import Table
from service.reporting.drawing import COLOURS, GREY, house_style
from service.stream.outcome import Event
from service.stream.status import is_unusual
from service.times import parse_time

_MOST_STREAMS = 6
_MOST_SERIES = 4
_STRIPS = {"unusual": "#c1121f", "first stay in a mode": "#7b2cbf", "unhealthy sensor": "#e09f00"}


@dataclass
class _Points:
    """One stream's sample, as arrays."""

    when: NDArray[Any]
    values: dict[str, NDArray[np.float64]]
    clusters: NDArray[np.int64]  # ids at the end of the file; 0 for warm-up
    outliers: NDArray[np.bool_]
    colours: dict[int, str]
    trouble: dict[str, NDArray[np.bool_]]  # by a key of _STRIPS

    def draw_strips(self, axes: Axes) -> None:
        """Above the readings over time."""
        for height, (kind, where) in enumerate(self.trouble.items()):
            heights = np.full(np.count_nonzero(where), 1.04 + 0.07 * height)
            style: dict[str, Any] = {"marker": "|", "s": 30, "clip_on": False, "rasterized": True}
            axes.scatter(
                self.when[where], heights, c=_STRIPS[kind], transform=axes.get_xaxis_transform(), **style
            )

    def draw(self, axes: Axes, x: NDArray[Any], y: NDArray[Any]) -> None:
        colours = [self.colours.get(cluster, GREY) for cluster in self.clusters.tolist()]
        axes.scatter(x, y, c=colours, s=14 if len(x) < 500 else 5, linewidths=0, rasterized=True)
        axes.scatter(x[self.outliers], y[self.outliers], c="black", s=14, marker="x", linewidths=0.6)


def plot(path: str, table: Table, labeller: Labeller, title: str) -> None:
    streams = list(dict.fromkeys(each.stream for each in sorted(labeller.sample, key=lambda each: each.seq)))
    if not streams:
        raise Problem(422, "--plot: there are no readings to draw")
    if len(streams) > _MOST_STREAMS:
        say(f"The plot shows {_MOST_STREAMS} of the {len(labeller.streams):,} streams.")
    streams = streams[:_MOST_STREAMS]
    with house_style():
        figure = Figure((14, 6 if len(streams) == 1 else 3.6 * len(streams)), 110, layout="constrained")
        for stream, panel in zip(streams, figure.subfigures(len(streams), squeeze=False).flat, strict=True):
            model = labeller.streams[stream].describe()
            sample = [each for each in labeller.sample if each.stream == stream]
            panel.suptitle(stream if labeller.stream_column else title, fontweight="bold")
            points = _points(sample, model, table.time_field, labeller.settings.missing)
            points.trouble = _trouble(sample, labeller.tallies[stream].trouble)
            _draw_stream(panel, points, model, _MOST_SERIES if len(streams) == 1 else 2)
        figure.savefig(path)


def _points(sample: list[Sampled], model: dict[str, Any], time: str | None, missing: list[float]) -> _Points:
    def number(value: object) -> float:
        # Matplotlib cannot scale an axis that reaches the ends of the floats.
        usable = isinstance(value, int | float) and value not in missing and abs(value) < 1e150
        return float(value) if usable and isinstance(value, int | float) else np.nan

    when: NDArray[Any] = np.array([each.seq for each in sample])
    if time and all(each.reading[time] is not None for each in sample):
        when = np.array([parse_time(each.reading[time]) for each in sample], "datetime64[ns]")
    return _Points(
        when,
        {name: np.array([number(each.reading.get(name)) for each in sample]) for name in model["features"]},
        np.array([living_id(model, each.answer.cluster) or 0 for each in sample]),
        np.array([bool(each.answer.outlier) for each in sample]),
        {cluster["id"]: COLOURS[place % len(COLOURS)] for place, cluster in enumerate(model["clusters"])},
        {},
    )


def _trouble(sample: list[Sampled], events: list[Event]) -> dict[str, NDArray[np.bool_]]:
    seqs, clusters = (
        np.array([each.seq for each in sample]),
        np.array([each.answer.cluster for each in sample]),
    )
    novel, unwell = np.zeros((2, len(sample)), bool)
    for event in events:
        if event.kind == "novel":
            left = seqs[(seqs > event.seq) & (clusters != event.cluster)].min(initial=seqs.max() + 1)
            novel |= (event.seq <= seqs) & (seqs < left)
        elif event.kind == "health":
            unwell[seqs >= event.seq] = bool(event.detail)
    unusual = np.array([bool(is_unusual(each.answer.unusual_score)) for each in sample])
    return {kind: where for kind, where in zip(_STRIPS, (unusual, novel, unwell), strict=True) if where.any()}


def _draw_stream(panel: SubFigure, points: _Points, model: dict[str, Any], most_series: int) -> None:
    features = _most_telling(points, most_series)
    if not features:
        raise Problem(422, "--plot: there is no feature to draw")
    grid = panel.add_gridspec(len(features), 2, width_ratios=(5, 3))
    axes = None
    for row, name in enumerate(features):
        axes = panel.add_subplot(grid[row, 0], sharex=axes, ylabel=_short(name, 26))
        points.draw(axes, points.when, points.values[name])
        if row == 0:
            points.draw_strips(axes)
        axes.tick_params(labelbottom=row == len(features) - 1)
        axes.xaxis.get_offset_text().set_visible(row == len(features) - 1)
    if axes and points.when.dtype.kind != "M":
        axes.set_xlabel("reading")
    side = panel.add_subplot(grid[:, 1], xlabel=_short(features[0], 60))
    if len(features) > 1:
        _draw_scatter(side, points, model, features[0], features[1])
    else:
        _draw_histogram(side, points, features[0])
    panel.legend(handles=_legend(points, model), loc="outside lower center", ncols=4, frameon=False)


def _most_telling(points: _Points, most: int) -> list[str]:
    """Features that set the clusters apart, each as unlike those before it as can be."""
    standard = {}
    for name, values in points.values.items():
        if (spread := np.nanstd(values)) > 0 and np.nanmax(values) > np.nanmin(values):
            standard[name] = np.nan_to_num((values - np.nanmean(values)) / spread)
    members = [points.clusters == cluster for cluster in np.unique(points.clusters)]
    merit = {
        name: 0.01 + sum(z[its].sum() ** 2 / its.sum() for its in members) / len(z)
        for name, z in standard.items()
    }
    chosen: list[str] = []
    while merit and len(chosen) < most:
        chosen.append(best := max(merit, key=merit.__getitem__))
        del merit[best]
        for name in merit:
            merit[name] *= 1.05 - np.mean(standard[name] * standard[best]) ** 2
    return chosen or list(points.values)[:1]


def _draw_scatter(axes: Axes, points: _Points, model: dict[str, Any], x: str, y: str) -> None:
    points.draw(axes, points.values[x], points.values[y])
    axes.set_ylabel(_short(y, 60))
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())  # a wide cluster must not shrink the readings
    for cluster in model["clusters"]:
        colour = points.colours[cluster["id"]]
        for part in cluster.get("parts") or [cluster]:
            if (outline := _outline(part, x, y)) is not None:
                outline.set(fill=False, edgecolor=colour, linewidth=1.3)
                axes.add_patch(outline)
        if None not in (center := [cluster.get("center", {}).get(name) for name in (x, y)]):
            badge = {"boxstyle": "circle", "facecolor": "white", "edgecolor": colour}
            axes.annotate(str(cluster["id"]), (center[0], center[1]), ha="center", va="center", bbox=badge)


def _outline(part: dict[str, Any], x: str, y: str) -> Rectangle | Ellipse | None:
    """A box for a family with bounds, and for the others an ellipse at two standard deviations."""
    keys = ("lower", "upper") if "lower" in part else ("center", "spread")
    first, second = (np.array([part.get(key, {}).get(name) for name in (x, y)], float) for key in keys)
    if not np.isfinite([first, second]).all():
        return None
    if "lower" in part:
        return Rectangle((first[0], first[1]), *(second - first))
    if "covariance" not in part:
        return Ellipse((first[0], first[1]), *(4 * second))
    variances, directions = np.linalg.eigh([[part["covariance"][a][b] for b in (x, y)] for a in (x, y)])
    angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
    return Ellipse((first[0], first[1]), *(4 * np.sqrt(variances.clip(0))), angle=angle)


def _draw_histogram(axes: Axes, points: _Points, name: str) -> None:
    values = points.values[name]
    ids = np.unique(points.clusters).tolist()
    groups = [values[(points.clusters == cluster) & np.isfinite(values)] for cluster in ids]
    axes.hist(groups, bins=40, stacked=True, color=[points.colours.get(cluster, GREY) for cluster in ids])
    axes.set_ylabel("readings")


def _legend(points: _Points, model: dict[str, Any]) -> list[Line2D]:
    entries = [
        (f"{cluster['id']}: {_short(cluster['name'], 50)}", points.colours[cluster["id"]], "o")
        for cluster in model["clusters"]
    ]
    entries.append(("warm-up, or a retired cluster", GREY, "o"))
    entries += [("outlier", "black", "x")] if points.outliers.any() else []
    entries += [(kind, _STRIPS[kind], "|") for kind in points.trouble]
    return [Line2D([], [], ls="", label=label, color=colour, marker=mark) for label, colour, mark in entries]


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
