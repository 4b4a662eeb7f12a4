"""Flat rows as JSON or CSV."""

import csv
import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from service.errors import Problem
from service.fields.values import kind_of

Columns = dict[str, list[Any]]

_FORMULA_STARTS = tuple("=+-@\t\r")


def where_present(present: NDArray[np.bool_], values: NDArray[Any]) -> list[Any]:
    column = values.astype(object)
    column[~present] = None
    return list(column)


def refuse_too_many(rows: int, most: int) -> None:
    if rows > most:
        raise Problem(422, "there would be too many rows; ask for less time, or give a limit")


def as_rows(table: Columns) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def as_json(table: Columns) -> bytes:
    return to_json(as_rows(table))


def as_csv(table: Columns, headed: bool) -> bytes:
    text = io.StringIO()
    rows = [*([tuple(table)] if headed else []), *zip(*table.values(), strict=True)]
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def inert(text: str) -> str:
    """A spreadsheet would run text that opens like a formula; an apostrophe in front keeps it text."""
    is_formula = text.startswith(_FORMULA_STARTS) and text.strip("-") and kind_of(text) != "number"
    return f"'{text}" if is_formula else text


def _cell(value: object) -> object:
    if isinstance(value, dict):
        value = [f"{name}: {problem}" for name, problem in value.items()]
    if isinstance(value, list):
        value = "; ".join("" if each is None else str(each) for each in value)
    if isinstance(value, bool):
        return "true" if value else "false"
    return inert(value) if isinstance(value, str) else value
