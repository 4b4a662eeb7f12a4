"""Turns pydantic's findings into one sentence that names each key and what is wrong with it."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

_SHOWN = 5
_PLAINER = {
    "extra_forbidden": "unknown key",
    "unexpected_keyword_argument": "unknown key",
    "model_type": "must be an object",
}


def explain(errors: Iterable[Mapping[str, Any]]) -> str:
    """The offending values are left out: they may be huge, or a secret."""
    return "; ".join(_one(error) for error in islice(errors, _SHOWN))


def _one(error: Mapping[str, Any]) -> str:
    where = ".".join(str(step)[:80] for step in error["loc"])
    cause = _PLAINER.get(error["type"]) or str(error["msg"]).removeprefix("Value error, ")
    return f"{where}: {cause}" if where else cause
