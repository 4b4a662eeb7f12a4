"""`modewatch test-alert`: sends a trial alert to the URLs of a config file."""

import argparse
import os
import time
import uuid
from typing import TYPE_CHECKING

from service.cli.terminal import Subparsers, WrongUse
from service.errors import Problem

if TYPE_CHECKING:
    from service.config.alert_rule import AlertRule


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "test-alert",
        help="send a trial alert",
        description="Sends one trial alert for each [[alerts]] rule of the config file. It needs no service.",
    )
    parser.add_argument("--config", metavar="FILE", help="default: MODEWATCH_CONFIG")
    parser.add_argument("--rule", metavar="N", type=int, help="only for this rule, counted from 1")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    import asyncio

    from service.config.config import load_config

    try:
        config = load_config({"config": args.config, "allow_anonymous": True}, os.environ)
    except Problem as problem:
        raise WrongUse(problem.detail) from None
    rules = dict(enumerate(config.alerts, 1))
    if not rules:
        raise WrongUse("there is no [[alerts]] rule; name the config file with --config")
    if args.rule is not None and args.rule not in rules:
        raise WrongUse(f"--rule: it must be from 1 to {len(rules)}")
    failures = 0
    for number in rules if args.rule is None else [args.rule]:
        cause = asyncio.run(_try(rules[number]))
        print(f"rule {number}, to {rules[number].host}: {cause or 'delivered'}")
        failures += bool(cause)
    return int(failures > 0)


async def _try(rule: "AlertRule") -> str | None:
    from service.alerts.message import alert_body, as_chat_text
    from service.alerts.posting import Poster
    from service.alerts.tracker import Tracker

    told = Tracker(since=time.time_ns() // 10**9 * 10**9, name=rule.when.name)
    body = alert_body(rule, uuid.uuid4().hex, "firing", "trial", told)
    body["text"] = f"This is a trial of the modewatch alert for {as_chat_text(rule.match)}; nothing is wrong."
    poster = Poster(rule.url)
    failure = await poster.post(body, rule)
    await poster.close()
    return failure.cause if failure else None
