"""Real detectors and sensors, with no settings."""

import numpy as np
import pytest

from benchmarks.quality.corpus import FORMS, judge, mean_of, runs
from benchmarks.quality.scores import score, traffic_score
from benchmarks.quality.streams import from_files, read_columns
from estimators import OnlineMixture


@pytest.mark.parametrize("family", ["uniform", "saliency", "student"])
def test_freeway_modes_agree_about_congestion_and_last(real_data, family):
    stations = sorted(real_data.glob("traffic/pems-*.csv"))
    assert stations
    for path in stations:
        columns = read_columns(path)
        labels = OnlineMixture(3, family).learn(np.column_stack(list(columns.values()))).cluster
        modes, agreement, median_stay = traffic_score(columns["speed"], labels)
        assert 2 <= modes <= 5, path.name
        assert agreement >= 0.92, path.name
        assert median_stay >= 3, path.name


def test_a_rare_jam_is_a_mode_of_its_own_or_an_outlier(real_data):
    detectors = sorted(real_data.glob("traffic/mndot-*.csv"))
    assert detectors
    for path in detectors:
        columns = read_columns(path)
        answers = OnlineMixture(2).learn(np.column_stack(list(columns.values())))
        usual = (answers.cluster == np.bincount(answers.cluster).argmax()) & ~answers.outlier
        assert usual.mean() > 0.9, path.name
        assert not usual[columns["speed"] < 30].any(), path.name


def test_the_default_does_as_well_as_a_mixture_fitted_in_hindsight(real_data):
    scores = [
        score(stream.labels, OnlineMixture(stream.readings.shape[1]).learn(stream.readings).cluster).ari
        for stream in from_files(real_data)
    ]
    assert np.mean(scores) >= 0.6  # see docs/benchmarks.md


@pytest.mark.parametrize("family", ["uniform", "saliency", "student"])
def test_speed_alone_shows_the_jams(real_data, family):
    speed = read_columns(real_data / "traffic/pems-1214461.csv")["speed"]
    modes, agreement, _ = traffic_score(speed, OnlineMixture(1, family).learn(speed[:, None]).cluster)
    assert modes <= 4
    assert agreement >= 0.95


def test_the_corpus_in_every_form(real_data):
    verdicts = {}
    for run in runs(real_data):
        readings = run.stream().readings
        verdicts[run] = judge(run, OnlineMixture(readings.shape[1]).learn(readings).cluster)
    ami, blind, shattered = mean_of(verdicts)
    assert ami >= 0.57  # rounding on another processor moves it by up to 0.01; see docs/benchmarks.md
    assert blind < 0.05
    assert shattered < 0.05
    assert min(mean_of(verdicts, form=form)[0] for form in FORMS) >= 0.54
