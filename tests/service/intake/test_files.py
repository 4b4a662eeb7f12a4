import gzip
import json
import sys
import tracemalloc
from datetime import UTC

import pytest

from service.config.stream_settings import StreamSettings
from service.errors import Problem
from service.intake.files import open_table
from service.intake.options import ReadOptions
from service.intake.order import TimeOrder
from service.times import parse_time
from tests.support.exports import FILE_VARIANTS, HEADER, as_parquet, as_xlsx, saved, traffic

ROWS = traffic(200)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_table(str(path), ReadOptions(**options)) as table:
            return [row.reading for row in table.rows()][:: -1 if table.newest_first else 1]

    return read


def column(readings, name):
    return [reading[name] for reading in readings]


@pytest.mark.parametrize("variant", FILE_VARIANTS)
def test_every_value_is_under_its_right_column(read, variant):
    readings = [{name.lower(): value for name, value in each.items()} for each in read(saved(variant, ROWS))]
    assert [[each[name] for name in HEADER[1:]] for each in readings] == [row[1:] for row in ROWS]
    seconds = [row[0].replace(tzinfo=UTC).timestamp() for row in ROWS]
    assert [parse_time(each["time"]) / 10**9 for each in readings] == seconds


@pytest.mark.parametrize(
    "spelling", ["", " ", "NA", "n/a", "NaN", "null", "None", "-", "?", "#DIV/0!", "\\N"]
)
def test_it_knows_the_spellings_of_a_missing_value(read, spelling):
    assert column(read(f"a,b\n{spelling},1\n2.5,2\n"), "a") == [None, 2.5]


def test_none_is_a_fair_value_of_a_text_column(read):
    assert column(read("rain,b\nnone,1\nlight,2\n,3\n"), "rain") == ["none", "light", None]


def test_booleans_are_read_in_any_case(read):
    assert column(read("queue,b\nTRUE,1\nfalse,2\nNA,3\n"), "queue") == [True, False, None]


@pytest.mark.parametrize("spelling", ["−12.5", "(12.5)", "12.5-", "-１２．５", "-1.25e1"])
def test_it_reads_negative_numbers_however_they_are_written(read, spelling):
    assert column(read(f"a;b\n{spelling};1\n2.5;2\n"), "a") == [-12.5, 2.5]


def test_a_cell_in_another_unit_is_not_taken_for_a_number(read):
    assert column(read("a,b\n1 kW,1\n2 kW,2\n900 V,3\n"), "a") == [1, 2, "900 V"]


def test_a_bad_first_row_is_not_taken_for_the_header(read):
    assert read("a,b\nabout 1,2\n3,4\n5,6\n7,8\n")[0] == {"a": "about 1", "b": 2}


def test_columns_may_be_named_by_numbers(read):
    assert read("time,101,102\n2024-01-01,5,6\n")[0] == {"time": "2024-01-01T00:00:00", "101": 5, "102": 6}


def test_a_table_without_a_header_keeps_its_first_row(read):
    assert read("1.5,2\n3.5,4\n") == [{"column 1": 1.5, "column 2": 2}, {"column 1": 3.5, "column 2": 4}]


def test_a_header_one_short_is_known_even_if_the_last_column_is_empty(read):
    (reading,) = read("time,a,b\n7,2024-01-31 10:00:00,1.5,\n")
    assert reading == {"index": 7, "time": "2024-01-31 10:00:00", "a": 1.5, "b": None}


def test_columns_with_one_name_stay_apart(read):
    assert read("t,t\n1,2\n") == [{"t": 1, "t (2)": 2}]


def test_one_column_may_have_decimal_commas(read):
    assert column(read("level\n1,5\n2\n3,25\n"), "level") == [1.5, 2, 3.25]


def test_columns_of_names_keep_their_zeros(read):
    assert column(read("Site,a\n007,1\n7,2\n", text=("site",)), "Site") == ["007", "7"]


def test_an_accent_far_down_a_windows_file_is_read(read):
    content = ("site,a\n" + "north,1\n" * 3000 + "Süd,2\n").encode("cp1252")
    assert read(content)[-1] == {"site": "Süd", "a": 2}


def test_nanoseconds_keep_every_digit(read):
    assert parse_time(read("time,a\n1700000000123456789,1\n")[0]["time"]) == 1700000000123456789


def test_a_time_of_day_alone_orders_the_rows_but_is_not_their_time(read):
    assert read("Time,a\n10:05,2\n9:55,1\n") == [
        {"Time of day": "09:55:00", "a": 1},
        {"Time of day": "10:05:00", "a": 2},
    ]


def test_a_day_that_rows_share_is_not_their_time(read):
    assert read("date,a\n13/04/2024,1\n13/04/2024,1\n") == [{"date": "2024-04-13", "a": 1}] * 2


def test_falling_epoch_times_are_turned_round(read):
    assert column(read("ts,a\n1700000002,3\n1700000001,2\n1700000000,1\n"), "a") == [1, 2, 3]


def test_one_step_back_in_time_turns_nothing_round(read):
    assert column(read("time,a\n5,1\n4,2\n6,3\n7,4\n"), "a") == [1, 2, 3, 4]


def test_a_date_far_down_the_file_settles_the_order(read):
    content = "time,a\n" + "03/04/2024 10:00,1\n" * 1500 + "03/13/2024 10:00,1\n"
    assert read(content)[0]["time"] == "2024-03-04T10:00:00"


@pytest.mark.parametrize(("order", "day"), [("dmy", "2024-04-03"), ("mdy", "2024-03-04")])
def test_an_ambiguous_date_is_asked_about(read, order, day):
    content = "time,a\n03/04/2024 10:00,1\n"
    with pytest.raises(
        Problem, match=r"line 2, column 'time': '03/04/2024 10:00' may be day.*--date-order dmy"
    ):
        read(content)
    assert read(content, date_order=order)[0]["time"] == f"{day}T10:00:00"


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [("a;b\n1,234;1\n", 1234, 1.234), ("a;b\n1.012;1\n955;2\n987;3\n990;4\n", 1.012, 1012)],
)
def test_an_ambiguous_number_is_asked_about(read, content, point, comma):
    with pytest.raises(Problem, match=r"line 2, column 'a'.*--decimal point or --decimal comma"):
        read(content)
    assert read(content, decimal="point")[0]["a"] == point
    assert read(content, decimal="comma")[0]["a"] == comma


def test_another_column_settles_an_ambiguous_number(read):
    assert read("a;b\n1,234;0,5\n") == [{"a": 1.234, "b": 0.5}]


def test_json_fields_may_be_nested_or_come_late(read):
    assert read('{"a": {"b": 1}}\n{"a": {"b": 2}, "c": 3}\n') == [{"a.b": 1, "c": None}, {"a.b": 2, "c": 3}]


def test_json_is_read_across_the_edges_of_its_window(read):
    records = [{"a": index / 7, "note": 'é"' * (index % 50) + "x", "on": True} for index in range(3000)]
    assert read(json.dumps(records)) == records


def test_a_sheet_can_be_named(read):
    book = as_xlsx([["a"], [1], [2]], [["b"], [3]])
    assert read(book, sheet="sheet1") == [{"b": 3}]
    with pytest.raises(Problem, match="no sheet 'x'; the workbook has 'Sheet', 'Sheet1'"):
        read(book, sheet="x")


def test_a_missing_extra_is_named(read, monkeypatch):
    book = as_xlsx([["a"], [1]])
    monkeypatch.delitem(sys.modules, "service.intake.formats.xlsx_file", raising=False)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(Problem, match=r"needs openpyxl.*modewatch\[files\]"):
        read(book)


REFUSALS = {
    "the table is empty": b"",
    "a header and no rows": b"a,b\n",
    "line 4 has 1 of the table's 2 cells": b"a,b\n1,2\n3,4\n5",
    "line 3 has '5' in cell 3": b"a,b\n1,2\n3,4,5\n6,7\n",
    "line 2 has '5' in cell 3": b"a,b\n1,2,5\n1,3,5\n",
    "line 3 opens a quote that is never closed": b'a,b\n1,x\n2,"y\n3,z\n',
    "line 3, column 'time': '31/02/2024' is not a date": b"time,a\n30/01/2024,1\n31/02/2024,2\n",
    "'01/30/2024' is not a date in the order dmy": b"time,a\n30/01/2024,1\n01/30/2024,2\n",
    "binary, not text": bytes(range(256)),
    "gzip data is damaged or cut short": gzip.compress(saved("clean", ROWS))[:-20],
    "array is never closed": b'[{"a": 1}, {"a": 2}',
    "line 2 is not valid JSON": b'{"a": 1}\n{"a": oops}\n',
    "row 2 is a number": b'[{"a": 1}, 2]',
    "row 2: field 'a.b' is given twice": b'[{"a.b": 1}, {"a.b": 1, "a": {"b": 2}}]',
    "nested too deeply": b"[" * 100_000,
    "not an .xlsx workbook": as_xlsx([["a"], [1]])[:-100],
    "Parquet file is damaged": as_parquet(ROWS)[:-100],
    "save it as .xlsx": b"\xd0\xcf\x11\xe0\xa1\xb1",
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_bad_file_is_refused_with_its_cause(read, cause):
    with pytest.raises(Problem, match=cause):
        read(REFUSALS[cause])


CSV_LINE, JSON_LINE = "{}" + ",1.5" * 19, '{{"time": {}, "a": [' + "1.5, " * 18 + "1]}}"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "step"), [(CSV_LINE, 1), (CSV_LINE, -1), (JSON_LINE, 1)], ids=["CSV", "newest first", "JSON"]
)
def test_memory_does_not_grow_with_the_file(tmp_path, line, step):
    def peak(rows):
        path = tmp_path / "long"
        heading = [",".join(["time", *"abcdefghijklmnopqrs"])] * ("{{" not in line)
        path.write_text("\n".join([*heading, *map(line.format, range(rows)[::step])]))
        tracemalloc.start()
        try:
            with open_table(str(path), ReadOptions()) as table:
                chunks = TimeOrder(table, StreamSettings(), "s", None).chunks()
                assert sum(len(chunk.readings) for chunk in chunks) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    few = 8000 if "{{" in line else 30_000
    assert peak(3 * few) < 1.3 * peak(few)
