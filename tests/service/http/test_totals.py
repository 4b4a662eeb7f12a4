from collections import Counter
from datetime import datetime

import pytest

from tests.support.app import client, ok, refusal
from tests.support.command import modewatch
from tests.support.readings import regimes


def from_on(start, count, minutes=5, **options):
    first = datetime.fromisoformat(start).timestamp()
    return [
        each | {"time": first + 60 * minutes * index} for index, each in enumerate(regimes(count, **options))
    ]


def hours(rows):
    """By period, of all modes together."""
    sums = Counter()
    for row in rows:
        sums[row["start"]] += row["seconds"] / 3600
    return {start: round(total, 6) for start, total in sums.items()}


@pytest.mark.parametrize(
    ("start", "query", "expected"),
    [
        ("2025-03-28", {}, {"2025-03-29T00:00:00+01:00": 24, "2025-03-30T00:00:00+01:00": 23}),
        ("2025-10-24", {}, {"2025-10-26T00:00:00+02:00": 25, "2025-10-27T00:00:00+01:00": 24}),
        ("2025-10-24", {"every": "hour"}, {"2025-10-26T02:00:00+02:00": 1, "2025-10-26T02:00:00+01:00": 1}),
        ("2025-10-24", {"every": "8h", "offset": "6h"}, {"2025-10-25T22:00:00+02:00": 9}),
        ("2025-03-28", {"every": "8h", "offset": "02:30"}, {"2025-03-30T03:30:00+02:00": 7}),
        ("2025-03-23", {"every": "week"}, {"2025-03-24T00:00:00+01:00": 167}),
        ("2025-03-28", {"every": "hour", "timezone": "Asia/Kolkata"}, {"2025-03-29T07:00:00+05:30": 1}),
        (
            "2025-03-28",
            {"since": "2025-03-29T06:30", "until": "2025-03-29T09:00"},
            {"2025-03-29T00:00:00+01:00": 2.5},
        ),
    ],
)
def test_periods_are_local(http, stream, start, query, expected):
    ok(http.put(stream, json={"timezone": "Europe/Prague"}), 201)
    ok(http.post(f"{stream}/observations", json=from_on(f"{start}T00:00Z", 2600)))
    found = hours(ok(http.get(f"{stream}/totals", params=query)))
    assert expected.items() <= found.items()
    assert "since" in query or sum(found.values()) == pytest.approx(2599 / 12)


def test_gaps_count_for_nothing_and_merged_modes_as_one(http, stream, name):
    readings = from_on("2025-01-01T00:00Z", 300, 1) + from_on("2025-01-01T12:00Z", 101, 1)
    ok(http.post(f"{stream}/observations", json=readings))
    ok(http.patch(f"{stream}/clusters/2", json={"merge_into": 1, "name": "=all"}))
    reply, since = http.get(f"{stream}/totals"), "2025-01-01T00:00:00+00:00"
    row = {"stream": name, "start": "2025-01-01T00:00:00+00:00", "cluster": 1, "name": "=all"}
    assert ok(reply) == [row | {"seconds": 60 * (299 + 100), "stays": 2, "retained_since": since}]
    assert reply.headers["Retained-Since"] == since
    assert http.get(f"/totals?match={name}&format=csv").text.splitlines() == [
        "stream,start,cluster,name,seconds,stays,retained_since",
        f"{name},2025-01-01T00:00:00+00:00,1,'=all,23940.0,2,{since}",
    ]


def test_a_bad_question_is_refused_and_so_are_too_many_rows(tmp_path):
    with client(tmp_path, limits={"total_rows": 20}) as http:
        ok(http.put("/streams/blank", json={}), 201)
        assert ok(http.get("/totals")) == ok(http.get("/streams/blank/totals")) == []
        assert "too little past" in ok(http.get("/streams/blank/outlook"))["notes"][0]
        for key, value in [
            ("every", "quarter"),
            ("every", "1s"),
            ("offset", "6"),
            ("timezone", "Mars"),
            ("until", "x"),
        ]:
            assert refusal(http.get("/totals", params={"match": "none", key: value}), 422).startswith(key)
        ok(http.post("/streams/a/observations", json=regimes(400, timed=True)))
        assert "too many rows" in refusal(http.get("/totals?every=10m"), 422)


def test_the_command_counts_more_episodes_than_a_stream_retains(tmp_path):
    lines = [f"{1_700_000_000 + 60 * n},{10 * (n // 3 % 2) + n * 7 % 10 / 10}" for n in range(9000)]
    (path := tmp_path / "plant.csv").write_text("\n".join(["time,x", *lines]))
    rows = modewatch("cluster", path, "--totals", "-").rows
    assert sum(float(row["seconds"]) for row in rows) == 60 * 8999
    assert sum(int(row["stays"]) for row in rows) > 2900
    assert modewatch("cluster", path, "--totals", "-", "--every", "often").status == 2


def test_the_outlook_counts_down_and_a_jam_at_night_stands_out(http, stream):
    def until(end, start=0, jam=range(7, 10)):
        """In hours. Each day has a jam from 07:00 to 10:00."""
        steps = range(round(12 * start), round(12 * end))
        readings = [
            regimes(1, step, modes=(int(step // 12 % 24 in jam),))[0] | {"time": 300 * step} for step in steps
        ]
        ok(http.post(f"{stream}/observations", json=readings))
        return ok(http.get(f"{stream}/outlook"))

    young = until(24 + 8)
    assert (young["remaining"], young["time_of_day"], len(young["notes"])) == (None, None, 2)
    first, last = until(240 + 7.5, 32), until(240 + 9.5, 247.5)
    assert (first["elapsed_seconds"], first["remaining"]["median_seconds"]) == (25 * 60, 155 * 60)
    assert last["remaining"]["low_seconds"] <= last["remaining"]["median_seconds"] == 35 * 60
    assert (last["time_of_day"]["share"], last["time_of_day"]["days"]) == (pytest.approx(1), 10)
    night = until(264 + 3.5, 249.5, jam=[3, 9])
    assert (night["cluster"], night["time_of_day"]["share"]) == (last["cluster"], 0)
