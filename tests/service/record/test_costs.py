"""The bytes that a record takes, and those that are loaded to work on it."""

import numpy as np
import pandas as pd
import pytest

from service.reports.history import Cursor
from service.reports.queries import HistoryQuery
from service.stream.corrections import merge
from tests.support.memory_store import Restarting
from tests.support.readings import regimes
from tests.support.reports import history, totals

START = 1_700_000_000


def test_a_station_takes_at_most_24_bytes_a_reading(real_data):
    for path in sorted((real_data / "corpus/traffic").glob("*.csv")):
        readings, store = pd.read_csv(path).drop(columns="label").to_dict("records"), Restarting()
        store.learn(readings)
        assert store.record_bytes <= 24 * len(readings)


@pytest.mark.parametrize("step", [900, 20])
def test_past_the_history_a_mode_takes_at_most_half_a_megabyte_a_year(step):
    """At the worst: values with every digit, and both modes in each hour."""
    store, noise, sizes = Restarting(history=100, clusters=2), np.random.default_rng(0), []
    count = 30_000 if step == 20 else 5000
    for part in range(3):
        seqs = np.arange(count) + part * count
        values = noise.normal(size=(count, 3)) + 30 * (seqs % 2)[:, None]
        rows = zip((START + step * seqs).tolist(), *values.T.tolist(), strict=True)
        store.learn([dict(zip(("time", "x", "y", "z"), row, strict=True)) for row in rows])
        sizes.append(store.record_bytes)
    years = 2 * count * step / (365 * 86400)
    assert (sizes[2] - sizes[0]) / years / 2 < 500_000
    assert sum(row["seconds"] for row in totals(store.stream, every="year")) == step * (3 * count - 1)


def test_nothing_loads_more_than_its_range():
    store, readings = Restarting(), regimes(30_000, timed=True)
    store.learn(readings[:15_000] + readings[15_001:])

    def share(work):
        store.fetched = 0
        work()
        return store.fetched / store.record_bytes

    def usual():
        reading = regimes(1, 30_000, timed=True)[0]
        assert store.change(lambda stream: stream.learn_if_usual(reading, START * 10**9)).accepted == 1

    assert share(usual) == 0
    assert 0 < share(lambda: history(store.stream, since=20_000, limit=10)) < 0.1
    assert 0 < share(lambda: store.learn([readings[15_000]])) < 0.2  # a late one
    assert 0 < share(lambda: store.learn([readings[5000]])) < 0.1  # a duplicate
    assert 0 < share(lambda: totals(store.stream, every="month")) < 0.1
    assert 0 < share(lambda: store.change(lambda stream: merge(stream, 2, 1))) < 0.3
    assert store.stream.seq == 30_001


def test_a_batch_that_goes_on_from_the_last_rewrites_no_block():
    store = Restarting()
    store.learn(regimes(1100))
    keys = store.stream.record.root.index["key"].tolist()
    store.learn(regimes(1000, 1100))
    assert store.stream.record.root.index["key"].tolist()[:-1] == keys


def test_batches_share_a_seal_once_they_are_a_small_part_of_the_history():
    store, heads = Restarting(), []
    for start in range(0, 24_000, 1000):
        store.learn(regimes(1000, start))
        heads.append(len(store.stream.record.head))
        assert heads[-1] < (start + 1000) / 4
    assert set(heads[-8:]) == {0, 1000, 2000, 3000}
    assert [row["seq"] for row in history(store.stream, since=19_000)] == list(range(19_001, 24_001))
    store.learn(regimes(1, 24_000))
    assert len(store.stream.record.head) <= 1


def test_a_reader_of_the_history_holds_no_block_that_it_has_read():
    store = Restarting()
    store.learn(regimes(10_000))
    stream, count = store.stream, 0
    for rows, _ in Cursor.of(stream, HistoryQuery()).read(stream):
        count += len(rows)
        assert rows.nbytes < 100_000
        assert stream.record.held_bytes < 300_000
    assert count == 10_000
