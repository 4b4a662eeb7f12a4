"""Line protocol, from InfluxData's own client and as plain requests."""

import gzip
import sqlite3
from contextlib import closing

import pytest
from influxdb_client import InfluxDBClient, Point, WritePrecision
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

from tests.support.app import client, ok, refusal, samples
from tests.support.readings import regimes


def test_the_makers_client_teaches_a_stream_and_may_send_again(tmp_path):
    tokens = [{"token": "secret", "right": "write", "streams": "loop,*"}]
    readings = regimes(300, timed=True)
    points = [
        Point("loop")
        .tag("site", "north gate")
        .tag("lane", 2)
        .field("x", each["x"])
        .field("y", each["y"])
        .field("state", 'is "on"')
        .time(each["time"], WritePrecision.S)
        for each in readings
    ]
    with (
        client(tmp_path, tokens=tokens) as http,
        InfluxDBClient(str(http.base_url), "secret", org="any", enable_gzip=True) as influx,
    ):
        writer = influx.write_api(SYNCHRONOUS)
        writer.write("any", record=points[:200])
        writer.write("any", record=points[150:])  # a retry mixes old points with new
        with pytest.raises(ApiException, match="no write right to stream 'cpu'"):
            writer.write("any", record="cpu idle=1")

        http.headers["Authorization"] = "Bearer secret"
        (row,) = ok(http.get("/streams"))["streams"]
        assert (row["stream"], row["seq"]) == ("loop,lane=2,site=north gate", 300)
        history = ok(http.get(f"/streams/{row['stream']}/history"))
        plain = ok(http.post("/streams/loop,plain/observations", json=readings))
        assert [each["cluster"] for each in history] == plain["assignments"]["cluster"]
        assert (history[0]["time"], history[0]["x"]) == ("2023-11-14T22:13:20Z", readings[0]["x"])


def test_a_series_that_the_token_may_not_write_holds_up_no_other(tmp_path, caplog):
    """Telegraf keeps a batch that gets 401 or 403, and sends it again."""
    tokens = [{"token": right, "right": right, "streams": "loop*"} for right in ("read", "write")]
    with client(tmp_path, token="all", tokens=tokens) as http:

        def write(token, body):
            return http.post("/api/v2/write", content=body, headers={"Authorization": f"Token {token}"})

        assert write("write", "cpu idle=1\nloop x=1").status_code == 204
        assert "no write right to stream 'cpu'" in refusal(write("write", "cpu idle=1\nmem free=1"), 422)
        refusal(write("read", "loop x=2\nloop2 x=2"), 403)
        http.headers["Authorization"] = "Bearer all"
        assert [(row["stream"], row["seq"]) for row in ok(http.get("/streams"))["streams"]] == [("loop", 1)]
        assert samples(http.get("/metrics"))["modewatch_skipped_points_total",] == 3
    assert "one of 'cpu': this token has no write right" in caplog.text


def test_version_1_with_its_own_spelling_of_precision(http, name):
    body = gzip.compress(f"{name} flow=14i 1700000000123456\n{name} speed=3 1700000000123456\n".encode())
    response = http.post("/write?db=any&precision=u", content=body, headers={"Content-Encoding": "gzip"})
    assert (response.status_code, response.content) == (204, b"")
    (row,) = ok(http.get(f"/streams/{name}/history"))
    assert (row["time"], row["flow"], row["speed"]) == ("2023-11-14T22:13:20.123456Z", 14, 3)


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ("{0} a=1\nbroken", 400, "line 2: 'broken' has no fields"),
        ("{0} id=1", 422, "no number to cluster in 'id'"),
    ],
)
def test_a_refusal_names_its_cause_in_the_keys_that_telegraf_prints(http, name, body, status, cause):
    for path in ("/write", "/api/v2/write"):
        assert cause in (detail := refusal(response := http.post(path, content=body.format(name)), status))
        assert response.json()["message"] == response.json()["error"] == detail
        assert response.json()["code"] in ("invalid", "unprocessable entity")
    refusal(http.get(f"/streams/{name}"), 404)


def test_bad_series_cost_the_others_nothing(tmp_path, caplog):
    wide = ",".join(f"f{number}=1" for number in range(300))
    bad = ["known id=1", "fresh id=7", 'known x="off",y=1', f"wide {wide}", "damaged x=1", 'note text="hi"']
    good = [f"known x={number},y=1 {number + 2 * 10**18}" for number in range(40)]
    with client(tmp_path, limits={"streams": 1003, "cache_bytes": 1}) as http:
        for stream in ("known", "damaged"):
            ok(http.post(f"/streams/{stream}/observations", json=regimes(60)))
        with closing(sqlite3.connect(tmp_path / "modewatch.db", isolation_level=None)) as db:
            db.execute("UPDATE streams SET summary = x'00' WHERE id = 'damaged'")
        timed = [f"{line} {10**18 + number}" for number, line in enumerate(bad)]
        body = "\n".join([*good[:20], *timed, *good[20:], *(f"s{number} x=1" for number in range(1002))])
        assert http.post("/write", content=body).status_code == 204
        assert [row["x"] for row in ok(http.get("/streams/known/history?since=60"))] == list(range(40))
        assert len(ok(http.get("/streams?match=s*&limit=2000"))["streams"]) == 1001  # one is past the limit
        assert samples(http.get("/metrics"))["modewatch_skipped_points_total",] == len(bad) + 1
    assert "passed over 7 points, such as one of 'known': no usable feature" in caplog.text


@pytest.mark.parametrize("json_first", [True, False])
def test_a_reading_is_one_reading_by_either_route(http, name, json_first):
    def as_json(second):
        ok(
            http.post(
                f"/streams/{name}/observations", json={"timestamp": f"2023-11-14T22:13:{second}Z", "x": 1}
            )
        )

    def as_line(second):
        assert http.post("/write?precision=s", content=f"{name} x=1 {1_699_999_980 + second}").is_success

    first, second = (as_json, as_line) if json_first else (as_line, as_json)
    first(20), second(20), second(30), first(30)
    assert [row["time"][-3:] for row in ok(http.get(f"/streams/{name}/history"))] == ["20Z", "30Z"]
