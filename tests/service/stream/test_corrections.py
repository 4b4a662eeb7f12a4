"""Whatever an operator does, a stream goes on alike from memory, from its store, and from a snapshot."""

import random
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from service.config import Config
from service.coordinator.configuring import Configure
from service.coordinator.corrections import Amend, Forget, TakeBaseline, Teach
from service.coordinator.operations import Observe
from service.coordinator.working_copy import Pending, WorkingCopy
from service.errors import Problem
from service.limits import Limits
from service.settings import StreamSettings
from service.stream import Stream
from service.stream.persist.records import glance_at
from service.stream.persist.snapshot import from_snapshot, take_snapshot
from service.stream.stream import EVERYTHING
from service.stream.views.tables import history_table
from service.times import SECOND
from state import Stored
from tests.support.readings import SENSOR_FAMILIES, regimes

NOW = 1_800_000_000 * SECOND
CHANGES = [
    *({"model": family} for family in SENSOR_FAMILIES),
    *({"features": names} for names in (None, ["x"], ["z", "y", "x"])),
    *({"context": name} for name in (None, "queue", "z")),
    *({"clusters": count} for count in (None, 1, 2)),
    *({"ignore": names} for names in ([], ["y"])),
    *({"learning": value} for value in (True, False)),
    {"bounds": {"x": [-9, 9]}},
    {"memory": 20},
    {"history": 70},
    {"warmup": 10},
    {"names": [{"name": "low", "where": {"x": [None, -5]}}]},
]


class Disk:
    """All that a store would hold of one stream."""

    def __init__(self):
        self.summary, self.parts, self.logs = b"", {}, {}

    def save(self, copy):
        if commit := copy.commit():
            self.summary = commit.summary
            self.parts = {
                name: data for name, data in (self.parts | commit.parts).items() if name not in commit.dropped
            }
            for name, (blocks, _) in commit.logs.items():
                self.logs.setdefault(name, []).extend(data for _, data in blocks)
        copy.pending = Pending()

    def open(self, needs):
        copy = WorkingCopy("s", Stored(b"v", self.summary, self.parts, {}), Config())
        cold = needs(copy.stream)
        logs = {name: its for name, its in self.logs.items() if name.replace("late", "readings") in cold}
        copy.add_cold(Stored(b"v", self.summary, self.parts, logs), cold)
        return copy


def operations(noise):
    sent = 0
    for _ in range(14):
        cluster, since = noise.randint(1, 3), noise.randint(0, sent)
        if noise.random() < 0.5:
            count, start = noise.choice([1, 8, 60, 150]), sent if noise.random() < 0.85 else since
            readings = regimes(count, start, (0, 1, 2), timed=True)
            extra = noise.choice([(), ("z",), ("z", "queue"), ("w",)])
            readings = [each | dict.fromkeys(extra, index % 3) for index, each in enumerate(readings)]
            sent = max(sent, start + count)
            yield Observe(readings, NOW, learning=noise.random() < 0.8)
        elif noise.random() < 0.5:
            yield Configure(noise.choice(CHANGES), False, True, Limits())
        else:
            yield noise.choice(
                [
                    Amend(cluster, {"merge_into": noise.randint(1, 3)}),
                    Amend(cluster, {"name": "mine", "color": "#fff"}),
                    Forget(cluster),
                    Teach(str(since), str(since + 30), "taught", None),
                    TakeBaseline(None, None),
                ]
            )


def result(operation, copy):
    with suppress(Problem):
        return operation.apply(copy)
    return "refused"


def holding(stream):
    copy = WorkingCopy("s", None, Config())
    copy.replace(stream)
    return copy


@settings(max_examples=20)
@given(st.integers().map(random.Random), st.sampled_from([5, 200]))
def test_memory_store_snapshot_and_single_readings_agree(noise, taught):
    held, stored, singly, disk = *(holding(Stream("s", StreamSettings())) for _ in range(3)), Disk()
    disk.save(stored)
    for operation in [Observe(regimes(taught, 300, (0, 1, 2)), NOW), *operations(noise)]:
        before = take_snapshot(held.stream)
        restored, stored = holding(from_snapshot("s", before, Limits())), disk.open(operation.needs)
        expected = result(operation, held)
        assert result(operation, restored) == result(operation, stored) == expected
        disk.save(stored)
        if not isinstance(operation, Observe):
            result(operation, singly)
        elif expected != "refused":
            for reading in operation.readings:
                singly.stream.learn([reading], NOW, learning=operation.learning)
        after = take_snapshot(held.stream)
        assert expected != "refused" or after == before
        for other in (restored, singly, disk.open(lambda _: EVERYTHING)):
            assert take_snapshot(other.stream) == after
            assert (other.stream.current(), other.stream.describe()) == (
                held.stream.current(),
                held.stream.describe(),
            )
    assert history_table(held.stream, held.stream.history.rows())["seq"][-1] == held.stream.seq


def test_a_device_that_uploads_each_hour_is_not_silent_in_between():
    copy, disk = holding(Stream("s", StreamSettings())), Disk()
    for hour in range(3):
        Observe(regimes(60, 60 * hour, timed=True), NOW + 3600 * hour * SECOND).apply(copy)
    disk.save(copy)
    assert [glance_at(disk.summary, NOW + 60 * minutes * SECOND).silent for minutes in (180, 190)] == [
        False,
        True,
    ]
