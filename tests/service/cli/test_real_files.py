"""Exports as they were found go through `cluster` with no flags."""

import csv
from collections import Counter

import pytest

from tests.support.command import modewatch

TRAFFIC = ["mndot-6005", "mndot-t4013", "pems-1201481", "pems-1214461", "pems-1221451"]


def plain(path, delimiter):
    with path.open(encoding="utf-8-sig") as file:
        return [row for row in csv.reader(file, delimiter=delimiter) if row[0]]


def assert_holds(result, header, rows):
    assert [[row[name] for name in header] for row in result.rows] == rows
    assert sum(label is not None for label in result.labels) >= len(rows) - 101


@pytest.mark.parametrize(
    ("name", "delimiter"),
    [
        *((f"traffic/{name}.csv", ",") for name in TRAFFIC),
        ("exports/pems-flow.csv", ","),
        ("exports/pump.csv", ";"),
    ],
)
def test_every_value_is_under_its_right_column(real_data, name, delimiter):
    header, *rows = plain(real_data / name, delimiter)
    assert_holds(modewatch("cluster", real_data / name), header, rows)


def test_a_header_that_r_wrote_one_cell_short(real_data):
    header, *rows = plain(real_data / "exports/office.txt", ",")
    result = modewatch("cluster", real_data / "exports/office.txt")
    assert_holds(result, ["", *header], rows)
    assert "Not clustered: index (" in result.err


def test_decimal_commas_stray_delimiters_and_a_stand_in(real_data):
    header, *rows = (row[:15] for row in plain(real_data / "exports/air-quality.csv", ";"))
    result = modewatch("cluster", real_data / "exports/air-quality.csv")
    assert list(result.rows[0]) == [*header, "cluster", "probability", "outlier"]
    assert [[float(row[name]) for name in header[2:]] for row in result.rows] == [
        [float(cell.replace(",", ".")) for cell in row[2:]] for row in rows
    ]
    assert result.err.endswith("add --missing -200\n")


def test_a_sheet_of_many_stations(real_data):
    import openpyxl

    path = real_data / "exports/pems-speed.xlsx"
    header, *rows = openpyxl.load_workbook(path).worksheets[0].values
    result = modewatch("cluster", path, "--stream-column", "VDS")
    assert [[row[name] for name in header] for row in result.rows] == [list(map(str, row)) for row in rows]
    assert result.err.startswith("22 streams")
    assert len({row["VDS"] for row in result.rows if row["cluster"]}) == 22


@pytest.mark.parametrize("flags", [[], ["--clusters", "5"]])
def test_a_washer_has_five_modes_and_each_id_means_one(real_data, flags):
    result = modewatch("cluster", real_data / "devices/washer.csv", *flags)
    truth = (real_data / "devices/washer.modes.txt").read_text().split()
    pairs = Counter(zip(truth[225:], result.labels[225:], strict=True))  # after the first cycle
    modes, ids = zip(*(pair for pair, _ in pairs.most_common(5)), strict=True)
    assert len(set(modes)) == len(set(ids)) == 5
    assert sum(count for _, count in pairs.most_common(5)) > 0.98 * pairs.total()
    for word in ("very low", "low", "mid", "high", "very high"):
        assert f"  {word} power" in result.err


def test_a_counter_that_resets_is_left_out_and_a_light_level_is_not(real_data):
    assert "load_today_kwh (a counter" in modewatch("cluster", real_data / "devices/daily-counter.csv").err
    room = modewatch("cluster", real_data / "labelled/room.csv", "--clusters", "4")
    assert room.status == 0
    assert "counter" not in room.err
