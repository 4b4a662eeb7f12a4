"""The batch analyses, on a data frame, a list of dicts or a file."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from modewatch.base import File
from modewatch.errors import BadInput, public_errors
from modewatch.values import is_pandas, listed_readings, plain
from service.reports.analysis.request import Request

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from service.intake.options import ReadOptions
    from service.intake.tables.table import Table
    from service.reports.analysis.tables import Drawing


class Analysis(dict[str, Any]):
    """The result as `modewatch analyze --json` prints it. Its `repr` is the report."""

    def __init__(self, result: dict[str, Any], draw: "Drawing", index: Any) -> None:
        super().__init__(result)
        self._draw, self._index = draw, index

    def __repr__(self) -> str:
        from service.reports.analysis.report import report

        return report(self)

    @property
    def labels(self) -> "pd.Series[Any]":
        """With the frame's index; for `shapes`, by track."""
        from modewatch.frames import labels_series

        return labels_series(self["labels"], self.get("tracks", self._index))

    def plot(self, path: File | None = None) -> "Figure":
        return self._draw(os.fspath(path) if path else None, self["kind"])


def analyze(
    kind: str,
    data: "pd.DataFrame | Iterable[Mapping[Any, Any]] | File",
    *,
    method: str | None = None,
    seed: int = 0,
    clusters: int | None = None,
    splits: int | None = None,
    angles: int | None = None,
    smoothing: float | None = None,
    ignore_rotation: bool | None = None,
    track: str | None = None,
    **settings: Any,
) -> Analysis:
    """`kind` is saliency, hierarchy, views, subspaces or shapes. Other keywords are the command's flags.

    Of the stream settings, `features`, `ignore`, `context`, `time` and `missing` choose what is analysed.
    """
    from service.config.stream_settings import StreamSettings
    from service.intake.options import TRACK_NAMES, ReadOptions
    from service.reports.analysis.tables import analyse_table

    with public_errors(), ExitStack() as stack:
        options = map(plain, (method, seed, clusters, splits, angles, smoothing, ignore_rotation))
        request, given = Request(kind, *options), plain(settings)
        asked = StreamSettings.model_validate(given)
        text = (track, *TRACK_NAMES) if track else TRACK_NAMES
        reading = ReadOptions(time=asked.time, text=text * (kind == "shapes"), join=kind != "shapes")
        table = _table(data, reading.knowing(asked), stack)
        columns = {*table.added, *(each.name for each in table.columns)}
        for name in {*(asked.features or ()), *asked.ignore} - columns:
            raise BadInput(f"there is no column {name!r}")
        result, draw, hints = analyse_table(request, table, given, track)
    result["notes"] += hints
    return Analysis(result, draw, getattr(data, "index", None) if is_pandas(data, "DataFrame") else None)


def _table(data: Any, options: "ReadOptions", stack: ExitStack) -> "Table":
    from service.intake.files import open_table
    from service.intake.grid import records_grid
    from service.intake.tables.table import Table

    if isinstance(data, str | os.PathLike):
        return stack.enter_context(open_table(os.fspath(data), options))
    if is_pandas(data, "DataFrame"):
        from modewatch.frames import frame_readings

        readings = frame_readings(data, options.time)
    elif isinstance(data, Iterable) and not isinstance(data, Mapping) and not hasattr(data, "shape"):
        readings = listed_readings(list(data))
    else:
        raise BadInput(
            f"the data is a pandas data frame, a list of dicts or a file; not {type(data).__name__}"
        )
    records = list(readings)
    names = list(dict.fromkeys(name for record in records for name in record))
    return Table(records_grid(records, names), options)
