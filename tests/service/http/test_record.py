"""Names, corrections and settings, as they show in a stream's past."""

import random
from collections import Counter

import pytest

from tests.support.app import client, ok, refusal
from tests.support.events import listening, until
from tests.support.readings import regimes

START, DAY = 1_700_006_400, 86_400  # a midnight
RULES = [{"name": "low", "where": {"x": [None, 0]}}, {"name": "high"}]


def minutes(http, stream, key="name", **query):
    found = Counter()
    for row in ok(http.get(f"{stream}/totals", params=query)):
        found[row[key]] += row["seconds"]
    return {each: seconds / 60 for each, seconds in found.items()}


def send(http, stream, readings):
    return ok(http.post(f"{stream}/observations", json=readings))


def test_a_rule_names_a_reading_from_the_first_on_and_a_change_of_name_is_an_event(http, stream, name):
    ok(http.put(stream, json={"names": RULES, "clusters": 1}), 201)
    first = send(http, stream, {"x": -1, "y": 0})
    assert (first["cluster"], first["name"]) == (None, "low")
    assert ok(http.get(f"{stream}/cluster"))["name"] == "low"
    send(http, stream, regimes(99, modes=(1,)))
    with listening(http, params={"match": name}) as events:
        assert send(http, stream, {"x": -0.1, "y": 5})["name"] == "low"
        assert [each["stream"] for each in ok(http.get(f"/streams?match={name}&name=low"))["streams"]] == [
            name
        ]
        batch = send(http, stream, [{"y": 5}, {"x": -0.1, "y": 5}])  # the mode's centre stands in for x
        assert batch["assignments"]["name"] == ["high", "low"]
        heard = [each for each in until(events, event="named", seq=103) if each["event"] == "named"]
    changes = [(each["seq"], each["previous"], each["name"]) for each in heard]
    assert changes == [(101, "high", "low"), (102, "low", "high"), (103, "high", "low")]


def test_new_rules_reach_all_retained_readings_and_leave_older_ones(http, stream):
    ok(http.put(stream, json={"names": RULES, "history": 2000}), 201)
    send(http, stream, regimes(3001, timed=True))
    ok(http.patch(stream, json={"names": [{"name": "any"}]}))
    assert minutes(http, stream) == {"low": 501, "high": 500, "any": 1999}
    assert {row["name"] for row in ok(http.get(f"{stream}/history"))} == {"any"}


def test_a_rule_in_the_config_file_reaches_the_past_of_a_stream_that_nobody_writes_to(tmp_path):
    with client(tmp_path) as http:
        send(http, "/streams/s", regimes(3001, timed=True))
    with client(tmp_path, streams=[{"match": "*", "names": RULES}]) as http:
        assert minutes(http, "/streams/s") == {"low": 1500, "high": 1500}
        assert {row["name"] for row in ok(http.get("/totals"))} == {"low", "high"}


def test_a_taught_stretch_counts_under_its_name(http, stream):
    noise = random.Random(0)
    readings = [{"time": START + 60 * at, "x": noise.gauss(2 * (at >= 2900), 1)} for at in range(3001)]
    send(http, stream, readings[:2900])
    ok(http.post(f"{stream}/observations?learn=false", json=readings[2900:]))
    assert http.post(f"{stream}/clusters", json={"name": "worn", "since": 2900}).is_success
    assert minutes(http, stream)["worn"] == 100
    (stay,), now = ok(http.get(f"{stream}/episodes?name=worn")), ok(http.get(f"{stream}/cluster"))
    assert (stay["first_seq"], stay["readings"]) == (2901, 101)
    assert (now["name"], now["since"]) == ("worn", stay["start"])


def test_after_a_merge_the_episodes_on_both_sides_are_one(http, taught):
    ok(http.patch(f"{taught}/clusters/2", json={"merge_into": 1}))
    (stay,) = ok(http.get(f"{taught}/episodes"))
    assert (stay["readings"], stay["seconds"]) == (400, 60 * 399)
    assert ok(http.get(f"{taught}/cluster"))["since"] == stay["start"] == "2023-11-14T22:13:20Z"


def test_a_put_that_names_one_setting_discards_nothing(tmp_path):
    stream, fleet = "/streams/s", [{"match": "*", "history": 100, "retention_days": 1}]
    with client(tmp_path, streams=fleet) as http:
        ok(http.put(stream, json={"history": 6000, "retention_days": None}), 201)
        send(http, stream, regimes(300, timed=True))
        kept = ok(http.put(stream, json={"dedupe": False}))
        assert (kept["history"], kept["retention_days"]) == (6000, None)
        assert ok(http.put(stream, json={"history": 50}))["history"] == 50
        assert len(ok(http.get(f"{stream}/history"))) == 50
        assert sum(minutes(http, stream).values()) == 299


def test_retention_limits_what_is_kept_past_the_history(http, stream):
    ok(http.put(stream, json={"history": 100, "retention_days": 3}), 201)
    send(http, stream, [each | {"time": START + 600 * at} for at, each in enumerate(regimes(1441))])
    days = minutes(http, stream, "start")
    assert {start[:10]: its for start, its in days.items() if its} == dict.fromkeys(
        ["2023-11-22", "2023-11-23", "2023-11-24"], 1440
    )


def test_three_weeks_of_a_fridge_count_from_the_first_day(http, stream):
    ok(http.put(stream, json={"names": [{"name": "on", "where": {"power": [20, None]}}]}), 201)
    noise, count = random.Random(0), 21 * DAY // 10
    powers = [
        round(noise.gauss(90, 2) if at % 60 < 20 else noise.gauss(2, 0.2), 1) for at in range(count + 1)
    ]
    for start in range(0, count + 1, 50_000):
        rows = (f"{START + 10 * at},{powers[at]}" for at in range(start, min(count + 1, start + 50_000)))
        ok(http.post(f"{stream}/observations", content="\n".join(["time,power", *rows])))
    rows = ok(http.get(f"{stream}/totals?name=on&by=name&features=power&until={START + 21 * DAY}"))
    assert [(row["seconds"], row["stays"]) for row in rows] == [(DAY / 3, 144)] * 21
    first_day = [power for power in powers[: DAY // 10] if power >= 20]
    assert rows[0]["integral.power"] == pytest.approx(sum(first_day) / 360)
    assert (rows[0]["min.power"], rows[0]["max.power"]) == (min(first_day), max(first_day))


def test_past_the_history_what_cannot_be_cut_exactly_is_refused(http, stream):
    ok(http.put(stream, json={"names": RULES, "history": 100}), 201)
    send(http, stream, [each | {"time": START + 60 * at} for at, each in enumerate(regimes(1001))])
    assert minutes(http, stream, since=START + 1800, until=START + 4200) == {"low": 20, "high": 20}
    cause = refusal(http.get(f"{stream}/totals?since={START + 1800}&features=x"), 422)
    assert "no longer retains its readings of the hour from 2023-11-15T00:00:00Z" in cause


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("{}/totals?nmae=jam", "nmae"),
        ("/totals?mode=jam", "mode"),
        ("{}/cluster?step=3", "step"),
        ("{}/history?by=name", "by"),
        ("/streams?Name=jam", "Name"),
        ("{}/totals?features=z", "'z' is not among 'x', 'y'"),
        ("{}/episodes?join=10m", "name"),
    ],
)
def test_a_question_that_is_not_understood_is_refused(http, taught, path, cause):
    assert cause in refusal(http.get(path.format(taught)), 422)


def test_a_reading_with_an_unknown_parameter_is_not_stored(http, taught):
    assert "lern" in refusal(http.post(f"{taught}/observations?lern=false", json={"x": 1, "y": 1}), 422)
    assert ok(http.get(f"{taught}/cluster"))["seq"] == 400
