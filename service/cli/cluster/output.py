"""The CSV that `cluster` writes: the user's columns, and the answers beside them; and its reports."""

import csv
import io
import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from service.cli.cluster.labelling import Answer, Labeller
from service.intake.cells import as_text, fold
from service.intake.spool import batches
from service.intake.table import Row, Table
from service.reports.episodes import episode_table
from service.reports.flat import as_csv, inert
from service.reports.groups import features_in, refuse_unknown
from service.reports.queries import EpisodeQuery, TotalsQuery
from service.reports.totals import Totals
from service.stream import Stream
from service.stream.status import is_unusual
from service.tables.rows import block_size
from service.whole_file import replacing

_PLAIN_TEXT = re.compile(r"\w.*\S")
_PLAIN_NUMBERS = re.compile(r"[-+.0-9eE]*")
_MOST_ROWS = 5_000_000  # rows for one stream
_FLAGS = {None: "", True: "true", False: "false"}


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


def labelled_csv(
    output: TextIO,
    table: Table,
    labelled: Iterable[tuple[Row, Answer]],
    judged: bool = False,
    named: bool = False,
) -> None:
    """`judged` adds the columns of a baseline, and `named` the name."""
    added = [
        "cluster",
        "probability",
        "outlier",
        *(["unusual", "unusual_score"] if judged else []),
        *["name"] * named,
    ]
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow([*map(inert, _headings(table, added)), *added])
    for block in batches(labelled, block_size(table)):
        rows = [row for row, _ in block]
        clusters, probabilities, outliers, scores, names = zip(*[answer for _, answer in block], strict=True)
        own = [
            _column([row.cells[each.position] for row in rows], [row.reading.get(each.name) for row in rows])
            for each in table.columns
        ]
        answers = [clusters, _figures(probabilities), [_FLAGS[each] for each in outliers]]
        if judged:
            answers += [[_FLAGS[is_unusual(each)] for each in scores], _figures(scores)]
        answers += [[inert(name or "") for name in names]] if named else []
        writer.writerows(zip(*own, *answers, strict=True))


def report_csv(output: TextIO, labeller: Labeller, query: TotalsQuery | EpisodeQuery, file_name: str) -> None:
    """The service's table for each stream, under one heading."""
    streams = sorted(labeller.streams.items()) or [("", Stream("file", labeller.settings))]
    known = list(dict.fromkeys(name for _, stream in streams for name in stream.schema.features))
    refuse_unknown(features := features_in(query, known), known)
    for place, (name, stream) in enumerate(streams):
        if isinstance(query, TotalsQuery):
            table = Totals.of(query).table(stream, features, _MOST_ROWS)
        else:
            table = episode_table(stream, query, _MOST_ROWS)
        if "stream" in table or labeller.stream_column:
            names = [name if labeller.stream_column else file_name] * len(table["start"])
            table = {"stream": names} | table | {"stream": names}
        output.write(as_csv(table, headed=not place).decode())


def _figures(numbers: Iterable[float | None]) -> list[str]:
    return ["" if each is None else f"{each:.4f}" for each in numbers]


def _headings(table: Table, added: list[str]) -> list[str]:
    """The user's own, but for any that has the name of an answer."""
    named = any(column.heading for column in table.columns)
    headings = [column.heading if named else column.name for column in table.columns]
    return [f"{heading} (input)" if fold(heading) in added else heading for heading in headings]


def _column(cells: list[Any], values: list[object]) -> Iterable[str]:
    """Most columns have nothing for `_cell` to mend."""
    with suppress(TypeError, ValueError):  # a cell is not text, or no number
        if cells == values and all(map(_PLAIN_TEXT.fullmatch, cells)):
            return cells
        if _PLAIN_NUMBERS.fullmatch("".join(cells)) and list(map(float, cells)) == values:
            return cells
    return map(_cell, cells, values)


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
