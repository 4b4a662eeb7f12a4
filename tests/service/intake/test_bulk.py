"""What is read by column must be what would be read cell by cell."""

import csv
import io
import random
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.config.limits import Limits
from service.errors import Problem
from service.fields.readings import as_column
from service.intake.body import read_body
from service.intake.formats import csv_file
from service.stream.timeline import Timeline
from service.times import SECOND, parse_time
from service.times.columns import LOCAL_TIME, NO_TIME, parse_times

NUMBERS = ["", "NA", "1e3", " 7", "+5", "-0", "nan", "0x10", "1_0", "5 kW", "−5", "1,5", "inf", "."]
TEXTS = ["", "a b", 'say "hi"', "two\nlines", "a,b;c", "Süd", " x", "Total"]
TIMES = ["", "2024-02-30T00:00:00", "2024-02-01", "2024-02-01T10:00:00+01:00", "9999-01-01T00:00:00", "NA"]
LINES = ["\n", ",,\n", "# note\n", "time,x,site\n", "Total,1,2\n", "1,2\n", '"open\n', "```\n"]


def outcome(content):
    try:
        body = read_body(content, "text/csv", Limits())
    except Problem as problem:
        return problem.detail
    times = parse_times(body.readings.column("time"), None)[0].tolist()
    return times, list(body.readings.replace({"time": None})), body.lines, body.notes


@settings(max_examples=150)
@given(st.integers().map(random.Random), st.sampled_from([",", ";"]), st.sampled_from(["\n", "\r\n"]))
def test_arrow_reads_what_would_be_read_by_row(noise, delimiter, end):
    rows = [[f"2024-01-{1 + n // 24:02}T{n % 24:02}:00:00", n / 4, "north"] for n in range(300)]
    for _ in range(noise.randrange(4)):
        place = noise.randrange(3)
        rows[noise.randrange(150, 300)][place] = noise.choice([TIMES, NUMBERS, TEXTS][place])
    quoting, text = noise.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(
        [["time", "x", "site"], *rows]
    )
    lines = text.getvalue().splitlines(keepends=True)
    if noise.random() < 0.4:
        lines.insert(noise.randrange(150, 300), noise.choice(LINES).replace(",", delimiter))
    content = "".join(lines).encode()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(csv_file, "_STRETCH", csv_file._HEAD + 1)
        patch.setattr(csv_file, "_HEAD", 500)
        in_bulk = outcome(content)
        patch.setattr(csv_file, "_in_bulk", lambda *_: None)
        assert in_bulk == outcome(content)


@pytest.mark.parametrize("filler", ["\n", "\r\n", ",,\n", " \n", "# no\n", "a,b\n"])
@pytest.mark.parametrize("above", ["", "a,b\n"])
def test_a_body_of_nothing_is_refused_without_a_look_at_each_line(above, filler, monkeypatch):
    rows, by_row = [], csv_file._by_row
    monkeypatch.setattr(csv_file, "_by_row", lambda *args: (rows.append(0) or each for each in by_row(*args)))
    with pytest.raises(Problem, match=r"is empty|no readings|more than"):
        read_body((above + filler * (2_000_000 // len(filler))).encode(), "text/csv", Limits(readings=1000))
    assert len(rows) < 5000


def test_a_sheets_million_empty_rows_are_passed_over_and_still_counted():
    body = read_body(b"a;b\n1;2\n" + b";\r\n" * 1_000_000 + b"3;4\n", "text/csv", Limits())
    assert (list(body.readings), body.lines) == ([{"a": 1, "b": 2}, {"a": 3, "b": 4}], [2, 1_000_003])


def one_by_one(values, zone):
    for value in values:
        try:
            yield parse_time(value, zone)
        except ValueError:
            yield NO_TIME


@given(st.lists(st.integers(-(2**63), 2**63 - 1)) | st.lists(st.floats() | st.integers(0, 2**53).map(float)))
def test_epochs(values):
    assert parse_times(as_column(values), None)[0].tolist() == list(one_by_one(values, None))


@pytest.mark.parametrize("zone", ["Europe/Prague", "Australia/Lord_Howe", "Asia/Kathmandu"])
def test_a_year_of_local_times(zone):
    clock = np.arange("2024-01-01", "2025-01-01", 1200, "datetime64[s]")
    times, repeated = parse_times(clock.astype(LOCAL_TIME), ZoneInfo(zone))
    expected = list(one_by_one(clock.astype(str).tolist(), ZoneInfo(zone)))
    assert times.tolist() == expected
    assert list(repeated) == [at for at, time in enumerate(expected) if type(time) is not int]


@settings(max_examples=200)
@given(st.integers().map(random.Random), st.sampled_from([None, 100.0, 1e9]))
def test_a_timeline_takes_many_as_it_would_take_each(noise, gap_seconds):
    steps = [
        noise.choice([0, 1, 1, 60, 60, 90])
        if noise.random() < 0.99
        else noise.choice([-500, 5000, 4e6, -4e6, 4e7])
        for _ in range(400)
    ]
    times = (np.cumsum(steps).astype(np.int64) + 1_700_000_000) * SECOND
    times[noise.sample(range(400), noise.randrange(2))] = NO_TIME
    arrival, together, singly = noise.choice([1_700_010_000, 1_800_000_000]) * SECOND, Timeline(), Timeline()
    places = [
        singly.place(None if time == NO_TIME else time, arrival, gap_seconds) for time in times.tolist()
    ]
    assert (together.place_all(times, arrival, gap_seconds).tolist(), together) == (places, singly)
