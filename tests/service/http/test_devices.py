import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.fields.names import about_the_device, is_a_compass
from service.stream import Stream
from service.stream.admit.schema import Schema
from service.stream.stored.snapshot import from_snapshot, take_snapshot
from tests.support import devices
from tests.support.app import ok, refusal
from tests.support.command import modewatch
from tests.support.readings import SENSOR_FAMILIES, regimes

TIMES = [devices.stamp(time) for _, time, *_ in devices.moments()]


def assert_understood(http, stream, features):
    model, rows = ok(http.get(f"{stream}/model")), ok(http.get(f"{stream}/history"))
    assert (model["features"], len(model["clusters"])) == (features, 2)
    assert [row["time"] for row in rows] == TIMES
    assert len(ok(http.get(f"{stream}/episodes"))) == 8
    return model


def replay(http, name, path, content):
    path.write_text(content)
    result = modewatch("replay", path, "--stream", name, "--url", http.base_url)
    assert result.status == 0, result.err


@pytest.mark.parametrize("make", devices.READINGS)
@pytest.mark.parametrize("way", ["batch", "singly", "file"])
def test_a_devices_json(http, stream, name, tmp_path, make, way):
    readings, (features, time) = [make(*each) for each in devices.moments()], devices.READINGS[make]
    if way == "file":
        replay(http, name, tmp_path / "log", "\n".join(map(json.dumps, readings)))
    for body in {"batch": [readings], "singly": [*readings[:55], readings[55:]], "file": []}[way]:
        ok(http.post(f"{stream}/observations", json=body))
    model = assert_understood(http, stream, features)
    assert model["time"] == time or (way == "file" and model["time"] in time)
    assert way == "file" or ok(http.post(f"{stream}/observations", json=readings[8:]))["accepted"] == 0
    ok(http.put(f"{stream}/snapshot", json=ok(http.get(f"{stream}/snapshot"))))
    assert ok(http.get(f"{stream}/model")) == model


@pytest.mark.parametrize("make", devices.TABLES)
@pytest.mark.parametrize("way", ["body", "file"])
def test_a_loggers_table(http, stream, name, tmp_path, make, way):
    if way == "file":
        replay(http, name, tmp_path / "log", make())
    else:
        assert ok(http.post(f"{stream}/observations", content=make()))["accepted"] == devices.COUNT
    model = assert_understood(http, stream, ["power", *["relay"] * (make is devices.home_assistant), "temp"])
    assert sorted(round(each["center"]["power"], -2) for each in model["clusters"]) == [100, 1800]


@pytest.mark.parametrize(
    ("file", "modes", "time"),
    [
        ("two-channels.ndjson", 3, "Time"),
        ("radio-plug.ndjson", 2, "last_seen"),
        ("uplinks.ndjson", 2, "received_at"),
        ("long-table.csv", 3, "time"),
        ("mixed-units.csv", 3, "Time"),
        ("logger.dat", 2, "TIMESTAMP"),
        ("date-and-time.csv", 3, "Report Date"),
        ("daily-counter.csv", 3, "time"),
        ("wind.csv", 2, "time"),
        ("clock-reset.csv", 2, "Time"),
    ],
)
def test_the_files_that_are_shaped_like_real_ones(http, stream, real_data, file, modes, time):
    path = real_data / "devices" / file
    ok(http.post(f"{stream}/observations", content=path.read_bytes()))
    model, summary = ok(http.get(f"{stream}/model")), modewatch("cluster", path).err
    assert (len(model["clusters"]), model["time"]) == (modes, time)
    assert summary.startswith(f"{modes} modes")
    assert f"Time: from {'_time' if file == 'long-table.csv' else time}" in summary


def test_units_hold_from_one_request_to_the_next_and_unlike_ones_are_refused(http, stream, tmp_path):
    for body in ("power,x\n40 W,1\n", "power,x\n2.32 kW,1\n"):
        ok(http.post(f"{stream}/observations", content=body))
    assert [row["power"] for row in ok(http.get(f"{stream}/history"))] == [40, 2320]
    assert ok(http.get(f"{stream}/model"))["units"] == {"power": "W"}
    (path := tmp_path / "log").write_text("power,x\n\n40 W,1\n41 W,1\n230 V,1\n")
    for detail in (
        refusal(http.post(f"{stream}/observations", content=path.read_text()), 422),
        modewatch("cluster", path).err,
    ):
        assert "line 5: " in detail
        assert "is in V, which cannot be converted to the W" in detail


def test_what_is_guessed_is_said_and_can_be_overridden(http, stream, tmp_path):
    assert "a long table" in ok(http.post(f"{stream}/observations", content=devices.influx()))["notes"][0]
    ok(http.put(f"{stream}-mixed", json={"features": ["_value"]}), 201)
    for target in (f"{stream}-mixed/observations", f"{stream}-apart/observations?join=false"):
        assert ok(http.post(target, content=devices.influx()))["seq"] == 600
    (path := tmp_path / "log").write_text(devices.logger())
    assert "time zone UTC-05:00 from the header" in modewatch("cluster", path).err
    assert "from the header" not in modewatch("cluster", path, "--timezone", "UTC").err
    assert "readings of BattV;" in modewatch("cluster", path, "--features", "BattV").err


def test_a_column_of_sensors_is_pointed_out_or_used(tmp_path):
    def summary(heading, *flags):
        rows = [
            f"{time},{id},{each['x']}" for id in "ab" for time, each in zip(TIMES, regimes(300), strict=True)
        ]
        (path := tmp_path / "log").write_text("\n".join([heading, *rows]))
        return modewatch("cluster", path, *flags).err

    assert "'station' names several sensors" in summary("time,station,value")
    assert "several sensors" not in summary("time,station,speed", "--stream-column", "station")
    assert summary("time,stream,value").startswith("2 streams of value")
    assert "readings of a, b;" in summary("time,sensor,value")
    assert "readings of a, b;" in summary("time,what,reading")
    assert "readings of a, b;" in summary("time,station,speed", "--name-column", "station")
    assert "readings of value;" in summary("time,sensor,value", "--no-join")
    assert "'anomaly' is clustered, but looks like an answer" in summary("time,site,anomaly")


def test_named_values_that_come_one_by_one_are_not_mixed(http, stream):
    for field, value in [("power", 900), ("temp", 21), ("power", 910)]:
        ok(http.post(f"{stream}/observations", json={"_field": field, "_value": value}))
    assert [(row["power"], row["temp"]) for row in ok(http.get(f"{stream}/history"))] == [
        (900, None),
        (None, 21),
        (910, None),
    ]


def test_a_zone_by_name_keeps_both_of_the_repeated_hours(http, stream):
    times = [datetime.fromtimestamp(1761433200 + 1800 * step, ZoneInfo("Europe/Prague")) for step in range(8)]
    body = "Zeit (Europe/Prague),x\n" + "".join(f"{time:%F %R},1\n" for time in times)
    ok(http.post(f"{stream}/observations", content=body))
    found = [datetime.fromisoformat(row["time"]).timestamp() for row in ok(http.get(f"{stream}/history"))]
    assert found == [time.timestamp() for time in times]


def test_fields_about_the_device_count_if_nothing_else_is_left_and_words_for_no_value_are_missing(
    http, stream
):
    ok(http.post(f"{stream}/observations", json={"rssi": -70, "battery": 90}))
    assert ok(http.get(f"{stream}/model"))["features"] == ["rssi", "battery"]
    ok(
        http.post(
            f"{stream}/observations",
            json=[{"rssi": -70, "x": 1, "y": 1}, {"battery": 90}, {"x": "unavailable", "y": 2}],
        )
    )
    model = ok(http.get(f"{stream}/model"))
    assert (model["features"], model["ignored"]["rssi"]) == (["x", "y"], "about the link or the device")
    assert (
        about_the_device(["battery_voltage", "battery_current", "heap_used", "signal", "settings.speed"])
        == []
    )
    assert not any(
        map(is_a_compass, ["bearing_temp", "motor_bearing", "wind_speed", "wind_dir_std", "direction"])
    )


@pytest.mark.parametrize("model", SENSOR_FAMILIES)
def test_the_setting_makes_an_angle_of_a_feature_of_a_live_stream(http, stream, model):
    ok(http.put(stream, json={"model": model, "baseline": 250}), 201)
    readings = [
        {"time": each["time"], "a": each["wind_direction"], "b": n * 7 % 5}
        for n, each in enumerate(devices.vane(*m) for m in devices.moments())
    ]
    ok(http.post(f"{stream}/observations", json=readings))
    assert "'c' is not one" in refusal(http.patch(stream, json={"angles": ["c"]}), 422)
    ok(http.patch(stream, json={"angles": ["a"], "names": [{"name": "east", "where": {"a": [45, 135]}}]}))
    ok(http.put(f"{stream}/baseline", json={}))
    found = ok(http.get(f"{stream}/model"))
    assert (found["angles"], sorted(each["name"][:9] for each in found["clusters"])) == (
        ["a"],
        ["a near 0°", "east"],
    )
    answers = [ok(http.post(f"{stream}/observations", json={"a": a, "b": 2})) for a in (358, 2, -3, 220)]
    assert [(each["name"][:9], each["unusual"]) for each in answers[:3]] == [("a near 0°", False)] * 3
    assert answers[3]["outlier_features"] == ["a"]
    assert all(
        abs(each["moved"]["a"]) < 5 < each["spread"]["a"] < 20
        for each in ok(http.get(f"{stream}/baseline"))["clusters"]
    )


def test_a_stream_that_exists_keeps_its_features_and_its_time():
    """It is as the first release left it."""
    stream = Stream("s", StreamSettings())
    stream.learn([{"x": each["x"], "q": each["y"]} for each in regimes(100)], 0)
    stream.schema = Schema(["x", "rssi"], None, [], {"p": "list", "last_seen": "text", "load": "text"})
    stream = from_snapshot("s", take_snapshot(stream), Limits())
    extras = [{"last_seen": time, "load": "5 kW", "p": [1, 2], "p.0": 1} for time in TIMES]
    stream.learn(
        [
            {"x": each["x"], "rssi": each["y"]} | extra
            for each, extra in zip(regimes(300), extras, strict=True)
        ],
        0,
    )
    assert (stream.describe()["features"], stream.describe()["time"]) == (["x", "rssi"], None)


@pytest.mark.parametrize(
    ("body", "rows"),
    [
        ({"x": {str(n): n for n in range(12)}, "y": {str(n): 1 for n in range(12)}}, 12),
        ({str(n): {"x": n, "y": 1} for n in range(12)}, 12),
        ({"columns": ["x", "y"], "index": [0, 1], "data": [[1, 2], [3, 4]]}, 2),
        ({"time": TIMES[:3], "x": [1, 2, 3], "y": [1, 1, 1]}, 3),
        ({"x": {"1": 230, "2": 231, "3": 229}, "y": {"1": 5, "2": 5, "3": 6}}, 1),
    ],
)
def test_one_object_may_be_a_table(http, stream, body, rows):
    assert ok(http.post(f"{stream}/observations", json=body))["seq"] == rows


@pytest.mark.parametrize("body", ["time,x\n", "time,x", "time;x\r\n"])
def test_a_header_alone_is_not_blamed_on_json(http, stream, body):
    detail = refusal(http.post(f"{stream}/observations", content=body), 400)
    assert "no rows below it" in detail
    assert "JSON" not in detail


@pytest.mark.parametrize(
    "past",
    [
        lambda watts, day: {"ENERGY": {"Yesterday": 1.2 + 2 * day, "Period": watts // 4}},
        lambda watts, day: {"aenergy": {"by_minute": [watts * 16.7, day, 0]}},
        lambda watts, day: {"counters": [watts, day, 0]},
    ],
)
def test_sums_of_an_earlier_period_are_only_recorded(http, stream, past):
    watts = [each for _, _, each, *_ in devices.moments()]
    readings = [
        {"time": time, "power": watts[n]} | past(watts[n - 3], n // 96) for n, time in enumerate(TIMES)
    ]
    ok(http.post(f"{stream}/observations", json=readings))
    assert set(assert_understood(http, stream, ["power"])["ignored"].values()) == {"about an earlier period"}


def test_a_duration_never_dates_a_reading_and_a_count_from_zero_does_once_it_has_shown_itself(http, stream):
    def times(path, values):
        replies = [ok(http.post(f"{path}/observations", json={"time": its, "x": 1})) for its in values]
        return [each["time"] for each in replies], [row["time"] for row in ok(http.get(f"{path}/history"))]

    answered, recorded = times(
        stream, [11.2, 11.9, 12.4, 13.0, 12.1, 12.6, 11.4, 12.2, 11.0, 12.5, 12.3, 11.8, 12]
    )
    assert min(*answered, *recorded) > "2020"
    assert times(f"{stream}-up", range(0, 35, 5))[1] == [f"1970-01-01T00:00:{n:02}Z" for n in range(0, 35, 5)]


def test_a_field_with_no_name_is_no_time(http, stream):
    ok(http.post(f"{stream}/observations", json={"": TIMES[0], "x": 1}))
    ok(http.put(f"{stream}/snapshot", json=ok(http.get(f"{stream}/snapshot"))))


def test_dates_beat_a_count_from_the_start_and_one_quantity_keeps_its_name(http, stream):
    rows = [f"{1000 * n},{time:%d.%m.%Y %H:%M},power,{watts}" for n, time, watts, *_ in devices.moments()]
    body = "\n".join(["timestamp,logged,tag,value", *rows])
    ok(http.post(f"{stream}/observations", content=body))
    assert_understood(http, stream, ["power"])
