"""The baseline, new modes and sensor health, as a client sees them."""

import csv
import io

import pytest

from tests.support.app import client, ok, refusal, samples
from tests.support.events import listening, until
from tests.support.readings import regimes
from tests.support.tracks import turns

NOTES = ("novel", "unusual", "unusual_score", "unusual_features", "health")


def post(http, stream, readings):
    return ok(http.post(f"{stream}/observations", json=readings))


def current(http, stream):
    return ok(http.get(f"{stream}/cluster"))


def test_a_fault_stays_unusual_after_it_has_become_a_mode_until_the_user_accepts_it(http, name, taught):
    assert [current(http, taught)[key] for key in NOTES] == [False, None, None, None, {}]
    with listening(http, params={"match": name}) as events:
        assert len(ok(http.put(f"{taught}/baseline", json={}))["clusters"]) == 2
        assert current(http, taught)["unusual"] is False
        assert not any(post(http, taught, regimes(200, 400))["assignments"]["unusual"])
        answers = post(http, taught, regimes(100, 600, modes=[2]))["assignments"]
        assert all(answers["unusual"]) and answers["novel"] == [False] * 6 + [True] * 94

        now, (row,) = current(http, taught), ok(http.get(f"{taught}/history?limit=1"))
        assert [row[key] for key in NOTES] == [now[key] for key in NOTES]
        assert (now["outlier"], sorted(now["unusual_features"])) == (False, ["x", "y"])
        assert ok(http.get(f"/streams?match={name}"))["streams"][0]["unusual"] is True
        gauges = samples(http.get(f"/metrics/streams?match={name}"))
        assert gauges["modewatch_stream_unusual", name] == gauges["modewatch_stream_novel", name] == 1

        fault = f"{taught}/clusters/{now['cluster']}"
        assert ok(http.patch(fault, json={"normal": True, "name": "boost"}))["name"] == "boost"
        heard = [each["event"] for each in until(events, event="usual") if each["event"] != "outlier"]
    assert [each for each in heard if each not in ("changed", "born", "renamed", "gap")] == [
        "baseline",
        "unusual",
        "incident",
        "novel",
        "baseline",
        "usual",
    ]
    assert not any(post(http, taught, regimes(100, 700, modes=[2]))["assignments"]["unusual"])
    assert [each["normal"] for each in ok(http.get(f"{taught}/model"))["clusters"]] == [True] * 3
    ok(http.patch(fault, json={"normal": False}))
    assert current(http, taught)["unusual"] is True
    assert http.delete(f"{taught}/baseline").status_code == 204
    assert post(http, taught, regimes(1)[0])["unusual"] is None


def test_it_shows_how_far_each_mode_has_moved(http, taught):
    ok(http.put(f"{taught}/baseline", json={}))
    post(http, taught, [each | {"x": each["x"] + min(2, n / 1000)} for n, each in enumerate(regimes(5000))])
    for mode in ok(http.get(f"{taught}/baseline"))["clusters"]:
        assert mode["moved"] == pytest.approx({"x": 2, "y": 0}, abs=0.3)
        assert mode["spread"] == pytest.approx({"x": 1, "y": 1}, abs=0.2)
    assert current(http, taught)["unusual_features"] == ["x"]


@pytest.mark.parametrize("stretch", [{"until": 400}, {"since": 100, "until": "2023-11-15T04:00:00Z"}])
def test_a_stretch_of_history_leaves_later_modes_out(http, taught, stretch):
    post(http, taught, regimes(100, 400, modes=[2], timed=True))
    assert len(ok(http.put(f"{taught}/baseline", json=stretch))["clusters"]) == 2
    judged = ok(http.post(f"{taught}/predict", json=[*regimes(100), *regimes(1, modes=[2])]))
    assert judged["assignments"]["unusual"] == [False] * 100 + [True]


@pytest.mark.parametrize("cache_bytes", [1, 10**8])
def test_the_setting_takes_it_after_so_many_readings_and_a_snapshot_keeps_it(tmp_path, cache_bytes):
    readings = regimes(215) + regimes(15, modes=[2])
    with client(
        tmp_path, limits={"cache_bytes": cache_bytes}, streams=[{"match": "*", "baseline": 200}]
    ) as http:
        wanted = post(http, "/streams/whole", readings)["assignments"]["unusual_score"]
        assert [score is None for score in wanted] == [True] * 200 + [False] * 30
        post(http, "/streams/single", readings[:190])
        scores = [post(http, "/streams/single", each)["unusual_score"] for each in readings[190:220]]
        ok(http.put("/streams/copy/snapshot", content=http.get("/streams/single/snapshot").content), 201)
        scores += post(http, "/streams/copy", readings[220:])["assignments"]["unusual_score"]
        assert scores == wanted[190:]
        assert [row["unusual_score"] for row in ok(http.get("/streams/copy/history"))] == wanted


def test_what_cannot_be_a_baseline_is_refused(http, stream):
    assert "30" in refusal(http.put(stream, json={"baseline": 5}), 422)
    ok(http.put(stream, json={"history": 100}), 201)
    post(http, stream, regimes(10))
    assert "at least 51 readings" in refusal(http.put(f"{stream}/baseline", json={}), 422)
    cluster = post(http, stream, regimes(290))["assignments"]["cluster"][-1]
    assert "there are 10" in refusal(http.put(f"{stream}/baseline", json={"since": 290}), 422)
    assert "from seq 201 on" in refusal(http.put(f"{stream}/baseline", json={"since": 0}), 422)
    assert "since" in refusal(http.put(f"{stream}/baseline", json={"since": "soon"}), 422)
    assert "past reading 100" in refusal(http.put(stream, json={"history": 100, "baseline": 100}), 409)
    assert "no baseline" in refusal(http.patch(f"{stream}/clusters/{cluster}", json={"normal": True}), 409)
    assert "no baseline" in refusal(http.get(f"{stream}/baseline"), 404)
    ok(http.put(f"{stream}?reset=true", json={"model": "shape"}))
    post(http, stream, turns(60))
    assert "shape" in refusal(http.put(f"{stream}/baseline", json={}), 422)


def test_a_stuck_feature_is_named_and_hides_no_change_of_mode(http, name, taught):
    low = ok(http.post(f"{taught}/predict", json={"x": -5, "y": -5}))["cluster"]
    with listening(http, params={"match": name}) as events:
        post(http, taught, [each | {"x": 5.5} for each in regimes(30, modes=[1])])
        answer = [post(http, taught, each | {"x": 5.5}) for each in regimes(3)][-1]
        assert (answer["cluster"], answer["outlier"], answer["health"]) == (low, False, {"x": "stuck"})
        assert ok(http.get(f"/streams?match={name}"))["streams"][0]["health"] == {"x": "stuck"}
        assert (
            samples(http.get(f"/metrics/streams?match={name}"))["modewatch_stream_health", "x", "stuck", name]
            == 1
        )
        (row,) = csv.DictReader(io.StringIO(http.get(f"{taught}/history?limit=1&format=csv").text))
        assert (row["x"], row["health"]) == ("5.5", "x: stuck")
        assert post(http, taught, regimes(1)[0])["health"] == {}
        heard = [(each["seq"], each["health"]) for each in until(events, health={}) if "health" in each]
    assert heard == [(416, {"x": "stuck"}), (434, {})]


def test_zeros_are_healthy_once_the_user_has_named_them(http, taught):
    post(http, taught, [{"x": 0, "y": 0}] * 60)
    now = current(http, taught)
    assert now["health"] == {"x": "zero", "y": "zero"}
    ok(http.patch(f"{taught}/clusters/{now['cluster']}", json={"name": "off"}))
    assert current(http, taught)["health"] == post(http, taught, {"x": 0, "y": 0})["health"] == {}
