"""The store on Redis: a single server, one behind Sentinel, or a cluster.

Streams are spread over shards: one on a single server, 64 on a cluster. All keys of a shard share a hash tag,
so that one script can write a stream, its place in the index, its records and its events.
"""
