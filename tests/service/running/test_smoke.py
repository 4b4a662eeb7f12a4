"""Touches each dependency once. `make lowest` runs this with the oldest versions that are allowed."""

from tests.support.app import client, ok
from tests.support.broker import Mosquitto
from tests.support.command import modewatch
from tests.support.processes import eventually
from tests.support.readings import regimes
from tests.support.tracks import turns

OFFER = {"Connection": "Upgrade", "Upgrade": "h2c"}


def test_the_service_starts_and_answers(on_sqlite, on_redis):
    for http in (on_sqlite.http, on_redis.http):
        assert (
            ok(http.post("/streams/smoke/observations", json=regimes(200, timed=True)))["status"] == "ready"
        )
        assert ok(http.post("/streams/smoke/observations", json=regimes(1)[0], headers=OFFER))["seq"] == 201
        assert len(ok(http.get("/streams/smoke/history"))) == 201
        ok(http.put("/streams/smoke", json={"timezone": "Europe/Prague"}))
        ok(http.put("/streams/smoke/snapshot", content=http.get("/streams/smoke/snapshot").content))
        ok(http.put("/streams/smoke-tracks", json={"model": "shape"}), 201)
        assert ok(http.post("/streams/smoke-tracks/observations", json=turns(2)))["seq"] == 2
        for path in ("/", "/docs", "/openapi.json", "/metrics", "/metrics/streams", "/static/plotly.js"):
            assert http.get(path).status_code == 200


def test_the_bridge_takes_a_message(program, tmp_path):
    with (
        Mosquitto(program("mosquitto", "apt install mosquitto"), tmp_path / "broker") as broker,
        client(tmp_path, mqtt=broker.url) as http,
    ):
        broker.await_subscriber()
        broker.publish("sensors/a", 1)
        eventually(lambda: http.get("/streams/sensors~a/cluster").is_success)


def test_the_command_labels_and_draws(tmp_path):
    (file := tmp_path / "readings.csv").write_text("x\n" + "".join(f"{each['x']}\n" for each in regimes(200)))
    assert len(set(modewatch("cluster", file, "--plot", tmp_path / "plot.png").labels) - {None}) == 2
    assert (tmp_path / "plot.png").stat().st_size > 1000
