"""Simulated sensors for the demo: freeway loop detectors, two machines, and a camera over a roundabout."""

import cmath
import math
import random
from itertools import pairwise
from typing import NamedTuple


class Regime(NamedTuple):
    occupancy: tuple[float, float]  # per cent of the time that a vehicle is over the loop: mean, spread
    speed: tuple[float, float]  # km/h: mean, spread
    stay: tuple[int, int]  # readings: shortest, longest


REGIMES = {
    "free flow": Regime(occupancy=(6.0, 1.3), speed=(104.0, 4.0), stay=(25, 70)),
    "dense": Regime(occupancy=(18.0, 1.6), speed=(72.0, 4.5), stay=(20, 45)),
    "jam": Regime(occupancy=(43.0, 4.0), speed=(17.0, 2.5), stay=(15, 45)),
}

_VEHICLE_KM = 0.0065  # the length of road that a vehicle holds the loop for
_PERSISTENCE = 0.4  # of a deviation, from one reading to the next
_WARNING = 4  # readings by which the queue downstream leads a jam, and its end


class Detector:
    """One lane, whose traffic flows, thickens, jams and clears. The same seed gives the same readings."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._jam_chance = self._random.uniform(0.5, 0.8)
        self._pace = self._random.uniform(0.9, 1.1)  # each site has its own speed limit and gradient
        self._deviations = [0.0, 0.0]
        self.regime = self._coming = "free flow"
        self._left = 0

    def read(self) -> dict[str, object]:
        """The next reading: flow in vehicles an hour, occupancy, speed, and whether a queue is downstream."""
        if self._left == 0:
            self._move_on()
        self._left -= 1
        regime = REGIMES[self.regime]
        occupancy = max(0.5, self._wander(0, *regime.occupancy))
        speed = max(3.0, self._wander(1, *regime.speed) * self._pace)
        flow = occupancy / 100 / _VEHICLE_KM * speed * self._random.gauss(1, 0.04)  # density times speed
        queue = (self._coming if self._left < _WARNING else self.regime) == "jam"
        return {
            "flow": round(flow),
            "occupancy": round(occupancy, 1),
            "speed": round(speed, 1),
            "queue": queue,
        }

    def _move_on(self) -> None:
        self.regime = self._coming
        self._left = self._random.randint(*REGIMES[self.regime].stay)
        if self.regime == "dense":
            self._coming = "jam" if self._random.random() < self._jam_chance else "free flow"
        else:
            self._coming = "free flow" if self.regime == "jam" and self._random.random() < 0.5 else "dense"

    def _wander(self, index: int, mean: float, spread: float) -> float:
        fresh = self._random.gauss(0, (1 - _PERSISTENCE**2) ** 0.5)
        self._deviations[index] = _PERSISTENCE * self._deviations[index] + fresh
        return mean + spread * self._deviations[index]


class StuckDetector(Detector):
    """From some reading on, it repeats the same speed."""

    def __init__(self, seed: int, sound_readings: int) -> None:
        super().__init__(seed)
        self._sound = sound_readings
        self._last: dict[str, object] = {}

    def read(self) -> dict[str, object]:
        reading, self._sound = super().read(), self._sound - 1
        if self._sound >= 0:
            self._last = reading
        return reading | {"speed": self._last["speed"]}


class Pump:
    """It idles and runs in turns. From some reading on a bearing wears, so that it shakes and heats."""

    def __init__(self, seed: int, sound_readings: int) -> None:
        self._random, self._sound, self._count = random.Random(seed), sound_readings, 0

    def read(self) -> dict[str, object]:
        self._count += 1
        load, wear = self._count % 100 >= 35, min(max(self._count - self._sound, 0) / 120, 1)
        return {
            "power": round(self._random.gauss(2 + 9 * load, 0.3), 2),
            "vibration": round(self._random.gauss(1 + 1.5 * load + 1.2 * wear, 0.1), 3),
            "temperature": round(self._random.gauss(40 + 12 * load + 6 * wear, 0.7), 1),
        }


class Fan:
    """Its vibration. It runs slowly, quickly, and quickly with a loose part that rattles."""

    RATE = 200  # samples a second
    _STATES = ((12, 0.0), (24, 0.0), (12, 0.0), (24, 1.5))  # the shaft's hertz, and the rattle's amplitude
    _STAY = 15  # seconds

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)

    def read(self, second: int) -> list[dict[str, object]]:
        shaft, rattle = self._STATES[second // self._STAY % len(self._STATES)]
        samples: list[dict[str, object]] = []
        for moment in (sample / self.RATE for sample in range(self.RATE)):
            swing = math.sin(math.tau * shaft * moment) + rattle * math.sin(math.tau * 60 * moment)
            samples.append({"time": second + moment, "vibration": round(self._random.gauss(swing, 0.3), 3)})
        return samples


EXITS = {"east": 0.25, "north": 0.4, "west": 0.22, "south": 0.13}  # anticlockwise, with the share of each

_ARRIVALS = 0.4  # vehicles a second
_WRONG_WAY = 0.005  # the share of them that go round clockwise
_FRAMES = 2  # a second


class Roundabout:
    """Vehicles come in from the south and leave by one of four exits. Coordinates are in metres."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._vehicles: dict[str, list[complex]] = {}  # the places that each has yet to pass
        self.exits: dict[str, str] = {}  # of the vehicles in sight
        self.is_wrong_way_due = False  # for the next to come

    def read(self, second: int) -> list[dict[str, object]]:
        """The points of that second, of all the vehicles in sight."""
        self.exits = {name: self.exits[name] for name in self._vehicles}
        if self._random.random() < _ARRIVALS:
            self._enter(f"car-{second}")
        points: list[dict[str, object]] = []
        for frame in range(_FRAMES):
            for name, ahead in list(self._vehicles.items()):
                seen = ahead.pop() + self._error(0.15)
                where = {"x": round(seen.real, 2), "y": round(seen.imag, 2)}
                points.append({"time": second + frame / _FRAMES, "track": name, **where, "end": not ahead})
                if not ahead:
                    del self._vehicles[name]
        return points

    def _enter(self, name: str) -> None:
        (way,) = self._random.choices(list(EXITS), list(EXITS.values()))
        leaving = list(EXITS).index(way) * math.pi / 2
        first, last = -math.pi / 2 + 0.25, leaving - 0.25
        if self._random.random() < _WRONG_WAY or self.is_wrong_way_due:
            way, last, self.is_wrong_way_due = "the wrong way", last - math.tau, False
        centre, radius = self._error(0.3), self._random.gauss(12, 0.4)
        ring = [centre + cmath.rect(radius, first + (last - first) * step / 40) for step in range(41)]
        corners = [3 - 35j + self._error(0.4), *ring, (35 - 3j) * cmath.rect(1, leaving) + self._error(0.4)]
        self.exits[name] = way
        self._vehicles[name] = _paced(corners, self._random.uniform(5, 8) / _FRAMES)[::-1]

    def _error(self, metres: float) -> complex:
        return complex(self._random.gauss(0, metres), self._random.gauss(0, metres))


def _paced(corners: list[complex], step: float) -> list[complex]:
    """Places along a line, `step` apart."""
    places, along = [], 0.0
    for start, end in pairwise(corners):
        length = abs(end - start)
        while along < length:
            places.append(start + (end - start) * along / length)
            along += step
        along -= length
    return places
