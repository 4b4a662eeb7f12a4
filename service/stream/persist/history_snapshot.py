"""A stream's history in a snapshot: its two logs, its timeline and its spans."""

from typing import Any

import numpy as np

from estimators import Health
from service.stream.history import History, numbered, rows_kept
from service.stream.log import Log, Rows
from service.stream.persist import format_1
from service.stream.persist.snapshot_form import (
    Readings,
    Snapshot,
    SpanForm,
    read_time,
    require,
    written_time,
)
from service.stream.persist.track_snapshot import read_track_names
from service.stream.spans import Span, Spans
from service.stream.timeline import NO_TIME, Timeline
from service.stream.tracks.rows import names_of
from service.times import format_time

_NOTES = ("novel", "paused", "unusual_score", "unusual_features", "health")


def plain_history(history: History) -> dict[str, Any]:
    line = history.timeline
    return {
        "newest": written_time(line.newest),
        "timing": {
            "previous": written_time(line.previous),
            "steps": line.steps,
            "leap": line.leap and [format_time(line.leap[0]), line.leap[1]],
            "astray": line.astray and list(map(format_time, line.astray)),
            "rival": written_time(history.rival),
            "spans": list(map(_plain_span, history.spans[0])),
            "late_spans": list(map(_plain_span, history.spans[1])),
        },
        "readings": _plain_rows(history.timely),
        "late": history.late.count,
        "late_readings": _plain_rows(history.late) if history.late.count else None,
    }


def read_history(form: Snapshot, dtype: np.dtype[Any]) -> History:
    require(form.late < max(1, form.seq), "late: the first reading never is")
    history = History(
        _log(form, form.readings, form.seq - form.late, dtype),
        _log(form, form.late_readings, form.late, dtype),
    )
    seqs = history.rows()["seq"]
    require(bool((np.diff([0, *seqs.tolist(), form.seq + 1]) > 0).all()), "readings: a seq is out of order")
    lacking = form.settings.warmup - (form.warmup - form.seq) - len(history.learnt())
    require(form.model is not None or lacking <= 0, "readings: during warm-up all are retained")
    now = read_time(form.latest.time) if form.latest else None
    newest = NO_TIME if form.newest is None else read_time(form.newest)
    if (timing := form.timing) is None:
        history.timeline = format_1.timeline(now, newest, read_time(form.arrived) if form.arrived else None)
        format_1.recall(history)
        return history
    line = Timeline(NO_TIME if now is None else now, newest, steps=timing.steps)
    line.previous = NO_TIME if timing.previous is None else read_time(timing.previous)
    line.leap = timing.leap and (read_time(timing.leap[0]), timing.leap[1])
    line.astray = timing.astray and (read_time(timing.astray[0]), read_time(timing.astray[1]))
    spans = _spans(timing.spans, history.timely), _spans(timing.late_spans, history.late)
    history.follow(line, spans, None if timing.rival is None else read_time(timing.rival))
    return history


def _plain_rows(log: Log) -> dict[str, Any]:
    rows = numbered(log.rows(), log.first)
    names = [name for name in rows.dtype.names or () if name != "values"]
    columns = {name: rows[name].tolist() for name in names if name not in _NOTES or rows[name].any()}
    columns["time"] = list(map(format_time, columns["time"]))
    columns["values"] = np.where(np.isnan(rows["values"]), np.array(None), rows["values"]).tolist()
    return columns | ({"track": names_of(rows)} if "track" in columns else {})


def _plain_span(span: Span) -> dict[str, Any]:
    return span._asdict() | {
        "start": format_time(span.start),
        "end": format_time(span.end),
        "step": str(span.step),
    }


def _log(form: Snapshot, readings: Readings | None, count: int, dtype: np.dtype[Any]) -> Log:
    rows = np.zeros(0, dtype) if readings is None else _rows(form, readings, dtype)
    if form.model is None:
        require(len(rows) <= count, "readings: there are too many")
    else:
        require(len(rows) <= min(count, rows_kept(form.settings.history)), "readings: there are too many")
    rows = numbered(rows, count - len(rows) + 1)
    require(bool((np.diff(rows["seq"]) > 0).all()), "readings: a seq is out of order")
    log = Log(dtype, count - len(rows), count - len(rows) + 1)
    log.append(rows.tobytes())
    return log


def _rows(form: Snapshot, readings: Readings, dtype: np.dtype[Any]) -> Rows:
    columns = {name: column for name, column in readings if column is not None and name != "track"}
    count, width = len(readings.time), len(form.fields.features)
    require(all(len(column) == count for column in columns.values()), "readings: columns differ in length")
    require(all(len(row) == width for row in readings.values), f"readings: a row has not {width} values")
    codes = len(form.fields.contexts) if form.settings.context else 1
    columns["time"] = list(map(read_time, readings.time))
    columns["values"] = np.array(readings.values, np.float64).reshape(count, width)
    rows = np.zeros(count, dtype)
    for name, column in columns.items():
        rows[name] = np.reshape(column, rows[name].shape)
    is_earlier = (rows["seq"] > 0) & (rows["seq"] <= form.fields.context_since)
    require(bool(((rows["context"] < codes) | is_earlier).all()), "readings: a context is unknown")
    health, kinds = rows["health"], len(Health.problems)
    is_sound = (
        ((health == 0) | (health >= kinds)) & (health // kinds <= width) & (rows["unusual_features"] <= width)
    )
    require(bool(is_sound.all()), "readings: a row names a feature that there is not")
    if "track" in (dtype.names or ()):
        require(
            not (health.any() or rows["unusual_features"].any()), "readings: a track has no features to name"
        )
        read_track_names(readings, rows)
    return rows


def _spans(forms: list[SpanForm], log: Log) -> Spans:
    spans = [
        Span(read_time(s.start), read_time(s.end), int(s.step), s.first_row, s.last_row, s.witness)
        for s in forms
    ]
    for span in spans:
        is_sound = span.first_row + (span.start != span.end) <= span.last_row <= log.count
        require(is_sound, "timing: a span's rows are out of range")
    return Spans(tuple(spans[:-1]), spans[-1] if spans else None)
