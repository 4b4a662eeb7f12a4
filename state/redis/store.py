"""The store protocol in Redis commands. A stream is one hash, and a list for each of its logs."""

import asyncio
from collections.abc import Sequence
from itertools import chain

from state.redis import scripts
from state.redis.address import Address
from state.redis.events import EventLog
from state.redis.link import Command
from state.redis.router import Router
from state.redis.safety import risks_of
from state.redis.shards import CLUSTER_SHARDS, Shard, make_shards, shard_of
from state.store import LOGS, VERSION_BYTES, Append, Commit, Damaged, Entry, Stored, Summary, Unavailable

_PART = "p:"
_NOTHING = Append((), 0)


class RedisStore:
    """See `Store` for what each method promises."""

    def __init__(self, url: str) -> None:
        self._address = Address.parse(url)
        self._router = Router(self._address)
        self._shards = make_shards(CLUSTER_SHARDS if self._address.is_cluster else 1)
        self._events = EventLog(self._router, self._shards)

    async def inspect(self) -> list[str]:
        return [
            f"Redis at {host}:{port}: {risk}"
            for (host, port), link in (await self._router.primaries()).items()
            for risk in await risks_of(link, self._address.is_cluster)
        ]

    async def probe(self) -> None:
        await asyncio.gather(*map(self._touch, self._shards))

    async def close(self) -> None:
        await self._router.close()

    async def commit(self, commit: Commit) -> bool:
        shard = shard_of(commit.stream, self._shards)
        verdict, resent = await self._router.insist(shard.slot, self._command(shard, commit), writes=True)
        if resent and verdict == scripts.CANNOT_TELL:
            raise Unavailable("a reply from Redis was lost, and it is too late to tell if the write was made")
        return bool(verdict == scripts.APPLIED)

    async def is_at(self, stream: str, version: bytes | None) -> bool:
        shard = shard_of(stream, self._shards)
        trail = await self._router.run(shard.slot, "HGET", shard.key("stream", stream), "trail")
        if self._address.replicas:
            await self._touch(shard)  # replicas that have this write have all the earlier ones
        return version == (trail[:VERSION_BYTES] if trail else None)

    async def load(self, stream: str, logs: Sequence[str] = ()) -> Stored | None:
        shard = shard_of(stream, self._shards)
        keys = [shard.key(kind, stream) for kind in ("stream", *logs)]
        pairs, *lists = await self._router.run(shard.slot, "EVALSHA", scripts.LOAD, len(keys), *keys)
        if not pairs:
            return None
        names = (name.decode(errors="replace") for name in pairs[::2])
        fields = dict(zip(names, pairs[1::2], strict=True))
        if not fields.get("trail"):
            raise Damaged("it has no version")
        return Stored(
            fields["trail"][:VERSION_BYTES],
            fields.get("summary", b""),
            {name.removeprefix(_PART): data for name, data in fields.items() if name.startswith(_PART)},
            {log: [b.partition(b":")[2] for b in blocks] for log, blocks in zip(logs, lists, strict=True)},
        )

    async def summary(self, stream: str) -> Summary | None:
        shard = shard_of(stream, self._shards)
        found = await self._router.run(
            shard.slot, "HMGET", shard.key("stream", stream), "trail", "written", "summary"
        )
        try:
            return Summary(found[0][:VERSION_BYTES], float(found[1]), found[2] or b"") if any(found) else None
        except (TypeError, ValueError):
            raise Damaged("its version or time of writing is unreadable") from None

    async def delete(self, stream: str, expected: bytes | None = None) -> bool:
        shard = shard_of(stream, self._shards)
        command: Command = ("EVALSHA", scripts.DELETE, 4, *_keys(shard, stream), stream, expected or b"")
        # A read first, to find a stale connection: sent twice, this could remove a stream made in between.
        await self._router.run(shard.slot, "EXISTS", shard.key("stream", stream))
        return bool(await self._router.send(shard.slot, command, writes=True))

    async def scan(self, start: str, about: int) -> list[str]:
        each = about if len(self._shards) == 1 else 2 * about // len(self._shards) + 8
        span = (f"[{start}", "+", "LIMIT", 0, each)
        pages = await asyncio.gather(
            *(
                self._router.run(shard.slot, "ZRANGEBYLEX", shard.key("index"), *span)
                for shard in self._shards
            )
        )
        # Past the end of a full page, that shard may have ids that we have not seen.
        horizon = min((page[-1] for page in pages if len(page) == each), default=b"\xff")
        return [stream.decode() for stream in sorted(chain(*pages)) if stream <= horizon]

    async def count(self) -> int:
        counts = (self._router.run(shard.slot, "ZCARD", shard.key("index")) for shard in self._shards)
        return int(sum(await asyncio.gather(*counts)))

    async def record(self, scope: str, name: str) -> bytes | None:
        shard = shard_of(scope, self._shards)
        data: bytes | None = await self._router.run(shard.slot, "GET", shard.record(scope, name))
        return data

    async def put_record(self, scope: str, name: str, data: bytes, seconds: float) -> None:
        shard = shard_of(scope, self._shards)
        life = _milliseconds(seconds)
        await self._router.run(shard.slot, "SET", shard.record(scope, name), data, "PX", life, writes=True)

    async def events(self, after: int, limit: int) -> list[Entry]:
        return await self._events.read(after, limit)

    async def last_event(self) -> int:
        return await self._events.last()

    async def _touch(self, shard: Shard) -> None:
        await self._router.run(shard.slot, "SET", shard.key("probe"), 1, "PX", 1000, writes=True)

    def _command(self, shard: Shard, commit: Commit) -> Command:
        """In the order in which the script takes its arguments."""
        keys = [*_keys(shard, commit.stream), shard.key("outbox")]
        keys += [shard.record(commit.stream, name) for name in commit.records]
        values: list[str | bytes | int | float] = [commit.stream, commit.expected or b"", commit.version]
        values += (commit.written, commit.summary, int(commit.replace), len(commit.parts))
        for name, data in commit.parts.items():
            values += (_PART + name, data)
        for log in LOGS:
            blocks, first = commit.logs.get(log, _NOTHING)
            values += (first, len(blocks), *(b"%d:%b" % block for block in blocks))
        values += (_milliseconds(commit.record_seconds), *commit.records.values())
        values += (self._events.outbox_length, *commit.events)
        return ("EVALSHA", scripts.COMMIT, len(keys), *keys, *values)


def _keys(shard: Shard, stream: str) -> list[str]:
    return [shard.key("stream", stream), *(shard.key(log, stream) for log in LOGS), shard.key("index")]


def _milliseconds(seconds: float) -> int:
    return max(1, round(seconds * 1000))
