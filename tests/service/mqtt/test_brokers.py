"""Brokers that limit, refuse or repeat. A proxy gives Mosquitto the manners of others."""

import json
import re
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from service.config.topic_filters import without_overlaps
from service.mqtt import sender
from tests.support.app import client, ok, samples
from tests.support.broker import await_seq
from tests.support.command import modewatch
from tests.support.processes import eventually, free_port
from tests.support.proxy import LossyProxy
from tests.support.readings import regimes
from tests.support.tls import self_signed, signed_by

pytestmark = [pytest.mark.usefixtures("brisk")]
slow = pytest.mark.slow

TOPIC, MODE = "sensors/loop-7", "modewatch/sensors~loop-7/cluster"


def await_mode(latest, seq, topic=MODE):
    return eventually(lambda: (mode := json.loads(latest.get(topic, "{}"))).get("seq") == seq and mode)


def stored(http):
    return {row["stream"]: row["seq"] for row in ok(http.get("/streams"))["streams"]}


def only_3_1_1(request):
    return b"MQTT\x05" in request


@slow
@pytest.mark.parametrize(
    ("limit", "warning"),
    [
        ("retain_available false", "retains nothing"),
        ("max_packet_size 300", f"takes only 300 bytes in a packet, so {MODE} is cut short"),
        ("max_qos 0", "has only QoS 0"),
        ("max_inflight_messages 1", ""),
    ],
)
def test_a_brokers_limits_are_kept(broker_with, tmp_path, caplog, limit, warning):
    broker, readings = broker_with(limit), regimes(40)
    with broker.watching() as latest, client(tmp_path, mqtt=broker.url) as http:
        broker.await_subscriber()
        ok(http.post("/observations", json=[{"stream": f"s{n}", "x": 1} for n in range(30)]))
        for end in (20, 40):
            broker.burst([(TOPIC, each) for each in readings[end - 20 : end]], qos=int("qos" not in limit))
            assert await_mode(latest, end)["status"] == "warming_up"
        await_seq(http, 40)
    assert broker.log.count(" as modewatch ") == 1
    assert warning in caplog.text


@slow
def test_a_broker_that_can_refuse_only_by_hanging_up_still_gets_each_reading_stored_once(
    broker_with, tmp_path, caplog
):
    broker = broker_with("retain_available false")
    with LossyProxy(broker.port) as proxy:
        proxy.lose = only_3_1_1
        with client(tmp_path, mqtt=f"mqtt://{proxy.address}") as http:
            broker.await_subscriber()
            broker.publish(TOPIC, *regimes(40))
            eventually(lambda: "hangs up when modes are published" in caplog.text)
            broker.publish(TOPIC, {"x": 1e3})
            eventually(lambda: ok(http.get("/streams/sensors~loop-7/history"))[-1]["x"] == 1e3)
            await_seq(http, 41)


@slow
def test_what_comes_again_after_a_broken_connection_is_stored_once(broker, tmp_path):
    with (
        LossyProxy(broker.port) as proxy,
        client(tmp_path, mqtt=f"mqtt://{proxy.address}") as http,
        broker.watching() as latest,
    ):
        broker.await_subscriber()
        proxy.is_deaf = True
        broker.publish(TOPIC, 1, 1, 2)
        await_seq(http, 3)
        proxy.cut()
        broker.await_subscriber(2)
        broker.publish(TOPIC, 2, 3)
        await_mode(latest, 5)
        assert [row["value"] for row in ok(http.get("/streams/sensors~loop-7/history"))] == [1, 1, 2, 2, 3]
    assert len(re.findall(r"Sending PUBLISH to modewatch \(d1", broker.log)) == 3


@slow
def test_a_denied_publish_is_logged_and_a_throttled_one_is_sent_again(
    broker_with, tmp_path, caplog, monkeypatch
):
    monkeypatch.setattr(sender, "_THROTTLE_SECONDS", 0)
    (acl := tmp_path / "acl").write_text("topic readwrite sensors/#\n")
    broker = broker_with(f"acl_file {acl}")
    with LossyProxy(broker.port) as proxy, client(tmp_path, mqtt=f"mqtt://{proxy.address}"):
        broker.await_subscriber()
        broker.publish(TOPIC, 1)
        eventually(lambda: f"refused the message on {MODE}: Not authorized" in caplog.text)
        proxy.alter = lambda reply: re.sub(rb"(?s)(\x40[\x03\x04]..)\x87", b"\\1\x97", reply)
        broker.publish(TOPIC, 2)
        eventually(lambda: broker.log.count("Denied PUBLISH") >= 6)
    assert caplog.text.count("Quota exceeded") == 1


@slow
@pytest.mark.parametrize("version_5", [True, False])
def test_a_message_that_matches_several_patterns_is_stored_once(broker_with, tmp_path, version_5):
    broker, topics = broker_with("allow_duplicate_messages true"), ["s/a", "p/a/t", "p/a/u", "p/b/t"]
    patterns = "s/a,s/#,s/{stream},p/+/t,p/a/+"
    with LossyProxy(broker.port) as proxy:
        proxy.lose = lambda request: not version_5 and only_3_1_1(request)
        with client(tmp_path, mqtt=f"mqtt://{proxy.address}", mqtt_topics=patterns) as http:
            broker.await_subscriber()
            broker.burst([(topic, 1) for topic in [*topics, *topics, "p/b/u", "s/last"]])
            await_seq(http, 1, "/streams/last")
            assert eventually(lambda: len(found := stored(http)) >= 5 and found) == {
                "a": 2,
                "p~a~t": 2,
                "p~a~u": 2,
                "p~b~t": 2,
                "last": 1,
            }


@slow
def test_filters_that_a_wider_one_replaces_leave_the_session(broker, tmp_path):
    with client(tmp_path, mqtt=broker.url, mqtt_topics=TOPIC) as http:
        broker.await_subscriber()
        broker.publish(TOPIC, 1)
        await_seq(http, 1)
    with client(tmp_path, mqtt=broker.url, mqtt_topics=f"{TOPIC},sensors/#") as http:
        eventually(lambda: "Sending UNSUBACK to modewatch" in broker.log)
        broker.burst([(TOPIC, 2), ("sensors/last", 1)])
        eventually(lambda: len(stored(http)) == 2)
        await_seq(http, 2)


@slow
def test_if_a_wide_filter_is_refused_those_that_it_covers_are_tried(broker, tmp_path, caplog):
    with LossyProxy(broker.port) as proxy:
        proxy.alter = lambda reply: reply.replace(b"\x90\x04\x00\x01\x00\x01", b"\x90\x04\x00\x01\x00\x87")
        with client(tmp_path, mqtt=f"mqtt://{proxy.address}", mqtt_topics="#,sensors/#"):
            broker.await_subscriber(2)
    assert "refused the subscription to #: Not authorized" in caplog.text
    assert re.findall(r"\t(\S+) \(QoS", broker.log) == ["#", "sensors/#"]


LEVELS = st.lists(st.sampled_from(["a", "b", "+"]), max_size=3)
FILTERS = st.builds(list.__add__, LEVELS, st.sampled_from([["#"], ["a"], ["+"]])).map("/".join)
TOPICS = ["/".join(levels) for depth in range(1, 5) for levels in product("abc", repeat=depth)]


@given(st.lists(FILTERS, min_size=1, max_size=4))
def test_each_wanted_topic_matches_exactly_one_filter(wanted):
    asked = without_overlaps(wanted)
    for topic in TOPICS[::3] + TOPICS[:12]:
        copies = sum(topic_matches_sub(each, topic) for each in asked)
        assert copies == 1 if any(topic_matches_sub(each, topic) for each in wanted) else copies <= 1


@pytest.mark.parametrize(
    ("wanted", "asked"),
    [
        ("a/+/t a/b/+ c", "a/+/+ c"),
        ("a/b a/c a/+/c", "a/b a/c a/+/c"),
        ("# $SYS/load", "# $SYS/load"),
        ("$share/g/a/# $share/g/a/b b", "$share/g/a/# b"),
    ],
)
def test_no_more_is_asked_for_than_is_needed(wanted, asked):
    assert without_overlaps(wanted.split()) == asked.split()


@slow
@pytest.mark.parametrize(("limit", "groups"), [("", [8, 8, 4]), ("max_packet_size 130", [5, 5, 5, 5])])
def test_filters_go_in_groups_of_at_most_eight(broker_with, tmp_path, limit, groups):
    broker, topics = broker_with(limit), [f"sensors/station-{n}" for n in range(10, 30)]
    with client(tmp_path, mqtt=broker.url, mqtt_topics=topics) as http:
        broker.await_subscriber(len(groups))
        broker.burst([(topic, 1) for topic in topics])
        eventually(lambda: samples(http.get("/metrics"))["modewatch_readings_total",] == 20)
    assert [
        part.count("(QoS") for part in broker.log.split("Received SUBSCRIBE from modewatch")[1:]
    ] == groups


@pytest.fixture(scope="module")
def files(program, tmp_path_factory):
    """Each a key and its certificate."""
    folder = tmp_path_factory.mktemp("tls")
    authority = self_signed(program, folder)
    found = {name: signed_by(program, authority, folder / name) for name in ("server", "client")}
    return found | {"ca": authority, "stranger": self_signed(program, tmp_path_factory.mktemp("stranger"))}


@slow
def test_a_private_authority_and_a_client_certificate(broker_with, files, tmp_path, caplog):
    port, (key, certificate), ca = free_port(), files["server"], files["ca"][1]
    broker = broker_with(
        f"listener {port} 127.0.0.1\ncertfile {certificate}\nkeyfile {key}\ncafile {ca}\n"
        "require_certificate true\nuse_identity_as_username true\n"
    )
    url, own = f"mqtts://127.0.0.1:{port}", tmp_path / "own.pem"
    for config, cause in [({}, "certificate that is not trusted"), ({"mqtt_ca": ca}, "want a client cert")]:
        with client(tmp_path, mqtt=url, **config):
            eventually(lambda cause=cause: cause in caplog.text)
    own.write_bytes(b"".join(each.read_bytes() for each in files["stranger"]))
    with client(tmp_path, mqtt=url, mqtt_ca=ca, mqtt_cert=own) as http:
        eventually(lambda: "may not trust the client certificate" in caplog.text)
        own.write_bytes(b"".join(each.read_bytes() for each in files["client"]))  # renewed while it runs
        broker.await_subscriber()
        broker.publish(TOPIC, 1)
        await_seq(http, 1)
    assert re.search(r"as modewatch \(p5.*u'client'", broker.log)


def test_unusable_certificates_stop_the_start(files, tmp_path):
    (key, certificate), tls = files["client"], ("--mqtt", f"mqtts://127.0.0.1:{free_port()}")
    mistakes = {
        (*tls, "--mqtt-ca", tmp_path / "absent"): "cannot read .*absent: No such file",
        (*tls, "--mqtt-ca", key): "holds no certificate",
        (*tls, "--mqtt-key", key): "needs --mqtt-cert",
        (*tls, "--mqtt-cert", certificate): "give that with --mqtt-key",
        (*tls, "--mqtt-cert", certificate, "--mqtt-key", files["server"][0]): "whose own key is in",
        ("--mqtt", tls[1].replace("mqtts", "mqtt"), "--mqtt-ca", certificate): "need an mqtts:// URL",
        ("--mqtt-discovery",): "needs a broker",
    }
    for flags, cause in mistakes.items():
        result = modewatch("serve", "--store", "none", *flags)
        assert result.status == 2
        assert re.search(cause, result.err)
