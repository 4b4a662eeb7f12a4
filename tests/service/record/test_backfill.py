from collections import Counter

import pandas as pd
import pytest

from service.config.stream_settings import StreamSettings
from service.stream import Stream
from tests.support.memory_store import NOW, Restarting
from tests.support.readings import regimes
from tests.support.reports import episodes, history, totals


def centers(stream):
    return {cluster["id"]: cluster["center"] for cluster in stream.describe()["clusters"]}


@pytest.mark.parametrize("size", [7, 1500])
def test_old_readings_reveal_a_mode_and_move_no_live_one(size):
    store, past = Restarting(), regimes(1500, modes=(0, 1, 2), timed=True)
    store.learn(regimes(500, 5000, timed=True))
    live, current = centers(store.stream), store.stream.current()
    for start in range(0, len(past), size):
        store.learn(past[start : start + size])
    found = centers(stream := store.stream)
    assert found == live | {3: pytest.approx({"x": 25, "y": -20}, abs=0.6)}
    assert (stream.current()["cluster"], stream.current()["since"]) == (current["cluster"], current["since"])
    counted = Counter(row["counted_as"] for row in history(stream) if row["x"] > 15)
    assert counted == {3: 500}
    assert sum(row["seconds"] for row in totals(stream) if row["cluster"] == 3) == 60 * 499


def test_a_stations_earlier_weeks_add_few_modes_and_leave_its_centres(real_data):
    added = []
    for path in sorted((real_data / "corpus/traffic").glob("*.csv")):
        readings = pd.read_csv(path).drop(columns="label").to_dict("records")
        stream, cut = Stream("s", StreamSettings()), 3 * len(readings) // 4
        stream.learn(readings[cut:], NOW)
        live = centers(stream)
        assert stream.learn(readings[:cut], NOW).accepted == cut
        assert live.items() <= centers(stream).items()
        added.append(len(centers(stream)) - len(live))
    assert max(added) <= 2


def test_the_episodes_that_outlive_the_history_have_no_hole():
    rules = [{"name": "low", "where": {"x": [None, 5]}}, {"name": "high"}]
    stream = Stream("a", StreamSettings(history=100, names=rules))
    stream.learn([{"time": 1_700_000_000 + 60 * n, "x": n // 2 % 2 * 10} for n in range(12_000)], NOW)
    found = episodes(stream)
    assert len(found) >= 2000
    assert [each["start"] for each in found[1:]] == [each["end"] for each in found[:-1]]
