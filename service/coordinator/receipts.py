"""The first reply to a request with an Idempotency-Key, which is stored in the same write as its readings."""

import hashlib
import zlib
from typing import NamedTuple

from service.errors import Problem

_DIGEST_BYTES = 16


class Reply(NamedTuple):
    body: bytes  # JSON
    replayed: bool = False


class Key(NamedTuple):
    name: str
    request: bytes  # a digest of what was asked under it

    @classmethod
    def of(cls, key: str, body: bytes) -> "Key":
        return cls(_digest(key.encode()).hex(), _digest(body))

    def receipt(self, reply: bytes = b"") -> bytes:
        return self.request + zlib.compress(reply, 1)

    def redeem(self, receipt: bytes) -> Reply:
        if receipt[:_DIGEST_BYTES] != self.request:
            raise Problem(422, "this Idempotency-Key was already used with another body")
        return Reply(zlib.decompress(receipt[_DIGEST_BYTES:]), replayed=True)


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()[:_DIGEST_BYTES]
