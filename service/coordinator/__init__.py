"""Joins streams to a store. A worker keeps nothing that the store lacks, so any worker can serve any stream.

`coordinator` turns each request into one of the `operations`. `queues` puts a stream's operations in order.
`transactions` runs them on its `working_copy`, and commits that by compare-and-set. `reader` and `event_log`
read only what is committed. `source` fetches the parts of a record when they are first needed.
"""

from service.coordinator.coordinator import BadStreamReading, Coordinator
from service.coordinator.receipts import Key, Reply

__all__ = ["BadStreamReading", "Coordinator", "Key", "Reply"]
