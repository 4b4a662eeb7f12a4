import random

import pytest

from tests.support.app import ok, refusal
from tests.support.events import listening, until
from tests.support.readings import regimes

THREE = (0, 1, 2)


def post(http, stream, readings, query=""):
    return ok(http.post(f"{stream}/observations{query}", json=readings))["assignments"]["cluster"]


def clusters(http, stream):
    return {each["id"]: each for each in ok(http.get(f"{stream}/model"))["clusters"]}


def names(http, stream):
    return {id: each["name"] for id, each in clusters(http, stream).items()}


def past(http, stream):
    return [(row["seq"], row["cluster"], row["x"], row["y"]) for row in ok(http.get(f"{stream}/history"))]


@pytest.fixture
def ids(http, stream):
    """Of three named modes. The stream is in the last."""
    found = post(http, stream, regimes(600, modes=THREE, timed=True))[-101::50]
    for id, name in zip(found, "abc", strict=True):
        ok(http.patch(f"{stream}/clusters/{id}", json={"name": name}))
    return found


def test_a_merge_shows_at_once_and_lasts(http, stream, name, ids):
    (a, b, c), before = ids, past(http, stream)
    ok(http.patch(f"{stream}/clusters/{a}", json={"name": None}))
    with listening(http, params={"match": name}) as events:
        for _ in range(2):
            merged = ok(http.patch(f"{stream}/clusters/{c}", json={"merge_into": a, "color": "#ff8800"}))
            assert merged == {"stream": name, "id": a, "name": "c", "color": "#ff8800"}
        heard = {event["event"]: event for event in until(events, event="changed")}
    assert (heard["merged"]["cluster"], heard["merged"]["into"], heard["recolored"]["color"]) == (
        c,
        a,
        "#ff8800",
    )
    now = ok(http.get(f"{stream}/cluster"))
    assert (now["cluster"], now["name"], set(now["probabilities"])) == (a, "c", {str(a), str(b)})
    assert past(http, stream) == before
    assert not ok(http.post(f"{stream}/observations", json=regimes(1, 600, THREE, True)[0]))["changed"]
    assert set(post(http, stream, regimes(3000, 601, THREE, True))) == {a, b}
    assert clusters(http, stream)[a]["color"] == "#ff8800"


def test_a_forgotten_mode_leaves_the_model_and_the_baseline_and_keeps_its_name_in_the_past(
    http, stream, name, ids
):
    (a, b, c), before = ids, past(http, stream)
    ok(http.put(f"{stream}/baseline", json={}))
    with listening(http, params={"match": name}) as events:
        assert http.delete(f"{stream}/clusters/{c}").status_code == 204
        assert {"cluster": c, "name": "c"}.items() <= until(events, event="retired")[-1].items()
    assert names(http, stream) == {a: "a", b: "b"}
    assert [each["id"] for each in ok(http.get(f"{stream}/baseline"))["clusters"]] == [a, b]
    assert ok(http.get(f"{stream}/cluster"))["cluster"] in (a, b)
    assert past(http, stream) == before
    before, last = ok(http.get(f"{stream}/episodes"))[-2:]  # the current reading is now in another mode
    assert (before["name"], last["readings"], last["start"]) == (
        "c",
        1,
        ok(http.get(f"{stream}/cluster"))["since"],
    )


def test_a_faint_mode_is_taught_and_outlasts_new_settings(http, stream, name):
    noise = random.Random(0)

    def some(count, shift=0.0):
        return [
            {"x": noise.gauss(shift, 1), "y": noise.gauss(0, 1), "z": noise.random()} for _ in range(count)
        ]

    post(http, stream, some(400) + some(200, 1.5) + some(200))
    with listening(http, params={"match": name}) as events:
        leak = ok(http.post(f"{stream}/clusters", json={"since": 400, "until": 600, "name": "leak"}), 201)
        assert until(events, event="taught")[-1]["name"] == leak["name"] == "leak"
    assert ok(http.post(f"{stream}/clusters", json={"since": 400, "until": 600, "name": "leak"}), 201) == leak
    for change in ({}, {"ignore": ["z"]}, {"model": "student"}):
        assert post(http, stream, some(2100)).count(leak["id"]) < 40
        ok(http.patch(stream, json=change))
        assert post(http, stream, some(200, 1.5)).count(leak["id"]) > 160


@pytest.mark.parametrize(
    ("method", "route", "body", "status", "cause"),
    [
        ("PATCH", "/clusters/9", {"color": "#fff"}, 404, "no cluster 9"),
        ("PATCH", "/clusters/1", {"merge_into": 9, "name": "x"}, 404, "no cluster 9"),
        ("PATCH", "/clusters/1", {"merge_into": 1}, 422, "itself"),
        ("PATCH", "/clusters/1", {"merge_into": 2, "normal": True}, 422, "a request each"),
        ("PATCH", "/clusters/1", {"color": "red;x"}, 422, "color"),
        ("DELETE", "/clusters/9", None, 404, "no cluster 9"),
        ("POST", "/clusters", {"name": "x"}, 422, "since"),
        ("POST", "/clusters", {"since": 100, "until": 380}, 422, "from seq 361 on"),
        ("POST", "/clusters", {"since": 380, "until": 500}, 422, "only 400 readings"),
        ("POST", "/clusters", {"since": 390, "until": 380}, 422, "at least 10"),
        ("POST", "/observations?learn=perhaps", {"x": 1}, 422, "learn"),
        ("PATCH", "", {"names": [{"name": "a", "where": {"speed": [None, 45]}}]}, 422, "'speed'"),
        ("PATCH", "", {"names": [{"name": "a", "where": {"x": [2, 1]}}]}, 422, "lower must be below"),
        ("PATCH", "", {"memory": 10}, 409, "retains 40 readings, and needs 51"),
        ("PATCH", "", {"features": ["w"], "warmup": 9}, 409, "0 readings with a value"),
        ("PATCH", "", {"ignore": ["x", "y"]}, 409, "no feature left"),
        ("PATCH", "", {"model": "shape"}, 409, "angles of tracks"),
        ("PATCH", "", {"template": "other"}, 409, "for a new stream"),
        ("PATCH", "", {"context": "x"}, 422, "a recorded value of 'x' cannot be a context"),
        ("PATCH", "", {"time": "x"}, 422, "do not move like a clock's"),
        ("PATCH", "", {"memroy": 10}, 422, "unknown key"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(http, taught, method, route, body, status, cause):
    ok(http.put(taught, json={"history": 40}))
    before = ok(http.get(f"{taught}/snapshot"))
    assert cause in refusal(http.request(method, taught + route, json=body), status)
    ok(http.patch(f"{taught}/clusters/1", json={"name": None}))  # which writes the cached copy
    assert ok(http.get(f"{taught}/snapshot")) == before


@pytest.mark.parametrize("by_setting", [False, True])
@pytest.mark.parametrize("start", [20, 400])
def test_a_pause_is_recorded_and_teaches_nothing(http, stream, by_setting, start):
    twin, stop = f"{stream}-twin", regimes(300, modes=(2, 0))
    for each in (stream, twin):
        post(http, each, regimes(start))
    ok(http.patch(stream, json={"learning": not by_setting}))
    answers = post(http, stream, stop, "" if by_setting else "?learn=false")
    ok(http.post(f"{stream}/observations" + ("" if by_setting else "?learn=false"), json=stop[-1]))
    assert (answers[-1] is None) == (start < 50)
    assert [row["paused"] for row in ok(http.get(f"{stream}/history"))] == [False] * start + [True] * 301
    ok(http.patch(stream, json={"learning": True}))
    assert post(http, stream, regimes(300, start)) == post(http, twin, regimes(300, start))
    for each in (stream, twin):
        ok(http.patch(each, json={"memory": 100}))
    assert ok(http.get(f"{stream}/snapshot"))["model"] == ok(http.get(f"{twin}/snapshot"))["model"]


def test_the_routes_for_many_streams_pause_too(http, taught, name):
    before = ok(http.get(f"{taught}/snapshot"))["model"]
    ok(http.post("/observations?learn=false", json=[{"stream": name, "x": 1, "y": 2}]))
    assert http.post("/write?learn=false", content=f"{name} x=1,y=2").status_code == 204
    assert {"seq": 402, "model": before}.items() <= ok(http.get(f"{taught}/snapshot")).items()


@pytest.mark.parametrize(
    "change",
    [
        {"features": ["x"]},
        {"features": ["y", "x", "w"]},
        {"ignore": ["x"]},
        {"memory": None},
        {"bounds": {"x": [-100, 100]}},
        {"context": "queue"},
        {"clusters": 3},
        {"model": "uniform"},
        {"model": "student"},
    ],
    ids=str,
)
@pytest.mark.parametrize("away", [False, True])
def test_new_settings_keep_ids_names_and_history(http, stream, name, ids, change, away):
    readings = regimes(2100 * away, 600, timed=True)
    if away:
        post(http, stream, readings)
    before = past(http, stream)
    with listening(http, params={"match": name}) as events:
        assert change.items() <= ok(http.put(stream, json=change)).items()
        assert next(events)["keys"] == list(change)
    assert names(http, stream) == dict(zip(ids, "abc", strict=True))
    assert past(http, stream) == before
    assert ok(http.get(f"{stream}/model"))["features"] == sorted(
        change.get("features", {"x", "y"} - {*change.get("ignore", ())}), key="xyw".index
    )
    found = post(http, stream, regimes(450, 3000, THREE, timed=True))
    assert sum(cluster == ids[index // 50 % 3] for index, cluster in enumerate(found)) > 440
    ok(http.put(stream, json={}))
    assert names(http, stream) == dict(zip(ids, "abc", strict=True))
    assert ok(http.get(f"{stream}/model"))["features"][:2] == ["x", "y"]


def test_modes_that_only_a_dropped_feature_told_apart_become_one(http, stream):
    readings = [
        {**each, "fan": 9 * (index // 25 % 2) + each["y"] % 1} for index, each in enumerate(regimes(900))
    ]
    post(http, stream, readings)
    assert len(before := clusters(http, stream)) == 4
    ok(http.put(f"{stream}/baseline", json={}))
    ok(http.patch(stream, json={"ignore": ["fan"]}))
    model = ok(http.get(f"{stream}/model"))
    assert (len(model["clusters"]), model["ignored"]) == (2, {"fan": "named in ignore"})
    assert {*clusters(http, stream), *map(int, model["merged"])} >= set(before)
    assert ok(http.get(f"{stream}/history"))[0]["fan"] == readings[0]["fan"]
    answer = ok(http.post(f"{stream}/observations", json={"x": 5, "y": 5, "fan": "broken"}))
    assert answer["unusual"] is False
    assert ok(http.post(f"{stream}/observations", json={"x": 5, "y": 50}))["unusual_features"] == ["y"]


def test_fewer_clusters_than_names_and_bounds_that_rule_a_mode_out(http, stream, ids):
    a, b, c = ids
    ok(http.patch(stream, json={"clusters": 2}))
    assert len(names(http, stream)) == 2
    assert {row["name"] for row in ok(http.get(f"{stream}/episodes"))} >= {"a", "b", "c"}
    assert "fixed at 2" in refusal(http.delete(f"{stream}/clusters/{c}"), 409)
    ok(http.patch(stream, json={"clusters": None, "bounds": {"x": [None, 15]}}))
    assert c not in names(http, stream)
    assert {a, b} & names(http, stream).keys()


def test_past_rows_keep_their_context_and_are_known_when_they_are_sent_again(http, stream):
    readings = [{**each, "door": "ajar", "gear": int(each["x"] > 0)} for each in regimes(400, timed=True)]
    ok(http.put(stream, json={"context": "door", "history": 200}), 201)
    post(http, stream, readings[:300])
    ok(http.patch(stream, json={"context": "gear"}))
    assert {each["context"] for each in ok(http.get(f"{stream}/model"))["transitions"]} == {"0", "1"}
    assert ok(http.post(f"{stream}/observations", json=readings))["accepted"] == 100
    rows = ok(http.get(f"{stream}/history"))
    assert [row["door"] for row in rows] == ["ajar"] * 100 + [None] * 100
    assert [int(row["gear"]) for row in rows] == [each["gear"] for each in readings[200:]]


def test_a_late_field_that_keeps_coming_is_adopted(http, taught, name):
    readings = [{**each, "a": 70 + index * 2 % 5} for index, each in enumerate(regimes(400, 400, timed=True))]
    for index, reading in enumerate(readings):
        reading.update(
            {"rare": 1} if index % 50 == 0 else {}, code="x7" if index % 3 else "12", job_id=index % 9
        )
    before = clusters(http, taught)
    with listening(http, params={"match": name}) as events:
        post(http, taught, readings)
        assert {"seq": 410, "features": ["a"]}.items() <= until(events, event="adopted")[-1].items()
    assert ok(http.get(f"{taught}/model"))["features"] == ["x", "y", "a"]
    assert clusters(http, taught).keys() == before.keys()
    assert [round(each["center"]["a"]) for each in clusters(http, taught).values()] == [72, 72]
    assert ok(http.post(f"{taught}/observations", json=regimes(400, timed=True) + readings))["accepted"] == 0
    assert ok(http.post(f"{taught}/observations", json={"x": 5, "y": 5, "a": 900}))["outlier_features"] == [
        "a"
    ]
    assert not ok(http.post(f"{taught}/observations", json={"x": 5, "y": 5, "a": "n/a"}))["outlier"]


@pytest.mark.parametrize("first", [50, 75])
def test_a_slow_sensor_that_sends_its_own_message_is_adopted(http, stream, first):
    readings = regimes(1200, timed=True)
    for at in range(first, 1200, 60):
        readings[at] = {"time": readings[at]["time"], "heat": 20 + at % 7 / 10}
    whole, apart = post(http, stream, readings), post(http, f"{stream}-apart", readings[:first])
    apart.append(ok(http.post(f"{stream}-apart/observations", json=readings[first]))["cluster"])
    assert whole == apart + post(http, f"{stream}-apart", readings[first + 1 :])
    rows = ok(http.get(f"{stream}/history"))
    assert [row["heat"] for row in rows] == [each.get("heat") for each in readings]
    assert ok(http.get(f"{stream}/model"))["features"] == ["x", "y", "heat"]
    assert ok(http.post(f"{stream}/observations", json=readings))["duplicates"] == 1200


def test_a_field_that_comes_in_one_reading_of_sixty_is_adopted(http, taught):
    readings = regimes(660, 400, timed=True)
    post(http, taught, [each | ({} if at % 60 else {"heat": 20}) for at, each in enumerate(readings)])
    assert ok(http.get(f"{taught}/model"))["features"] == ["x", "y", "heat"]


def test_the_readings_of_another_sensor_are_refused(http, taught):
    for route, body in [
        ("observations", {"content": "a,b\n1,2\n3,4\n"}),
        ("observations", {"json": [{"a": 1}] * 10}),
        ("predict", {"json": {"a": 1}}),
    ]:
        assert "no number in 'x', 'y'" in refusal(http.post(f"{taught}/{route}", **body), 422)


def test_text_in_a_feature_that_was_added_later_refuses_no_reading(http, taught):
    ok(http.patch(taught, json={"features": ["x", "y", "state"]}))
    ok(http.post(f"{taught}/observations", json={"x": 5, "y": 5, "state": "on"}))
    assert {each["center"]["state"] for each in clusters(http, taught).values()} == {None}


@pytest.mark.parametrize("count", [0, 20])
@pytest.mark.parametrize("change", [{"memory": 500}, {"context": "queue"}, {"bounds": {"x": [-99, 99]}}])
def test_a_stream_that_has_just_started_from_a_template_keeps_its_corrections(
    http, stream, name, ids, change, count
):
    (a, b, c), new = ids, f"{stream}-new"
    ok(http.put(new, json={"template": name}), 201)
    ok(http.patch(f"{new}/clusters/{c}", json={"merge_into": b, "name": "busy"}))
    post(http, new, regimes(count))
    assert http.delete(stream).status_code == 204
    assert change.items() <= ok(http.patch(new, json=change)).items()
    assert "reset=true" in refusal(http.patch(new, json={"model": "student"}), 409)
    assert names(http, new) == {a: "a", b: "busy"}
    assert post(http, new, regimes(150, modes=THREE))[25::50] == [a, b, b]


@pytest.mark.parametrize("features", ["x", "xy"])
def test_a_missing_value_code_that_is_set_late_takes_its_mode_away(http, stream, features):
    readings = [{key: each[key] for key in ("time", *features)} for each in regimes(600, timed=True)]
    for each in readings[300:400]:
        each["x"] = -200
    dead = post(http, stream, readings)[399]
    ok(http.patch(f"{stream}/clusters/{dead}", json={"color": "#000"}))
    ok(http.patch(stream, json={"missing": [-200]}))
    assert sorted(round(each["center"]["x"]) for each in clusters(http, stream).values()) == [-5, 5]
    lowest = [row["min.x"] for row in ok(http.get(f"{stream}/totals?features=x"))]
    assert min(filter(None, lowest)) > -10
    assert ok(http.post(f"{stream}/observations", json=readings))["accepted"] == 0


def test_a_real_detector_whose_occupancy_starts_late(http, stream, real_data):
    ok(http.post(f"{stream}/observations", content=(real_data / "traffic/mndot-6005.csv").read_bytes()))
    assert sorted(ok(http.get(f"{stream}/model"))["features"]) == ["occupancy", "speed"]
    assert all(0 < each["center"]["occupancy"] < 25 for each in clusters(http, stream).values())
