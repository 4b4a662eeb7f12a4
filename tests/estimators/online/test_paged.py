"""A paged mixture answers as a whole one does, and reads and writes little."""

import numpy as np
import pytest

from estimators import FAMILIES, OnlineMixture
from estimators.online.pages import HOT_PARTS
from estimators.paged import PagedMixture
from tests.estimators.online.streams import suited

WARM = 60


def three_modes(count, width):
    random = np.random.default_rng(0)
    modes = np.arange(count) // 70 % np.where(np.arange(count) < count // 2, 2, 3)
    readings = 9.0 * modes[:, None] + random.normal(size=(count, width))
    readings[random.random(count) < 0.01] += 40
    return readings


def resumed(store):
    return PagedMixture.resume({name: store[name] for name in HOT_PARTS if name in store})


def learn(model, store, rows, contexts):
    """As the service does. Returns the clusters, and whether it had to load the sample."""
    if loads := model.needs_sample(len(rows)):
        model.load_sample(store)
    if len(rows) == 1 and model.can_answer_one(contexts[0], True):
        answer = model.answer_one(rows, contexts[0], True)
        return [answer.cluster], loads
    return model.learn(rows, contexts).cluster.tolist(), loads


@pytest.mark.parametrize(("family", "width"), [*((family, 2) for family in FAMILIES), ("student", 36)])
def test_paging_changes_nothing(family, width):
    readings, random = suited(three_modes(2600, width), family), np.random.default_rng(1)
    contexts = (np.arange(len(readings)) // 700).tolist()
    whole, model = OnlineMixture(width, family), PagedMixture(width, family)
    expected = whole.learn(readings, contexts).cluster.tolist()
    found, store = model.learn(readings[:WARM], contexts[:WARM]).cluster.tolist(), model.flush()
    while (start := len(found)) < len(readings):
        end = start + random.choice([1, 1, 1, 1, 1, 2, 4, 7, 20])
        found += learn(model, store, readings[start:end], contexts[start:end])[0]
        if random.random() < 0.7:
            store |= model.flush()
            if random.random() < 0.8:
                model.release_sample()
            model = resumed(store) if random.random() < 0.3 else model
    assert found == expected
    assert ("journal" in store) == (width > 2)
    model = resumed(store := store | model.flush())
    model.load_sample(store)
    assert model.dump() == whole.dump()


@pytest.mark.parametrize(("family", "width", "share"), [("saliency", 2, 0.05), ("student", 64, 0.1)])
def test_a_reading_seldom_loads_the_sample_and_writes_little(family, width, share):
    readings, model = three_modes(4000, width), PagedMixture(width, family)
    model.learn(readings[:3000])
    store, written, loads = model.flush(), 0, 0
    for row in readings[3000:]:
        model.release_sample()
        loads += learn(model, store, row[None], [0])[1]
        store |= (changed := model.flush())
        written += sum(map(len, changed.values()))
    assert loads < 50
    assert written / 1000 < share * sum(map(len, store.values()))


@pytest.mark.parametrize("part", ["form", "live", "archive", "window.3"])
def test_a_cut_part_is_refused(part):
    model = PagedMixture(2)
    model.learn(three_modes(1500, 2))
    store = model.flush()
    store[part] = store[part][:-8]
    with pytest.raises(ValueError, match=r"reshape|Expecting|Unterminated"):
        resumed(store).load_sample(store)
