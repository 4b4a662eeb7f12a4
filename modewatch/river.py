"""A stream as a River clusterer."""

from collections.abc import Mapping
from typing import Any

from modewatch.stream import Stream
from modewatch.values import field_name, plain
from service.fields.values import is_blank

try:
    from river.base import Clusterer
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("this needs River: pip install 'modewatch[river]'") from error

__all__ = ["ModeClusterer"]


class ModeClusterer(Clusterer):
    """Takes the stream settings as keywords. `stream` is the `modewatch.Stream` inside.

    A label is the stream's cluster id. It is 0 during warm-up, and for a reading with no value.
    """

    def __init__(self, **settings: Any) -> None:
        self.settings = settings
        self.stream = Stream(**settings)
        self._keys: dict[str, Any] = {}  # as the user gave them, by the stream's name for each

    @property
    def centers(self) -> dict[int, dict[Any, float]]:
        """By label and feature, as River's metrics take them."""
        return {
            mode["id"]: {
                self._keys.get(name, name): its for name, its in mode["center"].items() if its is not None
            }
            for mode in self.stream.modes()
        }

    def learn_one(self, x: Mapping[Any, Any]) -> None:
        self._keys.update((field_name(key), key) for key in x if not isinstance(key, str))
        if _has_a_value(reading := plain(x)):
            self.stream.learn(reading)

    def predict_one(self, x: Mapping[Any, Any]) -> int:
        return (self.stream.predict(reading)["cluster"] or 0) if _has_a_value(reading := plain(x)) else 0


def _has_a_value(reading: dict[str, Any]) -> bool:
    return not all(map(is_blank, reading.values()))
