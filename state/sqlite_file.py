"""A connection to the SQLite file, on a thread of its own, with one transaction for each batch of calls."""

import asyncio
import sqlite3
import stat
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from state.batcher import Batcher
from state.sqlite_room import limit_growth, room_for
from state.store import Misconfigured, Unavailable

T = TypeVar("T")
Work = Callable[[sqlite3.Connection], object]

LAYOUT = 1
_APPLICATION = int.from_bytes(b"mdwt")
_BUSY_SECONDS = 3.0
_TABLES = (
    """CREATE TABLE streams (
        key INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE,
        version BLOB NOT NULL, written REAL NOT NULL, summary BLOB NOT NULL)""",
    "CREATE TABLE parts (stream INTEGER, name TEXT, data BLOB NOT NULL, PRIMARY KEY (stream, name))",
    """CREATE TABLE logs (
        stream INTEGER, log TEXT, last INTEGER, data BLOB NOT NULL,
        PRIMARY KEY (stream, log, last)) WITHOUT ROWID""",
    """CREATE TABLE records (
        scope TEXT, name TEXT, expires REAL NOT NULL, data BLOB NOT NULL, PRIMARY KEY (scope, name))""",
    "CREATE INDEX records_by_expiry ON records (expires)",
    "CREATE TABLE events (position INTEGER PRIMARY KEY, stream TEXT NOT NULL, data BLOB NOT NULL)",
)


class Full(Unavailable):
    """The disk is, or the file is as large as it may be. Nothing was written."""


_KINDS = {
    "SQLITE_NOTADB": Misconfigured,
    "SQLITE_CANTOPEN": Misconfigured,
    "SQLITE_FULL": Full,
    "SQLITE_IOERR_WRITE": Full,
}


class Session:
    def __init__(self, path: Path, begin: str, keeps_reserve: bool = False) -> None:
        self.failed = False  # whether the last batch did
        self._path = path
        self._begin = begin
        self._keeps_reserve = keeps_reserve
        self._room: int | None = None
        self._was_full = False
        self._db: sqlite3.Connection | None = None
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="sqlite")
        self._batcher: Batcher[Work] = Batcher(self._send)

    def run(self, work: Callable[[sqlite3.Connection], T]) -> Awaitable[T]:
        return self._batcher.submit(work)

    async def close(self) -> None:
        await self._batcher.idle()
        await asyncio.get_running_loop().run_in_executor(self._thread, self._disconnect)
        self._thread.shutdown()

    def _send(self, batch: list[Work]) -> Awaitable[list[object]]:
        return asyncio.get_running_loop().run_in_executor(self._thread, self._transact, batch)

    def _transact(self, batch: list[Work]) -> list[object]:
        self.failed = True
        try:
            db = self._db = self._db or _connect(self._path)
            if self._keeps_reserve:
                self._mind_the_reserve(db)
            db.execute(self._begin)
            results = [work(db) for work in batch]
            db.execute("COMMIT")
            self.failed = self._was_full = False
            return results
        except (sqlite3.Error, OSError) as error:
            kind = _KINDS.get(getattr(error, "sqlite_errorname", ""), Unavailable)
            self._was_full = kind is Full
            raise kind(f"SQLite: {error}") from None
        finally:
            if self.failed:
                self._disconnect()  # which rolls back; and a new connection sees a file made writable again

    def _mind_the_reserve(self, db: sqlite3.Connection) -> None:
        if self._was_full:  # while this fails, what is left of the log is kept for a delete
            db.execute("PRAGMA wal_checkpoint(RESTART)")
        if (room := room_for(self._path)) != self._room:
            limit_growth(db, room)
            self._room = room

    def _disconnect(self) -> None:
        if self._db is not None:
            self._db.close()
            self._db = self._room = None


def _connect(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=_BUSY_SECONDS, isolation_level=None)
    try:
        is_new = _is_new(db)
        _keep_private(path)
        if is_new:
            _turn_on_the_log(db)
            _lay_out(db)
        db.execute("PRAGMA synchronous = FULL")  # a commit that has returned survives a power cut
        db.execute("PRAGMA fullfsync = ON")  # on macOS, a plain sync leaves it in the drive's cache
        db.execute("PRAGMA secure_delete = FAST")  # some builds would write each freed page, which takes room
        db.execute("PRAGMA journal_size_limit = 67108864")
    except Exception:
        db.close()
        raise
    return db


def _keep_private(path: Path) -> None:
    """Leave to its owner a file that all users could use. One that is shared with a group alone stays so.

    SQLite gives a new log the file's permissions. To open the file here would cost this process its locks.
    """
    for suffix in ("", "-wal", "-shm"):
        file = Path(f"{path.resolve()}{suffix}")
        with suppress(OSError):  # it is not there, or not ours
            if (mode := file.stat().st_mode) & stat.S_IRWXO:
                file.chmod(mode & stat.S_IRWXU)


def _turn_on_the_log(db: sqlite3.Connection) -> None:
    """For this one change SQLite does not wait its turn, and two workers may make the file at once."""
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            db.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname != "SQLITE_BUSY" or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _is_new(db: sqlite3.Connection) -> bool:
    """Refuses, before anything is written, a file that is not ours or is newer than we are."""
    application, layout, tables = db.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if tables and application != _APPLICATION:
        raise Misconfigured("the SQLite file belongs to another program")
    if layout > LAYOUT:
        raise Misconfigured(f"the file has layout {layout}, from a newer modewatch; this one knows {LAYOUT}")
    return not tables


def _lay_out(db: sqlite3.Connection) -> None:
    db.execute("BEGIN IMMEDIATE")
    if _is_new(db):  # or another process was quicker
        for statement in _TABLES:
            db.execute(statement)
        db.execute(f"PRAGMA application_id = {_APPLICATION}")
        db.execute(f"PRAGMA user_version = {LAYOUT}")
    db.execute("COMMIT")
