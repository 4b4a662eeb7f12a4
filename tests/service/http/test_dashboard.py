import pytest

from tests.support.app import refusal


def test_the_page_has_a_strict_policy(http):
    policy = http.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_the_chart_script_is_packed_and_sent_only_once(http):
    first = http.get("/static/plotly.js")
    assert "plotly.js v" in first.text[:100]
    assert first.num_bytes_downloaded < len(first.content) / 2
    assert http.get("/static/plotly.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 304


def test_a_client_that_cannot_unpack_gets_plain_text(http):
    plain = http.get("/static/main.js", headers={"Accept-Encoding": "identity"})
    assert "content-encoding" not in plain.headers
    assert plain.text == http.get("/static/main.js").text


@pytest.mark.parametrize("name", ["nothing.js", "%2e%2e/config.py", "panels", ""])
def test_no_other_file_is_served(http, name):
    assert "no such file" in refusal(http.get(f"/static/{name}"), 404)
