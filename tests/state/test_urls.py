import pytest

from state import Misconfigured, open_store, without_secrets
from state.redis.address import Address


@pytest.mark.parametrize(
    "url",
    [
        "redis://:hunter2@db:6379/1",
        "rediss://me:hunter2@db:6379/1?ssl_password=hunter2",
        "redis://db:6379/1?password=hunter2",
        "redis://db:6379/1?password=x@hunter2",
        "redis://:hunter2/#@?@db:6379/1",
        "redis://:hunter2?a=b@db:6379/1",
        "redis:/:hunter2@db:6379/1",
        "redis+sentinel://:hunter2@a:26379,b:26379/main?sentinel_password=x@hunter2",
    ],
)
def test_no_password_is_shown(url):
    assert "hunter2" not in without_secrets(url)


def test_the_address_is_shown():
    assert without_secrets("rediss://me:hunter2@db:6379/1?ssl_password=x") == "rediss://db:6379/1"


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("modewatch.db", "no store URL"),
        ("sqlite:///:memory:", "no store URL"),
        ("postgres://me:hunter2@db", "no store URL"),
        ("redis://:hunter2/x@db", "malformed"),
        ("redis://db?pasword=hunter2", "takes only"),
        ("redis://db?ssl_ca_certs=ca.pem", "only with rediss"),
        ("redis://db?replicas=-1", "replicas"),
        ("redis://db?sentinel_password=hunter2", "only with redis.sentinel"),
        ("redis+sentinel://:hunter2@a:26379,b:26379", "the primary's name"),
        ("redis+sentinel://a,,b/main", "the sentinels"),
        ("redis+sentinel://a/main/first", "DATABASE"),
        ("redis+sentinel://:hunter2/x@a,b/main", "malformed"),
    ],
)
def test_a_bad_url_is_refused_with_its_cause(url, cause):
    with pytest.raises(Misconfigured, match=cause) as refusal:
        open_store(url)
    assert "hunter2" not in str(refusal.value)


def test_a_url_of_sentinels():
    address = Address.parse("redis+sentinel://me:a%2Cb,c@one,two:1,[::1]:2/my%20main/3?replicas=1")
    assert address.seeds == (("one", 26379), ("two", 1), ("::1", 2))
    assert (address.primary_name, address.replicas) == ("my main", 1)
    assert address.options == {"username": "me", "password": "a,b,c", "db": 3}
