"""Sends the commits that come together for one shard as one call of a script."""

from collections.abc import Sequence
from itertools import chain, islice
from struct import Struct

from state.batcher import Batcher
from state.redis import scripts
from state.redis.router import Router, refusal
from state.redis.shards import Shard
from state.store import LOGS, Append, Commit, Unavailable

PART = "p:"  # before a part's name, in a stream's hash

_NOTHING = Append((), 0)
_COUNTS = Struct(scripts.COUNTS)


class Commits(Batcher[Sequence[Commit]]):
    def __init__(self, router: Router, shard: Shard, outbox_length: int) -> None:
        super().__init__(self._apply)
        self._router = router
        self._shard = shard
        self._outbox_length = outbox_length
        self._prefixes = [shard.key(kind) for kind in ("stream", *LOGS)]

    async def _apply(self, lots: list[Sequence[Commit]]) -> list[object]:
        shard, (stream, readings, episodes) = self._shard, self._prefixes
        keys = [shard.key("index"), shard.key("outbox")]
        values: list[str | bytes | int] = [self._outbox_length]
        for commit in chain.from_iterable(lots):
            keys += stream + commit.stream, readings + commit.stream, episodes + commit.stream
            for name in commit.records:
                keys.append(shard.record(commit.stream, name))
            values += _arguments(commit)
        command = ("EVALSHA", scripts.COMMIT, len(keys), *keys, *values)
        verdicts, resent = await self._router.insist(shard.slot, command, writes=True)
        results = iter([verdict == scripts.APPLIED or _failure(verdict, resent) for verdict in verdicts])
        return [list(islice(results, len(lot))) for lot in lots]


def milliseconds(seconds: float) -> int:
    return max(1, round(seconds * 1000))


def _arguments(commit: Commit) -> list[str | bytes | int]:
    """In the order in which the script takes them. The first has all the counts, to be fewer."""
    readings, episodes = commit.logs.get(LOGS[0], _NOTHING), commit.logs.get(LOGS[1], _NOTHING)
    values: list[str | bytes | int] = [b"", commit.stream, commit.expected or b"", commit.version]
    values += b"%.6f" % commit.written, commit.summary
    for name, data in commit.parts.items():
        values += PART + name, data
    for name in commit.dropped:
        values.append(PART + name)
    for block in (*readings.blocks, *episodes.blocks):
        values.append(b"%d:%b" % block)
    for data in commit.records.values():
        values += data, milliseconds(commit.record_seconds)
    values += commit.events
    counts = len(values), len(commit.records), commit.replace, len(commit.parts), len(commit.dropped)
    values[0] = _COUNTS.pack(
        *counts, readings.first, len(readings.blocks), episodes.first, len(episodes.blocks)
    )
    return values


def _failure(verdict: int | bytes, resent: bool) -> Exception | bool:
    if isinstance(verdict, bytes):
        return refusal(verdict.decode(errors="replace"))
    if resent and verdict == scripts.CANNOT_TELL:
        return Unavailable("a reply from Redis was lost, and it is too late to tell if the write was made")
    return False
