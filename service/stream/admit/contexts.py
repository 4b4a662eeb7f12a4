"""The context of each history row. A row has only a code, and the stream's context field may have changed.

`Schema.earlier_contexts` has for each earlier field its `name`, its `values` by code, and the seqs `since`
and `until` between which it was the context.
"""

from contextlib import suppress

import numpy as np

from service.config.stream_settings import StreamSettings
from service.fields.values import to_context
from service.stream.admit.schema import Schema
from service.stream.record.rows import Rows

MOST_EARLIER = 8


def context_columns(schema: Schema, settings: StreamSettings, rows: Rows) -> dict[str, list[str | None]]:
    """By field, with None for a row of another time."""
    present = {
        "name": settings.context,
        "values": schema.contexts,
        "since": schema.context_since,
        "until": np.inf,
    }
    columns: dict[str, list[str | None]] = {}
    for era in [*schema.earlier_contexts, *([present] if settings.context else [])]:
        column = columns.setdefault(str(era["name"]), [None] * len(rows))
        values = dict(enumerate(era["values"]))
        its = np.flatnonzero((rows["seq"] > era["since"]) & (rows["seq"] <= era["until"]))
        for row, code in zip(its.tolist(), rows["context"][its].tolist(), strict=True):
            column[row] = values.get(code)
    return columns


def change_context(
    schema: Schema, old: StreamSettings, new: StreamSettings, rows: Rows, oldest: int, seq: int
) -> None:
    """After that seq. `rows` are those to learn again from, and `oldest` is the first that is retained."""
    era = {"name": old.context, "values": schema.contexts, "since": schema.context_since, "until": seq}
    eras = [*schema.earlier_contexts, *([era] if old.context else [])]
    schema.earlier_contexts = [each for each in eras if each["until"] >= oldest][-MOST_EARLIER:]
    schema.context_since, schema.contexts = seq, []
    if new.context:
        schema.contexts = list(dict.fromkeys(_as_known(schema, new, rows))) or [None]


def recoded(schema: Schema, settings: StreamSettings, rows: Rows) -> Rows:
    """A copy with codes of the present context."""
    rows = rows.copy()
    if schema.context_since:
        codes = {value: code for code, value in enumerate(schema.contexts)}
        rows["context"] = [codes.get(value, 0) for value in _as_known(schema, settings, rows)]
    return rows


def _as_known(schema: Schema, settings: StreamSettings, rows: Rows) -> list[str | None]:
    """The present context of each row. Before it was the context, the field may have been a feature."""
    known = context_columns(schema, settings, rows).get(settings.context or "", [None] * len(rows))
    if settings.context in schema.features:
        for row, number in enumerate(rows["values"][:, schema.features.index(settings.context)].tolist()):
            with suppress(ValueError):
                known[row] = known[row] or to_context(number)
    return known
