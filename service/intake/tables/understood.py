"""A grid as the readings that it stands for. Every entry reads its tables through here."""

from contextlib import ExitStack
from dataclasses import replace

from service.intake.grid import Grid
from service.intake.options import ReadOptions
from service.intake.tables.counters import add_rates
from service.intake.tables.long_table import joined_long
from service.intake.tables.separate_series import joined_series
from service.intake.tables.side_by_side import on_separate_rows
from service.intake.tables.table import Table


def understood(grid: Grid, options: ReadOptions, stack: ExitStack) -> Table:
    """What is joined lies in a temporary file until `stack` closes."""
    table = Table(grid, options)
    if not options.join:
        return table
    if separate := on_separate_rows(table, options):
        table = Table(grid := separate, options)
    table.require_times()
    long = table
    if table.time and not table.time.exact and table.time.sources[0].name in table.time.fields:
        # The rows of a long table share their day without the day being too coarse.
        long = Table(grid, replace(options, time=table.time.sources[0].name))
    table = joined_long(long, options, stack) or joined_series(table, options, stack) or table
    add_rates(table, options)
    return table
