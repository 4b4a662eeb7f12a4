"""Flat rows as JSON or CSV."""

import csv
import io
from typing import Any

from pydantic_core import to_json

from service.stream.admit.fields import kind_of

Columns = dict[str, list[Any]]


def as_json(table: Columns) -> bytes:
    return to_json([dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)])


def as_csv(table: Columns, headed: bool) -> bytes:
    text = io.StringIO()
    rows = [*([tuple(table)] if headed else []), *zip(*table.values(), strict=True)]
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: object) -> object:
    if isinstance(value, dict):
        value = [f"{name}: {problem}" for name, problem in value.items()]
    if isinstance(value, list):
        value = "; ".join(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) and kind_of(value) != "number":
        return "'" + value  # or a spreadsheet would run it as a formula
    return value
