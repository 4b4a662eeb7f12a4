"""A service, and receivers on loopback."""

import base64
import json
import time

import pytest
from standardwebhooks import Webhook

from tests.support.app import client, ok, samples
from tests.support.command import modewatch
from tests.support.processes import eventually
from tests.support.readings import regimes
from tests.support.receiver import Receiver
from tests.support.redis import Redis
from tests.support.service import Service

SECRET = "whsec_" + base64.b64encode(b"the key of these tests..").decode()
NAMES = [{"match": "*", "names": [{"name": "jam", "where": {"x": [0, None]}}]}]
FREE, JAM = {"x": -5, "y": -5}, {"x": 5, "y": 5}


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver


def send(http, stream, readings):
    ok(http.post(f"/streams/{stream}/observations", json=readings))


def teach(http, stream):
    """From long ago, so that it raises no alert."""
    send(http, stream, regimes(250, timed=True))


def test_each_condition_fires_and_resolves_with_a_signature(tmp_path, receiver):
    whens = {"name": "jam", "unusual": True, "unhealthy": True, "novel": True, "silent": True}
    rules = [
        {"match": key, "when": {key: its}, "url": receiver.url, "secret": SECRET}
        for key, its in whens.items()
    ]
    rules[-1]["for_seconds"] = 1.5
    with client(tmp_path, streams=NAMES, alerts=rules) as http:
        for stream in whens:
            teach(http, stream)
        ok(http.put("/streams/unusual/baseline", json={}))
        send(http, "name", JAM)
        send(http, "unusual", FREE | {"y": 40})
        send(http, "unhealthy", [each | {"y": -4.5} for each in regimes(40)])
        send(http, "novel", regimes(30, modes=(2,)))
        firing = receiver.taken(5)
        assert {(body["stream"], body["when"], body["status"]) for body in firing} == {
            (k, k, "firing") for k in whens
        }
        assert http.delete("/streams/silent").status_code == 204
        for stream in list(whens)[:-1]:
            send(http, stream, regimes(30))
        assert {body["alert"] for body in receiver.taken(5, status="resolved")} == {
            body["alert"] for body in firing
        }
        eventually(lambda: samples(http.get("/metrics"))["modewatch_alerts_total", "delivered"] == 10)
    assert len({body["id"] for body in receiver.taken()}) == len(receiver.posts) == 10
    for post in receiver.posts:
        assert Webhook(SECRET).verify(post.content, post.headers)["id"] == post.headers["webhook-id"]
    firing, resolved = receiver.taken(stream="name")
    assert (firing["name"], firing["text"][:30], resolved["text"]) == (
        "jam",
        "`name` has been in `jam` since",
        "`name` is no longer in `jam`.",
    )


def test_long_enough_is_by_the_readings_times_and_a_replay_sends_nothing(tmp_path, receiver):
    rule = {"when": {"name": "jam"}, "for_seconds": 300, "url": receiver.url}
    with client(tmp_path, streams=NAMES, alerts=[rule]) as http:
        send(http, "replayed", regimes(5000, timed=True))
        for stream, minutes in (("brief", 3), ("long", 6)):
            teach(http, stream)
            send(http, stream, [JAM | {"time": time.time() - 60 * ago} for ago in range(minutes, -1, -1)])
        receiver.taken(1)
    assert [body["stream"] for body in receiver.taken()] == ["long"]


def test_a_slow_or_redirecting_receiver_holds_up_no_other_and_no_secret_is_logged(tmp_path, receiver, caplog):
    with Receiver() as slow, Receiver() as moved:
        slow.open.clear()
        moved.status = 307
        urls = [f"{each.url}/hunter2".replace("//", "//user:hunter2@") for each in (slow, moved, receiver)]
        rules = [{"when": {"name": "jam"}, "url": url, "secret": "hunter2"} for url in urls]
        with client(tmp_path, streams=NAMES, alerts=rules) as http:
            for count, stream in enumerate("ab", 1):
                teach(http, stream)
                send(http, stream, JAM)
                receiver.taken(count)
            eventually(
                lambda: (
                    len(moved.posts) > 1 and samples(http.get("/metrics"))["modewatch_alerts_total", "failed"]
                )
            )
            assert len(slow.posts) == 1
            slow.open.set()
            slow.taken(2)
    assert {post.path for post in moved.posts} == {"/hunter2"}
    assert "redirects are not followed" in caplog.text
    assert "hunter2" not in caplog.text


def test_a_refused_alert_is_dropped_after_tries_that_back_off(tmp_path, receiver, monkeypatch):
    monkeypatch.setattr("service.alerts.delivery._FIRST_PAUSE", 0.02)
    receiver.status = 404
    with client(tmp_path, streams=NAMES, alerts=[{"when": {"name": "jam"}, "url": receiver.url}]) as http:
        teach(http, "a")
        send(http, "a", JAM)
        eventually(lambda: samples(http.get("/metrics"))["modewatch_alerts_total", "dropped"])
    assert (len(receiver.posts), len({post.content for post in receiver.posts})) == (5, 1)


def test_two_replicas_send_once_and_a_clean_stop_hands_over(tmp_path, receiver, program):
    rules = [{"when": {"name": "jam"}, "url": receiver.url}]
    with Redis(program, tmp_path, appendfsync="no") as redis:
        config = {"store": redis.url, "streams": NAMES, "alerts": rules}
        with client(None, **config) as first:
            teach(first, "a")
            send(first, "a", JAM)
            receiver.taken(1)
            second = (later := client(None, **config)).__enter__()
            teach(second, "b")
            send(second, "b", JAM)
            receiver.taken(2)
        try:
            send(second, "a", regimes(5))
            receiver.taken(3)
        finally:
            later.__exit__(None, None, None)
    assert [(body["stream"], body["status"]) for body in receiver.taken()] == [
        ("a", "firing"),
        ("b", "firing"),
        ("a", "resolved"),
    ]


def test_alerts_outlive_a_kill_and_a_receiver_that_is_down(tmp_path, receiver):
    receiver.status = 503
    config = f"""
        [[streams]]
        match = "*"
        names = [{{name = "jam", where = {{x = [0, inf]}}}}]
        [[alerts]]
        when = {{name = "jam"}}
        url = "{receiver.url}/hunter2"
    """
    with Service(tmp_path, "--workers", 2, "--log-level", "debug", config=config) as service:
        for stream in "ab":
            teach(service.http, stream)
        send(service.http, "a", JAM)
        tried = json.loads(eventually(lambda: receiver.posts)[0].content)
        send(service.http, "a", regimes(5))
        send(service.http, "b", [JAM, *regimes(5)])
        service.kill()
        receiver.status = 200
        service.start()
        receiver.taken(4)
    assert receiver.taken(stream="a")[0] == tried
    for stream in "ab":
        assert [body["status"] for body in receiver.taken(stream=stream)] == ["firing", "resolved"]
    assert "status 503" in service.log
    assert "hunter2" not in service.log


def test_the_command_sends_a_trial_alert(tmp_path, receiver):
    rule = f'[[alerts]]\nwhen = {{silent = true}}\nurl = "{receiver.url}/hunter2"\nsecret = "{SECRET}"\n'
    (path := tmp_path / "modewatch.toml").write_text(rule)
    assert modewatch("test-alert", "--config", path)[:2] == (0, f"rule 1, to {receiver.url[7:]}: delivered\n")
    assert "trial" in Webhook(SECRET).verify(receiver.posts[0].content, receiver.posts[0].headers)["text"]
    receiver.status = 404
    assert modewatch("test-alert", "--config", path, "--rule", 1)[:2] == (
        1,
        f"rule 1, to {receiver.url[7:]}: status 404\n",
    )
    assert modewatch("test-alert", "--config", path, "--rule", 2).status == 2


def test_a_name_that_changes_within_a_mode_fires_and_resolves(tmp_path, receiver):
    streams = [{"match": "*", "names": [{"name": "jam", "where": {"x": [-3.5, None]}}], "clusters": 1}]
    with client(tmp_path, streams=streams, alerts=[{"when": {"name": "jam"}, "url": receiver.url}]) as http:
        send(http, "s", regimes(250, modes=(0,), timed=True))
        send(http, "s", FREE | {"x": -3.4})
        assert receiver.taken(1)[0]["name"] == "jam"
        send(http, "s", FREE)
        assert receiver.taken(1, status="resolved")
