import pytest

from tests.support.app import client, ok, refusal
from tests.support.events import listening
from tests.support.readings import regimes

RIGHTS = ["read", "write", "admin"]
ROUTES = [
    ("GET", "", "read"),
    ("GET", "/cluster", "read"),
    ("GET", "/model", "read"),
    ("GET", "/history", "read"),
    ("GET", "/episodes", "read"),
    ("GET", "/totals", "read"),
    ("GET", "/chart", "read"),
    ("GET", "/calendar", "read"),
    ("GET", "/outlook", "read"),
    ("GET", "/snapshot", "read"),
    ("POST", "/predict", "read"),
    ("POST", "/observations", "write"),
    ("PATCH", "/clusters/1", "write"),
    ("POST", "/clusters", "write"),
    ("DELETE", "/clusters/1", "admin"),
    ("PUT", "", "write"),
    ("PATCH", "", "admin"),
    ("PUT", "?reset=true", "admin"),
    ("PUT", "/snapshot", "admin"),
    ("DELETE", "", "admin"),
]


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    tokens = [{"token": right, "right": right, "streams": "north-*"} for right in RIGHTS]
    with client(tmp_path_factory.mktemp("guarded"), token="master", tokens=tokens) as http:
        yield http


@pytest.mark.parametrize(("method", "route", "needs"), ROUTES)
def test_a_route_takes_its_right_to_that_stream(guarded, name, method, route, needs):
    def status(token, side):
        return guarded.request(
            method, f"/streams/{side}-{name}{route}", json={}, headers=bearer(token)
        ).status_code

    for side in ("north", "south"):
        ok(guarded.put(f"/streams/{side}-{name}", json={}, headers=bearer("master")), 201)
    assert status("admin", "south") == 403
    for rank, right in enumerate(RIGHTS):
        assert (status(right, "north") in (401, 403)) == (rank < RIGHTS.index(needs))


def test_without_a_known_token_only_probes_and_pages_are_open(guarded):
    for path, operations in ok(guarded.get("/openapi.json"))["paths"].items():
        for method in operations:
            for headers in ({}, bearer("maste"), bearer("masterx"), {"Authorization": "master"}):
                response = guarded.request(method, path.replace("{", "").replace("}", ""), headers=headers)
                assert response.status_code == (200 if path in ("/healthz", "/readyz") else 401), path
    assert guarded.get("/streams").headers["WWW-Authenticate"] == "Bearer"


def test_a_token_sees_only_its_streams_in_listings_metrics_and_events(guarded, name):
    with listening(guarded, headers=bearer("read")) as events:
        for each in (f"south-{name}", f"north-{name}"):
            ok(guarded.post(f"/streams/{each}/observations", json=regimes(200), headers=bearer("master")))
        assert next(events)["stream"] == f"north-{name}"
    for path in ("/streams", "/metrics/streams"):
        for query in ({}, {"match": f"*-{name}"}):
            shown = guarded.get(path, params=query, headers=bearer("read")).text
            assert f"north-{name}" in shown
            assert "south" not in shown
        assert "south" not in guarded.get(path, params={"match": "south*"}, headers=bearer("read")).text


def test_a_write_to_many_streams_takes_the_right_to_all(guarded, name):
    readings = [{"stream": f"{side}-{name}", "x": 1} for side in ("north", "south")]
    assert "south" in refusal(guarded.post("/observations", json=readings, headers=bearer("write")), 403)
    refusal(guarded.get(f"/streams/north-{name}", headers=bearer("write")), 404)


def test_with_no_token_only_our_own_host_names_and_pages_are_let_in(http, stream):
    assert "Host" in refusal(http.get("/streams", headers={"Host": "rebound.example"}), 403)
    ok(http.get("/streams", headers={"Host": "localhost:8000"}))
    for origin in ("null", "http://127.0.0.1:1", "https://pages.example"):
        refusal(http.put(stream, json={}, headers={"Origin": origin}), 403)
    ok(http.put(stream, json={}, headers={"Origin": str(http.base_url).rstrip("/")}), 201)


def test_a_merge_takes_the_admin_right_and_a_template_the_right_to_read_it(guarded):
    for each in ("north-known", "south-known"):
        ok(guarded.post(f"/streams/{each}/observations", json=regimes(300), headers=bearer("master")))
    known = ok(guarded.get("/streams/north-known/snapshot", headers=bearer("write")))
    lesson = guarded.post("/streams/north-known/clusters", json={"since": 1}, headers=bearer("write"))
    assert "of all the modes" in refusal(lesson, 422)
    assert ok(guarded.get("/streams/north-known/snapshot", headers=bearer("write"))) == known
    merge = {"url": "/streams/north-known/clusters/2", "json": {"merge_into": 1}}
    refusal(guarded.patch(**merge, headers=bearer("write")), 403)
    ok(guarded.patch(**merge, headers=bearer("admin")))

    def start(template, method="PUT", id="north-new"):
        return guarded.request(method, f"/streams/{id}", json={"template": template}, headers=bearer("admin"))

    ok(guarded.put("/streams/north-blank", json={}, headers=bearer("admin")), 201)
    for template in ("south-known", "south-unknown"):
        assert "no read right" in refusal(start(template), 403)
        assert "no read right" in refusal(start(template, "PATCH", "north-blank"), 403)
    ok(start("north-known"), 201)
    assert ok(guarded.get("/summary?match=*-known", headers=bearer("read")))["streams"] == 1
    totals = ok(guarded.get("/totals?match=*-known", headers=bearer("read")))
    assert {row["stream"] for row in totals} == {"north-known"}
