"""Each stored value starts with its format version and a checksum, so neither age nor damage goes unseen."""

from zlib import crc32

from state import Damaged

FORMAT = 1


class NewerFormat(Exception):
    """A later modewatch wrote it. It must be left as it is."""


def seal(data: bytes) -> bytes:
    return _label(FORMAT, data) + data


def unseal(sealed: bytes) -> bytes:
    data = sealed[5:]
    if not sealed or sealed[:5] != _label(sealed[0], data):
        raise Damaged("a checksum does not match")
    if sealed[0] > FORMAT:
        raise NewerFormat(f"it has format {sealed[0]}, and this modewatch knows up to {FORMAT}")
    return data


def _label(version: int, data: bytes) -> bytes:
    return (crc32(data, version) << 8 | version).to_bytes(5, "little")
