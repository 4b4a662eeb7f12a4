"""Eight clients, one stream and two workers, while things are killed and replies are lost."""

import itertools
import json
from contextlib import contextmanager

import pytest

from tests.support.app import connect, ok, samples
from tests.support.crowd import Crowd
from tests.support.processes import eventually
from tests.support.proxy import LossyProxy
from tests.support.readings import regimes
from tests.support.redis import Redis
from tests.support.service import Service


@pytest.fixture(scope="module")
def redis(program, tmp_path_factory):
    with Redis(program, tmp_path_factory.mktemp("redis"), appendfsync="always") as server:
        yield server


@pytest.fixture(scope="module")
def proxy(redis):
    with LossyProxy(redis.port) as proxy:
        yield proxy


@pytest.fixture(scope="module")
def on_redis(proxy, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service"), "--workers", 2, store=proxy.url) as service:
        yield service


@pytest.fixture
def on_sqlite(tmp_path):
    with Service(tmp_path, "--workers", 2) as service:
        yield service


def counted(service, name):
    with connect(service.url) as http:
        return samples(http.get("/metrics"))[f"modewatch_{name}_total",]


def await_both_workers(service):
    """Only a worker that another has overtaken has a conflict."""
    before = counted(service, "conflicts")
    eventually(lambda: counted(service, "conflicts") > before + 5, 60, pause=0.15)


@contextmanager
def corrections_that_must_last(service):
    """Afterwards the stream is as it was, and every worker answers by them."""
    path = "/streams/corrected"
    ok(service.http.post(f"{path}/observations", json=regimes(600, modes=(0, 1, 2))))
    ok(service.http.patch(f"{path}/clusters/3", json={"merge_into": 1, "color": "#00f"}))
    assert service.http.delete(f"{path}/clusters/2").status_code == 204
    ok(
        service.http.post(
            f"{path}/observations?learn=false", json=[{"x": 60 + n % 3, "y": n % 2} for n in range(30)]
        )
    )
    taught = ok(service.http.post(f"{path}/clusters", json={"since": 600, "name": "test run"}), 201)["id"]
    ok(service.http.patch(path, json={"model": "student", "learning": False}))
    before = ok(service.http.get(f"{path}/snapshot"))
    yield
    assert ok(service.http.get(f"{path}/snapshot")) == before
    for _ in range(6):
        with connect(service.url) as http:
            answers = ok(http.post(f"{path}/observations", json=[{"x": 25, "y": -20}, {"x": 61, "y": 0}]))
        assert answers["assignments"]["cluster"] == [1, taught]


@pytest.mark.slow
@pytest.mark.parametrize("store", ["on_sqlite", "on_redis"])
def test_the_service_is_killed_three_times(request, store):
    service = request.getfixturevalue(store)
    with corrections_that_must_last(service), Crowd("killed", service.url) as crowd:
        for _ in range(3):
            await_both_workers(service)
            crowd.await_more()
            service.kill()
            service.start()
        crowd.await_more()
    assert crowd.retries >= 3
    crowd.assert_exactly_once()


def test_redis_is_killed_three_times(on_redis, redis):
    with Crowd("redis killed", on_redis.url) as crowd:
        await_both_workers(on_redis)
        for _ in range(3):
            crowd.await_more()
            retries = crowd.retries
            redis.kill()
            eventually(lambda: crowd.retries > retries)  # noqa: B023
            redis.start()
        crowd.await_more()
    crowd.assert_exactly_once()


def test_replies_from_redis_are_lost(on_redis, proxy):
    # Singly, which the store hides; and in runs, which reach the clients as 503.
    results = itertools.cycle([False] * 5 + [True] + [False] * 10 + [True] * 6)
    with Crowd("lossy", on_redis.url) as crowd:
        proxy.lose = lambda request: b"outbox" in request and next(results)
        try:
            eventually(lambda: proxy.lost > 50 and crowd.retries > 0 and len(crowd.acknowledged) > 120)
        finally:
            proxy.lose = lambda _: False
    crowd.assert_exactly_once()


def test_metrics_are_summed_over_the_workers(on_redis):
    before = counted(on_redis, "readings")
    with Crowd("counted", on_redis.url) as crowd:
        await_both_workers(on_redis)
    assert {counted(on_redis, "readings") - before for _ in range(10)} == {len(crowd.acknowledged)}


def test_workers_do_not_outlive_a_killed_supervisor(on_redis):
    ok(on_redis.http.get("/readyz"))
    on_redis.process.kill()
    eventually(lambda: not on_redis.listens())
    lines = [json.loads(line) for line in on_redis.log.splitlines() if line.startswith("{")]
    assert lines
    assert not [line for line in lines if "exception" in line]
