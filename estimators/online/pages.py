"""A model as a store holds it: a few small hot parts, and the sample of the past, which only a review reads.

form       hot: as in codec.py
live       hot: the arrays that a reading moves or reads, and then the window's newest block
journal    hot: for a large model, the readings since `live`, which is then written only now and then
window.N   cold: a full block of the window
archive    cold: the archive's rows, and then their seqs

The parts are the service's own and have checksums, so only their sizes are checked.
"""

import json
import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import accumulate
from operator import attrgetter

import numpy as np

from estimators.families import BY_NAME
from estimators.online import codec, layout
from estimators.online.layout import SEQ, WINDOW, Floats, Ints, State
from estimators.online.model import Model, Settings

HOT_PARTS = ("form", "live", "journal")
BLOCK = 16  # rows
SHORT_WINDOW = 2 * BLOCK  # all that is held without the sample: the newest block, and room for the next
COLD_PARTS = ("archive", *(f"window.{block}" for block in range(WINDOW // BLOCK)))

_LIVE = ("clock", "scales", "stats", "blur", "mass", "tallies", "counts")
_live_arrays = attrgetter(*_LIVE)
_NO_ROWS, _NO_SEQS = np.empty((0, 0)), np.empty(0, np.int64)


def live_part(state: State) -> bytes:
    seq = int(state.clock[SEQ])
    start = _newest_block(seq) * BLOCK % len(state.window)
    newest = state.window[start : start + (seq - 1) % BLOCK + 1]
    return b"".join((*_live_arrays(state), newest))  # type: ignore[arg-type]  # arrays are buffers


def window_parts(state: State, since: int, seq: int) -> dict[str, bytes]:
    """The blocks that have stopped being the newest after reading number `since`."""
    parts = {}
    for block in range(max(_newest_block(since), _oldest_block(seq)), _newest_block(seq)):
        start = block * BLOCK % len(state.window)
        parts[_name(block)] = state.window[start : start + BLOCK].tobytes()
    return parts


def archive_part(state: State) -> bytes:
    return state.archive.tobytes() + state.archived.tobytes()


def from_hot_parts(parts: Mapping[str, bytes]) -> Model:
    """A model without its sample."""
    settings, owner, ids, traits, merged, pins, contexts = _read_form(parts["form"])
    spans, size, width = _spans(settings, len(owner), len(ids), contexts)
    flat = np.frombuffer(bytearray(parts["live"]))
    clock, scales, stats, blur, mass, tallies, counts = [flat[span].reshape(shape) for span, shape in spans]
    seq, window = int(clock[SEQ]), np.zeros((SHORT_WINDOW, width))
    start, rows = _newest_block(seq) * BLOCK % SHORT_WINDOW, (seq - 1) % BLOCK + 1
    window[start : start + rows] = flat[size:].reshape(rows, width)
    owner, ids, traits = owner.copy(), ids.copy(), traits.copy()  # the form's are shared
    arrays = (clock, scales, stats, blur, mass, owner, ids, tallies, counts, window, traits)
    model = Model(settings, State(*arrays, _NO_ROWS, _NO_SEQS), dict(merged))
    return model.pin(*pins) if pins else model


def with_sample(state: State, parts: Mapping[str, bytes], stored: int) -> State:
    """The cold parts are those of reading number `stored`, and the state may have had a few more."""
    width, seq = state.window.shape[1], int(state.clock[SEQ])
    window = np.zeros((WINDOW, width))
    blocks = range(_oldest_block(stored), _newest_block(stored))
    rows = np.frombuffer(b"".join([parts[_name(block)] for block in blocks]))
    places = np.arange(blocks.start * BLOCK, blocks.stop * BLOCK) % WINDOW
    window[places] = rows.reshape(len(places), width)
    _copy_rows(state.window, window, blocks.stop * BLOCK, seq)
    archive = bytearray(parts["archive"])
    count = len(archive) // (8 * (width + 1))
    values = np.frombuffer(archive, count=count * width).reshape(count, width)
    seqs = np.frombuffer(archive, np.int64, offset=values.nbytes).reshape(count)
    return state._replace(window=window, archive=values, archived=seqs)


def without_sample(state: State, stored: int) -> State:
    seq, window = int(state.clock[SEQ]), np.zeros((SHORT_WINDOW, state.window.shape[1]))
    _copy_rows(state.window, window, _newest_block(stored) * BLOCK, seq)
    return state._replace(window=window, archive=_NO_ROWS, archived=_NO_SEQS)


def _copy_rows(source: Floats, target: Floats, after: int, last: int) -> None:
    rows = np.arange(after, last)
    target[rows % len(target)] = source[rows % len(source)]


def _newest_block(seq: int) -> int:
    return (seq - 1) // BLOCK


def _oldest_block(seq: int) -> int:
    """In a full window it has the newest block's place, and those of its rows that are left."""
    return max(0, _newest_block(seq) - WINDOW // BLOCK)


def _name(block: int) -> str:
    return f"window.{block % (WINDOW // BLOCK)}"


@lru_cache(maxsize=4096)  # a stream that two workers share is opened again and again
def _read_form(data: bytes) -> tuple[Settings, Ints, Ints, Ints, list[tuple[int, int]], list[list[int]], int]:
    form = json.loads(data)
    codec.check_version(form["format"])
    owner, ids, traits = (np.array(form[name]) for name in ("owner", "ids", "traits"))
    return (
        Settings(**form["settings"]).checked(),
        owner,
        ids,
        traits.reshape(-1, layout.TRAITS, 2),
        form["merged"],
        [form["pinned"], form["frozen"]] if "pinned" in form else [],
        form["contexts"],
    )


@lru_cache(maxsize=1024)
def _spans(
    settings: Settings, components: int, clusters: int, contexts: int
) -> tuple[list[tuple[slice, tuple[int, ...]]], int, int]:
    """Where each array is in `live`, where the window's rows begin, and their width."""
    family = BY_NAME[settings.family]
    width = settings.features * family.columns_per_feature
    every = layout.shapes(width, family.rows(width), components, clusters, contexts, 0)
    shapes = [every[State._fields.index(name)] for name in _LIVE]
    ends = [0, *accumulate(map(math.prod, shapes))]
    return list(zip(map(slice, ends, ends[1:]), shapes, strict=True)), ends[-1], width + 2
