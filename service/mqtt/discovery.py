"""What Home Assistant's MQTT discovery is told: a device for each stream, with four entities."""

import hashlib
import re

from pydantic_core import to_json

from service import __version__

ONLINE, OFFLINE = b"online", b"offline"  # what Home Assistant expects, and says of itself

_MARK = "modewatch_"  # starts each entity's id


def _template(value: str, known: str = "true") -> str:
    """No user's text is ever part of one. Home Assistant reads None as unknown."""
    return f"{{{{ {value} if value_json is defined and {known} else None }}}}"


_ENTITIES: dict[tuple[str, str], dict[str, object]] = {
    ("sensor", "mode"): {
        "value_template": _template("value_json.name[:255]", "value_json.name"),  # the longest state
        "icon": "mdi:state-machine",
    },
    ("sensor", "probability"): {
        "value_template": _template(
            "(100 * value_json.probability) | round(1)", "value_json.probability is number"
        ),
        "unit_of_measurement": "%",
    },
    ("binary_sensor", "unusual"): {
        "value_template": _template(
            "('ON' if value_json.unusual else 'OFF')", "value_json.unusual is boolean"
        ),
        "device_class": "problem",
    },
    ("binary_sensor", "unhealthy"): {
        "value_template": _template("('ON' if value_json.health else 'OFF')"),
        "device_class": "problem",
    },
}


class Discovery:
    """`root` is Home Assistant's discovery prefix, and `prefix` starts the topics of the modes."""

    def __init__(self, root: str, prefix: str) -> None:
        self.birth_topic = f"{root}/status"
        self.status_topic = f"{prefix}/status"
        self._root, self._prefix = root, prefix
        self._no_readings = re.compile(
            rf"{re.escape(root)}/(status|([^/]+/){{2,3}}config)|{re.escape(self.status_topic)}"
            rf"|.+/(binary_)?sensor/{_MARK}[^/]+/[^/]+"
        )

    def is_about(self, topic: str) -> bool:
        """Whether it is one of discovery's own, or one on which `mqtt_statestream` repeats an entity of ours.

        As a stream, such an entity would get entities of its own, and so on without end.
        """
        return self._no_readings.fullmatch(topic) is not None

    def configs(self, stream_id: str, state_topic: str) -> dict[str, bytes]:
        """By topic."""
        slug = "_".join(re.findall(r"[a-z0-9]+", stream_id.lower()))[:64].strip("_") or "stream"
        digest = hashlib.sha256(f"{self._prefix}/{stream_id}".encode()).hexdigest()[:12]
        device = f"{_MARK}{slug}_{digest}"
        shared = {
            "state_topic": state_topic,
            "availability_topic": self.status_topic,
            "device": {"identifiers": [device], "name": stream_id, "manufacturer": "modewatch"},
            "origin": {"name": "modewatch", "sw_version": __version__},
        }
        return {
            f"{self._root}/{domain}/{device}/{key}/config": to_json(
                {
                    "name": key.capitalize(),
                    "unique_id": f"{device}_{key}",
                    "default_entity_id": f"{domain}.{_MARK}{slug}_{key}",
                    "object_id": f"{_MARK}{slug}_{key}",  # the same, before Home Assistant 2025.10
                    **own,
                    **shared,
                }
            )
            for (domain, key), own in _ENTITIES.items()
        }
