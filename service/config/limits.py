"""The sizes past which a request is refused. Each is a key under `[limits]` in the config file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

MIB = 1 << 20
LONGEST_ID = 200  # characters, of a stream's id
LONGEST_NAME = 200  # characters, of a field's name and of other text that a stream keeps
LONGEST_ARRAY = 128
NUMBER_TYPES = frozenset({float, int, type(None)})  # of a value that needs no parsing
MOST_STEPS = 10_000  # that a forecast looks ahead


@dataclass(frozen=True)
class Limits:
    body_bytes: int = 16 * MIB  # after unpacking
    readings: int = 100_000  # in one request
    ended_tracks: int = 20_000  # in one request
    fields: int = 10_000  # in one reading, used or not
    features: int = 256
    contexts: int = 64  # distinct values of a stream's context field
    depth: int = 8  # of nested objects, the reading itself included
    streams: int = 1_000_000
    tracks: int = 1000  # unfinished, in one stream
    history: int = 100_000  # the most that a stream's `history` setting may ask for
    total_rows: int = 500_000  # in one answer of /totals

    # The rest hold for each worker.
    requests: int = 1024  # being served at one time
    pending_bytes: int = 128 * MIB  # of request bodies being served at one time
    reply_bytes: int = 128 * MIB  # of large replies that wait for their clients to read them
    header_seconds: int = 10  # for a request's headers to arrive
    body_seconds: int = 60  # for a body to arrive, and for a client to take more of its reply
    listeners: int = 256  # open event streams
    cache_bytes: int = 256 * MIB  # of streams kept ready in memory
    metric_streams: int = 10_000  # in one answer of /metrics/streams
    analyses: int = 8  # waiting or running
    analysis_seconds: int = 600  # for one to run

    @property
    def snapshot_bytes(self) -> int:
        """No less than the largest snapshot that the other limits allow."""
        number, width = 26, max(self.features, 40)  # the longest float, with a comma and a space
        rows = (2 * max(self.history, 10_000) + 2000) * (number * width + 700)
        return rows + 200 * number * (width + 8) ** 2 + self.tracks * 256 * 100 + self.body_bytes

    @property
    def too_many_fields(self) -> str:
        return f"it has more than the limit of {self.fields:,} fields"

    def __post_init__(self) -> None:
        for field in fields(self):
            if getattr(self, field.name) < 1:
                raise ValueError(f"{field.name} must be at least 1")


DEFAULT_LIMITS = Limits()


def has_more_values(readings: Sequence[Mapping[str, object]], most: int) -> bool:
    """Those in nested objects too. It looks at no more than `most`."""
    waiting = list(readings)
    while waiting:
        if (most := most - len(reading := waiting.pop())) < 0:
            return True
        waiting += [value for value in reading.values() if type(value) is dict]
    return False


def is_array(values: Sequence[object]) -> bool:
    """Whether a list is of numbers, and short enough for each to be a feature."""
    return 0 < len(values) <= LONGEST_ARRAY and NUMBER_TYPES.issuperset(map(type, values))
