"""Reads the config file again, for the rules that can change while the service runs."""

import logging
import os
from collections.abc import Mapping

from pydantic import ValidationError

from service.config.config import RELOADED, Config, load_config
from service.errors import Problem, explain

log = logging.getLogger(__name__)


def reload(config: Config, flags: Mapping[str, object]) -> bool:
    """Change the running config. If the file is bad, that is logged, and nothing changes."""
    try:
        fresh = _merged(config, load_config(flags, os.environ))
    except Problem as problem:
        log.error("the config was not reloaded, and the old rules stay: %s", problem.detail)
        return False
    config.take_rules(fresh)
    log.info("the config was reloaded: its alerts, tokens and streams are in force")
    return True


def _merged(running: Config, read: Config) -> Config:
    if running.all_tokens and not read.all_tokens:
        raise Problem(422, "it has no token, which would let anyone in; that takes a restart")
    others = (key for key, value in read if key not in RELOADED and value != getattr(running, key))
    if waiting := [key for key in others if key != "port" or read.port]:  # port 0 was given a number
        log.warning("a change to %s takes a restart", ", ".join(waiting))
    values = {key: getattr(running, key) for key in running.model_fields_set}
    try:
        return Config.model_validate(values | {key: getattr(read, key) for key in RELOADED})
    except ValidationError as error:
        raise Problem(422, explain(error.errors())) from None
