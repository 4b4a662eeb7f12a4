"""What a broker allows on a connection. It hangs up on a client that does more."""

from dataclasses import dataclass

from paho.mqtt.properties import Properties

from service.config.topic_filters import without_sharing

FOR_EVER = 2**32 - 1  # seconds
KEEPALIVE_SECONDS = 30
_MOST_IN_FLIGHT = 20  # paho would queue the rest
_FRAMING_BYTES = 10  # at most: a packet's type, length, id and empty properties, and the length of a topic


@dataclass(frozen=True)
class Terms:
    qos: int = 1
    retains: bool = True
    packet_bytes: int = 2**28
    in_flight: int = _MOST_IN_FLIGHT
    has_wildcards: bool = True
    has_sharing: bool = True
    keepalive_seconds: int = KEEPALIVE_SECONDS
    session_seconds: int = FOR_EVER

    @classmethod
    def of(cls, connack: Properties | None, retains: bool) -> "Terms":
        """Only MQTT 5 states any. `retains` is False if the broker is already known not to."""

        def stated(name: str, default: int) -> int:
            return min(default, getattr(connack, name, default))

        return cls(
            stated("MaximumQoS", cls.qos),
            bool(stated("RetainAvailable", retains)),
            stated("MaximumPacketSize", cls.packet_bytes),
            stated("ReceiveMaximum", cls.in_flight),
            bool(stated("WildcardSubscriptionAvailable", True)),
            bool(stated("SharedSubscriptionAvailable", True)),
            stated("ServerKeepAlive", cls.keepalive_seconds) or cls.keepalive_seconds,
            stated("SessionExpiryInterval", cls.session_seconds),
        )

    def fits(self, topic: str, payload: bytes) -> bool:
        return _FRAMING_BYTES + len(topic.encode()) + len(payload) <= self.packet_bytes

    def fit_filters(self, filters: list[str]) -> bool:
        return _FRAMING_BYTES + sum(len(each.encode()) + 3 for each in filters) <= self.packet_bytes

    def objection_to(self, topic_filter: str) -> str | None:
        if not self.has_wildcards and ("+" in topic_filter or "#" in topic_filter):
            return "it has no wildcards"
        if not self.has_sharing and without_sharing(topic_filter) != topic_filter:
            return "it has no shared subscriptions"
        if not self.fit_filters([topic_filter]):
            return f"it takes only {self.packet_bytes} bytes in a packet"
        return None

    def drawbacks(self) -> list[str]:
        found = {
            "has only QoS 0, so messages are lost while the service is away": self.qos == 0,
            "retains nothing, so a new subscriber learns a mode only when it is next sent": not self.retains,
            f"keeps a session for only {self.session_seconds} s, so a longer outage loses messages": (
                self.session_seconds < 86_400
            ),
        }
        return [text for text, applies in found.items() if applies]
