"""What every analysis of readings must do."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.papers.scores import accuracy
from estimators.batch import partitions, saliency
from estimators.shapes import clustering
from service.config.stream_settings import StreamSettings
from service.errors import Problem
from service.reports.analysis.report import report
from service.reports.analysis.request import KINDS, Request
from service.reports.analysis.rows import analyse_rows

pytestmark = pytest.mark.filterwarnings("error")
every_kind = pytest.mark.parametrize("kind", ["saliency", "hierarchy", "views", "subspaces"])


def two_modes(rows=150):
    random = np.random.default_rng(0)
    truth = (np.arange(rows) % 3 == 0).astype(int)
    return random.normal(size=(rows, 3)) + np.outer(truth, [9, 9, 0]), truth


def analyse(kind, rows, **options):
    result = analyse_rows(Request(kind, **options), rows, list("abcdefghijklmnop")[: rows.shape[1]])
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    assert len(result["labels"]) == len(rows)
    assert report(result)
    return result


@every_kind
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-9, 0), (1e200, 0), (1, 1e9)])
def test_it_finds_two_modes_in_any_units(kind, scale, offset):
    rows, truth = two_modes()
    assert accuracy(truth, np.array(analyse(kind, rows * [scale, 1, 1] + offset)["labels"])) == 1


@every_kind
def test_gaps_and_idle_columns_are_reported_and_do_no_harm(kind):
    rows, truth = two_modes()
    rows[::7, 0] = rows[1::5, 2] = np.nan
    rows = np.column_stack([rows, rows[:, 1], np.full(150, 3.0), np.full(150, np.nan)])
    rows[4, :4] = np.nan
    result = analyse(kind, rows)
    assert result["ignored"] == {"e": "constant", "f": "no value"}
    assert result["labels"].pop(4) is None
    assert accuracy(np.delete(truth, 4), np.array(result["labels"])) > 0.95


@every_kind
def test_one_wild_value_does_not_hide_the_modes(kind):
    rows, truth = two_modes()
    rows[1, 0] = 1e30
    assert accuracy(truth, np.array(analyse(kind, rows)["labels"])) > 0.98


@every_kind
@pytest.mark.parametrize(
    "make",
    [
        lambda random: random.normal(size=(10, 1)),
        lambda random: random.normal(size=(10, 12)),
        lambda random: random.integers(2, size=(30, 3)) * 1.0,
        lambda random: np.eye(12)[:, :3],
        lambda random: np.where(np.arange(40)[:, None] % 2 == [0, 1], random.normal(size=(40, 2)), np.nan),
    ],
    ids=["one column", "wider than long", "switches", "nearly constant", "never seen together"],
)
@pytest.mark.parametrize("clusters", [None, 3])
def test_an_awkward_table_gets_a_label_for_each_row(kind, make, clusters):
    rows = make(np.random.default_rng(0))
    result = analyse(kind, rows, clusters=clusters)
    groupings = result.get("views") or result.get("subspaces") or [result]
    assert np.array([each["labels"] for each in groupings], bool).any(axis=0).all()


@every_kind
def test_a_long_table_is_labelled_to_its_last_row(kind):
    rows, truth = two_modes(6000)
    assert accuracy(truth, np.array(analyse(kind, rows[:, :2])["labels"])) > 0.999


@every_kind
def test_a_seed_fixes_the_result_and_progress_runs_to_the_end(kind):
    rows, done = np.random.default_rng(0).random((80, 3)), []
    request = pickle.loads(pickle.dumps(Request(kind, seed=7)))
    assert analyse_rows(request, rows, "abc", done.append) == analyse_rows(request, rows, "abc")
    assert done == sorted(done)
    assert done[-1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("rows", "clusters", "cause"),
    [
        (np.zeros((0, 2)), None, "at least 10 that have a value, and there are 0"),
        (np.eye(9)[:, :2], None, "at least 10 that have a value, and there are 9"),
        (np.eye(12)[:, :2], 8, "8 clusters need at least 16"),
        (np.ones((20, 2)), None, r"no feature varies: a \(constant\), b \(constant\)"),
        (np.where(np.eye(12)[:, 3:5], np.inf, 1), None, "row 4: field 'a' is infinite"),
    ],
)
def test_unusable_data_is_refused_with_the_cause(rows, clusters, cause):
    with pytest.raises(Problem, match=cause):
        analyse("views", rows, clusters=clusters)


def test_figures_are_in_the_users_names_and_units():
    rows, truth = two_modes()
    rows = rows * 100 + 5
    small = analyse("saliency", rows)["clusters"][1]
    assert small["size"] == 50
    assert list(small["center"].values()) == pytest.approx(rows[truth == 1].mean(axis=0))
    assert list(small["spread"].values()) == pytest.approx(rows[truth == 1].std(axis=0))
    assert small["saliency"] == pytest.approx({"a": 1, "b": 1, "c": 0}, abs=0.05)


def test_a_view_gives_valid_settings_for_a_stream():
    settings = StreamSettings(**analyse("views", two_modes()[0])["views"][0]["settings"])
    assert (settings.features, settings.clusters) == (["a", "b"], 2)


def test_the_methods_on_offer_are_those_that_exist():
    assert set(KINDS["saliency"]) == set(saliency.METHODS)
    assert set(KINDS["views"]) == set(partitions.SEARCHES)
    assert set(KINDS["shapes"]) == set(clustering.METHODS)


def test_registering_the_command_imports_nothing_heavy():
    heavy = "{'numpy', 'scipy', 'matplotlib'} & {*sys.modules}"
    code = f"import sys, service.cli.analyze; sys.exit(bool({heavy}))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
