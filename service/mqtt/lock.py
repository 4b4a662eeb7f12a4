"""Lets one worker on a machine hold the subscription. Several would each get every message, or lose order."""

import asyncio
import hashlib
import os
import sqlite3
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from pathlib import Path


@asynccontextmanager
async def machine_lock(name: str) -> AsyncIterator[None]:
    """Wait until no other process holds `name`. The system frees it if its holder dies."""
    digest = hashlib.sha256(f"{os.path.expanduser('~')} {name}".encode()).hexdigest()[:16]  # noqa: PTH111
    # An empty SQLite database is the standard library's one file lock that works on every system.
    with closing(sqlite3.connect(Path(tempfile.gettempdir(), f"modewatch-{digest}.lock"), timeout=0)) as lock:
        while not _take(lock):
            await asyncio.sleep(0.5)
        yield


def _take(lock: sqlite3.Connection) -> bool:
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return False
    return True
