"""Format 2, in which a stream had three logs: its readings in turn, the others, and its episodes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic_core import from_json

from service.stream.record.head import rows_in
from service.stream.record.rows import Rows
from service.stream.status import Answer
from service.stream.stored.older.conversion import EPISODE, Logs, numbered, old_row_type
from service.stream.stream import Stream
from service.stream.timeline import Timeline

LOGS = ("readings", "late", "episodes")
OBSOLETE_PARTS = ("head", "recent", "spans")  # of either format


def fill(
    stream: Stream, summary: bytes, parts: Mapping[str, bytes], logs: Mapping[str, Sequence[bytes]]
) -> Logs:
    """All but its learner and its record."""
    status, (first, late, first_late, episodes, first_episode), _, line, span, _, rest = from_json(summary)
    stream.context, stream.is_paused, stream.upload, *_ = rest
    seq, stream.warm_until, stream.arrived, stream.outliers, latest, *_ = status
    stream.latest, stream.timeline = Answer(*latest), Timeline(*line)
    spans = [*(from_json(parts["spans"])[0] if "spans" in parts else ()), *([span] if span else ())]
    dtype = old_row_type(stream.row_type())
    return Logs(
        seq,
        numbered(retained(logs["readings"], dtype, seq - late - first + 1), seq - late),
        retained(logs["late"], dtype, late - first_late + 1),
        late,
        retained(logs["episodes"], EPISODE, episodes - first_episode + 1),
        [(start, end) for start, end, *_ in spans],
    )


def retained(entries: Sequence[bytes], dtype: np.dtype[Any], count: int) -> Rows:
    rows = np.frombuffer(rows_in(entries, dtype), dtype)
    if len(rows) < count:
        raise ValueError("retained rows are missing")
    return rows[len(rows) - count :]
