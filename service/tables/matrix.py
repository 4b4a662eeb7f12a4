"""A whole table as one array, with the columns that a stream would cluster."""

from array import array
from typing import NamedTuple

import numpy as np

from estimators.batch.arrays import Floats
from service.intake.cells import Kind
from service.intake.table import Table
from service.settings import StreamSettings
from service.stream.admit.schema import BY_SETTINGS
from service.tables.missing_codes import ROWS_FOR_HINTS, missing_code_hint
from service.tables.rows import expected_schema, number


class Matrix(NamedTuple):
    rows: Floats  # in the file's order, with NaN for a missing value
    names: list[str]
    ignored: dict[str, str]  # the reason for each column that the user may have expected to count
    notes: list[str]
    hints: list[str]


def read_matrix(table: Table, settings: StreamSettings) -> Matrix:
    schema = expected_schema(table, settings, None)
    names, cells = schema.used, array("d")
    for row in table.rows():
        cells.extend([number(table, row, name) for name in names])
    rows = np.array(cells).reshape(-1, len(names))
    rows[np.isin(rows, settings.missing)] = np.nan

    ignored = {name: why for name, why in schema.ignored.items() if why not in BY_SETTINGS}
    if settings.features is None:
        taken = {*names, *settings.ignore, settings.context, table.time_field}
        taken.update(column.name for column in (table.time.sources if table.time else ()))
        others = (
            column for column in table.columns if column.name not in taken and column.kind is not Kind.NUMBER
        )
        ignored = {column.name: column.kind.value for column in others} | ignored
    sample = rows[:: 1 + len(rows) // ROWS_FOR_HINTS].tolist()
    readings = (
        {name: value for name, value in zip(names, row, strict=True) if value == value} for row in sample
    )
    hint = missing_code_hint(readings, names, settings.missing)
    return Matrix(rows, names, ignored, table.notes_but_for_order, hint)
