"""Incidents, as a client sees them."""

import csv
import io
import time

from service.http import replies
from tests.support.app import ok, refusal
from tests.support.processes import eventually
from tests.support.readings import regimes


def with_faults(http, stream, *starts):
    readings = regimes(700, timed=True)
    for start in starts:
        readings[start : start + 40] = [each | {"y": each["y"] + 40} for each in readings[start : start + 40]]
    ok(http.put(stream, json={"baseline": 300}), 201)
    ok(http.post(f"{stream}/observations", json=readings))


def test_a_fleets_incidents_are_listed_and_filtered(http, stream, name):
    with_faults(http, f"{stream}-a", 400, 660)
    with_faults(http, f"{stream}-b", 500)
    with_faults(http, f"{stream}-c")

    def found(**query):
        rows = ok(http.get("/incidents", params={"match": f"{name}-*", **query}))
        return [row["stream"][-1] + str(row["first_seq"]) for row in rows]

    assert found() == found(kind="unusual") == ["a401", "b501", "a661"]
    assert (found(open=True), found(open=False), found(kind="silent")) == (["a661"], ["a401", "b501"], [])
    assert (found(limit=2), found(limit=1, since=480)) == (["b501", "a661"], ["b501"])
    assert found(since=1_700_000_000 + 60 * 420, until=1_700_000_000 + 60 * 500) == ["a401", "b501"]
    ok(http.patch(f"{stream}-b/incidents/unusual-501", json={"acknowledged": True}))
    assert (found(acknowledged=True), found(acknowledged=False)) == (["b501"], ["a401", "a661"])
    assert "kind" in refusal(http.get("/incidents?kind=odd"), 422)
    assert "since" in refusal(http.get("/incidents?match=none&since=soon"), 422)


def test_a_note_is_kept_as_text_and_a_snapshot_has_it(http, stream):
    with_faults(http, stream, 400)
    path = f"{stream}/incidents/unusual-401"
    row = ok(http.patch(path, json={"note": "=valve,\nagain"}))
    assert row.keys() == replies.Incident.model_fields.keys()
    assert (row["note"], row["acknowledged"], row["features"]) == ("=valve,\nagain", False, ["y"])
    (line,) = csv.DictReader(io.StringIO(http.get(f"{stream}/incidents?format=csv").text))
    assert (line["note"], line["features"], line["end"]) == ("'=valve,\nagain", "y", row["end"])
    ok(http.put(f"{stream}-copy/snapshot", content=http.get(f"{stream}/snapshot").content), 201)
    assert ok(http.get(f"{stream}-copy/incidents")) == [row | {"stream": row["stream"] + "-copy"}]
    assert ok(http.patch(path, json={"note": None, "normal": True}))["acknowledged"] is True
    assert len(ok(http.get(f"{stream}/baseline"))["clusters"]) == 2

    assert "no incident 'unusual-7'" in refusal(http.patch(path[:-3] + "7", json={"note": "a"}), 404)
    assert "must have" in refusal(http.patch(path, json={}), 422)
    assert "acknowledged" in refusal(http.patch(path, json={"acknowledged": "yes"}), 422)


def test_a_silent_stream_has_an_open_incident_until_it_is_back(http, stream, name):
    ok(http.put(stream, json={"gap_seconds": 0.2}), 201)
    ok(http.post(f"{stream}/observations", json={"x": 1}))
    (silence,) = eventually(lambda: ok(http.get(f"/incidents?match={name}&open=true")))
    assert (silence["id"], silence["end"]) == ("silent-1", None)
    back = ok(http.post(f"{stream}/observations", json={"x": 1}))["time"]
    (ended,) = ok(http.get(f"{stream}/incidents?open=false"))
    assert (ended["id"], ended["start"], ended["end"]) == ("silent-1", silence["start"], back)


def test_a_mute_outlasts_a_reset_and_is_in_the_streams_zone(http, stream):
    refusal(http.put(f"{stream}/mute", json={"until": time.time() + 60}), 404)
    ok(http.put(stream, json={"timezone": "Asia/Tokyo"}), 201)
    assert (
        ok(http.put(f"{stream}/mute", json={"until": "2100-01-01 09:00"}))["until"] == "2100-01-01T00:00:00Z"
    )
    ok(http.put(f"{stream}?reset=true", json={}))
    assert ok(http.get(f"{stream}/mute"))["until"] == "2100-01-01T00:00:00Z"
    assert "has passed" in refusal(http.put(f"{stream}/mute", json={"until": 3600}), 422)
    assert "not a time" in refusal(http.put(f"{stream}/mute", json={"until": "tomorrow"}), 422)
    assert http.delete(f"{stream}/mute").status_code == 204
    assert ok(http.get(f"{stream}/mute"))["until"] is None


def test_a_stream_that_is_muted_before_its_first_reading_is_listed(http, stream):
    ok(http.put(stream, json={}), 201)
    muted = ok(http.put(f"{stream}/mute", json={"until": "2100-01-01"}))
    assert ok(http.get("/mutes", params={"match": muted["stream"]})) == [muted]
