"""Readings of a sensor whose modes nobody could miss."""

import random

from estimators import FAMILIES

SENSOR_FAMILIES = [family for family in FAMILIES if family != "shape"]
CENTERS = [(-5.0, -5.0), (5.0, 5.0), (25.0, -20.0)]


def regimes(count, start=0, modes=(0, 1), timed=False):
    """The modes take turns, 50 readings each. Reading n is always the same, whatever `start` is."""
    readings = []
    for index in range(start, start + count):
        noise, (x, y) = random.Random(index), CENTERS[modes[index // 50 % len(modes)]]
        reading = {"x": round(noise.gauss(x, 1), 3), "y": round(noise.gauss(y, 1), 3)}
        readings.append({"time": 1_700_000_000 + 60 * index, **reading} if timed else reading)
    return readings


def converging(count=6000):
    """The first two modes drift together over a third of the readings, and then stay as one."""
    readings = regimes(count)
    for index, reading in enumerate(readings):
        pull = CENTERS[index // 50 % 2][0] * min(1, 3 * index / count)
        reading.update(x=reading["x"] - pull, y=reading["y"] - pull)
    return readings
