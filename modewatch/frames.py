"""Data frames as readings, and answers as data frames. Only this module needs pandas."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from modewatch.errors import BadInput
from modewatch.values import field_name, plain

try:
    import pandas as pd
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("data frames need pandas: pip install 'modewatch[pandas]'") from error

_ANSWERS = {
    "cluster": "Int64",
    "name": "string",
    "probability": "float64",
    "outlier": "boolean",
    "outlier_score": "float64",
    "late": "boolean",
    "novel": "boolean",
    "unusual": "boolean",
    "unusual_score": "float64",
    "seq": "Int64",
}


class FrameReadings:
    """A frame's rows, made into readings a slice at a time. A time index becomes the field `time`."""

    is_table = True

    def __init__(self, frame: pd.DataFrame, time: str | None = None) -> None:
        self.names = [field_name(name) for name in frame.columns]
        self._columns: list[pd.Series[Any] | pd.Index[Any]] = [column for _, column in frame.items()]
        for name, count in Counter(self.names).most_common(1):
            if count > 1:
                raise BadInput(f"{count} columns are called {name!r}")
        self.is_newest_first = False
        if (times := _times(frame.index)) is not None and (time or "time") not in self.names:
            self.names.insert(0, time or "time")
            self._columns.insert(0, times)
            self.is_newest_first = times.is_monotonic_decreasing and not times.is_monotonic_increasing
        self._count = len(frame)

    def __len__(self) -> int:
        return self._count

    def take(self, places: Sequence[int]) -> list[dict[str, Any]]:
        columns = [_cells(column.take(places)) for column in self._columns]
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]

    def column(self, name: str) -> Sequence[object]:
        return _cells(self._columns[self.names.index(name)]) if name in self.names else [None] * self._count


def row_reading(row: "pd.Series[Any]") -> dict[str, Any]:
    """Of one row of a frame."""
    return {**({"time": plain(row.name)} if isinstance(row.name, datetime) else {}), **plain(row.to_dict())}


def answers_frame(answers: dict[str, list[Any]], index: "pd.Index[Any]") -> pd.DataFrame:
    columns = {name: pd.array(answers[name], dtype=kind) for name, kind in _ANSWERS.items()}  # type: ignore[call-overload]
    return pd.DataFrame(columns, index=index)


def rows_frame(rows: list[dict[str, Any]], times: tuple[str, ...], zone: str | None) -> pd.DataFrame:
    frame = pd.json_normalize(
        [{key: its or None if its == {} else its for key, its in row.items()} for row in rows]
    )
    for name in set(times).intersection(frame.columns):
        frame[name] = pd.to_datetime(frame[name], utc=True, format="ISO8601").dt.tz_convert(zone or "UTC")
    return frame


def labels_series(labels: list[int | None], index: Any) -> "pd.Series[Any]":
    return pd.Series(labels, index=index, dtype="Int64", name="cluster")


def _times(index: "pd.Index[Any]") -> pd.DatetimeIndex | None:
    for level in map(index.get_level_values, range(index.nlevels)):
        if isinstance(level, pd.PeriodIndex | pd.DatetimeIndex):
            return level.to_timestamp() if isinstance(level, pd.PeriodIndex) else level
    return None


def _cells(column: "pd.Series[Any] | pd.Index[Any]") -> list[Any]:
    return [None if cell != cell else cell for cell in map(plain, column.tolist())]
