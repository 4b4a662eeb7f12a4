import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from sklearn.metrics import normalized_mutual_info_score

from estimators import OnlineRhythm
from estimators.rhythm import bands
from estimators.rhythm.baseline import RhythmBaseline
from estimators.rhythm.bursts import summarised
from tests.support.waveforms import coloured, stays, usual

TOUR = ("hiss", "hum", "whine", "hiss", "whine", "hum", "hiss")


def labels(samples, **settings):
    samples = samples.reshape(len(samples), -1)
    return OnlineRhythm(samples.shape[1], **settings).learn(samples).cluster


@pytest.mark.parametrize("seed", range(8))
def test_a_mode_that_returns_gets_its_old_id(seed):
    found = labels(stays(*TOUR, seed=seed))
    hiss, hum, whine, *later = usual(found)
    assert len({hiss, hum, whine}) == 3
    assert later == [hiss, whine, hum, hiss]
    assert np.mean(found == np.repeat(usual(found), 2000)) > 0.93


@pytest.mark.parametrize("seed", range(4))
def test_a_change_between_normal_modes_is_not_unusual(seed):
    samples, model = stays(*TOUR, seed=seed)[:, None], OnlineRhythm(1)
    model.learn(samples[:6000])
    assert not RhythmBaseline.of(model).follow(samples[6000:]).unusual.any()


def test_steady_noise_of_any_colour_and_steady_tones_stay_one_mode():
    rng, steps = np.random.default_rng(1), np.arange(10_000)
    noises = [coloured(exponent, len(steps), rng) for exponent in (-2, -1, 0, 1, 2) for _ in range(12)]
    tones = [
        np.sin(steps * 2 * np.pi / period) + noise * rng.normal(size=len(steps))
        for period in (3.7, 8, 20, 33.3, 100, 500, 3000)
        for noise in (0, 0.01, 0.3)
    ]
    for streams in (noises, tones, [np.full(len(steps), 5.0)]):
        assert np.mean([labels(each).max() == 1 for each in streams]) >= 0.95


def test_a_click_after_a_long_stay_is_no_mode_but_lasting_knocks_are():
    samples = stays("hiss", length=200_000)
    samples[150_000] = 100
    answers = OnlineRhythm(1).learn(samples[:, None])
    assert answers.cluster.max() == 1
    assert answers.outlier[150_000:150_050].any()
    samples[150_000::1000] = 100
    assert 1 not in labels(samples)[-10_000:]


def test_knocks_too_far_apart_for_the_first_window_become_one_mode():
    steps, model = np.arange(40_000), OnlineRhythm(1)
    samples = stays("hiss", length=len(steps)) + 10 * np.exp(-(steps % 300) / 20) * np.sin(steps * 1.1)
    assert len(set(model.learn(samples[:, None]).cluster[5000:])) == 1


def test_answers_depend_neither_on_batches_nor_on_restarts_nor_on_units():
    samples = np.column_stack([stays(*TOUR), stays(*TOUR, seed=1)])
    samples[3000:3020, 0] = samples[:30, 1] = np.nan
    whole, rng = OnlineRhythm(2).learn(samples), np.random.default_rng(0)
    model, pieces = OnlineRhythm(2), []
    for number, piece in enumerate(np.split(samples, np.sort(rng.integers(0, len(samples), 60)))):
        pieces.append(model.learn(piece))
        plain = json.loads(json.dumps(model.to_plain(), allow_nan=False))
        model = OnlineRhythm.from_plain(plain) if number % 2 else OnlineRhythm.load(model.dump())
    for field in ("cluster", "probability", "outlier_score"):
        assert (np.concatenate([getattr(each, field) for each in pieces]) == getattr(whole, field)).all()
    assert (labels(samples * [1e-6, 1e5] + [3, -1e6]) == whole.cluster).all()


def test_its_state_is_bounded_however_many_modes_come():
    rng, model, steps = np.random.default_rng(0), OnlineRhythm(1), np.arange(1200)
    sizes = []
    for _ in range(120):
        tone = np.sin(steps * rng.uniform(0.2, 2.8)) * np.exp(rng.uniform(-3, 3))
        model.learn((tone * (1 + 0.1 * rng.normal(size=len(steps))))[:, None], keep=[1])
        sizes.append(sum(map(len, model.dump().values())))
    assert len(model.clusters()) <= 32 < model.state.last_id
    assert model.clusters()[0].id == 1
    assert max(sizes) < 250_000


def test_clusters_limits_the_number_of_modes():
    assert set(labels(stays(*TOUR), clusters=2)) == {1, 2}


def test_the_bands_have_the_amplitudes_that_scipy_finds():
    samples, model = stays("rattle", length=60_000), OnlineRhythm(1, memory=None)
    model.learn(samples[:, None])
    filters = [signal.iirpeak(center, bands.SHARPNESS, fs=1) for center in bands.CENTERS]
    expected = [signal.lfilter(*each, samples - samples[0]).std() for each in filters]
    assert model.spectra()[1][0] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    "damage", [{"parts": 5}, {"clock": [99.0] * 13}, {"tallies": [None] * 5}, {"features": "1"}, {"rate": 7}]
)
def test_damaged_data_is_refused(damage):
    with pytest.raises(ValueError, match="model"):
        OnlineRhythm.from_plain(OnlineRhythm(1).to_plain() | damage)


@pytest.mark.parametrize("length", [200, 1024, 5000])
def test_a_bursts_figures_do_not_depend_on_its_length(length):
    rms, kurtosis, levels = summarised(9.8 + 2 * np.sin(np.arange(length) * 2 * np.pi * bands.CENTERS[3]))
    assert (rms, kurtosis) == pytest.approx((2**0.5, 1.5), rel=0.01)
    assert np.nanargmax(levels) == 3
    assert np.nansum(10 ** (levels / 10)) == pytest.approx(2, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "least"), [("bearing", 0.85), ("gearbox", 0.6), ("mocap", 0.55), ("tssb", 0.4)]
)
def test_real_recordings(real_data, source, least):
    scores = []
    for path in sorted((real_data / "rhythm" / source).glob("*.csv")):
        rows = pd.read_csv(path)
        truth, found = rows.pop("label"), labels(rows.to_numpy())
        scores.append(normalized_mutual_info_score(truth[50:], found[50:]))
    assert np.mean(scores) >= least
