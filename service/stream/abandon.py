"""Lets long work stop when nobody waits for it any more."""

from collections.abc import Callable
from contextvars import ContextVar

is_abandoned: ContextVar[Callable[[], bool]] = ContextVar("is_abandoned", default=lambda: False)


class Abandoned(Exception):
    """The stream is left half changed, and must be thrown away."""


def stop_if_abandoned() -> None:
    if is_abandoned.get()():
        raise Abandoned
