import socket
from contextlib import ExitStack

from estimators import DEFAULT_WARMUP
from service.coordinator.events import unpack_events
from state.sqlite import SqliteStore
from tests.support.app import ok, refusal
from tests.support.events import listening, until
from tests.support.readings import converging, regimes

OUTLIER = {"x": 900, "y": 900}


def test_events_tell_the_story_of_the_streams_that_match(http, name, stream):
    with listening(http, params={"match": name}) as events:
        ok(http.post(f"{stream}-other/observations", json=regimes(200)))
        labels = ok(http.post(f"{stream}/observations", json=[*regimes(400), OUTLIER]))["assignments"][
            "cluster"
        ]
        heard = until(events, event="outlier", seq=401)
    assert {event["stream"] for event in heard} == {name}
    changes = [(e["seq"], e["previous"], e["cluster"]) for e in heard if e["event"] == "changed"]
    assert changes == [(n + 1, labels[n - 1], labels[n]) for n in range(1, 401) if labels[n] != labels[n - 1]]
    assert (heard[0]["event"], heard[0]["seq"]) == ("born", DEFAULT_WARMUP + 1)
    assert {event["cluster"] for event in heard if event["event"] == "born"} == set(labels) - {None}


def test_a_merge_is_an_event(http, name, taught):
    with listening(http, params={"match": name}) as events:
        ok(http.post(f"{taught}/observations", json=converging()))
        merge = until(events, event="merged")[-1]
    assert ok(http.get(f"{taught}/model"))["merged"][str(merge["cluster"])] == merge["into"]


def test_a_listener_resumes_in_the_middle_of_a_batch(http, name, taught):
    with listening(http, params={"match": name}) as events:
        ok(http.post(f"{taught}/observations", json=[*regimes(200), OUTLIER]))
        heard = until(events, event="outlier", seq=601)
    assert heard[0]["seq"] == 401
    with listening(http, params={"match": name}, headers={"Last-Event-ID": heard[1]["id"]}) as events:
        assert until(events, event="outlier", seq=601) == heard[2:]


def test_an_id_that_the_log_does_not_reach_is_told_so(http):
    with listening(http, headers={"Last-Event-ID": "999999999-0"}) as events:
        assert next(events)["event"] == "missed"
    assert "Last-Event-ID" in refusal(http.get("/events", headers={"Last-Event-ID": "x"}), 422)


def test_a_listener_who_never_reads_holds_up_nobody(http, name):
    wordy = name.ljust(200, "😀")  # so that the events outgrow the buffers of the deaf listener's socket
    flapping = [{"x": at, "y": at} for at in (-5, 5)] * 4000
    ok(http.put(f"/streams/{wordy}", json={"clusters": 2}), 201)
    with socket.socket() as deaf:
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.connect((http.base_url.host, http.base_url.port))
        deaf.sendall(b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert deaf.recv(15) == b"HTTP/1.1 200 OK"
        with listening(http, params={"match": f"{name}*"}) as events:
            ok(http.post(f"/streams/{wordy}/observations", json=[*regimes(400), *flapping]))
            assert len(until(events, seq=8400)) > 7000


def test_a_deletion_is_an_event(http, name, taught):
    with listening(http, params={"match": name}) as events:
        assert http.delete(taught).status_code == 204
        assert {"event": "deleted", "stream": name, "cluster": None}.items() <= next(events).items()


def test_a_reset_and_a_restore_are_events(http, name, taught):
    snapshot, before = ok(http.get(f"{taught}/snapshot")), ok(http.get(f"{taught}/cluster"))["cluster"]
    with listening(http, params={"match": name}) as events:
        ok(http.put(f"{taught}?reset=true", json={}))
        ok(http.put(f"{taught}/snapshot", json=snapshot))
        heard = [next(events) for _ in range(4)]
    assert [(each["event"], each["cluster"], each.get("previous")) for each in heard] == [
        ("reset", None, None),
        ("changed", None, before),
        ("restored", before, None),
        ("changed", before, None),
    ]


def test_many_listeners_share_the_reading_and_rendering_of_events(http, name, taught, monkeypatch):
    reads, read = [], SqliteStore.events
    monkeypatch.setattr(SqliteStore, "events", lambda *args: reads.append(args) or read(*args))
    with ExitStack() as stack:
        listeners = [stack.enter_context(listening(http, params={"match": name})) for _ in range(40)]
        rendered = unpack_events.cache_info().misses
        ok(http.post(f"{taught}/observations", json=OUTLIER))
        assert all(until(events, event="outlier") for events in listeners)
    assert (len(reads) <= 4, unpack_events.cache_info().misses) == (True, rendered + 1)
