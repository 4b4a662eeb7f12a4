"""What goes over the broker for Home Assistant. `test_home_assistant.py` checks what it makes of that."""

import json
import re

import pytest

from service.mqtt.discovery import Discovery
from tests.support.app import client, ok
from tests.support.broker import await_seq
from tests.support.processes import eventually
from tests.support.proxy import LossyProxy
from tests.support.readings import regimes

pytestmark = [pytest.mark.usefixtures("brisk")]

STATUS, STATE = "modewatch/status", "modewatch/pump/cluster"


def configs(latest):
    return {topic: json.loads(body) for topic, body in dict(latest).items() if topic.endswith("/config")}


def await_state(latest, key, value):
    eventually(lambda: json.loads(latest.get(STATE, "{}")).get(key) == value)


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["", "retain_available false"])
def test_a_stream_is_announced_kept_fresh_announced_again_and_removed(broker_with, tmp_path, limit):
    broker = broker_with(limit)
    with broker.watching() as latest:
        with client(tmp_path, mqtt=broker.url, mqtt_discovery=True) as http:
            for seq in (1, 2):  # neither raises an event
                ok(http.post("/streams/pump/observations", json=regimes(1, seq)))
                await_state(latest, "seq", seq)
            eventually(lambda: latest.get(STATUS) == b"online")
            announced = configs(latest)
            assert sorted((t.split("/")[1], c["name"]) for t, c in announced.items()) == [
                ("binary_sensor", "Unhealthy"),
                ("binary_sensor", "Unusual"),
                ("sensor", "Mode"),
                ("sensor", "Probability"),
            ]
            assert {(c["state_topic"], c["availability_topic"]) for c in announced.values()} == {
                (STATE, STATUS)
            }
            assert bool(broker.retained(next(iter(announced)))) == (not limit)

            cluster = ok(http.post("/streams/pump/observations", json=regimes(99)))["assignments"]["cluster"][
                -1
            ]
            ok(http.patch(f"/streams/pump/clusters/{cluster}", json={"name": "busy"}))
            await_state(latest, "name", "busy")

            latest.clear()
            broker.publish("homeassistant/status", b"online")
            eventually(lambda: configs(latest) == announced and STATE in latest and STATUS in latest)

            http.delete("/streams/pump")
            eventually(lambda: not configs(latest) and STATE not in latest)
        eventually(lambda: latest[STATUS] == b"offline")


@pytest.mark.slow
def test_it_is_offline_only_while_no_replica_is_connected(broker, tmp_path):
    with (
        broker.watching() as latest,
        LossyProxy(broker.port) as proxy,
        client(tmp_path, mqtt=f"mqtt://{proxy.address}", mqtt_discovery=True),
    ):
        eventually(lambda: latest.get(STATUS) == b"online")
        broker.publish(STATUS, b"offline", retain=True)  # as the will of another
        eventually(lambda: len(re.findall(f"PUBLISH from modewatch.*{STATUS}", broker.log)) >= 2)
        eventually(lambda: latest[STATUS] == b"online")
        proxy.lose = lambda _: True
        proxy.cut()
        eventually(lambda: latest[STATUS] == b"offline")


@pytest.mark.slow
def test_statestream_is_learnt_but_not_our_own_entities_or_any_discovery(broker, tmp_path):
    patterns = "homeassistant/#,homeassistant/sensor/{stream}/state"
    with (
        broker.watching() as latest,
        client(tmp_path, mqtt=broker.url, mqtt_topics=patterns, mqtt_discovery=True) as http,
    ):
        broker.await_subscriber()
        broker.publish("homeassistant/sensor/plug/state", b"0.4", b"unavailable", b"1980")
        ours = [each["default_entity_id"] for each in eventually(lambda: configs(latest)).values()]
        broker.burst([(f"homeassistant/{each.replace('.', '/')}/state", 1) for each in ours])
        broker.publish("homeassistant/number/other/config", {"min": 0, "max": 9})
        broker.publish("homeassistant/sensor/plug/state", b"3")
        await_seq(http, 3, "/streams/plug")
        assert [row["stream"] for row in ok(http.get("/streams"))["streams"]] == ["plug"]


def test_any_id_gives_its_own_valid_topics_and_stays_out_of_the_templates():
    ids = ["a b", "a_b", "A-B", "{{ 1 }}", "+#", "温度", "_" * 200, "x" * 200, "x" * 199]
    found = [
        (stream_id, topic, json.loads(body))
        for prefix in ("modewatch", "other")
        for stream_id in ids
        for topic, body in Discovery("homeassistant", prefix).configs(stream_id, STATE).items()
    ]
    assert (
        len({topic for _, topic, _ in found}) == len({c["unique_id"] for *_, c in found}) == 2 * 4 * len(ids)
    )
    assert len({config["value_template"] for *_, config in found}) == 4
    for stream_id, topic, config in found:
        assert re.fullmatch(r"homeassistant/\w+/\w+/\w+/config", topic, re.ASCII)
        assert re.fullmatch(r"[a-z_]+\.[a-z0-9]+(_[a-z0-9]+)+", config["default_entity_id"])
        assert config["device"]["name"] == stream_id
