"""Reads a data frame as the command reads a file with the same table."""

import logging
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from service.config.stream_settings import StreamSettings
from service.fields.readings import Readings
from service.intake.body import may_be_long
from service.intake.chunk import Chunk
from service.intake.formats.json_file import objects_grid
from service.intake.grid import records_grid
from service.intake.options import ReadOptions
from service.intake.tables.cells import Kind, as_text
from service.intake.tables.dates import is_date, is_iso
from service.intake.tables.table import Table
from service.intake.tables.understood import understood
from service.times.clocks import is_plausible
from service.times.columns import NO_TIME, Ints, parse_times

_SAMPLE_ROWS = 200  # rows


def as_understood(
    readings: Readings, settings: StreamSettings, model: Mapping[str, Any], is_frame: bool
) -> tuple[Readings, Ints]:
    """The readings, and the place of each among those given. One that was joined has its first row's."""
    as_given = readings, np.arange(len(readings))
    if settings.model == "shape":
        return as_given
    if is_frame and _may_differ(readings, model):
        grid = records_grid(readings, list(readings.names))
    elif not is_frame and may_be_long(readings[:_SAMPLE_ROWS]):
        grid = objects_grid(lambda: map(dict, readings))
    else:
        return as_given
    options = ReadOptions(time=settings.time, timezone=settings.timezone, stream_column=None)
    with ExitStack() as stack:
        table = understood(grid, options.knowing(settings, model.get("features", ())), stack)
        if not _differs(table, readings):
            return as_given
        whole = Chunk.joined([chunk._replace(cells=[]) for chunk in table.chunks()])
    for note in table.notes_but_for_order:
        logging.getLogger("modewatch").warning(note)
    return whole.readings, whole.numbers - 1


def _may_differ(readings: Readings, model: Mapping[str, Any]) -> bool:
    """Not if it has just the numbers that the stream knows, in every row."""
    columns = {name: readings.column(name) for name in readings.names}
    features = model.get("features", ())
    is_known = columns.keys() <= {*features, *model.get("ignored", ()), model.get("time")}
    if is_known and all(name in columns and columns[name].dtype.kind in "if" for name in features):
        time = columns.get(model.get("time") or "")
        is_timed = (
            _are_times(time) and not _is_another_count(time) if time is not None else not model.get("time")
        )
        if is_timed and not any(np.isnan(columns[name]).any() for name in features):
            return False
    first = readings[0].values()
    return any(each is not None for each in first) and not any(
        isinstance(each, dict | list) for each in first
    )


def _differs(table: Table, readings: Readings) -> bool:
    if table.source or table.left_out or len(table.time_columns) > 1 or (table.time and table.time.zone):
        return True
    if table.time and table.time.exact:
        source, needs_a_copy = table.time.sources[0], len(table.time.fields) > 1
        if source.kind is Kind.NUMBER or (needs_a_copy and not all(map(is_iso, source.sample[:1]))):
            return True
    if table.time_field and not _are_times(readings.column(table.time_columns[0].name)):
        return True
    return any(
        each.kind is Kind.NUMBER and readings.column(each.name).dtype == object for each in table.measured
    )


def _is_another_count(column: Any) -> bool:
    """Whether numbers may be times of another kind than those since 1970, such as 2026031606."""
    if column.dtype.kind not in "if":
        return False
    return not is_plausible(int(parse_times(column[:1], None)[0][0])) or is_date(as_text(column[0].item()))


def _are_times(column: Any) -> bool:
    return bool((parse_times(column, None)[0] != NO_TIME).all())
