"""What a fleet has in common: rules for names, templates, and questions about all its streams."""

import pytest

from service.config.config import load_config
from service.errors import Problem
from service.stream import Stream
from tests.support.app import client, ok, refusal, samples
from tests.support.processes import eventually
from tests.support.readings import regimes

RULES = [{"name": "low", "where": {"x": [None, 0]}}, {"name": "high", "where": {"x": [0, 100]}}]


def names(http, stream):
    return [each["name"] for each in ok(http.get(f"{stream}/model"))["clusters"]]


def test_rules_name_each_reading_by_its_values_and_a_mode_by_its_centre_unless_the_user_has(http, stream):
    ok(http.put(stream, json={"names": RULES}), 201)
    ok(http.post(f"{stream}/observations", json=regimes(600, modes=(0, 1, 2))))
    assert names(http, stream) == ["low", "high", "high"]
    ok(http.patch(f"{stream}/clusters/3", json={"name": "mine"}))
    for index, reading in enumerate(regimes(700, modes=(0,))):
        answer = ok(http.post(f"{stream}/observations", json=reading | {"x": reading["x"] + index / 70}))
        assert (answer["cluster"], answer["name"]) == (1, "low" if reading["x"] + index / 70 < 0 else "high")
    assert names(http, stream) == ["high", "high", "mine"]


def test_the_config_files_rules_reach_streams_that_exist_but_for_those_with_their_own(tmp_path):
    with client(tmp_path) as http:
        ok(http.put("/streams/own", json={"names": [{"name": "mine"}]}), 201)
        ok(
            http.post(
                "/observations",
                json=[{"stream": id, **each} for id in ("old", "own") for each in regimes(200)],
            )
        )
    for rules, expected in ((RULES, "low"), ([{"name": "any"}], "any")):
        with client(tmp_path, streams=[{"match": "*", "names": rules}]) as http:
            now = [ok(http.post(f"/streams/{id}/observations", json=regimes(1)[0])) for id in ("old", "own")]
            assert [answer["name"] for answer in now] == [expected, "mine"]
            ok(http.put("/streams/old", json=ok(http.get("/streams/old")) | {"history": 500}))


def test_a_config_file_writes_an_open_end_as_inf_and_a_stray_rule_is_reported(tmp_path):
    table = '[[streams]]\nmatch = "*"\nnames = [{name = "jam", where = {sped = [-inf, 45]}}]\n'
    (path := tmp_path / "modewatch.toml").write_text(table)
    stream = Stream("s", load_config({"config": path}, {}).settings_for("s"))
    assert stream.settings.names[0].where == {"sped": (None, 45)}
    stream.learn(regimes(100), 0)
    assert "'sped', which is not one of the features" in stream.describe()["warnings"][0]
    path.write_text(table + 'features = ["speed"]')
    with pytest.raises(Problem, match="'sped'"):
        load_config({"config": path}, {})


def test_a_stream_from_a_template_answers_at_once_and_then_adapts(http, stream, name):
    ok(http.put(stream, json={"model": "student", "baseline": 300, "context": "queue"}), 201)
    ok(http.post(f"{stream}/observations", json=regimes(400)))
    ok(http.patch(f"{stream}/clusters/2", json={"name": "busy", "color": "#123"}))
    ok(http.patch(stream, json={"learning": False}))
    new, asked = f"{stream}-new", {"template": name, "history": 700}
    assert {"model": "student", "history": 700, "learning": True}.items() <= ok(
        http.put(new, json=asked), 201
    ).items()
    assert {"status": "ready", "seq": 0}.items() <= ok(http.get(f"{new}/cluster")).items()
    assert ok(http.get(f"{new}/history")) == ok(http.get(f"{new}/episodes")) == []
    snapshot = ok(http.get(f"{new}/snapshot"))
    assert not any(snapshot["model"]["window"] + snapshot["model"]["archive"])
    ok(http.put(f"{new}/snapshot", json=snapshot))

    first = ok(http.post(f"{new}/observations", json={"x": 5, "y": 5}))
    assert {"seq": 1, "cluster": 2, "name": "busy", "unusual": False}.items() <= first.items()
    ok(http.post(f"{new}/observations", json=[each | {"x": each["x"] + 2} for each in regimes(300)]))
    assert ok(http.put(new, json=asked))["model"] == "student"
    modes = ok(http.get(f"{new}/model"))["clusters"]
    assert [(each["id"], round(each["center"]["x"]), each["color"]) for each in modes] == [
        (1, -3, None),
        (2, 7, "#123"),
    ]


def test_a_template_that_cannot_serve(http, taught, name):
    ok(http.put(f"{taught}-cold", json={}), 201)
    for asked, status, cause in [
        ({"template": "nowhere"}, 404, "no readable stream 'nowhere'"),
        ({"template": f"{name}-cold"}, 409, "warming up"),
        ({"template": f"{name}-new"}, 422, "itself"),
        ({"template": name, "model": "uniform"}, 422, "other model"),
        ({"template": name, "ignore": ["x"]}, 422, "other features"),
        ({"template": name, "names": [{"name": "a", "where": {"w": [0, 1]}}]}, 422, "'w'"),
    ]:
        assert cause in refusal(http.put(f"{taught}-new", json=asked), status)
        refusal(http.get(f"{taught}-new"), 404)


def test_the_config_files_template_costs_no_reading(tmp_path):
    with client(tmp_path, streams=[{"match": "*", "template": "known"}]) as http:
        assert ok(http.post("/streams/early/observations", json={"x": 1}))["status"] == "warming_up"
        assert "was not used" in ok(http.get("/streams/early/model"))["warnings"][0]
        ok(http.post("/streams/known/observations", json=regimes(300)))
        answers = ok(http.post("/observations", json=[{"stream": id, "x": 5, "y": 5} for id in "ab"]))
        assert answers["assignments"]["cluster"] == [2, 2]


def test_one_request_finds_or_counts_the_streams_in_trouble(http, name):
    stuck = [each | {"y": 4.5} for each in regimes(40, 50)]
    fleet = {
        "low": ({}, regimes(250)),
        "high": ({}, regimes(300)),
        "odd": ({"baseline": 200}, [*regimes(300), {"x": 5, "y": 40}]),
        "stuck": ({}, regimes(300) + stuck),
        "silent": ({"gap_seconds": 0.01}, regimes(300)),
        "young": ({}, regimes(3)),
    }
    for id, (settings, readings) in fleet.items():
        ok(http.put(f"/streams/{name}-{id}", json={"names": RULES, **settings}), 201)
        ok(http.post(f"/streams/{name}-{id}/observations", json=readings))

    def found(**query):
        page = ok(http.get("/streams", params={"match": f"{name}-*", **query}))
        rest = found(**query | {"cursor": page["next"]}) if page["next"] else []
        return [row["stream"].removeprefix(f"{name}-") for row in page["streams"]] + rest

    eventually(lambda: found(silent=True) == ["silent"])
    assert (found(name="low"), found(unusual=True), found(unhealthy=True)) == (
        ["low", "young"],
        ["odd"],
        ["stuck"],
    )
    assert found(name="high", unusual=False, limit=1) == ["high", "silent", "stuck"]
    assert ok(http.get(f"/summary?match={name}-*")) == {
        "streams": 6,
        "names": {"high": 4, "low": 2},
        **dict.fromkeys(["warming_up", "unusual", "unhealthy", "silent"], 1),
        **dict.fromkeys(["unreadable", "novel"], 0),
    }
    assert (
        samples(http.get(f"/metrics/streams?match={name}-*"))["modewatch_stream_silent", f"{name}-silent"]
        == 1
    )
    assert "silent" in refusal(http.get("/streams?silent=perhaps"), 422)
