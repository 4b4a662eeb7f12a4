import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from influxdb_client import Point

from service.config.limits import Limits
from service.config.stream_ids import check_id, id_for
from service.errors import Problem
from service.intake.formats.line_protocol import read_lines
from service.times import parse_time

NOW = 1_700_000_000_123_456_789


def read(text, precision=None):
    return read_lines(text.encode(), precision, Limits(readings=50))


def test_it_reads_every_type_of_field():
    line = rf'loop a=1.5,b=-2i,c=3u,d=t,e=FALSE,f=1e3,g\ h="say \"hi\", x=1\\" {NOW}'
    fields = {"a": 1.5, "b": -2, "c": 3, "d": True, "e": False, "f": 1000, "g h": 'say "hi", x=1\\'}
    assert read(line) == {"loop": [{**fields, "time": NOW}]}


def test_a_series_is_one_stream_whatever_the_order_of_its_tags():
    streams = read(
        "# note\r\nloop,site=Elm\\ St,lane=2 a=1\r\n\nloop,lane=2,site=Elm\\ St a=2\ndisk,path=/var a=3"
    )
    assert streams == {"loop,lane=2,site=Elm St": [{"a": 1}, {"a": 2}], "disk,path=~var": [{"a": 3}]}


def test_series_that_read_alike_stay_apart():
    series = ["m,a=1,b=2", r"m,a=1\,b\=2", "m,p=a/b", "m,p=a~b", "m,p=" + "x" * 300, "m,p=" + "x" * 301]
    assert len(read("\n".join(f"{each} v=1" for each in series))) == len(series)


@given(st.text())
def test_any_name_gives_a_valid_id(name):
    assert check_id(id_for(name))


def test_the_lines_of_one_point_are_joined_but_two_readings_in_one_second_are_not():
    readings = read(f"m a=1 {NOW}\nother a=9 {NOW}\nm b=2 {NOW}\nm a=3 {NOW}\nm b=4 {NOW}")["m"]
    assert readings == [{"a": 1, "b": 2, "time": NOW}, {"a": 3, "b": 4, "time": NOW}]


def test_a_point_without_numbers_does_not_cost_its_batch():
    assert read('status text="up\nand running"\nm a=1') == {"m": [{"a": 1}]}


@pytest.mark.parametrize(
    ("precision", "nanoseconds"),
    [
        (None, 1),
        ("n", 1),
        ("ns", 1),
        ("u", 1e3),
        ("us", 1e3),
        ("ms", 1e6),
        ("s", 1e9),
        ("m", 6e10),
        ("h", 36e11),
    ],
)
def test_precision_is_spelt_as_in_either_version(precision, nanoseconds):
    assert parse_time(read("m a=1 470000", precision)["m"][0]["time"]) == 470_000 * int(nanoseconds)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("loop", "line 2: 'loop' has no fields"),
        ("loop a=", "line 2: expected a field"),
        ("loop a=1,", "line 2: expected a field"),
        ('loop a="open', "line 2: expected a field"),
        ("loop,site a=1", "line 2: expected a tag"),
        ("loop,a=1,a=2 a=1", "line 2: the tag 'a' is given twice"),
        (",a=1 a=1", "line 2: the point has no measurement"),
        ("loop a=on", "line 2: field 'a': 'on' is not a number"),
        ("loop a=1e999", "line 2: field 'a': 1e999 is too large"),
        ("loop a=1 12.5", "line 2: expected a whole number for the timestamp"),
        (f"loop a=1 {NOW}", "line 2: the timestamp .* check `precision`"),
        ("m a=1\n" * 50, "limit of 50 points"),
    ],
)
def test_a_bad_line_is_refused_with_its_number_and_cause(line, cause):
    with pytest.raises(Problem, match=cause):
        read(f"m a=1\n{line}", "s")


# The client leaves a backslash or a line end in a name as something else, so those cannot come back.
NAMES = st.text('ab ,="é/#', min_size=1, max_size=6).filter(lambda name: not name.startswith("#"))
VALUES = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(2**63), 2**63 - 1)
VALUES |= st.booleans() | st.text('ab ,="\\\né', max_size=8)


@given(NAMES, st.dictionaries(NAMES, NAMES, max_size=3), st.dictionaries(NAMES, VALUES, max_size=4))
def test_it_reads_back_what_the_influxdb_client_writes(measurement, tags, fields):
    fields = {**fields, "flow": 1.5}
    point = Point.from_dict({"measurement": measurement, "tags": tags, "fields": fields, "time": NOW})
    assert list(read(point.to_line_protocol()).values()) == [[{**fields, "time": NOW}]]


def test_damaged_lines_give_readings_or_a_refusal():
    chance, outcomes = random.Random(5), set()
    sound = f'loop,site=Elm\\ St,lane=2 a=1.5,b=2i,c="x\\"y",d=t {NOW}\nm v=1u\n'.encode()
    for _ in range(10_000):
        body = bytearray(sound)
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(body))
            body[at : at + chance.randint(0, 3)] = chance.choices(
                b'\\ ,="\n\r#9e-i/\0\xff', k=chance.randint(0, 3)
            )
        try:
            streams = read_lines(bytes(body), None, Limits())
        except Problem as problem:
            outcomes.add(problem.status)
        else:
            assert all(check_id(stream) and readings for stream, readings in streams.items())
            outcomes.add(204)
    assert {204, 400} <= outcomes <= {204, 400, 422}
