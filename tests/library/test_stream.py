import doctest
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from pandas.testing import assert_frame_equal

import modewatch
from modewatch import BadInput, Stream
from tests.support.readings import regimes


def test_the_example_in_the_docstring():
    assert doctest.testmod(modewatch) == (0, 4)


def test_a_frame_gives_a_frame_and_its_columns_go_by_name(frame):
    stream, other = Stream(), Stream()
    answers = stream.learn(frame)
    assert answers.index.equals(frame.index)
    assert list(answers.columns[:3]) == ["cluster", "name", "probability"]
    assert answers["cluster"][:50].isna().all()
    assert answers["cluster"].nunique() == answers["name"].nunique() == 3
    swapped = pd.concat([other.learn(frame[:100]), other.learn(frame[100:][["y", "x"]])])
    assert_frame_equal(swapped.drop(columns="name"), answers.drop(columns="name"), check_freq=False)
    assert stream.current()["time"] == "2026-03-03T09:59:00Z"
    assert stream.predict(frame[-5:])["cluster"].tolist() == answers["cluster"][-5:].tolist()
    assert stream.current()["seq"] == 900


def test_dicts_rows_and_newest_first_frames_get_the_same_labels(frame):
    wanted = [None if each is pd.NA else each for each in Stream().learn(frame)["cluster"]]
    by_row, by_dict = Stream(), Stream()
    assert [by_row.learn(row)["cluster"] for _, row in frame.iterrows()] == wanted
    assert by_row.current()["time"] == "2026-03-03T09:59:00Z"
    assert [by_dict.learn({"x": x, "y": y})["cluster"] for x, y in frame.to_numpy()] == wanted
    assert [each["cluster"] for each in Stream().learn(frame.to_dict("records"))] == wanted
    assert Stream().learn(frame[::-1])["cluster"][::-1].fillna(0).tolist() == [each or 0 for each in wanted]


@pytest.mark.parametrize(
    "convert",
    [
        lambda days: days.astype("timestamp[us][pyarrow]"),
        lambda days: days.tz_localize("UTC").astype("timestamp[s, tz=UTC][pyarrow]"),
        lambda days: pd.Index(days.date),
        lambda days: pd.Index(days.date, dtype="date32[pyarrow]"),
        lambda days: days.strftime("%F"),
        lambda days: days.strftime("%FT%T+00:00"),
        lambda days: pd.MultiIndex.from_product([["north"], days.strftime("%F %R")]),
        lambda days: pd.Index([int(day.timestamp()) for day in days], name="timestamp"),
    ],
)
def test_an_index_of_times_in_any_form(convert):
    stream, days = Stream(), pd.date_range("2024-03-01", periods=3)
    stream.learn(pd.DataFrame({"x": [1.0, 2.0, 3.0]}, convert(days)))
    assert [row["time"] for row in stream.history()] == [f"2024-03-0{day}T00:00:00Z" for day in (1, 2, 3)]


@pytest.mark.parametrize("model", ["uniform", "student"])
def test_an_empty_column_has_no_figures(frame, model):
    stream = Stream(features=["x", "z"], model=model)
    stream.learn(frame[:200].assign(z=np.nan))
    for mode in stream.modes():
        assert mode["center"]["z"] is mode["parts"][0]["center"]["z"] is None
        assert abs(mode["center"]["x"]) == pytest.approx(5, abs=0.5)


def test_a_change_of_settings_keeps_the_template(frame):
    (known := Stream()).learn(frame[:200])
    known.rename(1, "idle")
    (stream := Stream(template=known)).configure(memory=500)
    assert [mode["name"] for mode in stream.modes()] == [mode["name"] for mode in known.modes()]


def test_a_slow_sensors_own_readings_are_learnt(frame):
    (stream := Stream()).learn(regimes(100))
    assert stream.learn([*regimes(5), {"heat": 21}, {"x": None}])[-2]["seq"] == 106


def test_missing_values_of_every_kind(frame):
    frame = frame.astype("Float64").assign(site="north", count=pd.array([1, 2, None] * 300, "Int64"))
    frame.iloc[200, 0] = frame.iloc[302, 0] = pd.NA
    frame.iloc[302, 1] = -999
    stream = Stream(missing=[np.int64(-999)])
    answers = stream.learn(frame)
    assert answers["cluster"].iloc[200] == answers["cluster"].iloc[201]
    assert answers.iloc[302].isna().all()
    assert stream.current()["seq"] == 899
    assert stream.learn({"x": np.float32(5), "y": pd.NA, "time": pd.NaT})["cluster"] == 2
    assert stream.learn(frame[:0]).empty


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda stream, frame: Stream(clustres=2), "clustres: unknown key"),
        (lambda stream, frame: Stream(template="loop-7"), "give the stream itself"),
        (lambda stream, frame: stream.learn(frame.to_numpy()), "name their fields; not ndarray"),
        (lambda stream, frame: stream.learn([{"x": 1}, 2]), "row 2: a reading is a dict"),
        (lambda stream, frame: stream.learn(frame[["x", "x"]]), "2 columns are called 'x'"),
        (lambda stream, frame: stream.learn(frame.add_prefix("other ")), "row 1"),
        (lambda stream, frame: stream.learn([{"x": None}, {"x": 1}, {"x": np.inf}]), "row 3: field 'x'"),
        (lambda stream, frame: stream.rename("../2", "jam"), "whole number"),
        (lambda stream, frame: stream.rename(1, " "), "not blank"),
        (lambda stream, frame: stream.history(limit=0), "limit"),
        (lambda stream, frame: stream.totals("quarter"), "every"),
        (lambda stream, frame: stream.restore(__file__), "is not a snapshot"),
        (lambda stream, frame: stream.restore({"format": 99}), "newer"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(frame, call, words):
    stream = Stream()
    stream.learn(frame[:200])
    before = stream.snapshot()
    with pytest.raises(BadInput, match=words) as caught:
        call(stream, frame[200:])
    assert str(pickle.loads(pickle.dumps(caught.value))) == caught.value.detail
    assert stream.snapshot() == before


def test_a_file_and_a_pickle_go_on_as_the_stream_does(frame, tmp_path):
    stream = Stream("press", baseline=300)
    stream.learn(frame[:500])
    stream.save(tmp_path / "press.json")
    copies = Stream.load(tmp_path / "press.json"), pickle.loads(pickle.dumps(stream))
    wanted = stream.learn(frame[500:])
    assert wanted["unusual"].any()
    for copy in copies:
        assert_frame_equal(copy.learn(frame[500:]), wanted)
        assert repr(copy) == repr(stream)


def test_a_pickle_of_format_2_opens():
    stream = pickle.loads((Path(__file__).parents[1] / "formats/2/stream.pickle").read_bytes())
    assert stream.learn(regimes(1, 160)[0])["name"] == "jam"


def test_the_repr_and_the_tables(frame):
    stream = Stream(timezone="Europe/Prague")
    assert repr(stream) == "<Stream 'stream': 0 readings, warming up>"
    stream.learn(frame)
    stream.rename(1, "idle")
    assert repr(stream).startswith("Stream 'stream': 900 readings of x, y, in 3 modes\n   1 ")
    assert "idle (now)" in repr(stream)
    assert stream.modes().to_frame()["center.x"].round().tolist() == [-5, 5, 25]
    assert stream.history(frame.index[10], limit=3).to_frame()["time"].tolist() == list(frame.index[10:13])
    totals = stream.totals().to_frame()
    assert totals["seconds"].sum() == stream.episodes().to_frame()["seconds"].sum() == 899 * 60
    assert totals["start"].dt.hour.unique().tolist() == [0]
    assert Stream(template=stream).learn(frame[:1])["name"].item() == "idle"


def test_long_names_stay_inside_the_plot_and_apart(tmp_path):
    random = np.random.default_rng(0)
    centers = 20 * random.normal(size=(8, 4))
    columns = [f"Bearing temperature at the drive end of motor {number} (°C)" for number in range(4)]
    stream = Stream()
    stream.learn(pd.DataFrame(centers.repeat(100, axis=0) + random.normal(size=(800, 4)), columns=columns))
    figure = stream.plot(tmp_path / "modes.png")
    assert figure._repr_png_()[:4] == (tmp_path / "modes.png").read_bytes()[:4] == b"\x89PNG"
    renderer, (panel,) = FigureCanvasAgg(figure).get_renderer(), figure.subfigs
    boxes = [
        each.get_window_extent(renderer) for each in (*panel.legends, *(a.yaxis.label for a in panel.axes))
    ]
    assert len(panel.legends[0].texts) > 8
    for place, box in enumerate(boxes):
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
        assert not box.count_overlaps(boxes[:place])


def test_a_stream_can_keep_only_a_feature_that_came_late():
    stream, rng = Stream(), np.random.default_rng(0)
    stream.learn([dict(zip("xy", each, strict=True)) for each in rng.normal(size=(300, 2)).tolist()])
    stream.learn([dict(zip("xyz", each, strict=True)) for each in rng.normal(size=(100, 3)).tolist()])
    stream.configure(features=["z"])
    assert stream.learn({"z": 0.1})["cluster"]
    assert stream.model()["features"] == ["z"]
