"""Line protocol, from InfluxData's own client and as plain requests."""

import gzip

import pytest
from influxdb_client import InfluxDBClient, Point, WritePrecision
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

from tests.support.app import client, ok, refusal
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
            writer.write("any", record=["loop,lane=3 x=1", "cpu idle=1"])

        http.headers["Authorization"] = "Bearer secret"
        (row,) = ok(http.get("/streams"))["streams"]
        assert (row["stream"], row["seq"]) == ("loop,lane=2,site=north gate", 300)
        history = ok(http.get(f"/streams/{row['stream']}/history"))
        plain = ok(http.post("/streams/loop,plain/observations", json=readings))
        assert [each["cluster"] for each in history] == plain["assignments"]["cluster"]
        assert (history[0]["time"], history[0]["x"]) == ("2023-11-14T22:13:20Z", readings[0]["x"])


def test_version_1_with_its_own_spelling_of_precision(http, name):
    body = gzip.compress(f"{name} flow=14i 1700000000123456\n{name} speed=3 1700000000123456\n".encode())
    response = http.post("/write?db=any&precision=u", content=body, headers={"Content-Encoding": "gzip"})
    assert (response.status_code, response.content) == (204, b"")
    (row,) = ok(http.get(f"/streams/{name}/history"))
    assert (row["time"], row["flow"], row["speed"]) == ("2023-11-14T22:13:20.123456Z", 14, 3)


@pytest.mark.parametrize(
    ("rest", "status", "cause"),
    [
        ("broken", 400, "line 2: 'broken' has no fields"),
        ('b a=1,c=1 1\nb a="off",c=1 2', 422, "point 2 of stream 'b': field 'a': 'off' is text"),
    ],
)
def test_a_refusal_names_its_cause_and_stores_nothing(http, name, rest, status, cause):
    assert cause in refusal(http.post("/api/v2/write", content=f"{name} a=1\n{rest}"), status)
    refusal(http.get(f"/streams/{name}"), 404)
