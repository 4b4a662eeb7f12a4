"""Gzip, unpacked no further than a limit."""

import gzip
import io
import zlib

from service.errors import Problem

GZIP_MAGIC = b"\x1f\x8b"
GZIP_ERRORS = (gzip.BadGzipFile, EOFError, zlib.error)


def gunzip(packed: bytes, limit: int) -> bytes:
    """Unpack a body, stopping as soon as it grows past `limit` bytes."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
            body = file.read(limit + 1)
    except GZIP_ERRORS as error:
        raise damaged(error) from None
    if len(body) > limit:
        raise Problem(413, f"the body unpacks to more than the limit of {limit:,} bytes")
    return body


def damaged(error: Exception) -> Problem:
    return Problem(400, f"the gzip data is damaged or cut short: {error}")
