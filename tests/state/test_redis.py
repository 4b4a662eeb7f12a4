"""What only Redis can get wrong: lost replies, vanished scripts, its settings, passwords and TLS."""

import asyncio

import pytest

from state import LOGS, Append, Damaged, Misconfigured, Unavailable
from state.redis import link
from state.redis.shards import make_shards
from tests.support.commits import change, opened, write
from tests.support.processes import free_port
from tests.support.proxy import LossyProxy
from tests.support.redis import DOCUMENTED_RIGHTS, QUICK_REPLICATION, ClusterOfOne, Redis
from tests.support.tls import self_signed

pytestmark = pytest.mark.anyio


def first_reply_only(proxy, meanwhile=lambda: None):
    def lose(_request):
        proxy.lose = lambda _: False
        meanwhile()
        return True

    proxy.lose = lose


async def test_a_commit_whose_reply_is_lost_is_applied_once(server):
    with server.behind_a_proxy() as proxy:
        async with opened(proxy.url) as store:
            commit = change(
                "a", await write(store, "a"), logs={"readings": Append([(1, b"r")], 1)}, events=[b"e"]
            )
            first_reply_only(proxy)
            assert await store.commit(commit)
            assert proxy.lost == 1
            assert (await store.load("a", LOGS)).logs["readings"] == [b"r"]
            assert await store.last_event() == 1


@pytest.mark.parametrize("since", [3, 40])
async def test_a_lost_reply_is_never_taken_for_a_conflict(server, since):
    async def others_write():
        async with opened(server.url) as other:
            for _ in range(since):
                await write(other, "a")

    with server.behind_a_proxy() as proxy:
        async with opened(proxy.url) as store:
            commit = change("a", await write(store, "a"))
            first_reply_only(proxy, lambda: asyncio.run(others_write()))
            if since == 3:
                assert await store.commit(commit)
            else:
                with pytest.raises(Unavailable, match="too late to tell"):
                    await store.commit(commit)


async def test_scripts_may_vanish(server):
    async with opened(server.url) as store:
        await write(store, "a")
        server("SCRIPT", "FLUSH")
        assert all(
            await asyncio.gather(store.commit(change("b")), store.load("a"), store.commit(change("c")))
        )


async def test_a_full_redis_refuses_a_commit_whole_but_lets_streams_be_read_and_deleted(redis):
    async with opened(redis.url) as store:
        version = await write(store, "a", parts={"p": b"kept"})
        await write(store, "b")
        redis("CONFIG", "SET", "maxmemory", 1)
        try:
            for commit in (change("a", version), change("a", version, replace=True), change("new")):
                with pytest.raises(Unavailable, match="maxmemory"):
                    await store.commit(commit)
            assert (await store.load("a")).parts == {"p": b"kept"}
            assert await store.delete("b")
        finally:
            redis("CONFIG", "SET", "maxmemory", 0)
        assert await store.scan("", 10) == ["a"]


async def test_a_frozen_redis_times_out_and_its_late_replies_go_to_nobody(server, monkeypatch):
    async with opened(server.url) as store:
        await write(store, "a", summary=b"A")
        await write(store, "b", summary=b"B")
        with server.frozen(), monkeypatch.context() as patch:
            patch.setattr(link, "_TIMEOUT_SECONDS", 0.1)
            with pytest.raises(Unavailable, match="does not answer"):
                await store.summary("a")
        assert (await store.summary("b")).data == b"B"


async def test_a_key_of_the_wrong_type_damages_one_stream(redis):
    async with opened(redis.url) as store:
        version = await write(store, "a")
        redis("SET", make_shards(1)[0].key("readings", "a"), "junk")
        damaged, sound = await asyncio.gather(
            store.commit(change("a", version)), store.commit(change("b")), return_exceptions=True
        )
        assert isinstance(damaged, Damaged)
        assert sound is True
        assert await store.is_at("a", version)
        assert await store.delete("a")


async def test_a_slow_transfer_is_no_silence(server, monkeypatch):
    monkeypatch.setattr(link, "_TIMEOUT_SECONDS", 0.25)
    with server.behind_a_proxy() as proxy:
        proxy.bytes_a_second = 2_500_000
        async with opened(proxy.url) as store:
            await write(store, "a", parts={"large": bytes(2_000_000)})
            await store.count()
            assert len((await store.load("a")).parts["large"]) == 2_000_000


@pytest.mark.parametrize("first", ["commit", "probe", "delete"])
async def test_after_a_failover_behind_one_name_it_finds_the_new_primary(redis, program, tmp_path, first):
    with Redis(program, tmp_path) as old, LossyProxy(old.port) as name:
        async with opened(name.url) as store, opened(redis.url) as new:
            commit = change("a")
            assert await store.commit(commit) and await new.commit(commit)
            old("REPLICAOF", "127.0.0.1", free_port())
            name.port = redis.port
            calls = {
                "commit": lambda: write(store, "a"),
                "probe": store.probe,
                "delete": lambda: store.delete("a"),
            }
            await calls[first]()
            assert await new.is_at("a", commit.version) == (first == "probe")
            assert await new.is_at("b", await write(store, "b"))


@pytest.mark.parametrize(
    ("lacking", "named"),
    [
        ("-@stream", "XADD"),
        ("-rpush", "RPUSH"),
        ("-set", "SET"),
        ("-@scripting", "(?i)eval"),
        ("-eval", "(?i)eval"),
    ],
)
async def test_a_right_that_is_lacking_is_named_and_nothing_is_half_written(server, lacking, named):
    server("ACL", "SETUSER", "modewatch", "reset", "on", ">secret", *DOCUMENTED_RIGHTS)
    async with opened(server.url.replace("//", "//modewatch:secret@")) as store:
        assert await store.inspect() == []
        await store.probe()
        everything = {"logs": {"readings": Append([(1, b"r")], 1)}, "events": [b"e"], "records": {"r": b"r"}}
        version = await write(store, "a", **everything)
        assert (await store.last_event(), await store.scan("", 5)) == (1, ["a"])
        server("ACL", "SETUSER", "modewatch", lacking)
        server("SCRIPT", "FLUSH")
        with pytest.raises(Misconfigured, match=named):
            await store.probe()
        with pytest.raises(Misconfigured, match="permission"):
            await store.commit(change("a", version, **everything))
        assert await store.is_at("a", version)


async def test_unsafe_settings_are_named(program, tmp_path):
    with Redis(program, tmp_path, appendonly="no", maxmemory_policy="allkeys-lru") as server:
        async with opened(server.url) as store:
            persistence, eviction = await store.inspect()
    assert "appendonly is off" in persistence
    assert "allkeys-lru" in eviction


async def test_a_write_that_too_few_replicas_have_is_not_acknowledged(server, monkeypatch):
    monkeypatch.setattr(link, "_REPLICA_WAIT_MS", 20)
    async with opened(f"{server.url}?replicas=1") as store:
        commit = change("a")
        with pytest.raises(Unavailable, match="fewer than 1 replicas"):
            await store.commit(commit)
        with pytest.raises(Unavailable, match="fewer than 1 replicas"):
            await store.is_at("a", commit.version)


@pytest.fixture(scope="module")
def replicated(program, tmp_path_factory):
    with (
        Redis(program, tmp_path_factory.mktemp("primary"), **QUICK_REPLICATION) as primary,
        Redis(program, tmp_path_factory.mktemp("replica"), **QUICK_REPLICATION) as replica,
    ):
        replica.follow(primary)
        yield primary, replica


@pytest.mark.parametrize("call", ["commit", "is_at", "delete"])
async def test_work_that_is_found_done_still_waits_for_the_replicas(replicated, call, monkeypatch):
    """From Redis 7.2 on, WAIT returns at once on a connection that has written nothing."""
    primary, replica = replicated
    commit = change(call)
    repeat = {
        "commit": lambda store: store.commit(commit),
        "is_at": lambda store: store.is_at(call, commit.version),
        "delete": lambda store: store.delete(call),
    }[call]
    with replica.frozen(), monkeypatch.context() as patch:
        patch.setattr(link, "_REPLICA_WAIT_MS", 20)
        async with opened(primary.url) as first:
            assert await first.commit(commit) and await repeat(first)
        before = primary.info("rdb_changes_since_last_save")
        async with opened(f"{primary.url}?replicas=1") as again:
            with pytest.raises(Unavailable, match="fewer than 1 replicas"):
                await repeat(again)
        assert primary.info("rdb_changes_since_last_save") != before  # which shows it on an older Redis
    monkeypatch.setattr(link, "_REPLICA_WAIT_MS", 0)  # for as long as it takes
    async with opened(f"{primary.url}?replicas=1") as again, opened(replica.url) as copy:
        assert await repeat(again) == (call != "delete")
        assert await copy.is_at(call, None if call == "delete" else commit.version)
        assert "" not in await copy.scan("", 10)


async def test_a_single_server_is_not_taken_for_a_cluster(redis):
    async with opened(redis.url.replace("redis", "redis+cluster")) as store:
        with pytest.raises(Misconfigured, match="use redis://"):
            await store.inspect()


@pytest.mark.parametrize("kind", [Redis, ClusterOfOne])
async def test_tls_and_a_password(program, tmp_path, kind):
    (key, certificate), port = self_signed(program, tmp_path), free_port()
    tls = {"tls_port": port, "tls_cert_file": certificate, "tls_key_file": key, "tls_auth_clients": "no"}
    scheme = kind.scheme.replace("redis", "rediss")
    if kind is ClusterOfOne:
        tls |= {"tls_cluster": "yes", "tls_ca_cert_file": certificate}
    with kind(program, tmp_path, requirepass="hunter2/@", **tls):
        async with opened(f"{scheme}://:hunter2%2F%40@127.0.0.1:{port}?ssl_ca_certs={certificate}") as store:
            assert await store.is_at("a", await write(store, "a"))
        refused = {
            f"{scheme}://:hunter2@127.0.0.1:{port}?ssl_ca_certs={certificate}": "password",
            f"{scheme}://127.0.0.1:{port}?ssl_ca_certs={certificate}": "password",
            f"{scheme}://:hunter2%2F%40@127.0.0.1:{port}": "CERTIFICATE_VERIFY_FAILED",
        }
        for url, cause in refused.items():
            async with opened(url) as store:
                with pytest.raises(Misconfigured, match=cause) as refusal:
                    await store.inspect()
            assert "hunter2" not in str(refusal.value)


def test_the_keys_of_stored_data_never_move():
    assert make_shards(1)[0].key("stream", "a{b}") == "modewatch:{0}:stream:a{b}"
    assert [shard.prefix for shard in make_shards(64)[:3]] == [
        "modewatch:{10}:",
        "modewatch:{18}:",
        "modewatch:{113}:",
    ]
