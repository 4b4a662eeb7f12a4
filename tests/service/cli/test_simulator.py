from collections import defaultdict
from statistics import mean

import modewatch
from service.cli.demo.simulator import Detector, Pump, StuckDetector


def test_each_regime_looks_like_its_kind_of_traffic():
    detector, seen = Detector(seed=3), defaultdict(list)
    for _ in range(2000):
        reading = detector.read()
        seen[detector.regime].append(reading)
    free, dense, jam = (
        {field: mean(each[field] for each in seen[regime]) for field in reading}
        for regime in ("free flow", "dense", "jam")
    )
    assert free["occupancy"] < dense["occupancy"] < jam["occupancy"]
    assert free["speed"] > dense["speed"] > jam["speed"]
    assert dense["flow"] > max(free["flow"], jam["flow"])  # a road carries most just before it breaks down
    assert free["queue"] == 0 < dense["queue"] < 0.3 < 0.7 < jam["queue"]


def test_the_faults_show_within_the_demos_past():
    stuck, pump = modewatch.Stream(), modewatch.Stream(baseline=600)
    for stream, sensor in [(stuck, StuckDetector(8, 780)), (pump, Pump(0, 780))]:
        answers = stream.learn([sensor.read() for _ in range(900)])
    assert stuck.current()["health"] == {"speed": "stuck"}
    assert not any(each["unusual"] for each in answers[:780])
    assert "vibration" in pump.current()["unusual_features"]
