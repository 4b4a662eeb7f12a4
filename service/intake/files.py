"""Opens a file of any supported format as a table. The contents tell the format; the name is not needed."""

import gzip
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, cast

from service.errors import Problem
from service.intake.formats.compression import GZIP_ERRORS, GZIP_MAGIC, damaged
from service.intake.formats.csv_file import csv_grid
from service.intake.formats.json_file import json_grid, looks_like_json
from service.intake.formats.zip_file import ZIP_MAGIC, unpack_table
from service.intake.grid import Grid, Opener, text_opener
from service.intake.options import ReadOptions
from service.intake.tables.table import Table
from service.intake.tables.understood import understood

_OLD_EXCEL, _PARQUET, _WAV = b"\xd0\xcf\x11\xe0", b"PAR1", (b"RIFF", b"RIFX", b"RF64")
BINARY_MAGICS = (ZIP_MAGIC, _PARQUET, _OLD_EXCEL, *_WAV)


@contextmanager
def open_table(path: str, options: ReadOptions) -> Iterator[Table]:
    """`path` may be "-" for standard input. Bad contents raise Problem, here or as the rows are read."""
    with ExitStack() as stack:
        file = _rereadable(path, stack)
        opener = cast(Opener, partial(file.open, "rb"))
        if _magic(opener).startswith(GZIP_MAGIC):
            opener = cast(Opener, partial(gzip.open, file))
        try:
            yield understood(grid_of(opener, options.sheet, stack), options, stack)
        except GZIP_ERRORS as error:
            raise damaged(error) from None


def _rereadable(path: str, stack: ExitStack) -> Path:
    """A pipe is first copied to disk, since its last line may be what settles how to read its first."""
    if path != "-" and Path(path).is_file():
        return Path(path)
    source: IO[bytes] = sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).open("rb"))  # noqa: SIM115
    with (copy := _temporary(stack)).open("wb") as target:
        shutil.copyfileobj(source, target)
    return copy


def _magic(opener: Opener) -> bytes:
    with opener() as file:
        return file.read(4)


def grid_of(opener: Opener, sheet: str | None, stack: ExitStack, most_bytes: int = sys.maxsize) -> Grid:
    """An archive may unpack to `most_bytes`, which lie in a temporary file until `stack` closes."""
    names: list[str] = []
    while _magic(opener) == ZIP_MAGIC:
        if len(names) > 1:
            raise Problem(415, "this is an archive inside archives; unpack it")
        with (copy := _temporary(stack)).open("wb") as target:
            if (name := unpack_table(opener, target, most_bytes)) is None:
                break
        names.append(name)
        opener = cast(Opener, partial(copy.open, "rb"))
    grid = _grid(opener, sheet)
    return replace(grid, notes=(*(f"read {name!r} in the zip archive" for name in names), *grid.notes))


def _temporary(stack: ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="modewatch-"))) / "input"


def _grid(opener: Opener, sheet: str | None) -> Grid:
    magic = _magic(opener)
    if magic == ZIP_MAGIC:
        try:
            from service.intake.formats.xlsx_file import xlsx_grid
        except ModuleNotFoundError as error:
            raise Problem(
                415, f"this format needs {error.name}; install the extra, modewatch[files]"
            ) from None
        return xlsx_grid(opener, sheet)
    if magic == _PARQUET:
        from service.intake.formats.parquet_file import parquet_grid

        return parquet_grid(opener)
    if magic in _WAV:
        from service.intake.formats.wav_file import wav_grid

        return wav_grid(opener)
    if magic == _OLD_EXCEL:
        raise Problem(415, "this is an old .xls workbook, or one with a password; save it as .xlsx or CSV")
    return json_grid(text) if looks_like_json(text := text_opener(opener)) else csv_grid(text)
