from zoneinfo import ZoneInfo

import pytest

from service.intake.tables.dates import is_date, parse_date


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("2024/1/31 7:05", "2024-01-31T07:05:00"),
        ("31.01.24 18.00.30", "2024-01-31T18:00:30"),
        ("03.04.2024", "2024-04-03T00:00:00"),
        ("31-Jan-24 12:15 AM", "2024-01-31T00:15:00"),
        ("January 31st, 2024, 12:15 p.m.", "2024-01-31T12:15:00"),
        ("Wed Jan 31 10:00:00 2024", "2024-01-31T10:00:00"),
        ("31/Jan/2024:10:00:00 +0100", "2024-01-31T10:00:00+01:00"),
        ("2024-01-31 10:00:00,250 UTC", "2024-01-31T10:00:00.250+00:00"),
        ("2024-01-31 24:00:00", "2024-02-01T00:00:00"),
        ("04/04/2024", "2024-04-04T00:00:00"),
        ("20240131", "2024-01-31T00:00:00"),
        ("1/31/2024, 6:05\u202fPM", "2024-01-31T18:05:00"),
        ("2024013118", "2024-01-31T18:00:00"),
        ("20240131180030250", "2024-01-31T18:00:30.250"),
        ("31/01/2024 18h05", "2024-01-31T18:05:00"),
        ("31/01/2024 6:05:00 p. m.", "2024-01-31T18:05:00"),
        ("Mi, 31.1.2024 um 18.05", "2024-01-31T18:05:00"),
        ("18:05:30 31.01.2024", "2024-01-31T18:05:30"),
        ("31.01.2024.18.05.30", "2024-01-31T18:05:30"),
        ("2024年1月31日 18時05分", "2024-01-31T18:05:00"),
        ("2024-01-31 오후 6:05:00", "2024-01-31T18:05:00"),
        ('="2024-01-31 18:05"', "2024-01-31T18:05:00"),
        ("2024-01-31T18:05:00+01:00[Europe/Paris]", "2024-01-31T18:05:00+01:00"),
        ("Wed Jan 31 2024 18:05:00 GMT+0100 (Central European Time)", "2024-01-31T18:05:00+01:00"),
    ],
)
def test_it_reads_the_usual_spellings(text, iso):
    assert parse_date(text, None) == iso


@pytest.mark.parametrize("text", ["1.2.10", "10.0.0.1", "1.234.567", "march", "31/31/2024", "lane 2 of 12"])
def test_other_text_is_no_date(text):
    assert not is_date(text)


def test_a_zone_that_it_cannot_place_is_refused_not_dropped():
    with pytest.raises(ValueError, match=r"'CST' is unknown or stands for several.*--timezone"):
        parse_date("2024-01-31 10:00:00 CST", None)
    assert parse_date("2024-01-31 10:00:00 CST", None, ZoneInfo("Asia/Shanghai")).endswith("10:00:00+08:00")
