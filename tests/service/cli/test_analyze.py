import csv
import json

import numpy as np
import pytest

from benchmarks.papers.scores import accuracy
from benchmarks.papers.tables import data_set_iii
from benchmarks.shapes.tracks import roundabout
from tests.support.command import modewatch

NAMES = ["flow", "speed", "$ per $kWh", "load", "t1", "t2", "t3\x1b[2J"]


def write(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def as_json(*argv):
    result = modewatch("analyze", *argv, "--json")
    assert result.status == 0, result.err
    return json.loads(result.out)


@pytest.fixture
def plant(tmp_path):
    rows, _ = data_set_iii(np.random.default_rng(0), 150)
    return write(tmp_path / "plant.csv", [*NAMES, "site", "label"], [[*row, "north", 1] for row in rows])


def points(tracks):
    return [[f"{name:03}", *point] for name, track in enumerate(tracks) for point in track]


@pytest.mark.parametrize(
    ("kind", "key", "words"),
    [
        ("saliency", "clusters", "Anomalies"),
        ("hierarchy", "nodes", "all readings"),
        ("views", "views", "flow, speed; 3 clusters"),
        ("subspaces", "subspaces", "flow, speed"),
    ],
)
def test_each_kind_gives_json_a_report_and_a_plot(plant, tmp_path, kind, key, words):
    result = as_json(kind, plant, "--ignore", "t1,t2")
    assert (result["kind"], len(result["labels"])) == (kind, 150)
    assert len(result[key]) > 1
    assert result["ignored"] == {"site": "text", "label": "a label, not a measurement"}
    text = modewatch("analyze", kind, plant, "--ignore", "t1,t2", "--plot", tmp_path / "plot.svg")
    assert (text.status, text.err) == (0, "")
    assert words in text.out
    assert "\x1b" not in text.out
    assert f"plant.csv: {kind}" in (tmp_path / "plot.svg").read_text()


def test_labels_keep_the_files_order_when_the_newest_row_is_first(tmp_path):
    values = np.random.default_rng(0).normal(size=60) + 20 * (np.arange(60) < 20)
    values[30] = -200
    rows = [[f"2026-01-01T00:{59 - at:02}:00Z", value] for at, value in enumerate(values)]
    result = as_json("views", write(tmp_path / "in.csv", ["time", "level"], rows), "--missing", "-200")
    assert result["labels"] == [2] * 20 + [1] * 10 + [None] + [1] * 29
    assert result["views"][0]["settings"]["missing"] == [-200]


@pytest.mark.parametrize(
    ("argv", "status", "cause"),
    [
        (["views", "--method", "gibbs"], 2, "--method: views has annealing"),
        (["views", "--ignore-rotation"], 2, "--ignore-rotation: is for shapes only"),
        (["views", "--seed", "-1"], 2, "--seed: must be from 0"),
        (["shapes", "--smoothing", "nan"], 2, "--smoothing: must be from 0 to 0.5"),
        (["views", "--plot", "plot.txt"], 2, "--plot"),
        (["views", "--features", "flow,site"], 1, "line 2: column 'site': 'north' is text"),
        (["shapes"], 1, "no column 'track'"),
        (["shapes", "--track", "site"], 1, "no columns x and y"),
        (["shapes", "--track", "site", "--features", "flow"], 1, "two coordinates"),
        (["shapes", "--track", "site", "--features", "flow,speed"], 1, "too few tracks"),
    ],
)
def test_a_mistake_is_named(plant, argv, status, cause):
    result = modewatch("analyze", argv[0], plant, *argv[1:])
    assert (result.status, result.out) == (status, "")
    assert cause in result.err


def test_shapes_finds_the_manoeuvres_and_says_which_tracks_have_none(tmp_path):
    tracks, truth = roundabout(np.random.default_rng(0), 8)
    rows = [["parked", 3, 3], ["parked", 3, 3], *points(tracks), ["blip", 1, 1], ["blip", "", 2]]
    path = write(tmp_path / "tracks.csv", ["track", "x", "y"], rows)
    result = as_json("shapes", path)
    assert result["tracks"][:2] == ["parked", "000"]
    assert result["skipped"] == {"parked": "never moves", "blip": "has only one point"}
    first, *labels, last = result["labels"]
    assert (first, last, accuracy(truth, np.array(labels))) == (None, None, 1)
    typical = result["clusters"][labels[0] - 1]["path"]
    np.testing.assert_allclose([typical[0], typical[-1]], tracks[0][[0, -1]], atol=2.5)
    text = modewatch("analyze", "shapes", path, "--plot", tmp_path / "plot.png").out
    assert "right by 90°, heading north then east" in text
    assert "left out 1 point with a missing coordinate" in text
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_shuffled_points_in_degrees_give_the_same_shapes(tmp_path):
    random = np.random.default_rng(0)
    tracks, _ = roundabout(random, 5)
    flat = as_json("shapes", write(tmp_path / "flat.csv", ["track", "x (m)", "y (m)"], points(tracks)))
    rows = points([track / 111_195 * (2, 1) + (10, 60) for track in tracks])
    timed = [[*rows[at], 1_700_000_000 + at] for at in random.permutation(len(rows))]
    globe = as_json("shapes", write(tmp_path / "globe.csv", ["track", "lon", "lat", "time"], timed))
    for name, label in zip(globe["tracks"], globe["labels"], strict=True):
        expected = flat["clusters"][flat["labels"][int(name)] - 1]["path"]
        found = (np.array(globe["clusters"][label - 1]["path"]) - (10, 60)) * 111_195 / (2, 1)
        np.testing.assert_allclose(found, expected, atol=0.1)


def test_pen_strokes_fall_into_their_digits(real_data):
    from sklearn.metrics import adjusted_rand_score

    path = real_data / "tracks" / "pen.csv"
    digits = {row["track"]: row["label"] for row in csv.DictReader(path.read_text().splitlines())}
    assert (
        adjusted_rand_score(list(digits.values()), as_json("shapes", path, "--clusters", 4)["labels"]) >= 0.88
    )
