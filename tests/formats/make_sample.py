"""Writes the stored sample of today's format: `python -m tests.formats.make_sample`.

Run it when the format's number goes up. The sample of a released format is never made again.
"""

import gzip
import json
import pickle
import shutil
import tempfile
from pathlib import Path

from estimators.online import codec
from modewatch import Stream
from service.stream.stored import checksum
from tests.support.app import client, ok
from tests.support.command import modewatch
from tests.support.readings import regimes
from tests.support.redis import Redis
from tests.support.tracks import points_of, turns

FORMAT = max(checksum.FORMAT, codec.FORMAT)
STREAMS = {  # the settings, and the number of readings
    "uniform": ({"model": "uniform", "context": "queue", "bounds": {"x": [-50, 50]}, "history": 8}, 330),
    "saliency": ({"model": "saliency", "history": 8}, 330),
    'student {"ß"}': ({"model": "student", "clusters": 2, "memory": None, "history": 8}, 330),
    "archived": ({"history": 8, "baseline": 300}, 1330),
    "untidy": ({"history": 8, "timezone": "Europe/Prague"}, 330),
    "waveform": ({"model": "rhythm", "history": 8, "baseline": 1000}, 1330),
    "warming up": ({"warmup": 20}, 5),
}


def fill(http):
    ok(http.put("/streams/tracks", json={"model": "shape", "warmup": 30, "history": 8}), 201)
    ok(http.post("/streams/tracks/observations", json=turns(60)))
    ok(http.post("/streams/tracks/observations", json=points_of("open", "left", end=False)))
    correct(http, "/streams/corrected")
    ok(http.put("/streams/templated", json={"template": "corrected"}), 201)
    for stream, (settings, count) in STREAMS.items():
        path = f"/streams/{stream}"
        ok(http.put(path, json=settings), 201)
        readings = [{**each, "queue": each["x"] > 0, "note": "text"} for each in regimes(count, timed=True)]
        if stream == "untidy":  # a gap, a late reading, and one from a wrong clock
            readings[:200] = [each | {"time": each["time"] - 86_400} for each in readings[:200]]
            readings[-4]["time"], readings[-3]["time"] = 5, "2150-01-01 12:00"
        labels = ok(http.post(f"{path}/observations", json=readings))["assignments"]["cluster"]
        if labels[-1]:
            ok(http.patch(f"{path}/clusters/{labels[-1]}", json={"name": "low"}))
            ok(http.patch(f"{path}/clusters/{labels[-50]}", json={"name": "high"}))
    ok(http.patch("/streams/untidy/incidents/silent-200", json={"note": "a day off"}))
    ok(http.put("/streams/untidy/mute", json={"until": "2200-01-01"}))


def correct(http, path):
    """It has three modes, of which two are merged, and a fourth is taught. Its fields change."""
    ok(http.put(path, json={"history": 200, "context": "queue", "names": [{"name": "any"}]}), 201)
    readings = [
        {**each, "z": index % 3} for index, each in enumerate(regimes(450, modes=(0, 1, 2), timed=True))
    ]
    readings[300:] = [{**each, "late": index % 7} for index, each in enumerate(readings[300:])]
    ok(http.post(f"{path}/observations", json=readings))
    ok(http.patch(f"{path}/clusters/3", json={"merge_into": 1, "color": "#c00"}))
    ok(http.patch(path, json={"ignore": ["z"], "context": None}))
    ok(
        http.post(
            f"{path}/observations?learn=false", json=[each | {"x": each["x"] + 2} for each in regimes(50)]
        )
    )
    ok(http.post(f"{path}/clusters", json={"since": 450, "name": "taught"}), 201)


def views(http, stream):
    path = f"/streams/{stream}"
    wanted = ("", "/cluster", "/model", "/history", "/episodes", "/incidents?open=false", "/mute")
    return {view: ok(http.get(path + view)) for view in wanted}


def main():
    sample = Path(__file__).with_name(str(FORMAT))
    sample.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        with client(scratch) as http:
            fill(http)
            seen = {stream: views(http, stream) for stream in (*STREAMS, "tracks", "corrected", "templated")}
        export = sample / "snapshots.ndjson.gz"
        assert modewatch("export", "--store", f"sqlite:///{scratch}/modewatch.db", export).status == 0
        with Redis(lambda name, _: shutil.which(name), scratch) as redis:
            assert modewatch("import", "--store", redis.url, export).status == 0
            redis("SAVE")
        for file in ("modewatch.db", "dump.rdb"):
            (sample / f"{file}.gz").write_bytes(gzip.compress((scratch / file).read_bytes(), mtime=0))
    stream = Stream(history=20)
    stream.learn(regimes(160))
    stream.rename(2, "jam")
    (sample / "stream.pickle").write_bytes(pickle.dumps(stream, 4))
    (sample / "views.json").write_text(json.dumps(seen) + "\n")


if __name__ == "__main__":
    main()
