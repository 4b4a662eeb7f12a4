import pytest

from state import Misconfigured, open_store, without_secrets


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
    ],
)
def test_a_bad_url_is_refused_with_its_cause(url, cause):
    with pytest.raises(Misconfigured, match=cause) as refusal:
        open_store(url)
    assert "hunter2" not in str(refusal.value)
