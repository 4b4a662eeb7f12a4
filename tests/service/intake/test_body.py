import gzip
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.config.limits import Limits
from service.errors import Problem
from service.intake.body import Body, read_body

JSON, NDJSON, CSV = "application/json", "application/x-ndjson", "text/csv; charset=utf-8"
CURL = "application/x-www-form-urlencoded"
TWO = [{"a": 1, "b": 2.5}, {"a": 3, "b": None}]


@pytest.mark.parametrize("content_type", [JSON, "Application/JSON; charset=utf-8", CURL, ""])
def test_one_object_is_a_single_reading(content_type):
    assert read_body(b'\xef\xbb\xbf {"a": 1}\n', content_type, Limits()) == Body([{"a": 1}], single=True)


@pytest.mark.parametrize(
    ("body", "content_type"),
    [
        (b'[{"a": 1, "b": 2.5}, {"a": 3, "b": null}]', JSON),
        (b'{"a": 1, "b": 2.5}\r\n\r\n{"a": 3, "b": null}', NDJSON),
        (b"a,b\n1,2.5\n3,\n", CSV),
    ],
)
def test_every_format_is_read_with_its_type_or_without_and_gzipped_or_not(body, content_type):
    for sent in (body, gzip.compress(body)):
        stated, unstated = (read_body(sent, its, Limits()) for its in (content_type, CURL))
        assert list(stated.readings) == list(unstated.readings) == TWO
        assert (stated[1:-1], stated.notes) == (unstated[1:-1], unstated.notes)
        assert not (stated.single or stated.newest_first)


def test_one_line_of_ndjson_is_still_many_readings():
    assert not read_body(b'{"a": 1}\n', NDJSON, Limits()).single


def test_nan_is_passed_on_as_a_missing_value():
    assert math.isnan(read_body(b'{"a": NaN}', JSON, Limits()).readings[0]["a"])


def test_a_csv_body_with_the_newest_row_first_is_turned_round():
    body = read_body(b"time,a\n2024-01-02,2\n2024-01-01,1\n", CSV, Limits())
    assert body.newest_first
    assert [reading["a"] for reading in body.readings] == [1, 2]


def test_the_query_settles_an_ambiguous_date():
    body = b"time,a\n03/04/2024,1\n"
    with pytest.raises(Problem, match=r"\?date_order=dmy"):
        read_body(body, CSV, Limits())
    assert read_body(body, CSV, Limits(), {"date_order": "mdy"}).readings[0]["time"][:10] == "2024-03-04"
    with pytest.raises(Problem, match="date_order must be one of"):
        read_body(body, CSV, Limits(), {"date_order": "us"})


REFUSALS = [
    ("is empty", 400, b" \n", JSON),
    ("cut short", 400, b'[{"a": 1}, {"a"', JSON),
    ("line 2 is JSON that is cut short", 400, b'{"a": 1}\n{"a"', CURL),
    ("the body is a number", 422, b"42", CURL),
    ("the body is null", 422, b"null", JSON),
    ("row 2 is text", 422, b'[{"a": 1}, "b"]', JSON),
    ("not UTF-8: byte 0xff at offset 7", 400, b'{"a": "\xff"}', JSON),
    ("nested too deeply", 400, b"[" * 100_000, CURL),
    ("not valid JSON: key must be a string", 400, b"{'a': 1}", CURL),
    ("--data-binary", 400, b"a,b1,23,4", CURL),
    ("line 3 has 1 of", 400, b"a,b\n1,2\n3", CSV),
    ("of type 'application/xml'", 415, b"<a/>", "application/xml"),
    ("limit of 2 readings", 413, b"[{}, {}, {}]", JSON),
    ("limit of 2 readings", 413, b"a\n1\n2\n3\n", CSV),
    ("limit of 200,000 bytes", 413, gzip.compress(b" " * 200_001), CURL),
    ("gzip data is damaged", 400, gzip.compress(b'{"a": 1}')[:-4], JSON),
]


@pytest.mark.parametrize(("cause", "status", "body", "content_type"), REFUSALS, ids=[r[0] for r in REFUSALS])
def test_a_bad_body_is_refused_with_its_cause(cause, status, body, content_type):
    with pytest.raises(Problem, match=cause) as refusal:
        read_body(body, content_type, Limits(body_bytes=200_000, readings=2))
    assert refusal.value.status == status


PIECES = [
    *',,,;;\t\n\n\n\r" {}[]:#-',
    "time",
    "date",
    "a",
    "1",
    "1,5",
    "1.234",
    "03/04/2024",
    "10:00",
    "Total",
]
PIECES += ["45000.5", "NA", "true", "é", "٣", "\ufeff", "1e999", "2024-01-31", "24:00", "9999-12-31 24:00"]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=40), st.sampled_from([CSV, CURL]))
def test_any_text_gives_readings_or_a_refusal(pieces, content_type):
    try:
        readings = read_body("".join(pieces).encode(), content_type, Limits()).readings
    except Problem as problem:
        assert 400 <= problem.status < 500
    else:
        assert all(isinstance(name, str) and name for reading in readings for name in reading)


@pytest.mark.parametrize("body", [b'// exported\n{"a": 1, "b": 2}\n', b'```json\n[\n {"a": 1}\n]\n```\n'])
def test_json_below_a_stray_line_is_not_taken_for_csv(body):
    with pytest.raises(Problem, match=r"not valid JSON: .* line 1 column 1$"):
        read_body(body, "", Limits())
