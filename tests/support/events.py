"""A listener to `GET /events`."""

import json
from contextlib import contextmanager


@contextmanager
def listening(http, **request):
    """The events as they come, each with its `id`."""
    with http.stream("GET", "/events", timeout=10, **request) as response:
        assert response.status_code == 200
        assert response.headers["content-type"].startswith("text/event-stream")
        yield _events(response.iter_lines())


def until(events, **wanted):
    """Up to and with the first event that has these values."""
    heard = [next(events)]
    while not wanted.items() <= heard[-1].items():
        heard.append(next(events))
    return heard


def _events(lines):
    fields = {}
    for line in lines:
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
            continue
        if "data" in fields:
            event = json.loads(fields["data"])
            assert event["event"] == fields["event"]
            yield {"id": fields["id"], **event}
        fields = {}
