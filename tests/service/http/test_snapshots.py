import copy
import random

import pytest

from tests.support.app import ok, refusal
from tests.support.readings import regimes


@pytest.mark.parametrize("learnt", [0, 5, 20, 21, 333])
def test_a_restored_stream_goes_on_as_the_original_does(http, stream, learnt):
    ok(http.put(stream, json={"warmup": 20}), 201)
    ok(http.post(f"{stream}/observations", json=regimes(learnt, timed=True)))
    snapshot = ok(http.get(f"{stream}/snapshot"))
    ok(http.put(f"{stream}-copy/snapshot", json=snapshot), 201)
    assert ok(http.get(f"{stream}-copy/snapshot")) == snapshot | {"stream": snapshot["stream"] + "-copy"}
    onward = regimes(300, max(0, learnt - 2), timed=True)
    original, restored = (
        ok(http.post(f"{at}/observations", json=onward)) for at in (stream, f"{stream}-copy")
    )
    assert restored["assignments"] == original["assignments"]


def test_a_newer_snapshot_is_refused(http, taught):
    snapshot = ok(http.get(f"{taught}/snapshot"))
    assert "newer" in refusal(
        http.put(f"{taught}/snapshot", json=snapshot | {"format": snapshot["format"] + 1}), 422
    )
    assert ok(http.get(f"{taught}/snapshot")) == snapshot


def places(value, path=()):
    """The path of everything in a JSON value, and of each list's two ends."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else sorted({0, len(value) - 1} if value else ()):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def test_a_tampered_snapshot_is_refused_or_works(http, stream):
    ok(http.put(stream, json={"history": 5, "context": "queue"}), 201)
    ok(http.post(f"{stream}/observations", json=regimes(160, timed=True)))
    sound, choose, statuses = ok(http.get(f"{stream}/snapshot")), random.Random(1).choice, set()
    for *path, key in places(sound):
        holder = snapshot = copy.deepcopy(sound)
        for step in path:
            holder = holder[step]
        holder[key] = choose([-1, 0, 1000, 2**31, 2**70, 1e308, None, "x", [], {}])
        response = http.put(f"{stream}/snapshot", json=snapshot)
        statuses.add(response.status_code)
        if response.status_code == 200:
            used = [http.post(f"{stream}/observations", json=regimes(60, 160))]
            used += [http.get(f"{stream}/{view}") for view in ("model", "history", "episodes", "snapshot")]
            assert {each.status_code for each in used} <= {200, 422}, (path, key, holder[key])
        assert statuses <= {200, 422}, (path, key, holder[key])
    assert statuses == {200, 422}
