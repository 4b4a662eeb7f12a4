"""A whole table as one array, with the columns that a stream would cluster."""

from typing import NamedTuple

import numpy as np

from estimators.batch.arrays import Floats
from service.config.stream_settings import StreamSettings
from service.intake.missing_codes import missing_code_hint
from service.intake.tables.cells import Kind
from service.intake.tables.table import Table
from service.stream.admit.schema import BY_SETTINGS
from service.stream.angles import is_plainly_an_angle

_NUMERIC = (Kind.NUMBER, Kind.MISSING)


class Matrix(NamedTuple):
    rows: Floats  # in the file's order, with NaN for a missing value
    names: list[str]
    angles: list[str]  # those of them that wrap at 360
    ignored: dict[str, str]  # the reason for each column that the user may have expected to count
    notes: list[str]
    hints: list[str]


def read_matrix(table: Table, settings: StreamSettings) -> Matrix:
    # A column of text is left out even if it begins with numbers, which a stream could not know.
    others = [each for each in table.columns if each.kind not in _NUMERIC and settings.features is None]
    roles, parts = table.roles(settings, without=[each.name for each in others if each.kind is Kind.TEXT]), []
    for chunk in table.chunks():
        with table.refusing(chunk.numbers):
            parts.append(roles.values(chunk.readings))
    rows, names = np.concatenate(parts), roles.schema.used
    taken = {*settings.ignore, settings.context, *(table.time.fields if table.time else ())}
    kinds = {each.name: each.kind.value for each in others if each.name not in table.left_out}
    reasons = table.left_out | roles.schema.ignored | kinds
    ignored = {name: why for name, why in reasons.items() if why not in BY_SETTINGS and name not in taken}
    hint = missing_code_hint(rows, names, settings.missing)
    angles = [name for name, values in zip(names, rows.T, strict=True) if is_plainly_an_angle(name, values)]
    return Matrix(rows, names, angles, ignored, table.notes_but_for_order, hint)
