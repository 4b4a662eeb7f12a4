"""Checks on a model that comes from outside. The kernels check no index, so these must."""

import numpy as np

from estimators.families import BY_NAME
from estimators.online import layout
from estimators.online.layout import State
from estimators.online.model import MERGES_KEPT, Model, Settings
from estimators.online.traits import LEVELS

_LARGEST = 1e40
_LARGEST_ID = 2**31 - 2**20  # leaves room to go on


def expected_shapes(
    settings: Settings, parts: int, clusters: int, contexts: int
) -> dict[str, tuple[int, ...]]:
    _require(clusters <= layout.MAX_CLUSTERS, "there are too many clusters")
    _require(clusters <= parts <= clusters * layout.MAX_PARTS, "the components do not fit the clusters")
    _require(type(contexts) is int and 1 <= contexts <= layout.MAX_CONTEXTS, "contexts is out of range")
    family = BY_NAME[settings.family]
    width = settings.features * family.columns_per_feature
    shapes = layout.shapes(width, family.rows(width), parts, clusters, contexts)
    return dict(zip(State._fields, shapes, strict=True))


def check_state(model: Model) -> None:
    state = model.state
    _check_clock(model)
    _check_scales(state)
    for name in ("mass", "tallies", "counts"):
        _require(_within(getattr(state, name), 0, 2**53), f"{name} is out of range")
    _require(_within(state.tallies[layout.BELIEF], 0, 1.001), "the pointer is out of range")
    _require(_within(state.stats, -_LARGEST, _LARGEST), "stats is out of range")
    _require(_within(state.stats[:, layout.MEAN], -1e16, 1e16), "a mean is out of range")
    _require(_within(state.stats[:, [layout.VARIANCE, layout.SEEN]], 0, _LARGEST), "a variance is negative")
    _require(model.family.is_sound(state.stats), "stats does not suit the family")

    ids = state.ids.tolist()
    _require(set(state.owner.tolist()) == set(range(len(ids))), "owner does not match the clusters")
    _require(_within(np.bincount(state.owner), 1, layout.MAX_PARTS), "a cluster has too many components")
    _require(
        len(set(ids)) == len(ids) and _within(state.ids, 1, state.clock[layout.LAST_ID]), "ids are wrong"
    )
    _require(len(model.merged) <= MERGES_KEPT, "merged is too long")
    _require(all(new in ids and old not in ids for old, new in model.merged.items()), "merged leads nowhere")
    _require(_within(state.traits[..., 0], -1, state.scales.shape[1] - 1), "a trait's feature is unknown")
    _require(_within(state.traits[..., 1], -1, len(LEVELS) - 1), "a trait's level is unknown")

    values = state.window[:, : layout.CONTEXT]
    reach = layout.FARTHEST if ids else np.finfo(float).max
    _require(_within(values[~np.isnan(values)], -reach, reach), "a value in the window is out of range")
    _require(_within(state.window[:, layout.CONTEXT], 0, len(state.counts) - 1), "a context is unknown")
    _require(_within(state.window[:, layout.LABEL], -_LARGEST_ID, _LARGEST_ID), "a label is out of range")


def _check_clock(model: Model) -> None:
    clock = model.state.clock
    _require(_within(clock, 0, 2**53) and clock[layout.RATE] <= 0.5, "clock is out of range")
    whole = clock[[layout.SEQ, layout.DUE, layout.REVIEWED, layout.PAUSE, layout.LAST_ID]]
    _require(bool((whole % 1 == 0).all()) and clock[layout.LAST_ID] <= _LARGEST_ID, "clock is out of range")
    _require(clock[layout.REVIEWED] <= clock[layout.SEQ], "it was reviewed after its last reading")
    ready = clock[layout.SEQ] > model.settings.warmup
    _require(ready == bool(len(model.state.ids)), "there are clusters just after warm-up")


def _check_scales(state: State) -> None:
    scales = state.scales
    _require(bool(np.isfinite(scales).all()), "scales is out of range")
    _require(_within(scales[layout.UNIT], 1e-135, 1e135), "a unit is out of range")
    _require(_within(scales[layout.FLOOR], layout.TINIEST, _LARGEST), "a floor is out of range")
    _require(_within(scales[[layout.ACTIVE, layout.SMOOTH, layout.SLOW]], 0, 1), "scales is out of range")
    sizes = [
        layout.MARGIN,
        layout.GRAIN,
        layout.JUMP,
        layout.RANGE_VARIANCE,
        layout.RANGE_SEEN,
        layout.COMMON_VARIANCE,
    ]
    _require(_within(scales[sizes], 0, _LARGEST), "scales is out of range")
    _require(_within(scales[[layout.RANGE_MEAN, layout.COMMON_MEAN]], -1e16, 1e16), "scales is out of range")


def _within(values: layout.Floats | layout.Ints, least: float, most: float) -> bool:
    return not values.size or bool(values.min() >= least and values.max() <= most)


def _require(holds: object, complaint: str) -> None:
    if not holds:
        raise ValueError(f"model: {complaint}")
