"""Turns a sequence of any length round, by way of a temporary file."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

T = TypeVar("T")


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def backwards(items: Iterable[T]) -> Iterator[T]:
    # Pickle is safe here: the file has no name, and nothing but this call ever reads or writes it.
    with tempfile.SpooledTemporaryFile(1 << 22) as file:
        starts = []
        for batch in batches(items, 4096):
            starts.append(file.tell())
            pickle.dump(batch, file)
        for start in reversed(starts):
            file.seek(start)
            yield from reversed(pickle.load(file))
