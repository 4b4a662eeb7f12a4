"""What a Redis URL says."""

from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import unquote, urlsplit

from redis.asyncio.connection import Connection, parse_url

from state.store import Misconfigured

Node = tuple[str, int]

_CREDENTIALS = ("username", "password")
_OPTIONS = frozenset(
    {"db", "client_name", "replicas", *_CREDENTIALS}
    | {"ssl_ca_certs", "ssl_certfile", "ssl_keyfile", "ssl_password", "ssl_cert_reqs", "ssl_check_hostname"}
    | {f"sentinel_{name}" for name in _CREDENTIALS}
)


@dataclass(frozen=True)
class Address:
    seeds: tuple[Node, ...]  # the one server that the URL names, or its sentinels
    is_cluster: bool
    primary_name: str | None  # by which the sentinels know the primary
    replicas: int  # that must have a write before it counts as done
    connection_class: type[Connection]
    options: dict[str, Any] = field(repr=False)
    sentinel_credentials: dict[str, str] = field(repr=False)

    @classmethod
    def parse(cls, url: str) -> "Address":
        scheme, _, rest = url.partition("://")
        protocol, _, kind = scheme.partition("+")
        try:
            sentinels, name, rest = _split_sentinels(rest) if kind == "sentinel" else ((), None, rest)
            options: dict[str, Any] = dict(parse_url(f"{protocol}://{rest}"))
            replicas = int(options.pop("replicas", 0))
        except ValueError:  # its text may quote a piece of the password
            raise Misconfigured(
                "the Redis URL is malformed; percent-encode any of / ? # @ in its password"
            ) from None
        if replicas < 0:
            raise Misconfigured("in the Redis URL, replicas must be 0 or more")
        server = (options.pop("host", "localhost"), options.pop("port", 6379))
        connection_class = options.pop("connection_class", Connection)
        _check_options(options, protocol, kind)
        credentials = {key: its for key in _CREDENTIALS if (its := options.pop(f"sentinel_{key}", None))}
        seeds = sentinels or (server,)
        return cls(seeds, kind == "cluster", name, replicas, connection_class, options, credentials)

    def of_sentinels(self) -> list["Address"]:
        """With the credentials to try. Unless the URL says, sentinels may want none, or the store's."""
        shared = {key: value for key, value in self.options.items() if key not in ("db", *_CREDENTIALS)}
        stores = {key: self.options[key] for key in _CREDENTIALS if key in self.options}
        trials = [self.sentinel_credentials] + [stores] * bool(stores and not self.sentinel_credentials)
        return [replace(self, options=shared | credentials) for credentials in trials]

    def connection(self, node: Node) -> Connection:
        # A link times whole batches, so no timeout is set for each reply.
        return self.connection_class(
            host=node[0], port=node[1], protocol=2, socket_timeout=None, **self.options
        )


def _split_sentinels(rest: str) -> tuple[tuple[Node, ...], str, str]:
    """The sentinels, the primary's name, and what is left of the URL, which is as for a single server."""
    place, mark, query = rest.partition("?")
    authority, _, path = place.partition("/")
    user, at, hosts = authority.rpartition("@")
    name, _, database = path.rstrip("/").partition("/")
    parts = [urlsplit(f"//{host}") for host in hosts.split(",")]
    nodes = [(each.hostname or "", each.port or 26379) for each in parts]
    if not (name and all(host for host, _ in nodes) and (database or "0").isdecimal()):
        raise Misconfigured(
            "give the sentinels and the primary's name as redis+sentinel://HOST:PORT,HOST:PORT/NAME[/DATABASE]"
        )
    return tuple(dict.fromkeys(nodes)), unquote(name), f"{user}{at}primary/{database}{mark}{query}"


def _check_options(options: dict[str, Any], protocol: str, kind: str) -> None:
    allowed = {"ssl": protocol == "rediss", "sentinel": kind == "sentinel"}
    if any(name not in _OPTIONS or not allowed.get(name.partition("_")[0], True) for name in options):
        raise Misconfigured(
            f"the Redis URL's query takes only {', '.join(sorted(_OPTIONS))};"
            " ssl_* only with rediss://, and sentinel_* only with redis+sentinel://"
        )
