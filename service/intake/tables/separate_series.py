"""A table with a column for each quantity, in which each has rows and times of its own."""

from collections.abc import Hashable
from contextlib import ExitStack

import numpy as np

from service.fields.values import are_blank
from service.intake.options import ReadOptions
from service.intake.tables.cells import Kind, is_missing, kind_of
from service.intake.tables.columns import Column
from service.intake.tables.identifiers import rises_evenly
from service.intake.tables.joined import Spool
from service.intake.tables.rows import FIRST_ROWS
from service.intake.tables.table import Table
from service.times.columns import parse_times

_FEWEST_VALUES = 3


def joined_series(table: Table, options: ReadOptions, stack: ExitStack) -> Table | None:
    series = [each for each in table.measured if not (all(each.first) and rises_evenly(each))]
    if not (table.time_field and len(series) > 1 and _are_apart(table, series)):
        return None
    spool, seen = Spool(table, stack), set[Hashable]()
    columns = [each for each in table.columns if each in series or each.name == options.context]
    for number, cells, time in table.timed_cells(series):
        values: dict[Hashable, object] = {
            each.name: cell for each in columns if kind_of(cell := cells[each.position]) != Kind.MISSING
        }
        if values:
            seen.update(values)
            spool.add(number, cells, time, values)
    note = "the columns have their values on separate rows, which were joined by time"
    wide = spool.table({each.name: each.name for each in columns if each.name in seen}, note, options)
    used = {each.name for each in (*wide.columns, *table.time_columns)}
    wide.left_out |= {each.name: "not one of the series" for each in table.columns if each.name not in used}
    return wide


def _are_apart(table: Table, series: list[Column]) -> bool:
    """Whether two columns overlap in time and seldom share a row, while none is in all rows."""
    first = list(zip(*(each.first[:FIRST_ROWS] for each in series), strict=True))
    if 2 * sum(not any(map(is_missing, row)) for row in first) > len(first):
        return False
    names, field = [each.name for each in series], table.time_field or ""
    shared, rows = np.zeros((len(names), len(names))), 0
    starts, ends = np.full(len(names), np.inf), np.full(len(names), -np.inf)
    for chunk in table.chunks([*names, field]):
        known = np.column_stack([~are_blank(chunk.readings.column(name), ()) for name in names])
        times = parse_times(chunk.readings.column(field), None)[0][:, None]
        starts = np.minimum(starts, np.where(known, times, np.inf).min(axis=0))
        ends = np.maximum(ends, np.where(known, times, -np.inf).max(axis=0))
        shared, rows = shared + known.T @ known.astype(float), rows + known.any(axis=1).sum()
    counts = shared.diagonal()
    rarer = np.minimum.outer(counts, counts)
    overlap = np.minimum.outer(ends, ends) > np.maximum.outer(starts, starts)
    return bool(
        (overlap & (rarer >= _FEWEST_VALUES) & (2 * shared <= rarer)).any() and counts.max() < rows - 2
    )
