"""`modewatch demo`: the service on a throwaway store, fed by simulated traffic detectors."""

import argparse
import csv
import os
import socket
import sys
import tempfile
import threading
import time
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from service.cli.demo.simulator import Detector, Fan, Pump, Roundabout, StuckDetector
from service.cli.terminal import Subparsers, WrongUse
from service.errors import Problem

if TYPE_CHECKING:
    import httpx

    from service.cli.replay.client import Client

_DETECTORS = 8
_PAST_SECONDS = 900  # of readings, one a second, so that there are modes to see at once
_LOG_SECONDS = 300  # between the readings of a sample of several days
_MOST_DAYS = 1000
_PATIENCE = 60  # seconds to retry for
_SOUND_SECONDS = 780  # of that past, after which the faults begin
_LOOP_SETTINGS = {
    "context": "queue",
    "bounds": {"occupancy": [0, 100], "flow": [0, None], "speed": [0, None]},
    "names": [
        {"name": "free flow", "where": {"occupancy": [None, 12]}},
        {"name": "dense", "where": {"occupancy": [12, 30]}},
        {"name": "jam"},
    ],
}
_FAN_SECONDS = 120  # of its past
_PUMP_SETTINGS = {
    "baseline": 600,
    "names": [{"name": "idle", "where": {"power": [None, 6]}}, {"name": "running"}],
}

_WELCOME = """
{count} simulated traffic detectors each send a reading a second: free flow, dense traffic and jams.
The speed of loop-{count} is stuck, and pump-1 has drifted from its baseline.
fan-1 sends 200 samples of its vibration a second, and its modes differ in rhythm.
A camera sends the tracks of the vehicles on a roundabout, and one of them has gone the wrong way.

  Dashboard          {url}/
  The current mode   curl {url}/streams/loop-1/cluster
  What was learnt    curl {url}/streams/loop-1/model
  The manoeuvres     curl {url}/streams/roundabout/model
  Changes of mode    curl -N {url}/events
  The API            {url}/docs

{ending}
"""


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "demo",
        help="run the service on simulated sensors",
        description="Runs the service on a throwaway store, fed live by simulated sensors.",
        epilog="loop-1 to loop-8 are traffic detectors, and the speed of loop-8 is stuck. pump-1 has"
        " drifted from its baseline. roundabout has vehicles' tracks, of which about one in"
        " 200 goes the wrong way. Each starts with 15 minutes of past readings. fan-1 is a"
        " vibration at 200 Hz, with a past of two minutes.",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--port", metavar="P", type=int, default=8000, help="default: 8000")
    where.add_argument(
        "--url", metavar="U", help="only feed the service that runs there, with MODEWATCH_TOKEN if it is set"
    )
    where.add_argument("--csv", choices=("loop", "pump", "fan"), help="only print a sensor's past readings")
    parser.add_argument(
        "--days",
        metavar="N",
        type=int,
        help="with --csv loop or pump: N days, at a reading every five minutes",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from service.cli.replay.client import connect
    from service.config.config import Config
    from service.server import serve

    if args.days is not None and (args.csv not in ("loop", "pump") or not 1 <= args.days <= _MOST_DAYS):
        raise WrongUse(f"--days: it takes 1 to {_MOST_DAYS}, and needs --csv loop or --csv pump")
    if args.csv:
        rows = _past(args.csv, args.days)
        csv.writer(sys.stdout, lineterminator="\n").writerows([rows[0], *(row.values() for row in rows)])
        return 0
    stop = threading.Event()
    if args.url is not None:
        with connect(args.url, os.environ.get("MODEWATCH_TOKEN"), _PATIENCE) as client:
            _feed(client, stop, "Ctrl-C stops them, and their streams stay.")
        return 0
    if not 0 < args.port < 65536:
        raise WrongUse("--port: a port is a number from 1 to 65535")
    _check_free(args.port)
    feeder = threading.Thread(target=_feed_ours, args=(f"http://127.0.0.1:{args.port}", stop), daemon=True)
    with tempfile.TemporaryDirectory(prefix="modewatch-demo-") as folder:
        feeder.start()
        try:
            serve(Config.model_validate({"port": args.port, "store": f"sqlite:///{folder}/demo.db"}))
        finally:
            stop.set()
    return 0


def _past(kind: str, days: int | None) -> list[dict[str, object]]:
    now = int(time.time())
    if kind == "fan":
        fan = Fan(seed=0)
        samples = (sample for second in range(_FAN_SECONDS) for sample in fan.read(second))
        start = now - _FAN_SECONDS
        return [each | {"time": f"{start + count / Fan.RATE:.3f}"} for count, each in enumerate(samples)]
    seconds = range(now - days * 86_400, now, _LOG_SECONDS) if days else range(now - _PAST_SECONDS, now)
    sensor = Detector(seed=1) if kind == "loop" else Pump(0, _SOUND_SECONDS)
    return [{"time": datetime.fromtimestamp(each, UTC).isoformat(), **sensor.read()} for each in seconds]


def _check_free(port: int) -> None:
    """Or the detectors would feed whichever service is already there, in the moment before ours gives up."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise Problem(
            409, f"cannot listen on port {port}: {os.strerror(error.errno or 0)}; choose another with --port"
        ) from None


def _feed_ours(url: str, stop: threading.Event) -> None:
    import httpx

    from service.cli.replay.client import connect

    with httpx.Client(base_url=url, timeout=60, trust_env=False) as probe:
        while not _is_ready(probe):
            if stop.wait(0.1):
                return
    # No warnings: the service logs its own trouble, and is out of reach only once the user has stopped it.
    with connect(url, None, _PATIENCE, warn=lambda _: None) as client:
        _feed(client, stop, "Ctrl-C stops the demo, and its data is thrown away.")


def _feed(client: "Client", stop: threading.Event, ending: str) -> None:
    detectors: dict[str, Detector | Pump] = {f"loop-{n}": Detector(seed=n) for n in range(1, _DETECTORS)}
    detectors[f"loop-{_DETECTORS}"] = StuckDetector(_DETECTORS, _SOUND_SECONDS)
    detectors["pump-1"], roundabout = Pump(0, _SOUND_SECONDS), Roundabout(seed=0)
    for stream in detectors:
        client.put(stream, _PUMP_SETTINGS if stream == "pump-1" else _LOOP_SETTINGS)
    client.put("roundabout", {"model": "shape"})
    client.put("fan-1", {"model": "rhythm"})
    fan = Fan(seed=0)
    has_past = client.get("loop-1", "/cluster")["seq"] > 0
    sent = int(time.time()) - (1 if has_past else _PAST_SECONDS)
    wrong_way = int(time.time()) - 40
    welcome = _WELCOME.format(count=_DETECTORS, url=client.address, ending=ending)
    while not stop.is_set():
        # After a laptop's sleep, catch up no further back than at the start.
        if seconds := range(sent + 1, int(time.time()) + 1)[-_PAST_SECONDS:]:
            sent = seconds[-1]
            for stream, detector in detectors.items():
                client.observe(stream, [{"time": second, **detector.read()} for second in seconds])
            client.observe("fan-1", [each for second in seconds[-_FAN_SECONDS:] for each in fan.read(second)])
            points = []
            for second in seconds:
                roundabout.is_wrong_way_due |= second == wrong_way
                points += roundabout.read(second)
            if points:
                client.observe("roundabout", points)
            print(welcome, end="", flush=True)
            welcome = ""
        stop.wait(1 - time.time() % 1)


def _is_ready(client: "httpx.Client") -> bool:
    import httpx

    try:
        return client.get("/readyz").is_success
    except httpx.TransportError:
        return False
