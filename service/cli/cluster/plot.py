"""The picture that `cluster --plot` draws, from a sample of the file's rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.cli.cluster.labelling import Labeller, Sampled
from service.cli.terminal import say
from service.errors import Problem
from service.intake.table import Table
from service.reporting.drawing import house_style, new_figure
from service.reporting.plot_stream import STRIPS, Points, draw_stream, legend_height
from service.stream.outcome import Event
from service.stream.status import is_unusual
from service.times import parse_time

_MOST_STREAMS = 6
_MOST_SERIES = 4
_WIDTH = 14  # inches


def plot(path: str, table: Table, labeller: Labeller, title: str) -> None:
    streams = list(dict.fromkeys(each.stream for each in sorted(labeller.sample, key=lambda each: each.seq)))
    if not streams:
        raise Problem(422, "--plot: there are no readings to draw")
    if len(streams) > _MOST_STREAMS:
        say(f"The plot shows {_MOST_STREAMS} of the {len(labeller.streams):,} streams.")
    streams = streams[:_MOST_STREAMS]
    models, drawn = [labeller.streams[stream].describe() for stream in streams], []
    for stream, model in zip(streams, models, strict=True):
        sample = [each for each in labeller.sample if each.stream == stream]
        drawn.append(points := _points(sample, model, table.time_field, labeller.settings.missing))
        points.trouble = _trouble(sample, labeller.tallies[stream].trouble)
    height, series = (6, _MOST_SERIES) if len(streams) == 1 else (3.6, 2)
    heights = [height + legend_height(*pair, _WIDTH) for pair in zip(drawn, models, strict=True)]
    with house_style():
        figure = new_figure(_WIDTH, sum(heights))
        panels = figure.subfigures(len(streams), squeeze=False, height_ratios=heights).flat
        for stream, panel, points, model in zip(streams, panels, drawn, models, strict=True):
            panel.suptitle(stream if labeller.stream_column else title, fontweight="bold")
            draw_stream(panel, points, model, series)
        figure.savefig(path)


def _points(sample: list[Sampled], model: dict[str, Any], time: str | None, missing: list[float]) -> Points:
    when: NDArray[Any] = np.array([each.seq for each in sample])
    if time and all(each.reading[time] is not None for each in sample):
        when = np.array([parse_time(each.reading[time]) for each in sample], "datetime64[ns]")
    values = {
        name: [None if (value := each.reading.get(name)) in missing else value for each in sample]
        for name in model["features"]
    }
    answers = [each.answer for each in sample]
    return Points.of(
        model, when, values, [each.cluster for each in answers], [each.outlier for each in answers]
    )


def _trouble(sample: list[Sampled], events: list[Event]) -> dict[str, NDArray[np.bool_]]:
    seqs = np.array([each.seq for each in sample])
    clusters = np.array([each.answer.cluster for each in sample])
    novel, unwell = np.zeros((2, len(sample)), bool)
    for event in events:
        if event.kind == "novel":
            left = seqs[(seqs > event.seq) & (clusters != event.cluster)].min(initial=seqs.max() + 1)
            novel |= (event.seq <= seqs) & (seqs < left)
        elif event.kind == "health":
            unwell[seqs >= event.seq] = bool(event.detail)
    unusual = np.array([bool(is_unusual(each.answer.unusual_score)) for each in sample])
    return {kind: where for kind, where in zip(STRIPS, (unusual, novel, unwell), strict=True) if where.any()}
