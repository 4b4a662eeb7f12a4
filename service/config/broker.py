"""A broker's URL and certificates, and the prefixes of the topics published, checked before the start."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Certificates:
    """PEM files. Without `ca` the system's authorities are trusted, and without `key` it is in `cert`."""

    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None

    def context(self) -> ssl.SSLContext:
        """From the files as they are now, so that they can be renewed. Raises ValueError."""
        if self.key and not self.cert:
            raise ValueError("--mqtt-key needs --mqtt-cert")
        for path in filter(None, (self.ca, self.cert, self.key)):
            try:
                path.open().close()
            except OSError as error:
                raise ValueError(f"cannot read {path}: {error.strerror}") from None
        try:
            context = ssl.create_default_context(cafile=self.ca)
        except OSError:
            raise ValueError(f"--mqtt-ca: {self.ca} holds no certificate in PEM form") from None
        if self.cert:
            try:
                context.load_cert_chain(self.cert, self.key, self._refuse_passphrase)
            except OSError:
                place = self.key or "it; give that with --mqtt-key"
                raise ValueError(
                    f"--mqtt-cert: {self.cert} must be a PEM certificate whose own key is in {place}"
                ) from None
        return context

    def _refuse_passphrase(self) -> str:
        raise ValueError(f"the key in {self.key or self.cert} has a passphrase; remove it with openssl pkey")


_SYSTEMS = Certificates()


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    certificates: Certificates | None  # None without TLS
    user: str | None
    password: str | None = field(repr=False)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def parse_broker(url: str, certificates: Certificates = _SYSTEMS) -> Broker:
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
    is_tls = parts.scheme == "mqtts"
    if certificates != _SYSTEMS and not is_tls:
        raise ValueError(
            "--mqtt-ca, --mqtt-cert and --mqtt-key need an mqtts:// URL; mqtt:// is not encrypted"
        )
    user, password = (part and unquote(part) for part in (parts.username, parts.password))
    return Broker(
        parts.hostname, port or _PORTS[parts.scheme], certificates if is_tls else None, user, password
    )


def check_url(url: str) -> str:
    parse_broker(url)
    return url


def check_prefix(prefix: str) -> str:
    if not prefix.strip("/") or re.search(r"[+#\0]|^\$", prefix):
        raise ValueError(
            f"{prefix!r} cannot start the topics to publish: it is empty, or has +, # or a first $"
        )
    return prefix.rstrip("/")
