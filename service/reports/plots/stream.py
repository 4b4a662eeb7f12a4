"""A stream's picture: readings over time by mode, beside a scatter with the clusters or their spectra."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse, Rectangle
from numpy.typing import NDArray

from service.errors import Problem
from service.fields.bursts import burst_of
from service.reports.plots.style import COLOURS, GREY
from service.stream.views.model import living_id

STRIPS = {"unusual": "#c1121f", "first stay in a mode": "#7b2cbf", "unhealthy sensor": "#e09f00"}
_LETTERS_AN_INCH = 11  # at the house style's size, with room for wide ones
_LEGEND_ROW = 0.2  # inches


@dataclass
class Points:
    """One stream's sample, as arrays."""

    when: NDArray[Any]
    values: dict[str, NDArray[np.float64]]
    clusters: NDArray[np.int64]  # ids of today; 0 for warm-up
    outliers: NDArray[np.bool_]
    colours: dict[int, str]
    trouble: dict[str, NDArray[np.bool_]] = field(default_factory=dict)  # by a key of STRIPS

    @classmethod
    def of(
        cls,
        model: dict[str, Any],
        when: NDArray[Any],
        values: Mapping[str, Sequence[object]],
        clusters: Sequence[int | None],
        outliers: Sequence[bool | None],
    ) -> Self:
        """`model` is as `GET /model` has it, and the clusters are those that the readings got on arrival."""
        return cls(
            when,
            {name: np.array(list(map(_drawable, column))) for name, column in values.items()},
            np.array([living_id(model, cluster) or 0 for cluster in clusters]),
            np.array(list(map(bool, outliers))),
            {
                cluster["id"]: cluster["color"] or COLOURS[place % len(COLOURS)]
                for place, cluster in enumerate(model["clusters"])
            },
        )

    def draw_strips(self, axes: Axes) -> None:
        """Above the readings over time."""
        for height, (kind, where) in enumerate(self.trouble.items()):
            heights = np.full(np.count_nonzero(where), 1.04 + 0.07 * height)
            style: dict[str, Any] = {"marker": "|", "s": 30, "clip_on": False, "rasterized": True}
            axes.scatter(
                self.when[where], heights, c=STRIPS[kind], transform=axes.get_xaxis_transform(), **style
            )

    def draw(self, axes: Axes, x: NDArray[Any], y: NDArray[Any]) -> None:
        colours = [self.colours.get(cluster, GREY) for cluster in self.clusters.tolist()]
        axes.scatter(x, y, c=colours, s=14 if len(x) < 500 else 5, linewidths=0, rasterized=True)
        axes.scatter(x[self.outliers], y[self.outliers], c="black", s=14, marker="x", linewidths=0.6)


def _drawable(value: object) -> float:
    """Matplotlib cannot scale an axis that reaches the ends of the floats."""
    return float(value) if isinstance(value, int | float) and abs(value) < 1e150 else np.nan


def legend_height(points: Points, model: dict[str, Any], width: float) -> float:
    """In inches, like the panel's width."""
    handles = _legend(points, model)
    return _LEGEND_ROW * -(-len(handles) // _legend_columns(handles, width))


def draw_stream(panel: SubFigure, points: Points, model: dict[str, Any], most_series: int) -> None:
    features = _most_telling(points, most_series)
    if not features:
        raise Problem(422, "--plot: there is no feature to draw")
    grid = panel.add_gridspec(len(features), 2, width_ratios=(5, 3))
    width, height = panel.bbox.width / panel.dpi, panel.bbox.height / panel.dpi
    # The label of an axis must be no longer than the axis, or it runs into its neighbour's.
    room = int(_LETTERS_AN_INCH * (height - 1 - legend_height(points, model, width)) / len(features))
    axes = None
    for row, name in enumerate(features):
        axes = panel.add_subplot(grid[row, 0], sharex=axes, ylabel=_wrapped(name, room))
        points.draw(axes, points.when, points.values[name])
        if row == 0:
            points.draw_strips(axes)
        axes.tick_params(labelbottom=row == len(features) - 1)
        axes.xaxis.get_offset_text().set_visible(row == len(features) - 1)
    if axes and points.when.dtype.kind != "M":
        axes.set_xlabel("reading")
    side = panel.add_subplot(grid[:, 1], xlabel=_wrapped(features[0], 50))
    if "sample_rate" in model:
        _draw_spectra(side, points, model, features[0])
    elif len(features) > 1:
        _draw_scatter(side, points, model, features[0], features[1])
        side.set_ylabel(_wrapped(features[1], room * len(features)))
    else:
        _draw_histogram(side, points, features[0])
    handles = _legend(points, model)
    columns = _legend_columns(handles, width)
    panel.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)


def _most_telling(points: Points, most: int) -> list[str]:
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


def _draw_scatter(axes: Axes, points: Points, model: dict[str, Any], x: str, y: str) -> None:
    points.draw(axes, points.values[x], points.values[y])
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


def _draw_spectra(axes: Axes, points: Points, model: dict[str, Any], feature: str) -> None:
    """Of that feature's channel or burst, or else of the first."""
    names = list(model["clusters"][0]["spectrum"])
    name = next((each for each in names if each in (feature, burst_of(feature))), names[0])
    for cluster in model["clusters"]:
        spectrum = cluster["spectrum"][name]
        axes.plot(spectrum["frequency"], spectrum["amplitude"], ".-", color=points.colours[cluster["id"]])
    unit = "Hz" if model["sample_rate"] else "cycles a sample"
    axes.set(xscale="log", xlabel=f"frequency ({unit})", ylabel=_wrapped(f"amplitude of {name}", 50))
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter("{x:g}")


def _draw_histogram(axes: Axes, points: Points, name: str) -> None:
    values = points.values[name]
    ids = np.unique(points.clusters).tolist()
    groups = [values[(points.clusters == cluster) & np.isfinite(values)] for cluster in ids]
    axes.hist(groups, bins=40, stacked=True, color=[points.colours.get(cluster, GREY) for cluster in ids])
    axes.set_ylabel("readings")


def _legend(points: Points, model: dict[str, Any]) -> list[Line2D]:
    entries = [
        (f"{cluster['id']}: {_short(cluster['name'], 120)}", points.colours[cluster["id"]], "o")
        for cluster in model["clusters"]
    ]
    entries.append(("warm-up, or a retired cluster", GREY, "o"))
    entries += [("outlier", "black", "x")] if points.outliers.any() else []
    entries += [(kind, STRIPS[kind], "|") for kind in points.trouble]
    return [Line2D([], [], ls="", label=label, color=colour, marker=mark) for label, colour, mark in entries]


def _legend_columns(handles: list[Line2D], width: float) -> int:
    longest = max(len(str(handle.get_label())) for handle in handles)
    return max(1, int(width / (0.7 + longest / _LETTERS_AN_INCH)))


def _wrapped(text: str, width: int) -> str:
    lines = textwrap.wrap(text, width := max(width, 6))
    return "\n".join([*lines[:3], _short("".join(lines[3:]), width)]).strip()


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
