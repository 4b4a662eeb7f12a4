"""The chart, the timeline, the calendar and the report, each against a plain calculation."""

import csv
import io
from collections import Counter
from datetime import datetime

import pytest

from tests.support.app import client, ok, refusal
from tests.support.readings import regimes

START = 1_698_451_200  # 2023-10-28, the day before Europe's clocks go back
RULES = [{"name": "=low", "where": {"x": [None, 0]}}, {"name": "high"}]


def seconds(time):
    return datetime.fromisoformat(time).timestamp()


def sensor(count, modes=(0, 1), step=60):
    return [each | {"time": START + step * at} for at, each in enumerate(regimes(count, modes=modes))]


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    tokens = [{"token": "all", "right": "admin"}, {"token": "b", "right": "read", "streams": "*-b"}]
    with client(tmp_path_factory.mktemp("drawn"), tokens=tokens) as service:
        service.headers["Authorization"] = "Bearer all"
        for stream, modes in [("a", (0, 1, 1, 1)), ("b", (0, 1)), ("c", (0, 1, 1))]:
            ok(
                service.put(f"/streams/line-{stream}", json={"names": RULES, "timezone": "Europe/Prague"}),
                201,
            )
            ok(service.post(f"/streams/line-{stream}/observations", json=sensor(3000, modes)))
        yield service


def test_a_chart_of_many_readings_keeps_each_columns_peaks_and_the_gaps(http):
    readings = sensor(40_001, step=1)
    del readings[20_000:25_000]
    readings[777]["y"], readings[30_001]["x"] = 500, -800
    ok(http.post("/streams/long/observations", json=readings))
    chart = ok(http.get("/streams/long/chart"))
    assert (chart["axis"], chart["readings"], chart["gaps"]) == ("time", 35_001, [20_001])
    assert len(chart["rows"]) < 2000

    def peaks(rows, feature):
        columns = {}
        for time, row in rows:
            columns.setdefault(min((time - START) // 160, 249), []).append(row[feature])
        return {column: (min(values), max(values)) for column, values in columns.items()}

    for feature in "xy":
        drawn = peaks([(seconds(row["time"]), row) for row in chart["rows"]], feature)
        assert drawn == peaks([(row["time"], row) for row in readings], feature)
    last = ok(http.get("/streams/long/chart?limit=1500"))["rows"]
    assert last == ok(http.get("/streams/long/history?limit=1500"))


def test_readings_with_no_times_are_by_number_and_an_empty_stream_has_none(http):
    ok(http.put("/streams/untimed", json={}), 201)
    assert ok(http.get("/streams/untimed/chart"))["rows"] == []
    assert ok(http.get("/streams/untimed/calendar"))["rows"] == []
    ok(http.post("/streams/untimed/observations", json=regimes(300)))
    chart = ok(http.get("/streams/untimed/chart?limit=3"))
    assert (chart["axis"], [row["seq"] for row in chart["rows"]]) == ("seq", [298, 299, 300])
    assert "'z' is not among" in refusal(http.get("/streams/untimed/chart?features=z"), 422)


def test_past_the_history_and_its_episodes_it_goes_by_hours(http):
    """Three readings in four are low in even hours, and one in four in odd ones."""
    readings = [
        {"time": START + 60 * at, "x": (-1 if (at % 4 > 0) != at // 60 % 2 else 1) * (5 + at / 1e4)}
        for at in range(12_000)
    ]
    ok(http.put("/streams/old", json={"names": RULES, "history": 100}), 201)
    ok(http.post("/streams/old/observations", json=readings))
    assert ok(http.get(f"/streams/old/episodes?since={START + 7200}&until={START + 10_799}")) == []
    chart = ok(http.get(f"/streams/old/chart?since={START + 7200}&until={START + 10_799}"))
    assert chart["rows"] == []
    assert max(hour["max"]["x"] for hour in chart["hours"]) == pytest.approx(readings[176]["x"])
    timeline = ok(http.get("/timeline", params={"match": "old", "until": START + 199 * 3600, "cells": 199}))
    assert timeline["names"] == ["=low", "high"]
    assert timeline["rows"][0]["cells"] == [hour % 2 for hour in range(199)]


def test_a_timelines_cell_has_the_name_that_held_longest(http):
    asked = {"match": "line-*", "since": START - 2700, "until": START + 2700 * 39, "cells": 40, "limit": 2}
    timeline = ok(http.get("/timeline", params=asked))
    names = ["=low" if each["x"] < 0 else "high" for each in sensor(3000)]
    longest = [Counter(names[45 * cell : 45 * cell + 45]).most_common()[0][0] for cell in range(39)]
    first, *cells = timeline["rows"][1]["cells"]
    assert (first, [timeline["names"][place] for place in cells]) == (None, longest)
    rest = ok(http.get("/timeline", params=asked | {"after": timeline["next"]}))
    assert ([row["label"] for row in rest["rows"]], rest["next"]) == (["line-c"], None)
    assert "must be times" in refusal(http.get("/timeline?since=5"), 422)


def test_a_calendar_follows_the_streams_clocks(http):
    calendar = ok(http.get("/streams/line-b/calendar?until=2023-10-30"))
    assert [row["label"] for row in calendar["rows"]] == ["2023-10-28", "2023-10-29"]
    names = [int(each["x"] >= 0) for each in sensor(3000)]
    saturday, sunday = (row["cells"] for row in calendar["rows"])
    assert saturday == [None] * 8 + [names[15 * quarter + 7] for quarter in range(88)]
    assert sunday[12:] == [names[26 * 60 + 15 * quarter + 7] for quarter in range(84)]  # from 03:00


def test_a_report_adds_up_the_totals_and_puts_the_worst_first(http):
    report = ok(http.get("/report?match=line-*&feature=y&since=2023-10-29"))
    totals = ok(http.get("/totals?match=line-*&features=y&since=2023-10-29"))
    for table, label in [("streams", lambda row: row["stream"]), ("periods", lambda row: row["start"][:10])]:
        for line in report[table]:
            rows = [row for row in totals if line["label"].startswith(label(row)) and row["name"] == "high"]
            sums = [sum(row[column] for row in rows) for column in ("seconds", "integral.y")]
            assert list(line["names"]["high"].values()) == pytest.approx(sums)
    assert [line["total"]["seconds"] / 3600 for line in report["periods"]] == pytest.approx(
        [75, 3 * 179 / 60]
    )
    assert [line["label"] for line in report["streams"]] == ["line-b", "line-c", "line-a"]
    file = http.get("/report?match=line-*&worst=high&csv=streams").text
    rows = list(csv.DictReader(io.StringIO(file)))
    assert (rows[0]["stream"], {row["name"] for row in rows}) == ("line-a", {"'=low", "high"})


def test_power_is_found_and_added_up_in_one_unit(http):
    for stream, power in [("plug-1", "500 W"), ("plug-2", "2 kW")]:
        readings = [{"time": START + 600 * at, "t": at % 5, "load": power} for at in range(61)]
        ok(http.post(f"/streams/{stream}/observations", json=readings))
    report = ok(http.get("/report?match=plug-*"))
    assert (report["feature"], report["unit"], report["whole"]["total"]["integral"]) == ("load", "W", 25_000)


def test_a_preview_of_rules_changes_nothing_and_is_what_saving_them_gives(http):
    ok(http.put("/streams/ruled-1", json={"history": 1500, "names": RULES}), 201)
    ok(http.post("/streams/ruled-1/observations", json=sensor(2600)))
    ok(http.post("/streams/ruled-2/observations", json=[{"other": 1}]))
    before, rules = (
        ok(http.get("/report?match=ruled-1")),
        {"names": [{"name": "top", "where": {"y": [6, None]}}]},
    )
    tried = ok(http.post("/report?match=ruled-*", json=rules))
    assert list(tried["unfit"]) == ["ruled-2"]
    assert tried["whole"]["names"]["top"]["seconds"] == 60 * sum(
        each["y"] >= 6 for each in sensor(2599)[1100:]
    )
    assert ok(http.get("/report?match=ruled-1")) == before
    ok(http.patch("/streams/ruled-1", json=rules))
    assert ok(http.get("/report?match=ruled-1"))["periods"] == tried["periods"]


def test_a_token_sees_only_its_own_streams(http):
    for stream in "ab":
        ok(http.put(f"/streams/line-{stream}/mute", json={"until": "2100-01-01"}))
    token = {"Authorization": "Bearer b"}
    assert ok(http.get("/mutes", headers=token)) == [{"stream": "line-b", "until": "2099-12-31T23:00:00Z"}]
    assert [row["label"] for row in ok(http.get("/timeline", headers=token))["rows"]] == ["line-b"]
    tried = ok(http.post("/report", json={"names": []}, headers=token))
    assert [line["label"] for line in tried["streams"]] == ["line-b"]
