"""What may name a stream, and the id for a series, a topic or a cell of a file."""

import hashlib

from service.config.limits import LONGEST_ID
from service.errors import Problem

_DIGEST = 10  # characters


def check_id(stream_id: str) -> str:
    if not 0 < len(stream_id) <= LONGEST_ID:
        raise Problem(422, f"a stream id has 1 to {LONGEST_ID} characters, not {len(stream_id)}")
    if "/" in stream_id or stream_id in (".", "..") or not stream_id.isprintable():
        raise Problem(
            422, f"{stream_id!r} is no stream id: an id is printable, has no '/', and is not . or .."
        )
    return stream_id


def id_for(name: str) -> str:
    """The name itself where it can be, with ~ for each slash. Different names get different ids."""
    plain = name.isprintable() and "~" not in name and name not in ("", ".", "..")
    if plain and len(name) <= LONGEST_ID:
        return name.replace("/", "~")
    readable = "".join(letter if letter.isprintable() else "_" for letter in name[: LONGEST_ID - _DIGEST - 1])
    digest = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:_DIGEST]
    return f"{readable.replace('/', '~')}~{digest}"
