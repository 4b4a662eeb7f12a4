"""The record of real detectors and plugs, through the service, against pandas."""

import json

import numpy as np
import pandas as pd
import pytest

import modewatch
from tests.support import totals
from tests.support.app import ok
from tests.support.command import modewatch as command

ROAD = [{"name": "jam", "where": {"speed": [None, 45]}}, {"name": "free"}]
PLUG = [{"name": "on", "where": {"power": [15, None]}}, {"name": "off"}]
PERIODS = [("hour", "0h"), ("8h", "6h"), ("day", "0h"), ("month", "0h")]
PACIFIC = "America/Los_Angeles"


def station(real_data, name):
    return pd.read_csv(real_data / f"corpus/traffic/{name}.csv", parse_dates=["time"])


def plug(path, start="2023-10-28T12:00Z", seconds=20):
    frame = pd.read_csv(path)[["power"]]
    return frame.assign(time=pd.date_range(start, periods=len(frame), freq=f"{seconds}s"))


def post(http, stream, frame):
    return ok(http.post(f"{stream}/observations", content=frame.to_csv(index=False)))


def jam_hours(http, stream, **query):
    rows = ok(http.get(f"{stream}/totals", params={"name": "jam", "every": "year", **query}))
    return sum(row["seconds"] for row in rows) / 3600


def true_jam_hours(frame):
    frame = totals.with_ends(frame, 1800)
    return (frame["end"] - frame["time"])[frame["speed"] < 45].sum() / pd.Timedelta("1h")


def assert_exact(http, stream, frame, zone, features):
    for every, offset in PERIODS:
        query = {"every": every, "offset": offset, "by": "name", "features": ",".join(features)}
        rows = ok(http.get(f"{stream}/totals", params=query))
        totals.assert_same_totals(rows, totals.totals(frame, every, zone, features, offset))


@pytest.mark.parametrize("history", [100_000, 200])
def test_every_station_and_plug_across_a_change_of_the_clocks(http, stream, real_data, history):
    for path in sorted((real_data / "corpus/traffic").glob("*.csv")):
        frame = station(real_data, path.stem)
        frame["time"] -= pd.Timedelta("28D")  # so that the month has the night when the clocks go forward
        ok(
            http.put(f"{stream}-{path.stem}", json={"names": ROAD, "timezone": PACIFIC, "history": history}),
            201,
        )
        post(http, f"{stream}-{path.stem}", frame)
        frame["time"] = frame["time"].dt.tz_localize(PACIFIC).dt.tz_convert("UTC")
        frame = totals.with_ends(frame.assign(name=np.where(frame["speed"] < 45, "jam", "free")), 1800)
        assert_exact(http, f"{stream}-{path.stem}", frame, PACIFIC, ["flow", "occupancy", "speed"])
    for path in sorted((real_data / "corpus/plugs").glob("*.csv")):
        settings = {"names": PLUG, "timezone": "Europe/Berlin", "history": history}
        ok(http.put(f"{stream}-{path.stem}", json=settings), 201)
        post(http, f"{stream}-{path.stem}", frame := plug(path))
        frame = totals.with_ends(frame.assign(name=np.where(frame["power"] >= 15, "on", "off")), 120)
        assert_exact(http, f"{stream}-{path.stem}", frame, "Europe/Berlin", ["power"])


@pytest.mark.parametrize(("name", "hours"), [("1201430", 16.1), ("1201705", 27.6), ("1201510", 88.2)])
def test_the_hours_of_jam(http, stream, real_data, name, hours):
    ok(http.put(stream, json={"names": ROAD}), 201)
    post(http, stream, station(real_data, name))
    assert jam_hours(http, stream) == pytest.approx(hours, abs=0.06)


def test_a_closed_period_stays_as_it_is(http, stream, real_data):
    ok(http.put(stream, json={"names": ROAD}), 201)
    frame, answers = station(real_data, "1201705"), []
    for day in (13, 16, 19, 24, 27):
        post(http, stream, frame[frame["time"] < f"2019-04-{day}"])
        answers.append(ok(http.get(f"{stream}/totals?until=2019-04-13&features=speed")))
    assert answers == answers[:1] * 5
    assert jam_hours(http, stream, until="2019-04-13") == pytest.approx(
        true_jam_hours(frame[frame["time"] < "2019-04-13"])
    )


@pytest.mark.parametrize("history", [100_000, 500])
def test_a_missing_week_and_then_an_earlier_year(http, stream, real_data, history):
    ok(http.put(stream, json={"names": ROAD, "history": history}), 201)
    frame = station(real_data, "1201510")
    post(http, stream, most := frame[~frame["time"].between("2019-04-08", "2019-04-13")])
    assert post(http, stream, frame)["accepted"] == len(frame) - len(most)
    assert jam_hours(http, stream) == pytest.approx(true_jam_hours(frame))

    def april():
        modes = ok(http.get(f"{stream}/model"))["clusters"]
        return ok(http.get(f"{stream}/totals?since=2019-01-01")), {
            each["id"]: each["center"] for each in modes
        }

    (rows, centers), earlier = (
        april(),
        frame.assign(time=frame["time"] - pd.DateOffset(years=1), speed=0.9 * frame["speed"]),
    )
    post(http, stream, earlier)
    assert [row | {"retained_since": 0} for row in april()[0]] == [
        row | {"retained_since": 0} for row in rows
    ]
    assert all(april()[1][mode] == center for mode, center in centers.items())
    assert jam_hours(http, stream, until="2019-01-01") == pytest.approx(true_jam_hours(earlier))


@pytest.mark.parametrize("row", [200, 1500, 2700])
def test_one_row_that_is_twenty_days_ahead(http, stream, real_data, row):
    ok(http.put(stream, json={"names": ROAD}), 201)
    frame = station(real_data, "1201510")
    frame.loc[row, "time"] += pd.Timedelta("20D")
    post(http, stream, frame)
    assert jam_hours(http, stream) == pytest.approx(true_jam_hours(frame))
    assert ok(http.get(f"{stream}/cluster"))["time"] == f"{frame['time'].iloc[-1]:%FT%TZ}"


def test_a_log_whose_times_were_cut_to_the_minute(http, name, real_data):
    frame = plug(real_data / "corpus/plugs/refrigerator-0.csv", seconds=10)[:3600]
    content = frame.assign(time=frame["time"].dt.strftime("%Y-%m-%d %H:%M")).to_csv(index=False)
    assert [ok(http.post(f"/uploads?stream={name}", content=content))["accepted"] for _ in range(2)] == [
        3600,
        0,
    ]


def test_a_washers_cycles_and_energy_by_every_way_in(http, name, stream, real_data, tmp_path):
    frame = plug(real_data / "corpus/plugs/washingmachine-0.csv")
    frame.to_csv(path := tmp_path / f"{name}.csv", index=False)
    ok(http.put(stream, json={"names": PLUG}), 201)
    post(http, stream, frame)
    cycles = ok(http.get(f"{stream}/episodes?name=on&join=10m&features=power"))
    assert [each["seconds"] // 60 for each in cycles] == [
        pytest.approx(110, abs=60),
        pytest.approx(55, abs=5),
    ]
    for cycle in cycles:
        inside = frame["power"][frame["time"].between(cycle["start"], cycle["end"], "left")]
        assert (cycle["integral.power"], cycle["max.power"]) == (
            pytest.approx(inside.sum() / 180),
            inside.max(),
        )
    assert sum(each["integral.power"] for each in cycles) == pytest.approx(960, abs=5)

    local = modewatch.Stream(name, names=PLUG)
    local.learn(frame.sample(frac=1, random_state=0))
    rules = ["--names", json.dumps(PLUG), "--measure", "power"]
    for each in (local, modewatch.Client(str(http.base_url)).stream(name)):
        assert each.episodes(name="on", join="10m", features="power") == cycles
        assert each.totals("month", by="name", features=["power"]) == ok(
            http.get(f"{stream}/totals?every=month&by=name&features=power")
        )
    printed = command("cluster", path, *rules, "--episodes", "-", "--name", "on", "--join", "10m").out
    assert (
        printed.splitlines()
        == http.get(f"{stream}/episodes?name=on&join=10m&features=power&format=csv").text.splitlines()
    )
    printed = command("cluster", path, *rules, "--totals", "-", "--every", "hour").out
    assert (
        printed.splitlines()
        == http.get(f"{stream}/totals?every=hour&features=power&format=csv").text.splitlines()
    )
