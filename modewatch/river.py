"""A stream as a River clusterer."""

from collections.abc import Mapping
from typing import Any

from modewatch.stream import Stream
from modewatch.values import plain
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

    def learn_one(self, x: Mapping[Any, Any]) -> None:
        if _has_a_value(reading := plain(x)):
            self.stream.learn(reading)

    def predict_one(self, x: Mapping[Any, Any]) -> int:
        return (self.stream.predict(reading)["cluster"] or 0) if _has_a_value(reading := plain(x)) else 0


def _has_a_value(reading: dict[str, Any]) -> bool:
    return not all(map(is_blank, reading.values()))
