"""A resend adds only what is new, however long it is."""

import random

import pytest

from service.config.stream_settings import StreamSettings
from service.stream import Stream
from service.stream.record.record import GAPS_KEPT
from tests.support.readings import regimes
from tests.support.reports import assigned, totals

NOW, START = 1_800_000_000 * 10**9, 1_700_000_000
COUNT = 900


def stream(**settings):
    return Stream("s", StreamSettings(**{"history": 100} | settings))


def at(times, start=0):
    return [each | {"time": time} for each, time in zip(regimes(len(times), start), times, strict=True)]


def send(stream, readings, size=None):
    size = size or len(readings)
    return sum(stream.learn(readings[at : at + size], NOW).accepted for at in range(0, len(readings), size))


def at_random():
    noise = random.Random(0)
    return sorted(round(START + noise.uniform(0, 60 * COUNT), 3) for _ in range(COUNT))


CLOCKS = {
    "regular": [START + 60 * n for n in range(COUNT)],
    "at random": at_random(),
    "two a second": [START + n // 2 for n in range(COUNT)],
    "in bursts": [START + 300 * (n // 3) + n % 3 / 100 for n in range(COUNT)],
    "off at night": [START + 86_400 * (n // 10) + 600 * (n % 10) for n in range(COUNT)],
    "newest first": [START - 300 * n for n in range(COUNT)],
    "pairs swapped": [START + 60 * (n ^ 1 if n % 20 > 17 else n) for n in range(COUNT)],
    "reset twice": [n % 400 if n % 400 in (200, 201) else START + 60 * n for n in range(COUNT)],
    "wrong for long": [START + 60 * n + 4 * 10**9 * (200 < n < 500) for n in range(COUNT)],
}


# Sent one by one, the readings of a coarse clock's last tick cannot be told from new ones; see below.
@pytest.mark.parametrize(
    ("clock", "size"),
    [(clock, size) for clock in CLOCKS for size in (None, 1, 64) if (clock, size) != ("two a second", 1)],
)
def test_a_grown_export_adds_only_what_is_new(clock, size):
    readings, its = at(CLOCKS[clock]), stream()
    assert send(its, readings[:700]) == 700
    assert send(its, readings[:700], size) == 0
    assert send(its, readings[100:], size) == COUNT - 700
    assert send(its, readings, size) == 0


@pytest.mark.parametrize("history", [0, 1, 2000])
def test_one_reading_more_than_is_retained(history):
    readings, its = regimes(2001, timed=True), stream(history=history)
    assert [send(its, readings), send(its, readings), its.seq] == [2001, 0, 2001]


@pytest.mark.parametrize(
    "times",
    [
        [START - 86_400 + 60 * n for n in range(300)],  # before the first
        [START + 60 * n for n in range(100, 160)],  # in an outage
    ],
)
def test_an_old_reading_that_was_never_sent_is_new(times):
    its = stream()
    send(its, at([START + 60 * n for n in range(COUNT) if not 100 <= n < 160 and n != 200]))
    late = at(times, 5000)
    assert [send(its, late), send(its, late)] == [len(times), 0]


def test_other_values_on_a_clock_that_starts_again_are_all_new():
    its, runs = stream(), [at(CLOCKS["regular"], start) for start in (0, 1000, 2000)]
    assert [send(its, run, 50) for run in runs] == [COUNT] * 3


def test_a_shuffled_file_loses_no_row():
    readings = at(CLOCKS["regular"])
    random.Random(0).shuffle(readings)
    assert send(stream(history=300), readings) == COUNT


def test_a_clock_that_stands_still_loses_no_row():
    its = stream()
    assert send(its, at([START] * 300) + at([0] * 300, 300)) == 600


def test_past_the_history_the_reply_counts_those_that_the_time_alone_has_judged():
    its = stream()
    send(its, at(CLOCKS["regular"]))
    between = its.learn(at([START + 60 * n + 30 for n in (*range(300, 600), 850)], 5000), NOW).reply_to_many()
    assert (between["accepted"], between["duplicates"], between["skipped_by_time"]) == (1, 300, 300)


@pytest.mark.parametrize("size", [1, 3, 10, 37, 2000])
@pytest.mark.parametrize("history", [0, 100_000])
def test_a_clock_that_is_coarser_than_its_pace_loses_nothing(size, history):
    noise = random.Random(1)
    readings = [{"time": START + n // 10, "x": n if n < 2 else noise.randint(0, 2)} for n in range(2000)]
    assert send(its := stream(history=history), readings, size) == 2000
    assert send(its, readings) == send(its, readings[:1500], 100) == 0
    assert send(its, readings[-11:], 1) == 10  # only the last tick is still open


def test_one_corrected_value_does_not_make_a_clock_coarse():
    its, readings = stream(), at(CLOCKS["regular"])
    assert send(its, [*readings, readings[-1] | {"x": 0}], 1) == COUNT + 1
    assert send(its, [readings[-1], readings[-1] | {"x": 0}], 1) == 0


@pytest.mark.parametrize("history", [100, 100_000])
@pytest.mark.parametrize("size", [1, 500])
def test_fifty_holes_in_the_older_past_are_filled(history, size):
    readings, its = at([START + 60 * n for n in range(3000)]), stream(history=history)
    missing = [each for n, each in enumerate(readings[:2500]) if n % 50 >= 40]
    send(its, [each for each in readings if each not in missing])
    assert [send(its, missing, size), send(its, readings)] == [500, 0]
    assert sum(row["seconds"] for row in totals(its)) == 60 * 2999


def test_a_shuffled_file_is_learnt_in_time_order_and_once():
    readings, its, sorted_ = at([START + 60 * n for n in range(5000)]), stream(history=100_000), stream()
    shuffled = random.Random(0).sample(readings, len(readings))
    outcome, expected = its.learn(shuffled, NOW), sorted_.learn(readings, NOW)
    assert assigned(outcome, "seq") == [(each["time"] - START) // 60 + 1 for each in shuffled]
    assert outcome.rows.tobytes() == expected.rows.tobytes()
    assert send(its, shuffled) == 0


def test_the_gaps_that_are_kept_past_the_history_are_bounded_and_are_the_longest():
    times = [START + 600 * (n // 5) + n % 5 + 9000 * (n > 100) for n in range(30_000)]
    send(its := stream(), at(times), 3000)
    assert sum(its.record.root.index["rows"]) < 100 + 4 * GAPS_KEPT + 50
    assert [send(its, at([times[at_] + 300], 50_000)) for at_ in (50, 100)] == [0, 1]


def test_duplicates_are_no_evidence_for_the_choice_of_the_time():
    readings, (resent, once) = regimes(9, timed=True), (Stream("s", StreamSettings()) for _ in range(2))
    for batch in (readings[:5], readings[:5], readings[2:]):
        resent.learn(batch, NOW)
    once.learn(readings, NOW)
    assert (resent.seq, resent.schema) == (9, once.schema)
