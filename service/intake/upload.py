"""A file that a person has chosen: what it holds, and its readings by stream."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from estimators.online.layout import Floats
from service.config.limits import Limits
from service.config.stream_ids import id_for
from service.config.stream_settings import StreamSettings
from service.errors import Problem, shown
from service.fields.readings import Column, Readings, as_column
from service.fields.values import BadReading, are_blank
from service.intake.account import Account, Preview
from service.intake.body import Body
from service.intake.missing_codes import columns_with, find_missing_codes
from service.intake.order import rising_times
from service.intake.roles import Roles
from service.intake.tables.cells import Kind, as_text
from service.intake.tables.table import Table
from service.phrases import listed
from service.times import format_time
from service.times.columns import NO_TIME, parse_times, plain_values

_ROWS_FOR_A_SENSOR = 10
_SAMPLE_ROWS = 4


@dataclass
class Upload:
    body: Body
    readings: dict[str, Readings]  # by stream
    places: dict[str, list[int]]  # of those, in the body
    account: dict[str, Any]  # for the reply
    lasting_codes: list[float]  # those for no reading that cannot be a real value of any feature


def prepare_upload(
    body: Body,
    stream: str,
    column: str | None,
    missing: list[float],
    settings: StreamSettings,
    limits: Limits,
) -> Upload:
    """The rows go to `stream`, unless a `column` names each one's. Those with no value are left out."""
    rows, table = Readings.of(body.readings), body.table
    assert table is not None
    if column and column not in rows.names:
        raise Problem(422, f"stream_column: there is no column {shown(column)}")
    choices = [name for name in rows.names if _may_name_sensors(plain_values(rows.column(name)))]
    taken = {*(each.name for each in table.measured), *(table.time.fields if table.time else ())}
    owners = list(map(as_text, plain_values(rows.column(column)))) if column else [stream] * len(rows)
    rows = rows.replace({column: None}) if column else rows
    roles = Roles(rows, settings, limits)
    roles.require_features([each.name for each in table.columns])
    features, values = roles.schema.used, roles.values(rows)
    codes, lasting = find_missing_codes(values, features), []
    for code in missing:
        names = columns_with(code, values, features)
        if len(names) == len(features) or not names:
            lasting.append(code)
        else:
            table.note(f"{as_text(code)} means no reading only in {listed(names)}, and only in this file")
        rows = rows.replace(
            {name: _without(rows.column(name), [code]) for name in names or features if name in rows.names}
        )
    values = roles.values(rows) if missing else values
    places: dict[str, list[int]] = {}
    for index in np.flatnonzero(roles.have_values(rows)).tolist():
        if not owners[index]:
            raise BadReading(index, f"column {shown(column)} is empty, so the row belongs to no stream")
        places.setdefault(owners[index], []).append(index)
    places = {id_for(owner) if column else owner: its for owner, its in places.items()}
    times, models = rising_times(rows.column(roles.schema.time or ""), settings.zone)[1:], []
    for its in places.values():
        preview = Preview(roles, settings)
        preview.add(values[its][np.argsort(times[its], kind="stable")])
        models.append(preview.model())
    account = Account.of(table, models)._asdict() | {
        "rows": len(rows),
        "empty": len(rows) - sum(map(len, places.values())),
        "missing_codes": list(codes),
        "missing_columns": {as_text(code): names for code, names in codes.items()},
        "stream_columns": list(
            dict.fromkeys(table.sensors + [name for name in choices if name not in taken])
        ),
        "columns": [each.name for each in (table.source or table).columns],
        "numeric": list(dict.fromkeys([*features, *_numeric(table, column)])),
        "timezone": settings.timezone or "UTC",
        "sample": _sample(rows[:_SAMPLE_ROWS], roles, values, settings),
    }
    return Upload(body, {each: rows.take(its) for each, its in places.items()}, places, account, lasting)


def _numeric(table: Table, stream_column: str | None) -> list[str]:
    others = {stream_column, *(each.name for each in table.time_columns)}
    return [each.name for each in table.columns if each.kind is Kind.NUMBER and each.name not in others]


def _sample(rows: Readings, roles: Roles, values: Floats, settings: StreamSettings) -> list[dict[str, Any]]:
    first = values[: len(rows)]
    times = parse_times(rows.column(roles.schema.time or ""), settings.zone)[0].tolist()
    return [
        {
            "time": None if time == NO_TIME else format_time(time),
            "values": dict(zip(roles.schema.used, its, strict=True)),
        }
        for time, its in zip(times, np.where(np.isnan(first), np.array(None), first).tolist(), strict=True)
    ]


def _without(column: Column, missing: list[float]) -> Column:
    return as_column(np.where(are_blank(column, missing), np.array(None), column).tolist())


def _may_name_sensors(values: list[object]) -> bool:
    """Text or whole numbers, of which there are a few."""
    if not all(type(each) in (str, int) or (type(each) is float and each.is_integer()) for each in values):
        return False
    return 1 < len(set(values)) <= max(2, len(values) // _ROWS_FOR_A_SENSOR)
