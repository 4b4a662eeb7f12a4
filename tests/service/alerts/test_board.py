"""The rules, on a clock of the test's own."""

import pytest

from service.alerts.board import Board
from service.alerts.message import as_chat_text
from service.config.alert_rule import AlertRule
from service.stream.status import Glance, Times
from service.times import DAY, SECOND, format_time

START = 1_800_000_000 * SECOND


class Run:
    def __init__(self, lag=0, **rule):
        rule = {"when": {"name": "jam"}, "url": "http://127.0.0.1/"} | rule
        self.board, self.now, self.lag, self.sent = Board([AlertRule(**rule)], {}), START, lag, []
        self.name, self.times = None, None

    def reading(self, name, looked_at=True):
        time, is_new = self.now - self.lag, name != self.name
        self.name, self.times = name, Times(time, self.now, time if is_new else self.times.since, {}, None)
        if is_new:
            self.board.hear(
                {"event": "changed", "stream": "s", "time": format_time(time), "name": name}, self.now
            )
        if looked_at:
            self.wait(0)

    def wait(self, seconds):
        self.now += seconds * SECOND
        self.board.see("s", Glance("ready", self.name), self.times, self.now)
        self.sent += [body for _, _, body in self.board.step(self.now) if body]

    def each_minute(self, names):
        for name in names:
            self.reading(name)
            self.wait(60)
        return [body["status"] for body in self.sent]


def test_it_fires_after_long_enough_and_once_and_then_leaves_nothing_behind():
    run = Run(for_seconds=300)
    assert run.each_minute(["jam"] * 4 + ["free"] + ["jam"] * 4) == []
    assert run.each_minute(["jam"] * 60) == ["firing"]
    assert run.each_minute(["free"] * 5) == ["firing", "resolved"]
    firing, resolved = run.sent
    assert firing["since"] == resolved["since"] == format_time(START + 300 * SECOND)
    assert (firing["alert"] == resolved["alert"], firing["id"] == resolved["id"]) == (True, False)
    run.wait(3600)
    assert run.board.trackers == {}


@pytest.mark.parametrize(("seconds", "alerts"), [(299, 0), (300, 1)])
def test_a_stay_between_two_looks_is_told(seconds, alerts):
    run = Run(for_seconds=300)
    run.reading("jam", looked_at=False)
    run.now += seconds * SECOND
    assert run.each_minute(["free"]) == ["firing", "resolved"] * alerts


def test_a_day_of_flicker_is_four_alerts():
    run = Run()
    assert run.each_minute(["jam", "free"] * 720) == ["firing", "resolved"] * 3 + ["firing"]
    assert run.each_minute(["free"] * 15)[7:] == ["resolved"]


def test_a_replay_sends_nothing_and_a_clock_that_is_only_wrong_is_soon_believed():
    replay = Run(lag=365 * DAY)
    for name in ["jam", "jam", "free"] * 400:
        replay.lag -= 300 * SECOND
        replay.reading(name)
        replay.wait(1)
    assert replay.sent == []
    wrong = Run(lag=START)
    assert wrong.each_minute(["jam"] * 9) == []
    assert wrong.each_minute(["jam"] * 3) == ["firing"]


def test_a_deleted_stream_does_not_vouch_for_the_clock_of_the_next_with_its_id():
    wrong = Run(lag=START)
    assert wrong.each_minute(["jam"] * 9) == []
    wrong.board.see("s", None, None, wrong.now)
    assert wrong.each_minute(["jam"] * 9) == []
    assert wrong.each_minute(["jam"] * 3) == ["firing"]


@pytest.mark.parametrize(
    "text",
    [
        "<!channel>",
        "<@U1|a>",
        "@here",
        "#a",
        "~town",
        "[a](b)",
        "http://a",
        "a.example",
        "`a",
        "a\nb",
        "&lt;",
    ],
)
def test_a_name_is_no_markup(text):
    inside = as_chat_text(text).removeprefix("`").removesuffix("`")
    assert text not in inside
    assert not set("<>&`\n") & set(inside)
    assert as_chat_text("loop_7-a 1.5") == "`loop_7-a 1.5`"
