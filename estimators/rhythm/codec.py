"""A rhythm model as named pieces of bytes, and as plain JSON data.

form   a line of JSON with the format's version and the small things, and then all the parts as doubles
live   what readings move while the part stays the same: the front end, the tallies, and the current part
"""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimators.online.codec import NewerState
from estimators.online.layout import MAX_CLUSTERS, Floats
from estimators.plain import checked_array
from estimators.rhythm import layout
from estimators.rhythm.layout import CHANCE, ID, PART
from estimators.rhythm.state import State

FORMAT = 1


def form_part(state: State) -> bytes:
    return json.dumps(_form(state)).encode() + b"\n" + b"".join(each.tobytes() for each in state.parts)


def live_part(state: State) -> bytes:
    return b"".join(each.tobytes() for each in _live_arrays(state))


def from_parts(parts: Mapping[str, bytes]) -> State:
    form, _, arrays = parts["form"].partition(b"\n")
    state = _blank(json.loads(form))
    fill(state.parts, np.frombuffer(arrays))
    live = np.frombuffer(parts["live"])
    state.front.clock[:] = live[: layout.CLOCK_SIZE]
    _check_clock(state)
    fill(_live_arrays(state), live)
    state.is_changed = False
    return state


def fill(arrays: Sequence[Floats], values: Floats) -> None:
    """In their order."""
    ends = np.cumsum([each.size for each in arrays])
    if ends[-1] != len(values):
        raise ValueError("model: its arrays are cut")
    for array, piece in zip(arrays, np.split(values, ends[:-1]), strict=True):
        array[...] = piece.reshape(array.shape)


def to_plain(state: State) -> dict[str, Any]:
    arrays = state.front._asdict() | state.parts._asdict()
    return _form(state) | {
        name: [None if math.isnan(each) else each for each in array.ravel().tolist()]
        for name, array in arrays.items()
    }


def from_plain(data: Mapping[str, Any]) -> State:
    try:
        state = _blank(data)
        for name, array in (state.front._asdict() | state.parts._asdict()).items():
            is_missing = [each is None and name in ("past", "waiting") for each in data[name]]
            given = [0 if missing else each for each, missing in zip(data[name], is_missing, strict=True)]
            array.ravel()[:] = np.where(
                is_missing, np.nan, checked_array(given, (array.size,), f"model: {name}")
            )
    except KeyError as error:
        raise ValueError(f"model: {error} is missing") from None
    except (TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"model: a value has the wrong type or size ({error})") from None
    _check_clock(state)
    _check_parts(state)
    return state


def _live_arrays(state: State) -> list[Floats]:
    part = int(state.front.clock[PART])
    return [*state.front, state.parts.tallies, state.parts.moves, *(each[part] for each in state.parts[1:-1])]


def _form(state: State) -> dict[str, Any]:
    sizes = {"features": len(state.front.block), "parts": len(state.ids), "clusters": state.clusters}
    ids = {"last_id": state.last_id, "merged": list(map(list, state.merged.items()))}
    return {"family": "rhythm", "format": FORMAT, **sizes, "rate": state.rate, **ids}


def _blank(form: Mapping[str, Any]) -> State:
    if form["format"] > FORMAT:
        raise NewerState(f"the model's format is {form['format']}, and this release knows up to {FORMAT}")
    if form["parts"] not in range(1, MAX_CLUSTERS + 1) or not 0 <= form["rate"] <= 1:
        raise ValueError("model: its number of parts or its rate is impossible")
    state = State.blank(form["features"], form["clusters"], float(form["rate"]))
    state.parts, state.last_id = layout.blank_parts(form["features"], form["parts"]), int(form["last_id"])
    state.merged = {int(old): int(new) for old, new in form["merged"]}
    return state


def _check_clock(state: State) -> None:
    """The kernels use these as indexes, unchecked."""
    parts, clock = len(state.parts.tallies), state.front.clock
    ranges = {
        layout.SEQ: range(2**53),
        layout.FILLED: range(layout.BLOCK),
        layout.AGE: range(-layout.SHORTEST, 2**53),
        layout.PART: range(parts),
        layout.PARENT: range(parts),
        layout.FIRST: range(layout.LENGTHS),
        layout.BORN_AT: range(-1, layout.LENGTHS),
        layout.BLAMED: range(len(state.front.block)),
    }
    if not all(clock[entry].is_integer() and int(clock[entry]) in its for entry, its in ranges.items()):
        raise ValueError("model: its clock is impossible")


def _check_parts(state: State) -> None:
    front, parts = state.front, state.parts
    width, side = parts.squares.shape[1], parts.squares.shape[2] - 1
    diagonal = parts.squares[:, np.arange(width), np.arange(width) % side]
    sizes = (
        parts.tallies,
        parts.counts,
        parts.moves,
        parts.moments[:, :, 1],
        parts.squares[..., -1],
        front.weights,
    )
    ids = parts.tallies[:, ID]
    if (
        any((each < 0).any() for each in sizes)
        or (diagonal <= 0).any()
        or not 0 <= front.clock[layout.SCORE] <= 1
        or (np.isnan(front.past[layout.LAST]) < np.isnan(front.past).any(axis=0)).any()
        or not math.isclose(parts.tallies[:, CHANCE].sum(), 1)
        or not ((ids % 1 == 0) & (ids >= 1) & (ids <= min(state.last_id, 2**53))).all()
        or not set(state.merged.values()) <= set(state.modes)
    ):
        raise ValueError("model: its arrays do not fit together")
