"""A model as named pieces of bytes, and as plain JSON data.

form       JSON: the format's version, the settings, the sizes, and what changes only at a review
live       the arrays that each reading moves, as little-endian doubles
window.N   32 rows of the window, so that a reading rewrites little of it
"""

import json
import math
from collections.abc import Mapping
from operator import attrgetter
from typing import Any

import numpy as np

from estimators.online.layout import SEQ, WINDOW, State, number_type
from estimators.online.model import Model, Settings
from estimators.online.validation import check_state, expected_shapes

FORMAT = 1
BLOCK = 32
_LIVE = ("clock", "scales", "stats", "mass", "tallies", "counts")
_SETTLED = ("owner", "ids", "traits")
_live_arrays = attrgetter(*_LIVE)


class NewerState(ValueError):
    """The data was written by a later release."""


def form_part(model: Model) -> bytes:
    return json.dumps(_form(model), separators=(",", ":")).encode()


def live_part(state: State) -> bytes:
    return b"".join(_live_arrays(state))


def window_parts(state: State, since: int) -> dict[str, bytes]:
    """The blocks that hold the readings after number `since`."""
    seq, parts = int(state.clock[SEQ]), {}
    for block in range(max(since, seq - WINDOW) // BLOCK, (seq - 1) // BLOCK + 1):
        start = block * BLOCK % WINDOW
        parts[f"window.{start // BLOCK}"] = state.window[start : min(start + BLOCK, seq)].tobytes()
    return parts


def from_parts(parts: Mapping[str, bytes]) -> Model:
    form = json.loads(parts["form"])
    settings, shapes = _read_form(form)
    arrays = {name: form[name] for name in _SETTLED}
    live = np.frombuffer(parts["live"], "<f8")
    ends = np.cumsum([math.prod(shapes[name]) for name in _LIVE])
    if ends[-1] != len(live):
        raise ValueError("model: its arrays are cut")
    arrays |= dict(zip(_LIVE, np.split(live, ends[:-1]), strict=True))
    blocks = range(-(-int(min(max(0, live[SEQ]), WINDOW)) // BLOCK))
    arrays["window"] = np.frombuffer(b"".join(parts[f"window.{block}"] for block in blocks), "<f8")
    return _assemble(form, settings, shapes, arrays)


def to_plain(model: Model) -> dict[str, Any]:
    state = model.state
    window = state.window[: int(state.clock[SEQ])].ravel().tolist()
    arrays = {name: getattr(state, name).ravel().tolist() for name in _LIVE}
    return _form(model) | arrays | {"window": [None if math.isnan(value) else value for value in window]}


def from_plain(data: Mapping[str, Any]) -> Model:
    try:
        return _assemble(data, *_read_form(data), data)
    except KeyError as error:
        raise ValueError(f"model: {error} is missing") from None
    except (TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"model: a value has the wrong type or size ({error})") from None


def _form(model: Model) -> dict[str, Any]:
    state = model.state
    return {
        "format": FORMAT,
        "settings": model.settings._asdict(),
        "contexts": len(state.counts),
        "merged": [list(pair) for pair in model.merged.items()],
        **{name: getattr(state, name).ravel().tolist() for name in _SETTLED},
    }


def _read_form(form: Mapping[str, Any]) -> tuple[Settings, dict[str, tuple[int, ...]]]:
    if type(form["format"]) is int and form["format"] > FORMAT:
        raise NewerState(f"the model's format is {form['format']}, and this release knows up to {FORMAT}")
    if form["format"] != FORMAT:
        raise ValueError("model: its format is unknown")
    settings = Settings(**form["settings"]).checked()
    return settings, expected_shapes(settings, len(form["owner"]), len(form["ids"]), form["contexts"])


def _assemble(
    form: Mapping[str, Any], settings: Settings, shapes: dict[str, tuple[int, ...]], flat: Mapping[str, Any]
) -> Model:
    arrays: dict[str, Any] = {}
    for name, shape in shapes.items():
        values, size = np.array(flat[name], number_type(name)).ravel(), math.prod(shape)
        filled = size
        if name == "window" and 0 <= arrays["clock"][SEQ] < WINDOW:
            filled = int(arrays["clock"][SEQ]) * shape[1]
        if len(values) != filled:
            raise ValueError(f"model: {name} has {len(values)} values, and needs {filled}")
        arrays[name] = np.zeros(shape, values.dtype)
        arrays[name].ravel()[:filled] = values
    model = Model(settings, State._make(arrays.values()), {int(old): int(new) for old, new in form["merged"]})
    check_state(model)
    return model
