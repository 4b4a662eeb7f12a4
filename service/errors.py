"""Errors that are the user's to read: an HTTP problem document, or one line from the command."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from typing import Any

_SHOWN = 5
_PLAINER = {
    "extra_forbidden": "unknown key",
    "unexpected_keyword_argument": "unknown key",
    "model_type": "must be an object",
}


class Problem(Exception):
    """A refusal whose `detail` names the cause, and the row and field where there is one."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail

    def bare(self) -> "Problem":
        """Less its traceback, whose frames would keep a refused body in memory until the next collection."""
        self.__context__ = None
        return self.with_traceback(None)

    def __reduce__(self) -> tuple[type["Problem"], tuple[int, str]]:
        # Lets a refusal raised in a worker process reach its parent.
        return Problem, (self.status, self.detail)


class Incomplete(Exception):
    """A stored stream lacks something that it should have."""


@contextmanager
def refusing(status: int) -> Iterator[None]:
    """Makes a refusal of a ValueError."""
    try:
        yield
    except ValueError as error:
        raise Problem(status, str(error)) from None


def explain(errors: Iterable[Mapping[str, Any]]) -> str:
    """Pydantic's findings as one sentence. The values are left out: they may be huge, or a secret."""
    return "; ".join(_one(error) for error in islice(errors, _SHOWN))


def _one(error: Mapping[str, Any]) -> str:
    where = ".".join(str(step)[:80] for step in error["loc"])
    cause = _PLAINER.get(error["type"]) or str(error["msg"]).removeprefix("Value error, ")
    return f"{where}: {cause}" if where else cause


def shown(value: object) -> str:
    """A user's value for an error message, as they wrote it but short."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 128:
        return "the number"
    if isinstance(value, list):
        return "a list"
    text = repr(value[:81] if isinstance(value, str) else value)
    return text if len(text) <= 80 else text[:79] + "…"
