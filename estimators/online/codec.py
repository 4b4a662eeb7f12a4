"""A model as named pieces of bytes, and as plain JSON data.

form       JSON: the format's version, the settings, the sizes, and the small things that a review changes
live       the arrays that each reading moves, as little-endian doubles
reviewed   the arrays that only a review moves, likewise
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
from estimators.online.upgrade import shapes_in_format_1, upgraded
from estimators.online.validation import check_state, expected_shapes

FORMAT = 2
BLOCK = 32
_LIVE = ("clock", "scales", "stats", "mass", "tallies", "counts")
_REVIEWED = ("blur", "archive", "archived")
_IN_FORM = ("owner", "ids", "traits")
_live_arrays = attrgetter(*_LIVE)

Shapes = dict[str, tuple[int, ...]]


class NewerState(ValueError):
    """The data was written by a later release."""


def review_parts(model: Model) -> dict[str, bytes]:
    arrays = (getattr(model.state, name).astype("<f8").tobytes() for name in _REVIEWED)
    return {"form": form_part(model), "reviewed": b"".join(arrays)}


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


def from_parts(parts: Mapping[str, bytes]) -> tuple[Model, bool]:
    """The model, and whether the pieces were of today's format."""
    form = json.loads(parts["form"])
    settings, shapes = _read_form(form)
    arrays = {name: form[name] for name in _IN_FORM} | _cut_up(parts["live"], _LIVE, shapes)
    if form["format"] > 1:
        arrays |= _cut_up(parts["reviewed"], _REVIEWED, shapes)
    blocks = range(-(-int(min(max(0, arrays["clock"][SEQ]), WINDOW)) // BLOCK))
    arrays["window"] = np.frombuffer(b"".join(parts[f"window.{block}"] for block in blocks), "<f8")
    return _assemble(form, settings, shapes, arrays), form["format"] == FORMAT


def to_plain(model: Model) -> dict[str, Any]:
    state = model.state._replace(window=model.state.window[: int(model.state.clock[SEQ])])
    arrays = {name: getattr(state, name).ravel().tolist() for name in (*_LIVE, *_REVIEWED, "window")}
    for name in ("window", "archive"):
        arrays[name] = [None if math.isnan(value) else value for value in arrays[name]]
    return _form(model) | arrays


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
        "settings": {
            key: value
            for key, value in model.settings._asdict().items()
            if (key, value) not in Settings._field_defaults.items()
        },
        "contexts": len(state.counts),
        "archive_rows": len(state.archive),
        "merged": [list(pair) for pair in model.merged.items()],
        **({"pinned": sorted(model.pinned), "frozen": model.frozen.tolist()} if model.pinned else {}),
        **{name: getattr(state, name).ravel().tolist() for name in _IN_FORM},
    }


def check_version(version: object) -> None:
    if type(version) is int and version > FORMAT:
        raise NewerState(f"the model's format is {version}, and this release knows up to {FORMAT}")
    if version not in range(1, FORMAT + 1):
        raise ValueError("model: its format is unknown")


def _read_form(form: Mapping[str, Any]) -> tuple[Settings, Shapes]:
    version = form["format"]
    check_version(version)
    settings, archived = Settings(**form["settings"]).checked(), form["archive_rows"] if version > 1 else 0
    shapes = expected_shapes(settings, len(form["owner"]), len(form["ids"]), form["contexts"], archived)
    return settings, shapes if version > 1 else shapes_in_format_1(shapes, settings.family)


def _cut_up(data: bytes, names: tuple[str, ...], shapes: Shapes) -> dict[str, Any]:
    ends = np.cumsum([math.prod(shapes[name]) for name in names])
    if 8 * ends[-1] != len(data):
        raise ValueError("model: its arrays are cut")
    return dict(zip(names, np.split(np.frombuffer(data, "<f8"), ends[:-1]), strict=True))


def _assemble(form: Mapping[str, Any], settings: Settings, shapes: Shapes, flat: Mapping[str, Any]) -> Model:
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
    state = State(**(arrays if form["format"] > 1 else upgraded(arrays, settings.family)))
    model = Model(settings, state, {int(old): int(new) for old, new in form["merged"]})
    model.pin(map(int, form.get("pinned", ())), map(int, form.get("frozen", ())))
    check_state(model)
    return model
