"""The picture that `cluster --plot` draws, from a sample of the file's rows."""

from datetime import UTC
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.baseline.model import UNUSUAL_SCORE
from service.cli.cluster.labelling import Labeller
from service.cli.terminal import say
from service.errors import Problem
from service.reports.plots.stream import STRIPS, Points, draw_stream, legend_height
from service.reports.plots.style import house_style, new_figure
from service.stream.outcome import Event
from service.stream.record.rows import Rows
from service.times import local

_MOST_STREAMS = 6
_MOST_SERIES = 4
_WIDTH = 14  # inches


def plot(path: str, labeller: Labeller, title: str) -> None:
    streams = [stream for stream in labeller.streams if len(labeller.sample(stream))]
    if not streams:
        raise Problem(422, "--plot: there are no readings to draw")
    if len(streams) > _MOST_STREAMS:
        say(f"The plot shows {_MOST_STREAMS} of the {len(labeller.streams):,} streams.")
    streams = streams[:_MOST_STREAMS]
    models, drawn = [labeller.streams[stream].describe() for stream in streams], []
    for stream, model in zip(streams, models, strict=True):
        drawn.append(points := _points(labeller, stream, model))
        points.trouble = _trouble(labeller.sample(stream), labeller.tallies[stream].trouble)
    height, series = (6, _MOST_SERIES) if len(streams) == 1 else (3.6, 2)
    heights = [height + legend_height(*pair, _WIDTH) for pair in zip(drawn, models, strict=True)]
    with house_style():
        figure = new_figure(_WIDTH, sum(heights))
        panels = figure.subfigures(len(streams), squeeze=False, height_ratios=heights).flat
        for stream, panel, points, model in zip(streams, panels, drawn, models, strict=True):
            panel.suptitle(stream if labeller.stream_column else title, fontweight="bold")
            draw_stream(panel, points, model, series)
        figure.savefig(path)


def _points(labeller: Labeller, stream: str, model: dict[str, Any]) -> Points:
    sample, zone = labeller.sample(stream), labeller.settings.zone or UTC
    when: NDArray[Any] = sample["seq"]
    if sample["own_time"].all():
        offsets = [local(time, zone).utcoffset() for time in sample["time"].tolist()]
        when = sample["time"].astype("datetime64[ns]") + np.array(offsets, "timedelta64[us]")
    values = dict(
        zip(model["features"], labeller.sampled_values(stream, model["features"]).T.tolist(), strict=True)
    )
    return Points.of(model, when, values, sample["cluster"].tolist(), sample["outlier"].tolist())


def _trouble(sample: Rows, events: list[Event]) -> dict[str, NDArray[np.bool_]]:
    seqs, clusters = sample["seq"], sample["cluster"]
    novel, unwell = np.zeros((2, len(sample)), bool)
    for event in events:
        if event.kind == "novel":
            left = seqs[(seqs > event.seq) & (clusters != event.cluster)].min(initial=seqs.max() + 1)
            novel |= (event.seq <= seqs) & (seqs < left)
        elif event.kind == "health":
            unwell[seqs >= event.seq] = bool(event.detail)
    unusual = sample["unusual_score"] > UNUSUAL_SCORE
    return {kind: where for kind, where in zip(STRIPS, (unusual, novel, unwell), strict=True) if where.any()}
