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

_EMPTY_LOGS = dict.fromkeys(LOGS, Append((), 0))
_pack_counts, _pack_log_counts = Struct(scripts.COUNTS).pack, Struct(scripts.LOG_COUNTS).pack


class Commits(Batcher[Sequence[Commit]]):
    def __init__(self, router: Router, shard: Shard, outbox_length: int) -> None:
        super().__init__(self._apply)
        self._router = router
        self._shard = shard
        self._outbox_length = outbox_length
        self._prefixes = {kind: shard.key(kind) for kind in ("stream", *LOGS)}

    async def _apply(self, lots: list[Sequence[Commit]]) -> list[object]:
        shard = self._shard
        keys = [shard.key("index"), shard.key("outbox")]
        values: list[str | bytes | int] = [self._outbox_length]
        for commit in chain.from_iterable(lots):
            self._add(commit, keys, values)
        command = ("EVALSHA", scripts.COMMIT, len(keys), *keys, *values)
        verdicts, resent = await self._router.insist(shard.slot, command, writes=True)
        results = iter([verdict == scripts.APPLIED or _failure(verdict, resent) for verdict in verdicts])
        return [list(islice(results, len(lot))) for lot in lots]

    def _add(self, commit: Commit, keys: list[str], values: list[str | bytes | int]) -> None:
        """In the order in which the script takes them. The first value has all the counts, to be fewer."""
        stream, start, log_counts = commit.stream, len(values), b""
        logs = {**_EMPTY_LOGS, **commit.logs} if commit.replace or not commit.logs else commit.logs
        keys.append(self._prefixes["stream"] + stream)
        values += (
            b"",
            stream,
            commit.expected or b"",
            commit.version,
            b"%.6f" % commit.written,
            commit.summary,
        )
        for name, data in commit.parts.items():
            values += PART + name, data
        for name in commit.dropped:
            values.append(PART + name)
        for log, (blocks, first) in logs.items():
            keys.append(self._prefixes[log] + stream)
            log_counts += _pack_log_counts(first, len(blocks))
            for block in blocks:
                values.append(b"%d:%b" % block)
        for name, data in commit.records.items():
            keys.append(self._shard.record(stream, name))
            values += data, milliseconds(commit.record_seconds)
        values += commit.events
        counts = len(commit.records), commit.replace, len(commit.parts), len(commit.dropped), len(logs)
        values[start] = _pack_counts(len(values) - start, *counts, len(commit.events)) + log_counts


def milliseconds(seconds: float) -> int:
    return max(1, round(seconds * 1000))


def _failure(verdict: int | bytes, resent: bool) -> Exception | bool:
    if isinstance(verdict, bytes):
        return refusal(verdict.decode(errors="replace"))
    if resent and verdict == scripts.CANNOT_TELL:
        return Unavailable("a reply from Redis was lost, and it is too late to tell if the write was made")
    return False
