import pytest

from tests.support.app import client, ok, refusal

FILE = "site,x,y\n" + "".join(f"{'ab'[n % 2]}/1,{n * 7 % 11},{n * 5 % 13}\n" for n in range(40))


@pytest.fixture
def http(tmp_path):
    tokens = [{"token": "all", "right": "admin"}, {"token": "a", "right": "write", "streams": "a*"}]
    with client(tmp_path, tokens=tokens) as service:
        service.headers["Authorization"] = "Bearer all"
        yield service


def test_a_preview_stores_nothing_and_a_repeat_nothing_more(http):
    seen = ok(http.post("/uploads?stream=s&preview=true", content=FILE))
    assert (seen["features"], seen["ignored"], seen["accepted"]) == (["x", "y"], {"site": "text"}, 0)
    assert "site" in seen["stream_columns"]
    assert ok(http.get("/streams"))["streams"] == []
    for _ in range(2):
        done = ok(http.post("/uploads?stream_column=site", content=FILE, headers={"Idempotency-Key": "k"}))
        assert (done["streams"], done["accepted"]) == (["a~1", "b~1"], 40)
    assert [row["seq"] for row in ok(http.get("/streams"))["streams"]] == [20, 20]


@pytest.mark.parametrize(
    ("query", "body", "status", "words"),
    [
        ("", FILE, 422, "either `stream` or `stream_column`"),
        ("stream=b", FILE, 403, "'b'; it may write to ids that match 'a*'"),
        ("stream=a&timezone=Mars", FILE, 422, "timezone"),
        ("stream=a&time=when", FILE, 422, "'when'"),
        ("stream=a&features=z", FILE, 422, "line 2"),
        ("stream_column=site&preview=true", FILE, 403, "'b~1'"),
        ("stream_column=place", FILE, 422, "no column 'place'"),
        ("stream_column=site", "site,x\na,1\n,2\n", 422, "line 3: column 'site' is empty"),
        ("stream=a", "[]", 422, "no rows"),
        ("stream=a", '[{"x": 1}, {"x": null}, {"x": 1e999}]', 422, "row 3: field 'x'"),
    ],
)
def test_a_refusal_names_the_cause_and_stores_nothing(http, query, body, status, words):
    reply = http.post(f"/uploads?{query}", content=body, headers={"Authorization": "Bearer a"})
    assert (reply.status_code, words in reply.json()["detail"]) == (status, True), reply.text
    assert ok(http.get("/streams"))["streams"] == []


def test_a_missing_value_code_holds_for_later_readings_too(http):
    def upload(stream, code, token="a"):
        headers = {"Authorization": f"Bearer {token}"}
        return ok(
            http.post(f"/uploads?stream={stream}&missing={code}", content="x\n1\n-200\n2\n", headers=headers)
        )

    assert {"accepted": 2, "empty": 1, "notes": []}.items() <= upload("a", -200).items()
    later = ok(http.post("/streams/a/observations", content="x\n3\n-200\n4\n"))
    assert (later["empty"], later["duplicates"], later["assignments"]["seq"]) == (1, 0, [3, None, 4])
    assert ok(http.post("/observations", json=[{"stream": "a", "x": -200}]))["empty"] == 1
    assert http.post("/streams/a/observations", json={"x": -200}).status_code == 422
    assert "for this file only" in upload("a", 999)["notes"][0]
    assert ok(http.get("/streams/a"))["missing"] == [-200]
    upload("a", 999, token="all")
    assert ok(http.get("/streams/a"))["missing"] == [-200, 999]


def test_choices_make_a_new_stream_and_change_no_old_one(http):
    file = "time,x,y,z\n" + "".join(f"2026-07-01 10:{n:02},{n % 7},{n % 5},{n % 3}O\n" for n in range(20))
    asked = "/uploads?stream=s&timezone=Asia/Tokyo&features=x"
    seen = ok(http.post(f"{asked}&preview=true", content=file))
    assert seen["sample"][1] == {"time": "2026-07-01T01:01:00Z", "values": {"x": 1}}
    assert (seen["numeric"], seen["stream_columns"], http.get("/streams/s").status_code) == (
        ["x", "y"],
        [],
        404,
    )
    assert ok(http.post(asked, content=file))["accepted"] == 20
    assert {"timezone": "Asia/Tokyo", "features": ["x"]}.items() <= ok(http.get("/streams/s")).items()
    assert "keeps its own timezone" in refusal(http.post("/uploads?stream=s&timezone=UTC", content=file), 409)
