"""A broker's URL and the topics used on it, checked before the service starts."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

_PORTS = {"mqtt": 1883, "mqtts": 8883}
PLACEHOLDERS = ("{stream}", "{field}")
_FILTER = re.compile(r"((\+|[^/+#\0]*)/)*(\+|#|[^/+#\0]*)")


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: bool
    user: str | None
    password: str | None = field(repr=False)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def parse_broker(url: str) -> Broker:
    """Raises ValueError, which never repeats the URL, since that may hold a password."""
    wrong = ValueError("an MQTT broker is given as mqtt://HOST[:PORT] or mqtts://USER:PASSWORD@HOST[:PORT]")
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise wrong from None
    if parts.scheme not in _PORTS or not parts.hostname:
        raise wrong
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise ValueError("an MQTT broker's URL has no path; topics are given with --mqtt-topics")
    user, password = (part and unquote(part) for part in (parts.username, parts.password))
    return Broker(parts.hostname, port or _PORTS[parts.scheme], parts.scheme == "mqtts", user, password)


def check_url(url: str) -> str:
    parse_broker(url)
    return url


def check_filters(patterns: tuple[str, ...]) -> tuple[str, ...]:
    if not patterns:
        raise ValueError("give at least one topic pattern")
    for pattern in patterns:
        _check_filter(pattern)
    return patterns


def _check_filter(pattern: str) -> None:
    if any(
        level not in PLACEHOLDERS and re.search(r"\{(stream|field)\}", level) for level in pattern.split("/")
    ):
        raise ValueError(f"{pattern!r}: {{stream}} and {{field}} each stand for a whole level of a topic")
    if not pattern or not _FILTER.fullmatch(pattern):
        raise ValueError(
            f"{pattern!r} is no MQTT topic pattern: + stands for one level, and # for all the last"
        )


def check_prefix(prefix: str) -> str:
    if not prefix.strip("/") or re.search(r"[+#\0]|^\$", prefix):
        raise ValueError(
            f"{prefix!r} cannot start the topics to publish: it is empty, or has +, # or a first $"
        )
    return prefix.rstrip("/")
