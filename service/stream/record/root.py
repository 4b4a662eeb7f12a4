"""The root of a record: the index of its blocks, and the pages of its roll-ups. This is a stored format."""

import numpy as np
from pydantic_core import from_json, to_json

from service.stream.record import codec
from service.stream.record.pages import PagedTable
from service.stream.record.parts import Parts, Source, TypeByWidth
from service.stream.record.rollups import ENTRY, run_type, sum_type
from service.stream.record.rows import Rows
from service.times import EARLIEST

INDEX = np.dtype(
    [
        ("key", "<i8"),
        ("start", "<i8"),  # the times of its first row, which is not its own, and of its last
        ("end", "<i8"),
        ("first", "<i8"),  # those between which its roll-ups lie
        ("last", "<i8"),
        ("rows", "<i8"),
        ("gaps", "<i8"),  # short ones between dropped rows
        ("retained", "<i8"),  # rows that are not dropped
        ("low", "<i8"),  # the least and greatest `seq` of those
        ("high", "<i8"),
        ("stamp", "<i8"),  # of the rules by which it was named and rolled up
    ]
)

_TABLES: dict[str, TypeByWidth] = {
    "sums": sum_type,
    "entries": lambda _: ENTRY,
    "runs": lambda _: run_type(0),  # of the blocks, which have the values
    "old_runs": run_type,  # the latest of the dropped readings
}


class Root:
    """A roll-up whose `block` is 0 is kept for good. The others are derived from their block."""

    def __init__(self, source: Source | None = None, data: bytes | None = None) -> None:
        size = int.from_bytes(data[:4], "little") if data else 0
        found = from_json(data[4 : 4 + size]) if data else {}
        self.parts = Parts(source, found.get("key", 0))
        self.index: Rows = codec.decode(data[4 + size :] if data else b"", INDEX)
        self.sums, self.entries, self.runs, self.old_runs = (
            PagedTable(self.parts, kind, found.get(name, ())) for name, kind in _TABLES.items()
        )
        self.names: dict[int, str] = dict(found.get("names", ()))  # by the code of a rule, of all time
        self.kept: list[int] = found.get("kept", [])  # the times between which those kept for good lie
        self.runs_since: int = found.get("runs_since", EARLIEST)  # from when no run is missing
        self.lead = bytes.fromhex(found.get("lead", ""))  # the first row of a block that follows the last
        self.is_changed = False

    @property
    def since(self) -> int | None:
        """When the totals begin."""
        return min([*self.kept[:1], *(page.start for page in self.runs.pages[:1])], default=None)

    def clear(self) -> None:
        keys = self.index["key"].tolist()
        for name in _TABLES:
            keys += [page.key for page in getattr(self, name).pages]
            getattr(self, name).pages.clear()
        for key in keys:
            self.parts.remove(key)
        self.index, self.kept, self.runs_since, self.lead = self.index[:0], [], EARLIEST, b""
        self.is_changed = True

    def to_bytes(self) -> bytes:
        tables = {name: [[*page] for page in getattr(self, name).pages] for name in _TABLES}
        figures = {
            "key": self.parts.last_key,
            "lead": self.lead.hex(),
            "kept": self.kept,
            "runs_since": self.runs_since,
        }
        head = to_json({**figures, "names": list(self.names.items()), **tables})
        return len(head).to_bytes(4, "little") + head + codec.encode(self.index)
