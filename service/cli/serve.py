"""`modewatch serve`: the service."""

import argparse
import os
import sys

from service.cli.terminal import Subparsers
from service.errors import Problem


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "serve",
        help="run the service",
        description="Run the service.",
        epilog="Each flag is also MODEWATCH_<FLAG> in the environment, and a key in the config file."
        " MODEWATCH_TOKEN sets a token with every right.",
    )
    add = parser.add_argument
    add("--host", metavar="H", help="address to listen on (default 127.0.0.1); any other needs a token")
    add("--port", metavar="P", type=int, help="port to listen on (default 8000)")
    add(
        "--store",
        metavar="URL",
        help="sqlite:///modewatch.db (default), redis://, rediss://, redis+sentinel://, redis+cluster://",
    )
    add("--workers", metavar="N", type=int, help="worker processes (default 1)")
    add("--config", metavar="FILE", help="TOML file with these keys, tokens, limits and stream settings")
    add("--allow-anonymous", action="store_true", default=None, help="serve any address without a token")
    add("--allowed-hosts", metavar="NAMES", help="without a token: host names to answer to, with commas")
    add("--root-path", metavar="PATH", help="the prefix that a proxy strips, such as /modewatch")
    add("--expire-seconds", metavar="S", type=float, help="delete streams idle this long (default never)")
    add("--log-level", choices=["debug", "info", "warning", "error"], help="debug logs every request")
    add("--log-format", choices=["auto", "json", "text"], help="auto (default) is text on a terminal")
    add("--mqtt", metavar="URL", help="also take readings from this broker: mqtt:// or mqtts://")
    add("--mqtt-topics", metavar="TOPICS", action="append", help="topic filters (default sensors/#)")
    add("--mqtt-publish", metavar="PREFIX", help="where to publish modes (default modewatch)")
    add("--mqtt-client-id", metavar="ID", help="the broker's name for this service (default modewatch)")
    add("--mqtt-ca", metavar="FILE", help="trust only this authority for the broker's certificate (PEM)")
    add("--mqtt-cert", metavar="FILE", help="a client certificate to show to the broker (PEM)")
    add("--mqtt-key", metavar="FILE", help="its private key, unless that is in the same file")
    add("--mqtt-discovery", action="store_true", default=None, help="show the streams in Home Assistant")
    add("--mqtt-discovery-prefix", metavar="PREFIX", help="where it looks for them (default homeassistant)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from service.config.config import load_config
    from service.server import serve

    flags = vars(args) | {"mqtt_topics": ",".join(args.mqtt_topics) if args.mqtt_topics else None}
    try:
        config = load_config(flags, os.environ)
        config.check_mqtt()
    except Problem as problem:
        print(f"modewatch serve: {problem.detail}", file=sys.stderr)
        return 2
    serve(config, {key: value for key, value in flags.items() if key != "run"})
    return 0
