"""Each sample goes in by every way there is, and gives the same features, times and labels."""

import io
import json
import random
from datetime import UTC, timedelta

import pandas as pd
import pytest

import modewatch
from service.intake.files import open_table
from service.intake.options import ReadOptions
from tests.support import devices
from tests.support.app import client, ok
from tests.support.broker import Mosquitto
from tests.support.command import modewatch as command
from tests.support.exports import FILE_VARIANTS, HEADER, TEXT_VARIANTS, as_csv, saved, traffic
from tests.support.processes import eventually

ROWS = traffic(200)
TIMES = [f"{row[0].isoformat()}Z" for row in ROWS]
HOUR = timedelta(hours=1)

# Tables that differ from the clean one in more than their spelling, and have the same readings.
UNTIDY = {
    "rows with no value": lambda: as_csv(
        [each for row in ROWS for each in ([row[0] - HOUR, "", "NA", ""], row)]
    ),
    "shuffled": lambda: as_csv(random.Random(0).sample(ROWS, len(ROWS))),
    "an epoch under another name": lambda: as_csv(
        [[row[0].replace(tzinfo=UTC).timestamp(), *row[1:]] for row in ROWS], ["received_at", *HEADER[1:]]
    ),
    "a start and an end": lambda: as_csv(
        [[row[0] + HOUR, *row] for row in ROWS], ["End", "Start", *HEADER[1:]], time="%d.%m.%Y %H:%M"
    ),
    "a date, a start and an end": lambda: as_csv(
        [[f"{row[0]:%F}", f"{row[0]:%H:%M}", f"{row[0] + HOUR:%H:%M}", *row[1:]] for row in ROWS],
        ["Date", "Start time", "End time", *HEADER[1:]],
    ),
}


@pytest.fixture(scope="module")
def broker(program, tmp_path_factory):
    with Mosquitto(
        program("mosquitto", "apt install mosquitto"), tmp_path_factory.mktemp("mqtt") / "broker"
    ) as broker:
        yield broker


@pytest.fixture(scope="module")
def http(broker, tmp_path_factory):
    with client(tmp_path_factory.mktemp("store"), mqtt=broker.url, mqtt_topics="in/#") as http:
        broker.await_subscriber()
        yield http


@pytest.fixture(scope="module")
def clean():
    stream = modewatch.Stream()
    stream.learn([dict(zip(HEADER, row, strict=True)) for row in ROWS])
    assert len(stream.modes()) > 1
    return learnt(stream)


def learnt(stream):
    rows, features = stream.history(), sorted(stream.model()["features"], key=str.lower)
    return [name.lower() for name in features], [(row["time"], row["cluster"]) for row in rows]


def by_every_entry(http, broker, name, path, is_a_body=True):
    """What the streams have learnt, and the features and labels of the commands."""
    service, found = modewatch.Client(str(http.base_url)), {}
    assert command("replay", path, "--stream", f"{name} replay", "--url", http.base_url).status == 0
    account = ok(http.post("/uploads", params={"stream": f"{name} upload"}, content=path.read_bytes()))
    ways = ["replay", "upload"]
    if is_a_body:
        ok(http.post(f"/streams/{name} post/observations", content=path.read_bytes()))
        ways.append("post")
    found |= {way: learnt(service.stream(f"{name} {way}")) for way in ways}
    features, answers = found["replay"]
    assert sorted(map(str.lower, account["features"])) == features

    with open_table(str(path), ReadOptions()) as table:
        frame = pd.DataFrame([row.reading for row in table.rows()])
    for way, stream in (("library", modewatch.Stream()), ("client", service.stream(f"{name} client"))):
        in_file_order = stream.learn(frame)
        found[way] = learnt(stream)
    sent = frame.take(in_file_order["seq"].dropna().sort_values().index).astype(object)
    broker.publish(f"in/{name}", sent.where(sent.notna(), None).to_dict("records"))
    eventually(lambda: http.get(f"/streams/in~{name}/cluster").json().get("seq") == len(answers))
    found["mqtt"] = learnt(service.stream(f"in~{name}"))
    service.close()

    labelled = pd.read_csv(io.StringIO(command("cluster", path).out), dtype={"cluster": "Int64"})
    assert labelled["cluster"].equals(in_file_order["cluster"])
    analysed = json.loads(command("analyze", "hierarchy", path, "--json", "--clusters", "1").out)
    assert {name.lower() for name in analysed["features"]} <= set(features)
    assert set(features) <= {name.lower() for name in [*analysed["features"], *analysed["ignored"]]}
    return found


@pytest.mark.parametrize("variant", [*FILE_VARIANTS, *UNTIDY])
def test_a_table_as_people_save_it(http, broker, clean, tmp_path, variant):
    path = tmp_path / "data"
    path.write_bytes(UNTIDY[variant]().encode() if variant in UNTIDY else saved(variant, ROWS))
    found = by_every_entry(http, broker, variant, path, variant in {*TEXT_VARIANTS, *UNTIDY})
    assert found == dict.fromkeys(found, clean)
    assert [time for time, _ in clean[1]] == TIMES


@pytest.mark.parametrize("make", devices.TABLES)
def test_a_loggers_table(http, broker, tmp_path, make):
    (path := tmp_path / "data").write_text(make())
    found = by_every_entry(http, broker, make.__name__, path)
    assert found == dict.fromkeys(found, found["post"])
