"""Simulated freeway loop detectors, for the demo: traffic flows freely, thickens, jams and clears."""

import random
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
    """One lane. The same seed gives the same readings."""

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
