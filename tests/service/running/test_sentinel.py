"""Two replicas of the service on a Redis whose primary is killed, and replaced by Sentinel."""

from contextlib import ExitStack

import pytest

from tests.support.app import client
from tests.support.crowd import Crowd
from tests.support.redis import QUICK_REPLICATION, Redis, Sentinel


@pytest.mark.slow
def test_nothing_acknowledged_is_lost_or_doubled_when_the_primary_is_killed(program, tmp_path):
    with ExitStack() as stack:
        primary, *replicas = (
            stack.enter_context(Redis(program, tmp_path / name, **QUICK_REPLICATION)) for name in "abc"
        )
        for replica in replicas:
            replica.follow(primary)
        # One sentinel, since several may split their votes, and then wait long before they vote again.
        quick = "sentinel down-after-milliseconds main 1000\n"
        sentinel = stack.enter_context(Sentinel(program, tmp_path / "sentinel", primary, more=quick))
        sentinel.await_replicas(2)
        url = f"redis+sentinel://{sentinel.address}/main?replicas=1"
        services = [stack.enter_context(client(None, store=url)) for _ in range(2)]
        with Crowd("busy", *(each.base_url for each in services)) as crowd:
            crowd.await_more(80)
            primary.kill()
            crowd.await_more()
        assert crowd.retries > 0
        crowd.assert_exactly_once()
