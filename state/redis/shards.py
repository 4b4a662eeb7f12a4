"""The names of the keys. All of this is stored layout: a change would hide existing data."""

from dataclasses import dataclass
from itertools import count
from zlib import crc32

from redis.crc import REDIS_CLUSTER_HASH_SLOTS as SLOTS
from redis.crc import key_slot

CLUSTER_SHARDS = 64


@dataclass(frozen=True, slots=True)
class Shard:
    slot: int
    prefix: str  # it holds the key's first braces, which alone are a hash tag, so an id may have its own

    def key(self, kind: str, name: str = "") -> str:
        return f"{self.prefix}{kind}:{name}"

    def record(self, scope: str, name: str) -> str:
        return self.key("record", f"{len(scope)}:{scope}:{name}")


def make_shards(wanted: int) -> list[Shard]:
    """Shards whose slots are evenly spaced, so that nodes with equal ranges of slots get equal shares."""
    found: dict[int, Shard] = {}
    tags = map(str, count())
    while len(found) < wanted:
        tag = next(tags)
        slot = key_slot(tag.encode())
        found.setdefault(slot * wanted // SLOTS, Shard(slot, f"modewatch:{{{tag}}}:"))
    return [found[place] for place in range(wanted)]


def shard_of(stream: str, shards: list[Shard]) -> Shard:
    return shards[crc32(stream.encode()) % len(shards)]
