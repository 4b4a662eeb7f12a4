"""Batches on threads take turns.

NumPy lets go of the interpreter in nearly every call. Batches that ran side by side would pass it to and fro
hundreds of times each, which costs more than a second core gives.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

_turn = threading.Lock()
_thread = threading.local()


def taking_turns(work: Callable[[], T]) -> T:
    with _turn:
        _thread.has_turn = True
        try:
            return work()
        finally:
            _thread.has_turn = False


@contextmanager
def stepping_aside() -> Iterator[None]:
    """While this thread waits for the store, so that a slow node holds up no stream of another."""
    if has_turn := getattr(_thread, "has_turn", False):
        _turn.release()
    try:
        yield
    finally:
        if has_turn:
            _turn.acquire()
