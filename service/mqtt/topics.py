"""From a topic to its stream, and its field if the pattern has one, as `plant/{stream}/{field}` does."""

import re
from collections.abc import Sequence

from paho.mqtt.client import topic_matches_sub

from service.config.broker import PLACEHOLDERS
from service.intake.stream_ids import id_for

STREAM, FIELD = PLACEHOLDERS


def as_filter(pattern: str) -> str:
    """What the broker is asked for."""
    return "/".join("+" if level in PLACEHOLDERS else level for level in pattern.split("/"))


def without_sharing(pattern: str) -> str:
    return re.sub(r"^\$(share/[^/]+|queue)/", "", pattern)


class Topics:
    def __init__(self, patterns: Sequence[str]) -> None:
        named = [without_sharing(each) for each in patterns if as_filter(each) != each]
        self._named = [(as_filter(pattern), pattern.split("/")) for pattern in named]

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
