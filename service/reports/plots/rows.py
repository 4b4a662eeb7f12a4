"""Pictures of the analyses of readings."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from estimators.batch.arrays import Floats, Ints
from service.phrases import counted, listed
from service.reports.analysis.report import depth_first, traits
from service.reports.plots.style import colour, house_style, new_figure

Result = dict[str, Any]
Columns = Mapping[str, Floats]

_MOST_PANELS = 9
_MOST_POINTS = 10_000
_MOST_FEATURES = 40
_MOST_NODES = 40
_SAME_LABELS = 0.98


def plot_rows(path: str | None, result: Result, rows: Floats, names: Sequence[str], title: str) -> Figure:
    with house_style():
        figure = new_figure(13, 6)
        draw = {"saliency": _saliency, "hierarchy": _hierarchy}.get(result["kind"], _groupings)
        draw(figure, result, dict(zip(names, rows.T, strict=True)))
        figure.suptitle(title, fontweight="bold")
        if path:
            figure.savefig(path)
    return figure


def _saliency(figure: Figure, result: Result, columns: Columns) -> None:
    grid, points = figure.subplots(1, 2)
    names = sorted(result["features"], key=lambda name: -result["saliency"][name])[:_MOST_FEATURES]
    clusters = result["clusters"]
    saliencies = [[each["saliency"][name] for each in clusters] for name in names]
    figure.colorbar(grid.imshow(saliencies, cmap="Blues", vmin=0, vmax=1, aspect="auto"), label="saliency")
    grid.set_yticks(range(len(names)), names)
    grid.set_xticks(range(len(clusters)), [f"{each['id']}\n{each['weight']:.0%}" for each in clusters])
    for label, each in zip(grid.get_xticklabels(), clusters, strict=True):
        label.set(color=colour(each["id"]), fontweight="bold")
    grid.set_xlabel("cluster, and its share")
    x, y = _scatter(points, columns, result["features"], result["labels"])
    odd = result["anomalies"][:_MOST_POINTS]
    points.scatter(x[odd], y[odd], c="black", s=22, marker="x", linewidths=0.8, label="anomaly")
    points.legend()


def _hierarchy(figure: Figure, result: Result, columns: Columns) -> None:
    tree, points = figure.subplots(1, 2)
    nodes = result["nodes"]
    inner = {node["parent"] for node in nodes}
    shown = list(depth_first(nodes[:_MOST_NODES]))
    places = {node["id"]: (depth, -line) for line, (node, depth) in enumerate(shown)}
    for node, _ in shown:
        x, y = places[node["id"]]
        words = f"{node['id']}: {counted(node['size'], 'reading')}"
        if node["id"] in inner:
            words += f", {node['own']:,} stay"
        if node["parent"]:
            left, above = places[node["parent"]]
            tree.plot([left, left, x], [above, y, y], color="grey", linewidth=0.8, zorder=0)
            words += f"; {traits(node, nodes[node['parent'] - 1], most=1)}"
        tree.scatter(x, y, s=70, color=colour(0 if node["id"] in inner else node["id"]))
        label = tree.annotate(
            words, (x, y), (8, 0), textcoords="offset points", va="center", size=8, clip_on=True
        )
        label.set_in_layout(False)
    tree.set(xlim=(-0.5, 4 * max(depth for _, depth in shown) + 8), ylim=(-max(len(shown), 8), 1))
    tree.set_axis_off()
    _scatter(points, columns, result["features"], [0 if each in inner else each for each in result["labels"]])
    points.set_title("leaves in colour; grey readings stay on inner nodes")


def _groupings(figure: Figure, result: Result, columns: Columns) -> None:
    whole = {"features": result["features"], "clusters": 1, "labels": result["labels"]}
    found = result["views"] if result["kind"] == "views" else _distinct(result["subspaces"])
    shown = found[:_MOST_PANELS] or [whole]
    across = min(len(shown), 3)
    down = math.ceil(len(shown) / across)
    figure.set_size_inches(max(4.4 * across, 7), 4 * down + 0.4)
    for place, each in enumerate(shown, 1):
        axes = figure.add_subplot(down, across, place)
        _scatter(axes, columns, each["features"], each["labels"])
        names = textwrap.fill(listed(each["features"], 6), 48)
        axes.set_title(f"{names}\n{counted(each['clusters'], 'cluster')}", size=9)


def _distinct(subspaces: list[Result]) -> list[Result]:
    """Overlapping subspaces often hold the same clusters, and the best of them shows those."""
    kept: list[tuple[Result, Ints]] = []
    for each in subspaces:
        ids = np.array([label or 0 for label in each["labels"]])
        alike = (other for shown, other in kept if shown["clusters"] == each["clusters"])
        if not any((ids == other).mean() >= _SAME_LABELS for other in alike):
            kept.append((each, ids))
    return [each for each, _ in kept]


def _scatter(
    axes: Axes, columns: Columns, features: list[str], labels: list[int | None]
) -> tuple[Floats, Floats]:
    """Draw the two features that best show the clusters, or a lone one in row order. Returns the two."""
    ids = np.array([label or 0 for label in labels])
    first, *second = _best_pair(columns, features, ids)
    across, up = (first, second[0]) if second else (None, first)
    x = np.arange(1.0, len(ids) + 1) if across is None else columns[across]
    y, some = columns[up], slice(None, None, 1 + len(ids) // _MOST_POINTS)
    size = 14 if len(ids) < 500 else 5
    axes.scatter(
        x[some], y[some], c=[*map(colour, ids[some].tolist())], s=size, linewidths=0, rasterized=True
    )
    axes.set(xlabel=across or "reading", ylabel=up)
    return x, y


def _best_pair(columns: Columns, features: list[str], ids: Ints) -> list[str]:
    """The pair of features in which the clusters' means span the largest area, against their spread."""
    if len(features) <= 2:
        return features
    means = []
    for name in features:
        seen = ~np.isnan(columns[name])
        values = columns[name][seen] / np.abs(columns[name][seen]).max()
        sums, sizes = (np.bincount(ids[seen], each, ids.max() + 1) for each in (values - values.mean(), None))
        means.append(sums / np.sqrt(np.maximum(sizes, 1) * len(values)) / (values.std() or 1.0))
    between = np.array(means) @ np.array(means).T
    own = between.diagonal() + 0.05  # so that, with two clusters, the two best features still win
    areas = np.triu(np.outer(own, own) - between**2, 1)
    return [features[index] for index in divmod(int(areas.argmax()), len(features))]
