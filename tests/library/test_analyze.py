import numpy as np
import pandas as pd
import pytest

from modewatch import BadInput, analyze
from service.cli.demo.simulator import Roundabout


def test_a_frame_gives_what_its_file_gives(frame, tmp_path):
    frame = frame.astype("Float64").assign(site="north")
    frame.iloc[3, :2] = pd.NA
    frame.to_csv(tmp_path / "rows.csv", index_label="time")
    result = analyze("saliency", frame, seed=1)
    assert result == analyze("saliency", tmp_path / "rows.csv", seed=1)
    assert (result["features"], result["ignored"]) == (["x", "y"], {"site": "text"})
    assert result.labels.index.equals(frame.index)
    assert (result.labels.nunique(), result.labels.iloc[3]) == (3, pd.NA)
    assert "3 clusters" in repr(result)
    assert result.plot().get_suptitle() == "saliency"


def test_shapes_of_a_list_of_points():
    roundabout = Roundabout(seed=0)
    result = analyze(
        "shapes", [point for second in range(200) for point in roundabout.read(second)], clusters=4
    )
    assert result.labels.index[0].startswith("car-")
    assert result.labels.nunique() == 4


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("kmeans", {}, "kind: must be one of"),
        ("views", {"splits": 2}, "splits: is for hierarchy only"),
        ("views", {"featurs": ["x"]}, "featurs: unknown key"),
        ("views", {"features": ["z"]}, "no column 'z'"),
        ("shapes", {}, "no column 'track'"),
    ],
)
def test_bad_input_is_named(frame, kind, options, words):
    with pytest.raises(BadInput, match=words):
        analyze(kind, frame, **options)


@pytest.mark.parametrize("kind", ["saliency", "views"])
def test_a_wind_from_the_north_is_one_cluster(kind):
    truth = np.arange(400) // 50 % 2
    directions = np.random.default_rng(0).normal(np.where(truth, 140, 355), 10) % 360
    result = analyze(kind, pd.DataFrame({"wind_direction": directions}))
    clusters = result["clusters"] if kind == "saliency" else result["views"][0]["profiles"]
    centers = sorted(each["center"]["wind_direction"] for each in clusters)
    assert centers == pytest.approx([140, 355], abs=2)
    assert [each["spread"]["wind_direction"] for each in clusters] == pytest.approx([10, 10], abs=1.5)
