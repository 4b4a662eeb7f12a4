"""Real detectors and sensors, with no settings."""

import numpy as np
import pytest

from benchmarks.quality.corpus import FORMS, judge, mean_of, runs, source_runs
from benchmarks.quality.scores import ari, traffic_score
from benchmarks.quality.streams import from_files, read_columns
from estimators import OnlineMixture
from tests.support.readings import SENSOR_FAMILIES


@pytest.mark.parametrize("family", SENSOR_FAMILIES)
def test_freeway_modes_agree_about_congestion_and_last(real_data, family):
    stations = sorted(real_data.glob("traffic/pems-*.csv"))
    assert stations
    for path in stations:
        columns = read_columns(path)
        labels = OnlineMixture(3, family).learn(np.column_stack(list(columns.values()))).cluster
        modes, agreement, median_episode = traffic_score(columns["speed"], labels)
        assert 2 <= modes <= 5, path.name
        assert agreement >= 0.92, path.name
        assert median_episode >= 3, path.name


def test_a_rare_jam_is_a_mode_of_its_own_or_an_outlier(real_data):
    detectors = sorted(real_data.glob("traffic/mndot-*.csv"))
    assert detectors
    for path in detectors:
        columns = read_columns(path)
        answers = OnlineMixture(2).learn(np.column_stack(list(columns.values())))
        modes = np.unique(answers.cluster[answers.cluster > 0])
        assert len(modes) <= 2, path.name  # the rush hour, at full speed, may be one
        flowing = [mode for mode in modes if np.nanmedian(columns["speed"][answers.cluster == mode]) > 45]
        usual = np.isin(answers.cluster, flowing) & ~answers.outlier
        assert usual.mean() > 0.9, path.name
        assert not usual[columns["speed"] < 30].any(), path.name


def test_the_default_does_as_well_as_a_mixture_fitted_in_hindsight(real_data):
    scores = [
        ari(stream.labels, OnlineMixture(stream.readings.shape[1]).learn(stream.readings).cluster)
        for stream in from_files(real_data)
    ]
    assert np.mean(scores) >= 0.6


@pytest.mark.parametrize("family", SENSOR_FAMILIES)
def test_speed_alone_shows_the_jams(real_data, family):
    speed = read_columns(real_data / "traffic/pems-1214461.csv")["speed"]
    modes, agreement, _ = traffic_score(speed, OnlineMixture(1, family).learn(speed[:, None]).cluster)
    assert modes <= 4
    assert agreement >= 0.95


def judged(every):
    streams = {run: run.stream().readings for run in every}
    return {
        run: judge(run, OnlineMixture(rows.shape[1]).learn(rows).cluster) for run, rows in streams.items()
    }


@pytest.mark.slow
def test_the_corpus_in_every_form(real_data):
    """Rounding on another processor moves the mean by up to 0.01, and that of one form by 0.015."""
    verdicts = judged(runs(real_data))
    mean = mean_of(verdicts)
    assert mean.ami >= 0.58
    assert mean.blind < 0.03
    assert max(mean.shattered, mean_of(verdicts, form="held").shattered) < 0.05
    for form, floor in (dict.fromkeys(FORMS, 0.54) | {"as recorded": 0.585, "held": 0.575}).items():
        assert mean_of(verdicts, form=form).ami >= floor, form


def test_further_sources_have_few_modes(real_data):
    mean = mean_of(judged(source_runs(real_data)))
    assert mean.ami > 0.32
    assert mean.ids < 2.2 * mean.states
    assert mean.shattered < 0.15


@pytest.mark.parametrize("name", ["power-only-slow-split", "shelly-em-constant-column"])
def test_three_levels_are_three_modes_from_the_first_answer(real_data, name):
    readings = np.loadtxt(real_data / f"historians/{name}.csv", str, delimiter=",", skiprows=1)[:, 1:].astype(
        float
    )
    truth = np.digitize(readings[:, 0] / readings[:, 0].max(), [0.2, 0.7])
    assert ari(truth, OnlineMixture(readings.shape[1]).learn(readings).cluster) == 1
