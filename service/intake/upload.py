"""A file that a person has chosen: what it holds, and its readings by stream."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.errors import Problem, shown
from service.fields.readings import Column, Readings, as_column
from service.fields.values import BadReading, are_blank, flatten, numbers_in
from service.intake.body import Body
from service.intake.missing_codes import ROWS_FOR_HINTS, find_missing_codes
from service.intake.roles import Roles
from service.intake.stream_ids import id_for
from service.intake.tables.cells import as_text
from service.times.columns import plain_values

_ROWS_FOR_A_SENSOR = 10


@dataclass
class Upload:
    readings: dict[str, Readings]  # by stream
    places: dict[str, list[int]]  # of those, in the body
    account: dict[str, Any]  # for the reply


def sort_out(
    body: Body,
    stream: str,
    column: str | None,
    missing: list[float],
    settings: StreamSettings,
    limits: Limits,
) -> Upload:
    """The rows go to `stream`, unless a `column` names each one's. Those with no value are left out."""
    if not (rows := flatten(body.readings, limits)):
        raise Problem(422, "the file has no rows")
    if column and column not in rows[0]:
        raise Problem(422, f"stream_column: there is no column {shown(column)}")
    sample = rows[:: 1 + len(rows) // ROWS_FOR_HINTS]
    owners = list(map(as_text, plain_values(rows.column(column)))) if column else [stream] * len(rows)
    roles = Roles(rows := rows.replace({column: None}) if column else rows, settings, limits)
    features = roles.schema.used
    codes = find_missing_codes(numbers_in(sample, features, settings.missing, lambda _: True), features)
    if missing:
        rows = rows.replace(
            {name: _without(rows.column(name), missing) for name in features if name in rows.names}
        )
    places: dict[str, list[int]] = {}
    for index in np.flatnonzero(roles.have_values(rows)).tolist():
        if not owners[index]:
            raise BadReading(index, f"column {shown(column)} is empty, so the row belongs to no stream")
        places.setdefault(owners[index], []).append(index)
    places = {id_for(owner) if column else owner: its for owner, its in places.items()}
    account = {
        "rows": len(rows),
        "empty": len(rows) - sum(map(len, places.values())),
        "features": features,
        "time": roles.schema.time,
        "ignored": roles.schema.ignored,
        "notes": list(body.notes),
        "missing_codes": list(codes),
        "stream_columns": [
            name for name in sample[0] if _may_name_sensors(plain_values(sample.column(name)))
        ],
    }
    return Upload({each: rows.take(its) for each, its in places.items()}, places, account)


def _without(column: Column, missing: list[float]) -> Column:
    return as_column(np.where(are_blank(column, missing), np.array(None), column).tolist())


def _may_name_sensors(values: list[object]) -> bool:
    """Text or whole numbers, of which there are a few."""
    if not all(type(each) in (str, int) or (type(each) is float and each.is_integer()) for each in values):
        return False
    return 1 < len(set(values)) <= max(2, len(values) // _ROWS_FOR_A_SENSOR)
