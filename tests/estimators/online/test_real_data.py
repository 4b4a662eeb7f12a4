"""Real detectors and sensors, with no settings."""

import numpy as np
import pytest

from benchmarks.quality.corpus import judge, mean_of, runs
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
    assert np.mean(scores) >= 0.57  # that of `benchmarks.quality.peers.hindsight_labels` on these streams


@pytest.mark.parametrize("family", SENSOR_FAMILIES)
def test_speed_alone_shows_the_jams(real_data, family):
    speed = read_columns(real_data / "traffic/pems-1214461.csv")["speed"]
    modes, agreement, _ = traffic_score(speed, OnlineMixture(1, family).learn(speed[:, None]).cluster)
    assert modes <= 4
    assert agreement >= 0.95


def test_the_corpus_as_recorded_and_in_its_hardest_forms(real_data):
    """The floors leave 0.015 for rounding on another processor. `make quality` runs every form."""
    floors, verdicts = {"as recorded": 0.585, "smoothed": 0.54, "held": 0.575}, {}
    for run in runs(real_data):
        if run.form in floors:
            readings = run.stream().readings
            verdicts[run] = judge(run, OnlineMixture(readings.shape[1]).learn(readings).cluster)
    for form, floor in floors.items():
        assert mean_of(verdicts, form=form)[0] >= floor, form
    _, blind, shattered = mean_of(verdicts)
    assert blind < 0.05
    assert max(shattered, mean_of(verdicts, form="held")[2]) < 0.05
