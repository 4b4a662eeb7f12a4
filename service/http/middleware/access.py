"""Who may come in. With tokens, whoever has one; without, programs and our own pages, but no other page."""

import base64
import hashlib
import hmac
import ipaddress
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

from starlette.types import ASGIApp, Receive, Scope, Send

from service.config.config import Config, Right
from service.config.patterns import Pattern
from service.errors import Problem

HEADERS = "headers_by_name"  # in a request's scope; quicker to ask than Starlette's
PROBES = frozenset({"/healthz", "/readyz"})
# These hold no data, and a browser has to load them before it can ask its user for a token.
PAGES = frozenset({"/", "/docs", "/openapi.json"})
PAGE_FOLDERS = ("/static-offline-docs/", "/static/")

_RANKS = {"read": 1, "write": 2, "admin": 3}
_LONGEST_HOST = 260


class Grant(NamedTuple):
    right: Right  # each includes the ones before it: read, write, admin
    streams: Pattern
    holder: str = ""  # tells tokens apart without being one

    def allows(self, right: Right, stream_id: str) -> bool:
        return _RANKS[self.right] >= _RANKS[right] and self.streams.matches(stream_id)


def route_path(scope: Scope) -> str:
    path: str = scope["path"]
    return path.removeprefix(scope.get("root_path", ""))


class Access:
    def __init__(self, app: ASGIApp, config: Config) -> None:
        self._app = app
        self._hosts = ("localhost", "*.localhost", config.host, *map(str.lower, config.allowed_hosts))
        self._proxies = tuple(name.lower() for name in config.allowed_hosts if name != "*")
        self._anyone = Grant("admin", Pattern("*"))
        self._config = config
        self._read_the_tokens()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and (path := route_path(scope)) not in PROBES:
            headers = scope[HEADERS] = dict(scope["headers"])
            if self._config.tokens is not self._tokens or self._config.token is not self._token:
                self._read_the_tokens()
            if not self._grants:
                self._keep_web_pages_out(scope["method"], headers)
                scope["grant"] = self._anyone
            elif path not in PAGES and not path.startswith(PAGE_FOLDERS):
                scope["grant"] = self._grant_for(headers.get(b"authorization", b""))
            if b"%" in (raw := scope.get("raw_path") or b""):
                _check_escapes(raw)
        await self._app(scope, receive, send)

    def _read_the_tokens(self) -> None:
        self._tokens, self._token = self._config.tokens, self._config.token
        self._grants = [
            (digest := _digest(each.token.encode()), Grant(each.right, Pattern(each.streams), digest.hex()))
            for each in self._config.all_tokens
        ]

    def _grant_for(self, authorization: bytes) -> Grant:
        if not authorization:
            raise Problem(401, "a token is needed: send the header `Authorization: Bearer TOKEN`")
        # Digests have one length, and all are compared, so the time taken says nothing about any token.
        offered = _digest(_token_in(authorization))
        found = [grant for digest, grant in self._grants if hmac.compare_digest(digest, offered)]
        if not found:
            raise Problem(401, "the token is not known")
        return found[0]

    def _keep_web_pages_out(self, method: str, headers: dict[bytes, bytes]) -> None:
        host = headers.get(b"host", b"localhost")[:_LONGEST_HOST].decode("latin-1").lower()
        if not _is_ours(host, self._hosts):
            raise Problem(
                403, f"Host {host!r} is not this service's; set a token, or add it to --allowed-hosts"
            )
        if method not in ("GET", "HEAD") and b"origin" in headers:
            origin = headers[b"origin"][:_LONGEST_HOST].decode("latin-1").lower()
            site = origin.partition("://")[2]
            if site != host and not any(fnmatchcase(_name_in(site), name) for name in self._proxies):
                raise Problem(403, f"a page from the foreign Origin {origin!r} may not write to this service")


@lru_cache(maxsize=64)
def _is_ours(host: str, names: tuple[str, ...]) -> bool:
    """Another site can make its own name lead to this machine. It cannot do that with a bare address."""
    name = _name_in(host)
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return any(fnmatchcase(name, pattern) for pattern in names)
    return True


def _name_in(host: str) -> str:
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


def _token_in(authorization: bytes) -> bytes:
    """InfluxDB's clients say `Token`, or give it as a password."""
    scheme, _, value = authorization.partition(b" ")
    if scheme.lower() == b"basic":
        try:
            return base64.b64decode(value).partition(b":")[2]
        except ValueError:
            return b""
    return value.strip() if scheme.lower() in (b"bearer", b"token") else b""


def _digest(token: bytes) -> bytes:
    return hashlib.sha256(token).digest()


def _check_escapes(raw_path: bytes) -> None:
    """The server decodes a path before it is routed, which would turn these into some other stream's."""
    if b"%2f" in raw_path.lower():
        raise Problem(422, "a stream id may not hold a '/'")
    try:
        unquote_to_bytes(raw_path).decode()
    except UnicodeDecodeError:
        raise Problem(422, "the path is not UTF-8") from None
