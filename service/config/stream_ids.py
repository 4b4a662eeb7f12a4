"""What may name a stream."""

from service.config.limits import LONGEST_ID
from service.errors import Problem


def check_id(stream_id: str) -> str:
    if not 0 < len(stream_id) <= LONGEST_ID:
        raise Problem(422, f"a stream id has 1 to {LONGEST_ID} characters, not {len(stream_id)}")
    if "/" in stream_id or stream_id in (".", "..") or not stream_id.isprintable():
        raise Problem(
            422, f"{stream_id!r} is no stream id: an id is printable, has no '/', and is not . or .."
        )
    return stream_id
