"""Stored models are checked before a kernel sees them."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators import FAMILIES, NewerState, OnlineMixture
from estimators.online.codec import FORMAT
from tests.estimators.online.streams import regimes, suited


@pytest.fixture(scope="module")
def plain():
    models = {family: OnlineMixture(2, family) for family in FAMILIES}
    for family, model in models.items():
        model.learn(suited(regimes(200)[0], family))
    return {family: model.to_plain() for family, model in models.items()}


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("owner", [0, 2], "owner"),
        ("owner", [0, -1], "owner"),
        ("ids", [1, 1], "ids"),
        ("ids", [1, 99], "ids"),
        ("contexts", 66, "contexts"),
        ("counts", [1, 2, 3], "counts has 3 values"),
        ("mass", [1, None], "mass"),
        ("traits", [2, 0] * 6, "trait"),
        ("merged", [[7, 8]], "merged"),
        ("window", [0, 0, 5, 1] * 200, "context"),
        ("settings", {"features": 2}, "wrong type"),
    ],
)
def test_a_wrong_model_is_refused_with_its_cause(plain, key, value, cause):
    with pytest.raises(ValueError, match=cause):
        OnlineMixture.from_plain(plain["saliency"] | {key: value})


def test_a_newer_format_is_told_from_damage(plain):
    with pytest.raises(NewerState):
        OnlineMixture.from_plain(plain["saliency"] | {"format": FORMAT + 1})


@pytest.mark.parametrize("part", ["form", "live", "reviewed", "window.3"])
def test_a_cut_piece_is_refused(plain, part):
    parts = OnlineMixture.from_plain(plain["uniform"]).dump()
    with pytest.raises(ValueError, match=r"model|Expecting|Unterminated"):
        OnlineMixture.load(parts | {part: parts[part][:-8]})


@settings(max_examples=300)
@given(
    st.sampled_from(FAMILIES),
    st.sampled_from(
        ["clock", "scales", "stats", "mass", "tallies", "counts", "blur", "window", "owner", "ids"]
    ),
    st.integers(0, 10_000),
    st.sampled_from([0, -1, 0.5, 1, 3, 1e-300, 1e9, 1e15, -1e15, 1e39, 1e308, None, "x"]),
)
def test_a_changed_value_is_refused_or_harmless(plain, family, key, place, value):
    data = copy.deepcopy(plain[family])
    data[key][place % len(data[key])] = value
    try:
        model = OnlineMixture.from_plain(data)
    except ValueError:
        return
    answers = model.learn(suited(regimes(120)[0], family))
    assert np.isfinite([answers.probability, answers.outlier_score]).all()
    assert sum(model.forecast(2).values()) == pytest.approx(1)
    assert sum(cluster.weight for cluster in model.clusters()) == pytest.approx(1)
