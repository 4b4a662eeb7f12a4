"""Stops the SQLite file from growing while there is still room to delete a stream.

A delete is itself a write to the log, which can be used again only once its pages have fitted into the file.
"""

import shutil
import sys
from pathlib import Path
from sqlite3 import Connection

_PLENTY = 64 << 20  # bytes
_RESERVE = 8 << 20  # or a tenth of a smaller disk
_NO_LIMIT = 2**32 - 2  # pages
_CHECKPOINT_PAGES = 1000  # SQLite's default


def room_for(path: Path) -> int | None:
    """The size in bytes that the file may reach, or None while that is far off."""
    size, disk = path.stat().st_size, shutil.disk_usage(path.parent)
    # A new page is written twice: to the log, and then to the file.
    most = min(size + (disk.free - min(_RESERVE, disk.total // 10)) // 2, _largest_file())
    return most if most - size < _PLENTY else None


def limit_growth(db: Connection, room: int | None) -> None:
    (page,) = db.execute("PRAGMA page_size").fetchone()
    db.execute(f"PRAGMA max_page_count = {_NO_LIMIT if room is None else max(1, room // page)}")
    db.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_PAGES if room is None else 1}")


def _largest_file() -> int:
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    return sys.maxsize if limit == resource.RLIM_INFINITY else limit
