"""Analyses as jobs, each in a real child process."""

import os
import random
import signal
from pathlib import Path

import pytest
from sklearn.metrics import adjusted_rand_score

from tests.support.app import client, connect, ok, refusal, samples
from tests.support.processes import eventually
from tests.support.readings import regimes
from tests.support.redis import Redis
from tests.support.service import Service
from tests.support.tracks import turns, way_of


def teach(http, stream="s", count=300, **settings):
    noise = random.Random(0)
    readings = [{**each, "hum": noise.gauss(0, 1), "fw": "v1"} for each in regimes(count)]
    ok(http.put(f"/streams/{stream}", json=settings), 201)
    ok(http.post(f"/streams/{stream}/observations", json=readings))


def start(http, stream="s", **asked):
    response = http.post(f"/streams/{stream}/analyses", json={"kind": "views", **asked})
    assert ok(response, 202)["status"] == "queued"
    return response.headers["Location"]


def ended(http, location):
    eventually(lambda: ok(http.get(location))["status"] in ("done", "failed"), 180, pause=0.1)
    return ok(http.get(location))


def analysers(parent):
    """The child processes of `parent` that run an analysis."""
    if not Path("/proc/self/task").exists():
        pytest.skip("finds processes as Linux lists them")
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            if int((folder / "stat").read_text().rpartition(")")[2].split()[1]) == parent:
                found += [int(folder.name)] * (b"service.jobs.worker" in (folder / "cmdline").read_bytes())
        except OSError:
            continue
    return found


def test_an_analysis_takes_a_stretch_and_names_its_anomalies_by_seq(tmp_path):
    readings = regimes(3000, timed=True)
    readings[450] |= {"x": 90}
    with client(tmp_path) as http:
        for part in (readings[:400], readings[500:], readings[400:500]):
            ok(http.post("/streams/s/observations", json=part))
        times = {"since": readings[100]["time"], "until": readings[699]["time"]}
        job = ended(http, start(http, kind="saliency", **times))
        rows = ok(http.get("/streams/s/history", params=times))
    assert len(job["result"]["labels"]) == len(rows) == 600
    assert 2951 in [rows[position]["seq"] for position in job["result"]["anomalies"]]
    assert "2951" in job["report"]


def test_an_analysis_knows_the_streams_angles(tmp_path):
    noise = random.Random(0)
    readings = [{"vane": noise.gauss((355, 140)[n // 50 % 2], 10) % 360} for n in range(400)]
    with client(tmp_path) as http:
        ok(http.put("/streams/s", json={"angles": ["vane"]}), 201)
        ok(http.post("/streams/s/observations", json=readings))
        clusters = ended(http, start(http, kind="saliency"))["result"]["clusters"]
    assert sorted(each["center"]["vane"] for each in clusters) == pytest.approx([140, 355], abs=2)


def test_an_analysis_goes_with_its_stream(tmp_path):
    with client(tmp_path) as http:
        teach(http, count=100)
        location = start(http)
        assert "life" not in ok(http.get(location))
        assert http.delete("/streams/s").status_code == 204
        refusal(http.get(location), 404)
        teach(http, count=100)  # another sensor, under the same id
        refusal(http.get(location), 404)


def test_any_replica_gives_the_views_and_their_settings_make_a_stream(program, tmp_path):
    with (
        Redis(program, tmp_path) as redis,
        client(None, store=redis.url) as one,
        client(None, store=redis.url) as other,
    ):
        teach(one, history=200, missing=[-200], bounds={"x": [-50, None], "hum": [-9, 9]})
        job = ended(other, start(one))
        assert (job["status"], job["progress"], job["error"]) == ("done", 1, None)
        assert (job["first_seq"], job["last_seq"], job["result"]["ignored"]) == (101, 300, {"fw": "text"})
        view, rest = job["result"]["views"]
        assert (view["features"], view["clusters"], rest["features"]) == (["x", "y"], 2, ["hum"])
        assert adjusted_rand_score([index // 50 % 2 for index in range(100, 300)], view["labels"]) == 1
        assert "View 1: x, y; 2 clusters" in job["report"]
        settings = ok(other.put("/streams/view", json=view["settings"]), 201)
        assert (settings["missing"], settings["bounds"]) == ([-200], {"x": [-50, None]})
        assert samples(one.get("/metrics"))["modewatch_analyses_total", "done"] == 1


def test_the_shapes_of_a_shape_stream_and_a_result_that_expires(tmp_path):
    with client(tmp_path, result_seconds=1.5) as http:
        ok(http.put("/streams/s", json={"model": "shape"}), 201)
        assert "too few tracks" in refusal(http.post("/streams/s/analyses", json={"kind": "shapes"}), 422)
        ok(http.post("/streams/s/observations", json=turns(40)))
        assert "holds tracks" in refusal(http.post("/streams/s/analyses", json={"kind": "views"}), 422)
        result = ended(http, location := start(http, kind="shapes"))["result"]
        assert result["tracks"] == [f"t{index}" for index in range(40)]
        assert adjusted_rand_score(list(map(way_of, range(40))), result["labels"]) == 1
        assert all(each["path"][0] == pytest.approx([0, -20], abs=1) for each in result["clusters"])
        eventually(lambda: http.get(location).status_code == 404)


def test_what_cannot_work_is_refused_at_once(tmp_path):
    with client(tmp_path, limits={"analyses": 1}) as http:
        teach(http, count=9)
        for asked, cause in [
            ({"kind": "views"}, "too few rows"),
            ({"kind": "shapes"}, "needs tracks"),
            ({"kind": "magic"}, "kind: must be one of"),
            ({"kind": "views", "clusters": "2"}, "clusters: "),
            ({"kind": "views", "splits": 2}, "splits: is for hierarchy"),
            ({}, "kind: "),
        ]:
            assert cause in refusal(http.post("/streams/s/analyses", json=asked), 422)
        refusal(http.post("/streams/none/analyses", json={"kind": "views"}), 404)
        refusal(http.get(f"/analyses/{'0' * 32}"), 404)


def test_rights_and_patterns_apply_and_a_stop_is_told(tmp_path):
    grants = {"writer": ("write", "s"), "reader": ("read", "s"), "stranger": ("admin", "t")}
    tokens = [{"token": name, "right": right, "streams": of} for name, (right, of) in grants.items()]
    with client(tmp_path, tokens=tokens) as http:
        writer, reader, stranger = (
            connect(http.base_url, headers={"Authorization": f"Bearer {name}"}) for name in grants
        )
        teach(writer)
        for other in (reader, stranger):
            refusal(other.post("/streams/s/analyses", json={"kind": "views"}), 403)
        location = [start(writer) for _ in range(4)][-1]
        assert [each.get(location).status_code for each in (reader, stranger, http)] == [200, 403, 401]
    assert not analysers(os.getpid())
    with client(tmp_path) as http:
        assert "was stopped" in ok(http.get(location))["error"]


@pytest.mark.slow
def test_the_queue_is_bounded_and_outlives_a_killed_process(tmp_path):
    with client(tmp_path, limits={"analyses": 2}) as http:
        teach(http)
        first, second = start(http), start(http, kind="hierarchy")
        assert "queue is full" in refusal(http.post("/streams/s/analyses", json={"kind": "views"}), 503)
        (child,) = eventually(lambda: analysers(os.getpid()))
        eventually(lambda: os.getpriority(os.PRIO_PROCESS, child) == min(os.nice(0) + 10, 19))
        os.kill(child, signal.SIGKILL)
        assert "the worker died: its process was killed" in ended(http, first)["error"]
        assert len(ended(http, second)["result"]["labels"]) == 300
        start(http)


def test_a_job_is_stopped_at_the_limit_of_time(tmp_path):
    with client(tmp_path, limits={"analysis_seconds": 1}) as http:
        teach(http)
        location = start(http)
        os.kill(eventually(lambda: analysers(os.getpid()))[0], signal.SIGSTOP)
        assert "limit of 1 seconds" in ended(http, location)["error"]
        assert not analysers(os.getpid())


@pytest.mark.slow
def test_a_job_whose_service_was_killed_says_so(tmp_path):
    prelude = "from service.jobs import records; records.PULSE_SECONDS = 3"
    with Service(tmp_path, prelude=prelude) as service, client(tmp_path) as replica:
        teach(service.http)
        location = [start(service.http) for _ in range(4)][-1]
        service.kill()
        assert ok(replica.get(location))["status"] == "queued"
        job = ended(replica, location)
        assert (job["status"], job["result"]) == ("failed", None)
        assert "the worker died" in job["error"]
