"""The store protocol in Redis commands. A stream is one hash, and a list for each of its logs."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import cast

from state.redis import scripts
from state.redis.address import Address
from state.redis.commits import PART, Commits, milliseconds
from state.redis.events import EventLog
from state.redis.link import Command
from state.redis.router import Router
from state.redis.safety import risks_of
from state.redis.shards import CLUSTER_SHARDS, Shard, make_shards, shard_of
from state.store import LOGS, VERSION_BYTES, Commit, Damaged, Entry, Misconfigured, Stored, Summary


class RedisStore:
    """See `Store` for what each method promises."""

    def __init__(self, url: str) -> None:
        self._address = Address.parse(url)
        self._router = Router(self._address)
        self._shards = make_shards(CLUSTER_SHARDS if self._address.is_cluster else 1)
        self._events = EventLog(self._router, self._shards)
        self._commits = {
            shard.slot: Commits(self._router, shard, self._events.outbox_length) for shard in self._shards
        }

    async def inspect(self) -> list[str]:
        return [
            f"Redis at {host}:{port}: {risk}"
            for (host, port), link in (await self._router.primaries()).items()
            for risk in await risks_of(link, self._address.is_cluster)
        ]

    async def probe(self) -> None:
        owners = await self._router.owners()
        by_node = {owners[shard.slot]: shard for shard in self._shards}
        await asyncio.gather(*map(self._rehearse, by_node.values()))
        await asyncio.gather(*map(self._touch, self._shards))

    async def close(self) -> None:
        for commits in self._commits.values():
            await commits.idle()
        await self._router.close()

    async def commit(self, commit: Commit) -> bool:
        (verdict,) = await self._commits[shard_of(commit.stream, self._shards).slot].submit([commit])
        if isinstance(verdict, Exception):
            raise verdict
        return bool(verdict)

    async def commit_each(self, commits: Sequence[Commit]) -> Sequence[bool | Exception]:
        if len(self._shards) == 1:
            verdicts: list[bool | Exception] = await self._commits[self._shards[0].slot].submit(commits)
            return verdicts
        sent = [self._commits[shard_of(each.stream, self._shards).slot].submit([each]) for each in commits]
        found = await asyncio.gather(*sent, return_exceptions=True)
        return [each if isinstance(each, Exception) else cast(list[bool], each)[0] for each in found]

    async def is_at(self, stream: str, version: bytes | None) -> bool:
        shard = shard_of(stream, self._shards)
        key = shard.key("stream", stream)
        if self._address.replicas:  # in one call, or a failover could come between the look and the wait
            command = ("EVALSHA", scripts.CONFIRM, 2, shard.key("index"), key)
            trail = await self._router.run(shard.slot, *command, writes=True)
        else:
            trail = await self._router.run(shard.slot, "HGET", key, "trail")
        return version == (trail[:VERSION_BYTES] if trail else None)

    async def versions(self, streams: Sequence[str]) -> list[bytes | None]:
        return await self._of_each(scripts.VERSIONS, streams)

    async def summaries(self, streams: Sequence[str]) -> list[bytes | None]:
        return await self._of_each(scripts.SUMMARIES, streams)

    async def load(
        self, stream: str, logs: Sequence[str] = (), parts: Sequence[str] | None = None
    ) -> Stored | None:
        shard = shard_of(stream, self._shards)
        keys = [shard.key(kind, stream) for kind in ("stream", *logs)]
        names = [] if parts is None else ["trail", "summary", *[PART + name for name in parts]]
        if names and not logs:  # the usual load, which needs no script
            values, lists = await self._router.run(shard.slot, "HMGET", keys[0], *names), []
        else:
            command: Command = ("EVALSHA", scripts.LOAD, len(keys), *keys, *names)
            values, *lists = await self._router.run(shard.slot, *command)
        if not names:
            names, values = [name.decode(errors="replace") for name in values[::2]], values[1::2]
        fields = {name: value for name, value in zip(names, values, strict=True) if value is not None}
        if not fields:
            return None
        if not fields.get("trail"):
            raise Damaged("it has no version")
        return Stored(
            fields["trail"][:VERSION_BYTES],
            fields.get("summary", b""),
            {name[len(PART) :]: data for name, data in fields.items() if name.startswith(PART)},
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

    async def delete(self, stream: str, expected: bytes | None = None, event: bytes = b"") -> bool:
        shard = shard_of(stream, self._shards)
        keys = [
            shard.key("index"),
            shard.key("outbox"),
            *(shard.key(kind, stream) for kind in ("stream", *LOGS)),
        ]
        values = (stream, expected or b"", event, self._events.outbox_length)
        command: Command = ("EVALSHA", scripts.DELETE, len(keys), *keys, *values)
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
        life = milliseconds(seconds)
        await self._router.run(shard.slot, "SET", shard.record(scope, name), data, "PX", life, writes=True)

    async def hold(self, holder: str, seconds: float, changes: Mapping[str, bytes | None]) -> bool:
        shard = self._shards[0]
        values: list[str | bytes | int] = [
            shard.key("holder"),
            shard.key("ledger"),
            holder,
            milliseconds(seconds),
        ]
        for name, data in changes.items():
            values += [name, data or b""]
        return bool(await self._router.run(shard.slot, "EVALSHA", scripts.HOLD, 2, *values, writes=True))

    async def ledger(self) -> dict[str, bytes]:
        shard = self._shards[0]
        (flat,) = await self._router.run(shard.slot, "EVALSHA", scripts.LOAD, 1, shard.key("ledger"))
        return {name.decode(): data for name, data in zip(flat[::2], flat[1::2], strict=True)}

    async def events(self, after: int, limit: int) -> list[Entry]:
        return await self._events.read(after, limit)

    async def last_event(self) -> int:
        return await self._events.last()

    async def _of_each(self, script: str, streams: Sequence[str]) -> list[bytes | None]:
        if len(self._shards) == 1 or len(streams) == 1:
            return await self._in_one_shard(script, streams)
        by_slot: defaultdict[int, list[str]] = defaultdict(list)
        for stream in streams:
            by_slot[shard_of(stream, self._shards).slot].append(stream)
        found = await asyncio.gather(*(self._in_one_shard(script, some) for some in by_slot.values()))
        values = dict(zip(chain(*by_slot.values()), chain(*found), strict=True))
        return [values[stream] for stream in streams]

    async def _in_one_shard(self, script: str, streams: Sequence[str]) -> list[bytes | None]:
        if not streams:
            return []
        shard = shard_of(streams[0], self._shards)
        keys = map(shard.key("stream").__add__, streams)
        return list(await self._router.run(shard.slot, "EVALSHA", script, len(streams), *keys))

    async def _touch(self, shard: Shard) -> None:
        await self._router.run(shard.slot, "SET", shard.key("probe"), 1, "PX", 1000, writes=True)

    async def _rehearse(self, shard: Shard) -> None:
        call = (1, shard.key("rehearsal"))
        await self._router.run(shard.slot, "EVAL", "return 1", *call)  # by which a script is loaded
        if refused := await self._router.run(shard.slot, "EVALSHA", scripts.REHEARSE, *call):
            raise Misconfigured(f"the Redis user has no permission to run {b', '.join(refused).decode()}")
