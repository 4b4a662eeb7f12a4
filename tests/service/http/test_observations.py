import gzip
import json
import re

import pytest

from estimators import DEFAULT_WARMUP
from service.http import replies
from tests.support.app import ok, refusal
from tests.support.readings import SENSOR_FAMILIES, regimes

JSON = {"Content-Type": "application/json"}
GOOD = b'{"x": 1, "y": 2}'

BAD_BODIES = {
    "empty": (b"", 400, "empty"),
    "cut": (b'[{"x": 1, "y": 2}, {"x"', 400, "cut short"),
    "scalar": (b"42", 422, "a number"),
    "not UTF-8": (b'{"x": 1, "note": "\xff"}', 400, "not UTF-8"),
    "1e999": (b'{"x": 1e999, "y": 2}', 422, "'x'.*infinite"),
    "Infinity": (b'{"x": 1, "y": -Infinity}', 422, "'y'.*infinite"),
    "huge integer": (b'{"x": 1%b, "y": 2}' % (b"0" * 400), 422, "'x'.*too large"),
    "text": (b'{"x": "high", "y": 2}', 422, "'x': 'high' is text"),
    "boolean": (b'{"x": true, "y": 2}', 422, "'x': true is not a number"),
    "brackets": (b"[" * 100_000, 400, "nested too deep"),
    "nesting": (b'{"a":' * 9 + b"1" + b"}" * 9, 422, "nested too deep"),
    "no feature": (b'{"x": null, "note": "hello"}', 422, "no usable feature"),
    "bad time": (b'{"x": 1, "time": "teatime"}', 422, "'teatime' is not a time"),
    "last row": (b"[" + (GOOD + b",") * 500 + b'{"x": "n/a"}]', 422, "row 501: field 'x'"),
    "cut gzip": (gzip.compress(GOOD)[:-6], 400, "gzip"),
    "too many": (b"[" + b"{}," * 100_000 + b"{}]", 413, "100,000 readings"),
}


@pytest.mark.parametrize("learnt", [3, 150])
@pytest.mark.parametrize("case", BAD_BODIES)
def test_a_bad_body_is_refused_with_its_cause_and_changes_nothing(http, stream, case, learnt):
    body, status, cause = BAD_BODIES[case]
    for path in (stream, f"{stream}-twin"):
        ok(http.post(f"{path}/observations", json=regimes(learnt, timed=True)))
    before = http.get(f"{stream}/snapshot").content
    assert re.search(cause, refusal(http.post(f"{stream}/observations", content=body, headers=JSON), status))
    assert http.get(f"{stream}/snapshot").content == before
    # Nor in the worker's cached copy.
    onward = regimes(60, learnt, timed=True)
    one, twin = (ok(http.post(f"{path}/observations", json=onward)) for path in (stream, f"{stream}-twin"))
    assert one["assignments"] == twin["assignments"]


def test_a_refused_request_makes_no_stream(http, stream):
    refusal(http.post(f"{stream}/observations", json=[{"x": 1}, {"x": "high"}]), 422)
    assert ok(http.post(f"{stream}/observations", json=[]))["accepted"] == 0
    refusal(http.get(f"{stream}/cluster"), 404)


def test_there_is_no_cluster_until_warm_up_ends(http, stream):
    *early, last, first = regimes(DEFAULT_WARMUP + 1)
    assert set(ok(http.post(f"{stream}/observations", json=early))["assignments"]["cluster"]) == {None}
    warming = ok(http.post(f"{stream}/observations", json=last))
    assert (warming["status"], warming["cluster"], warming["seq"]) == ("warming_up", None, DEFAULT_WARMUP)
    assert ok(http.get(f"{stream}/model"))["clusters"] == []
    ready = replies.Answer.model_validate(ok(http.post(f"{stream}/observations", json=first)))
    assert (ready.status, ready.changed) == ("ready", True)
    assert ready.probabilities[str(ready.cluster)] == ready.probability


def test_a_change_of_mode_is_told_at_once(http, taught):
    before = ok(http.get(f"{taught}/cluster"))
    stay, move = (ok(http.post(f"{taught}/observations", json={"x": at, "y": at})) for at in (5, -5))
    assert (stay["cluster"], stay["changed"], stay["seq"]) == (before["cluster"], False, 401)
    assert move["changed"]
    assert move["cluster"] != before["cluster"]
    assert move.items() <= ok(http.get(f"{taught}/cluster")).items()


@pytest.mark.parametrize("x", ['"x": NaN,', '"x": "NaN",', '"x": null,', '"x": "",', ""])
def test_a_reading_with_a_missing_value_is_clustered_on_the_rest(http, taught, x):
    whole = ok(http.post(f"{taught}/predict", json={"x": -5, "y": -5}))
    partial = ok(http.post(f"{taught}/observations", content=f'{{{x} "y": -5}}'))
    assert (partial["cluster"], partial["outlier"]) == (whole["cluster"], False)
    assert ok(http.get(f"{taught}/history?limit=1"))[0]["x"] is None


@pytest.mark.parametrize("model", SENSOR_FAMILIES)
@pytest.mark.parametrize("at", [7, 300])
def test_a_reading_of_1e308_harms_nothing(http, stream, model, at):
    readings = regimes(600)
    readings[at] = {"x": 1e308, "y": -1e308}
    ok(http.put(stream, json={"model": model}), 201)
    answers = ok(http.post(f"{stream}/observations", json=readings))["assignments"]
    low, high = set(answers["cluster"][502:550]), set(answers["cluster"][552:])
    assert (len(low), len(high), len(low | high)) == (1, 1, 2)
    assert all(0 <= score <= 1 for score in answers["outlier_score"][DEFAULT_WARMUP:])
    clusters = ok(http.get(f"{stream}/model"))["clusters"]
    assert sorted(cluster["center"]["x"] for cluster in clusters) == pytest.approx([-5, 5], abs=1)
    ok(http.put(f"{stream}/snapshot", json=ok(http.get(f"{stream}/snapshot"))))


def test_an_outlier_says_which_features_made_it_one(http, stream):
    ok(http.put(stream, json={"model": "saliency"}), 201)
    ok(http.post(f"{stream}/observations", json=regimes(400)))
    answer = ok(http.post(f"{stream}/observations", json={"y": 500, "x": 5}))
    assert (answer["outlier"], answer["outlier_features"]) == (True, ["y"])
    assert ok(http.get(f"{stream}/cluster"))["outliers"] >= 1


def test_every_format_gives_the_same_answers(http, stream):
    readings = [{"a.x": reading["x"], "y": reading["y"]} for reading in regimes(200)]
    table = "a.x,y\n" + "".join(f"{each['a.x']},{each['y']}\n" for each in readings)
    bodies = [
        (json.dumps(readings), JSON),
        (json.dumps([{"y": str(each["y"]), "a": {"x": each["a.x"]}} for each in readings]), JSON),
        (json.dumps(readings), {"Content-Type": "application/x-www-form-urlencoded"}),
        ("\n".join(map(json.dumps, readings)), {"Content-Type": "application/x-ndjson"}),
        (table, {"Content-Type": "text/csv"}),
        (gzip.compress(table.encode()), {"Content-Encoding": "gzip"}),
    ]
    answers = [
        ok(http.post(f"{stream}-{number}/observations", content=body, headers=headers))["assignments"]
        for number, (body, headers) in enumerate(bodies)
    ]
    assert answers[0]["seq"] == list(range(1, 201))
    assert all(each == answers[0] for each in answers)


def test_a_repeated_timed_reading_is_a_duplicate(http, taught):
    old, new = regimes(2, 399, timed=True)
    reply = ok(http.post(f"{taught}/observations", json=[old, new, new, {**old, "x": 4}]))
    assert (reply["accepted"], reply["duplicates"]) == (3, 1)
    assert reply["assignments"]["seq"] == [None, 401, 402, 403]
    again = ok(http.post(f"{taught}/observations", json=[old, new, new, new]))
    assert again["assignments"]["seq"] == [None, None, None, 404]
    single = ok(http.post(f"{taught}/observations", json=old))
    assert (single["duplicate"], single["seq"]) == (True, 404)
    ok(http.put(taught, json={"dedupe": False}))
    assert ok(http.post(f"{taught}/observations", json=old))["seq"] == 405


def test_a_repeated_key_gets_the_first_reply(http, stream):
    def post(key, reading):
        return http.post(f"{stream}/observations", json=reading, headers={"Idempotency-Key": key})

    first = post("k", {"x": 1})
    assert ok(post("other", {"x": 1}))["seq"] == 2
    again = post('"k"', {"x": 1})
    assert (again.content, again.headers["Idempotent-Replayed"]) == (first.content, "true")
    assert "another body" in refusal(post("k", {"x": 2}), 422)
    assert "255" in refusal(post("k" * 256, {"x": 2}), 422)
    refusal(post("unused", {"x": "high"}), 422)
    assert ok(post("unused", {"x": 3}))["seq"] == 3


def test_predict_changes_nothing(http, taught):
    before = http.get(f"{taught}/snapshot").content
    low, high = ok(http.post(f"{taught}/predict", json=[{"x": -5, "y": -5}, {"x": 5, "y": 5}]))[
        "assignments"
    ]["cluster"]
    assert low != high == ok(http.get(f"{taught}/cluster"))["cluster"]
    assert http.get(f"{taught}/snapshot").content == before
    refusal(http.post(f"{taught}-unknown/predict", json={"x": 1}), 404)


def test_a_context_has_at_most_64_values(http, stream):
    ok(http.put(stream, json={"context": "shift"}), 201)
    readings = [{**reading, "shift": index % 64} for index, reading in enumerate(regimes(200))]
    ok(http.post(f"{stream}/observations", json=readings))
    assert "limit of 64" in refusal(http.post(f"{stream}/observations", json={"x": 1, "shift": 64}), 422)


def test_a_reading_past_its_bounds_is_an_outlier_and_a_missing_code_is_not(http, stream):
    ok(http.put(stream, json={"model": "uniform", "bounds": {"y": [None, 6]}, "missing": [-200]}), 201)
    ok(http.post(f"{stream}/observations", json=[{**r, "y": min(r["y"], 6)} for r in regimes(400)]))
    answers = ok(http.post(f"{stream}/observations", json=[{"x": 5, "y": 6.1}, {"x": 5, "y": -200}]))
    assert answers["assignments"]["outlier"] == [True, False]
    assert all(cluster["upper"]["y"] <= 6 for cluster in ok(http.get(f"{stream}/model"))["clusters"])
