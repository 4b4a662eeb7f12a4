from tests.support.app import client, ok, samples
from tests.support.readings import regimes


def test_the_service_counts_by_route_and_never_by_stream(http, name, stream):
    before = samples(http.get("/metrics"))
    for _ in range(2):
        ok(http.post(f"{stream}/observations", json=regimes(10, timed=True)))
    ok(http.get(f"{stream}/model"))
    http.get(f"/{name}")
    response = http.get("/metrics")
    grown = {key: value - before.get(key, 0) for key, value in samples(response).items()}
    assert grown["modewatch_readings_total",] == grown["modewatch_duplicates_total",] == 10
    assert grown["modewatch_http_requests_total", "POST", "/streams/{id}/observations", "200"] == 2
    assert grown["modewatch_http_requests_total", "GET", "/streams/{id}/model", "200"] == 1
    assert name not in response.text


def test_stream_gauges_keep_users_text_as_text(http, name, taught):
    cluster, label = ok(http.get(f"{taught}/cluster"))["cluster"], 'a "b" \\ {c}'
    ok(http.patch(f"{taught}/clusters/{cluster}", json={"name": label}))
    gauges = samples(http.get("/metrics/streams", params={"match": name}))
    assert gauges["modewatch_stream_mode", label, name] == gauges["modewatch_stream_cluster", name] == cluster
    assert gauges["modewatch_stream_readings_total", name] == 400
    assert gauges["modewatch_stream_since_timestamp_seconds", name] == 1_700_000_000 + 60 * 350
    assert gauges["modewatch_streams_capped",] == 0


def test_stream_gauges_are_capped(tmp_path):
    with client(tmp_path, limits={"metric_streams": 2}) as http:
        ok(http.post("/observations", json=[{"stream": each, "x": 1} for each in "abc"]))
        gauges = samples(http.get("/metrics/streams"))
    assert gauges["modewatch_streams_capped",] == 1
    assert [key[1] for key in gauges if key[0] == "modewatch_stream_ready"] == ["a", "b"]
