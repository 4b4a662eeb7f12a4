"""Finds the Redis settings under which an acknowledged reading can be lost."""

from redis import exceptions

from state.redis.link import Link
from state.store import Misconfigured


async def risks_of(link: Link, is_cluster: bool) -> list[str]:
    try:
        lines = (await link.call(("INFO",))).decode().splitlines()
    except exceptions.ResponseError:
        return ["its settings cannot be read; see that appendonly is yes and maxmemory-policy is noeviction"]
    info = dict(line.split(":", 1) for line in lines if ":" in line)
    if info.get("cluster_enabled") == "1" and not is_cluster:
        raise Misconfigured("this Redis is a cluster; use a redis+cluster:// URL")
    if "sentinel_masters" in info:
        raise Misconfigured("this is a Redis Sentinel; use a redis+sentinel://HOST:PORT/NAME URL")
    risks = []
    if info.get("aof_enabled") != "1":
        risks.append("appendonly is off, so a restart loses all that came after the last dump; turn it on")
    elif await _setting(link, "appendfsync") == b"no":
        risks.append("appendfsync is no, so a power cut can lose half a minute; set it to everysec or always")
    if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
        risks.append(f"maxmemory-policy is {policy}, so Redis may drop state unasked; set it to noeviction")
    return risks


async def _setting(link: Link, name: str) -> bytes | None:
    try:
        found = await link.call(("CONFIG", "GET", name))
    except exceptions.ResponseError:  # hosted services often forbid CONFIG
        return None
    return bytes(found[1]) if found else None
