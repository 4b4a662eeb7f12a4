"""The CSV that `cluster` writes: the user's columns, and the answers beside them; and its reports."""

import io
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

import numpy as np
import pyarrow
import pyarrow.compute as compute

from service.cli.cluster.labelling import Labeller
from service.config.stream_settings import StreamSettings
from service.fields.readings import Column
from service.intake.chunk import Chunk
from service.intake.grid import listed
from service.intake.tables.cells import as_text, fold
from service.intake.tables.table import Table
from service.reports.episodes import episode_table
from service.reports.flat import as_csv, inert
from service.reports.groups import known_features
from service.reports.queries import EpisodeQuery, TotalsQuery
from service.reports.totals import Totals
from service.stream import Stream
from service.stream.outcome import ASSIGNMENTS, Assignments
from service.times.columns import plain_values
from service.whole_file import replacing

_PLAIN_TEXT = r"""^\w([^",\r\n]*\w)?$"""
_MOST_ROWS = 5_000_000  # rows for one stream


@contextmanager
def open_output(path: str | None) -> Iterator[TextIO]:
    """A file takes its name only when it is whole, so that a failure leaves what was there before."""
    if path is None or path == "-":
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="replace", newline="")
        yield sys.stdout
        sys.stdout.flush()
    else:
        with replacing(path) as file:
            text = io.TextIOWrapper(file, encoding="utf-8", errors="replace", newline="")
            try:
                yield text
            finally:
                text.detach()  # which flushes it, and leaves the file open


class LabelledCsv:
    """Its text is in Arrow's arrays, with an entry for each row."""

    def __init__(self, output: TextIO, table: Table, settings: StreamSettings) -> None:
        self._output, self._table = output, table
        self._added = ["cluster", "probability", "outlier"]
        if settings.baseline:
            self._added += ["unusual", "unusual_score"]
        if settings.names:
            self._added.append("name")
        named = any(column.heading for column in table.columns)
        own = [column.heading if named else column.name for column in table.columns] + list(table.added)
        own = [inert(f"{heading} (input)" if fold(heading) in self._added else heading) for heading in own]
        self._heading = ",".join(_text([*own, *self._added]).to_pylist()) + "\n"  # until it is written

    def own_cells(self, chunk: Chunk) -> list[Any]:
        columns = (
            _as_written(chunk.cells[its.position], self._table.as_read(its, chunk))
            for its in self._table.columns
        )
        rates = (
            _text(list(map(as_text, plain_values(chunk.readings.column(name))))) for name in self._table.added
        )
        return [compute.binary_join_element_wise(*columns, *rates, ",")]

    def answer_cells(self, answers: Assignments) -> list[Any]:
        is_answered, cells = ~np.isnan(answers["cluster"]), []
        for name in self._added:
            if (kind := ASSIGNMENTS[name]) is str:
                cells.append(_text([inert(each or "") for each in answers[name].tolist()]))
                continue
            numbers = pyarrow.array(answers[name], mask=~is_answered | np.isnan(answers[name]))
            typed = numbers.cast(
                {int: "int64", bool: "bool", float: pyarrow.decimal128(38, 4)}[kind], safe=False
            )
            cells.append(typed.cast("string").fill_null(""))
        return cells

    def write(self, cells: list[Any]) -> None:
        lines = compute.binary_join_element_wise(*cells, ",")
        whole = compute.binary_join(pyarrow.ListArray.from_arrays([0, len(lines)], lines), "\n")
        self._output.write(self._heading + whole[0].as_py() + "\n")
        self._heading = ""


def report_csv(output: TextIO, labeller: Labeller, query: TotalsQuery | EpisodeQuery, file_name: str) -> None:
    """The service's table for each stream, under one heading."""
    streams = sorted(labeller.streams.items()) or [("", Stream("file", labeller.settings))]
    known = list(dict.fromkeys(name for _, stream in streams for name in stream.schema.features))
    features = known_features(query, known)
    for place, (name, stream) in enumerate(streams):
        if isinstance(query, TotalsQuery):
            table = Totals.of(query).table(stream, features, _MOST_ROWS)
        else:
            table = episode_table(stream, query, _MOST_ROWS)
        if "stream" in table or labeller.stream_column:
            names = [name if labeller.stream_column else file_name] * len(table["start"])
            table = {"stream": names} | table | {"stream": names}
        output.write(as_csv(table, headed=not place).decode())


def _as_written(cells: Any, values: Column) -> Any:
    """Most columns have nothing for `_cell` to mend."""
    if not isinstance(cells, list) and cells.type == "string":
        with suppress(pyarrow.ArrowInvalid):
            if values.dtype.kind != "f":
                if compute.all(compute.match_substring_regex(cells, _PLAIN_TEXT), skip_nulls=False).as_py():
                    return cells
            elif np.array_equal(cells.cast("float64"), values):
                return cells.fill_null("")
    return _text(list(map(_cell, listed(cells), plain_values(values))))


def _text(cells: list[str]) -> Any:
    text = pyarrow.array([cell.encode(errors="replace") for cell in cells], "string")
    quoted = compute.binary_join_element_wise('"', compute.replace_substring(text, '"', '""'), '"', "")
    return compute.if_else(compute.match_substring_regex(text, '[",\r\n]'), quoted, text)


def _cell(cell: object, value: object) -> str:
    """A cell as it was written, but for a number that this CSV's readers would misread."""
    if type(value) is float and type(cell) is str:
        try:
            return cell.strip() if float(cell) == value and cell.isascii() else as_text(value)
        except ValueError:
            return as_text(value)
    if isinstance(cell, str):
        return inert(cell.strip())
    return json.dumps(cell, default=str) if isinstance(cell, list) else as_text(cell)
