"""Whatever the order, batches, resends, holes and restarts, the record agrees with pandas."""

import os
import random

import numpy as np
import pandas as pd
import pytest

from service.config.limits import Limits
from service.stream.record import blocks, edits, pages, record
from service.stream.stored.layout import Writer
from service.stream.stored.snapshot import from_snapshot, take_snapshot
from tests.support import reports, totals
from tests.support.memory_store import Restarting

NAMES = [{"name": "jam", "where": {"speed": [None, 45]}}, {"name": "free"}]
SEEDS = range(int(os.environ.get("SEEDS", 12)))
CHANGE_OF_THE_CLOCKS = {
    "Europe/Prague": "2023-10-29T01:00Z",
    "America/Denver": "2024-03-10T09:00Z",
    "Asia/Kolkata": "2023-12-31T18:30Z",
}


@pytest.fixture(autouse=True)
def tiny(monkeypatch):
    """So that some hundreds of readings fill many blocks and pages."""
    monkeypatch.setattr(blocks, "MOST_ROWS", 64)
    monkeypatch.setattr(pages, "MOST_ROWS", 32)
    monkeypatch.setattr(edits, "RUNS_KEPT", 40)
    monkeypatch.setattr(record, "GAPS_KEPT", 100)


def scenario(seed):
    """Readings across a change of the clocks, with outages; the settings; and how long a gap is."""
    noise = random.Random(seed)
    zone, pace = noise.choice(list(CHANGE_OF_THE_CLOCKS)), noise.choice([20, 300, 5000])
    count, jitter = noise.randint(100, 700), noise.choice([0, 0.2])
    time, speed, readings = pd.Timestamp(CHANGE_OF_THE_CLOCKS[zone]).timestamp() - pace * count / 2, 60, []
    for number in range(count):
        time += pace * (
            noise.uniform(20, 60)
            if number % 37 == 30 and noise.random() < 0.5
            else 1 + noise.uniform(-jitter, jitter)
        )
        speed = 90 - speed if noise.random() < 0.1 else speed
        flow = None if noise.random() < 0.1 and number else noise.gauss(100, 10)
        readings.append({"time": round(time, 3), "speed": round(noise.gauss(speed, 7), 1), "flow": flow})
    settings = {
        "timezone": zone,
        "names": NAMES,
        "gap_seconds": noise.choice([None, 10 * pace]),
        "warmup": 20,
    }
    return noise, readings, settings, 10 * pace


def send(noise, kept, readings, sent):
    """In batches, with resends, and now and then by way of a snapshot."""
    while readings:
        size = noise.choice([1, 1, 3, 40, 200])
        batch, readings = readings[:size], readings[size:]
        start = noise.randrange(len(sent) + 1)
        again = sent[start : start + noise.choice([0, 0, 1, 30])]
        outcome = kept.learn(again + batch)
        assert (outcome.accepted, outcome.duplicates) == (len(batch), len(again))
        sent += batch
        if noise.random() < 0.1:
            restored = from_snapshot("s", take_snapshot(kept.stream), Limits())
            kept.stored, kept.log = {}, []
            kept.commit(Writer(restored, None))


def frame_of(readings, gap_seconds):
    frame = pd.DataFrame(readings).astype({"flow": float})
    frame["time"] = pd.to_datetime((frame["time"] * 1000).round().astype("int64"), unit="ms", utc=True)
    return totals.with_ends(frame.assign(name=np.where(frame["speed"] < 45, "jam", "free")), gap_seconds)


def check(kept, frame, zone, periods):
    for every, offset in periods:
        rows = reports.totals(kept.stream, every=every, offset=offset, by="name", features=["speed", "flow"])
        totals.assert_same_totals(rows, totals.totals(frame, every, zone, ["speed", "flow"], offset))
    found = [
        (row["name"], pd.Timestamp(row["start"]), pd.Timestamp(row["end"]), row["readings"])
        for row in reports.episodes(kept.stream, by="name", limit=15)
    ]
    assert found == totals.episodes(frame)[-15:]
    current, last = (
        kept.stream.current(),
        reports.episodes(kept.stream, until=kept.stream.current()["time"], limit=24),
    )
    assert (current["since"], last[-1]["ongoing"]) == (last[-1]["start"], True)
    assert current["recent"].endswith(" ".join(f"{row['cluster']}:{row['readings']}" for row in last[-10:]))


WHOLE_HOURS = [("hour", "0h"), ("8h", "6h"), ("day", "0h"), ("month", "0h")]


@pytest.mark.parametrize("seed", SEEDS)
def test_within_the_history_any_order_gives_the_same_totals(seed):
    noise, readings, settings, gap = scenario(seed)
    pieces = [
        readings[at : at + size]
        for size in [noise.choice([1, 25, 150])]
        for at in range(0, len(readings), size)
    ]
    noise.shuffle(pieces)
    send(noise, kept := Restarting(**settings), [each for piece in pieces for each in piece], [])
    check(kept, frame_of(readings, gap), settings["timezone"], [*WHOLE_HOURS, ("30m", "0h"), ("8h", "330m")])
    rows = reports.history(kept.stream)
    assert [row["seq"] for row in rows] == list(range(1, len(readings) + 1))
    assert [
        (row["speed"], row["flow"]) for row in sorted(rows, key=lambda row: pd.Timestamp(row["time"]))
    ] == [(each["speed"], each["flow"]) for each in readings]


@pytest.mark.parametrize("seed", SEEDS)
def test_past_the_history_holes_are_filled_and_totals_stay_exact(seed):
    noise, readings, settings, gap = scenario(seed)
    kept, sent = Restarting(**settings, history=noise.choice([0, 30, 150])), []
    holes = [
        range(start, start + noise.randint(14, 30))
        for start in range(noise.choice([0, 35]), len(readings) - 60, 90)
    ]
    send(
        noise, kept, [each for at, each in enumerate(readings) if not any(at in hole for hole in holes)], sent
    )
    for hole in noise.sample(holes, len(holes)):
        send(noise, kept, readings[hole.start : hole.stop][:: noise.choice([1, 1, -1])], sent)
    check(kept, frame_of(readings, gap), settings["timezone"], WHOLE_HOURS)
    assert len(reports.history(kept.stream)) == min(len(readings), kept.stream.settings.history)
