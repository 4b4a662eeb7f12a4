"""Writes a file so that a failure, or a cut of power, leaves what was there before."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

PRIVATE = 0o600


@contextmanager
def replacing(name: str | os.PathLike[str], mode: int = 0o666) -> Iterator[BinaryIO]:
    """The file takes its name only when it is whole. A pipe or a device is written directly.

    It has no permission beyond `mode`, the umask, and those of the file that it replaces.
    """
    path = Path(name)
    if path.exists() and not path.is_file():
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        mode &= target.stat().st_mode if target.exists() else mode
        draft.unlink(missing_ok=True)
        with open(draft, "xb", opener=partial(os.open, mode=mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if str(error.filename) in (str(draft), str(target)):
            error.filename = os.fspath(name)
        raise
    finally:
        if draft.exists():
            draft.unlink()
