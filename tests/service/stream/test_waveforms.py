import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import wavfile

import modewatch
from tests.support.app import client, ok, refusal
from tests.support.command import modewatch as command
from tests.support.waveforms import stays, usual

RATE = 10_000
START = pd.Timestamp("2026-03-01", tz="UTC")


def frame(*kinds, first=0, seed=0):
    samples = stays(*kinds, seed=seed)
    times = START + pd.to_timedelta((first + np.arange(len(samples))) * 10**9 // RATE)
    return pd.DataFrame({"time": times, "x": samples.round(4)})


def learnt(*kinds, **settings):
    stream = modewatch.Stream(model="rhythm", **settings)
    return stream, stream.learn(frame(*kinds))


def ids(answers):
    return usual(answers["cluster"].fillna(0).to_numpy(int))


def test_each_mode_has_a_spectrum_in_hertz_and_a_name_that_says_what_sets_it_apart():
    stream, answers = learnt("hiss", "hum", "whine")
    model, (_, hum, whine) = stream.model(), ids(answers)
    assert model["sample_rate"] == RATE
    modes = {each["id"]: each for each in model["clusters"]}
    for mode, step, words in ((hum, 0.33, "strong near 520 Hz"), (whine, 0.93, "strong near 1.5 kHz")):
        spectrum = modes[mode]["spectrum"]["x"]
        peak = int(np.argmax(spectrum["amplitude"]))
        assert spectrum["frequency"][peak] == pytest.approx(step / 2 / np.pi * RATE, rel=0.02)
        assert spectrum["amplitude"][peak] == pytest.approx(1.35 / 2**0.5, rel=0.05)
        assert modes[mode]["name"].startswith(words)


def test_without_times_the_rate_is_a_setting():
    stream = modewatch.Stream(model="rhythm")
    stream.learn(frame("hiss", "whine")[["x"]])
    assert stream.current()["name"].startswith("strong at a cycle of 6.7 samples")
    stream.configure(sample_rate=100)
    assert stream.current()["name"].startswith("strong near 15 Hz")


def test_names_teaching_merging_and_totals():
    stream, answers = learnt("hiss", "hum", "whine")
    hiss, hum, whine = ids(answers)
    assert stream.teach(2100, 3900, "humming")["id"] == hum
    stream.merge(whine, hiss)
    later = stream.learn(frame("hum", "whine", first=6000, seed=1))
    assert ids(later) == [hum, hiss]
    seconds = stream.totals("day", by="name").to_frame().set_index("name")["seconds"]
    assert seconds["humming"] == pytest.approx(0.4, abs=0.02)
    assert seconds.sum() == pytest.approx(1, abs=0.001)
    with pytest.raises(modewatch.Problem, match="needs at least 432 readings in a row"):
        stream.teach(100, 200, "short")


def test_a_mode_that_came_while_learning_was_paused_can_be_taught():
    stream, _ = learnt("hiss")
    assert stream.learn(frame("rattle", first=2000), learning=False)["outlier"][200:].mean() > 0.8
    taught = stream.teach(2000, 4000, "rattle")["id"]
    assert ids(stream.learn(frame("hiss", "rattle", first=4000, seed=1))) == [1, taught]


@pytest.mark.parametrize("afterwards", [False, True])
def test_a_fault_is_one_incident_until_it_is_called_normal(afterwards):
    tour = ("hiss", "hum", "hiss", "rattle", "hum", "hiss", "hum")
    stream, _ = learnt(*tour) if afterwards else learnt(*tour, baseline=4000)
    if afterwards:
        stream.take_baseline(until=4000)
    (incident,) = stream.incidents(kind="unusual")
    assert 6000 < incident["first_seq"] < 6350
    assert 8000 <= incident["last_seq"] < 8400
    assert incident["text"] == "Unusual readings: x had another rhythm than is normal."
    assert len(stream.baseline()["clusters"]) == 2
    assert modewatch.Stream.load(stream).baseline()["stretch"] == ([1, 4000] if afterwards else None)
    stream.amend_incident(incident["id"], normal=True)
    assert stream.learn(frame("rattle", first=14_000, seed=1))["unusual"][400:].mean() == 0


def test_a_snapshot_and_a_template_go_on_alike():
    stream, answers = learnt("hiss", "hum", baseline=4000)
    copy = modewatch.Stream.load(json.loads(json.dumps(stream.snapshot())))
    twin, more = modewatch.Stream(template=stream), frame("rattle", "hum", "hiss", first=4000, seed=1)
    pd.testing.assert_frame_equal(copy.learn(more), stream.learn(more))
    found = twin.learn(more)
    assert ids(found)[1:] == ids(answers)[::-1]
    assert found["unusual"][500:2000].all()


def test_late_samples_are_labelled_by_the_known_modes():
    stream, answers = learnt("hiss", "hum")
    assert ids(stream.learn(frame("hum", "hiss", first=-5000, seed=1))) == ids(answers)[::-1]


def test_the_default_model_does_not_slice_a_waveform_and_says_what_it_needs():
    stream = modewatch.Stream()
    slices = frame("hum").assign(x=np.sin(np.arange(2000) * 0.25))
    assert stream.learn(slices)["cluster"].nunique() == 1
    assert stream.model()["warnings"] == ["'x': a waveform has no modes of level; set model to 'rhythm'"]
    stream.configure(model="rhythm")
    assert len(set(ids(stream.learn(frame("hiss", "whine", first=2000))))) == 2
    assert stream.model()["warnings"] == []


def test_a_daily_round_of_hourly_readings_is_no_waveform():
    stream, hours = modewatch.Stream(), np.arange(1000)
    stream.learn(pd.DataFrame({"time": START + pd.to_timedelta(hours, "h"), "x": np.sin(hours * np.pi / 12)}))
    assert stream.model()["warnings"] == []


def test_other_settings_keep_the_modes():
    stream = modewatch.Stream(model="rhythm")
    before = ids(stream.learn(frame("hiss", "hum").assign(y=stays("hiss", "hiss", seed=1))))
    stream.rename(before[1], "humming")
    for settings in ({"memory": 100}, {"ignore": ["y"]}):
        stream.configure(**settings)
        assert [each["id"] for each in stream.modes()] == before
    assert stream.current()["name"] == "humming"


def test_the_service_answers_as_the_library_does_across_restarts(tmp_path):
    rows, found = frame("hiss", "hum", "rattle", "hiss"), []
    for start in range(0, len(rows), 2700):
        with client(tmp_path) as http:
            if not start:
                ok(http.put("/streams/fan", json={"model": "rhythm", "baseline": 4000}), 201)
            for piece in (rows[start : start + 1], rows[start + 1 : start + 2700]):
                body = {"content": piece.to_csv(index=False), "headers": {"content-type": "text/csv"}}
                ok(http.post("/streams/fan/observations", **body))
            history = ok(http.get("/streams/fan/history"))
            assert ok(http.get("/streams/fan/cluster?steps=100"))["cluster"]
    found = pd.DataFrame(history["readings"] if isinstance(history, dict) else history)
    expected = modewatch.Stream(model="rhythm", baseline=4000).learn(rows)
    assert found["cluster"].fillna(0).tolist() == expected["cluster"].fillna(0).tolist()
    assert found["unusual"][4000:].tolist() == expected["unusual"][4000:].tolist()


def test_what_a_waveform_cannot_have_is_refused(tmp_path):
    with client(tmp_path) as http:
        assert "has none" in refusal(http.put("/streams/a", json={"model": "rhythm", "context": "c"}), 422)
        ok(http.put("/streams/a", json={"model": "rhythm"}), 201)
        wide = {f"channel{number}": 1 for number in range(65)}
        assert "limit of 64" in refusal(http.post("/streams/a/observations", json=wide), 422)
        ok(http.post("/streams/a/observations", json=[{"x": each} for each in stays("hiss")[:60]]))
        assert "reset" in refusal(http.patch("/streams/a", json={"model": "student"}), 409)
        assert "more readings" in refusal(http.put("/streams/a/baseline", json={}), 422)


def bursts(count=240):
    rng, readings = np.random.default_rng(0), []
    for number in range(count):
        samples = stays(
            ("hiss", "whine", "hiss")[number // 20 % 3], length=rng.integers(800, 1200), seed=number
        )
        if number // 20 % 3 == 2:  # as much power, and the same spectrum, but in knocks
            samples *= np.where(np.arange(len(samples)) % 50 < 5, 10**0.5, 0)
        readings.append({"vib": samples.round(3).tolist(), "fs": RATE, "temperature": rng.normal(40, 1)})
    return readings


def test_bursts_are_clustered_by_spectrum_and_impulsiveness_at_every_entry(tmp_path):
    stream, readings = modewatch.Stream(), bursts()
    found = [each["cluster"] or 0 for each in stream.learn(readings)]
    hiss, whine, knocks = usual(found[120:180], 20)
    assert len({hiss, whine, knocks}) == 3
    assert found[180:] == np.repeat([hiss, whine, knocks], 20).tolist()
    modes = {each["id"]: each for each in stream.model()["clusters"]}
    spectrum = modes[whine]["spectrum"]["vib"]
    assert spectrum["frequency"][np.argmax(spectrum["amplitude"])] == pytest.approx(1485)
    assert "kurtosis" in modes[knocks]["name"]
    assert "Hz" in modes[whine]["name"]

    (path := tmp_path / "bursts.ndjson").write_text("\n".join(map(json.dumps, readings)))
    assert pd.read_csv(io.StringIO(command("cluster", path).out))["cluster"].fillna(0).tolist() == found
    with client(tmp_path) as http:
        posted = [
            ok(http.post("/streams/a/observations", json=each))["cluster"] or 0 for each in readings[:90]
        ]
        assert posted == found[:90]
        huge = '{"vib": [1e999' + ", 0" * 200 + "]}"
        assert "vib" in refusal(http.post("/streams/a/observations", content=huge), 422)


def test_a_burst_can_be_ignored():
    stream = modewatch.Stream(ignore=["vib"])
    stream.learn(bursts(60))
    assert stream.model()["features"] == ["fs", "temperature"]


@pytest.mark.parametrize("kind", [np.int16, np.uint8, np.float32])
def test_cluster_reads_a_wav_file(tmp_path, kind):
    samples = np.column_stack([stays("hiss", "whine", "hiss", seed=seed) for seed in (0, 1)]) / 6
    scaled = {np.int16: samples * 2**15, np.uint8: samples * 128 + 128, np.float32: samples}[kind]
    wavfile.write(path := tmp_path / "fan.wav", RATE, scaled.astype(kind))
    result = command("cluster", path, "--plot", tmp_path / "fan.png")
    rows = pd.read_csv(io.StringIO(result.out))
    assert rows["channel 2"].to_numpy() == pytest.approx(samples[:, 1], abs=0.01)
    first, second, third = ids(rows)
    assert first == third != second
    assert "strong channel 1 near 1.5 kHz" in result.err or "strong channel 2 near 1.5 kHz" in result.err

    path.write_bytes(path.read_bytes()[:30])
    assert "the WAV file is damaged" in command("cluster", path).err
