import pytest

from service.times import format_time, parse_time


@pytest.mark.parametrize(
    "written",
    [
        "2023-11-14T22:13:20.5Z",
        "2023-11-14 23:13:20.500+01:00",
        "2023-11-14T22:13:20.5",
        1_700_000_000.5,
        "1700000000.5",
        1_700_000_000_500,
        1_700_000_000_500_000,
        1_700_000_000_500_000_000,
    ],
)
def test_one_moment_however_it_is_written(written):
    assert format_time(parse_time(written)) == "2023-11-14T22:13:20.500Z"


def test_nanoseconds_are_kept():
    assert parse_time(format_time(1_700_000_000_123_456_789)) == 1_700_000_000_123_456_789


@pytest.mark.parametrize("written", [True, "noon", "0001-01-01", 1e300, float("inf"), [1]])
def test_what_is_no_time_is_refused(written):
    with pytest.raises(ValueError, match="time"):
        parse_time(written)
