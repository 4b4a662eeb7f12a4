"""Joins streams to a store. A worker keeps nothing that the store lacks, so any worker can serve any stream.

`coordinator` turns each request into one of the `operations`. `queues` puts a stream's operations in order.
`transactions` runs them on its `working_copy`, and commits that by compare-and-set. `reader` and `event_log`
read only what is committed. `source` fetches the parts of a record when they are first needed.

Requests that wait in the same queue share one commit, and commits that are ready together share one round
trip to the store. Batches run on threads, and take `turns` there. Long ones run one at a time, on their own
thread.

A request for many streams reads all their versions at once, checks its readings against the cache, and loads
only the streams that are missing or stale. It then passes over the streams once, committing each group while
it learns the next.
"""

from service.coordinator.coordinator import BadStreamReading, Coordinator
from service.coordinator.receipts import Key, Reply

__all__ = ["BadStreamReading", "Coordinator", "Key", "Reply"]
