"""From a topic to its stream, and its field if the pattern has one, as `plant/{stream}/{field}` does."""

from collections.abc import Callable, Sequence

from paho.mqtt.client import topic_matches_sub
from paho.mqtt.matcher import MQTTMatcher

from service.config.stream_ids import id_for
from service.config.topic_filters import FIELD, STREAM, as_filter, without_sharing


class Topics:
    def __init__(self, patterns: Sequence[str], is_excluded: Callable[[str], bool] = lambda _: False) -> None:
        named = [without_sharing(each) for each in patterns if as_filter(each) != each]
        self._named = [(as_filter(pattern), pattern.split("/")) for pattern in named]
        self._is_excluded = is_excluded
        self._wanted = MQTTMatcher()  # type: ignore[no-untyped-call]
        for pattern in patterns:
            self._wanted[as_filter(without_sharing(pattern))] = True

    def has_readings(self, topic: str) -> bool:
        """Others come too: by a wider filter, or queued for a pattern that is no longer wanted."""
        return any(self._wanted.iter_match(topic)) and not self._is_excluded(topic)  # type: ignore[no-untyped-call]

    def place_of(self, topic: str) -> tuple[str, str | None]:
        """By the first pattern with a placeholder that matches. A `#` after a `{field}` is part of it."""
        levels = topic.split("/")
        for wanted, roles in self._named:
            if topic_matches_sub(wanted, topic):
                tail = FIELD if roles[-1] == "#" and FIELD in roles else ""
                padding = [tail] * (len(levels) - len(roles))
                roles = [tail if role == "#" else role for role in roles] + padding
                pairs = list(zip(roles, levels, strict=False))
                field = [level for role, level in pairs if role == FIELD]
                in_id = {STREAM} if STREAM in roles else set(roles) - {FIELD}
                stream = [level for role, level in pairs if role in in_id]
                return id_for("/".join(stream)), ".".join(field) or None
        return id_for(topic), None
