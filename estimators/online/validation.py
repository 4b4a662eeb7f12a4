"""Checks on a model that comes from outside. The kernels check no index, so these must."""

import numpy as np

from estimators.families import BY_NAME
from estimators.online import layout
from estimators.online.layout import State
from estimators.online.model import MERGES_KEPT, Model, Settings
from estimators.online.traits import LEVELS

_LARGEST = 1e4 * layout.FARTHEST**2
_FARTHEST_MEAN = 10 * layout.FARTHEST
_LARGEST_ID = 2**31 - 2**20  # leaves room to go on


def expected_shapes(
    settings: Settings, components: int, clusters: int, contexts: int, archived: int
) -> dict[str, tuple[int, ...]]:
    _require(clusters <= layout.MAX_CLUSTERS, "there are too many clusters")
    _require(
        clusters <= components <= clusters * layout.MAX_COMPONENTS, "the components do not fit the clusters"
    )
    _require(type(contexts) is int and 1 <= contexts <= layout.MAX_TABLES, "contexts is out of range")
    _require(type(archived) is int and 0 <= archived <= layout.ARCHIVE, "archive_rows is out of range")
    family = BY_NAME[settings.family]
    width = settings.features * family.columns_per_feature
    shapes = layout.shapes(width, family.rows(width), components, clusters, contexts, archived)
    return dict(zip(State._fields, shapes, strict=True))


def check_state(model: Model) -> None:
    state = model.state
    _check_clock(model)
    _check_scales(state)
    for name in ("mass", "tallies", "counts"):
        _require(_within(getattr(state, name), 0, 2**53), f"{name} is out of range")
    _require(_within(state.tallies[layout.BELIEF], 0, 1.001), "the pointer is out of range")
    _require(_within(state.stats, -_LARGEST, _LARGEST), "stats is out of range")
    _require(_within(state.stats[:, layout.MEAN], -_FARTHEST_MEAN, _FARTHEST_MEAN), "a mean is out of range")
    _require(_within(state.stats[:, [layout.VARIANCE, layout.SEEN]], 0, _LARGEST), "a variance is negative")
    _require(_within(state.blur, layout.TINIEST, 1e6 * _LARGEST), "blur is out of range")
    _require(model.family.is_sound(state.stats), "stats does not suit the family")

    ids = state.ids.tolist()
    _require(set(state.owner.tolist()) == set(range(len(ids))), "owner does not match the clusters")
    _require(_within(np.bincount(state.owner), 1, layout.MAX_COMPONENTS), "a cluster has too many components")
    _require(
        len(set(ids)) == len(ids) and _within(state.ids, 1, state.clock[layout.LAST_ID]), "ids are wrong"
    )
    _require(len(model.merged) <= MERGES_KEPT, "merged is too long")
    _require(all(new in ids and old not in ids for old, new in model.merged.items()), "merged leads nowhere")
    _require(set(model.frozen.tolist()) <= model.pinned <= set(ids), "a pinned cluster is unknown")
    _require(not model.pinned or model.settings.clusters is None, "with a fixed number, none is pinned")
    _require(_within(state.traits[..., 0], -1, state.scales.shape[1] - 1), "a trait's feature is unknown")
    _require(_within(state.traits[..., 1], -1, len(LEVELS) - 1), "a trait's level is unknown")

    for name in ("window", "archive"):
        _check_rows(state, name, layout.FARTHEST if ids else np.finfo(float).max)
    seqs = np.concatenate([[0], state.archived, [state.clock[layout.SEQ] + 1]])
    _require(_within(np.diff(seqs), 1, np.inf), "the archive is out of order")


def _check_rows(state: State, name: str, reach: float) -> None:
    rows = getattr(state, name)
    values = rows[:, : layout.CONTEXT]
    _require(_within(values[~np.isnan(values)], -reach, reach), f"a value in the {name} is out of range")
    _require(_within(rows[:, layout.CONTEXT], 0, len(state.counts) - 1), "a context is unknown")
    _require(_within(rows[:, layout.LABEL], -_LARGEST_ID, _LARGEST_ID), "a label is out of range")


def _check_clock(model: Model) -> None:
    clock = model.state.clock
    _require(_within(clock, 0, 2**53) and clock[layout.RATE] <= 0.5, "clock is out of range")
    whole = clock[[layout.SEQ, layout.DUE, layout.REVIEWED, layout.PAUSE, layout.LAST_ID]]
    _require(bool((whole % 1 == 0).all()) and clock[layout.LAST_ID] <= _LARGEST_ID, "clock is out of range")
    _require(clock[layout.REVIEWED] <= clock[layout.SEQ], "it was reviewed after its last reading")
    strides = 2.0 ** np.arange(1, layout.LONGEST_STRIDE.bit_length())
    _require(clock[layout.STRIDE] in strides, "the archive's stride is not a power of two")
    _require(clock[layout.REDUNDANCY] >= 1 >= clock[layout.NEWS], "clock is out of range")
    _require(1 <= clock[layout.TEMPERATURE] <= 10, "clock is out of range")
    ready = clock[layout.SEQ] > model.settings.warmup
    _require(ready == bool(len(model.state.ids)), "there are clusters just after warm-up")


def _check_scales(state: State) -> None:
    scales = state.scales
    _require(bool(np.isfinite(scales).all()), "scales is out of range")
    _require(_within(scales[layout.UNIT], 1e-135, 1e135), "a unit is out of range")
    _require(_within(scales[layout.FLOOR], layout.TINIEST, _LARGEST), "a floor is out of range")
    for rows, least, most in (
        (layout.ACTIVE, 0, 1),
        (layout.SLOW, 0, layout.SLOWEST),
        (layout.HOLD, 1, layout.WINDOW),
        ([layout.RISES, layout.FALLS, layout.COMMON_VARIANCE], 0, _LARGEST),
        (layout.GRAIN, 0, _FARTHEST_MEAN),
        (layout.COMMON_MEAN, -_FARTHEST_MEAN, _FARTHEST_MEAN),
    ):
        _require(_within(scales[rows], least, most), "scales is out of range")


def _within(values: layout.Floats | layout.Ints, least: float, most: float) -> bool:
    return not values.size or bool(values.min() >= least and values.max() <= most)


def _require(holds: object, complaint: str) -> None:
    if not holds:
        raise ValueError(f"model: {complaint}")
