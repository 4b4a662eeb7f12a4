"""A zip archive, which is either a workbook or holds one table."""

import shutil
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO

from service.errors import Problem
from service.intake.grid import Opener

ZIP_MAGIC = b"PK\x03\x04"

# The likeliest first, since a table often comes with a note on it.
_ENDINGS = (".csv", ".tsv", ".xlsx", ".parquet"), (".json", ".ndjson", ".jsonl"), (".dat", ".log"), (".txt",)
_MARKUP = 10  # a workbook's XML is about this many times as large as its table


def unpack_table(opener: Opener, target: IO[bytes], most_bytes: int) -> str | None:
    """Returns the table's name. A workbook is left as it is."""
    try:
        with opener() as file, zipfile.ZipFile(file) as archive:
            files = {each.filename: each.file_size for each in archive.infolist() if not each.is_dir()}
            is_workbook = "[Content_Types].xml" in files
            if sum(files.values()) > most_bytes * (_MARKUP if is_workbook else 1):
                raise Problem(413, f"the file unpacks to more than the limit of {most_bytes:,} bytes")
            if is_workbook:
                return None
            with archive.open(name := _table_among(list(files))) as member:
                shutil.copyfileobj(member, target)
            return name
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError) as error:
        raise Problem(
            400, f"this is not an .xlsx workbook or a zip archive, or is damaged: {error}"
        ) from None
    except RuntimeError:
        raise Problem(
            415, "the zip archive has a password, or a rare kind of compression; unpack it"
        ) from None


def _table_among(files: list[str]) -> str:
    if "mimetype" in files:
        raise Problem(415, "this is an OpenDocument file; save it as .xlsx or CSV")
    names = [name for name in files if not PurePosixPath(name).name.startswith(".")]
    likely = ([name for name in names if name.lower().endswith(endings)] for endings in _ENDINGS)
    if len(names := next(filter(None, likely), names)) != 1:
        some = ", ".join(map(repr, names[:5]))
        raise Problem(422, f"a zip archive must hold one table, and this has {some or 'none'}; unpack it")
    return names[0]
