"""A reading with its answer, as a row of a structured array. This is a stored format."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from struct import Struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.void]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

MOST_NOTED = 4  # features
STEPS = 24  # that tell a stream's pace

# A label says what a reading counts as: `mode * MODE + rule`. The rule is a code for the name that a naming
# rule gave it. Either may be 0, and a reading with neither counts as nothing.
MODE = 1 << 32


@lru_cache(maxsize=512)
def row_type(features: int, name_bytes: int = 0) -> np.dtype[Any]:
    return np.dtype(
        [
            ("novel", "?"),  # those before `seq` are 0 in most rows; see head.py
            ("paused", "?"),
            ("unusual_score", "<f8"),  # 0 without a baseline
            ("unusual_features", "<u2", (MOST_NOTED,)),  # as in watch.py
            ("health", "<u2", (MOST_NOTED,)),
            ("dropped", "?"),  # for these three, see blocks.py
            ("link", "u1"),
            ("steps", "u1", (STEPS,)),
            ("seq", "<i8"),
            ("learnt", "<i8"),  # its number among the readings that the model has learnt, or 0
            ("late", "?"),
            ("time", "<i8"),
            ("own_time", "?"),  # False if `time` is the time of arrival
            ("context", "u1"),
            ("cluster", "<i4"),  # as answered; 0 during warm-up
            ("label", "<i8"),
            ("probability", "<f8"),
            ("outlier", "?"),
            ("outlier_score", "<f8"),
            *([("track", f"S{name_bytes}")] if name_bytes else []),
            ("values", "<f8", (features,)),  # last, because features may be added
        ]
    )


def row_packer(features: int) -> Struct:
    """Packs one row of `row_type(features)`, without NumPy: `novel`, and then from `seq` on."""
    return Struct(f"<?{seldom_used(row_type(features)) - 1}xqq?q?Biqd?d{features}d")


def seldom_used(dtype: np.dtype[Any]) -> int:
    """The bytes before `seq`."""
    return dtype.fields["seq"][1] if dtype.fields else 0


def width_of(dtype: np.dtype[Any]) -> int:
    """The number of features in a table, whose last column is by feature if any is."""
    return dtype[-1].shape[-1] if dtype[-1].shape else 0


def same_kind(dtype: np.dtype[Any]) -> Callable[[int], np.dtype[Any]]:
    """`row_type` for any number of features, of the kind of stream that has that one."""
    return partial(row_type, name_bytes=dtype["track"].itemsize if "track" in (dtype.names or ()) else 0)


def distinct_labels(labels: Ints) -> list[int]:
    """In order. They come in runs, so it looks only at the first of each."""
    return sorted({*labels[:1].tolist(), *labels[1:][labels[1:] != labels[:-1]].tolist()})


def widened(rows: Rows, dtype: np.dtype[Any]) -> Rows:
    """With features added at the right, which these rows lack."""
    if rows.dtype == dtype:
        return rows
    table = np.empty((len(rows), dtype.itemsize), np.uint8)
    table[:, : rows.dtype.itemsize] = (
        np.ascontiguousarray(rows).view(np.uint8).reshape(-1, rows.dtype.itemsize)
    )
    wider: Rows = table.view(dtype).reshape(-1)
    wider["values"][:, width_of(rows.dtype) :] = np.nan
    return wider


def stacked(tables: Sequence[Rows], dtype: np.dtype[Any]) -> Rows:
    """A new table. `np.concatenate` would copy each column on its own."""
    return np.frombuffer(bytearray().join([np.ascontiguousarray(table).data for table in tables]), dtype)


def copied(table: Rows) -> Rows:
    """`table.copy` too would copy each column on its own."""
    return stacked([table], table.dtype)
