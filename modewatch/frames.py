"""Data frames as readings, and answers as data frames. Only this module needs pandas."""

import re
from collections import Counter
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np

from modewatch.errors import BadInput
from modewatch.values import field_name, plain
from service.fields.names import time_rank
from service.fields.readings import Column, Readings, as_column
from service.stream.outcome import ASSIGNMENTS, Assignments
from service.times.columns import LOCAL_TIME, UTC_TIME

try:
    import pandas as pd
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("data frames need pandas: pip install 'modewatch[pandas]'") from error

_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?", re.ASCII)


def frame_readings(frame: pd.DataFrame, time: str | None = None) -> Readings:
    """A time index becomes the field `time`."""
    names = [field_name(name) for name in frame.columns]
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise BadInput(f"{count} columns are called {name!r}")
    columns = {name: _column(column) for name, (_, column) in zip(names, frame.items(), strict=True)}
    if (time or "time") not in columns and (times := _times(frame.index)) is not None:
        columns = {time or "time": _column(times), **columns}
    return Readings(columns, len(frame))


def row_reading(row: "pd.Series[Any]") -> dict[str, Any]:
    """Of one row of a frame."""
    return {**({"time": plain(row.name)} if _is_a_time(row.name) else {}), **plain(row.to_dict())}


def answers_frame(answers: Assignments, index: "pd.Index[Any]") -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for name in (*list(ASSIGNMENTS)[1:], "seq"):
        values, kind = answers[name], ASSIGNMENTS[name]
        if kind in (int, bool):
            masked = pd.arrays.IntegerArray if kind is int else pd.arrays.BooleanArray
            columns[name] = masked(
                np.nan_to_num(values).astype(np.int64 if kind is int else bool), np.isnan(values)
            )
        else:
            columns[name] = pd.array(values, dtype="string") if kind is str else values
    return pd.DataFrame(columns, index=index, copy=False)


def rows_frame(rows: list[dict[str, Any]], times: tuple[str, ...], zone: str | None) -> pd.DataFrame:
    frame = pd.json_normalize(
        [{key: its or None if its == {} else its for key, its in row.items()} for row in rows]
    )
    for name in set(times).intersection(frame.columns):
        frame[name] = pd.to_datetime(frame[name], utc=True, format="ISO8601").dt.tz_convert(zone or "UTC")
    return frame


def labels_series(labels: list[int | None], index: Any) -> "pd.Series[Any]":
    return pd.Series(labels, index=index, dtype="Int64", name="cluster")


def _times(index: "pd.Index[Any]") -> "pd.Index[Any] | None":
    """The first level that has times, dates or their ISO text; or else one that is named like a time."""
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    for level in levels:
        if isinstance(level, pd.PeriodIndex):
            return level.to_timestamp()
        if any(map(_is_a_time, level.dropna()[:1])):
            return level
    return next((level for level in levels if time_rank(str(level.name)) is not None), None)


def _is_a_time(label: object) -> bool:
    return isinstance(label, date) or (isinstance(label, str) and _ISO.fullmatch(label) is not None)


def _column(values: "pd.Series[Any] | pd.Index[Any]") -> Column:
    if values.dtype.kind == "M":
        with suppress(ValueError):  # outside the years that a stream takes, which it will say
            times = pd.DatetimeIndex(values).as_unit("ns")
            return times.to_numpy(LOCAL_TIME).view(UTC_TIME if times.tz else LOCAL_TIME)
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "if":
        return np.asarray(values, float if values.dtype.kind == "f" else np.int64)
    return as_column([None if cell != cell else cell for cell in map(plain, values.tolist())])
