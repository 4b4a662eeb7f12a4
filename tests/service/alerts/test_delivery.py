"""The posts to one receiver."""

import time
from contextlib import contextmanager
from email.utils import formatdate
from itertools import pairwise

import pytest
from anyio.from_thread import start_blocking_portal

from service.alerts import delivery
from service.alerts.ledger import Letter, Standing
from service.alerts.message import alert_body
from service.alerts.tracker import Tracker
from service.config.alert_rule import AlertRule
from service.metrics import Metrics
from tests.support.processes import eventually
from tests.support.receiver import Receiver
from tests.support.tls import self_signed


@pytest.fixture
def receiver(monkeypatch):
    monkeypatch.setattr(delivery, "_FIRST_PAUSE", 0.01)
    monkeypatch.setattr(delivery, "_LONGEST_PAUSE", 0.02)
    with Receiver() as receiver:
        yield receiver


@contextmanager
def sending(url, streams, statuses=("firing",), **keys):
    """Gives the receiver's standing, and the list of the letters that are done with."""
    rule, done = AlertRule(when={"name": "jam"}, url=url, **{"per_second": 1000} | keys), []

    async def start():
        sender = delivery.Receiver([rule], Standing(), Metrics(), lambda _, letters: done.extend(letters))
        for stream in streams:
            for status in statuses:
                sender.add(Letter("", rule, alert_body(rule, stream, status, stream, Tracker()), time.time()))
        return sender

    with start_blocking_portal() as portal:
        sender = portal.call(start)
        try:
            yield sender.standing, done
        finally:
            portal.call(sender.close, 1)


def test_a_receiver_gets_one_post_a_second_and_a_chat_gets_a_burst_as_one(receiver):
    streams = [f"loop-{number}" for number in range(300)]
    assert AlertRule(when={"novel": True}, url=receiver.url).per_second == 1
    with sending(receiver.url, streams, ("firing", "resolved"), chat=True, per_second=5):
        firing, resolved = receiver.taken(2)
    assert all(later.time - earlier.time >= 0.2 for earlier, later in pairwise(receiver.posts))
    assert firing["text"].startswith("300 streams are now in `jam`: `loop-0`, `loop-1`, ")
    assert [each["id"] for each in resolved["alerts"]] == [f"{stream}-resolved" for stream in streams]


@pytest.mark.parametrize(
    ("url", "is_chat"),
    [
        ("https://hooks.slack.com/services/T/B/x", True),
        ("https://chat.example/hooks/" + "a1" * 13, True),
        ("https://ci.example/hooks/deploy", False),
    ],
)
def test_a_chat_is_known_by_its_url(url, is_chat):
    assert AlertRule(when={"novel": True}, url=url).is_chat == is_chat


def test_a_404_is_waited_out(receiver):
    receiver.status = 404
    with sending(receiver.url, "a") as (standing, done):
        eventually(lambda: len(receiver.posts) > 10)
        assert (standing.state, standing.cause, done) == ("failing", "status 404", [])
        receiver.status = 200
        eventually(lambda: done)
    assert (standing.state, len(receiver.taken())) == ("ok", 1)


@pytest.mark.parametrize(("status", "posts", "state"), [(400, 10, "failing"), (410, 1, "gone")])
def test_a_refused_message_is_dropped_and_410_ends_all_posts(receiver, caplog, status, posts, state):
    receiver.status = status
    with sending(receiver.url, "ab") as (standing, done):
        eventually(lambda: len(done) == 2)
    assert (len(receiver.posts), standing.state, caplog.text.count(" dropped: ")) == (posts, state, 2)


def test_retry_after_may_be_a_date(receiver):
    receiver.status, until = 429, int(time.time() + 1.3)
    receiver.headers = {"Retry-After": formatdate(until, usegmt=True)}
    with sending(receiver.url, "a"):
        eventually(lambda: len(receiver.posts) > 1)
    assert receiver.posts[1].time >= until - 0.01


def test_trouble_with_certificates_is_named_and_waited_out(receiver, tmp_path, program, monkeypatch, caplog):
    tls = self_signed(program, tmp_path)
    with Receiver(tls) as secure:
        monkeypatch.delenv("SSL_CERT_FILE", raising=False)
        with sending(secure.url, "a") as (standing, _):
            assert "certificate is not trusted: self" in eventually(lambda: standing.cause)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "trusted.pem"))
        with sending(receiver.url, "a"):
            assert receiver.taken(1)
        with sending(secure.url, "a"):
            eventually(lambda: "SSL_CERT_FILE names: No such file" in caplog.text)
            tls[1].rename(tmp_path / "trusted.pem")
            assert secure.taken(1)
