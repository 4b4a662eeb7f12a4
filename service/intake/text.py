"""Bytes as text, in whichever encoding the program that saved them chose."""

import codecs
import io
from typing import IO

from service.errors import Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = frozenset(map(chr, range(32))) - set("\t\n\r\f\x1a")
_FALLBACK = "modewatch.windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# A Windows file's first accent may stand a million lines down, so the fallback is made byte by byte.
codecs.register_error(_FALLBACK, _as_windows_1252)


def open_text(file: IO[bytes]) -> io.TextIOWrapper:
    """Decode a seekable file, leaving its line ends as they are. Closing the result closes `file`."""
    head = file.read(4096)
    file.seek(0)
    encoding = _encoding(head)
    if sum(map(_CONTROLS.__contains__, head.decode(encoding, "replace"))) > len(head) // 50:
        file.close()
        raise Problem(400, "the data is binary, not text in UTF-8, UTF-16 or Windows-1252")
    return io.TextIOWrapper(file, encoding, _FALLBACK if encoding == "utf-8-sig" else "replace", newline="")


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit and delimiter.
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return "utf-8-sig"
