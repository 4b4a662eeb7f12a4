from collections import defaultdict
from statistics import mean

from service.cli.demo.simulator import Detector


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
