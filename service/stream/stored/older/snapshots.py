"""Snapshots of formats 1 and 2, which list the retained readings and the episodes."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from estimators import MAX_CONTEXTS
from service.config.stream_settings import Number
from service.stream.record.rows import MOST_NOTED, Rows
from service.stream.stored.older import format_1
from service.stream.stored.older.conversion import EPISODE, Logs, numbered, old_row_type
from service.stream.stored.snapshot_form import (
    Chance,
    ClusterId,
    Common,
    Count,
    Form,
    Text,
    Time,
    Timing,
    read_time,
    require,
)
from service.stream.stream import Stream
from service.stream.tracks.rows import short_name
from service.times.columns import NO_TIME

Noted = Annotated[
    list[Annotated[int, Field(ge=0, lt=2**16)]], Field(min_length=MOST_NOTED, max_length=MOST_NOTED)
]


class Readings(Form):
    seq: list[Count] | None = None
    late: list[bool] | None = None
    novel: list[bool] | None = None
    paused: list[bool] | None = None
    unusual_score: list[Chance] | None = None
    unusual_features: list[Noted] | None = None
    health: list[Noted] | None = None
    time: list[Time]
    own_time: list[bool]
    context: list[Annotated[int, Field(ge=0, le=MAX_CONTEXTS)]]
    cluster: list[ClusterId | Literal[0]]
    probability: list[Chance]
    outlier: list[bool]
    outlier_score: list[Chance]
    track: list[Text] | None = None
    values: list[list[Number | None]]


class Span(Form, extra="ignore"):
    start: Time
    end: Time


class OldTiming(Timing):
    spans: list[Span] = Field(max_length=32)
    late_spans: list[Span]


class OldSnapshot(Common):
    format: Literal[1, 2]
    timing: OldTiming | None = None
    readings: Readings
    onsets: dict[Literal["unusual", "unhealthy"], Time] = Field({}, description="It is not read.")
    late: Count = 0
    late_readings: Readings | None = None
    # The seq, time and cluster of its first reading, the late readings before, and the end of the one before.
    episodes: list[tuple[Count, Time, ClusterId, Count, Time] | tuple[Count, Time, ClusterId]] = Field(
        max_length=2000
    )


def read_logs(stream: Stream, form: OldSnapshot) -> Logs:
    """For a stream that has its current answer. If the snapshot has no `timing`, this sets its timeline."""
    require(form.late < max(1, form.seq), "late: the first reading never is")
    dtype = old_row_type(stream.row_type())
    timely = _rows(form.readings, dtype, form.seq - form.late)
    late = _rows(form.late_readings, dtype, form.late)
    seqs = np.sort(np.append(timely["seq"], late["seq"]))
    require(bool((np.diff([0, *seqs.tolist(), form.seq + 1]) > 0).all()), "readings: a seq is out of order")
    if form.timing is None:
        newest = NO_TIME if form.newest is None else read_time(form.newest)
        stream.timeline = format_1.timeline(stream, newest, timely)
    spans = [
        (read_time(span.start), read_time(span.end)) for span in (form.timing.spans if form.timing else ())
    ]
    return Logs(form.seq, timely, late, form.late, _episodes(form), spans)


def _rows(readings: Readings | None, dtype: np.dtype[Any], last: int) -> Rows:
    if readings is None:
        return np.zeros(0, dtype)
    columns = {
        name: column for name, column in readings if column is not None and name in (dtype.names or ())
    }
    count, width = len(readings.time), dtype["values"].shape[0]
    require(count <= last, "readings: there are too many")
    require(all(len(column) == count for column in columns.values()), "readings: columns differ in length")
    require(all(len(row) == width for row in readings.values), f"readings: a row has not {width} values")
    columns["time"] = list(map(read_time, readings.time))
    columns["values"] = np.array(readings.values, np.float64).reshape(count, width)
    if "track" in columns:
        columns["track"] = [short_name(name).encode() for name in columns["track"]]
    rows = np.zeros(count, dtype)
    for name, column in columns.items():
        rows[name] = np.reshape(column, rows[name].shape)
    return numbered(rows, last)


def _episodes(form: OldSnapshot) -> Rows:
    episodes = np.zeros(len(form.episodes), EPISODE)
    entries = [each if len(each) == 5 else (*each, 0, each[1]) for each in form.episodes]
    for name, place in (("seq", 0), ("cluster", 2), ("late", 3)):
        episodes[name] = [each[place] for each in entries]
    episodes["time"] = [read_time(each[1]) for each in entries]
    episodes["gap"] = episodes["time"] - np.array([read_time(each[4]) for each in entries], np.int64)
    in_turn = [0, *(episodes["seq"] - episodes["late"]).tolist(), form.seq - form.late + 1]
    require(not len(episodes) or bool((np.diff(in_turn) > 0).all()), "episodes: they are out of order")
    return episodes
