"""One small table, and the ways in which people and their programs save it."""

import csv
import gzip
import io
import json
from datetime import datetime, timedelta

from service.cli.demo.simulator import Detector

HEADER = ["time", "flow", "occupancy", "speed"]


def traffic(count, seed=1):
    """Rows of HEADER. They start on 3 April, so that only a later row tells the day from the month."""
    detector, start = Detector(seed), datetime(2024, 4, 3, 6)
    readings = (detector.read() for _ in range(count))
    return [
        [start + index * timedelta(minutes=95), *(reading[name] for name in HEADER[1:])]
        for index, reading in enumerate(readings)
    ]


def as_csv(rows, header=HEADER, time="%Y-%m-%dT%H:%M:%S", number=str, **dialect):
    def spell(cell):
        if isinstance(cell, datetime):
            return cell.strftime(time)
        return number(cell) if isinstance(cell, int | float) else cell

    text = io.StringIO()
    lines = [header] * bool(header) + [list(map(spell, row)) for row in rows]
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(lines)
    return text.getvalue()


def as_records(rows):
    return [dict(zip(HEADER, [row[0].isoformat(), *row[1:]], strict=True)) for row in rows]


def as_xlsx(*sheets):
    import openpyxl

    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def as_parquet(rows):
    import pyarrow
    import pyarrow.parquet

    types = [pyarrow.timestamp("ns", "UTC"), pyarrow.int32(), pyarrow.float32(), pyarrow.float64()]
    columns = [
        pyarrow.array(column, kind) for column, kind in zip(zip(*rows, strict=True), types, strict=True)
    ]
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns, HEADER), file)
    return file.getvalue()


def _german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def _serial(moment):
    return round((moment - datetime(1899, 12, 30)) / timedelta(days=1), 7)


def _numbered(rows):
    return [[str(index), *row] for index, row in enumerate(rows, 1)]


def _with_row(text, line, row):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:line], row, *lines[line:]])


TEXT_VARIANTS = {
    "clean": as_csv,
    "semicolons": lambda rows: as_csv(rows, delimiter=";"),
    "tabs": lambda rows: as_csv(rows, delimiter="\t"),
    "bars": lambda rows: as_csv(rows, delimiter="|"),
    "spaces": lambda rows: as_csv(rows, delimiter=" "),
    "decimal commas": lambda rows: as_csv(rows, number=lambda n: str(n).replace(".", ","), delimiter=";"),
    "quoted decimal commas": lambda rows: as_csv(rows, number=lambda n: str(n).replace(".", ",")),
    "points between thousands": lambda rows: as_csv(rows, number=_german, delimiter=";"),
    "commas between thousands": lambda rows: as_csv(rows, number="{:,}".format),
    "spaces between thousands": lambda rows: as_csv(rows, number=lambda n: f"{n:,}".replace(",", "\u202f")),
    "exponents": lambda rows: as_csv(rows, number="{:E}".format),
    "units in the cells": lambda rows: as_csv([[t, f, f"{o}%", f"{s} km/h"] for t, f, o, s in rows]),
    "bom": lambda rows: as_csv(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: as_csv(rows, delimiter="\t").encode("utf-16"),
    "utf-16 with no mark": lambda rows: as_csv(rows).encode("utf-16-be"),
    "windows-1252": lambda rows: ("Zählstelle Süd – April\n" + as_csv(rows)).encode("cp1252"),
    "crlf": lambda rows: as_csv(rows, lineterminator="\r\n"),
    "cr": lambda rows: as_csv(rows, lineterminator="\r"),
    "no last line end": lambda rows: as_csv(rows).rstrip(),
    "gzip": lambda rows: gzip.compress(as_csv(rows).encode()),
    "title": lambda rows: "Loop 7, northbound\n\n" + as_csv(rows),
    "export details": lambda rows: "sep=;\nExported;2024-05-01\nLanes;3\n;;;\n" + as_csv(rows, delimiter=";"),
    "group names": lambda rows: "when,traffic,traffic,traffic\n" + as_csv(rows),
    "row of units": lambda rows: _with_row(as_csv(rows), 1, "UTC,veh/h,%,km/h\n"),
    "row of dashes": lambda rows: _with_row(as_csv(rows), 1, ",-,-,-\n"),
    "comments": lambda rows: _with_row("# logger 2, v1.4\n" + as_csv(rows), 9, "# restarted\n"),
    "empty rows": lambda rows: _with_row(as_csv(rows), 5, "\n  \n,,,\n") + ",,,\n\n",
    "totals": lambda rows: as_csv(rows) + "Total,99999,1234.5,4321.0\n",
    "two files joined": lambda rows: as_csv(rows[:70]) + as_csv(rows[70:]),
    "trailing delimiters": lambda rows: as_csv(rows).replace("\n", ",\n"),
    "padded": lambda rows: as_csv(rows).replace(",", " ,  "),
    "quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "letter case": lambda rows: as_csv(rows, ["TIME", "flow", "Occupancy", "SPEED"]),
    "column order": lambda rows: as_csv([row[::-1] for row in rows], HEADER[::-1]),
    "day first": lambda rows: as_csv(rows, time="%d/%m/%Y %H:%M"),
    "month first": lambda rows: as_csv(rows, time="%m/%d/%y %I:%M:%S %p"),
    "dotted dates": lambda rows: as_csv(rows, time="%d.%m.%Y %H:%M:%S"),
    "month names": lambda rows: as_csv(rows, time="%a, %d %b %Y %H:%M:%S GMT"),
    "spreadsheet serials": lambda rows: as_csv([[_serial(row[0]), *row[1:]] for row in rows]),
    "date and time apart": lambda rows: as_csv(
        [[row[0].strftime("%d/%m/%Y"), *row] for row in rows], ["Date", *HEADER], time="%H.%M.%S"
    ),
    "time under another name": lambda rows: as_csv(rows, ["5 Minutes", *HEADER[1:]]),
    "unnamed time": lambda rows: as_csv(rows, ["", *HEADER[1:]]),
    "unnamed index": lambda rows: as_csv(_numbered(rows), ["", *HEADER]),
    "header one short": lambda rows: as_csv(_numbered(rows)),
    "newest first": lambda rows: as_csv(rows[::-1]),
}

FILE_VARIANTS = {
    **TEXT_VARIANTS,
    "json": lambda rows: json.dumps(as_records(rows), indent=2),
    "json in an envelope": lambda rows: json.dumps({"count": len(rows), "data": as_records(rows)}),
    "ndjson": lambda rows: "".join(json.dumps(record) + "\n" for record in as_records(rows)),
    "gzipped utf-16 json": lambda rows: gzip.compress(json.dumps(as_records(rows)).encode("utf-16")),
    "xlsx": lambda rows: as_xlsx([HEADER, *rows]),
    "xlsx with notes first": lambda rows: as_xlsx(
        [["Notes"], ["Queues", 3]], [["Loop 7"], [], *([None, *row] for row in [HEADER, *rows])]
    ),
    "parquet": as_parquet,
}


def saved(variant, rows):
    content = FILE_VARIANTS[variant](rows)
    return content.encode() if isinstance(content, str) else content
