import pytest

from tests.support.app import client, ok, refusal
from tests.support.readings import regimes


def test_settings_are_new_then_the_same_then_in_conflict(http, stream):
    settings = {"model": "uniform", "features": ["x", "y"], "warmup": 20}
    assert settings.items() <= ok(http.put(stream, json=settings), 201).items()
    assert ok(http.get(f"{stream}/cluster"))["seq"] == 0
    ok(http.post(f"{stream}/observations", json=regimes(100)))
    assert ok(http.put(stream, json=settings)) == ok(http.put(stream, json=ok(http.get(stream))))
    ok(http.put(stream, json=settings | {"history": 10}))
    assert [row["seq"] for row in ok(http.get(f"{stream}/history"))] == list(range(91, 101))
    assert "reset=true" in refusal(http.put(stream, json=settings | {"clusters": 3}), 409)
    assert ok(http.get(f"{stream}/cluster"))["seq"] == 100
    assert ok(http.put(f"{stream}?reset=true", json=settings | {"clusters": 3}))["clusters"] == 3
    assert ok(http.get(f"{stream}/history")) == []


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"warmpu": 10}, "warmpu: unknown key"),
        ({"model": "kmeans"}, "must be one of"),
        ({"clusters": 33}, "clusters"),
        ({"clusters": True}, "clusters"),
        ({"bounds": {"x": [2, 1]}}, "lower must be below"),
        ({"model": "shape", "bounds": {"x": [0, 1]}}, "shape model has none"),
        ({"features": ["x"], "context": "x"}, "named twice"),
        ({"history": 10**9}, "limit"),
        ([], "JSON object"),
    ],
)
def test_bad_settings_are_refused(http, stream, settings, cause):
    assert cause in refusal(http.put(stream, json=settings), 422)
    refusal(http.get(stream), 404)


@pytest.mark.parametrize("escaped", ["x" * 201, "a%2Fb", "%2E%2E", "a%0Ab", "a%00", "%FF"])
def test_bad_ids_are_refused(http, escaped):
    refusal(http.post(f"/streams/{escaped}/observations", json={"x": 1}), 422)


def test_the_listing_pages_through_what_matches(http, name):
    ids = [f"{name}-{number:02}" for number in range(25)]
    ok(http.post("/observations", json=[{"stream": each, "x": 1} for each in [*ids, f"{name}x"]]))
    pages, query = [], {"match": f"{name}-*", "limit": 10, "cursor": ""}
    while query["cursor"] is not None:
        page = ok(http.get("/streams", params=query))
        pages.append([row["stream"] for row in page["streams"]])
        query["cursor"] = page["next"]
    assert pages == [ids[:10], ids[10:20], ids[20:]]
    assert [key for key, value in page["streams"][0].items() if isinstance(value, dict | list)] == ["health"]
    assert "cursor" in refusal(http.get("/streams?cursor=!"), 422)


def test_unknown_routes_and_methods_get_problem_documents(http):
    assert "/docs" in refusal(http.get("/stream/a"), 404)
    response = http.post("/streams/a")
    refusal(response, 405)
    assert response.headers["Allow"] == "GET, PUT, PATCH, DELETE"


def test_the_config_gives_settings_by_pattern_and_limits_the_streams(tmp_path):
    rules = [{"match": "loop-*", "warmup": 7, "memory": False}, {"match": "*", "warmup": 9}]
    with client(tmp_path, streams=rules, limits={"streams": 3}) as http:
        for each in ("loop-1", "pump"):
            ok(http.post(f"/streams/{each}/observations", json={"x": 1}))
        assert {"warmup": 7, "memory": None}.items() <= ok(http.get("/streams/loop-1")).items()
        assert ok(http.get("/streams/pump"))["warmup"] == 9
        assert ok(http.put("/streams/loop-2", json={"history": 5}), 201)["warmup"] == 7
        assert "limit of 3 streams" in refusal(http.put("/streams/fourth", json={}), 409)
        assert http.delete("/streams/pump").status_code == 204
        ok(http.put("/streams/fourth", json={}), 201)
