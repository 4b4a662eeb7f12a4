"""A service, and receivers on loopback."""

import base64
import json
import signal
import time

import pytest
from standardwebhooks import Webhook

from tests.support.app import client, connect, ok, samples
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
        {"match": key, "when": {key: its}, "url": receiver.url, "secret": SECRET, "per_second": 100}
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
        rules = [{"when": {"name": "jam"}, "url": url, "secret": "whsec_" + "hunter2" * 8} for url in urls]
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
            shown = http.get("/alerts").text
            assert "hunter2" not in shown and "127.0.0.1" not in shown
            slow.open.set()
            slow.taken(2)
    assert {post.path for post in moved.posts} == {"/hunter2"}
    assert "redirects are not followed" in caplog.text
    assert "hunter2" not in caplog.text


def test_each_fault_is_one_alert_however_it_flickers_and_a_new_baseline_sends_none(tmp_path, receiver):
    def faulty(start):
        return [each | {"y": 40} if n % 15 == 0 else each for n, each in enumerate(regimes(100, start))]

    with client(
        tmp_path, alerts=[{"when": {"unusual": True}, "url": receiver.url, "per_second": 100}]
    ) as http:
        send(http, "a", regimes(300) + faulty(300))
        ok(http.put("/streams/a/baseline", json={"until": 300}))
        assert len(ok(http.get("/streams/a/incidents?open=true"))) == 1
        send(http, "a", regimes(100, 400))
        send(http, "a", faulty(500) + regimes(100, 600) + faulty(700))
        told = [(body["incident"], body["status"]) for body in receiver.taken(3)]
        assert told == [("unusual-501", "firing"), ("unusual-501", "resolved"), ("unusual-701", "firing")]
        eventually(lambda: ok(http.get("/alerts"))["receivers"][0]["waiting"] == 0)
        shown = ok(http.get("/alerts"))
    assert shown["firing"] == [{"rule": 1, **receiver.taken()[2]}]
    assert shown["firing"][0]["text"].endswith("UTC. Look at `y`.")
    assert (shown["receivers"][0]["rules"], shown["receivers"][0]["state"]) == ([1], "ok")


def test_a_gap_is_no_part_of_a_stay_and_a_muted_stream_fires_when_the_mute_ends(tmp_path, receiver):
    rule = {"when": {"name": "jam"}, "for_seconds": 300, "url": receiver.url}
    with client(tmp_path, streams=[NAMES[0] | {"gap_seconds": 100}], alerts=[rule]) as http:
        now = time.time()
        for stream, then in (
            ("free", [FREE]),
            ("jam", [JAM, JAM]),
            ("both", [JAM, FREE]),
            ("muted", [JAM] * 32),
        ):
            teach(http, stream)
            if stream == "muted":
                ok(http.put("/streams/muted/mute", json={"until": (until := time.time() + 1)}))
            brief = [JAM | {"time": now - 3600 + each} for each in (0, 30)]
            send(
                http,
                stream,
                brief + [each | {"time": now - 10 * (len(then) - n)} for n, each in enumerate(then)],
            )
        assert [body["stream"] for body in receiver.taken(1)] == ["muted"]
    assert receiver.posts[0].time >= until


def test_downtime_is_no_silence(tmp_path, receiver, monkeypatch):
    monkeypatch.setattr("service.alerts.watcher._LAPSE", 10**9)
    rules = [{"when": {"silent": True}, "for_seconds": 1.5, "url": receiver.url}]
    with client(tmp_path, alerts=rules) as http:
        for stream in ("dead", "well"):
            send(http, stream, FREE)
    time.sleep(1.6)
    with client(tmp_path, alerts=rules) as http:
        time.sleep(0.5)
        eventually(lambda: send(http, "well", FREE) or receiver.posts, pause=0.2)
        assert [each["stream"] for each in ok(http.get("/alerts"))["firing"]] == ["dead"]


@pytest.mark.slow
def test_sighup_reloads_every_worker_unless_the_file_is_bad(tmp_path, receiver, program):
    def config(token, name):
        return f"""
            tokens = [{{token = "{token}", right = "admin"}}]
            streams = [{{match = "*", names = [{{name = "{name}", where = {{x = [0, inf]}}}}]}}]
            alerts = [{{when = {{name = "jam"}}, url = "{receiver.url}"}}]
        """

    def answers(token):
        """Each on a connection of its own, so from both workers."""
        headers = {"Authorization": f"Bearer {token}", "Connection": "close"}
        replies = [service.http.post("/streams/a/observations", json=JAM, headers=headers) for _ in range(12)]
        return {reply.json().get("name", reply.status_code) for reply in replies}

    def hang_up(text, said, times):
        before = service.log.count(said)
        service.config_file.write_text(text)
        service.process.send_signal(signal.SIGHUP)
        eventually(lambda: service.log.count(said) == before + times)

    first = config("old", "busy").partition("alerts")[0]
    with (
        Redis(program, tmp_path, appendfsync="no") as redis,
        Service(tmp_path, "--workers", 2, store=redis.url, config=first) as service,
        connect(service.url, headers={"Authorization": "Bearer old"}) as http,
    ):
        teach(http, "a")
        hang_up("tokens = [", "the old rules stay", 1)
        hang_up("", "the old rules stay", 1)
        assert answers("old") == {"busy"}
        with http.stream("GET", "/events") as events:
            hang_up(config("new", "jam"), "the config was reloaded", 3)
            assert (answers("old"), answers("new")) == ({401}, {"jam"})
            service.http.post("/streams/a/observations", json=FREE, headers={"Authorization": "Bearer new"})
            assert b"event:" not in events.read()
        assert answers("new") == {"jam"}
        assert receiver.taken(1)[0]["stream"] == "a"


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


@pytest.mark.slow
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
