"""Two replicas of the service on a Redis Cluster that changes under them."""

from contextlib import ExitStack

import pytest

from state.redis.shards import CLUSTER_SHARDS, make_shards, shard_of
from tests.support.app import client, ok
from tests.support.command import modewatch
from tests.support.crowd import Crowd
from tests.support.events import listening, until
from tests.support.processes import eventually
from tests.support.redis import Cluster


@pytest.fixture(scope="module")
def cluster(program, tmp_path_factory):
    with Cluster(program, tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def replicas():
    with ExitStack() as stack:
        yield lambda url: [stack.enter_context(client(None, store=url)) for _ in range(2)]


def slot_of(stream):
    return shard_of(stream, make_shards(CLUSTER_SHARDS)).slot


def test_streams_spread_over_the_nodes(cluster, replicas):
    one, other = replicas(cluster.url)
    ids = sorted(f"spread-{number}" for number in range(90))
    ok(one.post("/observations", json=[{"stream": each, "x": 1} for each in ids]))
    assert [row["stream"] for row in ok(other.get("/streams?match=spread-*"))["streams"]] == ids
    assert all(len(node("KEYS", "*:stream:spread-*")) >= 15 for node in cluster.nodes)


@pytest.mark.slow
def test_nothing_is_lost_or_doubled_in_a_resharding(cluster, replicas):
    one, other = replicas(cluster.url)
    slot, owners = slot_of("moving"), set()
    with listening(other) as events, Crowd("moving", one.base_url, other.base_url) as crowd:
        for _ in range(2):
            crowd.await_more(80)
            owners.add(cluster.owner(slot))
            cluster.move_slot(slot)
        cluster.move_slot(make_shards(CLUSTER_SHARDS)[0].slot)  # which has the event log
        crowd.await_more()
        episodes = [episode["first_seq"] for episode in ok(one.get("/streams/moving/episodes"))]
        heard = until(events, event="changed", seq=episodes[-1])
    assert len(owners) == 2
    assert [event["seq"] for event in heard if event["event"] == "changed"] == [
        51,
        *episodes[1:],
    ]  # the first began in warm-up
    crowd.assert_exactly_once()


@pytest.mark.slow
def test_nothing_is_lost_or_doubled_in_a_failover(cluster, replicas):
    seed = cluster.nodes[0]  # the only node that the URL names
    stream = next(name for name in map(str, range(99)) if cluster.owner(slot_of(name)) is seed)
    heir = cluster.add_replica(seed)
    one, other = replicas(f"{cluster.url}?replicas=1")
    with Crowd(stream, one.base_url, other.base_url) as crowd:
        crowd.await_more(80)
        seed.kill()
        eventually(lambda: heir("ROLE")[0] == b"master")
        seed.start()  # as the heir's replica, without which no write is acknowledged
        crowd.await_more()
    assert cluster.owner(slot_of(stream)) is heir
    assert crowd.retries > 0
    crowd.assert_exactly_once()


def test_a_cluster_under_a_plain_url_is_named_as_the_mistake(cluster):
    result = modewatch("export", "--store", cluster.nodes[1].url, "-")
    assert result.status == 1
    assert "use a redis+cluster:// URL" in result.err
