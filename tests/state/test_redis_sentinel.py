"""Finding the primary through real sentinels. `running/test_sentinel.py` kills one under load."""

import asyncio

import pytest

from state import Misconfigured, Unavailable
from tests.support.commits import opened, write
from tests.support.processes import free_port
from tests.support.redis import DOCUMENTED_RIGHTS, Redis, Sentinel
from tests.support.tls import self_signed

pytestmark = pytest.mark.anyio


async def test_it_leaves_a_living_primary_for_a_later_one_although_a_sentinel_still_names_it(
    redis, program, tmp_path
):
    with Redis(program, tmp_path / "new") as new, Sentinel(program, tmp_path / "stale", redis) as stale:
        informed = Sentinel(program, tmp_path / "informed", new, more="sentinel config-epoch main 1\n")
        url = f"redis+sentinel://{stale.address},{informed.address}/main"
        async with opened(url) as store, opened(new.url) as direct:
            await write(store, "a")
            with informed:
                async with asyncio.timeout(30):
                    while await store.count():
                        await asyncio.sleep(0.02)
                assert await direct.is_at("b", await write(store, "b"))


async def test_one_sentinel_is_enough_to_start_and_none_to_go_on(redis, program, tmp_path):
    with (
        Sentinel(program, tmp_path / "frozen", redis) as frozen,
        Sentinel(program, tmp_path / "sound", redis) as sound,
        frozen.frozen(),
    ):
        dead = f"127.0.0.1:{free_port()}"
        async with opened(f"redis+sentinel://{dead},{frozen.address},{sound.address}/main") as store:
            version = await write(store, "a")
            sound.kill()
            await asyncio.sleep(0.5)  # two polls
            assert await store.is_at("a", version)
        async with opened(f"redis+sentinel://{dead},{sound.address}/main") as store:
            with pytest.raises(Unavailable, match=f"Redis at {dead}") as refusal:
                await store.count()
            assert not isinstance(refusal.value, Misconfigured)
            sound.start()
            async with asyncio.timeout(30):
                while await asyncio.gather(store.count(), return_exceptions=True) != [1]:
                    await asyncio.sleep(0.02)


async def test_a_mistake_in_the_url_is_named(redis, program, tmp_path):
    with Sentinel(program, tmp_path, redis) as sentinel:
        mistakes = {
            f"redis+sentinel://{sentinel.address}/other": "watches no primary called 'other'",
            f"redis+sentinel://127.0.0.1:{redis.port}/main": "no sentinel",
            sentinel.url: r"use a redis\+sentinel://",
        }
        for url, cause in mistakes.items():
            async with opened(url) as store:
                with pytest.raises(Misconfigured, match=cause):
                    await store.inspect()


@pytest.mark.parametrize("theirs", [None, "hunter2", "hunter3"])
async def test_sentinels_may_have_no_password_or_the_stores_or_their_own(program, tmp_path, theirs):
    with (
        Redis(program, tmp_path / "redis", requirepass="hunter2") as redis,
        Sentinel(program, tmp_path, redis, **({"requirepass": theirs} if theirs else {})) as sentinel,
    ):
        url = f"redis+sentinel://:hunter2@{sentinel.address}/main/2"
        if theirs == "hunter3":
            async with opened(url) as store:
                with pytest.raises(Misconfigured, match="sentinel_password") as refusal:
                    await store.inspect()
            assert "hunter" not in str(refusal.value)
            url += "?sentinel_password=hunter3"
        async with opened(url) as store:
            await write(store, "a")
        assert redis.info("db2")


async def test_tls_and_the_documented_rights(program, tmp_path):
    key, certificate = self_signed(program, tmp_path)
    tls = {"tls_cert_file": certificate, "tls_key_file": key, "tls_ca_cert_file": certificate}
    port, sentinel_port = free_port(), free_port()
    with (
        Redis(program, tmp_path / "redis", tls_port=port, **tls) as redis,
        Sentinel(program, tmp_path, redis, tls_port=sentinel_port, tls_replication="yes", **tls) as sentinel,
    ):
        sentinel("SENTINEL", "MONITOR", "secure", "127.0.0.1", port, 1)
        redis("ACL", "SETUSER", "modewatch", "on", ">secret", *DOCUMENTED_RIGHTS)
        rights = ("+sentinel|master", "+sentinel|get-master-addr-by-name")
        sentinel("ACL", "SETUSER", "watcher", "on", ">word", *rights)
        query = f"ssl_ca_certs={certificate}&ssl_certfile={certificate}&ssl_keyfile={key}"
        query += "&sentinel_username=watcher&sentinel_password=word"
        url = f"rediss+sentinel://modewatch:secret@127.0.0.1:{sentinel_port}/secure?{query}"
        async with opened(url) as store:
            await store.probe()
            assert await store.is_at("a", await write(store, "a"))
