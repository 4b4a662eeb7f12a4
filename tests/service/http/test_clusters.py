import pytest

from service.http import replies
from tests.support.app import ok, refusal
from tests.support.readings import converging, regimes

FIGURES = {
    "uniform": {"lower", "upper"},
    "saliency": {"spread", "saliency"},
    "student": {"spread", "covariance"},
}


def test_the_current_cluster_has_its_stay_and_a_forecast(http, taught):
    now = ok(http.get(f"{taught}/cluster"))
    assert now.keys() <= replies.Current.model_fields.keys()
    assert (now["time"], now["since"]) == ("2023-11-15T04:52:20Z", "2023-11-15T04:03:20Z")
    assert now["recent"].split()[-2:] == [
        f"{cluster}:50" for cluster in sorted(now["next"], key=now["next"].get)
    ]
    far = ok(http.get(f"{taught}/cluster?steps=1000"))["next"]
    here = str(now["cluster"])
    assert sum(far.values()) == pytest.approx(1)
    assert now["next"][here] > 0.8 > far[here] > 0.2
    assert "steps" in refusal(http.get(f"{taught}/cluster?steps=0"), 422)


@pytest.mark.parametrize("family", FIGURES)
def test_the_model_is_in_the_users_names_and_units(http, stream, family):
    ok(http.put(stream, json={"model": family, "context": "queue"}), 201)
    readings = [{"z": 1000 + 10 * r["x"], "a": r["y"], "queue": r["x"] > 0} for r in regimes(400)]
    ok(http.post(f"{stream}/observations", json=readings))
    model = ok(http.get(f"{stream}/model"))
    replies.Model.model_validate(model)
    low, high = sorted(model["clusters"], key=lambda cluster: cluster["center"]["a"])
    assert low["center"] == pytest.approx({"z": 950, "a": -5}, rel=0.01, abs=1)
    assert high["center"] == pytest.approx({"z": 1050, "a": 5}, rel=0.01, abs=1)
    assert FIGURES[family] <= low.keys()
    assert "low" in low["name"] and "high" in high["name"]
    assert {step["context"] for step in model["transitions"]} == {"true", "false"}


def test_unused_fields_are_listed_with_the_reason(http, stream):
    readings = [
        {"total": 1000 + 60 * index, "firmware": "v2", "id": 7, **reading}
        for index, reading in enumerate(regimes(400))
    ]
    ok(http.post(f"{stream}/observations", json=[*readings, {"x": 5, "late": 1}]))
    model = ok(http.get(f"{stream}/model"))
    assert (model["features"], len(model["clusters"])) == (["x", "y"], 2)
    assert model["ignored"] == {
        "total": "a counter that only rises",
        "firmware": "text",
        "id": "named like an id or a row number",
        "late": "first seen after warm-up",
    }


def test_a_users_name_shows_everywhere_and_outlasts_a_new_mode(http, taught):
    before = ok(http.get(f"{taught}/cluster"))
    path = f"{taught}/clusters/{before['cluster']}"
    assert ok(http.patch(path, json={"name": "<jam>"}))["name"] == "<jam>"
    assert ok(http.get(f"{taught}/cluster")) == {**before, "name": "<jam>"}
    assert ok(http.get(f"{taught}/episodes"))[-1]["name"] == "<jam>"
    ok(http.post(f"{taught}/observations", json=regimes(1000, modes=[2])))
    assert len(ok(http.get(f"{taught}/model"))["clusters"]) == 3
    back = ok(http.post(f"{taught}/observations", json={"x": 5, "y": 5}))
    assert (back["cluster"], back["name"]) == (before["cluster"], "<jam>")
    assert ok(http.patch(path, json={"name": None}))["name"] != "<jam>"


def test_after_a_merge_the_old_id_stands_for_the_survivor(http, taught):
    ids = [cluster["id"] for cluster in ok(http.get(f"{taught}/model"))["clusters"]]
    ok(http.post(f"{taught}/observations", json=converging()))
    model = ok(http.get(f"{taught}/model"))
    (survivor,) = model["clusters"]
    assert survivor["name"] == "only mode so far"
    for old in ids:
        assert model["merged"].get(str(old), old) == survivor["id"]
        assert ok(http.patch(f"{taught}/clusters/{old}", json={"name": "ours"}))["id"] == survivor["id"]
    assert {row["name"] for row in ok(http.get(f"{taught}/episodes"))} == {"ours"}


@pytest.mark.parametrize("named", [0, 1])
def test_a_named_mode_is_not_merged_and_its_past_stays_its_own(http, taught, named):
    ids = [cluster["id"] for cluster in ok(http.get(f"{taught}/model"))["clusters"]]
    ok(http.patch(f"{taught}/clusters/{ids[named]}", json={"name": "mine"}))
    past = [row["name"] == "mine" for row in ok(http.get(f"{taught}/episodes"))]
    ok(http.post(f"{taught}/observations", json=converging()))
    model = ok(http.get(f"{taught}/model"))
    assert ([cluster["id"] for cluster in model["clusters"]], model["merged"]) == (ids, {})
    now = ok(http.get(f"{taught}/episodes?since=0&limit={len(past)}"))
    assert [row["name"] == "mine" for row in now] == past


def test_predict_at_the_end_of_warm_up_answers_as_observations_would(http, stream):
    *warm_up, last = regimes(81, timed=True)
    ok(http.put(stream, json={"warmup": 80}), 201)
    ok(http.post(f"{stream}/observations", json=warm_up))
    predicted = ok(http.post(f"{stream}/predict", json=last))
    assert ok(http.get(f"{stream}/cluster"))["status"] == "warming_up"
    assert predicted["name"] == "high x, high y"
    assert ok(http.post(f"{stream}/observations", json=last)) == {**predicted, "seq": 81}


def test_bad_names_and_unknown_clusters_are_refused(http, taught):
    cluster = ok(http.get(f"{taught}/cluster"))["cluster"]
    for body in ({"name": " "}, {"name": "a\nb"}, {"name": "x" * 201}, {"name": 3}, {}):
        assert "name" in refusal(http.patch(f"{taught}/clusters/{cluster}", json=body), 422)
    assert "no cluster 99" in refusal(http.patch(f"{taught}/clusters/99", json={"name": "jam"}), 404)
