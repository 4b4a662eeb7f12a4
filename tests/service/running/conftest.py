"""Services in processes of their own. A start takes seconds, so the tests share them."""

import pytest

from tests.support.redis import Redis
from tests.support.service import Service

PASSWORD = "hunter2"


@pytest.fixture(scope="session")
def redis(program, tmp_path_factory):
    folder = tmp_path_factory.mktemp("redis")
    with Redis(program, folder, requirepass=PASSWORD, appendfsync="no") as server:
        yield server


@pytest.fixture(scope="session")
def on_redis(redis, tmp_path_factory):
    url = redis.url.replace("//", f"//:{PASSWORD}@")
    with Service(tmp_path_factory.mktemp("service"), "--log-level", "debug", store=url) as service:
        yield service


@pytest.fixture(scope="session")
def on_sqlite(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service")) as service:
        yield service
