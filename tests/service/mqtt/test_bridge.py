"""Against a real Mosquitto."""

import csv
import re

import pytest

from service.config.config import load_config
from service.config.limits import Limits
from service.errors import Problem
from service.mqtt.payloads import read_message
from service.mqtt.topics import Topics
from tests.support.app import client, ok, samples
from tests.support.broker import await_seq
from tests.support.processes import eventually
from tests.support.proxy import LossyProxy
from tests.support.readings import regimes
from tests.support.redis import Redis
from tests.support.service import Service

TOPIC, STREAM, MODE = "sensors/loop-7", "/streams/sensors~loop-7", "modewatch/sensors~loop-7/cluster"


def assert_learnt(http, readings):
    await_seq(http, len(readings))
    assert [row["x"] for row in ok(http.get(f"{STREAM}/history"))] == [each["x"] for each in readings]


def await_mode(broker, seq, topic=MODE):
    return eventually(lambda: (mode := broker.retained(topic)) and mode["seq"] == seq and mode)


def test_readings_come_in_bad_ones_are_counted_and_modes_go_out(broker, tmp_path):
    with client(tmp_path, mqtt=broker.url, mqtt_topics="#") as http:
        broker.await_subscriber()
        readings = regimes(200)
        bad = [b"\xff", b"", b"open", {"x": "high", "y": 1}, [1]]
        broker.publish(TOPIC, *readings[:90], *bad, *readings[90:150], readings[150:])
        broker.publish("boiler", b" 21.5\n")
        assert_learnt(http, readings)
        await_seq(http, 1, "/streams/boiler")
        assert await_mode(broker, 200) == ok(http.get(f"{STREAM}/cluster"))

        ok(http.post("/streams/a+b/observations", json=regimes(100)))
        assert await_mode(broker, 100, "modewatch/a%2Bb/cluster")["status"] == "ready"
        counts = samples(http.get("/metrics"))
        assert [counts["modewatch_mqtt_messages_total", each] for each in ("stored", "refused")] == [152, 5]
        assert len(ok(http.get("/streams"))["streams"]) == 3  # what it published did not come back in


@pytest.mark.slow
def test_two_workers_lose_nothing_and_keep_the_order_when_killed(broker, tmp_path):
    readings = regimes(600, timed=True)
    with Service(tmp_path, "--mqtt", broker.url, "--workers", 2) as service:
        broker.await_subscriber()
        broker.publish(TOPIC, *readings[:400])
        service.kill()
        broker.publish(TOPIC, *readings[400:])
        assert_learnt(service.start().http, readings)
        assert service.stop() == 0
        assert "Traceback" not in service.log
        assert broker.log.count("Sending SUBACK to modewatch") == 2


def test_it_outlasts_the_broker_and_publishes_again_to_one_that_forgot(broker, tmp_path):
    readings = regimes(120, timed=True)
    broker.stop()
    with client(tmp_path, mqtt=broker.url) as http:
        assert http.get("/readyz").is_success
        broker.start().await_subscriber()
        broker.publish(TOPIC, *readings[:60])
        await_mode(broker, 60)
        broker.stop(forget=True)
        broker.start().await_subscriber()
        await_mode(broker, 60)
        broker.publish(TOPIC, *readings[60:])
        assert_learnt(http, readings)


def test_a_retained_message_is_learnt_once(broker, tmp_path):
    readings = regimes(3)
    broker.publish(TOPIC, readings[0], retain=True)
    for count in (2, 3):
        with client(tmp_path, mqtt=broker.url) as http:
            eventually(lambda count=count: broker.log.count("Sending SUBACK to modewatch") == count - 1)
            broker.publish(TOPIC, readings[count - 1])
            assert_learnt(http, readings[:count])


def test_nothing_is_acknowledged_while_the_store_is_away(broker, program, tmp_path):
    readings = regimes(10, timed=True)
    with Redis(program, tmp_path) as redis, client(None, store=redis.url, mqtt=broker.url) as http:
        broker.await_subscriber()
        redis.kill()
        broker.publish(TOPIC, *readings)
        eventually(lambda: samples(http.get("/metrics"))["modewatch_store_errors_total",] >= 15, pause=0.1)
        assert "Received PUBACK from modewatch" not in broker.log
        redis.start()
        assert_learnt(http, readings)
        eventually(lambda: broker.log.count("Received PUBACK from modewatch") == 10)


def test_a_burst_from_3000_topics_is_stored_whole(broker, tmp_path):
    with client(tmp_path, mqtt=broker.url) as http:
        broker.await_subscriber()
        broker.burst((f"sensors/{number}", {"x": 1}) for number in range(3000))
        eventually(lambda: samples(http.get("/metrics"))["modewatch_readings_total",] == 3000, pause=0.2)


def test_a_topic_that_is_no_longer_wanted_stops_coming_and_a_deleted_stream_is_cleared(broker, tmp_path):
    with client(tmp_path, mqtt=broker.url, mqtt_topics="sensors/#,old/#"):
        broker.await_subscriber()
    broker.publish("old/queued", 1)
    with client(tmp_path, mqtt=broker.url) as http:
        eventually(lambda: "Sending UNSUBACK to modewatch" in broker.log)
        broker.publish("old/later", 1)
        broker.publish(TOPIC, 1)
        await_mode(broker, 1)
        assert len(ok(http.get("/streams"))["streams"]) == 1
        assert not re.search("Sending PUBLISH to modewatch.*old/later", broker.log)
        http.delete(STREAM)
        eventually(lambda: broker.retained(MODE) is None)


def test_a_stream_that_was_deleted_while_the_bridge_was_away_is_cleared(broker, tmp_path):
    with client(tmp_path, mqtt=broker.url):
        broker.await_subscriber()
        broker.publish(TOPIC, 1)
        await_mode(broker, 1)
    with client(tmp_path) as http:
        http.delete(STREAM)
    with client(tmp_path, mqtt=broker.url):
        eventually(lambda: broker.retained(MODE) is None)


def test_a_broker_that_hangs_up_on_version_5_is_spoken_to_in_3_1_1(broker, tmp_path):
    with LossyProxy(broker.port) as proxy:
        proxy.lose = lambda request: b"MQTT\x05" in request
        with client(tmp_path, mqtt=f"mqtt://{proxy.address}") as http:
            broker.await_subscriber()
            broker.publish(TOPIC, 1)
            await_seq(http, 1)
    assert proxy.lost == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"mqtt": "http://me:hunter2@127.0.0.1"}, "mqtt: an MQTT broker is given as"),
        ({"mqtt_topics": "a/#/b"}, "is no MQTT topic pattern"),
        ({"mqtt_topics": "$share/g/a/#,a/b"}, "not shared by the same group"),
        ({"mqtt_publish": "a/+"}, "cannot start the topics"),
    ],
)
def test_a_bad_flag_stops_the_start(flags, cause):
    with pytest.raises(Problem, match=cause) as refused:
        load_config(flags, {})
    assert "hunter2" not in refused.value.detail


def field_by_field(rows):
    """Each value only when it changes."""
    return [
        (f"plant/pump/{name}", value)
        for before, row in zip([{}, *rows], rows, strict=False)
        for name, value in row.items()
        if value != before.get(name)
    ]


def test_fields_on_topics_of_their_own_are_joined_and_carried_across_a_restart(broker, tmp_path):
    rows = [each | {"valve": "ON" if each["x"] > 0 else "OFF"} for each in regimes(200)]
    config, stream = {"mqtt": broker.url, "mqtt_topics": "plant/{stream}/{field}"}, "/streams/pump"
    with client(tmp_path, **config) as http:
        broker.await_subscriber()
        broker.burst(messages := field_by_field(rows))
        await_seq(http, 200, stream)
        eventually(lambda: broker.log.count("Received PUBACK from modewatch") >= len(messages))
    with client(tmp_path, **config) as http:
        broker.burst(
            [("plant/pump/x", "jammed"), ("plant/pump/x", {"value": 6}), ("plant/pump/y", "unavailable")]
        )
        await_seq(http, 201, stream)
        found = [(row["x"], row["y"], row["valve"]) for row in ok(http.get(f"{stream}/history"))]
    assert found == [(row["x"], row["y"], int(row["valve"] == "ON")) for row in rows] + [(6, None, 1)]


def test_a_field_is_not_acknowledged_before_its_reading_is_stored(broker, program, tmp_path):
    config = {"mqtt": broker.url, "mqtt_topics": "plant/{stream}/{field}"}
    with Redis(program, tmp_path) as redis, client(None, store=redis.url, **config) as http:
        broker.await_subscriber()
        broker.publish("plant/pump/x", 1)
        eventually(lambda: "Received PUBACK from modewatch" in broker.log)
        redis.kill()
        broker.burst([("plant/pump/x", 2), ("plant/pump/y", 3)])
        eventually(lambda: samples(http.get("/metrics"))["modewatch_store_errors_total",] >= 2, pause=0.1)
        assert not re.search(
            r"Received PUBACK from modewatch.*\n(?s:.*)plant/pump/y(?s:.*)PUBACK from modewatch", broker.log
        )
        redis.start()
        await_seq(http, 2, "/streams/pump")


def test_a_real_pump_run_gives_the_episodes_of_its_rows(broker, tmp_path, real_data):
    rows = list(csv.DictReader((real_data / "exports/pump.csv").read_text().splitlines(), delimiter=";"))
    rows = [{name: float(value) for name, value in list(row.items())[1:9]} for row in rows]
    with client(tmp_path, mqtt=broker.url, mqtt_topics="plant/{stream}/{field}") as http:
        broker.await_subscriber()
        broker.burst(field_by_field(rows))
        ok(http.post("/streams/rows/observations", json=rows))
        await_seq(http, len(rows), "/streams/pump")
        joined, whole = (
            [e["first_seq"] for e in ok(http.get(f"/streams/{id}/episodes"))] for id in ("pump", "rows")
        )
    assert joined == whole


@pytest.mark.parametrize(
    ("pattern", "topic", "place"),
    [
        ("plant/{stream}/{field}", "other/a/b", ("other~a~b", None)),
        ("$share/g/{stream}/+/{stream}/{field}/#", "a/x/b/c/d", ("a~b", "c.d")),
        ("home/+/{field}/state", "home/a/b/state", ("home~a~state", "b")),
        ("tele/{stream}/SENSOR", "tele/a/SENSOR", ("a", None)),
    ],
)
def test_a_pattern_names_the_stream_and_the_field(pattern, topic, place):
    assert Topics([pattern]).place_of(topic) == place


@pytest.mark.parametrize(
    ("payload", "values"), [(b"ON", [1]), (b'"off"', [0]), (b"true", [1]), (b"unknown", [])]
)
def test_a_bare_word(payload, values):
    assert [reading["value"] for reading in read_message(payload, Limits())] == values


def test_other_text_is_named_in_its_refusal():
    with pytest.raises(Problem, match="'wash' is no number"):
        read_message(b"wash", Limits())
