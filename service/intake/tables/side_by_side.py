"""Series that stand side by side, each after a column of its own times. A row then joins nothing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from service.fields.readings import as_column
from service.intake.grid import Grid, GridRow, listed
from service.intake.options import ReadOptions
from service.intake.tables import dates
from service.intake.tables.cells import is_blank
from service.intake.tables.columns import Column
from service.intake.tables.table import Table
from service.times.columns import parse_times


def on_separate_rows(table: Table, options: ReadOptions) -> Grid | None:
    """The same values with a row for each series and time, unless their times keep in step."""
    if not (table.series and _drift(table, [time for time, *_ in table.series], options)):
        return None
    values = [each for _, *its in table.series for each in its]

    def rows() -> Iterator[GridRow]:
        for number, cells in table.data_rows:
            for time, *its in table.series:
                own = [cells[each.position] if each in its else None for each in values]
                if not all(map(is_blank, own)):
                    yield number, [cells[time.position], *own]

    names = [table.series[0][0].name, *(each.name for each in values)]
    notes = (*table.notes_but_for_order, "each series has a column of its own times")
    return replace(table.grid, parts=rows, names=names, notes=notes)


def _drift(table: Table, times: list[Column], options: ReadOptions) -> bool:
    """An end stays within a step of its start, and the time in another zone stays as far ahead."""
    if all(each.first == times[0].first for each in times):
        blocks = (cells for _, cells in table.data_rows.blocks(table.chunk_rows))
        return any(
            listed(its[each.position]) != listed(its[times[0].position]) for its in blocks for each in times
        )
    count = min(sum(map(bool, each.first)) for each in times)
    try:
        moments = np.array([_moments(each.first[:count], options) for each in times])
    except ValueError:
        return False
    steps, lags = np.diff(moments), moments[1:] - moments[0]
    are_ends = ((lags[:, :-1] > 0) & (lags[:, :-1] <= steps[0])).all() and count == len(times[0].first)
    is_in_order = (steps >= 0).all() or (steps <= 0).all()
    return bool(is_in_order and not are_ends and np.ptp(lags, axis=1).max() >= np.median(abs(steps[0])) / 2)


def _moments(texts: list[str], options: ReadOptions) -> list[int]:
    order = options.date_order or dates.proven_order(texts) or "dmy"
    stamps = [dates.parse_date(text, order, options.zone) for text in texts]
    return list(parse_times(as_column(stamps), None)[0].tolist())
