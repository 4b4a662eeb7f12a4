"""Each stored value starts with its format version and a checksum, so neither age nor damage goes unseen."""

from struct import Struct
from zlib import crc32

from estimators import NewerState
from state import Damaged

FORMAT = 3
READ_ERRORS = (KeyError, IndexError, ValueError, TypeError)  # from bytes that are not what was written

_LABEL = Struct("<BI")


class NewerFormat(Exception):
    """A later modewatch wrote it. It must be left as it is."""


def add_checksum(data: bytes) -> bytes:
    return _LABEL.pack(FORMAT, crc32(data, FORMAT)) + data


def verified(stored: bytes) -> bytes:
    data = stored[_LABEL.size :]
    if not stored or stored[: _LABEL.size] != _LABEL.pack(stored[0], crc32(data, stored[0])):
        raise Damaged("a checksum does not match")
    if stored[0] > FORMAT:
        raise NewerFormat(f"it has format {stored[0]}, and this modewatch knows up to {FORMAT}")
    return data


def format_of(stored: bytes) -> int:
    return stored[0] if stored else 0


def as_damage(error: Exception) -> Exception:
    """What one of the `READ_ERRORS` means."""
    if isinstance(error, NewerState):
        return NewerFormat(str(error))
    return Damaged(f"{error} is missing" if isinstance(error, KeyError) else str(error).partition("\n")[0])
