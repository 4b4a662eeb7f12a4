"""The sizes past which a request is refused. Each is a key under `[limits]` in the config file."""

from dataclasses import dataclass, fields

MIB = 1 << 20


@dataclass(frozen=True)
class Limits:
    body_bytes: int = 16 * MIB  # after unpacking
    readings: int = 100_000  # in one request
    features: int = 256
    contexts: int = 64  # distinct values of a stream's context field
    depth: int = 8  # of nested objects, the reading itself included
    streams: int = 1_000_000
    tracks: int = 1000  # unfinished, in one stream
    history: int = 100_000  # the most that a stream's `history` setting may ask for

    # The rest hold for each worker.
    requests: int = 1024  # being served at one time
    pending_bytes: int = 128 * MIB  # of request bodies being served at one time
    body_seconds: int = 60  # for a body to arrive
    listeners: int = 256  # open event streams
    cache_bytes: int = 256 * MIB  # of streams kept ready in memory
    metric_streams: int = 10_000  # in one answer of /metrics/streams
    analyses: int = 8  # waiting or running
    analysis_seconds: int = 600  # for one to run

    def __post_init__(self) -> None:
        for field in fields(self):
            if getattr(self, field.name) < 1:
                raise ValueError(f"{field.name} must be at least 1")
