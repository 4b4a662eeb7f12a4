"""The embedded store: one SQLite file, which the workers of one machine can share."""

import math
import time
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from sqlite3 import Connection
from typing import Any

from state.sqlite_file import Full, Session
from state.store import EVENTS_KEPT, VERSION_BYTES, Commit, Entry, Stored, Summary

_CONDEMNED = bytes(VERSION_BYTES)  # the version of a stream that is being deleted
_LEDGER, _HOLDER = "/ledger", "/holder"  # scopes of records, which no stream can have as its id
_PROBE_AFTER_FAILURE = 1 << 18  # bytes; a nearly full disk may have room for a tiny write and for no commit


class SqliteStore:
    """See `Store` for what each method promises."""

    def __init__(self, path: Path) -> None:
        self._writer = Session(path, "BEGIN IMMEDIATE", keeps_reserve=True)
        self._deleter = Session(path, "BEGIN IMMEDIATE")  # which may use that reserve
        self._reader = Session(path, "BEGIN")  # apart, so that no read waits for the disk to sync

    async def inspect(self) -> list[str]:
        await self._rows("SELECT 1")
        return []

    async def probe(self) -> None:
        await self.put_record("", "probe", bytes(_PROBE_AFTER_FAILURE if self._writer.failed else 1), 1)

    async def close(self) -> None:
        await self._reader.close()
        await self._deleter.close()
        await self._writer.close()

    async def commit(self, commit: Commit) -> bool:
        return await self._writer.run(partial(_commit, commit))

    async def commit_each(self, commits: Sequence[Commit]) -> Sequence[bool | Exception]:
        return await self._writer.run(lambda db: [_commit(commit, db) for commit in commits])

    async def is_at(self, stream: str, version: bytes | None) -> bool:
        return await self.versions([stream]) == [version]

    async def versions(self, streams: Sequence[str]) -> list[bytes | None]:
        return await self._reader.run(lambda db: [_version(stream, db) for stream in streams])

    async def load(
        self, stream: str, logs: Sequence[str] = (), parts: Sequence[str] | None = None
    ) -> Stored | None:
        return await self._reader.run(partial(_load, stream, logs, parts))

    async def summary(self, stream: str) -> Summary | None:
        rows = await self._rows(
            "SELECT version, written, CAST(summary AS BLOB) FROM streams WHERE id = ?", stream
        )
        return Summary(*rows[0]) if rows else None

    async def summaries(self, streams: Sequence[str]) -> list[bytes | None]:
        query = f"SELECT id, CAST(summary AS BLOB) FROM streams WHERE id IN ({', '.join('?' * len(streams))})"
        return list(map(dict(await self._rows(query, *streams)).get, streams))

    async def delete(self, stream: str, expected: bytes | None = None, event: bytes = b"") -> bool:
        try:
            return await self._writer.run(partial(_delete, stream, expected, event))
        except Full:
            pass
        # To free a page is to write it, so it goes piece by piece. Cut short, this leaves it damaged.
        if not await self._deleter.run(partial(_condemn, stream, expected)):
            return False
        while await self._deleter.run(partial(_shorten, stream)):
            pass
        return await self._deleter.run(partial(_delete, stream, _CONDEMNED, event))

    async def scan(self, start: str, about: int) -> list[str]:
        rows = await self._rows("SELECT id FROM streams WHERE id >= ? ORDER BY id LIMIT ?", start, about)
        return [stream for (stream,) in rows]

    async def count(self) -> int:
        return int((await self._rows("SELECT count(*) FROM streams"))[0][0])

    async def record(self, scope: str, name: str) -> bytes | None:
        rows = await self._rows(
            "SELECT data FROM records WHERE scope = ? AND name = ? AND expires > ?", scope, name, time.time()
        )
        return bytes(rows[0][0]) if rows else None

    async def put_record(self, scope: str, name: str, data: bytes, seconds: float) -> None:
        await self._writer.run(partial(_put_record, scope, name, data, seconds))

    async def hold(self, holder: str, seconds: float, changes: Mapping[str, bytes | None]) -> bool:
        if await self.record(_HOLDER, "") not in (None, holder.encode()):  # so those who wait do not write
            return False
        return await self._writer.run(partial(_hold, holder.encode(), seconds, changes))

    async def ledger(self) -> dict[str, bytes]:
        return dict(await self._rows("SELECT name, data FROM records WHERE scope = ?", _LEDGER))

    async def events(self, after: int, limit: int) -> list[Entry]:
        rows = await self._rows("SELECT * FROM events WHERE position > ? ORDER BY 1 LIMIT ?", after, limit)
        return [Entry(*row) for row in rows]

    async def last_event(self) -> int:
        return int((await self._rows("SELECT coalesce(max(position), 0) FROM events"))[0][0])

    async def _rows(self, query: str, *values: object) -> list[Any]:
        return await self._reader.run(lambda db: db.execute(query, values).fetchall())


def _commit(commit: Commit, db: Connection) -> bool:
    row = (commit.version, commit.written, commit.summary, commit.stream)
    if commit.expected is None:
        swap = "INSERT OR IGNORE INTO streams (version, written, summary, id) VALUES (?, ?, ?, ?)"
        swapped = db.execute(swap, row)
    else:
        swap = "UPDATE streams SET version = ?, written = ?, summary = ? WHERE id = ? AND version = ?"
        swapped = db.execute(swap, (*row, commit.expected))
    if not swapped.rowcount:
        return False
    (key,) = db.execute("SELECT key FROM streams WHERE id = ?", (commit.stream,)).fetchone()
    if commit.replace:
        _empty(key, db)
    for name in commit.dropped:
        db.execute("DELETE FROM parts WHERE stream = ? AND name = ?", (key, name))
    db.executemany(
        "INSERT INTO parts VALUES (?, ?, ?) ON CONFLICT (stream, name) DO UPDATE SET data = excluded.data",
        [(key, name, data) for name, data in commit.parts.items()],
    )
    for log, (blocks, first) in commit.logs.items():
        db.executemany("INSERT OR REPLACE INTO logs VALUES (?, ?, ?, ?)", [(key, log, *b) for b in blocks])
        if first > 1:
            db.execute("DELETE FROM logs WHERE stream = ? AND log = ? AND last < ?", (key, log, first))
    for name, data in commit.records.items():
        _put_record(commit.stream, name, data, commit.record_seconds, db)
    for data in commit.events:
        _add_event(commit.stream, data, db)
    return True


def _add_event(stream: str, data: bytes, db: Connection) -> None:
    position = db.execute("INSERT INTO events VALUES (NULL, ?, ?)", (stream, data)).lastrowid or 0
    if position % 64 == 0:
        db.execute("DELETE FROM events WHERE position <= ?", (position - EVENTS_KEPT,))


def _version(stream: str, db: Connection) -> bytes | None:
    row = db.execute("SELECT version FROM streams WHERE id = ?", (stream,)).fetchone()
    return row[0] if row else None


def _load(stream: str, logs: Sequence[str], names: Sequence[str] | None, db: Connection) -> Stored | None:
    row = db.execute("SELECT key, version, CAST(summary AS BLOB) FROM streams WHERE id = ?", (stream,))
    key, version, summary = row.fetchone() or (None, b"", b"")
    if key is None:
        return None
    query = "SELECT name, CAST(data AS BLOB) FROM parts WHERE stream = ?"
    query += "" if names is None else f" AND name IN ({', '.join('?' * len(names))})"
    parts = dict(db.execute(query, (key, *(names or ()))))
    query = "SELECT CAST(data AS BLOB) FROM logs WHERE stream = ? AND log = ? ORDER BY last"
    blocks = {log: [data for (data,) in db.execute(query, (key, log))] for log in logs}
    return Stored(version, summary, parts, blocks)


def _delete(stream: str, expected: bytes | None, event: bytes, db: Connection) -> bool:
    row = db.execute("SELECT key, version FROM streams WHERE id = ?", (stream,)).fetchone()
    if row is None or expected not in (None, row[1]):
        return False
    _empty(row[0], db)
    db.execute("DELETE FROM streams WHERE key = ?", (row[0],))
    if event:
        _add_event(stream, event, db)
    return True


def _condemn(stream: str, expected: bytes | None, db: Connection) -> bool:
    query = "UPDATE streams SET version = ?, summary = x'' WHERE id = ? AND version = coalesce(?, version)"
    return bool(db.execute(query, (_CONDEMNED, stream, expected)).rowcount)


def _shorten(stream: str, db: Connection) -> bool:
    condemned = "stream = (SELECT key FROM streams WHERE id = ? AND version = ?)"
    queries = (
        "DELETE FROM logs WHERE (stream, log, last) IN"
        f" (SELECT stream, log, last FROM logs WHERE {condemned} LIMIT 16)",
        f"DELETE FROM parts WHERE rowid IN (SELECT rowid FROM parts WHERE {condemned} LIMIT 4)",
    )
    db.execute("PRAGMA wal_autocheckpoint = 1")
    return any(db.execute(query, (stream, _CONDEMNED)).rowcount for query in queries)


def _empty(key: int, db: Connection) -> None:
    db.execute("DELETE FROM parts WHERE stream = ?", (key,))
    db.execute("DELETE FROM logs WHERE stream = ?", (key,))


def _hold(holder: bytes, seconds: float, changes: Mapping[str, bytes | None], db: Connection) -> bool:
    query = "SELECT 1 FROM records WHERE scope = ? AND expires > ? AND data != ?"
    if db.execute(query, (_HOLDER, time.time(), holder)).fetchone():
        return False
    _put_record(_HOLDER, "", holder, seconds, db)
    for name, data in changes.items():
        if data is None:
            db.execute("DELETE FROM records WHERE scope = ? AND name = ?", (_LEDGER, name))
        else:
            _put_record(_LEDGER, name, data, math.inf, db)
    return True


def _put_record(scope: str, name: str, data: bytes, seconds: float, db: Connection) -> None:
    now = time.time()
    # Each record clears away a few expired ones, so the table shrinks faster than it grows, with no pause.
    db.execute(
        "DELETE FROM records WHERE rowid IN (SELECT rowid FROM records WHERE expires <= ? LIMIT 8)", (now,)
    )
    db.execute("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)", (scope, name, now + seconds, data))
