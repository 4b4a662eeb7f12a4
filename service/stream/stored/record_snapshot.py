"""A record in a snapshot: its blocks, and the roll-ups that are kept for good. The rest is derived again."""

from base64 import b64decode, b64encode
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from estimators import Health
from service.stream.backfill import MOST_ROWS, Backfill
from service.stream.record import blocks, gaps, pages, rollups
from service.stream.record.head import Head
from service.stream.record.parts import TypeByWidth, decoded, encoded, width_in
from service.stream.record.record import Extent, Record
from service.stream.record.root import INDEX
from service.stream.record.rows import MODE, Rows, same_kind, stacked, widened, width_of
from service.stream.stored.snapshot_form import RecordForm, Snapshot, read_time, require
from service.stream.stream import Stream
from service.stream.tracks.readings import FARTHEST
from service.stream.tracks.rows import REACH
from service.times import format_time

_KEPT: dict[str, TypeByWidth] = {
    "sums": rollups.sum_type,
    "entries": lambda _: rollups.ENTRY,
    "old_runs": rollups.run_type,
}
_LONGEST_BLOCK = 2048  # rows
_AT_ONCE = 16  # blocks


def plain_record(stream: Stream) -> dict[str, Any]:
    record, backfill = stream.sealed(is_exact=True), stream.backfill
    record.refresh(stream.rules(), Extent())
    root = record.root
    root.parts.fetch(keys := root.index["key"].tolist())
    return {
        "current": stream.present.seq,
        "in_turn": stream.in_turn,
        "learnt": stream.learnt,
        "blocks": [_text(root.parts.encoded(key)) for key in keys],
        **{name: [_text(encoded(page)) for page in _kept(getattr(root, name))] for name in _KEPT},
        "names": {str(code): name for code, name in sorted(root.names.items())},
        "kept": list(map(format_time, root.kept)),
        "runs_since": format_time(root.runs_since),
        "backfill": {
            "rows": _text(encoded(widened(backfill.rows, record.dtype))),
            "probabilities": {str(cluster): chance for cluster, chance in backfill.chances.items()},
            "outliers": backfill.outliers,
        },
    }


def read_record(stream: Stream, form: Snapshot) -> None:
    """For a stream that has all else."""
    its, dtype = form.record, stream.row_type()
    record = stream.record = Record(Head(dtype, form.seq, form.seq))
    root, editor, index = record.root, record.editor(stream.rules()), []
    for some in _blocks(stream, its):
        index.append(editor.replace(root.index, some))
    root.index = stacked(index, INDEX)
    record.retained = int(root.index["retained"].sum())
    for name, type_by_width in _KEPT.items():
        for text in getattr(its, name):
            rows = _table(stream, text, type_by_width, pages.MOST_ROWS)
            is_sound = (rows["start"] <= rows["end"]) & (rows["label"] > 0) & (rows["block"] == 0)
            require(bool(len(rows) and is_sound.all()), f"record: its {name} are out of range")
            rows = rows if name == "entries" else rollups.with_features(rows, range(width_of(dtype)))
            reach = int(rows["start"].min()), int(rows["end"].max())
            getattr(root, name).change(*reach, width_of(dtype), partial(_with, more=rows))
    root.names, root.kept = its.names | root.names, sorted(map(read_time, its.kept))
    root.runs_since, root.is_changed = read_time(its.runs_since), True
    require(len(root.kept) != 1, "record: `kept` has no times, or two")

    late = widened(_table(stream, its.backfill.rows, same_kind(dtype), MOST_ROWS), dtype)
    check_rows(stream, late)
    require(its.backfill.outliers <= len(late) or len(late) == MOST_ROWS, "record: too many late outliers")
    stream.held_backfill = Backfill(late, its.backfill.probabilities, its.backfill.outliers, bool(len(late)))
    stream.in_turn, stream.learnt, stream.present.seq = its.in_turn, its.learnt, its.current
    if stream.latest.time is not None:
        stream.present.time = stream.latest.time
        require(len(stream.current_row()) == 1, "record: it lacks the current reading")
        stream.revise()


def check_rows(stream: Stream, rows: Rows) -> None:
    """Of readings that came from outside."""
    schema, values, health, kinds = stream.schema, rows["values"], rows["health"], len(Health.problems)
    codes = len(schema.contexts) if stream.settings.context else 1
    is_earlier = rows["seq"] <= schema.context_since
    require(bool(((rows["context"] < codes) | is_earlier).all()), "readings: a context is unknown")
    noted = 0 if "track" in (rows.dtype.names or ()) else len(schema.features)
    is_named = (
        ((health == 0) | (health >= kinds)) & (health // kinds <= noted) & (rows["unusual_features"] <= noted)
    )
    require(bool(is_named.all()), "readings: a row names a feature that there is not")
    chances = np.array([rows[name] for name in ("probability", "outlier_score", "unusual_score")])
    is_sound = ((chances >= 0) & (chances <= 1.000001)).all() and (rows["cluster"] >= 0).all()
    require(bool(is_sound and not np.isinf(values).any()), "readings: a figure is out of range")
    if "track" in (rows.dtype.names or ()):
        is_sound = (np.abs(values) <= 4 * FARTHEST).all() and (values[:, REACH] > 0).all()
        require(bool(is_sound), "readings: a track has a value that is missing or out of range")


def _blocks(stream: Stream, form: RecordForm) -> Iterator[list[Rows]]:
    """Some at a time, once they are checked."""
    dtype, some, end = stream.record.dtype, [], None
    for text in form.blocks:
        block = _table(stream, text, same_kind(dtype), _LONGEST_BLOCK)
        own, times, steps = block[1:], block["time"], block["steps"]
        is_in_order = len(own) and (times[1:] >= times[:-1]).all() and times[0] >= -(2**63) + 1
        require(bool(is_in_order and end in (None, times[0])), "record: its blocks are out of order")
        in_range = (
            (own["seq"] > 0) & (own["seq"] <= stream.seq) & (own["learnt"] <= form.learnt),
            (block["label"] >= 0) & (block["label"] < 2**31 * MODE - 1) & (block["link"] <= blocks.COVERED),
            (steps == 0) | ((steps >= gaps.FIRST_GRADE) & (steps <= gaps.LAST_GRADE)),
        )
        require(all(map(np.all, in_range)), "record: a block has a figure that is out of range")
        check_rows(stream, widened(own.compress(~own["dropped"]), dtype))
        some.append(widened(block, dtype))
        end = times[-1]
        if len(some) == _AT_ONCE:
            yield some
            some = []
    if some:
        yield some


def _kept(paged: pages.PagedTable) -> list[Rows]:
    """In pieces that do not depend on how it was cut into pages."""
    tables = [page.compress(page["block"] == 0) for page in paged.read()]
    if not (tables := [table for table in tables if len(table)]):
        return []
    if width := max(width_of(table.dtype) for table in tables):
        tables = [rollups.with_features(table, range(width)) for table in tables]
    rows = stacked(tables, tables[0].dtype)
    rows = rows.take(np.lexsort([rows[name] for name in (rows.dtype.names or ())[::-1] if name != "stats"]))
    return np.split(rows, range(pages.MOST_ROWS, len(rows), pages.MOST_ROWS))


def _with(rows: Rows, more: Rows) -> Rows:
    return stacked([rows, more], rows.dtype)


def _text(data: bytes) -> str:
    return b64encode(data).decode()


def _table(stream: Stream, text: str, type_by_width: TypeByWidth, most: int) -> Rows:
    data = b64decode(text, validate=True)
    require(width_in(data) <= len(stream.schema.features), "record: a table has too many features")
    return decoded(data, type_by_width, most)
