"""What only a Redis Cluster can get wrong: slots that move, and nodes that freeze, come and go."""

import asyncio
import time

import pytest

from state import Misconfigured, Unavailable
from state.redis import link, router
from state.redis.shards import CLUSTER_SHARDS, make_shards, shard_of
from tests.support.commits import change, opened, write
from tests.support.processes import eventually
from tests.support.redis import DOCUMENTED_RIGHTS, Cluster

pytestmark = pytest.mark.anyio

SHARDS = make_shards(CLUSTER_SHARDS)
SHARD = shard_of("a", SHARDS)


@pytest.fixture
def cluster(cluster):
    """It does not give up a node that a test freezes."""
    for node in cluster.nodes:
        node("CONFIG", "SET", "cluster-node-timeout", 60_000)
    return cluster


def url_of(node, user=""):
    return f"redis+cluster://{user}127.0.0.1:{node.port}"


def stream_on(cluster, node):
    return next(name for name in map(str, range(999)) if cluster.owner(shard_of(name, SHARDS).slot) is node)


async def test_a_frozen_node_holds_up_no_stream_on_another(cluster, monkeypatch):
    monkeypatch.setattr(link, "_TIMEOUT_SECONDS", 1)
    seed, other, _ = cluster.nodes
    stuck, healthy = stream_on(cluster, seed), stream_on(cluster, other)
    async with opened(url_of(seed)) as store:
        await store.probe()
        with seed.frozen():
            reads = asyncio.gather(*(store.summary(stuck) for _ in range(300)), return_exceptions=True)
            end = time.monotonic() + 1.6  # past their timeout, and into the search for a new owner
            while time.monotonic() < end:
                async with asyncio.timeout(0.8):
                    await write(store, healthy)
                await asyncio.sleep(0.02)
            assert reads.done()
            assert all(isinstance(each, Unavailable) for each in reads.result())


async def test_a_frozen_node_holds_up_no_stream_whose_slot_has_moved(cluster):
    *healthy, stuck = cluster.nodes
    stream = stream_on(cluster, healthy[0])
    slot = shard_of(stream, SHARDS).slot
    async with opened(cluster.url) as store:
        await write(store, stream)
        for target in healthy[::-1] * 3:  # each move may start a survey of the slots
            cluster.move_slot(slot, target)
            with stuck.frozen():
                async with asyncio.timeout(1):
                    await write(store, stream)


async def test_a_worker_may_start_while_another_node_is_frozen(cluster):
    first, seed = cluster.owner(0), cluster.owner(16383)
    stream = stream_on(cluster, seed)
    with first.frozen():
        async with opened(url_of(seed)) as store, asyncio.timeout(2):
            await write(store, stream)


async def test_calls_that_come_together_share_one_connection_to_each_node(cluster):
    async with opened(f"{cluster.url}?client_name=counted") as store:
        assert all(await asyncio.gather(*(store.commit(change(str(number))) for number in range(1000))))
        assert all(await asyncio.gather(*(store.load(str(number)) for number in range(1000))))
        assert [node("CLIENT", "LIST").count(b"name=counted") for node in cluster.nodes] == [1, 1, 1]


async def test_a_commit_waits_for_a_slot_that_is_half_moved(cluster):
    async with opened(cluster.url) as store:
        commit = change("a", await write(store, "a"))
        with cluster.moving(SHARD.slot) as move:
            move(SHARD.key("stream", "a"))
            waiting = asyncio.create_task(store.commit(commit))
            await asyncio.sleep(0.7)
            assert not waiting.done()
        assert await waiting
        assert await store.is_at("a", commit.version)


async def test_a_slot_that_stays_half_moved_is_named_and_nothing_is_written(cluster, monkeypatch):
    monkeypatch.setattr(router, "_PATIENCE_SECONDS", 0.1)
    async with opened(cluster.url) as store:
        version = await write(store, "a")
        with cluster.moving(SHARD.slot) as move:
            move(SHARD.key("stream", "a"))
            with pytest.raises(Unavailable, match="moving this stream's slot"):
                await store.commit(change("a", version))
        assert await store.is_at("a", version)


async def test_the_documented_rights_are_enough_to_follow_a_slot(cluster):
    for node in cluster.nodes:
        node("ACL", "SETUSER", "modewatch", "reset", "on", ">secret", *DOCUMENTED_RIGHTS)
    async with opened(url_of(cluster.nodes[0], "modewatch:secret@")) as store:
        assert await store.inspect() == []
        await store.probe()
        version = await write(store, "a")
        with cluster.moving(SHARD.slot) as move:
            move(SHARD.key("stream", "a"))
            assert await store.is_at("a", version)
        assert await store.commit(change("a", version))


async def test_a_lacking_right_to_see_the_slots_is_named(cluster):
    seed = cluster.nodes[0]
    seed("ACL", "SETUSER", "modewatch", "reset", "on", ">secret", *DOCUMENTED_RIGHTS, "-cluster|slots")
    async with opened(url_of(seed, "modewatch:secret@")) as store:
        with pytest.raises(Misconfigured, match=r"permission.*cluster\|slots") as refusal:
            await store.probe()
    assert "use redis://" not in str(refusal.value)


@pytest.mark.slow
async def test_a_new_node_is_followed_and_its_own_replica_confirms_writes(program, tmp_path, monkeypatch):
    monkeypatch.setattr(link, "_REPLICA_WAIT_MS", 300)
    with Cluster(program, tmp_path) as cluster:
        new = cluster.add_primary()
        replica = cluster.add_replica(new)
        async with opened(cluster.url) as store, opened(f"{cluster.url}?replicas=1") as careful:
            version = await write(store, "a")
            assert await careful.load("a")
            with cluster.moving(SHARD.slot, new) as move:  # no map of the slots lists that node yet
                move(SHARD.key("stream", "a"))
                assert await store.is_at("a", version)
            await write(careful, "a")
            with replica.frozen(), pytest.raises(Unavailable, match="fewer than 1 replicas"):
                await write(careful, "a")


@pytest.mark.parametrize("leaves_by", ["reset", "kill"])
async def test_a_node_may_leave_the_cluster_while_nobody_writes(program, tmp_path, leaves_by):
    with Cluster(program, tmp_path) as cluster:
        async with opened(cluster.url) as store:
            version = await write(store, "a")
            leaving = cluster.owner(SHARD.slot)
            cluster.move_slot(SHARD.slot)
            for node in cluster.nodes:  # its other slots are of no concern here
                node("CONFIG", "SET", "cluster-require-full-coverage", "no")
            if leaves_by == "kill":
                leaving.kill()
            else:
                leaving("CLUSTER", "RESET", "HARD")
                eventually(lambda: leaving("CLUSTER", "SLOTS") == [])
            assert await store.commit(change("a", version))
