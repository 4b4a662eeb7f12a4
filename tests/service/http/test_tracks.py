"""Shape streams: whole tracks, and interleaved points."""

import math
from base64 import b64decode, b64encode
from functools import partial
from itertools import chain

import numpy as np
import pytest

from service.stream.record.parts import decoded, encoded
from service.stream.record.rows import row_type
from service.stream.tracks.unfinished import MOST_POINTS
from tests.support.app import client, ok, refusal
from tests.support.tracks import START, WAYS, path, points_of, turns, way_of

LATER = START + 10**6


def teach(http, stream, tracks=None, **settings):
    ok(http.put(stream, json={"model": "shape", **settings}), 201)
    return ok(http.post(f"{stream}/observations", json=tracks or turns(120)))


@pytest.fixture
def crossing(http, stream):
    teach(http, stream)
    return stream


def send(http, stream, body):
    return ok(http.post(f"{stream}/observations", json=body))


def test_each_manoeuvre_gets_a_name_and_a_path_where_its_tracks_are(http, crossing):
    model = ok(http.get(f"{crossing}/model"))
    by_way = {cluster["name"].split()[0].strip(","): cluster for cluster in model["clusters"]}
    assert by_way.keys() == WAYS.keys()
    assert by_way["left"]["name"] == "left by 90°, heading north then west"
    for way, (east, north) in WAYS.items():
        ends = [by_way[way]["path"][at] for at in (0, -1)]
        assert np.array(ends) == pytest.approx(np.array([[0, -20], [20 * east, 20 * north]]), abs=1.5)
    assert sum(cluster["size"] for cluster in model["clusters"]) == 70
    rows = ok(http.get(f"{crossing}/history", params={"limit": 30}))
    assert [(row["track"], row["cluster"]) for row in rows] == [
        (f"t{index}", by_way[way_of(index)]["id"]) for index in range(90, 120)
    ]


def test_interleaved_points_get_the_answers_of_whole_tracks(http, crossing):
    whole = ok(http.post(f"{crossing}/predict", json=[{"points": path(way)} for way in WAYS]))
    points = list(chain(*zip(*(points_of(way, way) for way in WAYS), strict=True)))
    first = send(http, crossing, points[0])
    assert (first["pending"], first["cluster"], first["seq"], first["track"]) == (True, None, 120, "left")
    reply = send(http, crossing, points[1:])
    assert (reply["accepted"], reply["seq"]) == (59, 123)
    assert reply["assignments"]["cluster"] == [None] * 56 + whole["assignments"]["cluster"]
    assert len(set(whole["assignments"]["cluster"])) == 3


def test_place_size_sampling_and_halts_change_nothing(http, crossing):
    track = path("left")
    alike = [
        track,
        [[1e6 + 300 * x, 300 * y] for x, y in track],
        path("left", count=200),
        track[:8] + [track[8]] * 50 + track[8:],
        [[0, -20], [0, 0], [None, 3], [-20, 0]],
    ]
    for points in alike:
        assert ok(http.post(f"{crossing}/predict", json={"points": points}))["name"].startswith("left")
    assert ok(http.post(f"{crossing}/predict", json={"points": [[0, 0], [0, 1]]}))["name"].startswith("str")
    assert send(http, crossing, {"points": [[0, 0], [0, -9], [9, -9], [9, 0]]})["outlier"]


@pytest.mark.parametrize(
    ("reading", "cause"),
    [
        ({"points": []}, "the track has no points"),
        ({"points": [[1, 2]]}, "the track has only one point"),
        ({"points": [[1, 2]] * 9}, "the track never moves"),
        ({"points": [[0, 0], [1, 2, 3]]}, "point 2: it is not a pair"),
        ({"points": [[0, 0], [1, "up"]]}, "point 2: field 'y': 'up' is text"),
        ({"points": [[0, 0], [1e308, 0]]}, "too large a coordinate"),
        ({"points": [[0, 0], {"lon": 1, "lat": 1}]}, "some are in degrees"),
        ({"points": "none"}, "is not a list"),
        ({"x": 1, "y": 2}, "it is no track"),
        ({"track": "a", "speed": 3}, "it is no track"),
        ({"track": [1], "x": 1, "y": 2}, "cannot name a track"),
        ({"track": "a", "lon": 1, "lat": 91}, "beyond 90 degrees"),
        ({"track": "a", "x": 1, "y": 2, "end": "soon"}, "neither true nor false"),
    ],
)
def test_a_bad_reading_is_refused_with_its_cause_and_changes_nothing(http, stream, reading, cause):
    teach(http, stream, points_of("held", "left", end=False))
    before = ok(http.get(f"{stream}/snapshot"))
    body = [{"track": "held", "end": True}, reading]
    detail = refusal(http.post(f"{stream}/observations", json=body), 422)
    assert detail.startswith("row 2: ")
    assert cause in detail
    assert ok(http.get(f"{stream}/snapshot")) == before
    assert send(http, stream, body[0])["seq"] == 1


def test_a_parked_vehicle_is_dropped_and_holds_up_no_other(http, crossing):
    parked = [{"track": 7, "x": 1, "y": 1, "end": end} for end in (0, 0, 1)]
    reply = send(http, crossing, parked + points_of("moving", "right"))
    assert (reply["seq"], reply["skipped"]) == (121, {"7": "never moves"})
    assert ok(http.get(f"{crossing}/model"))["open_tracks"] == 0


def test_a_silent_track_ends_by_the_sensors_clock(http, crossing):
    send(http, crossing, points_of("lost", "left", end=False, start=LATER))
    assert send(http, crossing, {"track": "next", "x": 0, "y": 0, "time": LATER + 19 + 60})["seq"] == 120
    assert send(http, crossing, {"track": "next", "x": 0, "y": 1, "time": LATER + 19 + 61})["seq"] == 121
    (row,) = ok(http.get(f"{crossing}/history", params={"limit": 1}))
    assert (row["track"], row["name"][:4]) == ("lost", "left")


def test_an_end_that_comes_late_still_gets_its_answer(http, crossing):
    send(http, crossing, points_of("slow", "left", end=False, start=LATER))
    reply = send(http, crossing, {"track": "slow", "end": True, "time": LATER + 500})
    assert (reply["seq"], reply["name"][:4], "skipped" in reply) == (121, "left", False)


def test_a_silent_track_with_no_times_ends_by_ours(http, stream):
    teach(http, stream, points_of("lost", "left", end=False), track_timeout=1e-4)
    assert send(http, stream, {"track": "next", "x": 0, "y": 0})["seq"] == 1


def test_points_that_come_again_or_out_of_order_make_one_track(http, crossing):
    points = points_of("car", "right", start=LATER)
    send(http, crossing, points[9::-1])
    reply = send(http, crossing, points[5:])
    assert (reply["duplicates"], reply["seq"]) == (5, 121)
    assert ok(http.get(f"{crossing}/cluster"))["name"].startswith("right by 90°")
    again = send(http, crossing, points[12:] + turns(2, 100))
    assert (again["accepted"], again["duplicates"], again["seq"]) == (0, 10, 121)


def test_unfinished_tracks_are_bounded_and_survive_a_restart(tmp_path):
    long = points_of("long", "left", end=False, count=1000)
    long[500:500] = [long[500]] * 3000
    with client(tmp_path, limits={"tracks": 3}) as http:
        teach(http, "/streams/s")
        for name in "abc":
            send(http, "/streams/s", points_of(name, "right", end=False))
        assert send(http, "/streams/s", long)["seq"] == 121  # a has had to make room
    with client(tmp_path, limits={"tracks": 3}) as http:
        held = ok(http.get("/streams/s/snapshot"))["tracks"]
        assert [track["track"] for track in held] == ["b", "c", "long"]
        assert len(held[-1]["points"]) <= MOST_POINTS
        assert send(http, "/streams/s", {"track": "long", "end": True})["name"].startswith("left")


def test_a_snapshot_goes_on_as_its_stream_does(http, crossing):
    send(http, crossing, points_of("ü" * 100, "left", end=False, start=LATER))
    snapshot = ok(http.get(f"{crossing}/snapshot"))
    ok(http.put(f"{crossing}-copy/snapshot", json=snapshot), 201)
    rest = [{"track": "ü" * 100, "end": True, "time": LATER + 20}, *turns(20, 20_000)]
    ours, theirs = (send(http, each, rest)["assignments"] for each in (crossing, f"{crossing}-copy"))
    assert ours == theirs
    assert ours["seq"] == list(range(121, 142))
    block = decoded(b64decode(snapshot["record"]["blocks"][0]), partial(row_type, name_bytes=64))
    block["values"][1, 0] = np.nan
    snapshot["record"]["blocks"][0] = b64encode(encoded(block)).decode()
    assert "a track has a value" in refusal(http.put(f"{crossing}/snapshot", json=snapshot), 422)


@pytest.mark.parametrize("setting", [True, False])
def test_degrees_are_projected(http, stream, setting):
    def degrees(x, y):  # at 60° north, a degree east is half as long as one north
        return [10 + 2 * (x + y) / 111_195, 60 + (y - x) / 111_195]

    tracks = [{"points": [degrees(*point) for point in track["points"]]} for track in turns(120)]
    for track in () if setting else tracks:
        track["points"] = [{"lon": lon, "lat": lat} for lon, lat in track["points"]]
    teach(http, stream, tracks, geographic=setting)
    model = ok(http.get(f"{stream}/model"))
    (straight,) = (each for each in model["clusters"] if each["name"].startswith("straight"))
    assert np.mean(straight["angles"]) == pytest.approx(math.pi / 4, abs=0.02)
    assert straight["path"][-1] == pytest.approx(degrees(0, 20), abs=3e-5)
    assert (model["geographic"], model["features"]) == (True, ["lon", "lat"])


def test_rotation_can_be_ignored(http, stream):
    tracks = turns(120)
    for index, track in enumerate(tracks):
        turned = np.array(track["points"]) @ [1, 1j] * np.exp(1j * index)
        track["points"] = np.column_stack([turned.real, turned.imag]).tolist()
    teach(http, stream, tracks, ignore_rotation=True)
    names = {cluster["name"] for cluster in ok(http.get(f"{stream}/model"))["clusters"]}
    assert names == {"left by 90°", "right by 90°", "straight"}


def test_a_csv_body_of_points(http, stream):
    ok(http.put(stream, json={"model": "shape", "features": ["east", "north"], "history": 0}), 201)
    table = "track;east;north;end\n007;0;0;0\n7;0;0;0\n007;1,5;1;1\n"
    reply = ok(http.post(f"{stream}/observations", content=table, headers={"Content-Type": "text/csv"}))
    assert reply["assignments"]["seq"] == [None, None, 1]
    assert ok(http.get(f"{stream}/model"))["open_tracks"] == 1
    assert "reset=true" in refusal(http.put(stream, json={}), 409)


def test_paths_need_no_history(http, stream):
    teach(http, stream, history=0)
    assert [each["path"][0] for each in ok(http.get(f"{stream}/model"))["clusters"]] == [[0, 0]] * 3


@pytest.mark.parametrize("settings", [{"geographic": True}, {"model": "shape", "features": ["x"]}])
def test_settings_that_do_not_fit_the_model_are_refused(http, stream, settings):
    assert "shape model" in refusal(http.put(stream, json=settings), 422)
