"""What a Redis URL says."""

from dataclasses import dataclass, field
from typing import Any

from redis.asyncio.connection import Connection, parse_url

from state.store import Misconfigured

Node = tuple[str, int]

_OPTIONS = frozenset(
    {"db", "username", "password", "client_name"}
    | {"ssl_ca_certs", "ssl_certfile", "ssl_keyfile", "ssl_password", "ssl_cert_reqs", "ssl_check_hostname"}
)


@dataclass(frozen=True)
class Address:
    seed: Node
    is_cluster: bool
    replicas: int  # that must have a write before it counts as done
    connection_class: type[Connection]
    options: dict[str, Any] = field(repr=False)

    @classmethod
    def parse(cls, url: str) -> "Address":
        scheme, _, rest = url.partition("://")
        try:
            options: dict[str, Any] = dict(parse_url(f"{scheme.removesuffix('+cluster')}://{rest}"))
            replicas = int(options.pop("replicas", 0))
        except ValueError:  # its text may quote a piece of the password
            raise Misconfigured(
                "the Redis URL is malformed; percent-encode any of / ? # @ in its password"
            ) from None
        if replicas < 0:
            raise Misconfigured("in the Redis URL, replicas must be 0 or more")
        seed = (options.pop("host", "localhost"), options.pop("port", 6379))
        connection_class = options.pop("connection_class", Connection)
        is_tls = scheme.startswith("rediss")
        if any(name not in _OPTIONS or (name.startswith("ssl_") and not is_tls) for name in options):
            known = ", ".join(sorted(_OPTIONS | {"replicas"}))
            raise Misconfigured(f"the Redis URL's query takes only {known}; and ssl_* only with rediss://")
        return cls(seed, scheme.endswith("+cluster"), replicas, connection_class, options)

    def connection(self, node: Node) -> Connection:
        # A link times whole batches, so no timeout is set for each reply.
        return self.connection_class(
            host=node[0], port=node[1], protocol=2, socket_timeout=None, **self.options
        )
