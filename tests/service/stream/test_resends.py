"""A resend adds only what is new, however long it is."""

import random

import pytest

from service.settings import StreamSettings
from service.stream import Stream
from tests.support.readings import regimes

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


@pytest.mark.parametrize("size", [None, 1, 64])
@pytest.mark.parametrize("clock", CLOCKS)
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
        [START + 60 * 200],  # one that had gone missing
        [START + 60 * n + 30 for n in range(300, 600)],  # between the others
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


def test_what_is_kept_for_this_is_bounded():
    its = stream()
    send(its, at([START + 86_400 * (n // 5) + 60 * (n % 5) for n in range(2000)]))
    assert len(list(its.history.spans[0])) == 32
