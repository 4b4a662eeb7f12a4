"""Refuses a table that plainly has a time which cannot be read. Its rows would get that of their arrival."""

import re

from service.errors import Problem
from service.fields.names import hints_at_time
from service.intake.options import ReadOptions
from service.intake.tables import time_parts
from service.intake.tables.cells import Kind
from service.intake.tables.columns import Column
from service.intake.tables.dates import is_date

_MONTH, _DAY = "(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
# What anyone would take for a date with a time of day, in whatever spelling.
_SPELT_OUT = re.compile(
    r"(\w{2,9}\W{1,2}){0,2}\d.{0,20}\d\D{1,6}\d\d?:\d\d.{0,50}"
    r"|(?=.*(?<!\d)(19|20)\d\d(?!\d))\D{0,12}((\d\d?|\d{4})(\D{1,12}|$)){5,7}"
)
# Digits that run together, which are a time only if they also go one way.
_RUN_TOGETHER = re.compile(
    rf"\D{{0,8}}((20)?\d\d{_MONTH}{_DAY}|{_DAY}{_MONTH}(20)?\d\d)\D?([01]\d|2[0-3])([0-5]\d){{2}}\D{{0,8}}"
    r"|\D{1,8}1\d{12}([-+]\d{4})?\D{1,3}"
)


def refuse_unread_time(columns: list[Column], options: ReadOptions) -> None:
    if (names := time_parts.names_a_date(columns)) and not set(names) & {*options.ignore, *options.features}:
        cause = f"columns {names[0]!r} and {names[1]!r} are parts of a date, with no month's number"
        raise Problem(422, f"{cause}; write the time in one column, or --ignore them")
    has_dates = any(each.kind is Kind.TIME and is_date(each.sample[0]) for each in columns)
    for column in columns:
        is_free = column.name not in (*options.ignore, *options.features, options.context)
        if is_free and (_holds_times(column) or (has_dates and _holds_hours(column))):
            cause = f"column {column.name!r} holds times such as {column.sample[0]!r}, which cannot be read"
            raise Problem(422, f"{cause}; write them like 2026-03-02 07:45:00, or --ignore the column")


def _holds_hours(column: Column) -> bool:
    is_named = hints_at_time(column.name) or time_parts.names_an_hour(column.name)
    have_digits = all(re.search(r"\d", text) for text in column.sample)
    return is_named and column.kind is Kind.TEXT and len(column.sample) > 2 and have_digits


def _holds_times(column: Column) -> bool:
    """One that stands still is the time of the export, or of the last service."""
    texts = [text for text in column.sample[:50] if len(text) < 100]
    if len(texts) < min(3, len(column.first)) or column.kind is Kind.TIME:
        return False
    if column.kind is Kind.TEXT and 2 * sum(bool(_SPELT_OUT.fullmatch(text)) for text in texts) > len(texts):
        return True
    if len(texts) < 3 or not all(map(_RUN_TOGETHER.fullmatch, texts)):
        return False
    return sorted(texts[:3]) in (texts[:3], texts[2::-1])
