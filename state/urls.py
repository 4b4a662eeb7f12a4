"""From a store's URL to the store."""

from pathlib import Path

from state.store import Misconfigured, Store

_SQLITE = "sqlite:///"
_REDIS_SCHEMES = [f"{name}{kind}" for name in ("redis", "rediss") for kind in ("", "+cluster", "+sentinel")]


def open_store(url: str, create: bool = True) -> Store:
    """Nothing is reached until the first call. Each driver is imported only if it is used."""
    if url.partition("://")[0] in _REDIS_SCHEMES:
        from state.redis.store import RedisStore

        return RedisStore(url)
    if url.startswith(_SQLITE) and url.removeprefix(_SQLITE) not in ("", ":memory:"):
        from state.sqlite import SqliteStore

        path = Path(url.removeprefix(_SQLITE)).absolute()
        if not create and not path.exists():
            raise Misconfigured(f"there is no store at {path}")
        return SqliteStore(path)
    raise Misconfigured(
        f"{without_secrets(url)!r} is no store URL; use sqlite:///relative.db, sqlite:////absolute.db,"
        " redis://, redis+sentinel:// or redis+cluster://, with rediss for TLS"
    )


def without_secrets(url: str) -> str:
    """The URL less its user, password and query. Not parsed: a mistyped one must be as safe to show."""
    if url.startswith(_SQLITE):
        return url
    scheme, mark, rest = url.partition("://")
    if not mark:
        scheme, rest = "", url
    if "=" in rest.rpartition("@")[0].partition("?")[2]:  # a password may be on either side of that @
        rest = "…"
    return scheme + mark + rest.rpartition("@")[2].partition("?")[0]
