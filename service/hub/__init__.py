"""Joins streams to a store. A worker keeps nothing that the store lacks, so any worker can serve any stream.

`hub` turns each write into a job. `lanes` runs a stream's jobs on a `draft` and commits it by
compare-and-set. `reader` and `feed` read only what is committed.
"""

from service.hub.hub import BadStreamReading, Hub
from service.hub.receipts import Key, Reply

__all__ = ["BadStreamReading", "Hub", "Key", "Reply"]
