"""One sheet of an Excel workbook."""

import datetime
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from typing import Any

import openpyxl

from service.errors import Problem
from service.intake.grid import Grid, GridRow, Opener
from service.intake.tables.cells import Kind, fold, kind_of


def xlsx_grid(opener: Opener, wanted: str | None) -> Grid:
    with _workbook(opener) as book:
        sizes = {sheet.title: sheet.max_row for sheet in book.worksheets}
        title = _named_sheet(list(sizes), wanted) if wanted else _fullest_sheet(book.worksheets)
    chosen = f"read the sheet {title!r}, one of {len(sizes)}; --sheet names another"
    notes = (chosen,) if len(sizes) > 1 and not wanted else ()
    return Grid(partial(_rows, opener, title), lambda: sizes[title], notes=notes)


@contextmanager
def _workbook(opener: Opener) -> Iterator[Any]:
    # Its warnings are about styles and extensions that it would not save again.
    warnings.filterwarnings("ignore", module="openpyxl")
    with opener() as file:
        try:
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                yield book
        except Problem:
            raise
        except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
            raise Problem(400, f"this is not an .xlsx workbook, or it is damaged: {error}") from None


def _named_sheet(titles: list[str], wanted: str) -> str:
    for title in titles:
        if fold(title) == fold(wanted):
            return title
    raise Problem(422, f"there is no sheet {wanted!r}; the workbook has {', '.join(map(repr, titles))}")


def _fullest_sheet(sheets: list[Any]) -> str:
    """The first sheet that holds a table of numbers, rather than notes on one."""

    def rows_of_numbers(sheet: Any) -> int:
        rows = islice(_sheet_rows(sheet), 60)
        return min(sum(Kind.NUMBER in map(kind_of, cells) for _, cells in rows), 30)

    return str(max(sheets, key=rows_of_numbers).title)


def _rows(opener: Opener, title: str) -> Iterator[GridRow]:
    with _workbook(opener) as book:
        yield from _sheet_rows(book[title])


def _sheet_rows(sheet: Any) -> Iterator[GridRow]:
    sheet.reset_dimensions()  # many programs write a wrong size, which would cut the sheet short
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield number, [_cell(value) for value in values]


def _cell(value: object) -> object:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()  # a workbook stores a bare date as its midnight
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value) if isinstance(value, datetime.timedelta) else value
