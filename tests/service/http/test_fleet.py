from tests.support.app import ok, refusal
from tests.support.readings import regimes


def test_each_stream_gets_what_it_would_alone(http, name):
    ids = [f"{name}-a", f"{name}-b"]
    mixed = [{"stream": each, **reading} for reading in regimes(200) for each in ids]
    reply = ok(http.post("/observations", json=mixed))
    alone = ok(http.post(f"/streams/{name}/observations", json=regimes(200)))["assignments"]
    assert reply["assignments"].pop("stream") == ids * 200
    for column, values in reply["assignments"].items():
        assert values[::2] == values[1::2] == alone[column]
    assert (reply["accepted"], reply["streams"][ids[1]]["seq"]) == (400, 200)


def test_a_bad_row_stores_nothing_in_any_stream(http, name):
    good = [{"stream": f"{name}-a", "x": 1}, {"stream": f"{name}-b", "x": 1}]
    for bad in ({"stream": f"{name}-b", "x": "high"}, {"x": 1}, {"stream": "a/b", "x": 1}):
        assert refusal(http.post("/observations", json=[*good, bad]), 422).startswith("row 3: ")
    assert ok(http.get("/streams", params={"match": f"{name}-*"}))["streams"] == []


def test_a_key_covers_the_whole_request(http, name):
    def post(*ids):
        readings = [{"stream": f"{name}-{each}", "x": 1} for each in ids]
        return http.post("/observations", json=readings, headers={"Idempotency-Key": name})

    assert ok(post("a", "b")) == ok(post("a", "b"))
    assert "another body" in refusal(post("c"), 422)
    assert [row["seq"] for row in ok(http.get("/streams", params={"match": f"{name}-*"}))["streams"]] == [
        1,
        1,
    ]
