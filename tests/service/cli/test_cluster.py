import csv
import random
import re

import pytest

from tests.support.command import modewatch
from tests.support.exports import HEADER, as_csv, traffic
from tests.support.readings import regimes

ROWS = traffic(300)


@pytest.fixture
def cluster(tmp_path):
    def cluster(content, *flags):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return modewatch("cluster", path, *flags)

    return cluster


@pytest.fixture(scope="module")
def clean_labels(tmp_path_factory):
    path = tmp_path_factory.mktemp("clean") / "clean.csv"
    path.write_text(as_csv(ROWS))
    labels = modewatch("cluster", path).labels
    assert len(set(labels) - {None}) > 1
    return labels


@pytest.mark.parametrize("name", ["id", "Sensor ID", "Unnamed: 0", "label"])
def test_a_column_that_names_things_is_not_clustered_unless_asked_for(cluster, clean_labels, name):
    content = as_csv([[*row, index * 37 % 2 * 1000] for index, row in enumerate(ROWS)], [*HEADER, name])
    result = cluster(content)
    assert result.labels == clean_labels
    assert f"Not clustered: {name} (" in result.err
    assert f"readings of flow, {name};" in cluster(content, "--features", f"FLOW,{name}").err


def test_a_counter_is_not_clustered(cluster):
    result = cluster(
        as_csv([[*row, 5000 + 3 * index] for index, row in enumerate(ROWS)], [*HEADER, "odometer"])
    )
    assert "Not clustered: odometer (a counter" in result.err


def test_the_summary_lists_each_mode_and_a_pipe_gets_no_progress_bar(cluster):
    result = cluster(as_csv(ROWS), "--clusters", 3)
    assert result.err.startswith("3 modes in 300 readings of flow, occupancy, speed;")
    shares = re.findall(r"^ +\d+ +([\d.]+)% ", result.err, re.MULTILINE)
    assert len(shares) == 3
    assert sum(map(float, shares)) == pytest.approx(100, abs=0.2)
    assert "\r" not in result.err


def test_a_file_shorter_than_the_warm_up_says_so(cluster):
    result = cluster(as_csv(ROWS[:20]))
    assert result.labels == [None] * 20
    assert "--warmup" in result.err


def test_the_output_keeps_the_users_columns_and_text_stays_text(cluster):
    content = '=x;site;a;cluster\n=1+1;007;-1,5;9\n"@a,""b""";+Süd;1.234,5;9\n'
    first, second = cluster(content, "--features", "a").rows
    answers = {"cluster (input)": "9", "cluster": "", "probability": "", "outlier": ""}
    assert first == {"'=x": "'=1+1", "site": "007", "a": "-1.5", **answers}
    assert second == {"'=x": '\'@a,"b"', "site": "'+Süd", "a": "1234.5", **answers}


def test_a_files_text_cannot_drive_the_terminal(cluster):
    assert "\\x1b[2Jflow" in cluster(as_csv(ROWS, ["time", "\x1b[2Jflow", "b", "c"])).err


def test_a_row_with_no_value_keeps_its_place_and_changes_no_label(cluster, clean_labels):
    result = cluster(as_csv([*ROWS[:200], [ROWS[199][0], "", "NA", ""], *ROWS[200:]]))
    assert result.labels == [*clean_labels[:200], None, *clean_labels[200:]]
    assert "1 with no value" in result.err


def test_rows_are_learnt_in_time_order_and_none_is_another_ones_duplicate(cluster):
    rows = [*ROWS[:200], ROWS[199], *ROWS[200:]]
    order = [*range(201, len(rows)), *random.Random(0).sample(range(199), 199), 199, 200]
    expected = cluster(as_csv(rows)).labels
    assert expected[199] == expected[200] is not None
    assert cluster(as_csv([rows[at] for at in order])).labels == [expected[at] for at in order]


def test_a_stand_in_is_suggested_and_then_counts_as_missing(cluster):
    def with_holes(hole):
        return as_csv([[t, f, o, hole if index % 9 == 0 else s] for index, (t, f, o, s) in enumerate(ROWS)])

    assert "-200 in speed looks like a stand-in" in cluster(with_holes(-200)).err
    named = cluster(with_holes(-200), "--missing", "-200,-999")
    assert named.labels == cluster(with_holes("")).labels
    assert "stand-in" not in named.err


def test_each_value_of_the_stream_column_is_clustered_as_if_alone(cluster, clean_labels):
    other = traffic(300, seed=2)
    rows = [row for one, two in zip(ROWS, other, strict=True) for row in (["007", *one], ["7", *two])]
    result = cluster(as_csv(rows, ["Site", *HEADER]), "--stream-column", "site")
    assert result.labels[::2] == clean_labels
    assert result.labels[1::2] == cluster(as_csv(other)).labels
    assert result.err.startswith("2 streams of flow, occupancy, speed\n")


@pytest.mark.parametrize("index", [0, 250])
@pytest.mark.parametrize("cell", ["about 7", "1O5"])
def test_a_bad_cell_is_refused_with_its_line_and_leaves_the_old_output(cluster, tmp_path, index, cell):
    rows = [list(row) for row in ROWS]
    rows[index][2] = cell
    out = tmp_path / "out.csv"
    out.write_text("earlier")
    result = cluster("A title\n\n" + as_csv(rows), "--out", out)
    assert result.status == 1
    assert re.match(rf"modewatch: line {index + 4}: \w+ 'occupancy': '?{cell}", result.err)
    assert out.read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "out.csv"]


def test_the_output_may_take_the_place_of_the_file(cluster, tmp_path, clean_labels):
    assert cluster(as_csv(ROWS), "--out", tmp_path / "data")[:2] == (0, "")
    with (tmp_path / "data").open() as file:
        assert [row["cluster"] for row in csv.DictReader(file)] == [str(each or "") for each in clean_labels]


def test_a_file_without_numbers_is_refused(cluster):
    assert "no column of measurements to cluster among 'name', 'town'" in cluster("name,town\nAl,Ely\n").err


def test_a_baseline_adds_two_columns_and_the_summary_names_the_trouble(tmp_path):
    readings = regimes(400) + regimes(50, modes=[2]) + [each | {"y": 4.5} for each in regimes(50, modes=[1])]
    (file := tmp_path / "pump.csv").write_text("x,y\n" + "".join(f"{r['x']},{r['y']}\n" for r in readings))
    result = modewatch("cluster", file, "--baseline", 300, "--plot", tmp_path / "pump.png")
    rows = [line.split(",") for line in result.out.splitlines()]
    assert rows[0] == ["x", "y", "cluster", "probability", "outlier", "unusual", "unusual_score"]
    assert [row[5] for row in rows[1:451]] == [""] * 300 + ["false"] * 100 + ["true"] * 50
    for said in ("first at reading 401", "3 at reading 407", "Sensor health: y stuck at reading 466"):
        assert said in result.err
    assert "Incident at readings 401 to " in result.err
    assert "Incident at readings 466 to 500. A sensor problem: y was stuck at 4.5, where " in result.err
