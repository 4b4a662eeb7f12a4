"""A file that a person has chosen: what it holds, and its readings by stream."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from service.errors import Problem, refusing, shown
from service.intake import Reading
from service.intake.body import Body
from service.intake.cells import as_text
from service.intake.stream_ids import id_for
from service.limits import Limits
from service.settings import StreamSettings
from service.stream.admit.fields import BadReading, flatten
from service.tables.gaps import GLANCE, is_gap, likely_schema
from service.tables.missing_codes import ROWS_FOR_HINTS, find_missing_codes

_ROWS_FOR_A_SENSOR = 10


@dataclass
class Upload:
    readings: dict[str, list[Reading]]  # by stream
    places: dict[str, list[int]]  # of those, in the body
    account: dict[str, Any]  # for the reply


def sort_out(
    body: Body,
    stream: str,
    column: str | None,
    missing: Sequence[float],
    settings: StreamSettings,
    limits: Limits,
) -> Upload:
    """The rows go to `stream`, unless a `column` names each one's. Those with no value are left out."""
    if not (rows := [dict(reading) for reading in flatten(body.readings, limits)]):
        raise Problem(422, "the file has no rows")
    sample = rows[:: 1 + len(rows) // ROWS_FOR_HINTS]
    naming = [name for name in rows[0] if _may_name_sensors(name, sample)]
    if column and column not in rows[0]:
        raise Problem(422, f"stream_column: there is no column {shown(column)}")
    owners = [as_text(row.pop(column, None)) for row in rows] if column else [stream] * len(rows)
    with refusing(422):
        schema = likely_schema(rows[:GLANCE], settings)
    codes = find_missing_codes(sample, schema.used, settings.missing)
    places: defaultdict[str, list[int]] = defaultdict(list)
    for index, (row, owner) in enumerate(zip(rows, owners, strict=True)):
        row.update({name: None for name in schema.used if missing and row.get(name) in missing})
        if settings.model != "shape" and is_gap(row, schema.used, settings.missing):
            continue
        if not owner:
            raise BadReading(index, f"column {shown(column)} is empty, so the row belongs to no stream")
        places[id_for(owner) if column else owner].append(index)
    account = {
        "rows": len(rows),
        "empty": len(rows) - sum(map(len, places.values())),
        "features": schema.used,
        "time": schema.time,
        "ignored": schema.ignored,
        "notes": list(body.notes),
        "missing_codes": list(codes),
        "stream_columns": naming,
    }
    return Upload({each: [rows[index] for index in its] for each, its in places.items()}, places, account)


def _may_name_sensors(name: str, sample: list[Reading]) -> bool:
    """Text or whole numbers, of which there are a few."""
    values = [row.get(name) for row in sample]
    if not all(type(each) in (str, int) or (type(each) is float and each.is_integer()) for each in values):
        return False
    return 1 < len(set(values)) <= max(2, len(sample) // _ROWS_FOR_A_SENSOR)
